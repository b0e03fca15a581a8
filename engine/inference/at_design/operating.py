"""A design's operating characteristics, and what its rejection does and does not claim."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from engine import checks
from engine.arrays import Array, Vector, as_vector
from engine.boundaries.results import Plan
from engine.design.null_region import NullRegion
from engine.design.specification import Design
from engine.inference.at_design.endpoint_tests import PlannedEndpointTests
from engine.inference.chains import Chain, planned_chain, quick_rejection
from engine.inference.results import Claim, ClaimExample, OperatingPoint
from engine.numerics.base import Precision
from engine.numerics.recursion import total
from engine.planning.plan import planned_sigma
from engine.progress import Progress, silent

# In the example of harm, one effect is a fifth of θA's the wrong way and the others are doubled.
_BENEFIT_MULTIPLE, _HARM_MULTIPLE = 2.0, 0.2


def operating_point(
    design: Design,
    plan: Plan,
    theta: Sequence[float],
    precision: Precision = Precision.FULL,
    progress: Progress = silent,
) -> OperatingPoint:
    theta = checks.vector(theta, len(design.endpoints), "theta")
    times = _times_at(design, plan, theta) if design.calendar else None
    sizes = [look.n for look in plan.looks]
    if times:
        sizes = [plan.n_max * design.course.calendar.accrual.entered(time) for time in times]
    point = chain_characteristics(planned_chain(design, plan), sizes, theta, precision, progress)
    if times:
        stops = np.add(point.stop_efficacy, point.stop_futility)
        point = replace(point, expected_duration=_mean_at_stop(stops, times))
    if not (design.claims or design.harm):
        return point
    return replace(point, endpoint_tests=PlannedEndpointTests(design, plan).at(theta))


def _times_at(design: Design, plan: Plan, theta: Vector) -> Vector:
    """Looks that wait for events or information come sooner when the treatment does less."""
    planned, times = design.course, tuple(look.time or 0.0 for look in plan.looks)
    if planned.calendar.look_times:
        return times
    course = replace(planned, theta=theta)
    if planned.calendar.look_events:
        return course.times_of_events(plan.n_max * (1 + design.allocation)) or times
    found = (course.time_of(planned.progress(time), course.progress) or time for time in times)
    return times if design.spend_by == "patients" else tuple(found)


def _mean_at_stop(stops: Array, values: Sequence[float]) -> float:
    return float(
        np.clip(values[-1] - stops @ (values[-1] - np.array(values)), values[0], values[-1])
    )


def chain_characteristics(
    chain: Chain,
    sizes: Sequence[float],
    theta: Sequence[float],
    precision: Precision,
    progress: Progress = silent,
) -> OperatingPoint:
    crossings = chain.crossings(theta, precision, progress)
    rejection = chain.rejection_in(crossings)
    efficacy = np.clip([crossing.efficacy.value for crossing in crossings], 0, 1)
    futility = np.clip([crossing.futility.value for crossing in crossings], 0, 1)
    return OperatingPoint(
        theta=as_vector(theta),
        rejection_probability=rejection.value,
        expected_n=_mean_at_stop(efficacy + futility, sizes),
        stop_efficacy=as_vector(efficacy),
        stop_futility=as_vector(futility),
        numerical_error=max(rejection.error, total([c.futility for c in crossings]).error),
    )


def describe_claim(design: Design, plan: Plan, *, progress: Progress = silent) -> Claim:
    cases = list(_example_points(design, plan))
    rejection = quick_rejection(planned_chain(design, plan))
    examples = []
    for done, (kind, endpoint, theta) in enumerate(cases):
        progress(done / len(cases), "Finding what a rejection claims")
        if not np.isfinite(design.formula.at(planned_sigma(design, plan))(theta)):
            continue
        probability = rejection(theta)
        examples.append(
            ClaimExample(
                kind=kind,
                endpoint=endpoint,
                theta=as_vector(theta),
                in_null_region=bool(NullRegion(design).contains(theta)),
                rejection_probability=probability.value,
                numerical_error=probability.error,
            )
        )
    return Claim(
        kind="statistic-positive" if design.null_region == "statistic" else "some-benefit",
        examples=tuple(examples),
    )


def _example_points(
    design: Design, plan: Plan
) -> Iterator[tuple[Literal["only-benefit", "harm"], str, Array]]:
    if len(design.endpoints) == 1:
        return
    corner = np.array(design.null_corner)
    gain = np.array(design.alternative) - corner
    # An endpoint on which the alternative expects nothing is given two standard errors.
    gain = np.where(gain > 0, gain, 2 * np.sqrt(np.diag(planned_sigma(design, plan))))
    alone = list(zip(design.endpoints, np.eye(len(gain), dtype=bool), strict=True))
    for name, chosen in alone:
        yield "only-benefit", name, corner + np.where(chosen, gain, 0)
    for name, chosen in alone:
        yield "harm", name, corner + np.where(chosen, -_HARM_MULTIPLE, _BENEFIT_MULTIPLE) * gain
