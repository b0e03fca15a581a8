"""Dates as cells. Every reader gives them as ISO 8601 text, which cannot pass for a number."""

import re
from datetime import datetime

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
