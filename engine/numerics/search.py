"""Finds the boundary at which a tail probability takes a given value."""

import math
from collections.abc import Callable

from scipy.special import ndtri

from engine.errors import NumericalError

_OFF_ROUND = 1 / math.pi


def find_boundary(
    tail: Callable[[float], float],
    upper: bool,
    share: float,
    total: float,
    guess: float,
    slope: float,
    tolerance: float,
    quantum: float = 0.0,
) -> float:
    """The boundary whose tail, out of `total`, is `share` to within `tolerance`.

    Safeguarded interpolation on the probit scale, along which the boundary moves at about `slope`.
    If the tail jumps past `share`, the side of the jump that spends less is returned.

    A flat stretch of the statistic may be flat only up to rounding, and a level inside that noise
    has no definite tail. So the levels tried lie `quantum` apart, clear of round numbers.
    """
    sign, target = (-1.0 if upper else 1.0), ndtri(share / total)
    low, high, bound, stride = -math.inf, math.inf, guess, slope
    tried: list[tuple[float, float]] = []
    widths = [math.inf] * 3
    for _ in range(400):
        if quantum:
            bound = (round(bound / quantum - _OFF_ROUND) + _OFF_ROUND) * quantum
            bound = min(max(bound, low + quantum), high - quantum)
        probability = tail(bound)
        if abs(probability - share) <= tolerance:
            return bound
        gap = sign * float(ndtri(min(max(probability / total, 0.0), 1.0)) - target)
        low, high = (bound, high) if gap < 0 else (low, bound)
        if high - low <= max(1.5 * quantum, 1e-13 * (slope + abs(bound))):
            return high + quantum if upper else low - quantum
        if math.isfinite(gap):
            tried.append((bound, gap))
        candidate = _interpolate(tried[-3:], slope)
        widths.append(high - low)
        if math.isinf(high - low):
            step = candidate - bound
            if not 0 < step * -math.copysign(1, gap) < 2 * stride:
                step, stride = -math.copysign(stride, gap), 4 * stride
            candidate = bound + step
        elif not low < candidate < high or widths[-1] > widths[-4] / 2:
            candidate = (low + high) / 2
        bound = candidate
    raise NumericalError(f"no boundary was found for a probability of {share:.3g}")


def _interpolate(points: list[tuple[float, float]], slope: float) -> float:
    """Where the gap vanishes, with the boundary taken as a polynomial in the gap."""
    gaps = [gap for _, gap in points]
    if len(points) == 1:
        return points[0][0] - slope * gaps[0]
    if not points or len(set(gaps)) < len(gaps):
        return math.nan
    return sum(
        bound * math.prod(other / (other - gap) for other in gaps if other != gap)
        for bound, gap in points
    )
