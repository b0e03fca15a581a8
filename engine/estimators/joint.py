"""Every endpoint's effect, and their joint covariance from patients' influence values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine import checks
from engine.arrays import Array, as_matrix
from engine.errors import InputError
from engine.estimate import Estimate
from engine.estimators.cox import log_hazard_ratio
from engine.estimators.linear import adjusted_difference
from engine.estimators.means import log_odds_ratio, mean_difference, risk_difference
from engine.estimators.outcome import Fit, NotEstimable, Outcome
from engine.limits import MAX_CORRELATION
from engine.words import listed

_ESTIMATORS = {
    "continuous": mean_difference,
    "risk-difference": risk_difference,
    "log-odds-ratio": log_odds_ratio,
    "survival": log_hazard_ratio,
}
KINDS = tuple(_ESTIMATORS)
BINARY_KINDS = ("risk-difference", "log-odds-ratio")
LARGEST_VALUE = 1e40


@dataclass(frozen=True)
class Effect:
    """One endpoint's oriented effect, and the patients of each arm that it used."""

    theta: float
    standard_error: float
    degrees_of_freedom: float | None
    n_control: int
    n_treatment: int


@dataclass(frozen=True)
class Effects:
    """The sizes in `estimate` count every patient of the arm, with or without values."""

    estimate: Estimate
    endpoints: tuple[Effect, ...]
    warnings: tuple[str, ...]


def estimate_effects(treated: Array, outcomes: Sequence[Outcome]) -> Effects:
    """`treated` is true for each patient of the treatment arm and false for each control."""
    treated = np.asarray(treated, dtype=bool)
    influence = np.zeros((len(outcomes), len(treated)))
    effects, warnings = [], list[str]()
    for row, outcome in zip(influence, outcomes, strict=True):
        _check_arrays(outcome, len(treated))
        complete = outcome.complete()
        arms = treated[complete]
        fit = _fit(outcome if len(arms) == len(treated) else outcome.subset(complete), arms)
        sign = 1.0 if outcome.higher_is_better else -1.0
        row[complete] = fit.influence * (sign / math.sqrt(fit.influence @ fit.influence))
        theta, error = sign * fit.difference + 0.0, math.sqrt(fit.variance)  # + 0.0 turns -0 to 0
        effects.append(Effect(theta, error, fit.degrees_of_freedom, *_arm_sizes(arms)))
        warnings += fit.warnings
    correlation = influence @ influence.T
    np.fill_diagonal(correlation, 1.0)
    errors = np.array([effect.standard_error for effect in effects])
    freedom = [e.degrees_of_freedom for e in effects if e.degrees_of_freedom is not None]
    try:
        estimate = Estimate(
            tuple(effect.theta for effect in effects),
            as_matrix(correlation * np.outer(errors, errors)),
            *_arm_sizes(treated),
            min(freedom, default=None),
        )
    except InputError:
        check_distinct(correlation, [outcome.name for outcome in outcomes])
        raise
    return Effects(estimate, tuple(effects), tuple(warnings))


def check_distinct(correlation: Array, names: Sequence[str]) -> None:
    """Refuse a singular correlation matrix, naming the endpoints that make it so."""
    values, vectors = np.linalg.eigh(correlation)
    if values[0] >= 1 - MAX_CORRELATION:
        return
    involved = [f'"{names[j]}"' for j in np.flatnonzero(np.abs(vectors[:, 0]) > 1e-3).tolist()]
    fault = "duplicates the other" if len(involved) == 2 else "is a combination of the others"
    raise NotEstimable(
        f"Endpoints {listed(involved)} are perfectly correlated: one "
        f"{fault}, so their covariance is singular. Check that each has its own column and "
        "`where`, or wait for more patients."
    )


def _arm_sizes(treated: Array) -> tuple[int, int]:
    n_treatment = int(np.count_nonzero(treated))
    return len(treated) - n_treatment, n_treatment


def _check_arrays(outcome: Outcome, n: int) -> None:
    checks.one_of(outcome.kind, KINDS, "kind")
    adjusted = [*outcome.covariates.values(), *outcome.factors.values()]
    events = [] if outcome.events is None else [outcome.events]
    for column in (outcome.values, *events, *adjusted):
        if column.shape != (n,) or (np.abs(column) > LARGEST_VALUE).any():
            raise InputError(outcome.about(f"needs {n} values, each finite or missing."))
    if (outcome.kind == "survival") != bool(events):
        raise InputError(outcome.about("must have `events` exactly when it is a time to event."))
    if outcome.kind in BINARY_KINDS and adjusted:
        raise InputError(outcome.about("is binary, and so takes no covariates."))
    for column in [outcome.values] if outcome.kind in BINARY_KINDS else events:
        if (np.abs(column * (1.0 - column)) > 0).any():
            raise InputError(outcome.about("has events coded other than as 0 and 1."))
    if events and (outcome.values < 0).any():
        raise InputError(outcome.about("has a negative time."))


def _fit(outcome: Outcome, treated: Array) -> Fit:
    n_control, n_treatment = _arm_sizes(treated)
    if min(n_control, n_treatment) < 2:
        raise outcome.refusal(
            f"has too few patients with complete values: {n_control} control and {n_treatment} "
            "treatment, where each arm needs at least 2. Check its column and `where`, or wait "
            "for more patients."
        )
    adjusted = outcome.kind == "continuous" and bool(outcome.covariates or outcome.factors)
    fit = (adjusted_difference if adjusted else _ESTIMATORS[outcome.kind])(outcome, treated)
    if not (fit.variance > 0 and fit.influence @ fit.influence > 1e-20 * fit.variance):
        raise outcome.refusal(
            "does not vary between patients, so its covariance cannot be estimated. "
            "Check its column, or wait for more patients."
        )
    return fit
