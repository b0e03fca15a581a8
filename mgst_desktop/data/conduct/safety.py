"""Adverse events by the treatment received, counting a patient once in each row."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from engine.arrays import Array
from engine.errors import InputError
from engine.estimators.descriptive import risk_difference
from engine.words import counted
from mgst_desktop.data.cells.dates import parse_written_date
from mgst_desktop.data.cells.table import Table, cell_text
from mgst_desktop.data.conduct.cohort import Categories, Cohort, patient_tables
from mgst_desktop.data.conduct.files import ONSET, MeetingFiles
from mgst_desktop.data.conduct.tables import (
    LEVEL,
    BodySystem,
    Counts,
    Incidence,
    Safety,
    SeriousEvent,
)
from mgst_desktop.data.patients import datasets
from mgst_desktop.data.patients.advice import missing_column, value_hint
from mgst_desktop.data.patients.responses import response_key
from mgst_desktop.design.keys.report import AdverseEvents
from mgst_desktop.files.text import label_key, natural_order, quoted, quoted_list, words

NOT_CODED = "Not coded"
_SERIOUS = dict.fromkeys(("yes", "1", "serious"), True)
_SERIOUS |= dict.fromkeys(("no", "0", "non-serious", "nonserious", "not serious"), False)
_SEVERE = dict.fromkeys(("mild", "moderate"), False)
_SEVERE |= dict.fromkeys(("severe", "life threatening", "fatal", "death"), True)
_GRADE = re.compile(r"(?:grade )?([0-5])(?: (.+))?")


def _is_serious(key: str) -> bool | None:
    return _SERIOUS.get(response_key(key))


def _is_severe(key: str) -> bool | None:
    """A word, a grade, or both if they agree."""
    spelt = " ".join(words(key))
    if key.startswith("-") or not (grade := _GRADE.fullmatch(spelt)):
        return _SEVERE.get(spelt)
    severe = int(grade[1]) >= 3
    return severe if grade[2] is None or _SEVERE.get(grade[2]) == severe else None


class EventTable:
    """The events counted, one to a row of `table`, and the `cohort` of patients as treated."""

    def __init__(self, read: MeetingFiles, keys: AdverseEvents, events: Table) -> None:
        self.keys = keys
        for name in filter(None, (read.layout.subject, keys.group, keys.serious, keys.severity)):
            if not events.has(name):
                raise missing_column(name, [events])
        events = _selected(events, keys, read)
        self.cohort = cohort = _as_treated(read, keys, events)
        self.warnings = cohort.warnings
        patients = cohort.index.get(events, np.zeros(0, np.intp))
        self._warn_of_uncounted(read, events, patients < 0)
        self.table, self.patients = events.take(patients >= 0), patients[patients >= 0]
        self.terms = self._coded(keys.term)
        self.groups = self._coded(keys.group) if keys.group else None
        self.serious = self._marked(keys.serious, _is_serious, "serious", "is neither yes nor no")
        cause = "is not mild, moderate, severe, life-threatening, fatal or a grade up to 5"
        self.severe = self._marked(keys.severity, _is_severe, "severe", cause)

    def summary(self, previous: Safety | None) -> Safety:
        kinds = {
            "any": np.ones(len(self.table), bool),
            "serious": self.serious,
            "severe": self.severe,
        }
        earlier = {row.name: row.patients for row in previous.overview} if previous else {}
        overview = {
            name: self._incidence(name, np.flatnonzero(rows), earlier.get(name))
            for name, rows in kinds.items()
            if rows is not None
        }
        every = np.arange(len(self.table))
        terms = {name: self._patients(rows) for name, rows in _split(self.terms, every)}
        known = set(map(label_key, previous.terms)) if previous else None
        if (before := earlier.get("any")) and before.total > overview["any"].patients.total:
            self.warnings.append(
                "Fewer patients have adverse events than at the previous meeting. Check that "
                f"{self.table.name} is cumulative."
            )
        return Safety(
            patients=self.cohort.count(),
            any=overview["any"].patients,
            serious=overview["serious"].patients if "serious" in overview else None,
            severe=overview["severe"].patients if "severe" in overview else None,
            terms=terms,
            overview=tuple(overview.values()),
            systems=self._systems(previous),
            serious_events=self._listing(previous if previous and previous.serious else None),
            new_terms=None
            if known is None
            else tuple(t for t in terms if label_key(t) not in known),
        )

    def _systems(self, previous: Safety | None) -> tuple[BodySystem, ...]:
        earlier: dict[tuple[str, str], Counts] = {}
        for system in previous.systems if previous else ():
            group = label_key(system.overall.name) if system.overall else ""
            earlier |= {(group, label_key(term.name)): term.patients for term in system.terms}
            earlier |= {(group, ""): system.overall.patients} if system.overall else {}
        # Rows cannot be compared if the column of body systems was named or dropped in between.
        alike = previous is not None and all(bool(g) == bool(self.groups) for g, _ in earlier)

        def row(group: str, term: str, rows: Array) -> Incidence:
            before = earlier.get((label_key(group), label_key(term)), Counts(0, 0))
            return self._incidence(term or group, rows, before if alike else None)

        every, systems = np.arange(len(self.table)), []
        for group, own in _split(self.groups, every) if self.groups else [("", every)]:
            terms = [row(group, term, rows) for term, rows in _split(self.terms, own)]
            terms.sort(key=lambda term: -term.patients.total)
            if terms:
                systems.append(BodySystem(row(group, "", own) if group else None, tuple(terms)))
        return tuple(sorted(systems, key=lambda one: -(one.overall or one.terms[0]).patients.total))

    def _patients(self, rows: Array) -> Counts:
        return Counts.of(self.cohort.treated[np.unique(self.patients[rows])])

    def _incidence(self, name: str, rows: Array, before: Counts | None) -> Incidence:
        have, of = self._patients(rows), self.cohort.count()
        found = None
        if of.control and of.treatment:
            found = risk_difference(
                (have.control, of.control), (have.treatment, of.treatment), LEVEL
            )
        difference, lower, upper = found or (None, None, None)
        return Incidence(
            name=name,
            patients=have,
            events=Counts.of(self.cohort.treated[self.patients[rows]]),
            difference=difference,
            lower=lower,
            upper=upper,
            before=before,
        )

    def _listing(self, previous: Safety | None) -> tuple[SeriousEvent, ...]:
        if self.serious is None:
            return ()
        rows = np.flatnonzero(self.serious)
        table = self.table.take(rows)
        severities = self._texts(table, self.keys.severity) if self.keys.severity else None
        onsets = self._texts(table, ONSET) if table.has(ONSET) else [""] * len(rows)
        if unread := [text for text in onsets if text and not parse_written_date(text)]:
            self.warnings.append(
                f"The onset is left out for {counted(len(unread), 'serious event')}, since "
                f"{ONSET} is not a whole date in the form 2024-05-31, as in {quoted(unread[0])}."
            )
        events = [
            SeriousEvent(
                subject=self.cohort.subjects[self.patients[row]],
                treated=bool(self.cohort.treated[self.patients[row]]),
                term=self.terms.names[self.terms.codes[row]],
                group=self.groups.names[self.groups.codes[row]] if self.groups else None,
                severity=None if severities is None else severities[k] or None,
                onset=moment.date() if (moment := parse_written_date(onsets[k])) else None,
                new=None,
            )
            for k, row in enumerate(rows.tolist())
        ]
        events.sort(key=lambda e: (natural_order(e.subject), e.onset or date.max, e.term, repr(e)))
        return tuple(self._with_news(events, previous) if previous else events)

    def _with_news(self, events: list[SeriousEvent], previous: Safety) -> list[SeriousEvent]:
        """An event is known by its patient and term, so a corrected date does not make it new."""
        new = [True] * len(events)
        left = list(previous.serious_events)
        for dated in (True, False):
            waiting: dict[object, list[SeriousEvent]] = {}
            for old in left:
                waiting.setdefault(_identity(old, dated), []).append(old)
            for k, event in enumerate(events):
                if new[k] and (same := waiting.get(_identity(event, dated))):
                    same.pop()
                    new[k] = False
            left = [old for some in waiting.values() for old in some]
        if left:
            self.warnings.append(
                f"The serious events no longer include {counted(len(left), 'event')} of the "
                f"previous meeting, such as {quoted(left[0].term)} of patient "
                f"{quoted(left[0].subject)}. Check for recoding, and that the file is cumulative."
            )
        return [replace(event, new=is_new) for event, is_new in zip(events, new, strict=True)]

    def _texts(self, table: Table, name: str) -> Array:
        column = table.column(name)
        return self.cohort.texts(column)[column.codes]

    def _coded(self, name: str) -> Categories:
        texts = self._texts(self.table, name)
        self._warn_of_empty(name, texts == "", f"are shown as {quoted(NOT_CODED)}")
        return Categories.of(np.where(texts == "", NOT_CODED, texts))

    def _marked(
        self, name: str | None, meaning: Callable[[str], bool | None], kind: str, cause: str
    ) -> Array | None:
        if name is None:
            return None
        column = self.table.column(name)
        keys = self.cohort.reader.keys(column)
        for level, key in enumerate(keys):
            if key and meaning(key) is None:
                raise column.refusal(
                    level,
                    f"{cause}, so it does not say whether the event is {kind}. Correct it, or "
                    "list it in `data.missing_values`.",
                )
        empty = np.array([not key for key in keys], bool)[column.codes]
        self._warn_of_empty(name, empty, f"are not counted as {kind}")
        return np.array([bool(meaning(key)) for key in keys], bool)[column.codes]

    def _warn_of_empty(self, name: str, empty: Array, outcome: str) -> None:
        if empty.any():
            self.warnings.append(
                f"Column {quoted(name)} is empty for {counted(int(empty.sum()), 'adverse event')}, "
                f"first in {self.table.place(int(empty.argmax()))}. Such events {outcome}."
            )

    def _warn_of_uncounted(self, read: MeetingFiles, events: Table, left_out: Array) -> None:
        """Events in an arm that the design ignores are expected. Any others are not."""
        if not left_out.any():
            return
        ignored = [arm for arm in read.layout.ignore_arms if arm]
        others = _subjects_with(self.cohort, ignored, events)
        column = events.take(left_out).column(read.layout.subject)
        odd = [
            k for k, cell in enumerate(column.levels) if label_key(cell_text(cell)) not in others
        ]
        if odd:
            lost = counted(int(np.isin(column.codes, odd).sum()), "adverse event")
            self.warnings.append(
                f"The safety tables leave out {lost} of patients who are outside the safety "
                "population or have no treatment recorded: "
                f"{quoted_list(sorted(cell_text(column.levels[k]) for k in odd), 3)}."
            )


def _identity(event: SeriousEvent, dated: bool) -> tuple[str, str, date | None]:
    return label_key(event.subject), label_key(event.term), event.onset if dated else None


def _split(categories: Categories, rows: Array) -> Iterator[tuple[str, Array]]:
    """Each category among the rows, in natural order, with its own rows."""
    ordered = rows[np.argsort(categories.codes[rows], kind="stable")]
    codes, starts = np.unique(categories.codes[ordered], return_index=True)
    for code, own in zip(codes.tolist(), np.split(ordered, starts[1:]), strict=False):
        yield categories.names[code], own


def _rows_with(table: Table, name: str, values: list[str]) -> Array:
    column, wanted = table.column(name), set(map(label_key, values))
    return np.array([label_key(cell_text(c)) in wanted for c in column.levels], bool)[column.codes]


def _subjects(table: Table, subject: str) -> list[str]:
    return [label_key(cell_text(cell)) for cell in table.column(subject).levels]


def _subjects_with(cohort: Cohort, arms: list[str], events: Table) -> set[str]:
    layout = cohort.layout
    holding = (table for table in (*cohort.tables, events) if table.has(layout.arm))
    own = (table.take(_rows_with(table, layout.arm, arms)) for table in holding)
    return {subject for table in own for subject in _subjects(table, layout.subject)}


def _selected(events: Table, keys: AdverseEvents, read: MeetingFiles) -> Table:
    """A filter that no event passes is refused, since it would report a trial free of harm."""
    for name, value in keys.where.items():
        if not events.has(name):
            raise missing_column(name, [events])
        column = events.column(name)
        found = read.reader.keys(column)
        keep = _rows_with(events, name, [value])
        if not label_key(value):
            keep = np.array([not key for key in found], bool)[column.codes]
        if len(events) and not keep.any():
            hint = value_hint(value, datasets.values_in(column, ~keep))
            raise events.refusal(
                f"no row has {quoted(value)} in column {quoted(name)}, as "
                f"`report.adverse_events.where` asks; {hint}"
            )
        events = events.take(keep)
    return events


def _as_treated(read: MeetingFiles, keys: AdverseEvents, events: Table) -> Cohort:
    """Everyone who had one of the two treatments, whatever their randomised arm."""
    trial, tables = read.layout, patient_tables(read)
    known = {subject for table in tables for subject in _subjects(table, trial.subject)}
    for level, subject in enumerate(_subjects(events, trial.subject)):
        if subject not in known:
            raise events.column(trial.subject).refusal(
                level,
                "has an adverse event, but is not among the patients of any other file. Check "
                "that the files are of the same cut.",
            )
    layout = replace(
        trial,
        arm=keys.arm or trial.arm,
        population=keys.population or trial.population,
        ignore_arms=tuple(dict.fromkeys((*trial.ignore_arms, ""))),
    )
    arm = layout.arm
    if not any(table.has(arm) for table in tables) and events.has(arm):
        # Only patients with events would have an arm, and every risk would be 100%.
        raise InputError(
            f"is {quoted(arm)}, which only the adverse events have. Name a column that has the "
            "treatment of every patient, such as TRT01A in ADSL",
            "report.adverse_events.arm",
        )
    cohort = Cohort(read, layout, events)
    if untreated := sum(one.patients for one in cohort.roster.ignored if not one.arm):
        cohort.warnings.append(
            f"Column {quoted(arm)} is empty for {counted(untreated, 'patient')}, whom the safety "
            "tables leave out."
        )
    return cohort
