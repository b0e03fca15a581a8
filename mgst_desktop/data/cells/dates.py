"""Dates as cells. Every reader gives them as ISO 8601 text, which cannot pass for a number."""

import re
from datetime import datetime, timedelta

from mgst_desktop.data.cells.table import Cell

SECONDS_PER_DAY = 86_400

_ISO = re.compile(
    r"(\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d)?)?)(?:(?<=:\d\d)[.,]\d+)?"
    r"(?:(?<=:\d\d)|(?<![-:]\d\d)|$)(?:Z|[-+]\d\d(?::?\d\d)?)?",
    re.ASCII,
)


def parse_date(text: str) -> datetime | None:
    """A whole ISO date, with any time of day as written, to the second. None for anything else."""
    match = _ISO.fullmatch(text.strip())
    try:
        return datetime.fromisoformat(match[1]) if match else None
    except ValueError:
        return None


def date_cell(count: float, epoch: datetime, *, in_days: bool) -> Cell:
    """The date that is `count` days after the epoch, or the date-time `count` seconds after it."""
    try:
        moment = epoch + timedelta(seconds=count * (SECONDS_PER_DAY if in_days else 1))
    except (OverflowError, ValueError):
        return f"a date outside the calendar ({count:g})"
    return moment.date().isoformat() if in_days else moment.isoformat()
