"""The recursion by randomised quasi-Monte Carlo, for statistics too large for a grid.

The current estimate is drawn from a normal mixture fitted to the tail in question, and only the
draws in that tail are followed back through the earlier looks. Tiny shares of α therefore keep
their relative accuracy, and the state is just the chain of covariances and boundaries.
"""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Set
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from engine.arrays import Array
from engine.formula.tree import Node, comparable
from engine.numerics.base import ERROR_MULTIPLE, Bound, Precision, Probability, Stage
from engine.numerics.link import History

_COMPONENTS = 12
# An unshifted component caps every weight, whatever part of the tail the fit missed.
_UNSHIFTED = 0.08
_PILOT = 2**13
_ELITE = 0.15
_FEWEST_BATCHES = 16
_QUASI_RANDOM_STEPS = 2
_THREADS = 2


@dataclass(frozen=True)
class Mixture:
    """An importance density: a mixture of standard normals about the columns of `centres`."""

    centres: Array
    shares: Array

    @classmethod
    def standard(cls, size: int) -> "Mixture":
        return cls(np.zeros((size, 1)), np.ones(1))

    @classmethod
    def fit(cls, points: Array, weights: Array, rng: np.random.Generator) -> "Mixture":
        """A few EM steps from random points, so that a tail in several parts keeps them all."""
        weights = np.maximum(weights / max(weights.max(), 1e-300), 1e-12)
        weights /= weights.sum()
        start = points[:, rng.choice(len(weights), _COMPONENTS, p=weights)]
        mixture = cls(start, np.full(_COMPONENTS, 1 / _COMPONENTS))
        for _ in range(12):
            logs = mixture._log_ratios(points)
            belonging = np.exp(logs - logs.max(axis=0)) + 1e-12
            belonging *= weights / belonging.sum(axis=0)
            shares = belonging.sum(axis=1)
            mixture = cls(points @ belonging.T / shares, shares)
        shares = (mixture.shares + 0.2 / _COMPONENTS) * ((1 - _UNSHIFTED) / 1.2)
        centres = np.column_stack([mixture.centres, np.zeros(len(points))])
        return cls(centres, np.append(shares, _UNSHIFTED))

    def shift(self, normal: Array, uniform: Array) -> Array:
        """Draws from the mixture, given standard normal ones and a uniform for each."""
        component = np.zeros(len(uniform), dtype=np.int8)
        for edge in np.cumsum(self.shares)[:-1]:
            component += uniform > edge
        return normal + self.centres.take(component, axis=1)

    def weights(self, points: Array) -> Array:
        """The standard normal density over the mixture's."""
        logs = self._log_ratios(points)
        return 1 / np.exp(np.minimum(logs, 700, out=logs), out=logs).sum(axis=0)

    def _log_ratios(self, points: Array) -> Array:
        constants = np.log(self.shares) - 0.5 * (self.centres**2).sum(axis=0)
        return self.centres.T @ points + constants[:, None]


class Effort(NamedTuple):
    """So many `batches` of 2**`power` points, quasi-random for `steps` looks back."""

    power: int
    batches: int
    steps: int


class TailSampler(ABC):
    """Draws the latest estimate, standardised and of `size` dimensions, from the tail in question.

    Scores are Δ for an upper tail and -Δ for a lower one, so every tail is an upper one.
    """

    seed: int
    looks: int
    size: int

    def tail(self, bound: float, upper: bool) -> Probability:
        if math.isinf(bound) and (bound > 0) == upper:
            return Probability(0.0)
        # An observed value may be that of a flat stretch, which must then count as reached.
        bound *= 1 - math.copysign(1e-13, bound)
        level = bound if upper else math.nextafter(-bound, math.inf)
        mixture, scores, weights = self._pilot(upper, lambda *_: level)
        rough = float(weights[scores >= level].sum())
        batches = self._batches(mixture, upper, level, rough)
        return mean_of_batches([float(weights.sum()) for _, weights in batches])

    def solve(self, share: float, upper: bool) -> Bound:
        mixture, scores, weights = self._pilot(upper, lambda s, w: _level(s, w, share))
        # The pilot's boundary for a larger share says which draws can be ignored.
        for cutoff in (_level(scores, weights, 1.5 * share), -math.inf):
            batches = list(self._batches(mixture, upper, cutoff, share))
            scores, weights = (np.concatenate(part) for part in zip(*batches, strict=True))
            level = _level(scores, weights / len(batches), share)
            if level > -math.inf:
                break
        crossing = mean_of_batches([float(w[s >= level].sum()) for s, w in batches])
        return Bound(level if upper else -level, crossing)

    @abstractmethod
    def _effort(self, share: float) -> Effort: ...

    @abstractmethod
    def _statistic(self, look: int, points: Array) -> Array: ...

    @abstractmethod
    def _survivors(self, points: Array, uniform: Array, rng: np.random.Generator) -> Array:
        """Which of these estimates have a simulated past that never stopped.

        The rows of `uniform` drive the most recent steps, and `rng` any that are left.
        """

    def _points(self, batch: int, dimensions: int, power: int, rng: np.random.Generator) -> Array:
        return sobol(dimensions, power, rng)

    def _generator(self, upper: bool, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, self.looks, upper, purpose])

    def _scores(self, points: Array, upper: bool) -> Array:
        values = self._statistic(-1, points)
        return values if upper else -values

    def _pilot(
        self, upper: bool, target: Callable[[Array, Array], float]
    ) -> tuple[Mixture, Array, Array]:
        """Cross-entropy steps: refit the mixture to its best draws until they reach the tail."""
        rng, size = self._generator(upper, 0), self.size
        mixture, previous = Mixture.standard(size), -math.inf
        for _ in range(40):
            points = mixture.shift(rng.standard_normal((size, _PILOT)), rng.random(_PILOT))
            scores, weights = self._scores(points, upper), mixture.weights(points) / _PILOT
            survived = np.zeros(_PILOT)
            survived[self._survivors(points, points[:0], rng)] = 1
            level = target(scores, weights * survived)
            reachable = float(np.quantile(scores, 1 - _ELITE))
            elite = scores >= min(level, reachable)
            # Draws that stopped earlier count a little, so that few survivors cannot mislead.
            mixture = Mixture.fit(points[:, elite], (weights * (survived + 0.02))[elite], rng)
            if level <= reachable or reachable <= previous:
                break
            previous = reachable
        return mixture, scores, weights * survived

    def _batches(
        self, mixture: Mixture, upper: bool, cutoff: float, share: float
    ) -> Iterator[tuple[Array, Array]]:
        """Scores and weights of the survivors past `cutoff`, for each independent scramble."""
        rng, size = self._generator(upper, 1), self.size
        power, count, steps = self._effort(share)

        def survivors(uniform: Array) -> tuple[Array, Array]:
            points = mixture.shift(ndtri(uniform[1 : 1 + size]), uniform[0])
            scores = self._scores(points, upper)
            (kept,) = np.nonzero(scores >= cutoff)
            # `take` is several times quicker than indexing the columns.
            past = uniform[1 + size :].take(kept, axis=1)
            kept = kept[self._survivors(points.take(kept, axis=1), past, rng)]
            return scores[kept], mixture.weights(points.take(kept, axis=1)) / len(scores)

        draws = (self._points(batch, 1 + size * (1 + steps), power, rng) for batch in range(count))
        # Batches that draw on `rng` as they go must keep their order, or the seed would not repeat.
        independent = isinstance(self, SampledSubDensity) and steps == self.looks - 1
        return (
            _in_threads(survivors, draws) if independent and power > 14 else map(survivors, draws)
        )


def _in_threads(
    work: Callable[[Array], tuple[Array, Array]], draws: Iterator[Array]
) -> Iterator[tuple[Array, Array]]:
    """As `map`, with only a few draws held at a time. NumPy lets the threads run side by side."""
    with ThreadPoolExecutor(_THREADS) as pool:
        running = deque(pool.submit(work, draw) for draw in islice(draws, _THREADS))
        while running:
            running.extend(pool.submit(work, draw) for draw in islice(draws, 1))
            yield running.popleft().result()


class SampledSubDensity(TailSampler):
    """Follows each draw back through a Markov chain.

    If `stopped_at` names looks, the paths counted are those that stop at one of them and no other.
    """

    def __init__(
        self, recursion: "SampledRecursion", history: History, stopped_at: Set[int] = frozenset()
    ) -> None:
        self.recursion, self.history, self.stopped_at = recursion, history, stopped_at
        self.seed, (self.looks, self.size) = recursion.seed, history.means.shape

    def advance(self, futility: float, efficacy: float, stage: Stage) -> "SampledSubDensity":
        history = self.history.extended(futility, efficacy, stage.project(self.recursion.basis))
        return SampledSubDensity(self.recursion, history)

    def arrays(self) -> dict[str, Array]:
        return self.history.arrays()

    @cached_property
    def _noise_factors(self) -> list[Array]:
        return [np.linalg.cholesky(np.eye(len(t)) - t @ t.T) for t in self.history.links]

    def _effort(self, share: float) -> Effort:
        power, count = 11, _FEWEST_BATCHES
        if (precision := self.recursion.precision) is not Precision.COARSE:
            # Relative error falls as 1 / √draws, so larger shares need more for the same error.
            power, count = 16, int(np.clip((share / 1e-3) ** 2, _FEWEST_BATCHES, 64))
            if self.size <= 3 and share > 1e-9:  # standing in for a grid, which promises more
                count = 192
            if precision is Precision.MEDIUM:  # a part of the same points, so the errors are alike
                power, count = 15, count // 4
        return Effort(power, count, min(self.looks - 1, _QUASI_RANDOM_STEPS))

    def _statistic(self, look: int, points: Array) -> Array:
        estimates = self.history.factors[look] @ points + self.history.means[look][:, None]
        with np.errstate(all="ignore"):
            return comparable(self.recursion.tree(list(estimates)))

    def _survivors(self, points: Array, uniform: Array, rng: np.random.Generator) -> Array:
        size, alive = len(points), np.arange(points.shape[1])
        counts = np.full(len(alive), not self.stopped_at)
        for look in reversed(range(len(self.history.links))):
            rows, uniform = uniform[:size], uniform[size:]
            normal = (
                ndtri(rows.take(alive, axis=1)) if len(rows) else rng.standard_normal(points.shape)
            )
            points = self.history.links[look] @ points + self._noise_factors[look] @ normal
            values, (futility, efficacy) = self._statistic(look, points), self.history.bounds[look]
            continued = (values >= futility) & (values < efficacy)
            if look in self.stopped_at:
                counts[alive[~continued]] = True
            else:
                points, alive = points.compress(continued, axis=1), alive[continued]
        return alive[counts[alive]]


def sobol(dimensions: int, power: int, rng: np.random.Generator) -> Array:
    """2**`power` scrambled Sobol points inside the unit cube, one to a column."""
    from scipy.stats import qmc  # takes half a second, and few designs need it

    return np.add(qmc.Sobol(dimensions, seed=rng).random_base2(power).T, 2.0**-31, order="C")


def _level(scores: Array, weights: Array, share: float) -> float:
    """The lowest level whose tail weighs no more than `share`."""
    order = np.argsort(-scores)
    first_too_many = int(np.searchsorted(np.cumsum(weights[order]), share, side="right"))
    if first_too_many == len(scores):
        return -math.inf
    score = float(scores[order[first_too_many]])
    # Clear of the rounding noise on a flat stretch.
    return score + 1e-10 * float(
        abs(score) + np.quantile(np.abs(scores), 0.9) or np.ptp(scores) or 1
    )


def mean_of_batches(estimates: list[float]) -> Probability:
    standard_error = float(np.std(estimates, ddof=1)) / math.sqrt(len(estimates))
    value = min(float(np.mean(estimates)), 1.0)
    return Probability(value, ERROR_MULTIPLE * standard_error, standard_error)


@dataclass(frozen=True)
class SampledRecursion:
    """For the statistic `tree(basis @ estimate)`."""

    basis: Array
    tree: Node
    precision: Precision
    seed: int
    warnings = ()

    @property
    def route(self) -> str:
        return (
            f"randomised quasi-Monte Carlo with importance sampling in {len(self.basis)} "
            f"dimensions (seed {self.seed})"
        )

    def start(self, stage: Stage) -> SampledSubDensity:
        return SampledSubDensity(self, History.start(stage.project(self.basis)))

    def restore(self, arrays: Mapping[str, Array]) -> SampledSubDensity:
        return SampledSubDensity(self, History.restore(arrays))
