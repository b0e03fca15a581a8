"""Dates as cells. Every reader gives them as ISO 8601 text, which cannot pass for a number."""

import re
from datetime import datetime

_ISO = re.compile(
    r"(\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d)?)?)(?:(?<=:\d\d)[.,]\d+)?"
    r"(?:(?<=:\d\d)|(?<![-:]\d\d)|$)(?:Z|[-+]\d\d(?::?\d\d)?)?",
    re.ASCII,
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAMED_MONTH = re.compile(
    rf"(\d\d?)[- ]?({'|'.join(_MONTHS)})[- ]?(\d{{4}})(?:[: ](\d\d:\d\d(?::\d\d)?))?",
    re.ASCII | re.IGNORECASE,
)
_YEAR_LAST = re.compile(r"\d\d?([-/.])\d\d?\1(\d\d|\d{4})( .*)?", re.ASCII)


def parse_date(text: str) -> datetime | None:
    """A whole ISO date, with any time of day as written, to the second. None for anything else."""
    match = _ISO.fullmatch(text.strip())
    try:
        return datetime.fromisoformat(match[1]) if match else None
    except ValueError:
        return None


def parse_written_date(text: str) -> datetime | None:
    """As `parse_date`, and also 31MAY2024, 31-May-2024 and 2024/05/31, which have one reading."""
    if match := _NAMED_MONTH.fullmatch(text):
        day, month, year, time = match.groups()
        text = f"{year}-{_MONTHS.index(month.lower()) + 1:02d}-{day:0>2} {time or ''}"
    return parse_date(text.replace("/", "-"))


def has_two_readings(text: str) -> bool:
    """Whether it is in a form, such as 03/04/2024, that may start with the day or the month."""
    return bool(_YEAR_LAST.fullmatch(text))
