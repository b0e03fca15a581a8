"""How a meeting's tables show the arms: by name, as A and B, or together."""

from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

from mgst_desktop.content import numbers
from mgst_desktop.content.blocks import Column
from mgst_desktop.data.conduct.tables import (
    BodySystem,
    Counts,
    Disposition,
    Incidence,
    MeetingTables,
    Safety,
    SeriousEvent,
)
from mgst_desktop.design.model import TrialDesign

Arms = Mapping[str, str]
"""The heading of each column, in order, by the attribute of `Counts` that fills it."""

CODED: Arms = {"treatment": "A", "control": "B"}
POOLED: Arms = {"total": "A and B"}


def named(design: TrialDesign) -> Arms:
    layout = design.data
    if layout is None:
        return {"treatment": "Treatment", "control": "Control"}
    names = {"treatment": layout.treatment, "control": layout.control}
    # A name such as 0 or B does not say which arm it is, and could be taken for a count or a code.
    terse = any(len(name) < 3 or name.isdigit() for name in names.values())
    return {role: f"{role.capitalize()} ({n})" if terse else n for role, n in names.items()}


def with_total(arms: Arms) -> Arms:
    return arms if "total" in arms else {**arms, "total": "Both arms"}


def headings(arms: Arms, patients: Counts | None = None, group: str = "") -> tuple[Column, ...]:
    def size(arm: str) -> str:
        return f"\n(n = {numbers.count(getattr(patients, arm))})" if patients else ""

    return tuple(Column(name + size(arm), group=group) for arm, name in arms.items())


def counts(arms: Arms, found: Counts) -> tuple[str, ...]:
    return tuple(numbers.count(getattr(found, arm)) for arm in arms)


def share(part: int, whole: int) -> str:
    """Such as "12 (4.0%)"."""
    return f"{numbers.count(part)} ({numbers.percent(part / whole)})" if part and whole else "0"


def shares(arms: Arms, part: Counts, whole: Counts) -> tuple[str, ...]:
    return tuple(share(getattr(part, arm), getattr(whole, arm)) for arm in arms)


def indented(text: str) -> str:
    return "\u00a0" * 3 + text


def _changed(value: Any, change: Callable[[Any], dict[str, Any]]) -> Any:
    """Every dataclass within the value, with the fields that `change` gives for it."""
    if isinstance(value, tuple):
        return tuple(_changed(item, change) for item in value)
    if isinstance(value, dict):
        return {key: _changed(item, change) for key, item in value.items()}
    if not is_dataclass(value) or isinstance(value, type):
        return value
    parts = {field.name: _changed(getattr(value, field.name), change) for field in fields(value)}
    return replace(value, **parts | change(value))


def swapped(tables: MeetingTables) -> MeetingTables:
    """The tables that the trial would have if its treatment were the control."""

    def change(value: Any) -> dict[str, Any]:
        match value:
            case Incidence(difference=float(centre), lower=float(lower), upper=float(upper)):
                return {"difference": -centre, "lower": -upper, "upper": -lower}
            case SeriousEvent():
                return {"treated": not value.treated}
        if hasattr(value, "control"):
            return {"control": value.treatment, "treatment": value.control}
        return {}

    return _changed(replace(tables, efficacy=None), change)


def pooled(tables: MeetingTables) -> MeetingTables:
    """Every patient in one arm and none in the other, so that only the totals are left."""

    def change(value: Any) -> dict[str, Any]:
        match value:
            case Counts():
                return {"control": value.total, "treatment": 0}
            case Incidence():
                return dict.fromkeys(("difference", "lower", "upper"))
            case SeriousEvent():
                return {"treated": False}
            case Disposition(control, treatment):
                both = {r: control.get(r, 0) + treatment.get(r, 0) for r in tables.flow.reasons}
                return {"control": both, "treatment": {}}
        return {}

    return _changed(replace(tables, efficacy=None, baseline=None), change)


def without_clues(tables: MeetingTables, names_an_arm: Callable[[str], bool]) -> MeetingTables:
    """Without the rows and the patients' identifiers from which a reader could tell the arms.

    Hiding the name is not enough: an overdose of a withheld name, seen only in A, is A's drug.
    """

    def kept(*texts: str | None) -> bool:
        return not any(text and names_an_arm(text) for text in texts)

    harmless = {one.column for one in tables.pooled.baseline or ()}
    characteristics = (
        one
        for one in tables.characteristics or ()
        if one.column in harmless and kept(one.column, one.label, *one.categories or ())
    )
    safety = tables.adverse_events
    return replace(
        tables,
        flow=replace(tables.flow, reasons=tuple(filter(kept, tables.flow.reasons))),
        sites=tuple(site for site in tables.sites or () if kept(site.name)) or None,
        characteristics=tuple(characteristics) or None,
        adverse_events=_safety_without_clues(safety, kept) if safety else None,
    )


def _safety_without_clues(safety: Safety, kept: Callable[..., bool]) -> Safety:
    systems = (
        BodySystem(system.overall, tuple(term for term in system.terms if kept(term.name)))
        for system in safety.systems
        if kept(system.overall.name if system.overall else None)
    )
    events = [replace(e, subject="") for e in safety.serious_events if kept(e.term, e.group)]
    return replace(
        safety,
        terms={name: found for name, found in safety.terms.items() if kept(name)},
        systems=tuple(systems),
        # In the order of the patients, the list would follow any pattern in their identifiers.
        serious_events=tuple(sorted(events, key=lambda e: (e.term, str(e.onset), repr(e)))),
        new_terms=safety.new_terms and tuple(filter(kept, safety.new_terms)),
    )
