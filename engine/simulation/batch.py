"""The global test of several simulated trials, taken together look by look."""

import math
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from engine import limits
from engine.arrays import Array
from engine.boundaries.results import decide
from engine.progress import Progress, silent
from engine.simulation.marginals import errors_of, statistic_of
from engine.simulation.plain import PlainTrials, is_plain
from engine.simulation.screen import Estimates, Guess, Margins, Screen
from engine.simulation.trial import Scenario, SimulatedTrial


class Verdict(IntEnum):
    NONE = 0  # the look was not reached, or not analysed
    CONTINUE = 1
    FUTILITY = 2
    EFFICACY = 3


DECISIONS = {
    Verdict.CONTINUE: "continue",
    Verdict.FUTILITY: "stop-futility",
    Verdict.EFFICACY: "stop-efficacy",
}
_VERDICTS = {decision: verdict for verdict, decision in DECISIONS.items()}


class _Step(NamedTuple):
    """The trials `rows` that are tested at a planned look."""

    look: int
    rows: Array
    statistic: Array
    guess: Guess


class Batch:
    """Arrays have a row for each trial of `indices`, and a column for each planned look.

    Without `shortcuts`, every estimate and every boundary comes from the live code.
    """

    def __init__(
        self,
        scenario: Scenario,
        indices: Sequence[int],
        shortcuts: bool,
        progress: Progress = silent,
    ) -> None:
        self.scenario, self._indices, self._progress = scenario, indices, progress
        shape, size = (len(indices), len(scenario.plan.looks)), len(scenario.design.endpoints)
        self.verdicts = np.full(shape, Verdict.NONE)
        self.tested, self.final, self.grew, self.exact = np.zeros((4, *shape), dtype=bool)
        self.theta = np.full((*shape, size), math.nan)
        self.stop = np.full(len(indices), shape[1] - 1)
        self.numerical_error = 0.0
        self._going = np.ones(len(indices), dtype=bool)
        self._trials: dict[int, SimulatedTrial] = {}
        self._plain = PlainTrials(scenario, indices) if shortcuts and is_plain(scenario) else None
        self._screen = Screen(scenario.design, scenario.plan, len(indices)) if shortcuts else None

    def trial(self, row: int) -> SimulatedTrial:
        if row not in self._trials:
            self._trials[row] = SimulatedTrial(self.scenario, self._indices[row])
        return self._trials[row]

    def decide(self, margins: Margins | None) -> None:
        """Take each trial to the end of its global test."""
        for look, rows, statistic, guess in self._steps():
            final, verdicts = self.final[rows, look], np.full(len(rows), Verdict.NONE)
            if margins:
                low, high = margins.brackets(look, guess)
                below = statistic < low[1]
                # Where the boundaries meet, a correction for small samples moves them both.
                apart = high[0] < low[1] - np.maximum(guess.correction, 0)
                verdicts[below & (statistic > high[0]) & apart] = Verdict.CONTINUE
                verdicts[below & (final | (statistic < low[0]))] = Verdict.FUTILITY
                verdicts[statistic > high[1]] = Verdict.EFFICACY
            for k in np.flatnonzero(verdicts == Verdict.NONE):
                futility, efficacy = self._exact(rows[k], look)
                verdicts[k] = _VERDICTS[decide(statistic[k], futility, efficacy, final[k])]
            self.verdicts[rows, look] = verdicts
            futile = self.scenario.obey_futility & (verdicts == Verdict.FUTILITY)
            ended = rows[final | futile | (verdicts == Verdict.EFFICACY)]
            self.stop[ended], self._going[ended] = look, False

    def misses(self) -> Array:
        """Of the approximate boundaries, as `Margins.of` takes them. No trial stops early."""
        misses = np.full((self.final.shape[1], 2, len(self._indices)), math.nan)
        for look, rows, _, guess in self._steps():
            exact = np.array([self._exact(row, look) for row in rows], dtype=float).reshape(-1, 2).T
            exact[0, exact[0] == exact[1]] = math.nan  # it was capped, and so says nothing
            misses[look][:, rows] = guess.misses(exact)
            self._going[rows[self.final[rows, look]]] = False
        return misses

    def _exact(self, row: int, look: int) -> tuple[float | None, float | None]:
        bounds = self.trial(row).boundaries(look, self._progress)
        assert bounds is not None and bounds.tested and bounds.final == self.final[row, look]
        self.exact[row, look] = True
        self.numerical_error = max(self.numerical_error, bounds.numerical_error)
        return bounds.futility, bounds.efficacy

    def _steps(self) -> Iterator[_Step]:
        """Which trials are tested at each look, and which finally, as in `set_boundaries`."""
        design, plan = self.scenario.design, self.scenario.plan
        trials, size = len(self._indices), len(design.endpoints)
        reached, previous = np.zeros((2, trials)), np.zeros((trials, size, size))
        gain = (1 + limits.MIN_INFORMATION_GAIN) * (1 - 1e-12)
        for look in range(len(plan.looks)):
            rows, found, statistic = self._estimates(look, np.flatnonzero(self._going))
            self.theta[rows, look], self.verdicts[rows, look] = found.theta, Verdict.CONTINUE
            logs = -0.5 * np.linalg.slogdet(found.sigma)[1] - math.log(plan.information_max)
            informed = np.exp(logs * 2 / size)
            time = np.where(np.isnan(found.time), informed, found.time)
            final = (time >= 1 - 1e-9) | (look == len(plan.looks) - 1)
            now = np.array([time, informed])
            risen = (time >= reached[0, rows] * gain) & (informed >= reached[1, rows] * gain)
            tested = risen | final
            rows, found, risen = rows[tested], found._replace(time=time).only(tested), risen[tested]
            if not len(rows):
                continue
            self.tested[rows, look], self.final[rows, look] = True, final[tested]
            growth, cross = _link(previous[rows], found.sigma)
            self.grew[rows, look] = growth > 1
            reached[:, rows], previous[rows] = now[:, tested], found.sigma
            unknown = np.full((2, len(rows)), math.nan)
            guess = Guess(unknown, unknown, unknown[0], unknown[0])
            if self._screen:
                if design.across_looks == "estimated":
                    growth, cross = 0 * growth, self._estimated_cross(look, rows, found.sigma)
                numbers = (self.verdicts[rows] != Verdict.NONE).sum(axis=1)
                found = found._replace(cross=cross)
                guess = self._screen.test(rows, found, numbers, final[tested], growth)
                guess.values[:, ~risen] = math.nan
            yield _Step(look, rows, statistic[tested], guess)

    def _estimates(self, look: int, rows: Array) -> tuple[Array, Estimates, Array]:
        """Those of `rows` whose data can be analysed, with their estimates and statistics."""
        self._progress(0, "")
        formula, size = self.scenario.design.formula, self.theta.shape[2]
        if self._plain and len(rows):
            found, known = self._plain.estimates(look, rows)
            with np.errstate(all="ignore"):
                statistic = statistic_of(formula, found.theta.T, errors_of(found.sigma).T).copy()
            known &= np.isfinite(statistic)
        else:
            shapes = ((size,), (size, size), (), (size,), ())
            found = Estimates(*(np.zeros((len(rows), *shape)) for shape in shapes))
            statistic, known = np.zeros(len(rows)), np.zeros(len(rows), dtype=bool)
        for k in np.flatnonzero(~known):
            self._progress(0, "")
            if analysis := self.trial(rows[k]).analysis(look):
                own, known[k], statistic[k] = analysis.estimate, True, analysis.statistic
                found.theta[k], found.sigma[k], found.time[k] = own.theta, own.sigma, analysis.time
                found.freedom[k] = own.degrees_of_freedom or math.inf
                found.skewness[k] = own.skewness or 0.0
        return rows[known], found.only(known), statistic[known]

    def _estimated_cross(self, look: int, rows: Array, sigma: Array) -> Array:
        cross = np.zeros(sigma.shape)
        for k, (row, errors) in enumerate(zip(rows, errors_of(sigma), strict=True)):
            for earlier in np.flatnonzero(self.tested[row, :look])[-1:]:
                before, now = self.trial(row).analysis(earlier), self.trial(row).analysis(look)
                assert before and now
                shared = before.influence @ now.influence[:, : before.influence.shape[1]].T
                cross[k] = shared * np.outer(np.sqrt(np.diag(before.estimate.sigma)), errors)
        return cross


def _link(previous: Array, sigma: Array) -> tuple[Array, Array]:
    """`largest_growth`, and `cross_covariance` with no new information, for each trial.

    `previous` is 0 for a trial's first test, which then has no growth.
    """
    later = previous[:, 0, 0] > 0
    factor = np.linalg.cholesky(np.where(later[:, None, None], previous, sigma))
    inverse = np.linalg.inv(factor)
    growth, turn = np.linalg.eigh(inverse @ sigma @ inverse.mT)
    directions = factor @ turn
    return growth[:, -1] * later, (directions * np.minimum(growth, 1)[:, None]) @ directions.mT
