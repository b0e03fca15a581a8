"""Whether two mappings of the data give the same patients the same values, whatever the names.

The values compared are the estimators' inputs, so a new design key needs nothing here.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Literal

import numpy as np

from engine.arrays import Array
from engine.estimators import Outcome
from mgst_desktop.data.patients.rows import Rows, decode_rows, match_patients
from mgst_desktop.design.model import Endpoint, TrialDesign

Allowing = Literal["nothing", "follow-up", "omissions"]
"""What is no difference: values gained or grown in a later cut, or values that are left out."""

OTHER_VARIABLES = "The analysis no longer has the same variables."
_SAME = 1e-9  # of a column's largest value; saving in another format changes less


@dataclass(frozen=True, eq=False)
class Analysed:
    """The patients that a design found in some files."""

    design: TrialDesign
    rows: Rows

    @classmethod
    def of(cls, design: TrialDesign, rows: bytes) -> "Analysed":
        return cls(design, decode_rows(rows))

    def endpoint(self, name: str) -> Endpoint:
        return next(one for one in self.design.all_endpoints if one.name == name)

    def lacks(self, other: "Analysed", names: Sequence[str]) -> bool:
        """Whether it could not read one of these endpoints that the other has."""
        return any(other.rows.has(name) and not self.rows.has(name) for name in names)


@dataclass(frozen=True, eq=False)
class _Input:
    """One array of an `Outcome`. Those of one `role`, such as covariates, come in any order."""

    role: tuple[str, ...]
    values: Array
    categorical: bool = False


def objection(
    before: Analysed,
    now: Analysed,
    endpoints: Sequence[str],
    allowing: Allowing,
    among: Sequence[str] | None = None,
) -> str:
    """Why `now` is no mere renaming of `before`, for these endpoints; empty if it is one.

    `among` limits the comparison to some of the patients of `before`.
    """
    match = match_patients(before.rows.subjects, now.rows.subjects)
    old, differs = np.flatnonzero(match >= 0), match < 0
    differs[old] |= before.rows.treated[old] != now.rows.treated[match[old]]
    if now.lacks(before, endpoints):
        return OTHER_VARIABLES
    for name in filter(before.rows.has, endpoints):
        pairs = (_inputs(before, name, old), _inputs(now, name, match[old]))
        if len({frozenset(Counter(one.role for one in each).items()) for each in pairs}) > 1:
            return OTHER_VARIABLES
        counts = now.endpoint(name).estimator.values == "count"
        differs[old] |= _endpoint_differs(*pairs, allowing, counts)
    if among is not None:
        places = match_patients(among, before.rows.subjects)
        differs = differs[places[places >= 0]]
    if not differs.any():
        return ""
    return f"The values differ for {differs.sum():,} of the {len(differs):,} earlier patients."


def _inputs(analysed: Analysed, name: str, patients: Array) -> list[_Input]:
    endpoint = analysed.endpoint(name)
    (outcome,) = analysed.rows.outcomes([endpoint])
    members = analysed.rows.population(endpoint.name).astype(float)
    return [
        _Input(one.role, one.values[patients], one.categorical)
        for one in (_Input(("population",), members), *_arrays(outcome))
    ]


def _arrays(outcome: Outcome) -> Iterator[_Input]:
    parts = {field.name: getattr(outcome, field.name) for field in fields(outcome)}
    lists = {name: part for name, part in parts.items() if isinstance(part, tuple)}
    for name, part in parts.items():
        for column, values in part.items() if isinstance(part, dict) else [(None, part)]:
            if isinstance(values, np.ndarray):
                role = (name, *(key for key in lists if column in lists[key]))
                yield _Input(role, values, column in outcome.levels)


def _endpoint_differs(
    before: Sequence[_Input], now: Sequence[_Input], allowing: Allowing, counts: bool
) -> Array:
    grown = _followed_up(before, now, counts) & (allowing == "follow-up")
    differs, unmatched = np.zeros(len(grown), bool), list(now)
    for old in before:
        marks = {new: _differs(old, new, allowing) for new in unmatched if new.role == old.role}
        closest = min(marks, key=lambda new: marks[new].sum())
        unmatched.remove(closest)
        may_grow = old.role[0] in ("values", "events", "exposure")
        differs |= marks[closest] & ~(grown & may_grow)
    return differs


def _followed_up(before: Sequence[_Input], now: Sequence[_Input], counts: bool) -> Array:
    """Patients with a censored time or a count, which longer follow-up can only raise."""
    old, new = ({one.role[0]: one.values for one in each} for each in (before, now))
    grown = new["values"] >= old["values"]
    if "exposure" in old:
        return grown & (new["exposure"] > old["exposure"])
    return grown & (old["events"] == 0) if "events" in old else grown & counts


def _differs(old: _Input, new: _Input, allowing: Allowing) -> Array:
    had, has = ~np.isnan(old.values), ~np.isnan(new.values)
    differs = (had & ~has & (allowing != "omissions")) | (has & ~had & (allowing != "follow-up"))
    first, second = old.values[had & has], new.values[had & has]
    if old.categorical:
        differs[had & has] = _regrouped(first, second) | _regrouped(second, first)
    else:
        differs[had & has] = np.abs(first - second) > _SAME * np.abs(first).max(initial=0)
    return differs


def _regrouped(first: Array, second: Array) -> Array:
    """Patients who are parted from most of their category. A category's name is no matter."""
    pairs = list(zip(first.tolist(), second.tolist(), strict=True))
    usual = dict(pair for pair, _ in reversed(Counter(pairs).most_common()))
    return np.array([usual[old] != new for old, new in pairs], bool)
