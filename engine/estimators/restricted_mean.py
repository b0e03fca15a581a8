"""The difference in restricted mean survival time: the area under Kaplan-Meier to a horizon."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import exprel, gammainc

from engine.arrays import Array
from engine.errors import InputError
from engine.estimators.estimator import ARMS, Estimator, Fit, Outcome, few_events
from engine.estimators.survival import (
    constant_hazard,
    exponential_times,
    hazard_steps,
    summarise_times,
)

_HAZARDS = (1e-9, 30.0)  # per horizon: the range in which an event probability is not 0 or 1


class Area(NamedTuple):
    """One arm's restricted mean. `survival` is its curve's height at the horizon."""

    mean: float
    variance: float
    influence: Array
    survival: float


@dataclass(frozen=True)
class RestrictedMeanDifference(Estimator):
    """A level is the chance of an event by the horizon, where simulated follow-up ends."""

    horizon: float | None = None

    kind, type = "rmst", "survival"
    values, has_events = "time", True
    options = frozenset({"horizon"})
    measure, in_units = "difference in restricted mean survival time", True
    subject, quantity = "time to the event", "restricted mean time"
    planning_key, level_name = "event_probability", "event probability"
    law = "exponential times followed to the horizon"

    def given(self, *, horizon: float | None = None, dispersion: float | None = None) -> Estimator:
        return replace(self, horizon=horizon)

    def check_options(self, options: Collection[str]) -> None:
        super().check_options(options)
        if "horizon" not in options:
            raise InputError(f"is required for a {self.measure}", "horizon")

    def fit(self, outcome: Outcome, treated: Array) -> Fit:
        control, treatment = _areas(outcome, (~treated, treated))
        if not control.variance + treatment.variance > 0:
            raise outcome.refusal(
                f"has no events before its horizon of {outcome.horizon:g}, or has them all at one "
                "time in each arm, so its variance is zero. Check how events are coded and the "
                "unit of `horizon`, or wait for more events."
            )
        influence = np.empty(len(treated))
        influence[~treated], influence[treated] = -control.influence, treatment.influence
        early = (outcome.events == 1) & np.less(outcome.values, outcome.horizon or 0)
        warnings = few_events(outcome, early, treated, " before its horizon")
        warnings += _short_follow_up(outcome, treated)
        variance = control.variance + treatment.variance
        return Fit(treatment.mean - control.mean, variance, influence, None, warnings)

    def method(self, outcome: Outcome) -> str:
        return f"Restricted mean survival time to {outcome.horizon:g}, Greenwood's variance"

    def summarise(self, arm: Outcome) -> dict[str, Any]:
        return summarise_times(arm) | {"restricted_mean": restricted_mean(arm).mean}

    def pilot(self, outcome: Outcome, arms: Sequence[Array]) -> tuple[Array, list[float]]:
        residuals, areas = np.empty(len(outcome.values)), _areas(outcome, arms)
        for arm, area in zip(arms, areas, strict=True):
            residuals[arm] = area.influence * len(area.influence)
        if not 0 < areas[0].survival < 1:
            raise outcome.refusal(
                f"has the event by its horizon in {'none' if areas[0].survival else 'all'} of the "
                "pilot's control patients. Check `horizon`, or give the planning inputs yourself."
            )
        return residuals, [1 - area.survival for area in areas]

    def treatment_level(self, control: float, effect: float, higher_is_better: bool) -> float:
        from scipy.optimize import brentq  # slow to import

        if control >= 1:
            raise InputError("exponential times need an `event_probability` below 1")
        mean = self._span * exprel(math.log1p(-control))
        wanted = mean + (effect if higher_is_better else -effect)
        if not exprel(-_HAZARDS[1]) < wanted / self._span < exprel(-_HAZARDS[0]):
            raise InputError(
                f"an effect of {effect:g} takes the control arm's restricted mean of {mean:.4g} to "
                f"{wanted:.4g} under treatment, which is too near to, or beyond, 0 or the horizon "
                f"of {self._span:g}"
            )
        hazard = brentq(lambda h: exprel(-h) - wanted / self._span, *_HAZARDS, xtol=1e-15)
        return -math.expm1(-hazard)

    def spread(self, level: float) -> float:
        """The standard deviation of an exponential time cut off at the horizon."""
        hazard = float(constant_hazard(np.array(level)))
        return self._span * math.sqrt(2 * gammainc(2, hazard) / hazard**2 - exprel(-hazard) ** 2)

    def draw(self, level: Array, shift: Array, z: Array) -> tuple[Array, Array]:
        times, events = exponential_times(level, z)
        return times * self._span, events

    @property
    def _span(self) -> float:
        if self.horizon is None:
            raise InputError(f"a {self.measure} needs its `horizon`")
        return self.horizon


def restricted_mean(arm: Outcome) -> Area:
    """With the variance of Klein and Moeschberger (2003, section 4.5), as in R's `survfit`."""
    assert arm.events is not None and arm.horizon is not None
    events = arm.events * (arm.values <= arm.horizon)
    times, index, hazards = hazard_steps(np.minimum(arm.values, arm.horizon), events)
    survival = np.cumprod(1 - hazards)
    area_after = np.cumsum((survival * np.diff(times, append=arm.horizon))[::-1])[::-1]
    surviving = np.cumsum(np.bincount(index)[::-1])[::-1] - np.bincount(index, events)
    weights = np.divide(area_after, surviving, out=np.zeros(len(times)), where=surviving > 0)
    influence = np.cumsum(weights * hazards)[index] - events * weights[index]
    variance = float((area_after * weights) @ hazards)
    return Area(float(times[0] + area_after[0]), variance, influence, float(survival[-1]))


def _short_follow_up(outcome: Outcome, treated: Array) -> tuple[str, ...]:
    """A curve falls to 0 if the patient followed longest has the event, whoever was censored."""
    return tuple(
        outcome.about(
            f"has no patient in the {arm} arm followed to its horizon of {outcome.horizon:g}. The "
            "curve is taken as 0 after that arm's last event, so its restricted mean and variance "
            "may be too small. Check the unit of `horizon`, or consider waiting."
        )
        for arm, own in zip(ARMS, (~treated, treated), strict=True)
        if outcome.values[own].max() < outcome.horizon and np.any(own & (outcome.events == 0))
    )


def _areas(outcome: Outcome, arms: Sequence[Array]) -> list[Area]:
    """A curve is known past its last time only if it has reached 0."""
    assert outcome.horizon is not None
    areas = [restricted_mean(outcome.subset(members)) for members in arms]
    for arm, members, area in zip(ARMS, arms, areas, strict=False):
        if (longest := outcome.values[members].max()) < outcome.horizon and area.survival > 0:
            raise outcome.refusal(
                f"has a horizon of {outcome.horizon:g}, but the longest follow-up in the {arm} arm "
                f"is {longest:g}, so its curve is not known that far. Check the unit of `horizon`, "
                "or wait until a patient of each arm has been followed to it."
            )
    return areas
