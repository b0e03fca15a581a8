"""Excel workbooks."""

import io
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from python_calamine import (
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from engine.errors import InputError
from engine.progress import Progress
from mgst_desktop.data.cells.table import Cell, Request, Table
from mgst_desktop.data.readers.grid import Row, build_table, check_shape, is_blank
from mgst_desktop.data.readers.workbook_scan import Faults, scan_workbook
from mgst_desktop.files.source import DataFile
from mgst_desktop.files.text import quoted_list

_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"  # .xls, and any workbook that has a password


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND_FILE))


def read_workbook(file: DataFile, request: Request, progress: Progress) -> list[Table]:
    """A table for each visible sheet that is not empty."""
    faults = scan_workbook(file.content) if file.content.startswith(_ZIP) else {}
    workbook = _guarded(CalamineWorkbook.from_filelike, io.BytesIO(file.content))
    sheets = [s for s in workbook.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
    hidden = [s.name for s in sheets if s.visible != SheetVisibleEnum.Visible]
    visible = [s.name for s in sheets if s.name not in hidden]
    notes = (
        "Excel workbook.",
        *([f"Hidden sheets not read: {quoted_list(hidden)}."] if hidden else []),
    )
    tables = []
    for k, name in enumerate(visible):
        sheet = _guarded(workbook.get_sheet_by_name, name)
        check_shape(sheet.height, sheet.width, sheet.width)

        def tick(row: int, done: int = k, rows: int = sheet.total_height + 1) -> None:
            progress((done + row / rows) / len(visible), f"Reading {file.name}")

        table = build_table(file.name, _rows(sheet, faults.get(name, {})), request, tick)
        if table is not None:
            tables.append(replace(table, sheet=name, notes=(*notes, *table.notes)))
    if not tables:
        raise InputError("is empty: no visible sheet has any cells")
    return tables if len(tables) > 1 else [replace(tables[0], sheet=None)]


def _guarded(call: Any, argument: Any) -> Any:
    try:
        return call(argument)
    except PasswordError:
        raise InputError("is protected by a password; save a copy without one") from None
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # the reader's Rust panics do not derive from Exception
        raise InputError(f"is not an Excel workbook, or is damaged: {error!s:.200}") from None


def _rows(sheet: CalamineSheet, faults: Faults) -> Iterator[Row]:
    if sheet.start is None:
        return
    first_column = sheet.start[1]
    for number, values in enumerate(sheet.iter_rows(), 1):
        cells = [v if type(v) in (str, float) else _cell(v) for v in values]
        for column, text in faults.get(number, {}).items():
            if 0 <= column - first_column < len(cells):
                cells[column - first_column] = text
        if not is_blank(cells):  # type: ignore[arg-type]
            yield number, cells  # type: ignore[misc]


def _cell(value: object) -> Cell:
    """Dates stay text, so that one in a number column is refused rather than counted in days."""
    if isinstance(value, bool):
        return str(value).upper()
    return float(value) if isinstance(value, int) else str(value)
