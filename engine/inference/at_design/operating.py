"""A design's operating characteristics, and what its rejection does and does not claim."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from engine import checks
from engine.arrays import Array, as_vector
from engine.boundaries.results import Plan
from engine.design.null_region import NullRegion
from engine.design.specification import Design
from engine.inference.at_design.endpoint_tests import PlannedEndpointTests
from engine.inference.chains import Chain, planned_chain, quick_rejection
from engine.inference.results import Claim, ClaimExample, OperatingPoint
from engine.numerics.base import Precision
from engine.numerics.recursion import total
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
    sizes = [look.n for look in plan.looks]
    point = chain_characteristics(planned_chain(design, plan), sizes, theta, precision, progress)
    if not (design.claims or design.harm):
        return point
    return replace(point, endpoint_tests=PlannedEndpointTests(design, plan).at(theta))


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
    saved = (efficacy + futility) @ (sizes[-1] - np.array(sizes))
    return OperatingPoint(
        theta=as_vector(theta),
        rejection_probability=rejection.value,
        expected_n=float(np.clip(sizes[-1] - saved, sizes[0], sizes[-1])),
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
        if not np.isfinite(design.formula.at(np.array(design.covariance) / plan.n_max)(theta)):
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
    gain = np.where(gain > 0, gain, 2 * np.sqrt(np.diag(design.covariance) / plan.n_max))
    alone = list(zip(design.endpoints, np.eye(len(gain), dtype=bool), strict=True))
    for name, chosen in alone:
        yield "only-benefit", name, corner + np.where(chosen, gain, 0)
    for name, chosen in alone:
        yield "harm", name, corner + np.where(chosen, -_HARM_MULTIPLE, _BENEFIT_MULTIPLE) * gain
