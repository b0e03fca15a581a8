"""The paper's sum over all pairs of nodes, without the pairs.

A normal kernel's Fourier series is short, and each of its terms splits by axis. So the weighted
sum of kernels about one look's nodes is a few matrix products, and agrees with the plain sum to
within 1e-10.
"""

import math
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.errors import InputError
from engine.methods.simpson_grid import Rule, SimpsonGrid

MAX_TERMS = 8 * 10**6
MAX_SCATTERED_PRODUCTS = 3 * 10**11  # about a minute
_REACH = 7.5  # a normal density and its transform are below 1e-12 of their peak beyond this


@dataclass(frozen=True, eq=False)
class Series:
    """The real part of a Fourier series with these `periods`.

    Frequencies run from −m to m on the leading axes of `coefficients`, and from 0 on the last.
    """

    periods: Array
    coefficients: Array

    def along_lines(self, grid: SimpsonGrid) -> Array:
        """The coefficients, shaped (lines, frequencies), of the series along each line."""
        terms = self.coefficients
        for axis, frequencies in enumerate(_frequencies(self.periods, terms.shape)[:-1]):
            terms = _transform(terms, _waves(grid.nodes, frequencies), axis)
        return terms.reshape(len(grid.lines), -1)

    def on_grid(self, along_lines: Array, nodes: Array) -> Array:
        waves = _waves(_frequencies(self.periods, self.coefficients.shape)[-1], nodes)
        return along_lines.real @ waves.real - along_lines.imag @ waves.imag

    def on_pieces(self, along_lines: Array, rule: Rule) -> Array:
        turn = np.exp(2j * np.pi * rule.piece_nodes / self.periods[-1])
        total = np.zeros_like(turn)
        for column in along_lines.T[::-1]:
            total *= turn
            total += column[rule.piece_lines, None]
        return total.real


def kernel_sum(grid: SimpsonGrid, masses: Rule, slope: Array, covariance: Array) -> Series:
    """x ↦ the sum over nodes y of mass(y) φ(y; slope @ x, covariance), for x within the grid."""
    back = np.linalg.inv(slope)
    kernel = back @ covariance @ back.T
    periods = (np.abs(back).sum(axis=1) + 1) * grid.edges[-1] + _REACH * np.sqrt(np.diag(kernel))
    highest = np.ceil(_REACH * np.sqrt(np.diag(np.linalg.inv(kernel))) * periods / (2 * np.pi))
    shape = (*(2 * int(m) + 1 for m in highest[:-1]), int(highest[-1]) + 1)
    if math.prod(shape) > MAX_TERMS:
        raise _too_costly("two looks are too close, or the endpoints too correlated")
    frequencies = _frequencies(periods, shape)
    if np.allclose(back, np.diag(np.diag(back)), rtol=0, atol=1e-11):
        scaled = [axis * scale for axis, scale in zip(frequencies, np.diag(back), strict=True)]
        coefficients = _transform_lines(grid, masses, scaled)
    else:
        coefficients = _transform_scattered(grid, masses, back, frequencies)
    mesh = np.ix_(*frequencies)
    for column in np.linalg.cholesky(kernel).T:
        coefficients *= np.exp(-0.5 * sum(map(np.multiply, column, mesh)) ** 2)
    coefficients[..., 1:] *= 2  # each stands for its conjugate too
    return Series(periods, coefficients * abs(np.linalg.det(back)) / periods.prod())


def _transform_lines(grid: SimpsonGrid, masses: Rule, frequencies: list[Array]) -> Array:
    waves = _waves(-grid.nodes, frequencies[-1])
    terms = masses.weights @ waves.real + 1j * (masses.weights @ waves.imag)
    turn = np.exp(-1j * frequencies[-1][1] * masses.piece_nodes)
    pieces = masses.piece_weights.astype(complex)
    for column in terms.T:
        np.add.at(column, masses.piece_lines, pieces.sum(axis=1))
        pieces *= turn
    terms = terms.reshape((len(grid.nodes),) * (grid.p - 1) + (-1,))
    for axis, leading in enumerate(frequencies[:-1]):
        terms = _transform(terms, _waves(leading, -grid.nodes), axis)
    return terms


def _transform_scattered(
    grid: SimpsonGrid, masses: Rule, back: Array, frequencies: list[Array]
) -> Array:
    """Where a variance grew between looks, the nodes no longer line up with the axes."""
    points, weights = grid.flatten(masses)
    shape = tuple(map(len, frequencies))
    if len(weights) * math.prod(shape) > MAX_SCATTERED_PRODUCTS:
        raise _too_costly("the covariance did not shrink in every direction")
    points = points @ back.T
    terms = np.zeros((math.prod(shape[:-1]), shape[-1]), dtype=complex)
    size = 1 + 2**21 // max(terms.shape)
    for start in range(0, len(weights), size):
        rows = slice(start, start + size)
        product = weights[rows, None]
        for axis, leading in enumerate(frequencies[:-1]):
            waves = _waves(-points[rows, axis], leading)
            product = (product[:, :, None] * waves[:, None, :]).reshape(len(waves), -1)
        terms += product.T @ _waves(-points[rows, -1], frequencies[-1])
    return terms.reshape(shape)


def _frequencies(periods: Array, shape: tuple[int, ...]) -> list[Array]:
    orders = [*(np.arange(size) - size // 2 for size in shape[:-1]), np.arange(shape[-1])]
    return [2 * np.pi * order / period for order, period in zip(orders, periods, strict=True)]


def _waves(rows: Array, columns: Array) -> Array:
    return np.exp(1j * np.outer(rows, columns))


def _transform(terms: Array, matrix: Array, axis: int) -> Array:
    return np.moveaxis(np.tensordot(matrix, terms, axes=(1, axis)), 0, axis)


def _too_costly(reason: str) -> InputError:
    cause = f'Simpson\'s rule would take too long here, because {reason}; use method = "exact"'
    return InputError(cause, "monitoring.method")
