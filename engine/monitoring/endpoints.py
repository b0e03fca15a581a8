"""Tests of single endpoints: the closed test behind the global one, and harm boundaries.

Both spend error at the trial's spending times, but take the correlation of two looks from the
endpoint's own variances, and neither has a futility rule. The closed test is that of Tang and
Geller (1999), with the weighted Bonferroni tests of Maurer and Bretz (2013).
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from engine.arrays import Array, Vector
from engine.boundaries.nominal import skewness_term
from engine.boundaries.results import EndpointClaim, HarmTest, LookResult
from engine.design.claims import Graph, HarmRule
from engine.design.null_region import NullRegion
from engine.design.specification import Design
from engine.estimate import EndpointEstimate
from engine.numerics.base import Stage
from engine.numerics.normal import NormalRecursion

_SMALLEST_SHARE = 1e-200  # the densities behind anything rarer underflow
_Z = NormalRecursion(np.ones(1))


@lru_cache(maxsize=4096)
def z_boundaries(allowed: Vector, variances: Vector) -> Vector:
    """One-sided boundaries for z that have spent `allowed[k]` by look k; infinite where none is.

    A variance that does not fall brings no new information.
    """
    density, bounds, spent = None, [math.inf], 0.0
    rarest = min((level for level in allowed if level > _SMALLEST_SHARE), default=1e-3)
    for k, (level, variance) in enumerate(zip(allowed, variances, strict=True)):
        ratio = variance / variances[max(k - 1, 0)]
        cross = np.full((1, 1), math.sqrt(min(ratio, 1 / ratio)))
        stage = Stage(np.zeros(1), np.ones((1, 1)), cross, rarest)
        density = density.advance(-math.inf, bounds[-1], stage) if density else _Z.start(stage)
        due = level > max(spent * (1 + 1e-6), _SMALLEST_SHARE)
        bounds.append(density.solve(level - spent, True).value if due else math.inf)
        spent = level if due else spent
    return tuple(bounds[1:])


class Timing(NamedTuple):
    """For each look, the spending time of harm tests and of claims: 0 where they spend nothing."""

    harm: Vector
    claims: Vector

    @classmethod
    def of(cls, design: Design, times: Sequence[float]) -> "Timing":
        tested = (t >= 1 or design.tests_efficacy(k) for k, t in enumerate(times, start=1))
        return cls(tuple(times), tuple(t * due for t, due in zip(times, tested, strict=True)))


def claim_boundaries(design: Design, timing: Timing, variances: Vector, weight: float) -> Vector:
    level = weight * design.alpha
    spent = (design.alpha_spending.spent(t, level, design.timing) for t in timing.claims if level)
    return z_boundaries(tuple(spent) or (0.0,) * len(variances), variances)


def harm_boundaries(design: Design, rule: HarmRule, times: Vector, variances: Vector) -> Vector:
    """For minus z."""
    spent = (rule.spending.spent(t, rule.alpha, design.timing) for t in times)
    return z_boundaries(tuple(spent), variances)


class ClosedTest:
    """Which intersection hypotheses have fallen by each look, on any number of paths at once.

    `z` is shaped (looks, endpoints, ...), and `boundaries` gives an endpoint's at a share of α.
    """

    def __init__(self, graph: Graph, z: Array, boundaries: Callable[[int, float], Vector]) -> None:
        @cache
        def has_crossed(endpoint: int, weight: float) -> Array:
            return np.logical_or.accumulate((boundaries(endpoint, weight) <= z[:, endpoint].T).T)

        self._has_crossed, self._size, self._sets = has_crossed, graph.size, graph.intersections

    def shown(self, rejected: Array | None) -> Array:
        """Shaped as `z`. `rejected` says by which looks the global test has rejected.

        With None, the set of all endpoints is tested by the graph like any other.
        """
        shown: list[Array] = [np.array(True)] * self._size
        for members, weights in self._sets.items():
            fallen = rejected if len(members) == self._size else None
            if fallen is None:
                fallen = np.any([self._has_crossed(i, weights[i]) for i in members], axis=0)
            for i in members:
                shown[i] = shown[i] & fallen
        return np.stack(shown, axis=1)

    def weight_faced(self, endpoint: int) -> float:
        """On one path: its least share of α in a smaller set that no other endpoint has felled."""
        return min(
            weights[endpoint]
            for members, weights in self._sets.items()
            if endpoint in members and len(members) < self._size
            if not any(self._has_crossed(i, weights[i])[-1] for i in members if i != endpoint)
        )


def claims_at(design: Design, looks: Sequence[LookResult]) -> tuple[EndpointClaim, ...]:
    """The claims after the last of `looks`, each of which must say whether H0 stands rejected."""
    if design.claims is None:
        return ()
    size, latest = len(design.endpoints), looks[-1]
    variances = np.array([np.diag(look.sigma) for look in looks])
    z = (np.array([look.theta for look in looks]) - design.null_corner) / np.sqrt(variances)
    rejected, timing = np.array([look.rejected for look in looks]), _timing(design, looks)

    def boundaries(i: int, weight: float) -> Vector:
        exact = claim_boundaries(design, timing, tuple(variances[:, i]), weight)
        estimates = (_own(look, design.endpoints[i], i) for look in looks)
        return tuple(_corrected(design, b, own, 1) for b, own in zip(exact, estimates, strict=True))

    if size == 1 or NullRegion(design).co_primary:
        shown, weights = np.tile(rejected[:, None], size), [1.0] * size
        faced = [_implied_boundary(design, latest, i) for i in range(size)]
    else:
        test = ClosedTest(design.graph, z, boundaries)
        shown, weights = test.shown(rejected), [test.weight_faced(i) for i in range(size)]
        faced = [boundaries(i, weight)[-1] for i, weight in enumerate(weights)]
    return tuple(
        EndpointClaim(
            endpoint=name,
            shown=bool(shown[-1, i]),
            since=int(shown[:, i].argmax()) + 1 if shown[-1, i] else None,
            z=float(z[-1, i]),
            alpha=weights[i] * design.alpha,
            boundary=faced[i] if math.isfinite(faced[i]) else None,
            nominal=float(ndtr(-faced[i])) if math.isfinite(faced[i]) else None,
        )
        for i, name in enumerate(design.endpoints)
    )


def harm_at(design: Design, looks: Sequence[LookResult]) -> tuple[HarmTest, ...]:
    """The harm tests at the last of `looks`. A look that lacks an endpoint spends nothing on it."""
    tests = []
    for rule in design.harm:
        estimates = (_at_zero(design, look, rule.endpoint) for look in looks)
        pairs = zip(_timing(design, looks).harm, estimates, strict=True)
        seen = [(time, own) for time, own in pairs if own]
        if (latest := _at_zero(design, looks[-1], rule.endpoint)) is None:
            tests.append(HarmTest(endpoint=rule.endpoint, z=None, boundary=None, crossed=False))
            continue
        times, variances = zip(*((t, own.standard_error**2) for t, own in seen), strict=True)
        limit = _corrected(design, harm_boundaries(design, rule, times, variances)[-1], latest, -1)
        z, boundary = latest.theta / latest.standard_error, -limit if limit < math.inf else None
        tests.append(HarmTest(endpoint=rule.endpoint, z=z, boundary=boundary, crossed=z <= -limit))
    return tuple(tests)


def _timing(design: Design, looks: Sequence[LookResult]) -> Timing:
    return Timing.of(design, [1.0 if k.final else k.fraction * k.tested for k in looks])


def _own(look: LookResult, name: str, index: int) -> EndpointEstimate:
    error, skewness = math.sqrt(look.sigma[index][index]), look.skewness and look.skewness[index]
    return EndpointEstimate(
        name, look.theta[index], error, look.degrees_of_freedom, skewness or None
    )


def _at_zero(design: Design, look: LookResult, name: str) -> EndpointEstimate | None:
    for own in (*(look.secondary or ()), *(look.without_margin or ())):
        if own.endpoint == name:
            return own
    return _own(look, name, design.endpoints.index(name)) if name in design.endpoints else None


def _corrected(design: Design, z: float, own: EndpointEstimate, side: int) -> float:
    """The small-sample correction of a boundary for z (`side` 1) or for minus z (-1)."""
    if not design.small_sample or math.isinf(z) or not 1e-280 < (level := float(ndtr(-z))) < 0.5:
        return z
    freedom = own.degrees_of_freedom
    widened = z if freedom is None else -float(stdtrit(freedom, level))
    return widened + float(skewness_term(side * (own.skewness or 0.0), level))


def _implied_boundary(design: Design, look: LookResult, index: int) -> float:
    """Where the global test shows every endpoint at once: the z that it asks of this one."""
    others = tuple(int(i != index) for i in range(len(design.endpoints)))
    formula = design.formula.at(look.sigma).at_infinity(others)
    if look.efficacy is None:
        return math.inf
    if not formula.linear:
        return -float(ndtri(look.efficacy_nominal or 0.0))
    error = formula.linear[index] * math.sqrt(look.sigma[index][index])
    return (look.efficacy - float(formula(design.null_corner))) / error
