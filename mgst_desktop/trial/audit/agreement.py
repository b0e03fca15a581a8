"""Whether a recomputed result agrees with the stored one.

Another processor or library rounds differently, so numbers are compared within tolerances that
do not depend on the endpoints' units. Decisions must be identical.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from engine.arrays import Matrix, Vector, standard_errors
from engine.boundaries.results import Boundaries, LookResult, Plan
from engine.design.specification import Design
from engine.estimate import Estimate
from engine.inference.results import Supplementary

ESTIMATE_TOLERANCE = 1e-6  # in standard errors
PROBABILITY_TOLERANCE = 1e-6
BOUNDARY_TOLERANCE = 1e-4  # in standard errors of the statistic
SIZE_TOLERANCE = 1e-5  # relative


def estimate_differences(stored: LookResult | Supplementary, found: Estimate) -> Iterator[str]:
    errors = standard_errors(found.sigma)
    for name, scale in (("theta", errors), ("sigma", np.outer(errors, errors))):
        yield from _differing(stored, found, [name], ESTIMATE_TOLERANCE * scale)
    yield from _differing(stored, found, ["n_control", "n_treatment"])


def plan_differences(design: Design, stored: Plan, found: Plan) -> Iterator[str]:
    """θ0 is left out, since several points can be equally unfavourable."""
    error = _allowance(stored, found)
    relative = SIZE_TOLERANCE + 10 * error
    powers = {"n_fixed": 1, "n_max": 1, "information_max": len(design.endpoints)}
    for name, power in powers.items():
        yield from _differing(stored, found, [name], power * relative * getattr(found, name))
    yield from _differing(stored, found, ["type1_error", "power"], PROBABILITY_TOLERANCE + error)
    for number, (old, new) in enumerate(zip(stored.looks, found.looks, strict=True), 1):
        spread = _spread(design, design.alternative, np.divide(design.covariance, new.n))
        for difference in _boundary_differences(old, new, spread, error):
            yield f"planned look {number}: {difference}"


def look_differences(design: Design, stored: LookResult, found: LookResult) -> Iterator[str]:
    error, spread = _allowance(stored, found), _spread(design, design.alternative, found.sigma)
    yield from _differing(stored, found, ["look", "decision", "final", "tested"])
    yield from _boundary_differences(stored, found, spread, error)
    yield from analysis_differences(design, stored, found)


def analysis_differences(
    design: Design, stored: LookResult | Supplementary, found: LookResult | Supplementary
) -> Iterator[str]:
    """What a look and a supplementary analysis have in common."""
    spread = max(
        _spread(design, centre, found.sigma) for centre in (found.theta, design.alternative)
    )
    yield from _differing(stored, found, ["statistic"], 10 * ESTIMATE_TOLERANCE * spread)
    for name in ("information", "fraction"):
        yield from _differing(stored, found, [name], SIZE_TOLERANCE * getattr(found, name))
    error = _allowance(stored, found)
    yield from _differing(stored, found, ["p_value"], PROBABILITY_TOLERANCE + error)


def _boundary_differences(
    stored: Boundaries, found: Boundaries, spread: float, error: float
) -> Iterator[str]:
    tolerance = (BOUNDARY_TOLERANCE + 100 * error) * spread
    yield from _differing(stored, found, ["futility", "efficacy"], tolerance)
    spent = ["alpha_spent", "beta_spent", "alpha_cumulative", "beta_cumulative"]
    yield from _differing(stored, found, spent, PROBABILITY_TOLERANCE + error)


def _allowance(stored: Any, found: Any) -> float:
    """The numerical error of both results. A stored one cannot widen it by claiming much more."""
    return found.numerical_error + min(stored.numerical_error, 10 * found.numerical_error)


def _spread(design: Design, centre: Vector, sigma: Matrix | np.ndarray) -> float:
    """How far the statistic moves when the estimate moves by a standard error."""
    axes = np.linalg.cholesky(np.asarray(sigma)).T
    steps = np.vstack([axes, -axes, axes.sum(axis=0), -axes.sum(axis=0)])
    formula = design.formula.at(sigma)
    moves = np.abs(formula(np.add(centre, steps)) - formula(np.asarray(centre)))
    return float(moves[np.isfinite(moves)].max(initial=0.0))


def _differing(stored: Any, found: Any, names: list[str], tolerance: Any = None) -> Iterator[str]:
    for name in names:
        old, new = getattr(stored, name), getattr(found, name)
        if tolerance is None or old is None or new is None or np.shape(old) != np.shape(new):
            agree = old == new
        else:
            agree = np.all(np.abs(np.subtract(old, new)) <= tolerance)
        if not agree:
            yield f"{name} is stored as {old}, but recomputes as {new}."
