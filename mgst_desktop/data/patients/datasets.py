"""Reading a cut's files, and finding the table and the rows that hold each endpoint."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from engine.arrays import Array
from engine.errors import InputError
from engine.progress import Progress, nth_portion
from mgst_desktop.data.cells.numbers import CellReader
from mgst_desktop.data.cells.table import Column, Request, Table, cell_text
from mgst_desktop.data.patients.advice import missing_column, value_hint
from mgst_desktop.data.patients.columns import own_columns, subject_level_columns
from mgst_desktop.data.readers import Allowance, read_tables
from mgst_desktop.design.model import DataLayout, Endpoint
from mgst_desktop.files.source import (
    MAX_FILE_BYTES,
    DataFile,
    FileError,
    check_count,
    check_size,
    naming,
)
from mgst_desktop.files.text import fold, label_key, quoted, quoted_list

# ADaM's arm for a record, and the column of ADSL that has it for the patient's first period.
_SUBJECT_LEVEL_ARMS = {"trtp": "TRT01P", "trta": "TRT01A", "trtpn": "TRT01PN", "trtan": "TRT01AN"}
_PARAMETERS = ("paramcd", "param", "paramn")


def subject_level_arm(layout: DataLayout) -> str | None:
    return _SUBJECT_LEVEL_ARMS.get(fold(layout.arm))


def read_all(
    layout: DataLayout,
    endpoints: Sequence[Endpoint],
    files: Sequence[DataFile],
    rules: int,
    progress: Progress,
    also: Sequence[str] = (),
) -> list[Table]:
    """Every file's tables, with the columns that the endpoints need and those in `also`."""
    check_count(len(files))
    with naming(" with ".join(file.name for file in files)):
        check_size(sum(len(file.content) for file in files), MAX_FILE_BYTES)
    names = [layout.subject, layout.arm, *also]
    for endpoint in endpoints:
        names += own_columns(endpoint) + subject_level_columns(endpoint)
        names += endpoint.population_under(layout)
    if rules >= 2 and (arm := subject_level_arm(layout)):
        names.append(arm)
    request = Request(names, code_page=layout.encoding, rules=rules)
    allowance = Allowance() if rules >= 2 else None  # the first edition limited each file alone
    tables = []
    for k, file in enumerate(files):
        if any(fold(file.name) == fold(earlier.name) for earlier in files[:k]):
            raise FileError("is given twice; each file needs its own name", None, file.name)
        share = nth_portion(progress, k, len(files))
        share(0, f"Reading {file.name}")
        tables += read_tables(file, request, share, allowance)
    return tables


def with_patients(tables: Sequence[Table], layout: DataLayout) -> list[Table]:
    """Every file must have patients, but a workbook may also have sheets of notes."""
    found: list[Table] = []
    for file in dict.fromkeys(table.file for table in tables):
        own = [table for table in tables if table.file == file]
        keyed = [table for table in own if table.has(layout.subject)]
        if not keyed:
            raise missing_column(layout.subject, own)
        if not any(map(len, keyed)):
            raise keyed[0].refusal("has a header but no rows of patients")
        found += filter(len, keyed)
    return found


def tables_used(
    layout: DataLayout, endpoints: Sequence[Endpoint], tables: list[Table], own_tables: list[Table]
) -> list[Table]:
    """The tables from which a column is read, and those that add patients with their arms.

    A spare sheet with an endpoint's column may be an old cut, so it is used only for want of arms.
    """
    used = set(own_tables)
    for endpoint, own in zip(endpoints, own_tables, strict=True):
        for name in subject_level_columns(endpoint):
            used.update(tables_with(name, own, tables))
    with_arm = [table for table in tables if table.has(layout.arm)]
    if not with_arm:
        raise missing_column(layout.arm, tables)
    complete = all(own.has(layout.arm) for own in own_tables)
    measured = [e.column or "" for e in endpoints]
    used.update(
        t for t in with_arm if t.sheet is None or not complete or not any(map(t.has, measured))
    )
    for name in (name for endpoint in endpoints for name in endpoint.population_under(layout)):
        holding = [table for table in tables if table.has(name)]
        if not holding:
            raise missing_column(name, tables)
        used.update(t for t in holding if t.sheet is None or not any(map(t.has, measured)))
        if used.isdisjoint(holding):
            used.update(holding)
    return [table for table in tables if table in used]


def named_tables(dataset: str, tables: Sequence[Table]) -> list[Table]:
    """By stem or sheet, or else by a whole word of the stem, so that adtte_june.xpt is adtte."""
    name = fold(dataset)
    exact = [t for t in tables if name in (fold(t.stem), fold(t.file), fold(t.sheet or ""))]
    word = re.compile(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])")
    return exact or [table for table in tables if word.search(fold(table.stem))]


def locate(
    endpoints: Sequence[Endpoint], tables: Sequence[Table], reader: CellReader
) -> list[Table]:
    """Each endpoint's own table: the one that holds its values."""
    several = len(tables) > 1 or len({fold(e.dataset) for e in endpoints if e.dataset}) > 1
    own_tables = []
    for endpoint in endpoints:
        candidates = list(tables)
        if endpoint.dataset and several:
            candidates = named_tables(endpoint.dataset, tables)
        if not candidates:
            names = quoted_list(t.sheet or t.file for t in tables)
            raise InputError(
                f'Endpoint "{endpoint.name}" is in dataset {quoted(endpoint.dataset or "")}, but '
                f"no file or sheet has that name, only {names}."
            )
        own_tables.append(_one_of(endpoint, candidates, reader))
    return own_tables


def _one_of(endpoint: Endpoint, tables: Sequence[Table], reader: CellReader) -> Table:
    """The only table that fits, or else the closest, whose reading will then name what it lacks."""
    columns = own_columns(endpoint)
    fitting = [table for table in tables if all(map(table.has, columns))]
    if not fitting:
        if len(tables) > 1 and not any(table.has(columns[0]) for table in tables):
            raise missing_column(columns[0], tables)
        return max(tables, key=lambda table: (table.has(columns[0]), sum(map(table.has, columns))))
    if len(fitting) > 1:
        fitting = [t for t in fitting if _passes(endpoint, t, reader)] or fitting[:1]
    if len(fitting) > 1:
        raise InputError(
            f'Endpoint "{endpoint.name}" could be in {fitting[0].name} or in {fitting[1].name}: '
            f"both have column {quoted(columns[0])}. Give one cumulative file, or name the right "
            "one in `dataset`."
        )
    return fitting[0]


def tables_with(name: str, own: Table, tables: Sequence[Table]) -> list[Table]:
    """Where a subject-level column is read: the endpoint's own table, or else all that have it."""
    found = [own] if own.has(name) else [table for table in tables if table.has(name)]
    if not found:
        raise missing_column(name, tables)
    return found


def check_columns(endpoint: Endpoint, own: Table, tables: Sequence[Table]) -> None:
    """Refuse a column that the endpoint's own table lacks or has twice."""
    for name in own_columns(endpoint):
        holder = next((table for table in tables if table.has(name)), None)
        if not own.has(name) and holder and name in endpoint.where:
            raise own.refusal(
                f'has no column {quoted(name)}, which `where` of endpoint "{endpoint.name}" '
                f"names. It is in {holder.name}: to choose patients by a column of another file, "
                "move it to `population`."
            )
        if not own.has(name):
            raise missing_column(name, [own])
        own.position(name)


def selected_rows(endpoint: Endpoint, table: Table, reader: CellReader) -> Array:
    """The rows that pass the endpoint's `where`."""
    keep = np.ones(len(table), bool)
    for count, (name, value) in enumerate(endpoint.where.items()):
        column = table.column(name)
        _check_readable(column, keep, reader)
        narrowed = keep & _equal(column, value, reader)
        if not narrowed.any():
            found = values_in(column, keep)
            earlier = filter_text(dict(list(endpoint.where.items())[:count]))
            raise table.refusal(
                f"no row{f' with {earlier}' if earlier else ''} has {quoted(value)} in column "
                f'{quoted(name)}, as `where` of endpoint "{endpoint.name}" asks; '
                f"{value_hint(value, found)}"
            )
        keep = narrowed
    return keep


def _check_readable(column: Column, rows: Array, reader: CellReader) -> None:
    """A spreadsheet's error matches no filter, and so would drop its row without a word."""
    if any(cell_text(cell).lstrip().startswith("#") for cell in column.levels):
        reader.keys(column.table.take(rows).column(column.name))


def rows_of_visits(
    endpoint: Endpoint, table: Table, selected: Array, reader: CellReader
) -> dict[str, Array]:
    """The selected rows of each visit that is modelled, in the design's order."""
    if endpoint.visit is None:
        return {}
    column, rows = table.column(endpoint.visit.column), {}
    _check_readable(column, selected, reader)
    keys = np.array([label_key(cell_text(cell)) for cell in column.levels], object)
    for visit in endpoint.visit.values:
        rows[visit] = selected & (keys == label_key(visit))[column.codes]
        if not rows[visit].any():
            within = f" with {filter_text(endpoint.where)}" if endpoint.where else ""
            raise table.refusal(
                f"no row{within} has {quoted(visit)} in column {quoted(column.name)}, as `visit` "
                f'of endpoint "{endpoint.name}" asks; '
                f"{value_hint(visit, values_in(column, selected))}"
            )
    return rows


def values_in(column: Column, rows: Array) -> list[str]:
    found = (cell_text(column.levels[k]).strip() for k in np.unique(column.codes[rows]))
    return list(dict.fromkeys(found))


def rows_of_parameter(endpoint: Endpoint, table: Table, reader: CellReader) -> Array:
    """Every row, or in a CDISC file those of the endpoint's parameter, which has its own BASE."""
    keep = np.ones(len(table), bool)
    for name, value in endpoint.where.items():
        if fold(name) in _PARAMETERS or fold(name).endswith("testcd"):
            keep &= _equal(table.column(name), value, reader)
    return keep


def filter_text(where: Mapping[str, str]) -> str:
    return " and ".join(f"{name} = {quoted(value)}" for name, value in where.items())


def _passes(endpoint: Endpoint, table: Table, reader: CellReader) -> bool:
    tests = [_equal(table.column(name), value, reader) for name, value in endpoint.where.items()]
    return bool(np.all(tests, axis=0).any())


def _equal(column: Column, value: str, reader: CellReader) -> Array:
    wanted = label_key(value)
    spelt = (label_key(cell_text(cell)) for cell in column.levels)
    keys = spelt if wanted else reader.every_key(column)
    return np.array([key == wanted for key in keys], bool)[column.codes]
