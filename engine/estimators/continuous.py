"""Continuous endpoints: the difference in means, with or without covariates and visits."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.estimators.adjustment import regression_model
from engine.estimators.estimator import ARMS, ROUNDING, Estimator, Fit, Outcome
from engine.estimators.mmrm import visit_contrast

_FITTED_EXACTLY = 1e-9


class MeanDifference(Estimator):
    kind = type = "continuous"
    values, measure, in_units = "measurement", "difference in means", True
    options = frozenset({"covariates", "visit"})
    subject, quantity = "value", "mean"
    planning_key, law, level_name = "sd", "normal", "standard deviation"

    def fit(self, outcome: Outcome, treated: Array) -> Fit:
        if outcome.at is not None:
            return visit_contrast(outcome, treated)
        return (adjusted_difference if outcome.adjustment else mean_difference)(outcome, treated)

    def method(self, outcome: Outcome) -> str:
        if outcome.at is not None:
            crossed = ", ".join(f"{name} × visit" for name in ("arm", *outcome.visit_covariates))
            return (
                f"MMRM at {outcome.at} ({crossed}), REML, unstructured covariance, model-based "
                f"variance, Satterthwaite's degrees of freedom{outcome.adjustment}"
            )
        if outcome.adjustment:
            return f"Linear model, HC2 variance{outcome.adjustment}"
        return "Difference in means, Welch's variance"

    def summarise(self, arm: Outcome) -> dict[str, Any]:
        values = arm.values[~np.isnan(arm.values)]
        return {
            "mean": float(values.mean()) if len(values) else None,
            "sd": float(values.std(ddof=1)) if len(values) > 1 else None,
            **({} if arm.at is None else {"at_visit": len(values)}),
        }

    def pilot(self, outcome: Outcome, arms: Sequence[Array]) -> tuple[Array, list[float]]:
        basis = regression_model(outcome, arms[1] if len(arms) == 2 else None).basis
        centred = outcome.values - outcome.values.mean()
        residuals = centred - basis @ (basis.T @ centred)
        freedom = 1 - np.einsum("ij,ij->i", basis, basis)
        found = [float(np.sqrt(np.sum(residuals[arm] ** 2) / freedom[arm].sum())) for arm in arms]
        if not min(found) > ROUNDING * np.abs(outcome.values).max():
            raise outcome.refusal("is constant in an arm of the pilot data. Check its column.")
        return residuals, found

    def treatment_level(self, control: float, effect: float, higher_is_better: bool) -> float:
        return control

    def spread(self, level: float) -> float:
        return level

    def draw(self, level: Array, shift: Array, z: Array) -> tuple[Array, None]:
        return level * z + shift, None


def mean_difference(outcome: Outcome, treated: Array) -> Fit:
    """The difference in means, with the variance and degrees of freedom of Welch (1947)."""
    influence = np.empty(len(treated))
    means, variances, sizes, flat = [], [], [], []
    for arm, sign, members in zip(ARMS, (-1, 1), (~treated, treated), strict=True):
        values = outcome.values[members]
        n = len(values)
        mean = float(values.sum()) / n
        residuals = values - mean
        variance = float(residuals @ residuals) / (n - 1)
        influence[members] = residuals * (sign / n)
        means.append(mean)
        variances.append(variance / n)
        sizes.append(n)
        if math.sqrt(variance) <= ROUNDING * abs(mean):
            flat.append(arm)
    if len(flat) == 2:
        raise outcome.refusal(
            "is constant within each arm, so its variance cannot be estimated. "
            "Check its column, or wait for more patients."
        )
    total = sum(variances)
    freedom = 1 / sum((v / total) ** 2 / (n - 1) for v, n in zip(variances, sizes, strict=True))
    warnings = tuple(
        outcome.about(
            f"is constant in the {arm} arm, so its standard error rests on the other arm alone. "
            "Check its column."
        )
        for arm in flat
    )
    return Fit(means[1] - means[0], total, influence, max(freedom, 1.0), warnings)


def adjusted_difference(outcome: Outcome, treated: Array) -> Fit:
    """The arm's coefficient in a linear model, with MacKinnon and White's (1985) HC2 variance."""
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
    """Bell and McCaffrey's (2002) tr(G)² / tr(G²), G = diag(scaled)(I - H), without forming H."""
    trace = scaled @ (1 - leverage)
    trace_of_square = scaled**2 @ (1 - 2 * leverage) + np.sum(((basis.T * scaled) @ basis) ** 2)
    return max(float(trace**2 / trace_of_square), 1.0)
