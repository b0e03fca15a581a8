"""The planning covariance M, from assumed levels and correlations or from a pilot study."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from engine.arrays import Array, Matrix, as_matrix
from engine.errors import InputError
from engine.estimators.estimator import Estimator, Outcome
from engine.estimators.joint import check_distinct, check_outcome
from engine.estimators.registry import ESTIMATORS


@dataclass(frozen=True)
class Assumption:
    """What is expected of one endpoint in each arm.

    `control` and `treatment` are the arms' levels, as the `Estimator` named by `kind` takes them.
    """

    name: str
    kind: str
    control: float
    treatment: float
    higher_is_better: bool = True
    missing_rate: float = 0.0
    horizon: float | None = None
    dispersion: float | None = None

    @property
    def estimator(self) -> Estimator:
        return ESTIMATORS[self.kind].given(horizon=self.horizon, dispersion=self.dispersion)


def planning_covariance(
    assumptions: Sequence[Assumption], correlation: Matrix, allocation: float
) -> Matrix:
    """M, where Cov(θ̂) = M / (control patients recruited).

    `correlation` is between a patient's values as measured. Values go missing as by drop-out:
    whoever has the less complete of two endpoints has the other too.
    """
    between = np.array(correlation)
    _check_binary_pairs(assumptions, between)
    control = np.array([_spread(a, a.control) for a in assumptions])
    treatment = np.array([_spread(a, a.treatment) for a in assumptions])
    complete = between * (np.outer(control, control) + np.outer(treatment, treatment) / allocation)
    observed = np.array([1 - a.missing_rate for a in assumptions])
    return as_matrix(complete / np.maximum.outer(observed, observed))


def _spread(assumption: Assumption, value: float) -> float:
    """The standard deviation of one patient's influence, with the sign of the orientation."""
    spread = assumption.estimator.spread(value)
    return spread if assumption.higher_is_better else -spread


def _check_binary_pairs(assumptions: Sequence[Assumption], correlation: Array) -> None:
    """Two events with given rates can be only so strongly correlated (the Fréchet bounds)."""
    binary = [j for j, a in enumerate(assumptions) if a.estimator.values == "response"]
    for i, j in combinations(binary, 2):
        first, second = assumptions[i], assumptions[j]
        p, q = first.control, second.control
        scale = math.sqrt(p * (1 - p) * q * (1 - q))
        low, high = (max(p + q - 1, 0) - p * q) / scale, (min(p, q) - p * q) / scale
        if not low - 1e-4 <= correlation[i, j] <= high + 1e-4:
            raise InputError(
                f'between "{first.name}" and "{second.name}" must lie between {low:.3f} and '
                f"{high:.3f} at response rates of {p:g} and {q:g}, not {correlation[i, j]:g}",
                "hypothesis.correlation",
            )


MIN_PATIENTS = 5


@dataclass(frozen=True)
class PilotEndpoint:
    """Each arm's standard deviation after any covariates, share with the event, or mean count.

    `treatment` is None if the pilot has no treatment arm.
    """

    control: float
    treatment: float | None
    missing_rate: float
    dispersion: float | None = None


@dataclass(frozen=True)
class Pilot:
    """`correlation` is within arms, on the patients who have every endpoint."""

    endpoints: tuple[PilotEndpoint, ...]
    correlation: Matrix


def summarise_pilot(treated: Array, outcomes: Sequence[Outcome]) -> Pilot:
    residuals = np.full((len(outcomes), len(treated)), np.nan)
    endpoints = []
    for row, outcome in zip(residuals, outcomes, strict=True):
        check_outcome(outcome, len(treated))
        # Of repeated measures, the plan takes the visit tested alone.
        complete = outcome.complete() & ~np.isnan(outcome.values)
        arms = [~treated[complete], treated[complete]] if treated.any() else [~treated[complete]]
        if min(map(np.count_nonzero, arms)) < MIN_PATIENTS:
            raise outcome.refusal(
                f"has too few patients in the pilot data: the control arm needs {MIN_PATIENTS} "
                "with complete values, and so does the treatment arm if there is one."
            )
        estimator, analysed = ESTIMATORS[outcome.kind], outcome.subset(complete)
        row[complete], found = estimator.pilot(analysed, arms)
        dispersion = estimator.pilot_dispersion(analysed, arms)
        treatment = found[1] if treated.any() else None
        endpoints.append(PilotEndpoint(found[0], treatment, float(np.mean(~complete)), dispersion))
    shared = residuals[:, ~np.isnan(residuals).any(axis=0)]
    if shared.shape[1] < len(outcomes) + 3 or not np.ptp(shared, axis=1).all():
        raise InputError(
            f"too few patients in the pilot data ({shared.shape[1]}) have every endpoint for their "
            "correlations to be estimated; give the planning inputs yourself"
        )
    correlation = np.atleast_2d(np.corrcoef(shared))
    check_distinct(correlation, [outcome.name for outcome in outcomes])
    return Pilot(tuple(endpoints), as_matrix((correlation + correlation.T) / 2))
