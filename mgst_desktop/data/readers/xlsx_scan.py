"""A pass over an .xlsx file's XML for what the workbook library would get wrong.

The library allocates the whole rectangle between a sheet's outermost cells, and copies a shared
string into every cell that uses it. It gives an error value or an uncalculated formula as a blank,
which would count as missing, and it does not tell 48.5% from 0.485.
"""

import re
from array import array
from collections.abc import Callable
from functools import lru_cache
from typing import NoReturn
from xml.parsers import expat

from mgst_desktop.data.readers.limits import Allowance, check_shape, check_text
from mgst_desktop.data.readers.sheet_marks import (
    PLACEHOLDER,
    UNCALCULATED,
    SheetMarks,
    is_percent_format,
)
from mgst_desktop.data.readers.xlsx_package import Package
from mgst_desktop.files.source import MAX_CELLS

_BUILT_IN_PERCENT = {"9": "0%", "10": "0.00%"}
_LETTERS = re.compile("[A-Za-z]{1,7}")
_MAX_DEPTH = 100
_MAX_STYLES = 500_000

Attributes = dict[str, str]


def scan_xlsx(package: Package, text_limit: int, allowance: Allowance) -> dict[str, SheetMarks]:
    """Refuse a workbook that is too large, and find the marks of each sheet that is read."""
    lengths, percent = _string_lengths(package), _percent_styles(package)
    found, text = {}, 0
    for sheet in package.sheets:
        if sheet.is_read:
            scan = _SheetScan(lengths, percent, package.recalculate, text, text_limit)
            _parse(package, sheet.path, scan.start, scan.end, scan.characters)
            allowance.keep(scan.rows * scan.columns)
            found[sheet.name], text = scan.marks, scan.text
    return found


def _parse(
    package: Package,
    path: str | None,
    start: Callable[[str, Attributes], None],
    end: Callable[[str], None] = lambda name: None,
    characters: Callable[[str], None] | None = None,
) -> None:
    """The handlers hear names without their prefixes."""
    if path is None:
        return
    depth = 0

    def opened(name: str, attributes: Attributes) -> None:
        nonlocal depth
        depth += 1
        if depth > _MAX_DEPTH:
            raise ValueError("its XML is nested too deeply")
        start(name.rpartition(":")[2] if ":" in name else name, attributes)

    def closed(name: str) -> None:
        nonlocal depth
        depth -= 1
        end(name.rpartition(":")[2] if ":" in name else name)

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = opened, closed
    parser.CharacterDataHandler = characters
    parser.StartDoctypeDeclHandler = _refuse_entities
    try:
        for block in package.archive.blocks(path):
            parser.Parse(block)
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        raise ValueError(f"{path}: {error}") from None


def _refuse_entities(*_: object) -> NoReturn:
    raise ValueError("its XML defines entities")


def _string_lengths(package: Package) -> "array[int]":
    lengths = array("I")

    def start(name: str, _: Attributes) -> None:
        if name == "si":
            lengths.append(0)
            if len(lengths) > MAX_CELLS:
                check_shape(1, 1, len(lengths))

    def characters(text: str) -> None:
        if lengths:
            lengths[-1] += len(text.encode())

    _parse(package, package.strings, start, characters=characters)
    return lengths


def _percent_styles(package: Package) -> set[int]:
    codes = dict(_BUILT_IN_PERCENT)
    formats: list[str] = []
    within: set[str] = set()

    def start(name: str, attributes: Attributes) -> None:
        if name in ("numFmts", "cellXfs"):
            within.add(name)
        elif name == "numFmt" and "numFmts" in within:
            codes[attributes.get("numFmtId", "")] = attributes.get("formatCode", "")
        elif name == "xf" and "cellXfs" in within:
            formats.append(attributes.get("numFmtId", ""))
        if len(formats) + len(codes) > _MAX_STYLES:
            raise ValueError("it has more styles than a spreadsheet allows")

    _parse(package, package.styles, start, within.discard)
    percent = {id_ for id_, code in codes.items() if is_percent_format(code)}
    return {k for k, id_ in enumerate(formats) if id_ in percent}


@lru_cache(maxsize=20_000)
def column_index(letters: str) -> int:
    if not _LETTERS.fullmatch(letters):
        raise ValueError("a cell has no valid address")
    index = 0
    for letter in letters.upper():
        index = 26 * index + ord(letter) - ord("A") + 1
    return index - 1


class _SheetScan:
    """Follows a sheet's cells. A row or a cell without an address comes after the one before."""

    def __init__(
        self, lengths: "array[int]", percent: set[int], stale: bool, text: int, text_limit: int
    ) -> None:
        self.marks = SheetMarks()
        self.rows = self.columns = 0
        self.text = text
        self._lengths, self._percent, self._stale = lengths, percent, stale
        self._text_limit = text_limit
        self._row, self._column, self._cell_row = 0, -1, 0
        self._cell: Attributes = {}
        self._value: str | None = None
        self._in_value = self._formula = self._inline = False

    def start(self, name: str, attributes: Attributes) -> None:
        if name == "c":
            self._cell, self._value = attributes, None
            self._formula = self._inline = False
            if address := attributes.get("r"):
                letters = address.rstrip("0123456789")
                self._column, self._cell_row = column_index(letters), int(address[len(letters) :])
            else:
                self._column, self._cell_row = self._column + 1, self._row
        elif name == "v":
            self._in_value, self._value = True, ""
        elif name == "f":
            self._formula = True
        elif name == "is":
            self._inline = True
        elif name == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), -1

    def characters(self, text: str) -> None:
        if self._in_value and len(self._value or "") < 100:
            self._value = (self._value or "") + text

    def end(self, name: str) -> None:
        if name == "v":
            self._in_value = False
        elif name == "c" and (
            self._value is not None or self._formula or self._inline or self._cell.get("t") == "e"
        ):
            self._finish_cell(self._cell_row, self._column)

    def _finish_cell(self, row: int, column: int) -> None:
        if row > self.rows or column >= self.columns:
            self.rows, self.columns = max(self.rows, row), max(self.columns, column + 1)
            check_shape(self.rows, self.columns, self.columns)
        kind, value = self._cell.get("t", "n"), (self._value or "").strip()
        if kind == "s" and value:
            self.text += self._lengths[int(value)]
            check_text(self.text, self._text_limit)
        # A formula may give empty text, but then it has a value element.
        has_result = value or self._inline or (kind == "str" and self._value is not None)
        if self._formula and not has_result:
            self.marks.fault(row, column, UNCALCULATED)
        elif self._formula and self._stale:
            self.marks.fault(row, column, PLACEHOLDER)
        elif kind == "e":
            self.marks.fault(row, column, value if value.startswith("#") else "#VALUE!")
        elif self._percent and kind == "n" and int(self._cell.get("s") or 0) in self._percent:
            self.marks.percent(row, column)
