"""Excel workbooks."""

import io
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from engine.arrays import Array
from engine.errors import InputError
from engine.progress import Progress
from mgst_desktop.data.cells.dates import parse_date
from mgst_desktop.data.cells.table import Cell, Request, Table, Unreadable
from mgst_desktop.data.readers.archives import Archive, is_zip, refusing_damage
from mgst_desktop.data.readers.foreign import refuse_foreign_compound_file
from mgst_desktop.data.readers.grid import Row, build_table, is_blank
from mgst_desktop.data.readers.limits import Allowance, TooMuchText, check_shape
from mgst_desktop.data.readers.native import guarded
from mgst_desktop.data.readers.sheet_marks import SheetMarks
from mgst_desktop.data.readers.xls_scan import scan_xls
from mgst_desktop.data.readers.xlsx_first_rules import scan_by_first_rules
from mgst_desktop.data.readers.xlsx_package import open_package, usual_layout
from mgst_desktop.data.readers.xlsx_scan import scan_xlsx
from mgst_desktop.files.source import MAX_UNPACKED_BYTES, DataFile
from mgst_desktop.files.text import quoted, quoted_list

_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"  # .xls, and any workbook that has a password
_KIND = "an Excel workbook"
# The first rules had no limit on text, so theirs stops only what would exhaust memory.
_FIRST_TEXT_LIMIT = 8 * MAX_UNPACKED_BYTES
_COVERED = Unreadable(
    "a value hidden under a merged cell", "differs from the one shown. Unmerge the cells."
)


def is_compound_file(content: bytes) -> bool:
    return content.startswith(_COMPOUND_FILE)


def read_workbook(
    file: DataFile, request: Request, progress: Progress, allowance: Allowance
) -> list[Table]:
    """A table for each visible sheet that is not empty."""
    if request.rules >= 2:
        content, marks = _checked(file.content, allowance)
    else:
        content, marks = file.content, _checked_by_first_rules(file.content)
    with guarded(_KIND):
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = [s for s in workbook.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
    hidden = [s.name for s in sheets if s.visible != SheetVisibleEnum.Visible]
    visible = [s.name for s in sheets if s.name not in hidden]
    notes = (
        "Excel workbook.",
        *([f"Hidden sheets not read: {quoted_list(hidden)}."] if hidden else []),
    )
    tables = []
    for k, name in enumerate(visible):
        with guarded(_KIND):
            # Under the later rules, a sheet that was not checked is not read.
            own = marks[name] if request.rules >= 2 else marks.get(name, SheetMarks())
            sheet = workbook.get_sheet_by_name(name)
        check_shape(sheet.height, sheet.width, sheet.width)

        def tick(row: int, done: int = k, rows: int = sheet.total_height + 1) -> None:
            progress((done + min(row / rows, 1)) / len(visible), f"Reading {file.name}")

        source = _Sheet(sheet, own, request)
        if (table := build_table(file.name, source.rows(), request, tick)) is not None:
            table = replace(table, sheet=name, notes=(*notes, *table.notes))
            tables.append(source.with_formats(table) if request.rules >= 2 else table)
    if not tables:
        raise InputError("is empty: no visible sheet has any cells")
    return tables if len(tables) > 1 else [replace(tables[0], sheet=None)]


def _checked(content: bytes, allowance: Allowance) -> tuple[bytes, dict[str, SheetMarks]]:
    """The workbook in a form that the library reads safely, and what it would lose."""
    if not is_zip(content):
        try:
            with guarded(_KIND):
                return content, scan_xls(content, MAX_UNPACKED_BYTES, Allowance())
        except InputError:
            refuse_foreign_compound_file(content)
            raise
    with refusing_damage():
        archive = Archive(content)
        allowance.unpack(sum(map(archive.size, archive.paths)))
        package = open_package(archive)
        marks = scan_xlsx(package, MAX_UNPACKED_BYTES, Allowance())
        return usual_layout(package), marks


def _checked_by_first_rules(content: bytes) -> dict[str, SheetMarks]:
    faults = scan_by_first_rules(content) if is_zip(content) else {}
    try:
        with guarded(_KIND):
            if is_zip(content):
                scan_xlsx(open_package(Archive(content)), _FIRST_TEXT_LIMIT, Allowance())
            else:
                scan_xls(content, _FIRST_TEXT_LIMIT, Allowance())
    except TooMuchText:
        raise
    except InputError:
        pass  # these passes are stricter than the first rules were
    return {name: SheetMarks(found) for name, found in faults.items()}


class _Sheet:
    """A sheet's rows, with its faults put back and each merged cell repeated down its rows.

    Columns are counted from the first that has a cell, as they are in a table.
    """

    def __init__(self, sheet: CalamineSheet, marks: SheetMarks, request: Request) -> None:
        self._sheet, self._marks, self._request = sheet, marks, request
        self._first = sheet.start[1] if sheet.start else 0
        self._width = sheet.width
        self._merged = (sheet.merged_cell_ranges or []) if request.rules >= 2 else []
        self._dated: set[int] = set()
        self._repeated: dict[int, list[int]] = {}
        if request.rules >= 2 and marks.faults:  # the library leaves out a margin of faulty cells
            columns = {column for faults in marks.faults.values() for column in faults}
            self._first = min(self._first, *columns) if sheet.start else min(columns)
            self._width = max(sheet.end[1] if sheet.end else 0, *columns) + 1 - self._first

    def rows(self) -> Iterator[Row]:
        starting: dict[int, list[tuple[int, int]]] = {}
        for (top, left), (bottom, _) in self._merged:
            if bottom > top and 0 <= left - self._first < self._width:
                starting.setdefault(top + 1, []).append((left - self._first, bottom + 1))
        spans: dict[int, tuple[Cell, int]] = {}
        for number, cells in self._every_row():
            if is_blank(cells):
                continue
            spans = {k: span for k, span in spans.items() if span[1] >= number}
            for k, (value, _) in spans.items():
                cells[k] = value if cells[k] in ("", value) else _COVERED
                self._repeated.setdefault(k, []).append(number)
            for k, bottom in starting.get(number, ()):
                if cells[k] != "":
                    spans[k] = (cells[k], bottom)
            yield number, cells

    def _every_row(self) -> Iterator[tuple[int, list[Cell]]]:
        number = 0
        if self._sheet.start is not None:
            margin = [""] * (self._sheet.start[1] - self._first)
            for number, values in enumerate(self._sheet.iter_rows(), 1):
                yield number, self._cells(number, margin + values if margin else values)
        if self._request.rules >= 2:
            for later in sorted(row for row in self._marks.faults if row > number):
                yield later, self._cells(later, [])

    def _cells(self, number: int, values: list[Any]) -> list[Cell]:
        cells = [v if type(v) in (str, float) else self._cell(k, v) for k, v in enumerate(values)]
        cells += [""] * (self._width - len(cells))
        for column, text in self._marks.faults.get(number, {}).items():
            if 0 <= column - self._first < len(cells):
                cells[column - self._first] = text
        return cells

    def _cell(self, position: int, value: object) -> Cell:
        """Dates stay text, so that one in a number column is refused, not counted in days."""
        if isinstance(value, bool):
            return str(value).upper()
        if isinstance(value, date):
            self._dated.add(position)
        return float(value) if isinstance(value, int) else str(value)

    def with_formats(self, table: Table) -> Table:
        """The table of these rows, told which cells are dates, percentages or merged."""
        self._check_header(table)
        percent = {
            k: np.array(rows)
            for k in table.cells
            if (rows := self._marks.percent_rows.get(k + self._first))
            and np.isin(table.row_numbers, rows).any()
        }
        merged = {
            k: np.array(rows)
            for k in table.cells
            if (rows := self._repeated.get(k)) and np.isin(table.row_numbers, rows).any()
        }
        notes = [
            f"{note} {quoted_list(table.header[k] for k in columns)}."
            for columns, note in (
                (percent, "Percentages were read as fractions, so that 50% is 0.5, in"),
                (merged, "Merged cells were repeated down their rows in"),
            )
            if columns
        ]
        dates = (k for k in table.cells if k in self._dated and _holds_dates(table.cells[k]))
        return replace(
            table,
            date_columns=frozenset(dates),
            percent_rows=percent,
            merged_rows=merged,
            notes=(*table.notes, *notes),
        )

    def _check_header(self, table: Table) -> None:
        """A name merged across several columns of values does not say which of them is meant."""
        across = {
            left - self._first: right - left
            for (top, left), (bottom, right) in self._merged
            if top < table.header_row <= bottom + 1 and right > left
        }
        for k in across.keys() & table.cells.keys():
            if self._request.matches([table.header[k]]) and any(
                number > table.header_row and not is_blank(cells[k + 1 : k + 1 + across[k]])
                for number, cells in self._every_row()
            ):
                raise table.refusal(
                    f"the header {quoted(table.header[k])} is merged across several columns that "
                    "hold values; give each column a name of its own"
                )


def _holds_dates(cells: Array) -> bool:
    levels = set(cells)
    return all(isinstance(cell, str) for cell in levels) and any(map(parse_date, levels))
