"""A run of simulated trials, in batches that can go to separate processes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.progress import Progress, silent
from engine.simulation.batch import Batch, Verdict
from engine.simulation.screen import Margins
from engine.simulation.single_endpoints import findings
from engine.simulation.trial import Scenario, SimulatedTrial

_TRIED = (12, 200)  # the fewest and most trials whose exact boundaries set the brackets
_FEWEST_BATCHES, _BATCH_VALUES = 16, 2_000_000


class Trials(NamedTuple):
    """How each trial went, with a row for each. `stop` counts planned looks from 0.

    `rejects` is the global test's result if harm is ignored, and `theta` is NaN if the last look
    could not be analysed. `harmed` to `covered` are as in `Findings`. In calendar time, `course`
    has for every planned look its time, the patients enrolled and each endpoint's events.
    `exact` says that the trial needed an exact boundary.
    """

    stop: Array
    rejects: Array
    theta: Array
    harmed: Array
    shown: Array
    settled: Array
    covered: Array
    grew: Array
    skipped: Array
    short: Array
    course: Array
    exact: Array
    numerical_error: Array

    @classmethod
    def joined(cls, parts: Sequence["Trials"]) -> "Trials":
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))


@dataclass(frozen=True)
class Run:
    """With no `margins`, everything goes through the live code.

    `numerical_error` is that of the boundaries by which the margins were set.
    """

    scenario: Scenario
    trials: int
    margins: Margins | None = None
    numerical_error: float = 0.0

    @classmethod
    def quick(cls, scenario: Scenario, trials: int, progress: Progress = silent) -> "Run":
        """With shortcuts, unless the trials are too few to repay them.

        The paper's own methods get none, since their errors are what a simulation would show.
        """
        if trials <= 2 * _TRIED[0] or scenario.design.method != "exact":
            return cls(scenario, trials)
        cheap = 5 if scenario.design.formula.is_linear else 1
        count = min(max(cheap * _TRIED[0], trials // 100), trials // 2, _TRIED[1])
        size, misses, error = _largest_batch(scenario), [], 0.0
        for start in range(0, count, size):
            indices = range(count)[start : start + size]
            tried = Batch(scenario, indices, True, lambda *_: progress(0, "Preparing the trials"))
            misses.append(tried.misses())
            error = max(error, tried.numerical_error)
        return cls(scenario, trials, Margins.of(np.concatenate(misses, axis=2)), error)

    @property
    def batches(self) -> range:
        return range(math.ceil(self.trials / self._size))

    @property
    def _size(self) -> int:
        largest = _largest_batch(self.scenario) if self.margins else 1
        return max(min(self.trials // _FEWEST_BATCHES, largest), 1)

    def __call__(self, number: int, progress: Progress = silent) -> Trials:
        """The batch of that number."""
        scenario, design, quick = self.scenario, self.scenario.design, self.margins is not None
        indices = range(self.trials)[number * self._size : (number + 1) * self._size]
        batch, rows = Batch(scenario, indices, quick, progress), np.arange(len(indices))
        batch.decide(self.margins)
        nothing = np.zeros((len(rows), 0), dtype=bool)
        stop, found = batch.stop, [nothing] * 4
        if design.harm or design.claims or scenario.coverage:
            each = []
            for row in rows.tolist():
                progress(0, "")
                each.append(findings(batch, row, quick))
            stop, *found = map(np.array, zip(*each, strict=True))
        harmed, shown, settled, covered = (part.astype(bool) for part in found)
        looks = np.arange(batch.verdicts.shape[1])
        skipped = (batch.verdicts == Verdict.NONE) & (looks < stop[:, None])
        course, short = nothing, np.zeros(len(rows), dtype=bool)
        if design.calendar:
            trials = [batch.trial(row) for row in rows.tolist()]
            course = np.array([_course(trial) for trial in trials])
            skipped &= course[..., 0] < course[:, -1:, 0]  # the others were never held
            short = np.array([trial.dates.short for trial in trials])
        return Trials(
            stop=stop,
            rejects=(batch.verdicts == Verdict.EFFICACY).any(axis=1),
            theta=batch.theta[rows, stop],
            harmed=harmed,
            shown=shown,
            settled=settled,
            covered=covered,
            grew=np.any(batch.grew & (looks <= stop[:, None]), axis=1),
            skipped=skipped.any(axis=1),
            short=short,
            course=course,
            exact=np.any(batch.exact, axis=1),
            numerical_error=np.array([max(batch.numerical_error, self.numerical_error)]),
        )


def _largest_batch(scenario: Scenario) -> int:
    """A trial keeps its values at every look, and a grid in three dimensions is large."""
    values = len(scenario.schedule.treated) * len(scenario.cohort.models) * len(scenario.plan.looks)
    most = 500 if scenario.design.formula.dimension <= 2 else 20
    return max(min(_BATCH_VALUES // values, most), 1)


def _course(trial: SimulatedTrial) -> Array:
    times, enrolled, _ = trial.dates
    timed = [one for one in trial.patients.followed if one.outcome.events is not None]
    return np.column_stack(
        [times, enrolled, *((one.events <= times[:, None]).sum(1) for one in timed)]
    )
