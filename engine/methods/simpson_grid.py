"""The paper's grid, in standard deviations from the mean, and Simpson's rule on cut lines."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from engine.arrays import Array

_PANEL_WEIGHTS = np.array([1, 4, 1]) / 6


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
        """The rule for a region whose edge meets each line at `cuts`, which may hold NaN.

        As in the paper, the stretch between two cuts counts if the region `contains` its midpoint.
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
