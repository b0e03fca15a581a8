"""What the logistic, negative binomial and Cox models share: Newton's method, and sparse levels."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.estimators.adjustment import independent_model, regression_model
from engine.estimators.estimator import NotEstimable, Outcome
from engine.words import counted, listed

_MAX_STEPS = 60
_CONVERGED = 1e-9  # the last step's largest change to any patient's linear predictor
_FLAT = 1e-11  # the least information beside the greatest, when a direction has no curvature
_NAMED = 5  # levels in a warning


class Regression(NamedTuple):
    """Orthogonal columns of unit mean square. The arm's effect is `arm_weights` @ coefficients."""

    columns: Array
    arm_weights: Array


class Curvature(NamedTuple):
    """A log likelihood, with its slope and minus its curvature in each patient's predictor."""

    log_likelihood: float
    slope: Array
    weight: Array


def regression(outcome: Outcome, treated: Array | None, *, pruned: bool) -> Regression:
    """Once sparse levels are `pruned`, a covariate left constant or collinear is no fault."""
    basis, weights = (independent_model if pruned else regression_model)(outcome, treated)
    scale = np.sqrt(len(basis))
    return Regression(basis * scale, weights * scale)


def maximise(columns: Array, terms: Callable[[Array], Curvature], start: Array) -> Array | None:
    """Newton's method with step halving; None if the maximum is at infinity."""
    coefficients, point = start, terms(columns @ start)
    for _ in range(_MAX_STEPS):
        information = (columns.T * point.weight) @ columns
        extent = np.linalg.eigvalsh(information)
        if not extent[0] > _FLAT * max(extent[-1], 1):
            return None
        step = np.linalg.solve(information, columns.T @ point.slope)
        if np.abs(columns @ step).max() < _CONVERGED:
            return coefficients + step
        floor = point.log_likelihood - 1e-10 * (1 + abs(point.log_likelihood))
        for _ in range(_MAX_STEPS):
            with np.errstate(all="ignore"):  # an overshoot gives NaN, and the step is halved
                point = terms(columns @ (coefficients + step))
            if point.log_likelihood >= floor:
                break
            step /= 2
        else:
            return None
        coefficients = coefficients + step
    return None


def without_levels(
    outcome: Outcome, treated: Array | None, extremes: Mapping[str, Array]
) -> tuple[Array, tuple[str, ...]]:
    """The patients to fit, and a warning that names any level left out.

    `extremes` marks, under words such as "no events", the patients with such an outcome. A level
    made of them has an infinite coefficient, and in that limit says nothing of the other ones.
    So has one value of a numeric covariate that takes only two.
    """
    two_valued = {n: c for n, c in outcome.covariates.items() if len(np.unique(c)) == 2}
    keep, found = np.ones(len(outcome.values), dtype=bool), list[str]()
    before = -1
    while before < len(found):  # leaving out one level can make another extreme
        before = len(found)
        for name, codes in {**outcome.factors, **two_valued}.items():
            for words, extreme in extremes.items():
                for code in np.setdiff1d(codes[keep], codes[keep & ~extreme]):
                    keep &= codes != code
                    level = outcome.level_name(name, code)
                    found.append(f'"{name}" = {code:g}' if name in two_valued else level)
                    found[-1] += f" ({words})"
    if not found:
        return keep, ()
    more = [f"{len(found) - _NAMED} more"] if len(found) > _NAMED else []
    levels = listed([*found[:_NAMED], *more])
    if treated is not None and len(np.unique(treated[keep])) < 2:
        raise outcome.refusal(
            f"has no finite estimate: no patient of one arm is left outside {levels}. Merge its "
            "levels, remove it from `covariates`, or wait for more patients."
        )
    cause = (
        f"has no finite coefficient for {levels}. The model is fitted at that limit, where "
        f"{counted(int(np.sum(~keep)), 'patient')} cannot inform the arm's coefficient."
    )
    return keep, (outcome.about(cause),)


def separation(outcome: Outcome, model: str, outcomes: str) -> NotEstimable:
    """The refusal of a model whose maximum is at infinity."""
    names = [f'"{name}"' for name in (*outcome.covariates, *outcome.factors)]
    return outcome.refusal(
        f"has no finite {model} estimate (a monotone likelihood): {' or '.join(names) or 'the arm'}"
        f", alone or with other terms, separates the patients with {outcomes}. Merge its levels, "
        "remove it from `covariates`, or wait for more events."
    )
