"""The trial's conduct for the open session. It reads nothing but `PooledTables`."""

from engine.boundaries.results import Plan
from mgst_desktop.content import numbers
from mgst_desktop.content.blocks import Column, Section, Table, filled, section
from mgst_desktop.content.meeting import conduct
from mgst_desktop.content.meeting.arms import share
from mgst_desktop.data.conduct.tables import PooledTables, Summary, Tally
from mgst_desktop.design.model import TrialDesign

_OMITTED = (
    "Reasons that name an outcome, such as death or lack of efficacy, are left out whether or not "
    "they occurred. Reasons of fewer than five patients are counted under “Other”."
)


def pooled_sections(design: TrialDesign, plan: Plan, tables: PooledTables) -> tuple[Section, ...]:
    both = Column(f"Both arms\n(n = {numbers.count(tables.patients)})")

    def tallies(
        title: str, kind: str, found: tuple[Tally, ...] | None, *notes: str
    ) -> Table | None:
        if found is None:
            return None
        rows = tuple((one.name, share(one.patients, tables.patients)) for one in found)
        return Table(title, (Column(kind, False), both), rows or (("None to show", ""),), notes)

    enrolment = conduct.enrolment_blocks(design, plan, tables.enrolment, tables.patients)
    reasons = tallies(
        "Status and reasons for leaving", "Status or reason", tables.disposition, _OMITTED
    )
    return filled(
        section(conduct.ENROLMENT, *enrolment, tallies("Patients by site", "Site", tables.sites)),
        section(conduct.FLOW, reasons),
        section(conduct.BASELINE, _baseline(tables, both)),
        section(conduct.QUALITY, _completeness(design, tables)),
    )


def _baseline(tables: PooledTables, both: Column) -> Table | None:
    rows: list[conduct.Row] = []
    for one in tables.baseline or ():
        tallied: Summary = {each.name: each.patients for each in one.categories or ()}
        categories = None if one.numbers else list(tallied)
        summary = one.numbers or tallied
        rows += conduct.characteristic_rows(one.label, categories, [summary], [one.missing])
    note = "Categories of fewer than five patients are counted under “Other”."
    return conduct.baseline_table([both], rows, note) if rows else None


def _completeness(design: TrialDesign, tables: PooledTables) -> Table | None:
    found = tables.completeness or ()
    rows: list[conduct.Row] = []
    notes = [conduct.DUE_NOTE] if any(one.due is not None for one in found) else []
    for one in found:
        title = conduct.endpoint_title(design, one.endpoint)
        rows += [(title, ""), (conduct.OBSERVED, conduct.of(one.observed, one.expected))]
        if one.due is not None and one.overdue is not None:
            rows.append((conduct.OVERDUE, conduct.of(one.overdue, one.due)))
        if one.median_days_since_contact is not None:
            notes.append(f"{conduct.last_seen(title, one.median_days_since_contact)}.")
    return conduct.completeness_table([Column("Both arms")], rows, notes) if rows else None
