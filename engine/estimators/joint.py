"""Every endpoint's effect, and their joint covariance from patients' influence values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from engine import checks
from engine.arrays import Array, as_matrix
from engine.errors import InputError
from engine.estimate import Estimate
from engine.estimators.estimator import (
    TESTS,
    TIES,
    Estimator,
    Fit,
    NotEstimable,
    Outcome,
    one_arm_strata,
)
from engine.estimators.registry import ESTIMATORS
from engine.limits import MAX_CORRELATION
from engine.words import listed

LARGEST_VALUE = 1e40
_LARGEST_LOG = 10  # of a ratio at which a score is taken


@dataclass(frozen=True)
class Effect:
    """One endpoint's oriented effect, and the patients of each arm that it used.

    `theta` and `standard_error` are the quantities tested. Beside those of a score test, the last
    two are the ordinary estimate and its standard error, where they are finite.
    """

    theta: float
    standard_error: float
    degrees_of_freedom: float | None
    n_control: int
    n_treatment: int
    ordinary_theta: float | None = None
    ordinary_standard_error: float | None = None


@dataclass(frozen=True)
class Effects:
    """The sizes in `estimate` count every patient of the arm, with or without values.

    `influence` has a row for each endpoint, oriented and of unit length, and a column for each
    patient, with 0 where the patient lacks the endpoint.
    """

    estimate: Estimate
    endpoints: tuple[Effect, ...]
    warnings: tuple[str, ...]
    influence: Array = field(repr=False, compare=False)


def estimate_effects(
    treated: Array, outcomes: Sequence[Outcome], *, ordinary: bool = True
) -> Effects:
    """`treated` is true for each patient of the treatment arm and false for each control.

    Without `ordinary`, a score test has no ordinary estimate beside it, which saves a second fit.
    """
    treated = np.asarray(treated, dtype=bool)
    influence = np.zeros((len(outcomes), len(treated)))
    effects, skewness, warnings = [], [], list[str]()
    for row, outcome in zip(influence, outcomes, strict=True):
        check_outcome(outcome, len(treated))
        complete = outcome.complete()
        arms = treated[complete]
        analysed = outcome if len(arms) == len(treated) else outcome.subset(complete)
        fit = _fit(analysed, arms)
        sign = 1.0 if outcome.higher_is_better else -1.0
        row[complete] = fit.influence * (sign / math.sqrt(fit.influence @ fit.influence))
        theta, error = sign * fit.difference + 0.0, math.sqrt(fit.variance)  # + 0.0 turns -0 to 0
        wanted = ordinary and outcome.test == "score"
        beside = _ordinary(analysed, arms, sign) if wanted else (None, None)
        effects.append(Effect(theta, error, fit.degrees_of_freedom, *_arm_sizes(arms), *beside))
        skewness.append(sign * fit.skewness + 0.0)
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
            tuple(skewness) if any(outcome.test == "score" for outcome in outcomes) else None,
        )
    except InputError:
        check_distinct(correlation, [outcome.name for outcome in outcomes])
        raise
    return Effects(estimate, tuple(effects), tuple(warnings), influence)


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


def check_outcome(outcome: Outcome, n: int) -> None:
    """Refuse malformed arrays, and options that the estimator would not honour."""
    checks.one_of(outcome.kind, tuple(ESTIMATORS), "kind")
    checks.one_of(outcome.ties, TIES, "ties")
    checks.one_of(outcome.test, TESTS, "test")
    estimator = ESTIMATORS[outcome.kind]
    try:
        estimator.check_options(outcome.options)
    except InputError as error:
        cause = f"cannot be analysed as asked: `{error.field}` {error.cause}."
        raise InputError(outcome.about(cause)) from None
    is_ratio_tested = estimator.is_ratio and outcome.test == "score"
    if not 0 <= outcome.margin < (_LARGEST_LOG if is_ratio_tested else estimator.largest_effect):
        raise InputError(outcome.about(f"cannot have a margin of {outcome.margin:g}."))
    if outcome.horizon is not None and not 0 < outcome.horizon < LARGEST_VALUE:
        raise InputError(outcome.about(f"cannot have a horizon of {outcome.horizon:g}."))
    if outcome.at is None and (outcome.other_visits or outcome.visit_covariates):
        raise InputError(outcome.about("has visits, and so needs `at`, the visit tested."))
    if outcome.at in outcome.other_visits:
        raise InputError(outcome.about("has the visit tested among its other visits too."))
    if not set(outcome.visit_covariates) <= {*outcome.covariates, *outcome.factors}:
        raise InputError(outcome.about("has `visit_covariates` that are not among its covariates."))
    _check_arrays(outcome, estimator, n)


def _check_arrays(outcome: Outcome, estimator: Estimator, n: int) -> None:
    events = [] if outcome.events is None else [outcome.events]
    exposure = [] if outcome.exposure is None else [outcome.exposure]
    named = (outcome.covariates, outcome.factors, outcome.strata, outcome.other_visits)
    for column in (outcome.values, *events, *exposure, *(c for by in named for c in by.values())):
        if column.shape != (n,) or (np.abs(column) > LARGEST_VALUE).any():
            raise InputError(outcome.about(f"needs {n} values, each finite or missing."))
    if estimator.has_events != bool(events):
        raise InputError(outcome.about("must have `events` exactly when it is a time to event."))
    for column in [outcome.values] if estimator.values == "response" else events:
        if (np.abs(column * (1.0 - column)) > 0).any():
            raise InputError(outcome.about("has events coded other than as 0 and 1."))
    if events and (outcome.values < 0).any():
        raise InputError(outcome.about("has a negative time."))
    if estimator.values == "count" and ((outcome.values < 0) | (outcome.values % 1 > 0)).any():
        raise InputError(outcome.about("has a count that is negative or not a whole number."))
    for column in exposure:
        if ((column < 0) | ((column == 0) & (outcome.values > 0))).any():
            raise InputError(outcome.about("has a negative exposure, or events without exposure."))


def _fit(outcome: Outcome, treated: Array) -> Fit:
    n_control, n_treatment = _arm_sizes(treated)
    if min(n_control, n_treatment) < 2:
        raise outcome.refusal(
            f"has too few patients with complete values: {n_control} control and {n_treatment} "
            "treatment, where each arm needs at least 2. Check its column and `where`, or wait "
            "for more patients."
        )
    estimator, warnings = ESTIMATORS[outcome.kind], one_arm_strata(outcome, treated)
    fit = (estimator.score if outcome.test == "score" else estimator.fit)(outcome, treated)
    if not (fit.variance > 0 and fit.influence @ fit.influence > 1e-20 * fit.variance):
        raise outcome.refusal(
            "does not vary between patients, so its covariance cannot be estimated. "
            "Check its column, or wait for more patients."
        )
    return fit._replace(warnings=(*warnings, *fit.warnings))


def _ordinary(outcome: Outcome, treated: Array, sign: float) -> tuple[float | None, float | None]:
    """The Wald estimate and its standard error, to be shown beside a score test."""
    try:
        fit = _fit(replace(outcome, test="wald"), treated)
    except NotEstimable:
        return None, None
    return sign * fit.difference + 0.0, math.sqrt(fit.variance)
