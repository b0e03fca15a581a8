"""The baseline: the paper's Simpson recursion for its signed product design, pair by pair.

It has every advantage that the paper allows. Roots are in closed form. Only nodes in the
continuation region are summed over. The root search recomputes only the nodes at the cuts. The
exponents of a block of pairs are one matrix product, in blocks that stay in the cache.
"""

from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from engine.arrays import Array
from engine.design.specification import Design
from engine.methods.simpson_grid import Rule, SimpsonGrid

_BLOCK = 2**16


def signed_product(points: Array) -> Array:
    product = points[..., 0] * points[..., 1]
    return np.where((points < 0).all(axis=-1), -product, product)


def normal_mixture(points: Array, centres: Array, masses: Array, covariance: Array) -> Array:
    """At each point, the sum over all centres of mass times the normal density."""
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))
    x, y = points @ whiten.T, centres @ whiten.T
    left = np.column_stack([x, -0.5 * (x**2).sum(axis=1), np.ones(len(x))])
    right = np.vstack([y.T, np.ones(len(y)), -0.5 * (y**2).sum(axis=1)])
    rows = max(4, _BLOCK // len(y))
    total, block = np.empty(len(x)), np.empty((rows, len(y)))
    for start in range(0, len(x), rows):
        part = left[start : start + rows]
        exponents = np.matmul(part, right, out=block[: len(part)])
        np.maximum(exponents, -600, out=exponents)  # underflow would slow exp down
        total[start : start + rows] = np.exp(exponents, out=exponents) @ masses
    return total * np.linalg.det(whiten) / (2 * np.pi)


class Look:
    """The sub-density at one look under one θ, in standard deviations from θ."""

    def __init__(
        self, grid: SimpsonGrid, theta: Array, sigma: Array, mixture: tuple[Array, Array, Array]
    ) -> None:
        self.grid, self.theta, self.mixture = grid, theta, mixture
        self.deviations = np.sqrt(np.diag(sigma))

    @cached_property
    def on_grid(self) -> Array:
        points = np.stack(np.meshgrid(self.grid.nodes, self.grid.nodes, indexing="ij"), axis=-1)
        return normal_mixture(points.reshape(-1, 2), *self.mixture).reshape(points.shape[:2])

    def masses(self, low: float, high: float) -> Rule:
        def contains(points: Array) -> Array:
            statistic = signed_product(self.theta + self.deviations * points)
            return (low <= statistic) & (statistic < high)

        cuts = np.hstack([self._roots(level) for level in (low, high) if np.isfinite(level)])
        rule = self.grid.rule(cuts, contains)
        pieces = self.grid.points(np.repeat(rule.piece_lines, 3), rule.piece_nodes.ravel())
        return rule.times(self.on_grid, normal_mixture(pieces, *self.mixture).reshape(-1, 3))

    def boundary(self, share: float, upper: bool) -> float:
        def excess(level: float) -> float:
            masses = self.masses(level, np.inf) if upper else self.masses(-np.inf, level)
            return masses.weights.sum() + masses.piece_weights.sum() - share

        reach = 10 * self.deviations.prod()
        return brentq(excess, -reach, reach, xtol=1e-7)

    def _roots(self, level: float) -> Array:
        first = self.theta[0] + self.deviations[0] * self.grid.lines
        root = level / np.where(first == 0, np.nan, first)
        exists = np.hstack([(first > 0) | (level < 0), (first < 0) & (level < 0)])
        roots = np.where(exists, np.hstack([root, -root]), np.nan)
        return (roots - self.theta[1]) / self.deviations[1]


def all_pairs_boundaries(design: Design, r: int) -> list[tuple[float, float]]:
    """(a, b) at each look of a signed product design with binding futility and `n_max` given."""
    grid, matrix = SimpsonGrid(r, 2), np.array(design.covariance)
    correlation = matrix / np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))
    mixtures = [(np.zeros((1, 2)), np.ones(1), correlation)] * 2
    boundaries, timing = [], design.timing
    for before, now, after in zip((0.0, *timing), timing, (*timing[1:], None), strict=False):
        sigma = matrix / (now * (design.n_max or np.nan))
        null, alternative = (
            Look(grid, np.array(theta), sigma, mixture)
            for theta, mixture in zip((design.null, design.alternative), mixtures, strict=True)
        )
        efficacy = null.boundary(design.alpha_by(now) - design.alpha_by(before), upper=True)
        if after is None:
            boundaries.append((efficacy, efficacy))
            break
        futility = alternative.boundary(design.beta_by(now) - design.beta_by(before), upper=False)
        boundaries.append((futility, efficacy))
        kept = [grid.flatten(look.masses(futility, efficacy)) for look in (null, alternative)]
        ratio = now / after
        mixtures = [(np.sqrt(ratio) * y, mass, (1 - ratio) * correlation) for y, mass in kept]
    return boundaries
