"""What a simulation returns: means over its trials, with their Monte Carlo errors.

A field that the design has no use for is `UNSET`, which is false and is left out of the JSON.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from msgspec import UNSET, UnsetType
from numpy.typing import ArrayLike

from engine.arrays import Array, Matrix, Vector
from engine.estimators.registry import ESTIMATORS
from engine.inference.at_look.repeated import confidence_level
from engine.simulation.run import Trials
from engine.simulation.trial import Scenario


@dataclass(frozen=True)
class Simulated:
    """A mean over simulated trials, with its Monte Carlo standard error."""

    value: float
    standard_error: float


@dataclass(frozen=True, kw_only=True)
class SimulatedLook:
    """`n_control` and `n_treatment` are as planned.

    `time`, `enrolled` and `events` count both arms, and are means over all trials, as if none
    stopped earlier.
    """

    look: int
    n_control: int
    n_treatment: int
    stop_efficacy: Simulated
    stop_futility: Simulated
    stop_harm: Simulated | UnsetType = UNSET
    time: Simulated | UnsetType = UNSET
    enrolled: Simulated | UnsetType = UNSET
    events: dict[str, Simulated] | UnsetType = UNSET


@dataclass(frozen=True, kw_only=True)
class SimulatedCalendar:
    """At the stop. `enrolled` counts both arms, with the patients still in follow-up."""

    duration: Simulated
    enrolled: Simulated
    events: dict[str, Simulated]


@dataclass(frozen=True, kw_only=True)
class SimulatedClaims:
    """As `engine.inference.results.ClaimPower`, with `conduct` "stopping" or "going-on"."""

    conduct: str
    each: tuple[Simulated, ...]
    any: Simulated
    all: Simulated
    family_wise_error: Simulated


@dataclass(frozen=True, kw_only=True)
class SimulatedHarm:
    """Stops for harm before the global test ends. `power_lost` would otherwise have rejected."""

    probability: Simulated
    by_endpoint: dict[str, Simulated]
    power_lost: Simulated


@dataclass(frozen=True, kw_only=True)
class Coverage:
    """How often the repeated intervals and region held θ at every look up to the stop."""

    level: float
    endpoints: tuple[Simulated, ...]
    region: Simulated


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """`covariance` is the true M, and `assumptions` says in words how patients were drawn.

    `expected_n` counts the control patients enrolled at the stop, and `expected_patients` both
    arms. `bias` is that of θ̂ at the stop. `tolerance` bounds the error in the probabilities behind
    any exact boundary. A trial that stops for harm does not count as rejecting. Of the trials,
    `covariance_grew` had a look at which some direction's variance rose, `skipped` had an interim
    look whose data could not be analysed, and `undecided` had such a last look, and count as not
    rejecting.
    """

    theta: Vector
    covariance: Matrix
    trials: int
    seed: int
    small_sample: bool
    rejection_probability: Simulated
    expected_n: Simulated
    expected_patients: Simulated
    looks: tuple[SimulatedLook, ...]
    bias: tuple[Simulated, ...]
    coverage: Coverage | None
    covariance_grew: int
    skipped: int
    undecided: int
    tolerance: float
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    calendar: SimulatedCalendar | UnsetType = UNSET
    claims: tuple[SimulatedClaims, ...] | UnsetType = UNSET
    harm: SimulatedHarm | UnsetType = UNSET


def mean_of(values: ArrayLike) -> Simulated:
    sample = np.asarray(values, dtype=float)
    return Simulated(float(sample.mean()), float(sample.std()) / math.sqrt(len(sample)))


def share_of(events: ArrayLike) -> Simulated:
    """An event that never, or always, happened is as uncertain as one that happened once."""
    share = mean_of(events)
    return Simulated(share.value, max(share.standard_error, 1 / np.size(events)))


def summarise_trials(scenario: Scenario, trials: Trials) -> Simulation:
    design, population = scenario.design, scenario.cohort.primary
    stops, harmed = trials.stop, trials.harmed.any(axis=1)
    rejected, decided = trials.rejects & ~harmed, ~np.isnan(trials.theta[:, 0])
    errors = (trials.theta[decided] - population.theta).T if decided.any() else ()
    skipped, undecided = int(trials.skipped.sum()), int((~decided).sum())
    result = Simulation(
        theta=population.theta,
        covariance=population.covariance,
        trials=len(stops),
        seed=scenario.seed,
        small_sample=design.small_sample,
        rejection_probability=share_of(rejected),
        expected_n=mean_of(np.array([look.n_control for look in scenario.plan.looks])[stops]),
        expected_patients=mean_of(np.array(scenario.schedule.sizes)[stops]),
        looks=tuple(
            SimulatedLook(
                look=k + 1,
                n_control=look.n_control,
                n_treatment=look.n_treatment,
                stop_efficacy=share_of((stops == k) & rejected),
                stop_futility=share_of((stops == k) & ~rejected & ~harmed),
                stop_harm=share_of((stops == k) & harmed) if design.harm else UNSET,
            )
            for k, look in enumerate(scenario.plan.looks)
        ),
        bias=tuple(mean_of(error) for error in errors),
        coverage=_coverage(scenario, trials) if scenario.coverage else None,
        covariance_grew=int(trials.grew.sum()),
        skipped=skipped,
        undecided=undecided,
        tolerance=float(trials.numerical_error.max()),
        assumptions=(*scenario.cohort.describe(), *_conduct(scenario)),
        warnings=(
            *scenario.cohort.warnings,
            *_failures(skipped, undecided, int(trials.short.sum())),
        ),
        claims=_claims(scenario, trials) if design.claims else UNSET,
        harm=_harm(scenario, trials) if design.harm else UNSET,
    )
    return _in_calendar_time(scenario, trials, result) if design.calendar else result


def _in_calendar_time(scenario: Scenario, trials: Trials, result: Simulation) -> Simulation:
    names = [model.name for model in scenario.cohort.models if ESTIMATORS[model.kind].has_events]

    def means(course: Array) -> tuple[Simulated, Simulated, dict[str, Simulated]]:
        time, enrolled, *events = map(mean_of, course.T)
        return time, enrolled, dict(zip(names, events, strict=True))

    looks = []
    for k, look in enumerate(result.looks):
        time, enrolled, events = means(trials.course[:, k])
        looks.append(replace(look, time=time, enrolled=enrolled, events=events))
    at_stop = trials.course[np.arange(result.trials), trials.stop]
    duration, enrolled, events = means(at_stop)
    controls = np.cumsum([0, *~scenario.schedule.treated])
    return replace(
        result,
        looks=tuple(looks),
        expected_n=mean_of(controls[at_stop[:, 1].astype(int)]),
        expected_patients=enrolled,
        calendar=SimulatedCalendar(duration=duration, enrolled=enrolled, events=events),
    )


def _claims(scenario: Scenario, trials: Trials) -> tuple[SimulatedClaims, ...]:
    null = np.array(scenario.cohort.primary.theta) <= scenario.design.null_corner
    return tuple(
        SimulatedClaims(
            conduct=conduct,
            each=tuple(map(share_of, shown.T)),
            any=share_of(shown.any(axis=1)),
            all=share_of(shown.all(axis=1)),
            family_wise_error=share_of(shown[:, null].any(axis=1)),
        )
        for conduct, shown in (("stopping", trials.shown), ("going-on", trials.settled))
    )


def _harm(scenario: Scenario, trials: Trials) -> SimulatedHarm:
    harmed, rules = trials.harmed.any(axis=1), scenario.design.harm
    return SimulatedHarm(
        probability=share_of(harmed),
        by_endpoint={rule.endpoint: share_of(trials.harmed[:, k]) for k, rule in enumerate(rules)},
        power_lost=share_of(harmed & trials.rejects),
    )


def _coverage(scenario: Scenario, trials: Trials) -> Coverage:
    *endpoints, region = map(share_of, trials.covered.T)
    level = confidence_level(scenario.design)
    return Coverage(level=level, endpoints=tuple(endpoints), region=region)


def _conduct(scenario: Scenario) -> list[str]:
    sentences = [scenario.schedule.describe()]
    if len(scenario.design.endpoints) > 1:
        sentences.append("A normal copula joins the endpoints.")
    if scenario.design.futility != "none":
        sentences.append(
            f"The futility rule is {'obeyed' if scenario.obey_futility else 'ignored'}."
        )
    if scenario.design.harm:
        sentences.append("Crossing a harm boundary always stops the trial.")
    return sentences


def _failures(skipped: int, undecided: int, short: int) -> list[str]:
    reason = "could not be analysed (too few patients, responses or events)"
    sentences = []
    if skipped:
        sentences.append(f"In {skipped:,} of the trials an interim look {reason} and was left out.")
    if undecided:
        sentences.append(
            f"In {undecided:,} of the trials the last look {reason}; they count as not rejecting."
        )
    if short:
        sentences.append(
            f"In {short:,} of the trials the count that a look waits for was never reached, so "
            "the next look held was the last, with the data that there were."
        )
    return sentences
