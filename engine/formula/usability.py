"""Refuses a statistic that cannot be tested where its estimate may fall."""

from functools import cache

import numpy as np

from engine import limits
from engine.arrays import Array, standard_errors
from engine.errors import InputError
from engine.formula.lines import SAMPLES, Lines
from engine.formula.parser import FIELD
from engine.formula.tree import BEYOND_QUADRATIC, Node

REACH = 6.0  # standard errors: the estimate lies further along a direction once in 1e9 trials
_DENSE = 2001
_MOST_SAMPLES = 512


@cache
def probes(size: int) -> Array:
    """Standardised points that fill the ball of radius REACH and its surface."""
    rng = np.random.default_rng(size)
    directions = rng.standard_normal((256 * size, size))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return REACH * np.vstack([directions * rng.random((len(directions), 1)), directions])


def _plausible(means: Array, covariance: Array) -> Array:
    """Estimates that these effects may give, one per row."""
    spread = standard_errors(covariance)
    # Nudged off the axes, where a ratio's pole would be hit although it has no probability.
    extremes = REACH * covariance / spread[:, None] + 1e-9 * spread
    inside = probes(len(spread)) @ np.linalg.cholesky(covariance).T
    return (means[:, None] + np.vstack([inside, extremes, -extremes])).reshape(-1, len(spread))


def check_finite(tree: Node, names: tuple[str, ...], means: Array, covariance: Array) -> None:
    points = _plausible(means, covariance)
    if not (finite := np.isfinite(tree(list(points.T)))).all():
        point = points[finite.argmin()]
        place = ", ".join(f"{names[axis]} = {point[axis]:.4g}" for axis in sorted(tree.axes))
        raise InputError(f"is not finite at {place}, where the estimate may fall", FIELD)


def check_varies(tree: Node, means: Array, covariance: Array) -> None:
    values = tree(list(_plausible(means, covariance).T))
    if np.isfinite(values).all() and np.ptp(values) <= 1e-13 * np.abs(values).max():
        raise InputError("is constant wherever the estimate may fall", FIELD)


def _probe_lines(tree: Node, axis: int, mean: Array, covariance: Array, samples: int) -> Lines:
    points = mean + 0.5 * probes(len(mean))[:6] @ np.linalg.cholesky(covariance).T
    half = np.full(len(points), REACH * np.sqrt(covariance[axis, axis]))
    return Lines(tree, axis, list(points.T), mean[axis] - half, mean[axis] + half, samples)


def _scan(lines: Lines) -> Array:
    positions = np.linspace(lines.low, lines.high, _DENSE, axis=1)
    return lines.values(lines.tree, positions)


def check_roots(tree: Node, names: tuple[str, ...], mean: Array, covariance: Array) -> None:
    for axis in tree.axes:
        if tree.degree(axis) < BEYOND_QUADRATIC and len(tree.switches) < 3:
            continue
        for values in _scan(_probe_lines(tree, axis, mean, covariance, SAMPLES)):
            steps = np.diff(values)
            signs = np.sign(steps[np.abs(steps) > 1e-12 * np.abs(values[1:])])
            if (pieces := np.count_nonzero(np.diff(signs)) + 1) > limits.MAX_ROOTS:
                raise InputError(
                    f"has too many roots: along {names[axis]} it rises and falls {pieces} times, "
                    f"and the limit is {limits.MAX_ROOTS}",
                    FIELD,
                )


def samples_needed(tree: Node, mean: Array, covariance: Array) -> int:
    """Enough samples along the last axis to find each turning point that a dense scan shows."""
    axis, samples = len(mean) - 1, SAMPLES
    if all(node.degree(axis) < BEYOND_QUADRATIC for node in (tree, *tree.switches)):
        return samples
    dense = _scan(_probe_lines(tree, axis, mean, covariance, samples))
    levels = np.quantile(dense, np.linspace(0.01, 0.99, 50))
    wanted = _crossing_counts(dense, levels)
    while samples <= _MOST_SAMPLES:
        lines = _probe_lines(tree, axis, mean, covariance, samples)
        if (_crossing_counts(lines.values(tree, lines.knots()), levels) >= wanted).all():
            return samples
        samples *= 2
    raise InputError("has too many roots, too close together, to integrate accurately", FIELD)


def _crossing_counts(values: Array, levels: Array) -> Array:
    # Just above each level, so that rounding noise on a flat stretch is no crossing.
    above = values[:, :, None] > levels + 1e-9 * np.abs(levels)
    return np.count_nonzero(above[:, 1:] != above[:, :-1], axis=1)
