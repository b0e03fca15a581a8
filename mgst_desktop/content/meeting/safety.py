"""Adverse events, by the treatment received."""

from collections.abc import Iterator, Sequence

from engine.words import counted
from mgst_desktop.content import numbers
from mgst_desktop.content.blocks import Block, Column, Paragraph, Section, Table, filled, section
from mgst_desktop.content.chart_types import IntervalRow, IntervalsChart
from mgst_desktop.content.meeting.arms import Arms, counts, headings, indented, shares
from mgst_desktop.data.conduct.tables import (
    LEVEL,
    Incidence,
    MeetingTables,
    Safety,
    SeriousEvent,
)

TITLE = "Safety"
COMMONEST = 20  # terms in the plot, and rows in each table of what is new
_KINDS = {"any": "Any adverse event", "serious": "Any serious event", "severe": "Any severe event"}
_INTERVAL = f"{numbers.level(LEVEL)} interval"
_CAUTION = (
    "The intervals do not allow for the many comparisons or the repeated meetings, so some will "
    "exclude zero by chance."
)


def safety_sections(
    tables: MeetingTables, arms: Arms, overview: bool = True
) -> tuple[Section, ...]:
    """What the committee reads first. The long tables are in `listing_sections`."""
    if (safety := tables.adverse_events) is None:
        return ()
    first = overview_table(safety, arms) if overview else None
    return filled(
        section(TITLE, first, _commonest(safety, arms)),
        section("Safety: what is new", *_news(tables, safety, arms)),
    )


def listing_sections(tables: MeetingTables, arms: Arms) -> tuple[Section, ...]:
    if (safety := tables.adverse_events) is None:
        return ()
    serious = _serious_table("Every serious adverse event", safety.serious_events, arms)
    return filled(
        section("All adverse events", _terms_table(safety, arms)),
        section("Serious adverse events", serious),
    )


def _points(share: float) -> str:
    return numbers.fixed(round(100 * share, 1), 1)


def _difference(row: Incidence) -> str:
    if row.difference is None or row.lower is None or row.upper is None:
        return numbers.ABSENT
    return f"{_points(row.difference)} ({_points(row.lower)} to {_points(row.upper)})"


def _direction(arms: Arms) -> str:
    return f"{arms['treatment']} minus {arms['control']}, in percentage points"


def _incidence_table(
    title: str,
    safety: Safety,
    arms: Arms,
    named: Sequence[tuple[str, Incidence]],
    bold: tuple[int, ...] = (),
) -> Table:
    compared = len(arms) > 1
    rows = tuple(
        (name, *shares(arms, row.patients, safety.patients), *[_difference(row)] * compared)
        for name, row in named
    )
    difference = [Column(f"Difference\n({_INTERVAL})")] * compared
    note = (
        "Patients are counted by the treatment that they received, and once in each row. The "
        "percentages do not allow for time on treatment."
    )
    if compared:
        note += f" Differences are {_direction(arms)}. {_CAUTION}"
    columns = (Column("Patients with", False), *headings(arms, safety.patients), *difference)
    return Table(title, columns, rows, (note,), bold)


def overview_table(safety: Safety, arms: Arms) -> Table:
    named = [(_KINDS[row.name], row) for row in safety.overview]
    return _incidence_table("Patients with adverse events", safety, arms, named)


def _terms_table(safety: Safety, arms: Arms) -> Table | None:
    named: list[tuple[str, Incidence]] = []
    bold = []
    for system in safety.systems:
        if system.overall:
            bold.append(len(named))
            named.append((system.overall.name, system.overall))
        named += [(indented(t.name) if system.overall else t.name, t) for t in system.terms]
    title = f"Adverse events by {'body system and ' * bool(bold)}term, commonest first"
    return _incidence_table(title, safety, arms, named, tuple(bold)) if named else None


def _terms(safety: Safety) -> list[Incidence]:
    terms = (term for system in safety.systems for term in system.terms)
    return sorted(terms, key=lambda term: (-term.patients.total, term.name))


def _commonest(safety: Safety, arms: Arms) -> IntervalsChart | None:
    terms = sorted(_terms(safety)[:COMMONEST], key=lambda term: -(term.difference or 0))
    rows = tuple(
        IntervalRow(
            term.name,
            shares(arms, term.patients, safety.patients),
            (100 * term.difference, 100 * term.lower, 100 * term.upper),
        )
        for term in terms
        if term.difference is not None and term.lower is not None and term.upper is not None
    )
    if not rows:
        return None
    return IntervalsChart(
        title="The commonest adverse events",
        caption=f"The difference in the share of patients with each event: {_direction(arms)}, "
        f"with its {_INTERVAL}. {_CAUTION}",
        rows=rows,
        headings=tuple(arms.values()),
        x_label="Difference, in percentage points",
        ratio=False,
        sides=(f"More on {arms['control']}", f"More on {arms['treatment']}"),
    )


def _news(tables: MeetingTables, safety: Safety, arms: Arms) -> Iterator[Block | None]:
    if tables.previous is None or safety.new_terms is None:
        return
    fresh = [event for event in safety.serious_events if event.new]
    when = f", whose cut-off was {tables.previous.cutoff}" if tables.previous.cutoff else ""
    found = [counted(len(fresh), "new serious event")] * (safety.serious is not None)
    found.append(f"{counted(len(safety.new_terms), 'new kind')} of event")
    news = (f"no{part[1:]}" if part.startswith("0") else part for part in found)
    text = f"Since the previous meeting{when}: {' and '.join(news)}."
    if len(fresh) > COMMONEST:
        text += " The new serious events are marked in the list of all serious events."
    yield Paragraph(text)

    new = set(safety.new_terms)
    unseen = [term for term in _terms(safety) if term.name in new]
    named = [(_KINDS[row.name], row) for row in safety.overview]
    named += [(f"{term.name} (new)", term) for term in unseen[:COMMONEST]]
    rows = tuple(
        (name, *counts(arms, row.before), *counts(arms, row.patients))
        for name, row in named
        if row.before
    )
    columns = (*headings(arms, group="Previous meeting"), *headings(arms, group="Now"))
    notes = [f"Only the {COMMONEST} commonest new kinds are shown."] * (len(unseen) > COMMONEST)
    title = "Change since the previous meeting"
    yield Table(title, (Column("Patients with", False), *columns), rows, tuple(notes))
    if len(fresh) <= COMMONEST:
        yield _serious_table("New serious adverse events", fresh, arms)


def _serious_table(title: str, events: Sequence[SeriousEvent], arms: Arms) -> Table | None:
    """A column that is empty throughout is left out."""
    if not events:
        return None
    mixed = not all(event.new for event in events)
    cells = {
        "Patient": [event.subject for event in events],
        "Received": [arms.get("treatment" if e.treated else "control", "") for e in events],
        "Event": [event.term for event in events],
        "Severity": [event.severity or "" for event in events],
        "Onset": [str(event.onset or "") for event in events],
        "New": ["New" if event.new and mixed else "" for event in events],
    }
    shown = {heading: column for heading, column in cells.items() if any(column)}
    return Table(
        f"{title} ({numbers.count(len(events))})",
        tuple(Column(heading, False) for heading in shown),
        tuple(zip(*shown.values(), strict=True)),
    )
