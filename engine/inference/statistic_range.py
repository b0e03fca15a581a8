"""The least and greatest value of a statistic over an ellipsoid."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Array
from engine.formula import Formula
from engine.inference.results import Interval

_SCAN, _STARTS, _TRIES, _ROUNDS = 4096, 6, 48, 90
_POLE = 1e4  # times the scanned range: refinement goes this far only beside a pole


def statistic_range(
    formula: Formula, centre: ArrayLike, sigma: ArrayLike, radius: float
) -> Interval:
    """A formula may have kinks, jumps and several peaks, so the search uses no derivatives."""
    middle, factor = np.asarray(centre), radius * np.linalg.cholesky(np.asarray(sigma))
    if formula.linear is not None:
        value = float(formula(middle))
        half_width = float(np.linalg.norm(np.asarray(formula.linear) @ factor))
        return Interval(value - half_width, value + half_width)

    def on_ball(points: Array) -> Array:
        return formula(middle + points @ factor.T)

    with np.errstate(all="ignore"):
        least, greatest = (
            _greatest(lambda u: -on_ball(u), len(middle)),
            _greatest(on_ball, len(middle)),
        )
    return Interval(None if least is None else 0.0 - least, greatest)


def _greatest(function: Callable[[Array], Array], p: int) -> float | None:
    """The maximum over the unit ball, or None if there is none or the function is undefined."""
    generator = np.random.default_rng(0)
    points = generator.standard_normal((_SCAN, p))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    points[::2] *= generator.random((_SCAN // 2, 1)) ** (1 / p)
    values = function(points)
    if not np.isfinite(values).all():
        return None
    starts = np.argsort(values)[-_STARTS:]
    best, heights = points[starts], values[starts]
    steps, each = np.full(_STARTS, 0.3), np.arange(_STARTS)
    drift = np.zeros_like(best)
    for _ in range(_ROUNDS * max(1, p // 2)):
        # Repeating the recent moves carries the search along a ridge such as that of min().
        moves = steps[:, None, None] * generator.standard_normal((_STARTS, _TRIES, p))
        tries = best[:, None] + moves + drift[:, None] * generator.uniform(0, 2, (_TRIES, 1))
        tries /= np.maximum(np.linalg.norm(tries, axis=2, keepdims=True), 1)
        found = function(tries)
        if not np.isfinite(found).all():
            return None
        pick = found.argmax(axis=1)
        better = found[each, pick] > heights
        moved = np.where(better[:, None], tries[each, pick], best)
        drift = 0.7 * drift + 0.5 * (moved - best)
        best, heights = moved, np.maximum(heights, found[each, pick])
        steps *= np.where(better, 1.1, 0.6)
    if heights.max() - values.max() > _POLE * np.ptp(values):
        return None
    return float(heights.max())
