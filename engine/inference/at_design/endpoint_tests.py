"""How often a design shows a benefit on each endpoint, and how often it stops for harm."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, Vector, as_vector
from engine.boundaries.results import Plan
from engine.design.null_region import NullRegion
from engine.design.specification import Design
from engine.inference.chains import SampledChain, mean_and_standard_error, planned_chain
from engine.inference.results import ClaimPower, EndpointTests, HarmStops
from engine.monitoring.endpoints import ClosedTest, Timing, claim_boundaries, harm_boundaries
from engine.numerics.base import ERROR_MULTIPLE
from engine.planning.plan import planned_sigma

_LOG_PATHS = 13


@dataclass(frozen=True)
class EndpointBoundary:
    """One endpoint's planned z at each look, or None where it cannot be crossed.

    `level` is one-sided and covers all the looks. A harm boundary is negative.
    """

    endpoint: str
    level: float
    z: tuple[float | None, ...]


def _timing(design: Design, plan: Plan) -> Timing:
    return Timing.of(design, [*(look.fraction for look in plan.looks[:-1]), 1.0])


def _variances(design: Design, plan: Plan, name: str) -> Vector:
    """A secondary endpoint's information is taken to grow in step with the trial's."""
    if name not in design.endpoints:
        return tuple(1 / time for time in _timing(design, plan).harm)
    i = design.endpoints.index(name)
    return as_vector([planned_sigma(design, plan, k)[i, i] for k in range(len(plan.looks))])


def _finite(values: Sequence[float], sign: int = 1) -> tuple[float | None, ...]:
    return tuple(sign * float(z) if np.isfinite(z) else None for z in values)


def planned_claim_boundaries(design: Design, plan: Plan) -> tuple[EndpointBoundary, ...]:
    """At every level that an endpoint can have behind the global test, from the lowest up."""
    if design.claims is None or NullRegion(design).co_primary:
        return ()
    size, found = len(design.endpoints), []
    smaller = [each for members, each in design.graph.intersections.items() if len(members) < size]
    for index, name in enumerate(design.endpoints):
        variances = _variances(design, plan, name)
        for weight in sorted({weights[index] for weights in smaller} - {0.0}):
            z = claim_boundaries(design, _timing(design, plan), variances, weight)
            found.append(EndpointBoundary(name, weight * design.alpha, _finite(z)))
    return tuple(found)


def planned_harm_boundaries(design: Design, plan: Plan) -> tuple[EndpointBoundary, ...]:
    times, found = _timing(design, plan).harm, []
    for rule in design.harm:
        z = harm_boundaries(design, rule, times, _variances(design, plan, rule.endpoint))
        found.append(EndpointBoundary(rule.endpoint, rule.alpha, _finite(z, -1)))
    return tuple(found)


class PlannedEndpointTests:
    """On one set of quasi-random paths of the estimates, which serves every θ."""

    def __init__(self, design: Design, plan: Plan) -> None:
        self._design, self._chain = design, planned_chain(design, plan)
        self._paths = SampledChain(self._chain, _LOG_PATHS)
        self._variances = np.array([np.diag(stage.covariance) for stage in self._chain.stages])
        self._timing = _timing(design, plan)
        self._errors: list[float] = []

    def at(self, theta: Sequence[float]) -> EndpointTests:
        design, errors = self._design, np.sqrt(self._variances)[..., None]
        estimates = self._paths.noise.transpose(0, 2, 1) + self._chain.means(theta)[..., None]
        stop, rejects = self._paths.stops(theta)
        looks = np.arange(len(errors))[:, None]
        crossings = [self._harm_look(k, estimates / errors) for k in range(len(design.harm))]
        harm_look = np.min([np.full_like(stop, len(looks)), *crossings], axis=0)
        harmed = harm_look <= stop
        self._errors.clear()
        harm = None
        if design.harm:
            harm = HarmStops(
                probability=self._share(harmed),
                by_endpoint=tuple(self._share(harmed & (own == harm_look)) for own in crossings),
                power_lost=self._share(harmed & rejects),
            )
        claims: tuple[ClaimPower, ...] = ()
        if design.claims:
            z = (estimates - np.array(design.null_corner)[:, None]) / errors
            claims = self._claims(theta, z, rejects & (looks >= stop), stop, looks < harm_look)
        error = ERROR_MULTIPLE * (max(self._errors) + 1 / len(stop))
        return EndpointTests(claims=claims, harm=harm, numerical_error=error)

    def _claims(
        self, theta: Sequence[float], z: Array, rejected: Array, stop: Array, unharmed: Array
    ) -> tuple[ClaimPower, ...]:
        design = self._design

        def boundaries(endpoint: int, weight: float) -> Vector:
            variances = tuple(self._variances[:, endpoint])
            return claim_boundaries(design, self._timing, variances, weight)

        test = ClosedTest(design.graph, z, boundaries)
        behind = test.shown(rejected)
        if NullRegion(design).co_primary:
            behind = np.broadcast_to(rejected[:, None], z.shape)
        at_stop = np.arange(len(z))[:, None] == stop
        cases = {
            "stopping": behind & at_stop[:, None],
            "going-on": behind,
            "graph-alone": test.shown(None),
        }
        null = np.array(theta) <= design.null_corner
        found = []
        for conduct, by_look in cases.items():
            shown = (by_look & unharmed[:, None]).any(axis=0)
            found.append(
                ClaimPower(
                    conduct=conduct,
                    each=as_vector([self._share(row) for row in shown]),
                    any=self._share(shown.any(axis=0)),
                    all=self._share(shown.all(axis=0)),
                    family_wise_error=self._share(shown[null].any(axis=0)),
                )
            )
        return tuple(found)

    def _harm_look(self, number: int, z: Array) -> Array:
        """For each path, the first look at which this rule is crossed, or the number of looks."""
        rule, times = self._design.harm[number], np.array(self._timing.harm)
        if rule.endpoint in self._design.endpoints:
            index = self._design.endpoints.index(rule.endpoint)
            own, variances = z[:, index], self._variances[:, index]
        else:  # no effect, no correlation with the others, and information in step with the trial's
            steps = np.random.default_rng(number).standard_normal(z[:, 0].shape)
            walk = np.cumsum(steps * np.sqrt(np.diff(times, prepend=0))[:, None], axis=0)
            own, variances = walk / np.sqrt(times)[:, None], 1 / times
        limits = harm_boundaries(self._design, rule, self._timing.harm, tuple(variances))
        crossed = own <= -np.array(limits)[:, None]
        return np.where(crossed.any(axis=0), crossed.argmax(axis=0), len(times))

    def _share(self, events: Array) -> float:
        value, error = mean_and_standard_error(events)
        self._errors.append(float(error))
        return float(value)
