"""Rows of labels or units under a header. One that could be a patient is never taken for one."""

import re
from collections.abc import Sequence

from mgst_desktop.data.cells.dates import parse_date
from mgst_desktop.data.cells.numbers import CellReader, is_number
from mgst_desktop.data.cells.table import Cell, Unreadable, cell_text
from mgst_desktop.files.text import fold, nearest, tidy

_MOST_ROWS = 3
_LONGEST = 300
_DIGIT = re.compile(r"\d")
_WORDS = re.compile(r"[(\[]?(%|°|[^\W\d_]|10[\^*E])|[-–—=]+$")  # so not <5, 12 mg or #DIV/0!


def count_label_rows(header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> int:
    """How many of the first `rows` describe the columns, judging by the rows after them."""
    most = 0
    while most < min(_MOST_ROWS, len(rows) - 2) and not any(map(_is_value, rows[most])):
        most += 1
    for count in range(most, 0, -1):
        if all(_describes(header, row, rows[count:]) for row in rows[:count]):
            return count
    return 0


def _is_value(cell: Cell) -> bool:
    if not isinstance(cell, str) or isinstance(cell, Unreadable):
        return True
    return is_number(tidy(cell)) or parse_date(cell) is not None


def _describes(header: Sequence[str], row: Sequence[Cell], body: Sequence[Sequence[Cell]]) -> bool:
    """No cell is like those below it, and one has words where those all have digits."""
    reader, evidence = CellReader(None), False
    for k, (name, cell) in enumerate(zip(header, row, strict=False)):
        text = _text(cell)
        if reader.is_missing(fold(text)):
            continue
        if fold(text) == fold(name):
            evidence = True
            continue
        below = [_text(cells[k]) for cells in body if k < len(cells)]
        below = [value for value in below if not reader.is_missing(fold(value))]
        if _is_like(text, below):
            return False
        evidence |= bool(below and _WORDS.match(text) and all(map(_DIGIT.search, below)))
    return evidence


def _text(cell: Cell) -> str:
    return tidy(cell_text(cell)[:_LONGEST])


def _is_like(text: str, below: Sequence[str]) -> bool:
    """Whether it could be one of a column's categories, even misspelt, or another identifier."""
    words = [value for value in below if not is_number(value)]
    if nearest(text, dict.fromkeys(words), cutoff=0.8):
        return True
    if _DIGIT.search(text) and " " not in text and any(map(_DIGIT.search, words)):
        return True
    names = len(set(words)) == len(words)
    return _shape(text) in {_shape(word) for word in words if names or _DIGIT.search(word)}


def _shape(text: str) -> str:
    """Runs of capitals, of small letters and of digits, so that S-001 is like AB-12."""
    kinds = (
        "9" if c.isdigit() else "A" if c.isupper() else "a" if c.isalpha() else c for c in text
    )
    return re.sub(r"(.)\1+", r"\1", "".join(kinds))
