"""Monte Carlo (Burdon and Jaki, section 3.3), with each probability a share of all paths."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.errors import InputError
from engine.formula import Formula
from engine.formula.tree import comparable
from engine.numerics.base import ERROR_MULTIPLE, Bound, Probability, Stage
from engine.numerics.link import backward_link

MAX_DRAWS = 3 * 10**7  # replicates times endpoints, which keeps a design's paths under 1 GB
_CHUNK = 2**16


@dataclass(frozen=True)
class _Step:
    """How a path reaches a look: the limits it had to stay within, and its move since."""

    futility: float
    efficacy: float
    mean: Array
    covariance: Array
    link: Array


class _Paths(NamedTuple):
    """Standardised estimates, and the statistic: NaN for a path that has stopped."""

    points: Array
    statistics: Array


@dataclass(frozen=True)
class MonteCarloRecursion:
    formula: Formula
    replicates: int
    seed: int

    @property
    def route(self) -> str:
        return f"Monte Carlo, {self.replicates:,} paths, seed {self.seed}"

    @property
    def warnings(self) -> tuple[str, ...]:
        return (
            f"The boundaries are quantiles of {self.replicates:,} simulated paths: they change "
            "with the seed, and the error rates hold only to within their standard error. "
            f"A look whose share of α or β is below 1 in {self.replicates:,} cannot stop.",
        )

    def start(self, stage: Stage) -> "SimulatedPaths":
        p = len(stage.mean)
        if self.replicates * p > MAX_DRAWS:
            raise InputError(
                f"must be at most {MAX_DRAWS // p:,} with {p} endpoints, not {self.replicates:,}: "
                "more paths would not fit in memory",
                "monitoring.replicates",
            )
        step = _Step(-math.inf, math.inf, stage.mean, stage.covariance, np.zeros((p, p)))
        return SimulatedPaths(self, (step,))

    def restore(self, arrays: Mapping[str, Array]) -> "SimulatedPaths":
        """The paths are not stored: the seed and the stored limits give them again."""
        columns = (arrays[field.name] for field in fields(_Step))
        return SimulatedPaths(self, tuple(_Step(*row) for row in zip(*columns, strict=True)))

    def move(self, paths: _Paths, look: int, step: _Step) -> None:
        """Takes the paths to this look, in place. Their draws never depend on which stopped."""
        p = len(step.mean)
        # RandomState's normal draws, unlike Generator's, are frozen across NumPy versions.
        random = np.random.RandomState(np.random.PCG64([self.seed, look]))
        spread = np.linalg.cholesky(np.eye(p) - step.link.T @ step.link)
        factor = np.linalg.cholesky(step.covariance)
        for start in range(0, self.replicates, _CHUNK):
            points, statistics = (array[start : start + _CHUNK] for array in paths)
            going = (step.futility <= statistics) & (statistics < step.efficacy)
            noise = random.standard_normal(points.shape)[going]
            points[going] = moved = points[going] @ step.link + noise @ spread.T
            statistics[:] = np.nan
            statistics[going] = comparable(self.formula(step.mean + moved @ factor.T))


class SimulatedPaths:
    """Only the latest look keeps its paths in memory; an earlier one would draw them again."""

    def __init__(
        self, recursion: MonteCarloRecursion, steps: tuple[_Step, ...], paths: _Paths | None = None
    ) -> None:
        self.recursion, self.steps, self._kept = recursion, steps, paths

    @property
    def _paths(self) -> _Paths:
        if self._kept is None:
            count, p = self.recursion.replicates, len(self.steps[0].mean)
            paths = _Paths(np.zeros((count, p), dtype=np.float32), np.zeros(count))
            for look, step in enumerate(self.steps, start=1):
                self.recursion.move(paths, look, step)
            self._kept = paths
        return self._kept

    def tail(self, bound: float, upper: bool) -> Probability:
        if bound == (math.inf if upper else -math.inf):
            return Probability(0.0)
        statistics = self._paths.statistics
        total = len(statistics)
        share = float(
            np.count_nonzero(statistics >= bound if upper else statistics < bound) / total
        )
        # Adding a path keeps the errors honest when none crosses.
        standard_error = math.sqrt((share * (1 - share) + 1 / total) / total)
        slack = ERROR_MULTIPLE / (2 * total)  # as in a score interval
        error = ERROR_MULTIPLE * (slack + math.hypot(standard_error, slack))
        return Probability(share, error, standard_error)

    def solve(self, share: float, upper: bool) -> Bound:
        statistics = self._paths.statistics
        left = statistics[~np.isnan(statistics)]
        wanted = math.floor(share * len(statistics) * (1 + 1e-12))
        below = len(left) - wanted if upper else wanted
        if not 0 < below < len(left):
            takes_all = wanted >= max(len(left), 1)
            bound = -math.inf if takes_all == upper else math.inf
        else:
            left.partition(below)
            bound = float(left[below])
            if upper and left[:below].max() == bound:  # tied paths stay where they spend nothing
                bound = math.nextafter(bound, math.inf)
        return Bound(bound, self.tail(bound, upper))

    def advance(self, futility: float, efficacy: float, stage: Stage) -> "SimulatedPaths":
        link = backward_link(Stage(self.steps[-1].mean, self.steps[-1].covariance), stage)
        steps = (*self.steps, _Step(futility, efficacy, stage.mean, stage.covariance, link))
        paths, self._kept = _Paths(*map(np.copy, self._paths)), None
        self.recursion.move(paths, len(steps), steps[-1])
        return SimulatedPaths(self.recursion, steps, paths)

    def arrays(self) -> dict[str, Array]:
        return {
            field.name: np.array([getattr(step, field.name) for step in self.steps], dtype=float)
            for field in fields(_Step)
        }
