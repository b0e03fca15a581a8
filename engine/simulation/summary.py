"""What a simulation returns: means over its trials, with their Monte Carlo errors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Matrix, Vector
from engine.inference.at_look.repeated import confidence_level
from engine.simulation.trial import Scenario, TrialSummary


@dataclass(frozen=True)
class Simulated:
    """A mean over simulated trials, with its Monte Carlo standard error."""

    value: float
    standard_error: float


@dataclass(frozen=True, kw_only=True)
class SimulatedLook:
    look: int
    n_control: int
    n_treatment: int
    stop_efficacy: Simulated
    stop_futility: Simulated


@dataclass(frozen=True, kw_only=True)
class Coverage:
    """How often the repeated intervals and region held θ at every look up to the stop."""

    level: float
    endpoints: tuple[Simulated, ...]
    region: Simulated


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """`covariance` is the true M, and `assumptions` says in words how patients were drawn.

    `expected_n` counts control patients, and `bias` is that of θ̂ at the stop. `tolerance` bounds
    the error in the probabilities behind any boundary. Of the trials, `covariance_grew` had a look
    at which some direction's variance rose, `skipped` had an interim look whose data could not be
    analysed, and `undecided` had such a last look, and count as not rejecting.
    """

    theta: Vector
    covariance: Matrix
    trials: int
    seed: int
    small_sample: bool
    rejection_probability: Simulated
    expected_n: Simulated
    looks: tuple[SimulatedLook, ...]
    bias: tuple[Simulated, ...]
    coverage: Coverage | None
    covariance_grew: int
    skipped: int
    undecided: int
    tolerance: float
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]


def mean_of(values: ArrayLike) -> Simulated:
    sample = np.asarray(values, dtype=float)
    return Simulated(float(sample.mean()), float(sample.std()) / math.sqrt(len(sample)))


def share_of(events: ArrayLike) -> Simulated:
    """An event that never, or always, happened is as uncertain as one that happened once."""
    share = mean_of(events)
    return Simulated(share.value, max(share.standard_error, 1 / np.size(events)))


def summarise_trials(scenario: Scenario, trials: Sequence[TrialSummary]) -> Simulation:
    design, population, planned = scenario.design, scenario.population, scenario.plan.looks
    stops = np.array([trial.stop for trial in trials])
    rejected = np.array([trial.rejected for trial in trials])
    estimates = [trial.theta for trial in trials if trial.theta is not None]
    errors = np.subtract(estimates, population.theta).T if estimates else ()
    skipped, undecided = sum(trial.skipped for trial in trials), len(trials) - len(estimates)
    return Simulation(
        theta=population.theta,
        covariance=population.covariance,
        trials=len(trials),
        seed=scenario.seed,
        small_sample=design.small_sample,
        rejection_probability=share_of(rejected),
        expected_n=mean_of(np.array([look.n_control for look in planned])[stops]),
        looks=tuple(
            SimulatedLook(
                look=k + 1,
                n_control=look.n_control,
                n_treatment=look.n_treatment,
                stop_efficacy=share_of((stops == k) & rejected),
                stop_futility=share_of((stops == k) & ~rejected),
            )
            for k, look in enumerate(planned)
        ),
        bias=tuple(mean_of(error) for error in errors),
        coverage=_coverage(scenario, trials) if scenario.coverage else None,
        covariance_grew=sum(trial.covariance_grew for trial in trials),
        skipped=skipped,
        undecided=undecided,
        tolerance=max(trial.numerical_error for trial in trials),
        assumptions=(*population.describe(), *_conduct(scenario)),
        warnings=(*population.warnings, *_failures(skipped, undecided)),
    )


def _coverage(scenario: Scenario, trials: Sequence[TrialSummary]) -> Coverage:
    *endpoints, region = (share_of(row) for row in np.transpose([t.covered for t in trials]))
    level = confidence_level(scenario.design)
    return Coverage(level=level, endpoints=tuple(endpoints), region=region)


def _conduct(scenario: Scenario) -> list[str]:
    sentences = ["Looks come at the planned numbers of patients, each fully followed up."]
    if len(scenario.design.endpoints) > 1:
        sentences.append("A normal copula joins the endpoints.")
    if scenario.design.futility != "none":
        sentences.append(
            f"The futility rule is {'obeyed' if scenario.obey_futility else 'ignored'}."
        )
    return sentences


def _failures(skipped: int, undecided: int) -> list[str]:
    reason = "could not be analysed (too few patients, responses or events)"
    sentences = []
    if skipped:
        sentences.append(f"In {skipped:,} of the trials an interim look {reason} and was left out.")
    if undecided:
        sentences.append(
            f"In {undecided:,} of the trials the last look {reason}; they count as not rejecting."
        )
    return sentences
