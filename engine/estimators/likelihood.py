"""Newton's method for the Cox, logistic and negative binomial models.

A sparse level can have an infinite coefficient while the arm's stays finite. The search follows
such a direction until the likelihood is flat along it, and then holds it there.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.estimators.adjustment import regression_model, terms_along
from engine.estimators.estimator import NotEstimable, Outcome
from engine.words import listed

_MAX_STEPS = 60
_CONVERGED = 1e-10  # the last step's largest change to any patient's linear predictor
_FLAT = 1e-9  # information, per event per patient, below which there is no curvature left
_INVOLVED = 1e-6  # the share of a contrast that may lie in flat directions, as rounding error
_RUNAWAY = 10  # a range of linear predictors, in flat directions, that only divergence gives
_NAMED = 5  # levels in one message


class Regression(NamedTuple):
    """Orthogonal columns of unit mean square. The arm's effect is `arm_weights` @ coefficients."""

    columns: Array
    arm_weights: Array


class Point(NamedTuple):
    """The likelihood at one set of coefficients."""

    log_likelihood: float
    score: Array
    information: Array


class Maximum(NamedTuple):
    """The columns of `flat` are the directions in which the coefficients are infinite or free."""

    coefficients: Array
    information: Array
    flat: Array

    def solve(self, vector: Array) -> Array:
        """The inverse information times `vector`, within the directions that are not flat."""
        if not self.flat.size:
            return np.linalg.solve(self.information, vector)
        stiff = self.information + self.flat @ self.flat.T
        return np.linalg.solve(stiff, vector - self.flat @ (self.flat.T @ vector))

    def determines(self, contrast: Array) -> bool:
        return bool(np.linalg.norm(contrast @ self.flat) < _INVOLVED * np.linalg.norm(contrast))


def regression(outcome: Outcome, treated: Array | None) -> Regression:
    basis, weights = regression_model(outcome, treated)
    scale = np.sqrt(len(basis))
    return Regression(basis * scale, weights * scale)


def independent_patients(
    columns: Array, log_likelihood: float, slope: Array, weight: Array
) -> Point:
    """From the first derivative, and minus the second, in each patient's linear predictor."""
    return Point(log_likelihood, columns.T @ slope, (columns.T * weight) @ columns)


def maximise(
    evaluate: Callable[[Array], Point], columns: Array, events: float, start: Array | None = None
) -> Maximum | None:
    """Newton's method with step halving; None if it does not settle."""
    coefficients = np.zeros(columns.shape[1]) if start is None else start
    point = evaluate(coefficients)
    for _ in range(2 * _MAX_STEPS):
        curvatures, directions = np.linalg.eigh(point.information)
        flat = directions[:, curvatures <= _FLAT * events / len(columns)]
        step = Maximum(coefficients, point.information, flat).solve(point.score)
        if np.abs(columns @ step).max() < _CONVERGED:
            return Maximum(coefficients + step, point.information, flat)
        floor = point.log_likelihood - 1e-10 * (1 + abs(point.log_likelihood))
        for _ in range(_MAX_STEPS):
            with np.errstate(all="ignore"):  # an overshoot gives NaN, and the step is halved
                point = evaluate(coefficients + step)
            if point.log_likelihood >= floor and np.isfinite(point.information).all():
                break
            step /= 2
        else:
            return None
        coefficients = coefficients + step
    return None


def check_limit(
    outcome: Outcome, model: str, columns: Array, found: Maximum, arm_weights: Array | None
) -> tuple[str, ...]:
    """A warning that names the covariates without a finite coefficient, if the fit can stand.

    It cannot if the arm is among them. Nor can it if a measured covariate runs to infinity, which
    is no sparse level but a column that gives the outcome away.
    """
    if not found.flat.size:
        return ()
    if arm_weights is not None and not found.determines(arm_weights):
        raise separation(outcome, model)
    runaway = columns @ found.flat @ (found.flat.T @ found.coefficients)
    measured = {f'"{name}"' for name, x in outcome.covariates.items() if len(np.unique(x)) > 2}
    if np.ptp(runaway) > _RUNAWAY and measured & {*terms_along(outcome, runaway[:, None])}:
        raise separation(outcome, model)
    names = listed(terms_along(outcome, columns @ found.flat))
    cause = (
        f"has no finite, unique coefficient for {names}{_sparse_levels(outcome)}. The arm's "
        "effect is finite all the same, and is taken at that limit."
    )
    return (outcome.about(cause),)


def separation(outcome: Outcome, model: str) -> NotEstimable:
    """The refusal of a model in which the arm's coefficient is not finite."""
    names = [f'"{name}"' for name in (*outcome.covariates, *outcome.factors, *outcome.strata)]
    keys = " or ".join(f"`{key}`" for key in ("covariates", "strata") if key in outcome.options)
    way_out = f"Merge its levels, remove it from {keys}, or wait" if names else "Wait"
    return outcome.refusal(
        f"has no finite {model} estimate (a monotone likelihood): {listed(['the arm', *names])} "
        f"can separate the patients with events from those without"
        f"{_sparse_levels(outcome)}. {way_out} for more events."
    )


def _sparse_levels(outcome: Outcome) -> str:
    events = outcome.values if outcome.events is None else outcome.events
    extremes = {"no events": events == 0}
    if outcome.events is None and outcome.kind != "count":
        extremes["only events"] = events == 1
    found = [
        f"{outcome.level_name(name, code)} has {words}"
        for name, codes in outcome.factors.items()
        for words, extreme in extremes.items()
        for code in np.setdiff1d(codes, codes[~extreme])
    ]
    more = [f"{len(found) - _NAMED} more"] if len(found) > _NAMED else []
    return f" ({listed([*found[:_NAMED], *more])})" if found else ""
