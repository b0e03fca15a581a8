"""Searches the null region for the effects at which H0 is most easily rejected.

Candidates are ranked by how high the statistic's upper tail lies, on one fixed sample of estimates.
Whatever the ranking suggests is then confirmed by exact crossing probabilities.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from engine.arrays import Array, as_vector, standard_errors
from engine.design.null_region import NullPoint, NullRegion
from engine.design.specification import Design
from engine.formula import Formula
from engine.formula.tree import HUGE, comparable
from engine.numerics.base import Precision, Probability, Stage
from engine.numerics.recursion import BoundaryPair, crossing_probabilities, total

# Distances from the corner of the null region, in standard errors.
_FAR = 1000.0
_INFINITE = 100.0
_NEAR = 4.0
_OFFSETS = (0.0, 0.5, 1.0, 2.0, 4.0, 8.0, 30.0, _FAR)
_SCREENING, _REFINING = 2**10, 2**15
_TAIL = 0.025

Score = Callable[[Array], Array]


class WorstNulls(NamedTuple):
    """`points` holds the least favourable null point, then any other peaks at infinity.

    `unbounded` says that no boundary can hold α. `runners_up` are finite points nearly as bad.
    """

    points: tuple[NullPoint, ...]
    unbounded: bool = False
    runners_up: tuple[NullPoint, ...] = ()


class Inflation(NamedTuple):
    """A null point at which the test rejects more often than it should."""

    point: NullPoint
    probability: float
    unbounded: bool


@cache
def _draws(size: int, draws: int) -> Array:
    half = np.random.default_rng(draws).standard_normal((draws // 2, size))
    return np.vstack([half, -half])


@dataclass(frozen=True)
class NullSearch:
    """A search for θ0 under one covariance. Offsets are standard errors from the null corner."""

    design: Design
    covariance: Array

    def run(self) -> WorstNulls:
        if self._formula.linear:
            return self._linear(np.array(self._formula.linear))
        candidates = self._restrict(
            np.vstack([self._lattice(), self._offsets(self.design.alternative)])
        )
        if not len(candidates):
            return WorstNulls(())
        scores = self._tail_height(candidates, _SCREENING)
        best = candidates[self._best(candidates, scores)]
        best = self._push_outwards(
            self._climb(best, self._tail_height, (1.0, 0.5, 0.25, 0.1, 0.04))
        )
        far = np.abs(best) > _INFINITE
        if not best.any():
            return WorstNulls((self._point(best),))
        peaks = [best]
        if far.any():
            further = self._tail_height(self._restrict(np.where(far, 10 * best, best)[None]))
            height = self._tail_height(best[None])[0]
            if height >= HUGE or (further > height + 0.1 * self._spread).any():
                return WorstNulls((self._point(best),), unbounded=True)
            peaks += self._rivals(best, candidates, scores)
        runners_up = self._runners_up(peaks, candidates, scores)
        return WorstNulls(
            tuple(map(self._point, peaks)), False, tuple(map(self._point, runners_up))
        )

    def beats(self, point: NullPoint, others: Sequence[NullPoint]) -> bool:
        thetas = np.array([each.theta for each in (point, *others)])
        if point in others:
            return False
        if self._formula.linear:
            values = self._formula(thetas)
            return bool(values[0] > values[1:].max() + 1e-9 * abs(values[0]))
        heights = self._tail_height(self._offsets(thetas))
        return bool(heights[0] > heights[1:].max() + 1e-9 * self._spread)

    def refine(self, starts: Sequence[NullPoint], rejection: Callable[[Array], float]) -> NullPoint:
        """The null point near `starts` with the highest `rejection` probability."""

        def score(offsets: Array) -> Array:
            return np.array([rejection(theta) for theta in self._thetas(offsets)])

        offsets = self._offsets(np.array([point.theta for point in starts]))
        start = offsets[score(offsets).argmax()]
        return self._point(self._climb(start, score, (0.4, 0.15, 0.05), 2e-6))

    @cached_property
    def _formula(self) -> Formula:
        return self.design.formula.at(self.covariance)

    @cached_property
    def _region(self) -> NullRegion:
        return NullRegion(self.design)

    @cached_property
    def _errors(self) -> Array:
        return standard_errors(self.covariance)

    @cached_property
    def _used(self) -> list[int]:
        return sorted(self._formula.tree.axes)

    def _thetas(self, offsets: Array) -> Array:
        return self._region.corner + offsets * self._errors

    def _offsets(self, thetas: Array | tuple[float, ...]) -> Array:
        return (np.asarray(thetas) - self._region.corner) / self._errors

    def _point(self, offsets: Array) -> NullPoint:
        infinite = np.sign(offsets) * (np.abs(offsets) > _INFINITE)
        return NullPoint(as_vector(self._thetas(offsets) + 0.0), tuple(map(int, infinite)))

    def _linear(self, weights: Array) -> WorstNulls:
        if self._region.by_statistic:
            excess = self._formula(self._region.corner + self._region.shift)
            step = self.covariance @ weights / (weights @ self.covariance @ weights)
            return WorstNulls((NullPoint.finite(as_vector(self._region.corner - excess * step)),))
        return WorstNulls(
            (self._point(np.where(weights < 0, -_FAR, 0.0)),), bool((weights < 0).any())
        )

    def _lattice(self) -> Array:
        signs = (-1.0, 1.0) if self._region.by_statistic else (-1.0,)
        values = np.unique(np.outer(signs, _OFFSETS))
        count = len(self._used)
        if len(values) ** count <= 600:
            rows = np.array(list(itertools.product(values, repeat=count)))
        else:
            patterns = np.array(list(itertools.product((0.0, 1.0), repeat=count)))
            scaled = [sign * size * patterns for sign in signs for size in (2.0, _FAR)]
            rows = np.vstack([*scaled, np.random.default_rng(0).choice(values, (200, count))])
        lattice = np.zeros((len(rows), len(self._errors)))
        lattice[:, self._used] = rows
        return lattice

    def _restrict(self, offsets: Array, reaches: Sequence[float] = (40.0, 40 * _FAR)) -> Array:
        points = self._region.restrict(self._thetas(offsets), [r * self._errors for r in reaches])
        return np.unique(self._offsets(points).round(8), axis=0)

    def _tail_band(self, offsets: Array, draws: int) -> Array:
        """The statistic's values around its upper quantile, one row per point, lowest first."""
        stretch = ndtri(min(self.design.alpha, 0.2)) / ndtri(_TAIL)
        noise = (stretch * np.linalg.cholesky(self.covariance)) @ _draws(len(self._errors), draws).T
        low, high = int(draws * (1 - 2 * _TAIL)), int(draws * (1 - _TAIL / 2))
        bands = [np.empty((0, high - low))]
        for start in range(0, len(offsets), chunk := max(1, 2**16 // draws)):
            thetas = self._thetas(offsets[start : start + chunk])
            with np.errstate(all="ignore"):
                values = self._formula.tree(
                    [x[:, None] + e for x, e in zip(thetas.T, noise, strict=True)]
                )
            values = comparable(values)
            values.partition(low, axis=1)
            bands.append(np.sort(values[:, low:], axis=1)[:, : high - low])
        return np.vstack(bands)

    def _tail_height(self, offsets: Array, draws: int = _REFINING) -> Array:
        return self._tail_band(offsets, draws).mean(axis=1)

    @cached_property
    def _spread(self) -> float:
        band = self._tail_band(np.zeros((1, len(self._errors))), _SCREENING)[0]
        return float(band[-1] - band[0])

    def _best(self, offsets: Array, scores: Array) -> int:
        """Of those that tie for the top, the one nearest the corner."""
        tied = scores >= scores.max() - 1e-6 * self._spread
        return int(np.where(tied, np.linalg.norm(offsets, axis=1), np.inf).argmin())

    def _climb(
        self, best: Array, score: Score, steps: Sequence[float], gain: float | None = None
    ) -> Array:
        """Compass search within the region, leaving coordinates at infinity alone."""
        gain = 1e-6 * self._spread if gain is None else gain
        height = score(best[None])[0]
        for step in steps:
            for _ in range(8):
                sizes = step * np.maximum(1, np.abs(best) / 2) * (np.abs(best) <= _INFINITE)
                moves = np.diag(sizes)[self._used]
                moved = self._restrict(np.vstack([best + moves, best - moves]), (3 * sizes.max(),))
                moved = moved[np.abs(moved - best).max(axis=1) > 1e-6]
                if not len(moved) or (heights := score(moved)).max() <= height + gain:
                    break
                best, height = moved[heights.argmax()], heights.max()
        return best

    def _push_outwards(self, best: Array) -> Array:
        """Sends to infinity each coordinate that is no worse there, as far as the sample shows."""
        for axis in self._used:
            if 1e-6 < abs(best[axis]) <= _INFINITE:
                proposal = best.copy()
                proposal[axis] = np.sign(best[axis]) * _FAR
                moved = self._restrict(proposal[None])
                moved = moved[np.abs(moved[:, axis]) > _INFINITE]
                heights = self._tail_height(np.vstack([best, moved]))
                if len(moved) and heights[1:].max() >= heights[0] - 1e-6 * self._spread:
                    best = moved[self._best(moved, heights[1:])]
        return best

    def _rivals(self, best: Array, candidates: Array, scores: Array) -> list[Array]:
        """The peaks at which one other endpoint alone is finite, as for co-primary endpoints.

        Which of them is worst depends on the variances, which may turn out other than planned.
        """
        at_corner = self._tail_height(np.zeros((1, len(best))), _SCREENING)[0]
        finite = np.abs(candidates[:, self._used]) <= _INFINITE
        rivals = []
        for place, axis in enumerate(self._used):
            alone = finite[:, place] & (finite.sum(axis=1) == 1) & (scores >= at_corner)
            if abs(best[axis]) > _INFINITE and alone.any():
                rivals.append(candidates[alone][self._best(candidates[alone], scores[alone])])
        return rivals

    def _runners_up(self, peaks: list[Array], candidates: Array, scores: Array) -> list[Array]:
        """High finite candidates, well apart, that no peak beats on every sampled estimate."""
        noise = _draws(len(self._errors), _SCREENING) @ np.linalg.cholesky(self.covariance).T
        at_peaks = self._formula(self._thetas(np.array(peaks))[:, None] + noise)
        near = np.abs(candidates).max(axis=1) <= _NEAR
        (close,) = np.nonzero(near & (scores > scores.max() - 0.5 * self._spread))
        chosen: list[Array] = []
        for candidate in candidates[close[np.argsort(-scores[close])]]:
            if len(chosen) < 12 and all(np.abs(candidate - each).max() > 0.4 for each in chosen):
                values = self._formula(self._thetas(candidate) + noise)
                if (values > at_peaks + 1e-6 * self._spread).any(axis=1).all():
                    chosen.append(candidate)
        return chosen


def worse_null(
    design: Design,
    known: Sequence[NullPoint],
    stages: Callable[[Array], list[Stage]],
    boundaries: Sequence[BoundaryPair],
    allowed: float,
    covariances: Sequence[Array],
) -> Inflation | None:
    """A null point at which these boundaries reject with more than the `allowed` probability."""

    def rejection(theta: Array, precision: Precision) -> Probability:
        crossings = crossing_probabilities(
            design.formula, stages(theta), boundaries, precision=precision
        )
        return total(crossing.efficacy for crossing in crossings)

    def points_to_check(search: NullSearch, found: WorstNulls) -> Iterator[NullPoint]:
        # The sample ranks by one look and has noise, so exact probabilities settle near ties.
        starts = list(found.runners_up)
        for point in found.points[:1]:
            if search.beats(point, known):
                yield point
            if not any(point.infinite) and point.theta != design.null_corner:
                starts.append(point)
        if starts and design.formula.dimension <= 2 and not design.formula.is_linear:
            yield search.refine(starts, lambda theta: rejection(theta, Precision.COARSE).value)

    for covariance in covariances:
        found = (search := NullSearch(design, covariance)).run()
        for point in points_to_check(search, found):
            # Gross excesses need no precision, and are the usual kind.
            for precision in (Precision.COARSE, Precision.FULL):
                probability = rejection(np.array(point.theta), precision)
                if probability.value > allowed * (1 + 2e-4) + probability.error:
                    return Inflation(point, probability.value, found.unbounded)
    return None
