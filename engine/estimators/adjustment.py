"""The columns of a regression model: intercept, arm and covariates."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.estimators.estimator import ROUNDING, Outcome

MAX_TERMS = 250
MAX_MODEL_CELLS = 50_000_000
COLLINEAR = 1e-7  # the share of a column's length that must be its own, as in R's lm


class Model(NamedTuple):
    """An orthonormal basis of the model's columns, of which the first is the intercept.

    The arm's coefficient is `arm_weights` times the basis's coefficients.
    """

    basis: Array
    arm_weights: Array


def regression_model(outcome: Outcome, treated: Array | None) -> Model:
    """With `treated` None the model has no arm, and only its basis is of use."""
    columns, names = model_columns(outcome, treated)
    columns[:, 1:] -= columns[:, 1:].mean(axis=0)
    lengths = np.linalg.norm(columns, axis=0)
    columns /= lengths
    basis, triangle = np.linalg.qr(columns)
    if (dependent := np.flatnonzero(np.abs(np.diag(triangle)) < COLLINEAR)).size:
        k = dependent[0]
        weights = np.linalg.solve(triangle[:k, :k], triangle[:k, k])
        involved = dict.fromkeys(names[j] for j in np.flatnonzero(np.abs(weights) > 1e-6))
        others = " and ".join(name for name in involved if name != names[k])
        raise outcome.refusal(
            f"has collinear covariates: {names[k]} is determined, wholly or in some level, by "
            f"{others}. Remove one from `covariates`, or wait for more patients."
        )
    arm = 0 if treated is None else 1
    return Model(basis, np.linalg.inv(triangle)[arm] / lengths[arm])


def terms_along(outcome: Outcome, predictors: Array) -> list[str]:
    """The covariates that make up some linear predictors, which are the columns given."""
    columns, names = model_columns(outcome, None)
    columns = columns[:, 1:] - columns[:, 1:].mean(axis=0)
    fitted = np.linalg.lstsq(columns / np.linalg.norm(columns, axis=0), predictors)[0]
    shares = np.abs(fitted).max(axis=1)
    return list(dict.fromkeys(names[1 + j] for j in np.flatnonzero(shares > 1e-4 * shares.max())))


def model_columns(outcome: Outcome, treated: Array | None) -> tuple[Array, list[str]]:
    """The intercept, any arm, and the covariates, each with the words that name it."""
    levels = {name: np.unique(codes) for name, codes in outcome.factors.items()}
    _check_size(outcome, len(outcome.values), levels)
    for name, values in {**outcome.covariates, **outcome.factors}.items():
        if np.ptp(values) <= ROUNDING * np.abs(values).max():
            raise outcome.refusal(
                f'has a constant covariate: "{name}" is the same for every patient analysed, and '
                "so collinear with the intercept. Remove it from `covariates`, or wait for more "
                "patients."
            )
    terms = [("the intercept", np.ones(len(outcome.values)))]
    terms += [] if treated is None else [("the arm", treated)]
    terms += [(f'"{name}"', values) for name, values in outcome.covariates.items()]
    for name, codes in outcome.factors.items():
        terms += [(f'"{name}"', codes == level) for level in levels[name][1:]]
    return np.array([column for _, column in terms], dtype=float).T, [name for name, _ in terms]


def _check_size(outcome: Outcome, n: int, levels: dict[str, Array]) -> None:
    terms = 2 + len(outcome.covariates) + sum(len(found) - 1 for found in levels.values())
    if terms + 2 <= n and terms <= MAX_TERMS and terms * n <= MAX_MODEL_CELLS:
        return
    counts = "".join(f'; "{name}" has {len(found):,} levels' for name, found in levels.items())
    if terms + 2 > n:
        raise outcome.refusal(
            f"has too few patients ({n}) for a model of {terms} terms{counts}. "
            "Wait for more patients, or use fewer covariates or levels."
        )
    raise outcome.refusal(
        f"has a model of {terms:,} terms on {n:,} patients{counts}. The limit is {MAX_TERMS} terms "
        f"and {MAX_MODEL_CELLS:,} terms × patients: use fewer covariates or levels."
    )
