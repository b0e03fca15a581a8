"""A binary endpoint's marginal rates, standardised over the covariates by a logistic model."""

import numpy as np
from scipy.special import expit

from engine.arrays import Array
from engine.estimators.estimator import Outcome
from engine.estimators.likelihood import (
    Maximum,
    Point,
    check_limit,
    independent_patients,
    maximise,
    regression,
    separation,
)


def standardised_rates(outcome: Outcome, treated: Array) -> tuple[Array, Array, tuple[str, ...]]:
    """Each arm's mean prediction over all patients, a row of influence values each, and warnings.

    The influence values are those of Ye, Bannick, Yi and Shao (2023), and hold if the model is
    wrong.
    """
    columns, arm_weights = regression(outcome, treated)
    found = _logistic(outcome, columns)
    warnings = check_limit(outcome, "logistic", columns, found, arm_weights)
    arms = np.array([~treated, treated])
    moved = np.array([[0.0], [1.0]]) - treated
    predicted = expit(columns @ found.coefficients + moved * (arm_weights @ found.coefficients))
    rates = predicted.mean(axis=1)
    residuals = arms * (outcome.values - predicted) / arms.mean(axis=1, keepdims=True)
    influence = (residuals + predicted - rates[:, None]) / len(treated)
    return rates, influence, warnings


def _logistic(outcome: Outcome, columns: Array) -> Maximum:
    signs = 2 * outcome.values - 1

    def evaluate(coefficients: Array) -> Point:
        towards = signs * (columns @ coefficients)
        miss, log_likelihood = expit(-towards), -np.logaddexp(0, -towards).sum()
        return independent_patients(columns, log_likelihood, signs * miss, miss * expit(towards))

    # Counting every patient as an event keeps the test of flatness above rounding error.
    found = maximise(evaluate, columns, len(columns))
    if found is None:
        raise separation(outcome, "logistic")
    return found
