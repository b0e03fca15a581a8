"""Computing a trial again from nothing but its design and its original files."""

from collections.abc import Generator, Iterator
from dataclasses import replace
from functools import partial

from db.rows import Blob
from engine.errors import InputError
from engine.planning.plan import plan_design
from engine.progress import Progress, nth_portion, portion
from mgst_desktop.data.cut import Cut, analyse_cut, cut_of_estimates
from mgst_desktop.data.patients.rows import same_rows
from mgst_desktop.files.source import DataFile
from mgst_desktop.record import analyses
from mgst_desktop.record.tables import TrialTables
from mgst_desktop.record.text import printable
from mgst_desktop.record.views import Analysis, Finding, Look, Supplement, TrialRecord
from mgst_desktop.trial.audit import agreement
from mgst_desktop.trial.looks import History, compute_look, compute_supplement


def recompute(tables: TrialTables, record: TrialRecord, progress: Progress) -> list[Finding]:
    """One finding for the plan, and one for each look and supplementary analysis, voided or not."""
    if not record.locked:
        return []
    work = _Recomputation(tables, record)
    steps = [("Plan", "The sample size and planned boundaries, from the design.", work.plan)]
    for look in sorted((*record.looks, *record.voided_looks), key=lambda look: look.id):
        name = f"Look {look.number}{' (voided)' if look.voiding else ''}"
        detail = "The estimates, boundaries and decision, from the original files."
        steps.append((name, detail, partial(work.look, look)))
        for late in look.supplements:
            detail = "The estimates and p-value, from the original files."
            steps.append((f"{name}, supplementary", detail, partial(work.supplement, look, late)))
    findings = []
    for done, (name, detail, step) in enumerate(steps):
        share = nth_portion(progress, done, len(steps))
        share(0, f"Recomputing: {name}")
        try:
            problems = list(step(share))
        except (ValueError, LookupError) as error:
            problems = [f"cannot be recomputed: {printable(str(error))}"]
        findings.append(Finding(name, detail, tuple(f"{name}: {text}" for text in problems)))
    return findings


class _Recomputation:
    """Each step yields the ways in which what is stored differs from what is recomputed."""

    def __init__(self, tables: TrialTables, record: TrialRecord) -> None:
        self._tables, self._record = tables, record
        self._test = record.design.test
        # The recomputed trial after each look, by the look's id, and under None before the first.
        self._histories: dict[int | None, History] = {None: History(self._test, record.plan)}

    def plan(self, progress: Progress) -> Iterator[str]:
        stored, found = self._record.plan, plan_design(self._test, progress=progress)
        # The stored maximum information stays, lest rounding decide whether a look is final.
        plan = replace(found, information_max=stored.information_max, n_max=stored.n_max)
        self._histories[None] = History(self._test, plan)
        yield from agreement.plan_differences(self._test, stored, found)

    def look(self, look: Look, progress: Progress) -> Iterator[str]:
        previous_id, final = analyses.look_settings(self._tables, look)
        before = self._history(previous_id)
        cut = yield from self._cut(look, portion(progress, 0, 0.3))
        rules = look.result.rules
        found, _, state = compute_look(before, cut, final, portion(progress, 0.3, 1), rules)
        results, influences = (*before.results, found), (*before.influences, cut.influence)
        self._histories[look.id] = replace(
            before, results=results, state=state, influences=influences
        )
        yield from agreement.look_differences(self._test, look.result, found)

    def supplement(self, look: Look, late: Supplement, progress: Progress) -> Iterator[str]:
        history = self._history(look.id)
        cut = yield from self._cut(late, portion(progress, 0, 0.5))
        found = compute_supplement(history, cut, portion(progress, 0.5, 1), late.result.rules)
        yield from agreement.analysis_differences(self._test, late.result, found)

    def _history(self, look_id: int | None) -> History:
        if look_id not in self._histories:
            raise InputError("the look that it follows could not be recomputed.")
        return self._histories[look_id]

    def _cut(self, analysis: Analysis, progress: Progress) -> Generator[str, None, Cut]:
        """Yields the differences in the analysis's data cut, and returns the recomputed cut."""
        if analysis.design.test != self._test:
            raise InputError("the test was changed after it.")
        read = self._tables.read
        files = [DataFile(file.name, read(Blob(file.sha256, file.size))) for file in analysis.files]
        stored_rows = analyses.analysed_rows(self._tables, analysis)
        if stored_rows is None:
            cut = cut_of_estimates(analysis.design, files[0])
        else:
            cut = analyse_cut(
                analysis.design, files, rules=analysis.result.rules, progress=progress
            )
            if cut.rows is None or not same_rows(read(stored_rows), cut.rows):
                yield "the rows stored as analysed are not those of the original files."
        yield from agreement.estimate_differences(analysis.result, cut.estimate)
        return cut
