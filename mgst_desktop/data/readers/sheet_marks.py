"""What the workbook library loses of a sheet, and which must be put back or refused."""

import re
from dataclasses import dataclass, field

from mgst_desktop.data.cells.table import Unreadable

_RECALCULATE = (
    "is not a value. Open the workbook in Excel, recalculate it (Ctrl+Alt+F9) and save it, or "
    "save it as CSV."
)
UNCALCULATED = Unreadable("a formula that was never calculated", _RECALCULATE)
PLACEHOLDER = Unreadable("a formula in a workbook marked for recalculation", _RECALCULATE)

_LITERAL = re.compile(r'"[^"]*"?|[\\_*].|\[[^\]]*\]?')

Faults = dict[int, dict[int, str]]
"""Text to put in place of a cell, by row number and then by column index."""


@dataclass
class SheetMarks:
    """`percent_rows` has, by column index, the rows whose numbers are formatted as per cent."""

    faults: Faults = field(default_factory=dict)
    percent_rows: dict[int, list[int]] = field(default_factory=dict)

    def fault(self, row: int, column: int, text: str) -> None:
        self.faults.setdefault(row, {})[column] = text

    def percent(self, row: int, column: int) -> None:
        self.percent_rows.setdefault(column, []).append(row)


def is_percent_format(code: str) -> bool:
    """Whether the format multiplies by 100. A per cent sign in quotation marks is only shown."""
    return "%" in _LITERAL.sub("", code)
