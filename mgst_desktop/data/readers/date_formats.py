"""The display formats by which SAS, Stata and SPSS say that a number is a date."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import NamedTuple

from mgst_desktop.data.cells.table import Cell

DAY = 86_400.0


class Calendar(NamedTuple):
    """Numbers count steps of so many `seconds` from the `epoch`."""

    epoch: datetime
    seconds: float
    with_time: bool

    def cell(self, count: Cell) -> Cell:
        if isinstance(count, str):
            return count
        try:
            moment = self.epoch + timedelta(seconds=count * self.seconds)
        except (OverflowError, ValueError):
            return f"a date outside the calendar ({count:g})"
        return moment.isoformat() if self.with_time else moment.date().isoformat()

    def cells(self, counts: Iterable[Cell]) -> list[Cell]:
        return list(map(self.cell, counts))


_1960 = datetime(1960, 1, 1)
_GREGORIAN = datetime(1582, 10, 14)
_SAS = {
    r"DATE|DAY|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|([BE]|IS)8601DA|DOWNAME|JULDAY"
    r"|JULIAN|MONNAME|MONTH|MONYY|QTRR?|WEEKDA(TE|TX|Y)|WEEK[UVW]|WORDDAT[EX]|YEAR|YYMON|NLDATE\w*"
    r"|MINGUO|NENGO|[A-Z]{3}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)": Calendar(_1960, DAY, False),
    r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|[BE]8601(D[NTXZ]|LX)"
    r"|IS8601D[NTZ]|NLDATM\w*|[A-Z]{3}DFDT": Calendar(_1960, 1, True),
}
_SPSS = {
    r"[AEJS]?DATE|QYR|MOYR|WKYR": Calendar(_GREGORIAN, 1, False),
    r"DATETIME|YMDHMS": Calendar(_GREGORIAN, 1, True),
}
_STATA = {
    r"%-?t?d.*": Calendar(_1960, DAY, False),
    r"%-?t[cC].*": Calendar(_1960, 0.001, True),
}


def sas_calendar(display_format: str) -> Calendar | None:
    return _find(_SAS, _without_width(display_format))


def spss_calendar(display_format: str) -> Calendar | None:
    return _find(_SPSS, _without_width(display_format))


def stata_calendar(display_format: str) -> Calendar | None:
    return _find(_STATA, display_format)


def is_stata_period(display_format: str) -> bool:
    """Weeks, months, quarters, half-years and business days are dates, but name no day here."""
    return bool(re.match(r"%-?t[wmqhb]", display_format))


def _without_width(display_format: str) -> str:
    return display_format.upper().rstrip("0123456789. ")


def _find(formats: dict[str, Calendar], name: str) -> Calendar | None:
    return next((found for pattern, found in formats.items() if re.fullmatch(pattern, name)), None)
