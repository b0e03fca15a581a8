"""From the columns of a format that declares their types to a table."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any, Literal

import numpy as np

from engine.arrays import Array
from engine.errors import InputError
from mgst_desktop.data.cells.table import (
    CODE_SUFFIX,
    Cell,
    Request,
    Table,
    Unreadable,
    cell_array,
    cell_text,
)
from mgst_desktop.files.text import quoted_list, tidy

Kind = Literal["number", "text", "date"]

NOT_ONE_VALUE = Unreadable(
    "a list or an object", "is not a single value. Give each measurement a column of its own."
)
_LARGEST_EXACT = 2**53


@dataclass(frozen=True)
class Variable:
    """A column as a file describes it. `value_labels` give the words that its codes stand for."""

    name: str
    label: str = ""
    kind: Kind = "number"
    value_labels: Mapping[Cell, str] = field(default_factory=dict)


def typed_cell(value: Any) -> Cell:
    """A library's value as a cell."""
    if isinstance(value, str):
        # JSON can spell half of a surrogate pair, which could not be stored.
        return value if value.isascii() else value.encode(errors="backslashreplace").decode()
    if value is None or value != value:
        return ""
    if isinstance(value, float):
        return value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | Decimal):
        # Long identifiers would merge if they were rounded to floats.
        return float(value) if -_LARGEST_EXACT <= value <= _LARGEST_EXACT else str(value)
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, date):
        return value.isoformat()
    return NOT_ONE_VALUE if isinstance(value, list | dict) else str(value)


def wanted(variables: Sequence[Variable], request: Request) -> list[int]:
    """The positions to read, whether for their values or for their codes."""
    names = [variable.name for variable in variables]
    codes = [v.name + CODE_SUFFIX if v.value_labels else "" for v in variables]
    return sorted({*request.positions(names), *request.positions(codes)})


def typed_table(
    file: str,
    variables: Sequence[Variable],
    columns: Mapping[int, Array],
    rows: int,
    notes: Sequence[str],
) -> Table:
    """A variable with value labels gives two columns: its labels, and its codes at the end.

    Neither is safe alone: code 1 may be labelled "No", and a score may have a label at each step.
    """
    if any(len(column) != rows for column in columns.values()):
        raise InputError(f"is damaged: not every column has {rows:,} rows")
    described, cells = list(variables), dict(columns)
    text = {k for k in columns if variables[k].kind == "text"}
    labelled = []
    for k, variable in enumerate(variables):
        if not variable.value_labels:
            continue
        if k in columns:
            cells[len(described)] = columns[k]
            if k in text:
                text.add(len(described))
            cells[k] = _with_labels(columns[k], variable.value_labels)
            if all(isinstance(cell, str) for cell in cells[k]):
                text.add(k)
            labelled.append(variable.name)
        described.append(Variable(variable.name + CODE_SUFFIX, variable.label))
    return Table(
        file,
        tuple(tidy(variable.name) for variable in described),
        cells,
        np.arange(1, rows + 1),
        labels=tuple(tidy(variable.label) for variable in described),
        text_columns=frozenset(text),
        date_columns=frozenset(k for k in columns if variables[k].kind == "date"),
        notes=(*notes, *_labels_note(labelled)),
    )


def _with_labels(codes: Array, labels: Mapping[Cell, str]) -> Array:
    """Codes that share a label stay apart."""
    uses = Counter(labels.values())
    shown = {
        code: label if uses[label] == 1 else f"{label} ({cell_text(code)})"
        for code, label in labels.items()
        if code != "" and label.strip()
    }
    return cell_array([shown.get(code, code) for code in codes])


def _labels_note(names: Collection[str]) -> list[str]:
    if not names:
        return []
    return [
        f"Value labels stand in place of the codes in {quoted_list(names)}. "
        f'Add "{CODE_SUFFIX}" to a column\'s name for its codes.'
    ]
