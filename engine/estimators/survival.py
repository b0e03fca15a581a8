"""Times to event: the log hazard ratio, and one arm's survival curve."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import log_ndtr

from engine.arrays import Array
from engine.estimators.cox import adjusted_score, log_hazard_ratio
from engine.estimators.estimator import (
    Estimator,
    Fit,
    Outcome,
    checked_rate,
    few_events,
    pilot_rates,
    ratio_of,
)
from engine.estimators.log_rank import log_rank_score
from engine.estimators.score import score_fit

_HALF = 1e-9  # how near to one half a product of fractions counts as equal to it


class LogHazardRatio(Estimator):
    """Simulated patients are followed for one unit of time."""

    kind = type = "survival"
    values, has_events = "time", True
    options = frozenset({"covariates", "strata", "ties", "test"})
    measure, is_ratio, opposes_values = "log hazard ratio", True, True
    subject, quantity = "time to the event", "log hazard"
    planning_key, level_name = "event_probability", "event probability"
    law = "exponential times with a fixed follow-up"

    def fit(self, outcome: Outcome, treated: Array) -> Fit:
        return log_hazard_ratio(outcome, treated)

    def score(self, outcome: Outcome, treated: Array) -> Fit:
        assert outcome.events is not None
        if outcome.adjustment and outcome.events.any():
            score, warnings = adjusted_score(outcome, treated)
        else:
            score, warnings = log_rank_score(outcome, treated), ()
        warnings += few_events(outcome, outcome.events, treated)
        return score_fit(outcome, treated, score, warnings)

    def method(self, outcome: Outcome) -> str:
        ties, terms = f"{outcome.ties.title()}'s ties", outcome.adjustment + outcome.stratification
        if outcome.test == "wald":
            return f"Cox regression, {ties}, model-based variance{terms}"
        where = " at the margin" if outcome.margin else ""
        if outcome.adjustment:
            return f"Score test of Cox regression{where}, {ties}{terms}"
        return (
            f"Log-rank test{where}, hypergeometric variance{terms}; "
            f"estimate by Cox regression, {ties}"
        )

    def summarise(self, arm: Outcome) -> dict[str, Any]:
        return summarise_times(arm)

    def pilot(self, outcome: Outcome, arms: Sequence[Array]) -> tuple[Array, list[float]]:
        """A martingale residual, signed to rise with the time, stands in for a censored time."""
        times, events, residuals = outcome.values, outcome.events, np.empty(len(outcome.values))
        assert events is not None
        for arm in arms:
            residuals[arm] = cumulative_hazard(times[arm], events[arm]) - events[arm]
        return residuals, pilot_rates(outcome, events, arms)

    def treatment_level(self, control: float, effect: float, higher_is_better: bool) -> float:
        rate = 1 - (1 - control) ** (1 / ratio_of(effect, higher_is_better))
        return checked_rate(rate, control, effect, math.inf)

    def spread(self, level: float) -> float:
        return 1 / math.sqrt(level)

    def draw(self, level: Array, shift: Array, z: Array) -> tuple[Array, Array]:
        return exponential_times(level, z)

    def influence(self, level: float, z: Array) -> Array:
        times, events = self.draw(np.array(level), np.zeros(1), z)
        return constant_hazard(np.array(level)) * times - events


def summarise_times(arm: Outcome) -> dict[str, Any]:
    assert arm.events is not None
    return {
        "events": int(arm.events.sum()),
        "follow_up": float(arm.values.sum()),
        "median_time": median_time(arm.values, arm.events),
    }


def exponential_times(event_probability: Array, z: Array) -> tuple[Array, Array]:
    """Times that rise with the standard normals `z`, censored at 1, and their events."""
    times = -log_ndtr(-z) / constant_hazard(event_probability)
    return np.minimum(times, 1.0), (times < 1).astype(float)


def constant_hazard(event_probability: Array) -> Array:
    return -np.log1p(-np.minimum(event_probability, 1 - 1e-15))


def cumulative_hazard(times: Array, events: Array) -> Array:
    """The Nelson-Aalen estimate at each patient's own time."""
    _, index, hazards = hazard_steps(times, events)
    return np.cumsum(hazards)[index]


def median_time(times: Array, events: Array) -> float | None:
    """The Kaplan-Meier median: the middle of any stretch at exactly one half, as in R."""
    distinct, _, hazards = hazard_steps(times, events)
    steps = hazards > 0
    survival = np.cumprod(1 - hazards[steps])
    reached = distinct[steps][survival < 0.5 + _HALF]
    passed = distinct[steps][survival < 0.5 - _HALF]
    if not reached.size:
        return None
    return float(reached[0] + (passed if passed.size else reached)[0]) / 2


def hazard_steps(times: Array, events: Array) -> tuple[Array, Array, Array]:
    """The distinct times, each patient's place among them, and the hazard at each."""
    distinct, index = np.unique(times, return_inverse=True)
    at_risk = np.cumsum(np.bincount(index)[::-1])[::-1]
    return distinct, index, np.bincount(index, events) / at_risk
