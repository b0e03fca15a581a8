"""A first look at a file, before any column has been given a role."""

from dataclasses import dataclass

import numpy as np

from engine.progress import Progress, nth_portion, portion, silent
from mgst_desktop.data.cells.dates import parse_date
from mgst_desktop.data.cells.numbers import CellReader, numeric_levels
from mgst_desktop.data.cells.table import Request, Table, cell_text
from mgst_desktop.data.readers import Allowance, read_tables
from mgst_desktop.design.model import DataLayout
from mgst_desktop.files.source import DataFile
from mgst_desktop.files.text import natural_order, tidy

MAX_LEVELS = 200
_LEVELS_TESTED = 1000


@dataclass(frozen=True, kw_only=True)
class ColumnPreview:
    """`distinct` and `levels` leave out missing values; `levels` is empty if there are too many.

    `label` is the description that the file gives. `numeric` and `dates` are judged on the first
    values.
    """

    name: str
    label: str
    numeric: bool
    dates: bool = False
    distinct: int
    missing: int
    levels: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class TablePreview:
    """`dataset` is the name by which an endpoint's `dataset` key would choose this table."""

    file: str
    dataset: str
    n_rows: int
    columns: tuple[ColumnPreview, ...]
    rows: tuple[tuple[str, ...], ...]
    row_numbers: tuple[int, ...]
    notes: tuple[str, ...]


def preview_file(
    file: DataFile,
    layout: DataLayout | None = None,
    rows: int = 100,
    progress: Progress = silent,
    allowance: Allowance | None = None,
) -> tuple[TablePreview, ...]:
    """One preview for each sheet. `layout` says how to read it, and helps to find the header."""
    names = (layout.subject, layout.arm) if layout else ()
    request = Request(names, every_column=True, code_page=layout.encoding if layout else None)
    tables = read_tables(file, request, portion(progress, 0, 0.5), allowance)
    reader, rest = CellReader(layout), portion(progress, 0.5, 1)
    return tuple(
        _table(table, reader, rows, nth_portion(rest, k, len(tables)))
        for k, table in enumerate(tables)
    )


def _table(table: Table, reader: CellReader, rows: int, progress: Progress) -> TablePreview:
    columns = []
    for k, position in enumerate(table.cells):
        progress(k / len(table.cells), f"Summarising {table.file}")
        columns.append(_column(table, position, reader))
    return TablePreview(
        file=table.file,
        dataset=table.sheet or table.stem,
        n_rows=len(table),
        columns=tuple(columns),
        rows=tuple(
            tuple(cell_text(cells[row]).strip() for cells in table.cells.values())
            for row in range(min(rows, len(table)))
        ),
        row_numbers=tuple(table.row_numbers[:rows].tolist()),
        notes=table.notes,
    )


def _column(table: Table, position: int, reader: CellReader) -> ColumnPreview:
    column = table.column_at(position)
    keys = reader.every_key(column)
    present = np.array([bool(key) for key in keys], bool)
    spelling = dict(zip(reversed(keys), reversed(column.levels), strict=True))
    spelling.pop("", None)
    cells = list(reversed(spelling.values()))
    shown = [tidy(cell_text(cell)) for cell in cells] if len(cells) <= MAX_LEVELS else []
    return ColumnPreview(
        name=column.name,
        label=table.labels[position] if table.labels else "",
        numeric=bool(cells) and bool(numeric_levels(cells[:_LEVELS_TESTED]).all()),
        dates=bool(cells) and all(parse_date(cell_text(c)) for c in cells[:_LEVELS_TESTED]),
        distinct=len(cells),
        missing=int(np.count_nonzero(~present[column.codes])),
        levels=tuple(sorted(shown, key=natural_order)),
    )
