"""Statistics that describe the arms and enter no test: curves, and intervals of one figure."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from engine.arrays import Array
from engine.estimators.survival import hazard_steps


class Interval(NamedTuple):
    value: float
    lower: float
    upper: float


def kaplan_meier(times: Array, events: Array) -> tuple[Array, Array]:
    """The times of events, and the share who are event-free just after each."""
    distinct, _, hazards = hazard_steps(times, events)
    steps = hazards > 0
    return distinct[steps], np.cumprod(1 - hazards[steps])


def at_risk(times: Array, at: Array) -> Array:
    """The patients still followed at each time, including those whose follow-up ends just then."""
    return len(times) - np.searchsorted(np.sort(times), at)


def wald_interval(value: float, error: float, level: float, freedom: float | None) -> Interval:
    """By Student's t where there are degrees of freedom, and otherwise by the normal law."""
    tail = (1 + level) / 2
    reach = error * float(ndtri(tail) if freedom is None else stdtrit(freedom, tail))
    return Interval(value, value - reach, value + reach)


def wilson_interval(events: int, n: int, level: float) -> Interval:
    """The score interval of a proportion, without continuity correction."""
    z = float(ndtri((1 + level) / 2))
    centre = (events + z * z / 2) / (n + z * z)
    reach = z * math.sqrt(events * (n - events) / n + z * z / 4) / (n + z * z)
    return Interval(
        events / n, centre - reach if events else 0.0, centre + reach if events < n else 1.0
    )


def risk_difference(control: tuple[int, int], treatment: tuple[int, int], level: float) -> Interval:
    """Treatment minus control, each as (events, patients), with the hybrid score interval.

    This is method 10 of Newcombe (1998), which stays sensible when an arm has no events.
    """
    c, t = wilson_interval(*control, level), wilson_interval(*treatment, level)
    difference = t.value - c.value
    below = math.hypot(t.value - t.lower, c.upper - c.value)
    above = math.hypot(t.upper - t.value, c.value - c.lower)
    return Interval(difference, difference - below, difference + above)
