"""The fields and warnings that plans and real looks both derive from a monitoring state."""

import math
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.boundaries.nominal import NominalScale
from engine.boundaries.state import MonitorState
from engine.design.least_favourable import Inflation
from engine.design.specification import Design
from engine.formula.usability import probes
from engine.numerics.base import Precision
from engine.numerics.recursion import LARGEST_GRID_DIMENSION


def finite_boundary(design: Design, state: MonitorState, bound: float, upper: bool) -> float | None:
    """A boundary to report: None if no result crosses it, an extreme value if every one does."""
    if math.isfinite(bound):
        return bound
    if (bound > 0) == upper:
        return None
    sigma = state.tests[-1].sigma
    means = np.array([each.point.theta for each in (state.nulls[0], state.alternative)])
    points = means[:, None] + probes(len(sigma)) @ np.linalg.cholesky(sigma).T
    values = design.formula.at(sigma)(points)
    values = values[np.isfinite(values)]
    return float(values.min() if upper else values.max())


def finite_boundaries(
    design: Design, state: MonitorState, futility: float, efficacy: float
) -> tuple[float | None, float | None]:
    high = finite_boundary(design, state, efficacy, True)
    if futility == efficacy and high is not None:
        return high, high
    return finite_boundary(design, state, futility, False), high


def nominal_scale(
    design: Design, state: MonitorState, sigma: Array, exact: bool = False
) -> NominalScale:
    """Nominal levels under `sigma`. Over two dimensions they are coarse unless `exact`."""
    cheap = design.formula.dimension <= 2
    precision = state.precision if exact or cheap else Precision.COARSE
    rarest = min(state.alpha.value or 1.0, 1e-3)
    return NominalScale(design, state.null_points, sigma, precision, rarest)


def spending_fields(before: MonitorState, after: MonitorState) -> dict[str, Any]:
    alpha, beta = after.alpha.value, min(after.beta.value, 1.0)
    return {
        "alpha_spent": max(alpha - before.alpha.value, 0.0),
        "beta_spent": max(beta - before.beta.value, 0.0),
        "alpha_cumulative": alpha,
        "beta_cumulative": beta,
    }


def accuracy_fields(design: Design, state: MonitorState) -> dict[str, Any]:
    alpha, beta, route = state.alpha, state.beta, state.alternative.recursion.route
    gridded = design.method == "exact" and design.formula.dimension <= LARGEST_GRID_DIMENSION
    if sampler := state.sampled_jointly:
        route = sampler.sampled_route
    elif gridded and (alpha.standard_error or beta.standard_error):
        route += ", with quasi-Monte Carlo for looks too close together for it"
    simulated = alpha.standard_error or beta.standard_error
    return {
        "route": route,
        "numerical_error": max(alpha.error, beta.error),
        "standard_error": alpha.standard_error if simulated else None,
    }


def inflation_warning(inflation: Inflation, allowed: float, when: str = "") -> str:
    unusable = " No boundary holds α over the whole null region, so it has no usable test."
    return (
        f"θ0 is not the least favourable null point: at the worse point {inflation.point}, H0 is "
        f"rejected{when} with probability {inflation.probability:.4g} instead of {allowed:.4g}."
        + (unusable if inflation.unbounded else "")
    )
