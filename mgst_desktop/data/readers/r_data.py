"""The data frames in R's .rds and .rda files."""

import re
import struct
import warnings
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

import numpy as np

from engine.errors import InputError
from mgst_desktop.data.cells.table import Cell, Request, Table, cell_array
from mgst_desktop.data.readers.date_formats import DAY, Calendar
from mgst_desktop.data.readers.limits import Allowance, check_shape
from mgst_desktop.data.readers.typed import (
    NOT_ONE_VALUE,
    Kind,
    Variable,
    typed_cell,
    typed_table,
    wanted,
)
from mgst_desktop.files.source import DataFile
from mgst_desktop.files.text import quoted, quoted_list

if TYPE_CHECKING:
    from mgst_desktop.data.readers.r_objects import Value

_START = re.compile(rb"(RDX[23]\n)?X\n(?=\0\0\0[\x02\x03])")
_DATES = Calendar(datetime(1970, 1, 1), DAY, False)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_FAILURES = (
    AssertionError, AttributeError, EOFError, LookupError, OverflowError, RuntimeError, TypeError,
    ValueError, UnboundLocalError, struct.error,
)  # fmt: skip


def is_r_data(content: bytes) -> bool:
    """Once any compression has been undone."""
    return bool(_START.match(content))


def read_r_data(file: DataFile, request: Request) -> list[Table]:
    """A table for each data frame: the file's one object, or those in its workspace or list."""
    try:
        objects = _objects(file.content, request)
        frames = [(name, value) for name, value in objects if _is_frame(value)]
        if not frames:
            raise InputError("is an R file without a data frame; save the data as one")
        others = [name for name, value in objects if not _is_frame(value)]
        notes = ["R data frame."]
        if others:
            notes.append(f"Objects that are not data frames, not read: {quoted_list(others)}.")
        together = Allowance()
        return [
            replace(_table(file.name, value, request, notes, together), sheet=name or None)
            for name, value in frames
        ]
    except InputError:
        raise
    except _FAILURES as error:
        raise InputError(
            "is damaged, or holds an R object that cannot be read; save the data frame alone "
            f"with saveRDS() ({error!s:.200})"
        ) from None


def _objects(content: bytes, request: Request) -> list[tuple[str, "Value"]]:
    from mgst_desktop.data.readers.r_objects import Parser, Value, named_items  # imports pandas

    start = _START.match(content)
    assert start
    parser = Parser(memoryview(content)[start.end() :], request.code_page)
    with warnings.catch_warnings(action="ignore"):  # about parts of functions, which are not used
        root = parser.parse_all().object
    if parser.file.read(1):
        raise ValueError("something follows its last object")
    if start[1]:
        return list(named_items(root))
    value = Value(root)
    children = value.children()
    if children is None or _is_frame(value):
        return [("", value)]
    names = value.strings("names") or [""] * len(children)
    return [(name or str(k + 1), children[k]) for k, name in enumerate(names)]


def _is_frame(value: "Value") -> bool:
    return value.children() is not None and "data.frame" in value.strings("class")


def _table(
    file: str, frame: "Value", request: Request, notes: list[str], together: Allowance
) -> Table:
    columns = frame.children() or []
    check_shape(0, len(columns), 0)
    variables = [_variable(*pair) for pair in zip(frame.strings("names"), columns, strict=True)]
    kept, rows = wanted(variables, request), _row_count(frame)
    check_shape(rows, len(columns), len(kept))
    together.keep(rows * max(len(kept), 1))
    cells = {k: cell_array(_cells(columns[k], rows)) for k in kept}
    durations = [
        f"Column {quoted(variables[k].name)} is a duration in {quoted(unit)}."
        for k in kept
        if "difftime" in columns[k].strings("class")
        for unit in columns[k].strings("units")[:1]
    ]
    return typed_table(file, variables, cells, rows, [*notes, *durations])


def _row_count(frame: "Value") -> int:
    names = frame.attributes["row.names"].vector()
    automatic = len(names) == 2 and names[0] is np.ma.masked  # stored as NA and the count
    return abs(int(names[1])) if automatic else len(names)


def _variable(name: str, column: "Value") -> Variable:
    classes = column.strings("class")
    kind: Kind = "number"
    if {"Date", "POSIXct", "dates"} & set(classes):
        kind = "date"
    elif "factor" in classes or column.is_text:
        kind = "text"
    labels: dict[Cell, str] = {}
    if (codes := column.attributes.get("labels")) and "factor" not in classes and kind != "date":
        labels = dict(zip(_plain_cells(codes), codes.strings("names"), strict=False))  # haven's
    return Variable(name, " ".join(column.strings("label")), kind, labels)


def _plain_cells(value: "Value") -> list[Cell]:
    vector = value.vector()
    if vector is None:
        return []
    if "integer64" in value.strings("class"):  # whole numbers stored in the bits of doubles
        vector = np.ma.masked_equal(vector.view(np.int64), np.iinfo(np.int64).min)
    return list(map(typed_cell, vector if isinstance(vector, list) else vector.tolist()))


def _cells(column: "Value", rows: int) -> list[Cell]:
    cells, classes = _plain_cells(column), column.strings("class")
    if len(cells) != rows:  # a list, or a matrix such as Surv() gives
        return [NOT_ONE_VALUE] * rows
    if "factor" in classes:
        levels: dict[Cell, str] = {"": "", **dict(enumerate(column.strings("levels"), 1))}
        return [levels[code] for code in cells]
    if "Date" in classes:
        return _DATES.cells(cells)
    if "POSIXct" in classes:
        return _moments(cells, next(iter(column.strings("tzone")), ""))
    if "dates" in classes:  # chron's, whose origin varies
        return [cell if cell == "" else f"a date stored as {cell}" for cell in cells]
    return _without_declared_missing(cells, column)


def _moments(seconds: list[Cell], zone_name: str) -> list[Cell]:
    """In the column's own time zone. Without one, in UTC, which is alike on every computer."""
    zone: Any = UTC
    if re.fullmatch(r"[A-Z]\w+(/[\w+-]+)*", zone_name):
        with suppress(LookupError, OSError, ValueError):
            zone = ZoneInfo(zone_name)

    def moment(count: float) -> str:
        try:
            return (_EPOCH + timedelta(seconds=count)).astimezone(zone).isoformat()
        except (OverflowError, ValueError):
            return f"a date outside the calendar ({count:g})"

    return [cell if isinstance(cell, str) else moment(cell) for cell in seconds]


def _without_declared_missing(cells: list[Cell], column: "Value") -> list[Cell]:
    """haven keeps SPSS's user-missing codes as attributes, and R counts them as NA."""
    attributes = column.attributes
    if codes := attributes.get("na_values"):
        missing = set(_plain_cells(codes))
        cells = ["" if cell in missing else cell for cell in cells]
    if span := attributes.get("na_range"):
        low, high = span.vector().tolist()
        cells = ["" if not isinstance(c, str) and low <= c <= high else c for c in cells]
    return cells
