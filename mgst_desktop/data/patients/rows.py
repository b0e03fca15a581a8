"""The values analysed at a look, one per patient, and the JSON in which a trial stores them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import msgspec
import numpy as np

from engine.arrays import Array
from engine.errors import InputError
from engine.estimators import Outcome
from mgst_desktop.data.patients.columns import POPULATION, ROLES
from mgst_desktop.design.model import Endpoint
from mgst_desktop.files.text import fold, label_key


@dataclass(frozen=True, eq=False)
class Variable:
    """One column of one endpoint, in one of the `ROLES`, with NaN for missing.

    A factor's values index its `levels`. A repeated measurement has one variable for each `visit`.
    """

    endpoint: str
    role: str
    column: str
    values: Array
    levels: tuple[str, ...] | None = None
    visit: str | None = None
    spellings: tuple[str, ...] | None = None  # of the levels in the file: for messages, not stored

    def cells(self) -> list[str | float | None]:
        values = self.values.tolist()
        if self.levels is None:
            return [None if v != v else v for v in values]
        return [None if v != v else self.levels[int(v)] for v in values]


@dataclass(frozen=True, eq=False)
class Rows:
    """Every patient of the two arms, in order of identifier and so whatever the file's order.

    A patient outside an endpoint's population has none of its values.
    """

    subjects: list[str]
    treated: Array
    variables: tuple[Variable, ...]

    def find(self, endpoint: str, role: str) -> list[Variable]:
        return [v for v in self.variables if (v.endpoint, v.role) == (endpoint, role)]

    def has(self, endpoint: str) -> bool:
        """A secondary endpoint is absent where it could not be read."""
        return bool(self.find(endpoint, "value"))

    def population(self, endpoint: str) -> Array:
        """Whether each patient is in that endpoint's population."""
        found = self.find(endpoint, POPULATION)
        return found[0].values == 1 if found else np.ones(len(self.subjects), bool)

    def in_any_population(self) -> "Rows":
        """Without the patients whom no endpoint may use, who do not count as the trial's size."""
        endpoints = {variable.endpoint for variable in self.variables}
        keep = np.logical_or.reduce([self.population(name) for name in endpoints])
        if keep.all():
            return self
        return Rows(
            [self.subjects[k] for k in np.flatnonzero(keep).tolist()],
            self.treated[keep],
            tuple(replace(v, values=v.values[keep]) for v in self.variables),
        )

    def outcomes(self, endpoints: Sequence[Endpoint]) -> list[Outcome]:
        return [self._outcome(endpoint) for endpoint in endpoints]

    def _outcome(self, endpoint: Endpoint) -> Outcome:
        def one(role: str) -> Array | None:
            return next((variable.values for variable in self.find(endpoint.name, role)), None)

        visits = {v.visit or "": v.values for v in self.find(endpoint.name, "value")}
        if (baseline := one("baseline")) is not None:
            visits = {visit: values - baseline for visit, values in visits.items()}
        tested = label_key(endpoint.visit.at) if endpoint.visit else ""
        at = next((visit for visit in visits if label_key(visit) == tested), None)
        if at is None:
            raise InputError(f'the stored rows lack the values of endpoint "{endpoint.name}"')
        by_visit = self.find(endpoint.name, "visit covariate")
        adjusted = [*self.find(endpoint.name, "covariate"), *by_visit]
        strata = self.find(endpoint.name, "stratum")
        return Outcome(
            endpoint.name,
            endpoint.kind,
            visits.pop(at),
            endpoint.higher_is_better,
            one("event"),
            covariates={v.column: v.values for v in adjusted if v.levels is None},
            factors={v.column: v.values for v in adjusted if v.levels is not None},
            strata={v.column: v.values for v in strata},
            levels={v.column: v.spellings or v.levels for v in (*adjusted, *strata) if v.levels},
            exposure=one("exposure"),
            at=at or None,
            other_visits=visits,
            visit_covariates=tuple(v.column for v in by_visit),
            ties=endpoint.ties,
            test=endpoint.test,
            margin=endpoint.margin,
            horizon=endpoint.horizon,
        )


@dataclass(frozen=True, eq=False)
class Influence:
    """Each patient's influence on a look's estimates, as in `Effects.influence`."""

    subjects: list[str]
    values: Array


def match_patients(previous: Sequence[str], current: Sequence[str]) -> Array:
    """Each earlier patient's place now, or -1. Lost leading zeros do not make a new patient."""
    unmatched = {subject: k for k, subject in enumerate(current)}
    match = np.array([unmatched.pop(subject, -1) for subject in previous], np.intp)
    for key in (fold, label_key):
        if (match < 0).any():
            unmatched = {key(current[k]): k for k in unmatched.values()}
            for k in np.flatnonzero(match < 0).tolist():
                match[k] = unmatched.pop(key(previous[k]), -1)
    return match


class _StoredVariable(msgspec.Struct, omit_defaults=True):
    endpoint: str
    role: str
    column: str
    levels: tuple[str, ...] | None
    values: msgspec.Raw  # converted one variable at a time, to bound the memory used
    visit: str | None = None


class _StoredRows(msgspec.Struct):
    format: Literal[1]
    subjects: list[str]
    treated: list[bool]
    variables: list[_StoredVariable]


def encode_rows(rows: Rows) -> bytes:
    encode = msgspec.json.encode  # writes NaN as null, and every float so that it reads back
    variables = [
        _StoredVariable(
            v.endpoint, v.role, v.column, v.levels, msgspec.Raw(encode(v.values.tolist())), v.visit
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
    if stored.role not in (*ROLES, POPULATION):
        raise ValueError(f"{stored.role!a:.40} is not the role of a column")
    values = np.array(msgspec.json.decode(stored.values, type=list[float | None]), float)
    if stored.levels is not None and ((values < 0) | (values >= len(stored.levels))).any():
        raise ValueError("a code has no level")
    return Variable(
        stored.endpoint, stored.role, stored.column, values, stored.levels, stored.visit
    )


def same_rows(first: bytes, second: bytes) -> bool:
    """Whether two stored forms hold the same values, however their numbers are spelt."""
    return first == second or encode_rows(decode_rows(first)) == encode_rows(decode_rows(second))
