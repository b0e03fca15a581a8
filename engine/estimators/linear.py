"""The arm's coefficient in a linear model, with HC2 variance."""

import numpy as np

from engine.arrays import Array
from engine.estimators.adjustment import regression_model
from engine.estimators.means import ROUNDING
from engine.estimators.outcome import Fit, Outcome

_FITTED_EXACTLY = 1e-9


def adjusted_difference(outcome: Outcome, treated: Array) -> Fit:
    basis, arm_weights = regression_model(outcome, treated)
    weights = basis @ arm_weights
    centred = outcome.values - outcome.values.mean()
    residuals = centred - basis @ (basis.T @ centred)
    noise = ROUNDING * np.abs(outcome.values).max() + _FITTED_EXACTLY * centred.std()
    if residuals.std() <= noise:
        raise outcome.refusal(
            "is constant, or is fitted exactly by the arm and its covariates, so its variance "
            "cannot be estimated. Check its column and `covariates`."
        )
    leverage = np.einsum("ij,ij->i", basis, basis)
    # A patient alone in a level has leverage 1, but no weight either, and so adds nothing.
    alone = leverage > 1 - _FITTED_EXACTLY
    if np.any(np.abs(weights[alone]) > 1e-6 * np.abs(weights).max()):
        raise outcome.refusal(
            "has too few patients for its covariates: the effect rests on a patient whom the model "
            "fits exactly. Wait for more patients, or use fewer covariates or levels."
        )
    scaled = np.divide(weights**2, 1 - leverage, out=np.zeros(len(weights)), where=~alone)
    return Fit(
        float(weights @ centred),
        float(scaled @ residuals**2),
        weights * residuals,
        _degrees_of_freedom(basis, leverage, scaled),
    )


def _degrees_of_freedom(basis: Array, leverage: Array, scaled: Array) -> float:
    """Bell and McCaffrey's tr(G)² / tr(G²), G = diag(scaled)(I - H), without forming H."""
    trace = scaled @ (1 - leverage)
    trace_of_square = scaled**2 @ (1 - 2 * leverage) + np.sum(((basis.T * scaled) @ basis) ** 2)
    return max(float(trace**2 / trace_of_square), 1.0)
