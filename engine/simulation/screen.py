"""Approximate boundaries for many simulated trials at once, and brackets around the exact ones.

The statistic's normal scores at successive looks are treated as a Gaussian Markov chain, which
spends error as `engine.boundaries.step` does. That is exact for a linear statistic under the
canonical law. For any design, a few trials that also go through the live code show how far off it
is, and that sets the brackets. A statistic inside a bracket is left to the live code.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from engine.arrays import Array
from engine.boundaries.results import Plan
from engine.design.null_region import NullPoint
from engine.design.specification import Design
from engine.numerics.link import HIGHEST_CORRELATION
from engine.planning.plan import null_points
from engine.simulation.marginals import Marginal, errors_of, form, marginal

_MOST_NODES, _REACH = 128, 5.5
_NEWTON_STEPS = 12
_LEAST_WIDTH, _MOST_SLACK = 0.005, 0.25  # in units
_FEWEST_TRIED = 8


class Estimates(NamedTuple):
    """One look of several trials, with a row for each. `freedom` is infinite where Σ̂ is known.

    `time` is the spending time. `cross` is the covariance of the last test's estimates with these,
    where the patients give it.
    """

    theta: Array
    sigma: Array
    freedom: Array
    skewness: Array
    time: Array
    cross: Array | None = None

    def only(self, kept: Array) -> "Estimates":
        return Estimates._make(None if part is None else part[kept] for part in self)


class Guess(NamedTuple):
    """Approximate boundaries, futility first, and the `units` in which their errors are alike.

    Both are shaped (2, trials), and are NaN where there is no approximation. `correction` is what
    `small_sample` added to the efficacy boundary. `slack` is more room, in units, for a trial in
    which a variance grew: the live rule for that is followed only roughly.
    """

    values: Array
    units: Array
    correction: Array
    slack: Array

    def misses(self, exact: Array) -> Array:
        """In units, beyond what `slack` allows for."""
        misses = (exact - self.values) / self.units
        return misses - np.clip(misses, -self.slack, self.slack)


@dataclass(frozen=True)
class Margins:
    """For each planned look and boundary, the approximation's usual miss and the room around it."""

    offsets: Array
    widths: Array

    @classmethod
    def of(cls, misses: Array) -> "Margins":
        """`misses` are shaped (looks, 2, trials), in units, and are NaN where there was none."""
        seen = np.ma.masked_invalid(misses)
        enough = seen.count(axis=2) >= _FEWEST_TRIED
        offsets = np.where(enough, np.ma.median(seen, axis=2).filled(0), 0)
        spread = np.abs(seen - offsets[..., None]).max(axis=2).filled(0)
        worst = np.abs(seen).max() if enough.any() else math.inf
        # The largest of few misses says less about the worst that can happen.
        safety = 1.5 + 4 / np.sqrt(np.maximum(seen.count(axis=2), _FEWEST_TRIED))
        return cls(offsets, _LEAST_WIDTH + safety * np.where(enough, spread, worst))

    def brackets(self, look: int, guess: Guess) -> tuple[Array, Array]:
        centres = guess.values + guess.units * self.offsets[look, :, None]
        with np.errstate(invalid="ignore"):
            room = guess.units * (self.widths[look, :, None] + guess.slack)
            return centres - room, centres + room


class Screen:
    """The approximate recursion of so many trials."""

    def __init__(self, design: Design, plan: Plan, trials: int) -> None:
        self._design, self._slack = design, np.zeros(trials)
        self._nulls = [_Chain(design, null, trials, True) for null in null_points(plan)]
        self._alternative = _Chain(design, NullPoint.finite(design.alternative), trials, False)

    def test(
        self, rows: Array, found: Estimates, numbers: Array, final: Array, growth: Array
    ) -> Guess:
        """The next test of the trials `rows`. `numbers` count their looks, as a live trial does.

        `found.cross` is needed. `growth` is the most by which any direction's variance grew.
        """
        design, time = self._design, np.where(final, 1.0, found.time).tolist()
        looks = range(len(design.timing) + 1)
        efficacy_due = final | np.array([design.tests_efficacy(k) for k in looks])[numbers]
        futility_due = ~final & np.array([design.tests_futility(k) for k in looks])[numbers]
        values, units = np.full((2, len(rows)), -math.inf), np.ones((2, len(rows)))
        with np.errstate(all="ignore"):
            alpha = np.array([design.alpha_by(t) for t in time]) * efficacy_due
            bounds = [null.step(rows, found, alpha) for null in self._nulls]
            values[1] = np.max([value for value, _ in bounds], axis=0)
            units[1] = np.max([unit for _, unit in bounds], axis=0)
            if design.futility != "none" and not final.all():
                beta = np.array([design.beta_by(t) for t in time]) * futility_due
                values[0], units[0] = self._alternative.step(rows, found, beta)
                self._alternative.stop(rows, values.min(axis=0), values[1])
            binds = design.futility == "binding"
            futility = values.min(axis=0) if binds else np.full(len(rows), -math.inf)
            for null in self._nulls:
                null.stop(rows, futility, values[1])
            corrected = self._corrected(found, values[1]) if design.small_sample else values[1]
            correction = np.where(np.isinf(corrected), 0, corrected - values[1])
        values[1] = corrected
        self._slack[rows] += np.clip(5 * (growth - 1), 0, _MOST_SLACK)
        return Guess(values, units, correction, self._slack[rows])

    def _corrected(self, found: Estimates, efficacy: Array) -> Array:
        """As `engine.boundaries.nominal.NominalScale.corrected`."""
        score = np.min([null.law.score(efficacy) for null in self._nulls], axis=0)
        due = np.isfinite(score) & (score > 0)
        z, errors = np.where(due, score, 1.0), errors_of(found.sigma)
        widening = np.where(np.isinf(found.freedom), 1, -stdtrit(found.freedom, ndtr(-z)) / z)
        spread = found.sigma * np.clip(np.nan_to_num(widening), 1, 1e6)[:, None, None] ** 2
        far = np.maximum(z, 1)[:, None]
        shift = errors * np.maximum(found.skewness, -1.5 / far) * (far * far - 1) / 6
        values = []
        for null in self._nulls:
            own, weights = np.maximum(shift, 0), null.law.direction
            if null.formula.is_linear:
                along = (found.sigma @ weights[..., None])[..., 0] / errors
                own = shift * along**2 / form(weights, found.sigma, weights)[:, None]
            values.append(marginal(null.formula, null.mean + own, spread, errors).value(z))
        return np.where(due, np.max(values, axis=0), efficacy)


class _Chain:
    """One hypothesis's sub-density of the normal score: a mixture of normal curves for each trial.

    Scores are negated under the alternative, so that error is always spent in the upper tail.
    """

    law: Marginal

    def __init__(self, design: Design, point: NullPoint, trials: int, is_null: bool) -> None:
        self.formula, self.mean = design.formula.at_infinity(point.infinite), np.array(point.theta)
        self._sign, self._used = 1.0 if is_null else -1.0, 1
        self._centres, self._masses = np.zeros((2, trials, _MOST_NODES))
        self._masses[:, 0] = 1
        self._width, self._spent = np.ones(trials), np.zeros(trials)
        self._limits = np.tile([[-math.inf], [math.inf]], trials)
        self._direction = np.zeros((trials, len(self.mean)))  # scaled to a variance of 1
        self._sigma = np.zeros((trials, len(self.mean), len(self.mean)))

    def step(self, rows: Array, found: Estimates, allowed: Array) -> tuple[Array, Array]:
        """Move on to this look, and return the boundary that spends `allowed`, and its unit."""
        assert found.cross is not None
        errors = errors_of(found.sigma)
        law = self.law = marginal(self.formula, self.mean, found.sigma, errors, self._sign)
        weights = law.direction / np.sqrt(form(law.direction, found.sigma, law.direction))[:, None]
        later = self._direction[rows].any(axis=1)
        if later.any():
            correlation = form(self._direction[rows], found.cross, weights)
            if law.fan is not None:
                laws = np.array([found.cross, self._sigma[rows], found.sigma])
                single = weights[:, :, None] * weights[:, None, :]
                correlation *= _correlation_along(law.fan, laws) / _correlation_along(single, laws)
            self._advance(rows[later], np.minimum(correlation[later], HIGHEST_CORRELATION))
        self._direction[rows], self._sigma[rows] = weights, found.sigma

        share = allowed - self._spent[rows]
        due = ~(share <= np.maximum(1e-6 * allowed, 1e-280))
        score = np.where(due, self._solve(rows, np.where(due, share, 1e-3)), math.inf)
        ends = [law.value(self._sign * (score + side)) for side in (-0.25, 0.25)]
        # Errors grow with what the earlier looks take off the boundary, and far out in the tail.
        doubt = 1 + 4 * np.abs(score + ndtri(share)) + 2 * np.maximum(score - 3.5, 0)
        unit = np.where(due, 2 * np.abs(ends[1] - ends[0]) * doubt, 1e-300)
        return law.value(self._sign * score), np.where(unit > 0, unit, math.nan)

    def stop(self, rows: Array, futility: Array, efficacy: Array) -> None:
        limits = self._sign * np.array([self.law.score(futility), self.law.score(efficacy)])
        self._limits[:, rows] = limits = limits[:: int(self._sign)]
        centres, masses = self._mixture(rows)
        self._spent[rows] += (
            masses * ndtr(centres - (limits[1] / self._width[rows])[:, None])
        ).sum(1)

    def _mixture(self, rows: Array) -> tuple[Array, Array]:
        """The curves' centres, in their widths, and their masses."""
        centres = self._centres[rows, : self._used] / self._width[rows, None]
        return centres, self._masses[rows, : self._used]

    def _advance(self, rows: Array, correlation: Array) -> None:
        before, width = self._width[rows], np.sqrt(1 - correlation**2)
        low, high = self._limits[:, rows]
        low = np.maximum(low, -_REACH)
        span = np.maximum(np.minimum(high, 2 * _REACH) - low, 0)
        needed = span * np.hypot(1 / before, correlation / width)
        served = needed <= _MOST_NODES
        self._spent[rows[~served]] = math.nan  # no approximation from here on
        nodes, rule = _rule(max(8 * math.ceil(needed[served].max(initial=0) / 8), 16))
        nodes = low[:, None] + span[:, None] * nodes
        centres, masses = self._mixture(rows)
        # Single precision is several times quicker, and far finer than the brackets.
        scaled = (nodes / before[:, None]).astype(np.float32)
        gaps = scaled[:, :, None] - centres.astype(np.float32)[:, None, :]
        kernel = np.exp(np.maximum(-0.5 * gaps * gaps, -50))
        density = (kernel @ masses.astype(np.float32)[..., None])[..., 0]
        self._masses[rows], self._used = 0, max(self._used, len(rule))
        scale = span / (before * math.sqrt(2 * math.pi))
        self._masses[rows, : len(rule)] = density * rule * scale[:, None]
        self._centres[rows, : len(rule)] = correlation[:, None] * nodes
        self._width[rows] = width

    def _solve(self, rows: Array, share: Array) -> Array:
        """By Newton's steps on log P, from the marginal boundary. NaN if few paths are left."""
        (centres, masses), width = self._mixture(rows), self._width[rows]
        total = masses.sum(axis=1)
        z = np.minimum(-ndtri(share) / width, centres.max(axis=1) - ndtri(share / total))
        z[~(share < 0.7 * total)] = math.nan
        open_rows = np.flatnonzero(np.isfinite(z))
        for _ in range(_NEWTON_STEPS):
            gaps, own = centres[open_rows] - z[open_rows, None], masses[open_rows]
            tail = (own * ndtr(gaps)).sum(axis=1)
            density = (own * np.exp(-0.5 * gaps * gaps)).sum(axis=1) / math.sqrt(2 * math.pi)
            excess = np.log(tail / share[open_rows])
            z[open_rows] += excess * tail / density
            if not (open_rows := open_rows[np.abs(excess) > 0.02]).size:
                break
        z[open_rows] = math.nan
        return z * width


def _correlation_along(fan: Array, laws: Array) -> Array:
    """Of two looks. `laws` has their cross-covariance, and then each one's own covariance."""
    cross, before, now = (fan * laws).sum(axis=(2, 3))
    return cross / np.sqrt(before * now)


@cache
def _rule(size: int) -> Sequence[Array]:
    """Gauss-Legendre nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(size)
    return (nodes + 1) / 2, weights / 2
