"""Computing a trial again from nothing but its design and its original files."""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from db.rows import Blob
from engine.arrays import standard_errors
from engine.boundaries.results import LookResult, Plan
from engine.boundaries.state import MonitorState
from engine.errors import Cancelled, InputError
from engine.inference.results import Supplementary
from engine.monitoring.look import set_boundaries
from engine.planning.plan import null_points, plan_design, planned_sigma
from engine.progress import Progress, nth_portion, portion
from engine.rules import RULES
from mgst_desktop.data.conduct.tables import MeetingTables
from mgst_desktop.data.cut import Cut, analyse_cut, cut_of_estimates
from mgst_desktop.data.patients.rows import same_rows
from mgst_desktop.files.output import as_plain
from mgst_desktop.files.source import DataFile
from mgst_desktop.record import analyses
from mgst_desktop.record.deviations import deviations_at
from mgst_desktop.record.findings import Finding
from mgst_desktop.record.tables import TrialTables
from mgst_desktop.record.text import printable
from mgst_desktop.record.views import (
    Annex,
    DesignVersion,
    LogEntry,
    Look,
    Meeting,
    Review,
    Supplement,
    TrialRecord,
)
from mgst_desktop.trial import annexes, grids, mapping_checks, meetings
from mgst_desktop.trial.audit import agreement, corrections
from mgst_desktop.trial.audit.agreement import Difference
from mgst_desktop.trial.looks import History, compute_look, compute_supplement
from mgst_desktop.version import __version__

_SAME_NULL = 0.01  # standard errors; the least favourable point lies on a flat maximum
_NULL_FIELDS = ("null", "null_infinite", "null_rivals", "null_rivals_infinite")


class _Correction(NamedTuple):
    text: str


_Remarks = Iterator[Difference | _Correction]


def recompute(tables: TrialTables, record: TrialRecord, progress: Progress) -> list[Finding]:
    """One finding for the plan, and one for each analysis, review and annexed table."""
    if not record.locked:
        return []
    work = _Recomputation(tables, record)
    steps = [("Plan", "Every figure of the plan, from the design.", work.plan)]
    for look in sorted((*record.looks, *record.voided_looks), key=lambda look: look.id):
        name = f"Look {look.number}{' (voided)' if look.voiding else ''}"
        steps.append((name, _detail(look, ", and the grid"), partial(work.look, look)))
        for late in look.supplements:
            step = partial(work.supplement, look, late)
            steps.append((f"{name}, supplementary", _detail(late), step))
    for review in sorted((*record.reviews, *record.voided_reviews), key=lambda one: one.id):
        name = f"Review {review.number}{' (voided)' if review.voiding else ''}"
        detail = "Every table and warning, from the original files."
        steps.append((name, detail, partial(work.review, review)))
    for annex in annexes.annexes_of(record).values():
        if annex.kind == "table":
            detail = "Its cells, from the original file."
            steps.append((f"Annex {annex.id}", detail, partial(work.annex, annex)))
    for row in tables.rows("mapping_check", cut_id=None):
        version = record.design_versions[row["design_id"] - 1]
        detail = "Whether it only renames, from the files of the analysis before it."
        step = partial(work.mapping_check, version, row["objection"], None)
        steps.append((f"Design version {version.version}", detail, step))
    findings = []
    for done, (name, detail, run) in enumerate(steps):
        share = nth_portion(progress, done, len(steps))
        share(0, f"Recomputing: {name}")
        findings.append(_finding(name, detail, run(share)))
    return findings


def _detail(analysis: Look | Supplement, further: str = "") -> str:
    rules = analysis.result.rules
    edition = f", by edition {rules} of the rules" if rules != RULES else ""
    return f"Every figure and warning{further}, from the original files{edition}."


def _finding(name: str, detail: str, remarks: _Remarks) -> Finding:
    problems, corrected, notes = [], [], []
    try:
        for remark in remarks:
            text = f"{name}: {printable(remark.text)}"
            if isinstance(remark, _Correction):
                corrected.append(text)
            elif remark.harmless:
                notes.append(text)
            else:
                problems.append(text)
    except (ValueError, LookupError) as error:
        problems.append(f"{name}: cannot be recomputed: {printable(str(error))}")
    return Finding(name, detail, tuple(problems), tuple(corrected), tuple(notes))


def _by_earlier_release(stamp: LogEntry | None) -> bool:
    return stamp is not None and stamp.versions.get("MGST") != __version__


class _Trial(NamedTuple):
    """The recomputed trial after some look, with the rows of its latest patient data.

    `today` is the same trial under today's rules throughout, while a look of earlier rules follows.
    """

    history: History
    rows: bytes | None = None
    today: History | None = None


class _Recomputation:
    """Each step yields the ways in which what is stored differs from what is recomputed."""

    def __init__(self, tables: TrialTables, record: TrialRecord) -> None:
        self._tables, self._record = tables, record
        self._test = record.design.test
        start = History(self._test, record.plan)
        # By the id of the latest look, and under None before the first.
        self._trials: dict[int | None, _Trial] = {None: _Trial(start, today=start)}

    def plan(self, progress: Progress) -> _Remarks:
        """Later steps take the stored plan, lest rounding decide whether a look is final."""
        stored, found = self._record.plan, plan_design(self._test, progress=progress)
        first = next(one for one in self._record.design_versions if one.plan == stored)
        if not self._same_nulls(stored, found):
            yield self._other_null(stored, found)
        nulls = {name: getattr(stored, name) for name in _NULL_FIELDS}
        found = replace(agreement.rounded_alike(self._test, stored, found), **nulls)
        earlier = _by_earlier_release(first.stamp)
        yield from agreement.differences(self._test, stored, found, earlier_release=earlier)

    def _same_nulls(self, stored: Plan, found: Plan) -> bool:
        unit = _SAME_NULL * standard_errors(planned_sigma(self._test, found))
        old, new = null_points(stored), null_points(found)
        return len(old) == len(new) and all(
            a.infinite == b.infinite and np.all(np.abs(np.subtract(a.theta, b.theta)) <= unit)
            for a, b in zip(old, new, strict=True)
        )

    def _other_null(self, stored: Plan, found: Plan) -> Difference:
        """Several points can be equally unfavourable. They then give the same boundary."""
        sigma = planned_sigma(self._test, found)
        old, new = (
            set_boundaries(self._test, plan, None, sigma, final=True)[0] for plan in (stored, found)
        )
        pair = (replace(look, warnings=()) for look in (old, new))
        equal = not any(agreement.differences(self._test, *pair))
        verdict = "Both give the same boundary." if equal else "They give different boundaries."
        text = f"θ0 is stored as {stored.null}, but recomputes as {found.null}. {verdict}"
        return Difference(text, harmless=equal)

    def mapping_check(
        self,
        version: DesignVersion,
        stored: str,
        cut: Cut | None,
        progress: Progress,
        rules: int = RULES,
    ) -> _Remarks:
        found = mapping_checks.judge(self._tables, self._record, version, cut, progress, rules)
        if found != stored:
            old, new = (text or "It only renames." for text in (stored, found))
            yield Difference(
                f"the check of design version {version.version} is stored as “{old}”, but "
                f"recomputes as “{'It cannot be judged yet.' if found is None else new}”"
            )

    def look(self, look: Look, progress: Progress) -> _Remarks:
        previous_id, final = analyses.look_settings(self._tables, look)
        before = self._trial(previous_id)
        cut = yield from self._cut(look, before, portion(progress, 0, 0.2))
        history = replace(before.history, deviations=deviations_at(self._record, look))
        found, inference, state = compute_look(
            history, cut, final, portion(progress, 0.2, 0.8), look.result.rules
        )
        after = _Trial(history.after(found, state, cut), cut.rows or before.rows)
        self._trials[look.id] = after
        yield from self._differences(look, found, cut, inference=inference)
        yield from self._grid(look, state)
        # The first edition had no tables.
        if look.tables or look.tables_omitted or (cut.summary and look.result.rules > 1):
            previous, share = self._previous_tables(look), portion(progress, 0.8, 0.8)
            described = meetings.look_tables(
                look.design, cut, look.cutoff, previous, share, look.result.rules
            )
            stored = as_plain(look.tables or look.tables_omitted)
            yield from agreement.table_differences(stored, as_plain(described))
        if before.today and look.result.rules < RULES:
            rest = portion(progress, 0.8, 1)
            cut, said = corrections.reread(look, cut, rest)
            yield from map(_Correction, said)
            try:
                today = corrections.advanced(before.today, cut, final, rest)
            except Cancelled:
                raise
            except InputError as error:
                yield _Correction(f"edition {RULES} of the rules would refuse this look: {error}")
                return
            self._trials[look.id] = after._replace(today=today)
            yield from map(
                _Correction, corrections.changed_figures(self._test, look, today.results[-1])
            )

    def review(self, review: Review, progress: Progress) -> _Remarks:
        files = mapping_checks.original_files(self._tables, review)
        previous = self._previous_tables(review)
        found = meetings.review_tables(review.design, files, review.cutoff, previous, progress)
        yield from agreement.table_differences(as_plain(review.tables), as_plain(found))

    def _previous_tables(self, meeting: Meeting) -> MeetingTables | None:
        """As they are stored, for they are checked in their own turn."""
        assert meeting.stamp is not None
        return meetings.previous_tables(self._record, meeting.cutoff, meeting.stamp.number)

    def annex(self, annex: Annex, _: Progress) -> _Remarks:
        if (file := annex.file) is None:
            raise InputError("its file is missing.")
        content = self._tables.read(Blob(file.sha256, file.size))
        found = annexes.table_rows(DataFile(file.name, content))
        yield from agreement.table_differences(as_plain(annex.rows), as_plain(found), "rows")

    def supplement(self, look: Look, late: Supplement, progress: Progress) -> _Remarks:
        trial, rules = self._trial(look.id), late.result.rules
        cut = yield from self._cut(late, trial, portion(progress, 0, 0.3))
        found = compute_supplement(trial.history, cut, portion(progress, 0.3, 0.7), rules)
        yield from self._differences(late, found, cut)
        if rules < RULES:
            rest = portion(progress, 0.7, 1)
            cut, said = corrections.reread(late, cut, rest)
            stopped = trial.today and trial.today.results[-1].decision != "continue"
            today = compute_supplement((stopped and trial.today) or trial.history, cut, rest)
            said += corrections.changed_figures(self._test, late, today)
            yield from map(_Correction, said)

    def _differences(
        self, analysis: Look | Supplement, found: LookResult | Supplementary, cut: Cut, **parts: Any
    ) -> _Remarks:
        earlier = _by_earlier_release(analysis.stamp)
        compare = partial(agreement.differences, self._test, earlier_release=earlier)
        yield from compare(analysis.result, found)
        for name, part in {"summary": cut.summary, **parts}.items():
            yield from compare(getattr(analysis, name), part, beside=found, name=name)

    def _grid(self, look: Look, found: MonitorState) -> _Remarks:
        stored, looks = analyses.state_after(self._tables, look), self._stored_results(look)
        differences = list(grids.grid_differences(self._test, self._record.plan, looks, stored))
        for text in differences or grids.tail_differences(self._test, look.result, stored, found):
            yield Difference(f"the stored grid is wrong: {text}")

    def _stored_results(self, look: Look) -> Sequence[LookResult]:
        previous_id, _ = analyses.look_settings(self._tables, look)
        every = (*self._record.looks, *self._record.voided_looks)
        earlier = (self._stored_results(one) for one in every if one.id == previous_id)
        return (*next(earlier, ()), look.result)

    def _trial(self, look_id: int | None) -> _Trial:
        if look_id not in self._trials:
            raise InputError("the look that it follows could not be recomputed.")
        return self._trials[look_id]

    def _cut(
        self, analysis: Look | Supplement, before: _Trial, progress: Progress
    ) -> Generator[Difference | _Correction, None, Cut]:
        """Yields the differences in the analysis's data cut, and returns the recomputed cut."""
        design, rules = analysis.design, analysis.result.rules
        if design.test != self._test:
            raise InputError("the test was changed after it.")
        if not 1 <= rules <= RULES:
            raise InputError(f"it follows edition {rules} of the rules, which this MGST lacks.")
        files = mapping_checks.original_files(self._tables, analysis)
        if analyses.analysed_rows(self._tables, analysis) is None:
            return cut_of_estimates(design, files[0])
        cut = analyse_cut(design, files, previous_rows=before.rows, rules=rules, progress=progress)
        if not (cut.rows and same_rows(analyses.stored_rows(self._tables, analysis), cut.rows)):
            yield Difference("the rows stored as analysed are not those of the original files.")
        for row in self._tables.rows("mapping_check", cut_id=analysis.cut_id):
            version = self._record.design_versions[row["design_id"] - 1]
            yield from self.mapping_check(version, row["objection"], cut, progress, rules)
        return cut
