"""The statistic's law at one look, for many trials at once, as a map to and from normal scores."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtr, ndtri

from engine.arrays import Array
from engine.formula import Formula
from engine.formula.tree import comparable
from engine.numerics.sampled import sobol

_STEP = 0.1
_SCORES = np.arange(-50, 51) * _STEP
_SMOOTHER = np.array([-21, 14, 39, 54, 59, 54, 39, 14, -21]) / 231  # Savitzky and Golay's cubic
_TAIL = 1.75  # the normal score at which a tail's shape is taken
_END = 10  # the steps at each end whose slope is carried beyond the table


class Marginal(Protocol):
    """`direction` has, for each trial, the weights of the linear statistic most like this one.

    A tail may be reached along several directions; `fan` is then the sum of their outer products.
    """

    @property
    def fan(self) -> Array | None: ...

    @property
    def direction(self) -> Array: ...

    def value(self, score: Array) -> Array: ...

    def score(self, value: Array) -> Array: ...


def errors_of(sigma: Array) -> Array:
    """The standard errors of covariances shaped (trials, p, p)."""
    return np.sqrt(np.diagonal(sigma, axis1=1, axis2=2))


def form(left: Array, matrix: Array, right: Array) -> Array:
    return np.einsum("ni,nij,nj->n", left, matrix, right)


def statistic_of(formula: Formula, theta: Sequence[Array] | Array, errors: Array) -> Array:
    """Δ, with a row of `theta` and of `errors` for each endpoint."""
    standardised = (
        [(x + m) / e for x, m, e in zip(theta, formula.offsets, errors, strict=True)]
        if formula.standardised
        else []
    )
    with np.errstate(all="ignore"):
        return np.asarray(formula.tree([*theta, *standardised]), dtype=float)


def marginal(
    formula: Formula, mean: Array, spread: Array, errors: Array, side: float = 1
) -> Marginal:
    """For estimates of this `mean` and covariance `spread`, standardised by `errors`.

    The `fan` is that of the upper tail, or with a `side` of -1 the lower.
    """
    size = errors.shape[1]
    mean = np.broadcast_to(mean, errors.shape)
    if formula.is_linear:
        dense = np.array(formula.tree.dense_weights(2 * size))
        weights = dense[:size] + dense[size:] / errors
        centre = statistic_of(formula, mean.T, errors.T)
        return _Normal(weights, centre, np.sqrt(form(weights, spread, weights)))
    points, masses = _points(size)
    factors, levels = np.linalg.cholesky(spread), ndtr(_SCORES)
    table, pulls = np.empty((len(errors), len(_SCORES))), np.empty(errors.shape)
    moments, edge = np.empty(spread.shape), np.searchsorted(_SCORES, _TAIL * side)
    for k, factor in enumerate(factors):
        values = comparable(statistic_of(formula, factor @ points + mean[k, :, None], errors[k]))
        order = np.argsort(values)
        sorted_masses = masses[order]
        table[k] = np.interp(levels, np.cumsum(sorted_masses) - sorted_masses / 2, values[order])
        pulls[k] = points @ (masses * (values > table[k, len(_SCORES) // 2]))
        tail = masses * (side * values > side * table[k, edge])
        moments[k] = (points * tail) @ points.T - tail.sum() * np.eye(size)
    # Smoothing takes out over half of the sampling error.
    table[:, 4:-4] = sliding_window_view(table, len(_SMOOTHER), axis=1) @ _SMOOTHER
    table = np.maximum.accumulate(table, axis=1)
    back, (excess, axes) = np.linalg.inv(factors.mT), np.linalg.eigh(moments)
    ways = back @ axes * np.sqrt(np.maximum(excess, 1e-9))[:, None]
    return _Tabulated((back @ pulls[..., None])[..., 0], ways @ ways.mT, table)


@cache
def _points(size: int) -> tuple[Array, Array]:
    """Weighted standard normal points, spread wide so that the tails have their share."""
    widening = np.sqrt(1 + 6 / size)
    if size == 2:  # a sunflower's spiral is as even as Sobol's points, and needs no slow import
        steps = np.arange(2048) + 0.5
        radii, angles = np.sqrt(-2 * np.log(steps / len(steps))), np.pi * (np.sqrt(5) - 1) * steps
        normals = radii * np.array([np.cos(angles), np.sin(angles)])
    else:
        normals = ndtri(sobol(size, min(10 + size, 14), np.random.default_rng(0)))
    masses = np.exp((1 - widening**2) * (normals**2).sum(axis=0) / 2)
    return widening * normals, masses / masses.sum()


@dataclass(frozen=True)
class _Normal:
    direction: Array
    mean: Array
    sd: Array
    fan: None = None

    def value(self, score: Array) -> Array:
        return self.mean + self.sd * score

    def score(self, value: Array) -> Array:
        return (value - self.mean) / self.sd


@dataclass(frozen=True)
class _Tabulated:
    """`table` has each trial's quantiles at `_SCORES`."""

    direction: Array
    fan: Array
    table: Array

    def value(self, score: Array) -> Array:
        low, high, start, step = self._segment(np.searchsorted(_SCORES, score))
        return np.where(np.isinf(score), score, low + (high - low) * (score - start) / step)

    def score(self, value: Array) -> Array:
        low, high, start, step = self._segment((self.table < value[:, None]).sum(axis=1))
        return np.where(np.isinf(value), value, start + step * (value - low) / (high - low))

    def _segment(self, above: Array) -> tuple[Array, Array, Array, Array]:
        last, rows = len(_SCORES) - 1, np.arange(len(above))
        first = np.where(above > last, last - _END, np.maximum(above - 1, 0))
        second = np.where(above == 0, _END, np.minimum(above, last))
        ends = self.table[rows, first], self.table[rows, second]
        return *ends, _SCORES[first], (second - first) * _STEP
