"""Planning inputs from a pilot study. Effects are never taken from it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, Matrix, as_matrix
from engine.errors import InputError
from engine.estimators.adjustment import regression_model
from engine.estimators.joint import check_distinct
from engine.estimators.means import ROUNDING
from engine.estimators.outcome import Outcome
from engine.estimators.survival_curve import cumulative_hazard

MIN_PATIENTS = 5


@dataclass(frozen=True)
class PilotEndpoint:
    """Each arm's standard deviation, after any covariates, or its share with the event.

    `treatment` is None if the pilot has no treatment arm.
    """

    control: float
    treatment: float | None
    missing_rate: float


@dataclass(frozen=True)
class Pilot:
    """`correlation` is within arms, on the patients who have every endpoint."""

    endpoints: tuple[PilotEndpoint, ...]
    correlation: Matrix


def summarise_pilot(treated: Array, outcomes: Sequence[Outcome]) -> Pilot:
    residuals = np.full((len(outcomes), len(treated)), np.nan)
    endpoints = []
    for row, outcome in zip(residuals, outcomes, strict=True):
        complete = outcome.complete()
        arms = [~treated[complete], treated[complete]] if treated.any() else [~treated[complete]]
        if min(map(np.count_nonzero, arms)) < MIN_PATIENTS:
            raise outcome.refusal(
                f"has too few patients in the pilot data: the control arm needs {MIN_PATIENTS} "
                "with complete values, and so does the treatment arm if there is one."
            )
        row[complete], found = _describe(outcome.subset(complete), arms)
        treatment = found[1] if treated.any() else None
        endpoints.append(PilotEndpoint(found[0], treatment, float(np.mean(~complete))))
    shared = residuals[:, ~np.isnan(residuals).any(axis=0)]
    if shared.shape[1] < len(outcomes) + 3 or not np.ptp(shared, axis=1).all():
        raise InputError(
            f"too few patients in the pilot data ({shared.shape[1]}) have every endpoint for their "
            "correlations to be estimated; give the planning inputs yourself"
        )
    correlation = np.atleast_2d(np.corrcoef(shared))
    check_distinct(correlation, [outcome.name for outcome in outcomes])
    return Pilot(tuple(endpoints), as_matrix((correlation + correlation.T) / 2))


def _describe(outcome: Outcome, arms: Sequence[Array]) -> tuple[Array, list[float]]:
    """Each patient's residual, and each arm's standard deviation or rate."""
    if outcome.kind == "continuous":
        basis = regression_model(outcome, arms[1] if len(arms) == 2 else None).basis
        centred = outcome.values - outcome.values.mean()
        residuals = centred - basis @ (basis.T @ centred)
        freedom = 1 - np.einsum("ij,ij->i", basis, basis)
        found = [float(np.sqrt(np.sum(residuals[arm] ** 2) / freedom[arm].sum())) for arm in arms]
        if not min(found) > ROUNDING * np.abs(outcome.values).max():
            raise outcome.refusal("is constant in an arm of the pilot data. Check its column.")
        return residuals, found
    events = outcome.values if outcome.events is None else outcome.events
    found = [float(events[arm].mean()) for arm in arms]
    if found[0] == 0 or (found[0] == 1 and outcome.events is None):
        raise outcome.refusal(
            f"has the event in {'all' if found[0] else 'none'} of the pilot's control patients. "
            "Check how events are coded, or give the planning inputs yourself."
        )
    residuals = np.empty(len(events))
    for arm, rate in zip(arms, found, strict=True):
        if outcome.events is None:
            residuals[arm] = events[arm] - rate
        else:
            # A martingale residual, signed to rise with the time, stands in for a censored time.
            residuals[arm] = cumulative_hazard(outcome.values[arm], events[arm]) - events[arm]
    return residuals, found
