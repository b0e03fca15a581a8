"""The shipped reference cases, and what comparing them with the values obtained finds."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

import msgspec

import resources
from mgst_desktop.content import numbers
from mgst_desktop.content.labels import term, terms

Status = Literal["pass", "fail", "skipped"]
Outcome = Literal["passed", "failed", "incomplete"]


@dataclass(frozen=True)
class Check:
    """One expected value beside the one obtained. Words have no tolerance: they must be equal."""

    case: str
    quantity: str
    expected: float | str
    obtained: float | str | None
    tolerance: float | None
    status: Status
    note: str = ""


@dataclass(frozen=True)
class CaseGroup:
    """Checks whose expected values come from one `source`."""

    title: str
    source: str
    checks: tuple[Check, ...]


@dataclass(frozen=True)
class Qualification:
    groups: tuple[CaseGroup, ...]
    run_at: datetime
    user: str
    versions: dict[str, str]

    @property
    def checks(self) -> tuple[Check, ...]:
        return tuple(check for group in self.groups for check in group.checks)

    def count(self, status: Status) -> int:
        return sum(check.status == status for check in self.checks)

    @property
    def outcome(self) -> Outcome:
        if self.count("fail"):
            return "failed"
        return "incomplete" if self.count("skipped") or not self.checks else "passed"


FOLDER = Path(resources.__file__).parent / "qualification"
GROUPS = ("closed-forms", "paper", "rpact", "quadrature", "estimates", "models")


class Expectation(msgspec.Struct, forbid_unknown_fields=True):
    """`key` is a dotted path into a command's JSON. A list on the way gives a value per entry."""

    key: str
    values: list[float | str]
    tolerance: float | list[float] | None = None


class Case(msgspec.Struct, forbid_unknown_fields=True):
    """A design to evaluate, or to monitor with `looks`, or by which to read the file `data`."""

    name: str
    design: dict[str, Any]
    expect: list[Expectation]
    at: list[list[float]] = []
    looks: list[dict[str, Any]] = []
    data: str | None = None


class Group(msgspec.Struct, forbid_unknown_fields=True):
    title: str
    source: str
    cases: list[Case]


def read_group(name: str) -> Group:
    text = (FOLDER / f"{name}.toml").read_text(encoding="utf-8")
    return msgspec.convert(tomllib.loads(text), Group)


def compare(case: Case, result: Mapping[str, Any]) -> Iterator[Check]:
    for expectation in case.expect:
        found = list(_follow(result, expectation.key.split("."), ""))
        label, wanted = _label(expectation.key), expectation.values
        if len(found) != len(wanted):
            yield check(case.name, f"{label}: number of values", len(wanted), len(found))
            continue
        given = expectation.tolerance
        tolerances = given if isinstance(given, list) else [given] * len(wanted)
        for expected, (place, obtained), tolerance in zip(wanted, found, tolerances, strict=True):
            yield check(case.name, label + place, expected, obtained, tolerance)


def check(
    case: str,
    quantity: str,
    expected: float | str,
    obtained: float | str | None,
    tolerance: float | None = None,
) -> Check:
    """NaN fails, as it is within no tolerance."""
    if tolerance is None or isinstance(expected, str) or not isinstance(obtained, float | int):
        passed = obtained == expected
    else:
        passed = abs(obtained - expected) <= tolerance
    return Check(case, quantity, expected, obtained, tolerance, "pass" if passed else "fail")


def _follow(value: Any, keys: list[str], place: str) -> Iterator[tuple[str, Any]]:
    if not keys:
        yield place, value
    elif isinstance(value, list):
        for number, entry in enumerate(value, start=1):
            yield from _follow(entry, keys, _place(entry, number))
    elif isinstance(value, dict) and keys[0] in value:
        yield from _follow(value[keys[0]], keys[1:], place)


def _place(entry: Mapping[str, Any], number: int) -> str:
    if name := entry.get("name") or entry.get("endpoint"):
        return f", {name}"
    if "fraction" in entry:
        return f", look {number}"
    return f" at {numbers.vector(entry['theta'], numbers.given)}"


def _label(key: str) -> str:
    parts = key.split(".")
    if len(parts) > 2:
        if (own := f"{parts[-2].removesuffix('s')}_{parts[-1]}") in terms():
            return term(own).label
        return f"{term(parts[-2]).label} ({parts[-1]})"
    return term(parts[-1]).heading
