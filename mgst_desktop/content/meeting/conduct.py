"""The trial's conduct by arm: enrolment, the flow of patients, baseline and data quality."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from engine.boundaries.results import Plan
from engine.design.calendar import DAYS
from engine.words import counted
from mgst_desktop.content import numbers
from mgst_desktop.content.blocks import Column, Paragraph, Section, Table, filled, section
from mgst_desktop.content.chart_types import Axis, LineChart, Series
from mgst_desktop.content.meeting.arms import (
    Arms,
    counts,
    headings,
    indented,
    share,
    shares,
    with_total,
)
from mgst_desktop.data.conduct.tables import Counts, Enrolment, MeetingTables, Summary
from mgst_desktop.design.model import TrialDesign

ENROLMENT, FLOW = "Enrolment", "Flow of patients"
BASELINE, QUALITY = "Baseline characteristics", "Data quality"
_MOST_DATES = 6
Row = tuple[str, ...]


def conduct_sections(
    design: TrialDesign, plan: Plan, tables: MeetingTables, arms: Arms, flow: bool = True
) -> tuple[Section, ...]:
    arms = with_total(arms)
    enrolment = enrolment_blocks(design, plan, tables.enrolment, tables.patients.total)
    return filled(
        section(ENROLMENT, *enrolment, _sites(tables, arms)),
        section(FLOW, flow_table(tables, arms) if flow else None, _reasons(tables, arms)),
        section(BASELINE, _baseline(tables, arms)),
        section(QUALITY, _completeness(design, tables, arms)),
    )


def enrolment_blocks(
    design: TrialDesign, plan: Plan, enrolment: Enrolment | None, patients: int
) -> tuple[Paragraph | LineChart, ...]:
    """For both arms together, so the open report has them too."""
    if enrolment is None or not enrolment.dates:
        return ()
    first, last = enrolment.dates[0], enrolment.dates[-1]
    most = plan.looks[-1].n_control + plan.looks[-1].n_treatment
    days = tuple(float((day - first).days) for day in enrolment.dates)
    text = (
        f"{counted(patients, 'patient')} entered between {first} and {last}, which is "
        f"{numbers.percent(patients / most)} of the {numbers.count(most)} planned."
    )
    planned = Series("Planned total", (0, days[-1] or 1), (most, most), "guide", "dashed", False)
    caption = "Both arms together."
    if calendar := design.test.calendar:
        accrual, unit = calendar.accrual, DAYS[calendar.accrual.unit]
        edges, entered = (accrual.edges * unit).tolist(), (accrual.shares * most).tolist()
        planned = Series("Planned", tuple(edges), tuple(entered), "guide", "dashed", False)
        if (due := round(most * accrual.entered(days[-1] / unit))) < most:
            text += f" The plan had {numbers.count(due)} by then."
        caption += " The plan is counted from the day on which the first patient entered."
    if enrolment.undated:
        caption += f" It leaves out {counted(enrolment.undated, 'patient')} with no date of entry."
    end = max(days[-1], planned.x[-1])
    chart = LineChart(
        title="Enrolment over time",
        caption=caption,
        x=date_axis("Date of entry", first, end),
        y=Axis("Patients", (0, 1.06 * max(most, patients))),
        series=(Series("Enrolled", days, enrolment.enrolled, 0, markers=False), planned),
        low=True,
    )
    return Paragraph(text), chart


def date_axis(label: str, first: date, days: float) -> Axis:
    """For the days since `first`. Ticks fall on the first of a month, where there are enough."""
    every = [first + timedelta(day) for day in range(int(days) + 1)]
    shown, form = every[:: len(every) // _MOST_DATES + 1], 10
    for months in (1, 2, 3, 6, 12, 24, 60, 120):
        starts = [d for d in every if d.day == 1 and (12 * d.year + d.month - 1) % months == 0]
        if 2 <= len(starts) <= _MOST_DATES:
            shown, form = starts, 7 if months < 12 else 4
            break
    ticks = tuple((float((day - first).days), day.isoformat()[:form]) for day in shown)
    return Axis(label, (-0.02 * days, 1.02 * days), ticks=ticks)


def _sites(tables: MeetingTables, arms: Arms) -> Table | None:
    if not tables.sites:
        return None
    whole = tables.patients.total
    rows = tuple(
        (site.name, *counts(arms, site.patients), numbers.percent(site.patients.total / whole))
        for site in tables.sites
    )
    columns = (Column("Site", False), *headings(arms), Column("Share"))
    return Table(f"Patients by site ({counted(len(rows), 'site')})", columns, rows)


def flow_table(tables: MeetingTables, arms: Arms) -> Table | None:
    """None if it would only repeat the number of patients."""
    flow, patients, before = tables.flow, tables.patients, tables.previous
    outside = Counts(
        flow.randomised.control - patients.control, flow.randomised.treatment - patients.treatment
    )
    lines = (
        ("Outside the trial's analysis population", outside),
        ("In the tables of this report", patients if outside.total else None),
        ("Left out of the safety tables, such as the untreated", flow.not_in_safety),
        ("Given the other arm's treatment", flow.other_treatment),
    )
    rows = [(name, *counts(arms, found)) for name, found in lines if found and found.total]
    if not (rows or tables.disposition or tables.adverse_events or flow.other_arms):
        return None
    if before:
        when = f" (cut-off {before.cutoff})" if before.cutoff else ""
        rows.append((f"At the previous meeting{when}", *counts(arms, before.patients)))
    others = (
        (flow.other_arms, "in other arms of the trial"),
        (flow.without_arm, "with no arm, such as those who failed screening"),
    )
    notes = tuple(f"Not shown: {counted(n, 'patient')} {who}." for n, who in others if n)
    rows.insert(0, ("Randomised", *counts(arms, flow.randomised)))
    return Table("Patients", (Column("", False), *headings(arms)), tuple(rows), notes)


def _reasons(tables: MeetingTables, arms: Arms) -> Table | None:
    if (found := tables.disposition) is None:
        return None
    lines = [
        (reason, Counts(found.control.get(reason, 0), found.treatment.get(reason, 0)))
        for reason in tables.flow.reasons
    ]
    if (none := tables.flow.no_reason) and none.total:
        lines.append(("None recorded, as for a patient still in the trial", none))
    return Table(
        "Status and reasons for leaving",
        (Column("Status or reason", False), *headings(arms, tables.patients)),
        tuple((name, *shares(arms, patients, tables.patients)) for name, patients in lines),
    )


def characteristic_rows(
    label: str, categories: Sequence[str] | None, groups: Sequence[Summary], missing: Sequence[int]
) -> Iterator[Row]:
    """A subheading and its rows, with a column for each group of patients."""
    yield (label, *[""] * len(groups))
    if categories is None:
        spread = groups[-1]["sd"] or groups[-1]["mean"] or 1
        write = numbers.aligned([spread], 3 if spread >= 10 else 2)
        means = (f"{write(one.get('mean'))} ({write(one.get('sd'))})" for one in groups)
        yield (indented("Mean (SD)"), *means)
        ranges = (
            "{} ({} to {})".format(
                *(numbers.given(one.get(key), 5) for key in ("median", "minimum", "maximum"))
            )
            for one in groups
        )
        yield (indented("Median (range)"), *ranges)
    known = [sum(int(one.get(name) or 0) for name in categories or ()) for one in groups]
    for name in categories or ():
        pairs = zip(groups, known, strict=True)
        yield (indented(name), *(share(int(one.get(name) or 0), n) for one, n in pairs))
    if any(missing):
        yield (indented("Missing"), *map(numbers.count, missing))


def baseline_table(columns: Sequence[Column], rows: Sequence[Row], *notes: str) -> Table:
    return Table(
        "Patients at entry",
        (Column("Characteristic", False), *columns),
        tuple(rows),
        ("Percentages are of the patients with a value. SD: standard deviation.", *notes),
        tuple(place for place, row in enumerate(rows) if not any(row[1:])),
    )


def _baseline(tables: MeetingTables, arms: Arms) -> Table | None:
    rows: list[Row] = []
    for one in tables.characteristics or ():
        by_arm = (tables.baseline or {}).get(one.column)
        groups = [one.overall if arm == "total" else getattr(by_arm, arm) for arm in arms]
        missing = [getattr(one.missing, arm) for arm in arms]
        rows += characteristic_rows(one.label, one.categories, groups, missing)
    return baseline_table(headings(arms, tables.patients), rows) if rows else None


def endpoint_title(design: TrialDesign, name: str) -> str:
    return next((one.title for one in design.all_endpoints if one.name == name), name)


def of(part: int, whole: int) -> str:
    """Such as "12 of 300 (4.0%)"."""
    text = f"{numbers.count(part)} of {numbers.count(whole)}"
    return f"{text} ({numbers.percent(part / whole)})" if whole else text


OBSERVED, OVERDUE = indented("With data"), indented("Due, but missing")
DUE_NOTE = "A value is due once the patient has been in the trial for the planned follow-up."


def last_seen(title: str, median_days: float) -> str:
    return (
        f"{title}: patients still free of the event were last seen a median of "
        f"{counted(round(median_days), 'day')} before the cut-off"
    )


def _completeness(design: TrialDesign, tables: MeetingTables, arms: Arms) -> Table | None:
    def cells(part: Counts, whole: Counts) -> Iterator[str]:
        return (of(getattr(part, arm), getattr(whole, arm)) for arm in arms)

    found = tables.completeness or ()
    if not (tables.enrolment or tables.characteristics or tables.adverse_events) and all(
        one.observed == one.expected for one in found
    ):
        return None  # a simple trial with nothing missing
    rows: list[Row] = []
    notes = [DUE_NOTE] if any(one.due for one in found) else []
    for one in found:
        title = endpoint_title(design, one.endpoint)
        rows += [(title, *[""] * len(arms)), (OBSERVED, *cells(one.observed, one.expected))]
        if one.due and one.overdue:
            rows.append((OVERDUE, *cells(one.overdue, one.due)))
        if lag := one.currency:
            notes.append(
                f"{last_seen(title, lag.median_days)}, and "
                f"{numbers.percent(lag.share_within_90_days)} of them within 90 days. The longest "
                f"gap is {counted(lag.longest_days, 'day')}. This includes patients who have left."
            )
    return completeness_table(headings(arms), rows, notes) if rows else None


def completeness_table(
    columns: Sequence[Column], rows: Sequence[Row], notes: Sequence[str]
) -> Table:
    return Table(
        "How complete and how current the data are",
        (Column("Endpoint", False), *columns),
        tuple(rows),
        tuple(notes),
        tuple(place for place, row in enumerate(rows) if not any(row[1:])),
    )
