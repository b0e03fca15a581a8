"""Crossing probabilities when the looks are not a Markov chain, or the statistic changes with them.

Both arise in real trials: endpoints that mature apart tie every look to every earlier one, and
z(name) weighs the endpoints by each look's own standard errors. While the statistic's arguments
do form a Markov chain, the usual recursion serves. From the first look at which they do not, each
probability is an integral over the estimates at all looks, by randomised quasi-Monte Carlo.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cache, cached_property, lru_cache, partial

import numpy as np
from scipy.special import ndtr, ndtri

from engine.arrays import Array, correlation_of, standard_errors, with_prefix, without_prefix
from engine.formula import Formula
from engine.formula.tree import comparable
from engine.numerics.base import Bound, Probability, Recursion, Stage, SubDensity
from engine.numerics.link import HIGHEST_CORRELATION
from engine.numerics.sampled import Effort, TailSampler, mean_of_batches, sobol
from engine.numerics.search import find_boundary

_BATCHES = 16
_NO_VARIANCE = 1e-10  # of a standardised estimate, given those at later looks
_MARKOV = 1e-9  # the largest correlation that the look before may leave unexplained
_ROUNDING = 1e-9
_SMOOTH_GAIN = 5  # a smooth integrand does with 2**5 times fewer points
_TYPICAL_SHARE = 0.01
_FEWEST_POINTS = 11  # as a power of 2
_CLOSE = 0.99  # a correlation past which sampling is quicker than a grid


def joint_stages(theta: Array, covariance: Array) -> list[Stage]:
    """One stage for each look, given the covariance of all looks' estimates, stacked."""
    size = len(theta)
    blocks = (slice(start, start + size) for start in range(0, len(covariance), size))
    return [
        Stage(theta, covariance[own, own], earlier=covariance[: own.start, own] if k else None)
        for k, own in enumerate(blocks)
    ]


@dataclass(frozen=True)
class JointLaw:
    """The normal law of the estimates at k looks, and the k - 1 (futility, efficacy) pairs passed.

    `covariance` has a block for each pair of looks, and may be singular. `sigmas` are the looks'
    own Σ̂, by which z(name) is standardised.
    """

    means: Array
    sigmas: Array
    covariance: Array
    bounds: Array

    @classmethod
    def start(cls, stage: Stage) -> "JointLaw":
        return cls(stage.mean[None], stage.reported[None], stage.covariance, np.empty((0, 2)))

    def extended(self, futility: float, efficacy: float, stage: Stage) -> "JointLaw":
        earlier, size = stage.earlier, len(stage.mean)
        if earlier is None:  # it depends on the past only through the look before
            cross = stage.covariance if stage.cross is None else stage.cross
            previous = self.covariance[:, -size:]
            errors = standard_errors(previous[-size:])[:, None]
            slopes = np.linalg.solve(correlation_of(previous[-size:]), cross / errors) / errors
            earlier = previous @ slopes
        return JointLaw(
            np.concatenate([self.means, stage.mean[None]]),
            np.concatenate([self.sigmas, stage.reported[None]]),
            np.block([[self.covariance, earlier], [earlier.T, stage.covariance]]),
            np.concatenate([self.bounds, [[futility, efficacy]]]),
        )

    def stages(self, theta: Array) -> list[Stage]:
        """The looks of a trial whose true effects are `theta`."""
        return joint_stages(theta, self.covariance)

    def projected(self, bases: list[Array]) -> tuple[Array, list[slice]]:
        """The covariance of each look's `basis @ estimate`, and the rows that belong to each."""
        size, ends = self.means.shape[1], np.cumsum([0, *map(len, bases)]).tolist()
        rows = [slice(*ends[k : k + 2]) for k in range(len(bases))]
        matrix = np.zeros((ends[-1], len(self.covariance)))
        for k, basis in enumerate(bases):
            matrix[rows[k], k * size : (k + 1) * size] = basis
        return matrix @ self.covariance @ matrix.T, rows

    def backward_factors(self, bases: list[Array]) -> list[Array]:
        """For each look, F with `basis @ (estimate - mean)` = F u, for standard normals u.

        The last look takes the first of u, and each earlier one adds as many as it needs: none
        where the later looks determine it, as they do an endpoint that has finished.
        """
        covariance, rows = self.projected(bases)
        left, errors = correlation_of(covariance), standard_errors(covariance)
        columns, factors = np.empty((len(left), 0)), []
        for own in reversed(rows):
            variances, axes = np.linalg.eigh(left[own, own])
            kept = np.flatnonzero(variances > _NO_VARIANCE)[::-1]
            new = left[:, own] @ axes[:, kept] / np.sqrt(variances[kept])
            left, columns = left - new @ new.T, np.hstack([columns, new])
            factors.append(errors[own, None] * columns[own])
        return factors[::-1]

    def arrays(self) -> dict[str, Array]:
        return {f"joint_{field.name}": getattr(self, field.name) for field in fields(self)}

    @classmethod
    def restore(cls, arrays: Mapping[str, Array]) -> "JointLaw":
        return cls(*(arrays[f"joint_{field.name}"] for field in fields(cls)))


@dataclass(frozen=True)
class JointRecursion:
    """For any `formula`. `markov` is the recursion for `formula.fixed`, if there is one.

    `log_points` sets the effort: each probability is a mean of 16 batches of 2**that many points.
    """

    formula: Formula
    markov: Recursion | None
    seed: int
    log_points: int

    @property
    def route(self) -> str:
        return self.markov.route if self.markov else self.sampled_route

    @property
    def sampled_route(self) -> str:
        return f"randomised quasi-Monte Carlo over the joint law of all looks (seed {self.seed})"

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.markov.warnings if self.markov else ()

    def start(self, stage: Stage) -> "JointSubDensity":
        law = JointLaw.start(stage)
        chain = self.markov.start(self.fixed_stage(law, stage.rarest)) if self.markov else None
        return JointSubDensity(self, law, chain)

    def restore(self, arrays: Mapping[str, Array]) -> "JointSubDensity":
        own = without_prefix("markov_", arrays)
        chain = self.markov.restore(own) if self.markov and own else None
        return JointSubDensity(self, JointLaw.restore(arrays), chain)

    def fixed_stage(self, law: JointLaw, rarest: float) -> Stage:
        """The law of the latest look's arguments to `formula.fixed`."""
        size = law.means.shape[1]
        scales = [self.formula.scales(sigma) for sigma in law.sigmas[-2:]]
        mean = (law.means[-1] + self.formula.offsets) * scales[-1]
        covariance = law.covariance[-size:, -size:] * np.outer(scales[-1], scales[-1])
        if len(scales) == 1:
            return Stage(mean, covariance, rarest=rarest)
        cross = law.covariance[-2 * size : -size, -size:] * np.outer(*scales)
        return Stage(mean, covariance, cross, rarest)

    def is_markov(self, law: JointLaw, closest: float) -> bool:
        """Whether, as far as the statistic goes, the latest look depends only on the one before."""
        assert self.formula.fixed is not None
        basis = self.formula.fixed.basis
        covariance, rows = law.projected([basis * self.formula.scales(s) for s in law.sigmas])
        matrix, before, latest = correlation_of(covariance), rows[-2], rows[-1]
        slopes = np.linalg.solve(matrix[before, before], matrix[before, latest])
        unexplained = (matrix[:, latest] - matrix[:, before] @ slopes)[: latest.start]
        squares = np.linalg.eigvals(
            np.linalg.solve(matrix[latest, latest], matrix[latest, before] @ slopes)
        )
        return bool(np.abs(unexplained).max() < _MARKOV and squares.real.max() <= closest**2)


@dataclass(frozen=True)
class JointSubDensity:
    """`chain` is the Markov recursion's sub-density, for as long as that is exact."""

    recursion: JointRecursion
    law: JointLaw
    chain: SubDensity | None

    def tail(self, bound: float, upper: bool) -> Probability:
        return (self.chain or self._integral).tail(bound, upper)

    def solve(self, share: float, upper: bool) -> Bound:
        return (self.chain or self._integral).solve(share, upper)

    def advance(self, futility: float, efficacy: float, stage: Stage) -> "JointSubDensity":
        recursion, law = self.recursion, self.law.extended(futility, efficacy, stage)
        closest = HIGHEST_CORRELATION if stage.earlier is None else _CLOSE
        if self.chain is None or not recursion.is_markov(law, closest):
            return JointSubDensity(recursion, law, None)
        chain = self.chain.advance(futility, efficacy, recursion.fixed_stage(law, stage.rarest))
        return JointSubDensity(recursion, law, chain)

    def arrays(self) -> dict[str, Array]:
        return self.law.arrays() | with_prefix("markov_", self.chain.arrays() if self.chain else {})

    @cached_property
    def _integral(self) -> "_LinearIntegral | _JointSampler":
        recursion = self.recursion
        formulas = [recursion.formula.at(sigma) for sigma in self.law.sigmas]
        kind = _LinearIntegral if recursion.formula.is_linear else _JointSampler
        return kind(self.law, formulas, recursion.seed, recursion.log_points)


class _LinearIntegral:
    """Genz's (1992) separation of variables, from the latest look backwards.

    Each look's statistic is drawn inside its limits, given the later ones, and the path is weighted
    by the chance of that. The integrand is smooth, so it needs far fewer points than sampling does.
    """

    def __init__(self, law: JointLaw, formulas: list[Formula], seed: int, log_points: int) -> None:
        self._factors = [row[0] for row in law.backward_factors([f.basis for f in formulas])]
        self._means = [float(f(mean)) for f, mean in zip(formulas, law.means, strict=True)]
        self._bounds = law.bounds
        self._uniform = _uniform_points(len(self._factors[0]), log_points - _SMOOTH_GAIN, seed)

    def tail(self, bound: float, upper: bool) -> Probability:
        sign, spread = (1.0 if upper else -1.0), float(self._factors[-1][0])
        marginal = float(ndtr(sign * (self._means[-1] - bound) / abs(spread)))
        if marginal < 1e-300:
            return Probability(0.0)
        normals = np.empty_like(self._uniform)
        normals[0] = -math.copysign(1, sign * spread) * ndtri(marginal * self._uniform[0])
        weights, drawn = np.full(normals.shape[1], marginal), 1
        for look in reversed(range(len(self._bounds))):
            factor = self._factors[look]
            centre = self._means[look] + factor[:drawn] @ normals[:drawn]
            futility, efficacy = self._bounds[look]
            if len(factor) == drawn:
                weights *= (centre >= futility) & (centre < efficacy)
                continue
            low, high = (_below(limit, centre, abs(factor[-1])) for limit in (futility, efficacy))
            weights *= np.maximum(high - low, 0)
            if look:
                inside = np.clip(low + (high - low) * self._uniform[drawn], 1e-300, 1 - 1e-16)
                normals[drawn] = math.copysign(1, factor[-1]) * ndtri(inside)
            drawn += 1
        found = mean_of_batches(weights.reshape(_BATCHES, -1).mean(axis=1).tolist())
        return found._replace(error=found.error + _ROUNDING * marginal)

    def solve(self, share: float, upper: bool) -> Bound:
        tail = cache(partial(self.tail, upper=upper))
        sign, spread = (1.0 if upper else -1.0), abs(float(self._factors[-1][0]))
        everything = tail(-sign * math.inf)
        if share >= everything.value * (1 - 1e-6):
            return Bound(-sign * math.inf, everything)
        guess = self._means[-1] - sign * spread * float(ndtri(share))
        bound = find_boundary(
            lambda b: tail(b).value, upper, share, everything.value, guess, spread, 1e-6 * share
        )
        return Bound(bound, tail(bound))


def _below(limit: float, centre: Array, spread: float) -> Array | float:
    return float(limit > 0) if math.isinf(limit) else ndtr((limit - centre) / spread)


@lru_cache(maxsize=16)
def _uniform_points(dimensions: int, log_points: int, seed: int) -> Array:
    rng = np.random.default_rng([seed, dimensions])
    return np.hstack([sobol(dimensions, log_points, rng) for _ in range(_BATCHES)])


class _JointSampler(TailSampler):
    """Follows each draw of the latest estimate back through the joint law."""

    def __init__(self, law: JointLaw, formulas: list[Formula], seed: int, log_points: int) -> None:
        bases = [formula.reduced[0] for formula in formulas]
        self._trees = [formula.reduced[1] for formula in formulas]
        self._means = [basis @ mean for basis, mean in zip(bases, law.means, strict=True)]
        self._factors, self._bounds = law.backward_factors(bases), law.bounds
        self._log_points = log_points
        self.seed, self.looks, self.size = seed, len(bases), len(bases[-1])

    def _effort(self, share: float) -> Effort:
        # The error is a share of the probability, so a small one needs fewer points.
        most = 0 if self._log_points <= _FEWEST_POINTS else -1
        fewer = int(np.clip(math.log2(_TYPICAL_SHARE / max(share, 1e-300)), most, 3))
        power = max(self._log_points - fewer, _FEWEST_POINTS)
        batch = min(power, 15)  # larger arrays no longer fit the processor's cache
        return Effort(batch, _BATCHES << (power - batch), min(self.looks - 1, 3))

    def _points(self, batch: int, dimensions: int, power: int, rng: np.random.Generator) -> Array:
        if power > _FEWEST_POINTS:
            return sobol(dimensions, power, rng)
        # Scrambling would cost more than using so few points, so each look keeps its own set.
        points = _uniform_points(dimensions, power, self.seed + self.looks)
        return points[:, batch << power : (batch + 1) << power]

    def _statistic(self, look: int, points: Array) -> Array:
        estimates = self._factors[look] @ points + self._means[look][:, None]
        with np.errstate(all="ignore"):
            return comparable(self._trees[look](list(estimates)))

    def _survivors(self, points: Array, uniform: Array, rng: np.random.Generator) -> Array:
        alive = np.arange(points.shape[1])
        for look in reversed(range(len(self._bounds))):
            new = self._factors[look].shape[1] - len(points)
            rows, uniform = uniform[:new, alive], uniform[new:]
            pseudo = rng.standard_normal((new - len(rows), len(alive)))
            points = np.vstack([points, ndtri(rows), pseudo])
            values, (futility, efficacy) = self._statistic(look, points), self._bounds[look]
            continued = (values >= futility) & (values < efficacy)
            points, alive = points[:, continued], alive[continued]
        return alive
