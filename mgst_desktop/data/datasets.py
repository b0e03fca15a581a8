"""Which of a look's files and sheets holds each endpoint, and which of its rows."""

import re
from collections.abc import Sequence

import numpy as np

from engine.arrays import Array
from engine.errors import InputError
from mgst_desktop.data.numbers import CellReader
from mgst_desktop.data.table import Column, Table, cell_text
from mgst_desktop.design.model import Endpoint
from mgst_desktop.files.text import fold, label_key, quoted, quoted_list, suggestion


def own_columns(endpoint: Endpoint) -> list[str]:
    """The columns that must stand in the endpoint's own table."""
    names = (endpoint.column, endpoint.event_column, endpoint.censor_column, *endpoint.where)
    return [name for name in names if name]


def borrowed_columns(endpoint: Endpoint) -> list[str]:
    """The columns that may come from another table, such as ADSL."""
    return [name for name in (endpoint.baseline, *endpoint.covariates) if name]


def named_tables(dataset: str, tables: Sequence[Table]) -> list[Table]:
    """By stem or sheet, or else by a whole word of the stem, so that adtte_june.xpt is adtte."""
    name = fold(dataset)
    exact = [t for t in tables if name in (fold(t.stem), fold(t.file), fold(t.sheet or ""))]
    word = re.compile(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])")
    return exact or [table for table in tables if word.search(fold(table.stem))]


def locate(
    endpoints: Sequence[Endpoint], tables: Sequence[Table], reader: CellReader
) -> list[Table]:
    """Each endpoint's table."""
    several = len(tables) > 1 or len({fold(e.dataset) for e in endpoints if e.dataset}) > 1
    homes = []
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
        homes.append(_one_of(endpoint, candidates, reader))
    return homes


def _one_of(endpoint: Endpoint, tables: Sequence[Table], reader: CellReader) -> Table:
    """The only table that fits, or else the closest, whose reading will then name what it lacks."""
    columns = own_columns(endpoint)
    fitting = [table for table in tables if all(map(table.has, columns))]
    if not fitting:
        if len(tables) > 1 and not any(table.has(columns[0]) for table in tables):
            raise missing_everywhere(columns[0], tables)
        return max(tables, key=lambda table: (table.has(columns[0]), sum(map(table.has, columns))))
    if len(fitting) > 1:
        fitting = [t for t in fitting if _passing(endpoint, t, reader).any()] or fitting[:1]
    if len(fitting) > 1:
        raise InputError(
            f'Endpoint "{endpoint.name}" could be in {fitting[0].name} or in {fitting[1].name}: '
            f"both have column {quoted(columns[0])}. Give one cumulative file, or name the right "
            "one in `dataset`."
        )
    return fitting[0]


def lender(name: str, home: Table, tables: Sequence[Table]) -> list[Table]:
    """The tables from which a covariate or baseline is taken; several must agree."""
    found = [home] if home.has(name) else [table for table in tables if table.has(name)]
    if not found:
        raise missing_everywhere(name, tables)
    return found


def missing_everywhere(name: str, tables: Sequence[Table]) -> InputError:
    hint = suggestion(name, dict.fromkeys(h for table in tables for h in table.header if h))
    if len(tables) == 1:
        return tables[0].refusal(f"has no column {quoted(name)}; {hint}")
    names = " or ".join(table.name for table in tables[:5])
    return InputError(f"there is no column {quoted(name)} in {names}; {hint}")


def selected_rows(endpoint: Endpoint, table: Table, reader: CellReader) -> Array:
    """The rows that pass the endpoint's `where`."""
    keep = np.ones(len(table), bool)
    for count, (name, value) in enumerate(endpoint.where.items()):
        column = table.column(name)
        narrowed = keep & _equal(column, value, reader)
        if not narrowed.any():
            found = (cell_text(column.levels[k]).strip() for k in np.unique(column.codes[keep]))
            earlier = filter_text(dict(list(endpoint.where.items())[:count]))
            raise table.refusal(
                f"no row{f' with {earlier}' if earlier else ''} has {quoted(value)} in column "
                f'{quoted(name)}, as `where` of endpoint "{endpoint.name}" asks; '
                f"{suggestion(value, found)}"
            )
        keep = narrowed
    return keep


def filter_text(where: dict[str, str]) -> str:
    return " and ".join(f"{name} = {quoted(value)}" for name, value in where.items())


def _passing(endpoint: Endpoint, table: Table, reader: CellReader) -> Array:
    keep = np.ones(len(table), bool)
    for name, value in endpoint.where.items():
        keep &= _equal(table.column(name), value, reader)
    return keep


def _equal(column: Column, value: str, reader: CellReader) -> Array:
    wanted = label_key(value)
    keys = [label_key(cell_text(cell)) for cell in column.levels] if wanted else reader.keys(column)
    return np.array([key == wanted for key in keys], bool)[column.codes]
