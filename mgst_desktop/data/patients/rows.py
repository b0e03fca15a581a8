"""The values analysed at a look, one per patient, and the JSON in which a trial stores them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import msgspec
import numpy as np

from engine.arrays import Array
from engine.errors import InputError
from engine.estimators import Outcome
from mgst_desktop.data.patients.columns import ROLES
from mgst_desktop.design.model import Endpoint


@dataclass(frozen=True, eq=False)
class Variable:
    """One column of one endpoint, in one of the `ROLES`, with NaN for missing.

    A factor's values index its `levels`.
    """

    endpoint: str
    role: str
    column: str
    values: Array
    levels: tuple[str, ...] | None = None

    def cells(self) -> list[str | float | None]:
        values = self.values.tolist()
        if self.levels is None:
            return [None if v != v else v for v in values]
        return [None if v != v else self.levels[int(v)] for v in values]


@dataclass(frozen=True, eq=False)
class Rows:
    """Every patient of the two arms, in order of identifier and so whatever the file's order."""

    subjects: list[str]
    treated: Array
    variables: tuple[Variable, ...]

    def find(self, endpoint: str, role: str) -> list[Variable]:
        return [v for v in self.variables if (v.endpoint, v.role) == (endpoint, role)]

    def outcomes(self, endpoints: Sequence[Endpoint]) -> list[Outcome]:
        return [self._outcome(endpoint) for endpoint in endpoints]

    def _outcome(self, endpoint: Endpoint) -> Outcome:
        values = self.find(endpoint.name, "value")[0].values
        for baseline in self.find(endpoint.name, "baseline"):
            values = values - baseline.values
        adjusted = self.find(endpoint.name, "covariate")
        return Outcome(
            endpoint.name,
            endpoint.kind,
            values,
            endpoint.higher_is_better,
            next((status.values for status in self.find(endpoint.name, "event")), None),
            covariates={v.column: v.values for v in adjusted if v.levels is None},
            factors={v.column: v.values for v in adjusted if v.levels is not None},
        )


@dataclass(frozen=True, eq=False)
class Influence:
    """Each patient's influence on a look's estimates, as in `Effects.influence`."""

    subjects: list[str]
    values: Array


class _StoredVariable(msgspec.Struct):
    endpoint: str
    role: str
    column: str
    levels: tuple[str, ...] | None
    values: msgspec.Raw  # converted one variable at a time, to bound the memory used


class _StoredRows(msgspec.Struct):
    format: Literal[1]
    subjects: list[str]
    treated: list[bool]
    variables: list[_StoredVariable]


def encode_rows(rows: Rows) -> bytes:
    encode = msgspec.json.encode  # writes NaN as null, and every float so that it reads back
    variables = [
        _StoredVariable(
            v.endpoint, v.role, v.column, v.levels, msgspec.Raw(encode(v.values.tolist()))
        )
        for v in rows.variables
    ]
    return encode(_StoredRows(1, rows.subjects, rows.treated.tolist(), variables))


def decode_rows(content: bytes) -> Rows:
    try:
        stored = msgspec.json.decode(content, type=_StoredRows)
        variables = tuple(map(_restored, stored.variables))
        if {len(stored.treated), *(len(v.values) for v in variables)} != {len(stored.subjects)}:
            raise ValueError("the columns differ in length")
    except (ValueError, msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"the stored rows of a look cannot be read: {error}") from None
    return Rows(stored.subjects, np.array(stored.treated, bool), variables)


def _restored(stored: _StoredVariable) -> Variable:
    if stored.role not in ROLES:
        raise ValueError(f"{stored.role!a:.40} is not the role of a column")
    values = np.array(msgspec.json.decode(stored.values, type=list[float | None]), float)
    if stored.levels is not None and ((values < 0) | (values >= len(stored.levels))).any():
        raise ValueError("a code has no level")
    return Variable(stored.endpoint, stored.role, stored.column, values, stored.levels)


def same_rows(first: bytes, second: bytes) -> bool:
    """Whether two stored forms hold the same values, however their numbers are spelt."""
    return first == second or encode_rows(decode_rows(first)) == encode_rows(decode_rows(second))
