"""The columns that an endpoint reads. A new kind of column is one more entry in `ROLES`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from mgst_desktop.data.cells import values
from mgst_desktop.data.cells.numbers import CellReader
from mgst_desktop.data.cells.table import Column
from mgst_desktop.design.model import Endpoint


@dataclass(frozen=True)
class Role:
    """What a column is for.

    `keys` are the `Endpoint` fields that name such columns. `read` gives a number for each row, and
    may add to a list of warnings. A `subject_level` column describes the patient, so it may come
    from another table, such as ADSL. An endpoint can have `several` columns in some roles.
    """

    keys: tuple[str, ...]
    read: Callable[[Column, CellReader, Endpoint, list[str]], values.Values]
    subject_level: bool = False
    several: bool = False


# Stored rows hold these names, in this order.
ROLES = {
    "value": Role(("column",), values.outcome),
    "baseline": Role(("baseline",), values.outcome, subject_level=True),
    "event": Role(("event_column", "censor_column"), values.status),
    "covariate": Role(("covariates",), values.covariate, subject_level=True, several=True),
}


def columns_of(endpoint: Endpoint) -> Iterator[tuple[str, str]]:
    """The role and the name of each column from which the endpoint takes values."""
    for name, role in ROLES.items():
        for key in role.keys:
            given = getattr(endpoint, key)
            yield from ((name, column) for column in (given if role.several else [given]) if column)


def own_columns(endpoint: Endpoint) -> list[str]:
    """The columns that must be in the endpoint's own table, those of its filter included."""
    own = [column for role, column in columns_of(endpoint) if not ROLES[role].subject_level]
    return [*own, *endpoint.where]


def subject_level_columns(endpoint: Endpoint) -> list[str]:
    return [column for role, column in columns_of(endpoint) if ROLES[role].subject_level]
