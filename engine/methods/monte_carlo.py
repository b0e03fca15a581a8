"""The paper's Monte Carlo method, with each probability a share of all simulated paths."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Array
from engine.errors import InputError
from engine.formula import Formula
from engine.subdensity.base import Bound, Probability, Stage
from engine.subdensity.link import backward_link

MAX_DRAWS = 4 * 10**7  # replicates times endpoints, which keeps two sets of paths under 1 GB
_CHUNK = 2**16
_STANDARD_ERRORS = 4


@dataclass(frozen=True)
class _Step:
    """How a path reaches a look: the limits it had to stay within, and its move since."""

    futility: float
    efficacy: float
    mean: Array
    covariance: Array
    link: Array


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
        return self.follow(None, step)

    def restore(self, arrays: Mapping[str, Array]) -> "SimulatedPaths":
        """The paths are not stored: the seed and the stored limits give them again."""
        keys = ("futility", "efficacy", "mean", "covariance", "link")
        first, *later = (_Step(*row) for row in zip(*(arrays[key] for key in keys), strict=True))
        paths = self.follow(None, first)
        for step in later:
            paths = self.follow(paths, step)
        return paths

    def follow(self, before: "SimulatedPaths | None", step: _Step) -> "SimulatedPaths":
        """Move the paths that go on. A path's draws never depend on which others stopped."""
        p = len(step.mean)
        steps = (*(before.steps if before else ()), step)
        # RandomState's normal draws, unlike Generator's, are frozen across NumPy versions.
        random = np.random.RandomState(np.random.PCG64([self.seed, len(steps)]))
        spread = np.linalg.cholesky(np.eye(p) - step.link.T @ step.link)
        factor = np.linalg.cholesky(step.covariance)
        points = np.zeros((self.replicates, p), dtype=np.float32)
        statistics = np.full(self.replicates, np.nan)
        for start in range(0, self.replicates, _CHUNK):
            rows = np.arange(start, min(start + _CHUNK, self.replicates))
            moved = random.standard_normal((len(rows), p))
            if before is not None:
                earlier = before.statistics[rows]
                going = (step.futility <= earlier) & (earlier < step.efficacy)
                rows = rows[going]
                moved = before.points[rows] @ step.link + moved[going] @ spread.T
            points[rows] = moved
            statistics[rows] = self.formula(step.mean + moved @ factor.T)
        return SimulatedPaths(self, steps, points, statistics)


@dataclass(frozen=True, eq=False)
class SimulatedPaths:
    """`points` are standardised estimates. `statistics` is NaN for a path that has stopped."""

    recursion: MonteCarloRecursion
    steps: tuple[_Step, ...]
    points: Array
    statistics: Array

    @cached_property
    def _left(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.statistics)))

    def tail(self, bound: float, upper: bool) -> Probability:
        total = len(self.statistics)
        count = np.count_nonzero(self.statistics >= bound if upper else self.statistics < bound)
        if bound == (math.inf if upper else -math.inf):
            return Probability(0.0)
        share = float(count / total)
        standard_error = math.sqrt(share * (1 - share) / total)
        # The half-width of a score interval, which stays honest when few paths or none cross.
        slack = _STANDARD_ERRORS / (2 * total)
        error = _STANDARD_ERRORS * (slack + math.sqrt(standard_error**2 + slack**2))
        return Probability(share, error, standard_error)

    def solve(self, share: float, upper: bool) -> Bound:
        wanted = math.floor(share * len(self.statistics) * (1 + 1e-12))
        below = self._left - wanted if upper else wanted
        if below <= 0:
            bound = -math.inf
        elif below >= self._left:
            bound = math.inf
        else:
            low, high = np.partition(self.statistics, (below - 1, below))[below - 1 : below + 1]
            # Paths tied across the cut all stay on the side that spends nothing.
            bound = math.nextafter(high, math.inf) if upper and low == high else float(high)
        return Bound(bound, self.tail(bound, upper))

    def advance(self, futility: float, efficacy: float, stage: Stage) -> "SimulatedPaths":
        link = backward_link(Stage(self.steps[-1].mean, self.steps[-1].covariance), stage)
        return self.recursion.follow(
            self, _Step(futility, efficacy, stage.mean, stage.covariance, link)
        )

    def arrays(self) -> dict[str, Array]:
        return {
            key: np.array([getattr(step, key) for step in self.steps], dtype=float)
            for key in vars(self.steps[0])
        }
