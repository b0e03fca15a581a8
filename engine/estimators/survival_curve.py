"""One arm's survival curve."""

import numpy as np

from engine.arrays import Array

_HALF = 1e-9  # how near to one half a product of fractions counts as equal to it


def cumulative_hazard(times: Array, events: Array) -> Array:
    """The Nelson-Aalen estimate at each patient's own time."""
    _, index, hazards = _hazards(times, events)
    return np.cumsum(hazards)[index]


def median_time(times: Array, events: Array) -> float | None:
    """The Kaplan-Meier median: the middle of any stretch at exactly one half, as in R."""
    distinct, _, hazards = _hazards(times, events)
    steps = hazards > 0
    survival = np.cumprod(1 - hazards[steps])
    reached = distinct[steps][survival < 0.5 + _HALF]
    passed = distinct[steps][survival < 0.5 - _HALF]
    if not reached.size:
        return None
    return float(reached[0] + (passed if passed.size else reached)[0]) / 2


def _hazards(times: Array, events: Array) -> tuple[Array, Array, Array]:
    distinct, index = np.unique(times, return_inverse=True)
    at_risk = np.cumsum(np.bincount(index)[::-1])[::-1]
    return distinct, index, np.bincount(index, events) / at_risk
