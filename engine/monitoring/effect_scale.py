"""Boundaries on the scale of one endpoint's estimate."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from engine.boundaries.results import LookResult, Plan
from engine.design.specification import Design
from engine.monitoring.endpoints import harm_boundaries
from engine.planning.plan import planned_sigma

_REACH = np.linspace(-40, 40, 641)  # standard errors


def effect_at(design: Design, sigma: ArrayLike, boundary: float) -> tuple[int, float] | None:
    """Which endpoint, and its estimate at the boundary; None unless Δ rises with that one alone."""
    if len(design.formula.endpoints) != 1:
        return None
    (index,) = design.formula.endpoints
    formula, axis = design.formula.at(sigma), np.eye(len(design.endpoints))[index]
    grid = _REACH * math.sqrt(np.asarray(sigma)[index, index])
    with np.errstate(all="ignore"):
        values = formula(np.outer(grid, axis))
        if not ((np.diff(values) >= 0).all() and values[0] < boundary < values[-1]):
            return None
        end = float(grid[-1])
        root = brentq(lambda x: float(formula(x * axis)) - boundary, -end, end, xtol=1e-12 * end)
    return index, float(root)


def harm_limits(design: Design, look: LookResult) -> dict[int, float]:
    """By place, for the primary endpoints: the estimate at or below which harm is crossed."""
    errors = {one.endpoint: one.standard_error for one in look.without_margin or ()}
    limits = {}
    for test in look.harm:
        if test.endpoint in design.endpoints and test.z is not None and test.boundary is not None:
            index = design.endpoints.index(test.endpoint)
            error = errors.get(test.endpoint, math.sqrt(look.sigma[index][index]))
            limits[index] = look.theta[index] + (test.boundary - test.z) * error
    return limits


def planned_harm_limits(design: Design, plan: Plan, look: int) -> dict[int, float]:
    """The same at a planned look, counted from 1."""
    times = tuple(each.fraction for each in plan.looks[:look])
    limits = {}
    for rule in (rule for rule in design.harm if rule.endpoint in design.endpoints):
        index = design.endpoints.index(rule.endpoint)
        variances = tuple(planned_sigma(design, plan, k)[index, index] for k in range(look))
        if math.isfinite(z := harm_boundaries(design, rule, times, variances)[-1]):
            limits[index] = -z * math.sqrt(variances[-1])
    return limits
