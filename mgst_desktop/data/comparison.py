"""How a cut differs from the last. A cumulative cut only adds patients, values and follow-up."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Array
from engine.words import counted
from mgst_desktop.data.patients.columns import ROLES, Role
from mgst_desktop.data.patients.rows import Rows, Variable, match_patients
from mgst_desktop.data.summary import CutChanges, CutDifference
from mgst_desktop.files.text import fold, label_key, quoted, tidy

_EXAMPLES = 10
_EXAMPLES_IN_WARNING = 3
_SAME = 1e-9  # a relative difference this small comes from saving in another format
_PHRASES = {
    "vanished": "vanished since the previous cut",
    "changed-arm": "changed arm since the previous cut",
    "left-population": 'left the population of endpoint "{}" since the previous cut',
    "changed-value": 'had a value of endpoint "{}" changed since the previous cut',
    "lost-value": 'lost a value of endpoint "{}" that the previous cut had',
}


@dataclass(frozen=True, eq=False)
class _Pair:
    """One variable, before and now, on the patients who are in both cuts."""

    before: Variable
    now: Variable

    @property
    def role(self) -> Role:
        return ROLES[self.now.role]

    def gained(self) -> Array:
        return np.isnan(self.before.values) & ~np.isnan(self.now.values)

    def lost(self) -> Array:
        return ~np.isnan(self.before.values) & np.isnan(self.now.values)

    def changed(self) -> Array:
        before, now = self.before.values, self.now.values
        both = ~np.isnan(before) & ~np.isnan(now)
        if self.before.levels is None and self.now.levels is None:
            return both & ~np.isclose(before, now, rtol=_SAME, atol=0)
        pairs = zip(self.before.cells(), self.now.cells(), strict=True)
        return both & np.array([a != b and _text(a) != _text(b) for a, b in pairs], bool)

    def describe(self, k: int) -> str:
        before, now = (
            _text(replace(v, values=v.values[k : k + 1]).cells()[0])
            for v in (self.before, self.now)
        )
        if self.now.role == "event":
            before, now = ({"1": "event", "0": "censored"}.get(s, s) for s in (before, now))
        visit = "" if self.now.visit is None else f" at {self.now.visit}"
        return f"{self.now.column}{visit} {before} to {now}"


def compare_cuts(previous: Rows, current: Rows) -> CutChanges:
    match = match_patients(previous.subjects, current.subjects)
    old = np.flatnonzero(match >= 0)
    new = match[old]

    def name(k: int) -> str:
        return quoted(previous.subjects[old[k]])

    found = [
        _change("vanished", None, match < 0, lambda k: quoted(previous.subjects[k])),
        _change("changed-arm", None, previous.treated[old] != current.treated[new], name),
    ]
    updated = np.zeros(len(old), bool)
    kept = 0
    shared = [*filter(previous.has, dict.fromkeys(v.endpoint for v in current.variables))]
    for endpoint in shared:
        left = previous.population(endpoint)[old] & ~current.population(endpoint)[new]
        found.append(_change("left-population", endpoint, left, name))
        if not (pairs := list(_pairs(endpoint, previous, old, current, new))):
            continue
        followed = _followed_up(pairs, len(old))
        updated |= np.logical_or.reduce([followed, *(pair.gained() for pair in pairs)])
        changed = [p.changed() & ~(followed & p.role.grows) for p in pairs]
        found.append(_value_change("changed-value", endpoint, pairs, changed, name))
        lost = [p.lost() & ~left for p in pairs]
        found.append(_value_change("lost-value", endpoint, pairs, lost, name))
        kept += sum(_count(p.before) - int(p.lost().sum()) for p in pairs if p.now.role == "value")
    differences = tuple(change for change in found if change.patients)
    added = len(current.subjects) - len(old)
    grew = bool(added or updated.any())
    had = sum(_count(v) for v in previous.variables if v.role == "value" and v.endpoint in shared)
    changes = CutChanges(
        previous_patients=len(previous.subjects),
        new_patients=added,
        updated_patients=int(updated.sum()),
        same_data=not grew and not differences,
        increment=grew and kept < had / 2,
        differences=differences,
        warnings=(),
    )
    return replace(changes, warnings=tuple(_warnings(changes)))


def _pairs(endpoint: str, previous: Rows, old: Array, current: Rows, new: Array) -> Iterator[_Pair]:
    """Covariates pair up by name, and the rest by role, since an amendment may rename columns."""
    for now in (v for v in current.variables if v.endpoint == endpoint and v.role in ROLES):
        for before in previous.find(endpoint, now.role):
            if label_key(before.visit or "") != label_key(now.visit or ""):
                continue
            if not ROLES[now.role].several or fold(before.column) == fold(now.column):
                yield _Pair(
                    replace(before, values=before.values[old]), replace(now, values=now.values[new])
                )


def _followed_up(pairs: Sequence[_Pair], size: int) -> Array:
    """Patients followed for longer: a censored time grew or ended, or a count's exposure grew."""
    by_role = {pair.now.role: pair for pair in pairs}
    if "exposure" in by_role and "value" in by_role:
        exposure, count = by_role["exposure"], by_role["value"]
        longer = exposure.changed() & (exposure.now.values > exposure.before.values)
        return longer & ~(count.now.values < count.before.values)
    if "event" not in by_role or "value" not in by_role:
        return np.zeros(size, bool)
    time, status = by_role["value"], by_role["event"]
    longer = time.changed() & (time.now.values > time.before.values)
    return (status.before.values == 0) & (longer | (~time.changed() & status.changed()))


def _value_change(
    kind: str,
    endpoint: str,
    pairs: Sequence[_Pair],
    marks: Sequence[Array],
    name: Callable[[int], str],
) -> CutDifference:
    def example(k: int) -> str:
        details = (pair.describe(k) for pair, mark in zip(pairs, marks, strict=True) if mark[k])
        return f"{name(k)} ({', '.join(details)})"

    return _change(kind, endpoint, np.any(marks, axis=0), example)


def _change(
    kind: str, endpoint: str | None, mark: Array, example: Callable[[int], str]
) -> CutDifference:
    patients = np.flatnonzero(mark)
    examples = tuple(map(example, patients[:_EXAMPLES].tolist()))
    return CutDifference(kind=kind, endpoint=endpoint, patients=len(patients), examples=examples)


def _warnings(changes: CutChanges) -> Iterator[str]:
    if changes.same_data:
        yield (
            "These are the same data as the previous cut: no patient or value is new or changed. "
            "The same file may have been sent again."
        )
    elif changes.increment:
        yield (
            "This looks like an increment, not the cumulative data: most of the previous cut's "
            "values are absent. Each look needs every patient so far."
        )
    elif not changes.new_patients and not changes.updated_patients:
        yield "Nothing has been added since the previous cut. Check that this is the latest file."
    for change in changes.differences:
        shown = change.examples[:_EXAMPLES_IN_WARNING]
        rest = f" and {change.patients - len(shown):,} more" if change.patients > len(shown) else ""
        phrase = _PHRASES[change.kind].format(change.endpoint)
        yield f"{counted(change.patients, 'patient')} {phrase}: {', '.join(shown)}{rest}."


def _count(variable: Variable) -> int:
    return int(np.count_nonzero(~np.isnan(variable.values)))


def _text(value: str | float | None) -> str:
    if value is None:
        return "missing"
    return quoted(tidy(value))[1:-1] if isinstance(value, str) else f"{value:.10g}"
