"""Where a statistic crosses a level along many axis-parallel lines at once.

Each line is first cut at the statistic's kinks, jumps and turning points. Between those knots it
is monotone, so a change of sign brackets every root, however close two of them lie.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.formula.tree import BEYOND_QUADRATIC, Coordinates, Node, comparable

# As shares of a line's length.
_ROOT_TOLERANCE = 1e-13
_BESIDE_JUMP = 1e-11
_SLOPE_STEP = 1e-7
SAMPLES = 32


class Crossings(NamedTuple):
    """Root i lies on `line[i]` at `position[i]`; `rising` is +1 into Δ ≥ level and -1 out of it.

    Roots are sorted by line, then position. `starts_above` has one entry per line.
    """

    line: Array
    position: Array
    rising: Array
    starts_above: Array


@dataclass(frozen=True)
class Lines:
    """Lines along `axis` from `low` to `high`, at the other coordinates in `fixed`.

    `low`, `high` and each entry of `fixed` hold one value per line; `fixed[axis]` is ignored.
    Turning points beyond a quadratic's are sought in `samples` equal steps. Where the statistic
    is undefined it counts as below every level. Call within `np.errstate(all="ignore")`.
    """

    tree: Node
    axis: int
    fixed: Coordinates
    low: Array
    high: Array
    samples: int = SAMPLES

    def knots(self) -> Array:
        """Sorted positions, one row per line, padded with the line's ends."""
        knots = np.empty((len(self.low), 2))
        knots[:, 0], knots[:, 1] = self.low, self.high
        for switch, jumps in self.tree.switches.items():
            if self.axis not in switch.axes:
                continue
            if switch.is_leaf:
                slope = dict(switch.weights)[self.axis]
                zeros = self.values(switch, np.zeros((len(knots), 1))) / -slope
            else:
                knots = self._with_turning_points(switch, knots)
                found = self._roots(switch, knots, 0.0)
                zeros = self.by_line(found.line, found.position)
            if jumps:
                gap = _BESIDE_JUMP * (self.high - self.low)[:, None]
                zeros = np.hstack([zeros - gap, zeros + gap])
            knots = _merge(knots, np.minimum(np.maximum(zeros, knots[:, :1]), knots[:, -1:]))
        return self._with_turning_points(self.tree, knots)

    def crossings(self, level: float, knots: Array | None = None) -> Crossings:
        return self._roots(self.tree, self.knots() if knots is None else knots, level)

    def by_line(self, line: Array, position: Array) -> Array:
        """Positions sorted by line, as one row per line, padded with the line's upper end."""
        slot = np.arange(len(line)) - np.searchsorted(line, line)
        table = np.repeat(self.high[:, None], slot.max(initial=-1) + 1, axis=1)
        table[line, slot] = position
        return table

    def values(self, node: Node, positions: Array, line: Array | None = None) -> Array:
        """At one row of positions per line, or else at one position on each line of `line`."""
        select = (slice(None), None) if line is None else line
        values = node(
            [positions if i == self.axis else x[select] for i, x in enumerate(self.fixed)]
        )
        if np.shape(values) != positions.shape:
            values = np.broadcast_to(values, positions.shape)
        return comparable(values)

    def _roots(self, node: Node, knots: Array, level: float) -> Crossings:
        gaps = self.values(node, knots) - level
        above = gaps >= 0
        line, piece = np.nonzero(above[:, 1:] != above[:, :-1])
        left, right = knots[line, piece], knots[line, piece + 1]
        at_left, at_right = gaps[line, piece], gaps[line, piece + 1]
        if node.degree(self.axis) <= 1:
            position = left + (right - left) * (at_left / (at_left - at_right))
        else:
            position = _refine(
                lambda x, which: self.values(node, x, line[which]) - level,
                (left, right, at_left, at_right),
                _ROOT_TOLERANCE * (self.high - self.low)[line],
            )
        return Crossings(line, position, np.where(at_right >= 0, 1.0, -1.0), above[:, 0])

    def _with_turning_points(self, node: Node, knots: Array) -> Array:
        degree = node.degree(self.axis)
        if degree <= 1:
            return knots
        length = (self.high - self.low)[:, None]
        edges = knots
        if degree >= BEYOND_QUADRATIC:
            steps = np.arange(1, self.samples) / self.samples
            edges = _merge(knots, self.low[:, None] + length * steps)
        step = _SLOPE_STEP * length
        left, right = edges[:, :-1] + 2 * step, edges[:, 1:] - 2 * step
        at_left, at_right = (
            self.values(node, x + step) - self.values(node, x - step) for x in (left, right)
        )
        line, piece = np.nonzero((np.sign(at_left) * np.sign(at_right) < 0) & (left < right))
        small = step[line, 0]

        def slope(x: Array, which: Array) -> Array:
            ahead = self.values(node, x + small[which], line[which])
            return ahead - self.values(node, x - small[which], line[which])

        brackets = (
            left[line, piece],
            right[line, piece],
            at_left[line, piece],
            at_right[line, piece],
        )
        # A turning point too close to a sample for either side to see it is that sample.
        near, sample = np.nonzero(np.sign(at_right[:, :-1]) != np.sign(at_left[:, 1:]))
        turning = self.by_line(line, _refine(slope, brackets, small))
        return _merge(knots, np.hstack([turning, self.by_line(near, edges[near, sample + 1])]))


def _merge(knots: Array, more: Array) -> Array:
    merged = np.concatenate([knots, more], axis=1)
    merged.sort(axis=1)
    return merged


def _refine(
    function: Callable[[Array, Array], Array],
    brackets: tuple[Array, Array, Array, Array],
    tolerance: Array,
) -> Array:
    """Chandrupatla's root finder on many brackets; `function` is told which are still open.

    SciPy's elementwise solver does the same at many times the cost per call.
    """
    a, b, fa, fb = brackets
    roots = a.copy()
    which = np.arange(len(a))
    share = np.full(len(a), 0.5)
    while len(which):
        x = a + share * (b - a)
        fx = function(x, which)
        same = (fx >= 0) == (fa >= 0)
        c, fc = np.where(same, a, b), np.where(same, fa, fb)
        b, fb = np.where(same, b, a), np.where(same, fb, fa)
        a, fa = x, fx
        least = (tolerance[which] + 1e-15 * np.abs(a)) / np.abs(b - a)
        roots[which] = a
        xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
        inverse_quadratic = fa / (fb - fa) * fc / (fb - fc) + (
            (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        )
        share = np.where((phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi), inverse_quadratic, 0.5)
        share = np.minimum(np.maximum(share, least), 1 - least)
        if not (unsettled := least < 0.5).all():
            a, b, fa, fb, share, which = (v[unsettled] for v in (a, b, fa, fb, share, which))
    return roots
