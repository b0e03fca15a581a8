"""Planning inputs from a pilot study. Effects are never taken from it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, Matrix, as_matrix
from engine.errors import InputError
from engine.estimators.estimator import Outcome
from engine.estimators.joint import check_distinct
from engine.estimators.registry import ESTIMATORS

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
        row[complete], found = ESTIMATORS[outcome.kind].pilot(outcome.subset(complete), arms)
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
