"""Quintic B-splines on grids that run evenly from -reach to +reach along every axis."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np
from scipy import ndimage

from engine.arrays import Array

_TAPS = np.arange(6)
# Row k holds the coefficients of (distance past a node)^k in the six nearest basis functions.
_BASIS = (
    np.array(
        [
            [1, 26, 66, 26, 1, 0],
            [-5, -50, 0, 50, 5, 0],
            [10, 20, -60, 20, 10, 0],
            [-10, 20, 0, -20, 10, 0],
            [5, -20, 30, -20, 5, 0],
            [-1, 5, -10, 10, -5, 1],
        ]
    )
    / 120
)
_PAD = 4
_CHUNK = 2**14
_LARGEST_DENSE = 160  # up to here a matrix product beats the recursive filter


@dataclass(frozen=True)
class Mesh:
    reach: float
    shape: tuple[int, ...]

    @cached_property
    def spacing(self) -> Array:
        return 2 * self.reach / (np.array(self.shape) - 1)

    def axes(self) -> list[Array]:
        """The coordinates along each axis, shaped to broadcast into the grid."""
        rank = len(self.shape)
        return [
            (np.arange(size) * (2 * self.reach / (size - 1)) - self.reach).reshape(
                (size,) + (1,) * (rank - 1 - axis)
            )
            for axis, size in enumerate(self.shape)
        ]

    def index(self, points: Array) -> Array:
        """Fractional grid indices of points given as one row per axis."""
        return (points + self.reach) / self.spacing[: len(points), None]


def along_axes(values: Array, matrices: Iterable[Array]) -> Array:
    """Applies one matrix along each axis in turn."""
    for matrix in matrices:
        # Contracting the first axis and appending the new one leaves the order as it was.
        values = (values.reshape(len(values), -1).T @ matrix.T).reshape(*values.shape[1:], -1)
    return values


@lru_cache(maxsize=64)
def _prefilter_matrix(size: int, order: Literal[4, 5]) -> Array:
    return ndimage.spline_filter1d(np.eye(size), order, 0, mode="reflect")


def _prefilter(values: Array, last_order: Literal[4, 5] = 5) -> Array:
    """Spline coefficients from values. The map is symmetric, so it is also its own adjoint."""
    orders: list[Literal[4, 5]] = [5] * values.ndim
    orders[-1] = last_order
    if max(values.shape) <= _LARGEST_DENSE:
        return along_axes(values, map(_prefilter_matrix, values.shape, orders))
    for axis, order in enumerate(orders):
        values = ndimage.spline_filter1d(values, order, axis, mode="reflect")
    return values


def _evaluate(coefficients: Array, index: Array) -> Array:
    values = np.empty(index.shape[1])
    ndimage.map_coordinates(coefficients, index, values, order=5, mode="reflect", prefilter=False)
    return values


def _stencil(index: Array) -> tuple[Array, Array]:
    """The first of the six nodes that each position touches, and a row of weights for each."""
    node = np.floor(index)
    powers = np.ones((6, len(index)))
    powers[1] = index - node
    for degree in range(2, 6):
        np.multiply(powers[degree - 1], powers[1], out=powers[degree])
    return node.astype(np.intp) - 2, _BASIS.T @ powers


@lru_cache(maxsize=64)
def _interpolation_matrix(source: int, target: int, scale: float) -> Array:
    index = (np.linspace(-scale, scale, target).clip(-1, 1) + 1) * ((source - 1) / 2)
    first, weights = _stencil(index)
    nodes = _TAPS[:, None] + first
    nodes = np.where(nodes < 0, -1 - nodes, np.minimum(nodes, 2 * source - 1 - nodes))
    flat = (np.arange(target) * source + nodes).ravel()
    matrix = np.bincount(flat, weights.ravel(), target * source).reshape(target, source)
    return ndimage.spline_filter1d(matrix, 5, 1, mode="reflect")


def is_diagonal(matrix: Array) -> bool:
    return bool(np.abs(matrix - np.diag(np.diag(matrix))).max() < 1e-12)


def resample(values: Array, source: Mesh, target: Mesh, link: Array) -> Array:
    """The function on `source` at the points `link @ v`, for every node v of `target`."""
    if is_diagonal(link):
        ratios = (np.diag(link) * (target.reach / source.reach)).round(14).tolist()
        return along_axes(values, map(_interpolation_matrix, source.shape, target.shape, ratios))
    matrix = link * target.spacing / source.spacing[:, None]
    offset = (source.reach - link.sum(axis=1) * target.reach) / source.spacing
    return ndimage.affine_transform(
        _prefilter(values), matrix, offset, target.shape, order=5, mode="reflect", prefilter=False
    )


class LineIntegrals:
    """Integrals of a gridded density along its last axis.

    Each is taken from the nearer end of its line, so that tails keep their relative accuracy.
    """

    def __init__(self, density: Array, mesh: Mesh) -> None:
        self._mesh = mesh
        # A quartic spline's integral is a quintic one, with cumulative sums as coefficients.
        steps = _prefilter(density, last_order=4) * mesh.spacing[-1]
        middle = mesh.shape[-1] // 2
        from_left = np.cumsum(steps[..., : middle + _PAD], axis=-1)
        from_right = np.cumsum(steps[..., : middle - _PAD : -1], axis=-1)[..., ::-1]
        beyond = np.zeros((*mesh.shape[:-1], _PAD))
        self._table = np.concatenate([from_left, -from_right, beyond], axis=-1)
        self._totals = steps.sum(axis=-1)

    def from_nearer_end(self, points: Array) -> Array:
        """The integral up to each point from the left, or minus that to its right if it is ≥ 0."""
        index = self._mesh.index(points)
        index[-1] += np.where(points[-1] >= 0, 2 * _PAD - 0.5, -0.5)
        return _evaluate(self._table, index)

    def whole(self, lines: Array) -> Array:
        if not len(lines):
            return np.full(lines.shape[1], self._totals)
        return _evaluate(self._totals, self._mesh.index(lines))


def step_weights(points: Array, heights: Array, mesh: Mesh) -> Array:
    """Grid weights W with Σ W f × cell volume = Σ height × ∫ f from each point to its line's end.

    A region is a sum of such steps, so W is its indicator as far as any smooth f can tell.
    A last coordinate of -inf stands for the whole line.
    """
    index = mesh.index(points)
    index[-1] = np.maximum(index[-1] + 0.5, 2.0 - _PAD)
    index[-1, np.isinf(points[-1])] = 2.0 - _PAD
    padded = tuple(size + 2 * _PAD for size in mesh.shape)
    spread = np.zeros(int(np.prod(padded)))
    for start in range(0, len(heights), _CHUNK):
        weights = heights[None, start : start + _CHUNK]
        corner, offsets = np.zeros(weights.size, np.intp), np.zeros(1, np.intp)
        for positions, size in zip(index[:, start : start + _CHUNK], padded, strict=True):
            first, basis = _stencil(positions + _PAD)
            corner = corner * size + first
            offsets = (offsets[:, None] * size + _TAPS).ravel()
            weights = (weights[:, None] * basis).reshape(len(offsets), -1)
        spread += np.bincount((offsets[:, None] + corner).ravel(), weights.ravel(), len(spread))
    steps = np.cumsum(spread.reshape(padded), axis=-1)[(slice(_PAD, -_PAD),) * len(padded)]
    return _prefilter(steps, last_order=4) / np.prod(mesh.spacing[:-1])
