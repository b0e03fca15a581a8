"""The multivariate Simpson rule (Burdon and Jaki, section 3.1), on a grid about θ.

Coordinates are each endpoint's distance from θ in its own standard errors. The sub-density is the
normal density times `survival`, the rule's value for the chance of not having stopped earlier.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from engine.arrays import Array, standard_errors
from engine.errors import InputError
from engine.formula import Formula
from engine.formula.lines import Lines
from engine.formula.tree import comparable, leaf
from engine.formula.usability import samples_needed
from engine.methods.checked import CheckedRecursion
from engine.methods.simpson_grid import Rule, Series, SimpsonGrid, kernel_sum
from engine.numerics.base import Bound, Probability, Stage
from engine.numerics.link import backward_link
from engine.numerics.recursion import exact_recursion
from engine.numerics.search import find_boundary

MAX_ENDPOINTS = 3
MAX_NODES = 7 * 10**6
_GUESS_NODES = 20_000


class SimpsonRecursion(CheckedRecursion):
    """Simpson's rule, with its grid error measured against the exact recursion."""

    def __init__(self, formula: Formula, r: int) -> None:
        super().__init__(SimpsonRule(formula, r), exact_recursion(formula))


class SimpsonRule:
    """The rule alone, over the endpoints that the statistic uses. It claims no error: NaN."""

    def __init__(self, formula: Formula, r: int) -> None:
        used = sorted(formula.tree.axes)
        _check_size(r, len(used))
        self.grid = SimpsonGrid(r, len(used))
        self.basis = np.eye(len(formula.names))[used]
        self.formula = Formula(
            tuple(formula.names[axis] for axis in used),
            formula.tree.with_leaves(
                lambda node: leaf({used.index(i): w for i, w in node.weights}, node.offset)
            ),
        )
        self.route = f"Simpson's rule on the paper's grid, r = {r}"
        self.warnings = (
            f"Simpson's grid (r = {r}) is fixed: it does not adapt to kinks, close looks or high "
            "correlation. The numerical error shows how far it is from the exact method.",
        )

    def start(self, stage: Stage) -> "SimpsonSubDensity":
        p = self.grid.p
        one = Series(np.ones(p), np.ones((1,) * p, dtype=complex))
        return SimpsonSubDensity(self, stage.project(self.basis), one)

    def restore(self, arrays: Mapping[str, Array]) -> "SimpsonSubDensity":
        survival = Series(arrays["periods"], arrays["real"] + 1j * arrays["imaginary"])
        return SimpsonSubDensity(self, Stage(arrays["mean"], arrays["covariance"]), survival)


def _check_size(r: int, p: int) -> None:
    if p > MAX_ENDPOINTS:
        raise InputError(
            f"Simpson's rule is limited to {MAX_ENDPOINTS} endpoints, and the statistic uses {p}; "
            'use method = "exact"',
            "monitoring.method",
        )
    if (12 * r - 3) ** p > MAX_NODES:
        largest = int((MAX_NODES ** (1 / p) + 3) / 12)
        raise InputError(
            f"must be at most {largest} with {p} endpoints, not {r}: the grid would have "
            f"{(12 * r - 3) ** p:,} nodes",
            "monitoring.r",
        )


@dataclass(frozen=True, eq=False)
class SimpsonSubDensity:
    rule: SimpsonRule
    stage: Stage
    survival: Series

    def tail(self, bound: float, upper: bool) -> Probability:
        part = self._between(bound, math.inf) if upper else self._between(-math.inf, bound)
        on_pieces = self._normal(part.piece_lines, part.piece_nodes) * self._survival_on(part)
        return Probability(min(max(part.integral(self._density, on_pieces), 0.0), 1.0), math.nan)

    def solve(self, share: float, upper: bool) -> Bound:
        bound = -math.inf if upper else math.inf
        total = self.tail(bound, upper).value
        if share < total * (1 - 1e-9):
            guess, slope = self._first_guess(share / total, upper)
            bound = find_boundary(
                lambda level: self.tail(level, upper).value,
                *(upper, share, total, guess, slope, 1e-9 * share),
            )
        return Bound(bound, self.tail(bound, upper))

    def advance(self, futility: float, efficacy: float, stage: Stage) -> "SimpsonSubDensity":
        stage = stage.project(self.rule.basis)
        link = backward_link(self.stage, stage)
        before, after = _correlation_factor(self.stage), _correlation_factor(stage)
        slope = before @ link @ np.linalg.inv(after)
        covariance = before @ (np.eye(len(link)) - link @ link.T) @ before.T
        part, grid = self._between(futility, efficacy), self.rule.grid
        on_grid = self.survival.on_grid(self._along_lines, grid.nodes)
        masses = part.times(on_grid, self._survival_on(part))
        for name in ("_density", "_along_lines", "_lines"):  # large, and quick to find again
            vars(self).pop(name, None)
        return SimpsonSubDensity(self.rule, stage, kernel_sum(grid, masses, slope, covariance))

    def arrays(self) -> dict[str, Array]:
        return {
            "mean": self.stage.mean,
            "covariance": self.stage.covariance,
            "periods": self.survival.periods,
            "real": self.survival.coefficients.real.copy(),
            "imaginary": self.survival.coefficients.imag.copy(),
        }

    @cached_property
    def _deviations(self) -> Array:
        return standard_errors(self.stage.covariance)

    def _statistic(self, points: Array) -> Array:
        return comparable(self.rule.formula(self.stage.mean + self._deviations * points))

    @cached_property
    def _lines(self) -> tuple[Lines, Array]:
        grid, tree, mean = self.rule.grid, self.rule.formula.tree, self.stage.mean
        every = np.arange(len(grid.lines))
        low, high = (
            mean + self._deviations * grid.points(every, np.full(len(every), end))
            for end in grid.edges[[0, -1]]
        )
        samples = samples_needed(tree, mean, self.stage.covariance)
        lines = Lines(tree, grid.p - 1, list(low.T), low[:, -1], high[:, -1], samples)
        return lines, lines.knots()

    def _between(self, low: float, high: float) -> Rule:
        """Simpson's rule for the region low ≤ Δ < high."""
        cuts = [np.empty((len(self.rule.grid.lines), 0))]
        with np.errstate(all="ignore"):
            lines, knots = self._lines
            for level in filter(math.isfinite, (low, high)):
                roots = lines.crossings(level, knots)
                cuts.append(lines.by_line(roots.line, roots.position))

        def contains(points: Array) -> Array:
            values = self._statistic(points)
            return (low <= values) & (values < high)

        positions = (np.hstack(cuts) - self.stage.mean[-1]) / self._deviations[-1]
        return self.rule.grid.rule(positions, contains)

    @cached_property
    def _along_lines(self) -> Array:
        return self.survival.along_lines(self.rule.grid)

    def _survival_on(self, part: Rule) -> Array:
        return self.survival.on_pieces(self._along_lines, part)

    def _normal(self, lines: Array, positions: Array) -> Array:
        """The normal density at a row of positions on each of these lines."""
        whiten = np.linalg.inv(_correlation_factor(self.stage))
        leading = self.rule.grid.lines[lines] @ whiten[:, :-1].T
        squares = (leading[:, -1:] + whiten[-1, -1] * positions) ** 2
        squares += (leading[:, :-1] ** 2).sum(axis=1, keepdims=True)
        return np.exp(-0.5 * squares) * (np.diag(whiten) / math.sqrt(2 * math.pi)).prod()

    @cached_property
    def _density(self) -> Array:
        grid = self.rule.grid
        normal = self._normal(np.arange(len(grid.lines)), grid.nodes[None])
        return normal * self.survival.on_grid(self._along_lines, grid.nodes).clip(min=0)

    def _first_guess(self, share: float, upper: bool) -> tuple[float, float]:
        """A quantile of Δ over some of the nodes, and its slope on the probit scale."""
        grid = self.rule.grid
        masses = (self._density * self._between(-math.inf, math.inf).weights).ravel()
        chosen = np.arange(0, len(masses), 1 + len(masses) // _GUESS_NODES)
        lines, nodes = np.divmod(chosen, len(grid.nodes))
        values = self._statistic(grid.points(lines, grid.nodes[nodes]))
        order = np.argsort(-values if upper else values)
        cumulative = np.cumsum(masses[chosen][order])
        shares = ndtr(ndtri(share) + np.array([-0.5, 0, 0.5]))
        outer, guess, inner = np.interp(shares * cumulative[-1], cumulative, values[order]).tolist()
        return guess, abs(outer - inner) or abs(guess) or 1.0


def _correlation_factor(stage: Stage) -> Array:
    return stage.factor / standard_errors(stage.covariance)[:, None]
