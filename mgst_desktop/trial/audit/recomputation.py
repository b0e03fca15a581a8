"""Computing a trial again from nothing but its design and its original files."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from db.rows import Row
from engine.boundaries.results import LookResult, Plan
from engine.errors import InputError
from engine.inference.results import Supplementary
from engine.inference.supplementary import analyse_supplementary
from engine.monitoring.look import MonitorState, analyse_look
from engine.planning.plan import plan_design
from engine.progress import Progress, nth_portion, portion
from mgst_desktop.data.rows import same_rows
from mgst_desktop.record.contents import Contents
from mgst_desktop.record.rules import MARKS
from mgst_desktop.record.stored import from_json
from mgst_desktop.record.text import printable
from mgst_desktop.record.views import Finding, TrialRecord
from mgst_desktop.trial.audit import agreement
from mgst_desktop.trial.cuts import Cut, cut_of_estimates, cut_of_patients

_FINAL = {mark: final for final, mark in MARKS.items()}


@dataclass(frozen=True)
class _History:
    """The recomputed trial up to and including some look."""

    results: tuple[LookResult, ...] = ()
    state: MonitorState | None = None


def recompute(contents: Contents, record: TrialRecord, progress: Progress) -> list[Finding]:
    """One finding for the plan, and one for each look and supplementary analysis, voided or not."""
    if not record.locked:
        return []
    work = _Recomputation(contents, record)
    steps = [("Plan", "The sample size and planned boundaries, from the design.", work.plan)]
    for row in contents.rows("look"):
        voided = " (voided)" if contents.rows("voiding", look_id=row["id"]) else ""
        name = f"Look {from_json(row['result'], LookResult).look}{voided}"
        detail = "The estimates, boundaries and decision, from the original files."
        steps.append((name, detail, partial(work.look, row)))
        for late in contents.rows("supplement", look_id=row["id"]):
            detail = "The estimates and p-value, from the original files."
            steps.append((f"{name}, supplementary", detail, partial(work.supplement, late)))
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
    def __init__(self, contents: Contents, record: TrialRecord) -> None:
        self._contents, self._record = contents, record
        self._test = record.design.test
        self._plan: Plan = record.plan
        self._histories: dict[int | None, _History] = {None: _History()}

    def plan(self, progress: Progress) -> Iterator[str]:
        stored, found = self._record.plan, plan_design(self._test, progress=progress)
        # The stored maximum information stays, lest rounding decide whether a look is final.
        self._plan = replace(found, information_max=stored.information_max, n_max=stored.n_max)
        yield from agreement.plan_differences(self._test, stored, found)

    def look(self, row: Row, progress: Progress) -> Iterator[str]:
        stored, before = from_json(row["result"], LookResult), self._history(row["previous_id"])
        cut = self._cut(row["cut_id"], portion(progress, 0, 0.5))
        yield from self._cut_differences(row["cut_id"], cut, stored)
        found, state = analyse_look(
            self._test,
            self._plan,
            before.state,
            cut.estimate,
            final=_FINAL[row["marked"]],
            progress=portion(progress, 0.5, 1),
        )
        self._histories[row["id"]] = _History((*before.results, found), state)
        yield from agreement.look_differences(self._test, stored, found)

    def supplement(self, row: Row, progress: Progress) -> Iterator[str]:
        stored, results = (
            from_json(row["result"], Supplementary),
            self._history(row["look_id"]).results,
        )
        cut = self._cut(row["cut_id"], portion(progress, 0, 0.5))
        yield from self._cut_differences(row["cut_id"], cut, stored)
        found = analyse_supplementary(
            self._test, self._plan, results, cut.estimate, progress=portion(progress, 0.5, 1)
        )
        yield from agreement.analysis_differences(self._test, stored, found)

    def _history(self, look_id: int | None) -> _History:
        if look_id not in self._histories:
            raise InputError("the look that it follows could not be recomputed.")
        return self._histories[look_id]

    def _cut(self, cut_id: int, progress: Progress) -> Cut:
        row, files = self._contents.row("data_cut", cut_id), self._contents.files(cut_id)
        design = self._record.design_versions[row["design_id"] - 1].design
        if design.test != self._test:
            raise InputError("the test was changed after it.")
        if row["analysed_rows"] is None:
            return cut_of_estimates(design, files[0])
        return cut_of_patients(design, files, None, progress)

    def _cut_differences(
        self, cut_id: int, cut: Cut, stored: LookResult | Supplementary
    ) -> Iterator[str]:
        if cut.analysed_rows is not None:
            kept = self._contents.read(self._contents.row("data_cut", cut_id)["analysed_rows"])
            if not same_rows(kept, cut.analysed_rows):
                yield "the rows stored as analysed are not those of the original files."
        yield from agreement.estimate_differences(stored, cut.estimate)
