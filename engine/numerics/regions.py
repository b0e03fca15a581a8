"""Quadrature over a region {Δ ≥ level} or its complement, in standardised coordinates.

The last axis is cut exactly at the roots of Δ = level. The others get adaptive Gauss-Lobatto
panels, broken where the level set is known to turn a corner and split wherever it is not resolved.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from engine.arrays import Array, Vector
from engine.errors import NumericalError
from engine.formula.lines import Lines
from engine.formula.tree import Node

_NARROWEST_PANEL = 1e-9
_MOST_LINES = 2 * 10**6
_LINES_AT_ONCE = 2**15


class Cuts(NamedTuple):
    """Where lines enter (+1) and leave (-1) a region; `points` has one row per axis."""

    line: Array
    points: Array
    entering: Array
    starts_inside: Array


class Rule(NamedTuple):
    """Lines along the last axis (one row per other axis) and their quadrature weights."""

    lines: Array
    weights: Array


Integral = tuple[float, float, Rule]
"""The value, an estimate of its error, and the rule that gave it."""


class Panels(NamedTuple):
    """How finely to integrate: nodes per panel, widest panel per axis and error per panel."""

    nodes: int
    widest: Vector
    tolerance: float
    relative: float


@cache
def _lobatto(size: int) -> tuple[Array, Array, Array]:
    """Nodes and weights on [0, 1], and the rows that give the two highest Legendre coefficients.

    Nodes at the ends let no jump hide there; they sit just inside, to take one-sided limits.
    """
    highest = legendre.Legendre.basis(size - 1)
    nodes = np.concatenate([[-1], np.sort(highest.deriv().roots().real), [1]])
    weights = 1 / (size * (size - 1) * highest(nodes) ** 2)
    tail = np.linalg.inv(legendre.legvander(nodes, size - 1))[-2:]
    return ((nodes + 1) / 2).clip(1e-8, 1 - 1e-8), weights, tail.T


def _split(owner: Array, left: Array, width: Array, parts: Array) -> tuple[Array, Array, Array]:
    source = np.repeat(np.arange(len(parts)), parts)
    place = np.arange(len(source)) - (np.cumsum(parts) - parts)[source]
    width = width[source] / parts[source]
    return owner[source], left[source] + place * width, width


@dataclass(frozen=True)
class Geometry:
    """A statistic on the box |u| ≤ reach, where the estimate is mean + factor @ u."""

    tree: Node
    mean: Array
    factor: Array
    reach: float
    samples: int

    def cuts(self, lines: Array, level: float, upper: bool) -> Cuts:
        """Where lines cross Δ = level, to split the integral: Burdon and Jaki, equation 10."""
        axis = len(lines)
        estimates = self.mean[:, None] + self.factor[:, :axis] @ lines
        found = self._lines(axis, estimates).crossings(level)
        points = np.empty((axis + 1, len(found.line)))
        points[:axis] = lines[:, found.line]
        points[axis] = (found.position - estimates[axis, found.line]) / self.factor[axis, axis]
        points[axis].clip(-self.reach, self.reach, out=points[axis])
        entering = found.rising if upper else -found.rising
        return Cuts(found.line, points, entering, found.starts_above == upper)

    def _lines(self, axis: int, estimates: Array) -> Lines:
        half = self.reach * self.factor[axis, axis]
        low, high = estimates[axis] - half, estimates[axis] + half
        return Lines(self.tree, axis, list(estimates), low, high, self.samples)

    @cached_property
    def _corners(self) -> list[Array]:
        """For each outer axis, the later estimates at every combination of their extremes."""
        half = self.reach * np.linalg.norm(self.factor, axis=1)
        ends = np.column_stack([self.mean - half, self.mean + half])
        return [np.array(list(itertools.product(*ends[axis:]))).T for axis in range(1, len(ends))]

    def breaks(self, prefixes: Array, level: float) -> Array:
        """Panel edges on the axis after `prefixes`: kinks and roots with later axes far out.

        These catch the walls of `min` and `max` and the asymptotes of a product. Any that are
        missed only cost refinement.
        """
        axis, count = prefixes.shape
        corners = self._corners[axis]
        centres = self.mean[:, None] + self.factor[:, :axis] @ prefixes
        estimates = np.repeat(centres, corners.shape[1], axis=1)
        estimates[axis + 1 :] = np.tile(corners, count)
        lines = self._lines(axis, estimates)
        knots = lines.knots()
        found = lines.crossings(level, knots)
        edges = np.hstack([knots, lines.by_line(found.line, found.position)]).reshape(count, -1)
        edges.sort(axis=1)
        return (edges - centres[axis, :, None]) / self.factor[axis, axis]


@dataclass
class Integration:
    """One adaptive integral. `integrand` gives the inner integral on each line from its cuts."""

    geometry: Geometry
    level: float
    upper: bool
    integrand: Callable[[Array, Cuts], Array]
    panels: Panels
    lines_used: int = 0

    def run(self) -> Integral:
        values, errors, _, rule = self._over_later_axes(np.empty((0, 1)))
        return float(values[0]), float(errors[0]), rule

    def _on_lines(self, lines: Array) -> Array:
        self.lines_used += lines.shape[1]
        if self.lines_used > _MOST_LINES:
            raise NumericalError(
                "has decision regions too intricate to integrate accurately", "hypothesis.statistic"
            )
        return self._in_batches(lines)

    def _in_batches(self, lines: Array) -> Array:
        if lines.shape[1] <= _LINES_AT_ONCE:
            return self.integrand(lines, self.geometry.cuts(lines, self.level, self.upper))
        return np.concatenate([self._in_batches(half) for half in np.array_split(lines, 2, axis=1)])

    def _over_later_axes(self, prefixes: Array) -> tuple[Array, Array, Array, Rule]:
        """Values and errors for each prefix, and the rule, with the prefix that owns each line."""
        axis, count = prefixes.shape
        if axis == len(self.geometry.mean) - 1:
            rule = Rule(prefixes, np.ones(count))
            return self._on_lines(prefixes), np.zeros(count), np.arange(count), rule

        nodes, weights, tail = _lobatto(self.panels.nodes)
        owner, left, width = self._first_panels(prefixes)
        values, errors, kept = np.zeros(count), np.zeros(count), []
        while len(owner):
            points = np.empty((axis + 1, len(owner), len(nodes)))
            points[:axis] = prefixes[:, owner, None]
            points[axis] = left[:, None] + width[:, None] * nodes
            inner, inner_errors, node_of, rule = self._over_later_axes(points.reshape(axis + 1, -1))
            inner = inner.reshape(len(owner), -1)
            value = width * (inner @ weights)
            error = width * np.abs(inner @ tail).sum(axis=1)
            excess = error / (self.panels.tolerance + self.panels.relative * np.abs(value))
            done = (excess <= 1) | (width < _NARROWEST_PANEL)
            error += width * (inner_errors.reshape(inner.shape) @ weights)
            values += np.bincount(owner, value * done, count)
            errors += np.bincount(owner, error * done, count)

            panel = node_of // len(nodes)
            keep = done[panel]
            weight = rule.weights * (width[:, None] * weights).ravel()[node_of]
            kept.append((owner[panel[keep]], rule.lines[:, keep], weight[keep]))
            if done.all():
                break
            parts = np.ceil(excess[~done] ** 0.25).clip(2, 8).astype(np.intp)
            owner, left, width = _split(owner[~done], left[~done], width[~done], parts)
        owners, lines, line_weights = (
            np.concatenate(part, axis=-1) for part in zip(*kept, strict=True)
        )
        return values, errors, owners, Rule(lines, line_weights)

    def _first_panels(self, prefixes: Array) -> tuple[Array, Array, Array]:
        edges = self.geometry.breaks(prefixes, self.level)
        widths = edges[:, 1:] - edges[:, :-1]
        owner, place = np.nonzero(widths > _NARROWEST_PANEL)
        width = widths[owner, place]
        parts = np.ceil(width / self.panels.widest[len(prefixes)]).astype(np.intp)
        return _split(owner, edges[owner, place], width, parts)
