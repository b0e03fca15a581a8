"""The grid of Burdon and Jaki's supplement, in standard errors from θ, and sums on it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from engine.arrays import Array
from engine.errors import InputError

_PANEL_WEIGHTS = np.array([1, 4, 1]) / 6
MAX_TERMS = 8 * 10**6
MAX_SCATTERED_PRODUCTS = 3 * 10**11  # about a minute
_REACH = 7.5  # a normal density and its transform are below 1e-12 of their peak beyond this


@dataclass(frozen=True, eq=False)
class Rule:
    """Simpson's rule on part of every line.

    `weights` (lines, nodes) cover the whole panels. Each piece of a cut panel lies on one of
    `piece_lines`, and has three `piece_nodes` and `piece_weights`.
    """

    weights: Array
    piece_lines: Array
    piece_nodes: Array
    piece_weights: Array

    def times(self, on_grid: Array, on_pieces: Array) -> "Rule":
        """The rule with each weight multiplied by a function's value at its node."""
        return replace(
            self, weights=self.weights * on_grid, piece_weights=self.piece_weights * on_pieces
        )

    def integral(self, on_grid: Array, on_pieces: Array) -> float:
        return float(np.vdot(self.weights, on_grid) + np.vdot(self.piece_weights, on_pieces))


@dataclass(frozen=True)
class SimpsonGrid:
    """12r − 3 nodes on each of p axes, seen as lines along the last."""

    r: int
    p: int

    @cached_property
    def edges(self) -> Array:
        """The 6r − 1 ends of the panels: even within ±3, logarithmic beyond."""
        tail = 3 + 4 * np.log(self.r / np.arange(1, self.r))
        middle = 3 * np.arange(-2 * self.r, 2 * self.r + 1) / (2 * self.r)
        return np.concatenate([-tail, middle, tail[::-1]])

    @cached_property
    def nodes(self) -> Array:
        return np.interp(np.arange(2 * len(self.edges) - 1) / 2, range(len(self.edges)), self.edges)

    @cached_property
    def lines(self) -> Array:
        """The first p − 1 coordinates of every line."""
        index = np.indices((len(self.nodes),) * (self.p - 1))
        return self.nodes[index.reshape(self.p - 1, len(self.nodes) ** (self.p - 1)).T]

    @cached_property
    def _line_weights(self) -> Array:
        axis = _node_weights(np.diff(self.edges))
        return reduce(np.kron, [axis] * (self.p - 1), np.ones(1))

    def points(self, lines: Array, last: Array) -> Array:
        return np.column_stack([self.lines[lines], last])

    def rule(self, cuts: Array, contains: Callable[[Array], Array]) -> Rule:
        """Simpson's rule (equation 9) for a region whose edge meets each line at `cuts`, or NaN.

        As in equation 10, a stretch between two cuts counts if the region `contains` its midpoint.
        """
        reach = self.edges[-1]
        limits = np.pad(np.nan_to_num(cuts, nan=reach), ((0, 0), (1, 1)), constant_values=reach)
        limits[:, 0] = -reach
        limits = np.sort(limits.clip(-reach, reach), axis=1)
        lines, index = np.nonzero(np.diff(limits, axis=1) > 0)
        starts, ends = limits[lines, index], limits[lines, index + 1]
        inside = contains(self.points(lines, (starts + ends) / 2))
        return self._rule_on(lines[inside], starts[inside], ends[inside])

    def flatten(self, rule: Rule) -> tuple[Array, Array]:
        """A rule as plain points and weights."""
        lines, nodes = np.nonzero(rule.weights)
        points = self.points(
            np.concatenate([lines, np.repeat(rule.piece_lines, 3)]),
            np.concatenate([self.nodes[nodes], rule.piece_nodes.ravel()]),
        )
        return points, np.concatenate([rule.weights[lines, nodes], rule.piece_weights.ravel()])

    def _rule_on(self, lines: Array, starts: Array, ends: Array) -> Rule:
        edges = self.edges
        first = np.searchsorted(edges, starts)
        last = np.searchsorted(edges, ends, side="right") - 1
        spans = first <= last  # otherwise the interval lies inside one panel
        steps = np.zeros((len(self.lines), len(edges)), dtype=np.int8)
        np.add.at(steps, (lines[spans], first[spans]), 1)
        np.add.at(steps, (lines[spans], last[spans]), -1)
        whole = np.cumsum(steps[:, :-1], axis=1, dtype=np.int8)
        weights = _node_weights(whole * np.diff(edges) * self._line_weights[:, None])

        piece_lines = np.concatenate([lines, lines[spans]])
        low = np.concatenate([starts, edges[last[spans]]])
        high = np.concatenate([np.minimum(ends, edges[first]), ends[spans]])
        kept = high > low
        piece_lines, low, high = piece_lines[kept], low[kept], high[kept]
        widths = (high - low) * self._line_weights[piece_lines]
        nodes = np.stack([low, (low + high) / 2, high], axis=-1)
        return Rule(weights, piece_lines, nodes, widths[:, None] * _PANEL_WEIGHTS)


def _node_weights(widths: Array) -> Array:
    """Weights at the ends and midpoints of successive panels, whose widths are on the last axis."""
    weights = np.zeros((*widths.shape[:-1], 2 * widths.shape[-1] + 1))
    for offset, share in enumerate(_PANEL_WEIGHTS):
        weights[..., offset : offset + 2 * widths.shape[-1] : 2] += share * widths
    return weights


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
    """x ↦ the sum over nodes y of mass(y) φ(y; slope @ x, covariance), for x within the grid.

    This is the paper's equation 4 as a sum over all pairs of nodes, to within 1e-10. A normal
    kernel's Fourier series is short and splits by axis, so it takes only a few matrix products.
    """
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
