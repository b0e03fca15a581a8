"""The effects over which α must be controlled."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Array, Vector, standard_errors
from engine.design.specification import Design
from engine.errors import InputError
from engine.formula import Formula
from engine.formula.lines import Lines
from engine.formula.usability import probes


@dataclass(frozen=True)
class NullPoint:
    """A value of θ. Where `infinite` is +1 or -1, `theta` holds a distant stand-in for ±∞."""

    theta: Vector
    infinite: tuple[int, ...]

    @classmethod
    def finite(cls, theta: Vector) -> "NullPoint":
        return cls(theta, (0,) * len(theta))

    def __str__(self) -> str:
        pairs = zip(self.theta, self.infinite, strict=True)
        return "(" + ", ".join({1: "+∞", -1: "−∞"}.get(way, f"{x:.4g}") for x, way in pairs) + ")"


@dataclass(frozen=True)
class NullRegion:
    design: Design

    @property
    def by_statistic(self) -> bool:
        return self.design.null_region == "statistic"

    @cached_property
    def _formula(self) -> Formula:
        return self.design.formula.at(self.design.covariance)

    @cached_property
    def _unshifted(self) -> Array:
        """The margins that are not built into a z(name)."""
        return -self.corner - self.design.formula.offsets

    @cached_property
    def corner(self) -> Array:
        return np.array(self.design.null_corner)

    @cached_property
    def shift(self) -> Array:
        """The region is Δ(θ + shift) ≤ 0: the margins, unless the formula has them already."""
        at_corner, at_zero = self._vanishes
        return self._unshifted if at_zero and not at_corner else np.zeros(len(self.corner))

    @property
    def co_primary(self) -> bool:
        """Whether H0 holds exactly when some effect is at or below minus its margin."""
        nodes = list(self._formula.tree.walk())
        leaves = [node for node in nodes if node.is_leaf]
        if any(node.operation != "min" for node in nodes if not node.is_leaf):
            return False
        if not self.by_statistic or any(len(leaf.weights) != 1 for leaf in leaves):
            return False
        edge, room = list(self.corner + self.shift), 1e-12 * abs(self.corner).max()
        rising = {
            index
            for leaf in leaves
            for index, weight in leaf.weights
            if abs(leaf(edge)) <= room * weight and weight > 0
        }
        return len(rising) == len(leaves) == len(self.corner)

    @property
    def warnings(self) -> tuple[str, ...]:
        at_corner, at_zero = self._vanishes
        if not self.by_statistic or not self._unshifted.any() or at_corner != at_zero:
            return ()
        return (
            "The null region is where the statistic, exactly as written, is at most 0. The margins "
            "do not move it, so check that the formula includes them.",
        )

    @cached_property
    def _vanishes(self) -> tuple[bool, bool]:
        """Whether Δ is zero at minus the margins, and at no effect."""
        sizes = np.abs(self._formula(self.corner + np.outer([0, 1, 2], self._unshifted)))
        if self.design.formula.standardised:  # its rounding error is that of a z near 0
            sizes[sizes < 1e-12] = 0
        return bool(sizes[0] <= 1e-12 * sizes.max()), bool(sizes[1] <= 1e-12 * sizes.max())

    def contains(self, points: ArrayLike) -> Array:
        if self.by_statistic:
            return self._formula(np.asarray(points) + self.shift) <= 0
        return np.asarray((np.asarray(points) <= self.corner).all(axis=-1))

    def check_hypotheses(self) -> None:
        """Refuses an alternative inside the region, or a given null point outside it."""
        design = self.design
        meaning = "the statistic is at most 0" if self.by_statistic else "no endpoint benefits"
        if self.by_statistic and design.formula.standardised:
            self._check_free_of_errors()
        if design.claims:
            self._check_closure()
        if self.contains(design.alternative):
            cause = f"{list(design.alternative)} lies inside the null region, where {meaning}"
            raise InputError(cause, "hypothesis.alternative")
        if design.null is not None:
            null = np.array(design.null)
            rounding = 1e-9 * np.diag(np.abs(null) + np.abs(design.alternative))
            if not self.contains(np.vstack([null, null - rounding, null + rounding])).any():
                cause = f"{list(design.null)} lies outside the null region, where {meaning}"
                raise InputError(cause, "hypothesis.null")

    def _check_closure(self) -> None:
        """Claims need the global test to hold α wherever no endpoint benefits."""
        errors = standard_errors(self.design.covariance)
        below = np.abs(probes(len(errors))) * errors
        edges = below * (np.random.default_rng(0).random(below.shape) < 0.5)
        offsets = np.multiply.outer([1e-3, 0.1, 10], np.vstack([below, edges])) + 1e-9 * errors
        if not self.contains(self.corner - offsets).all():
            raise InputError(
                "needs a global test of the hypothesis that no endpoint benefits, but this "
                'statistic is positive at some such effects; use null_region = "no-benefit"',
                "claims",
            )
        if self.design.method == "delta" and not self.design.formula.is_linear:
            cause = 'needs a global test that holds α, as the Delta method\'s does not; use "exact"'
            raise InputError(cause, "claims")

    def _check_free_of_errors(self) -> None:
        """A hypothesis is about the effects, so it cannot move with a look's standard errors."""
        errors, rng = standard_errors(self.design.covariance), np.random.default_rng(0)
        points = self.corner + probes(len(errors)) * errors
        for factors in np.exp(rng.uniform(-4, 1, (8, len(errors)))):
            formula = self.design.formula.at(np.diag((factors * errors) ** 2))
            if ((formula(points + self.shift) <= 0) != self.contains(points)).any():
                raise InputError(
                    'cannot be "statistic" here: with z(name), the effects at which this statistic '
                    'is at most 0 would change from look to look; use "no-benefit", or '
                    "min(z(...), z(...)) for co-primary endpoints",
                    "hypothesis.null_region",
                )

    def restrict(self, proposals: Array, reaches: list[Array]) -> Array:
        """The proposals that are in the region, and points of its edge near the others.

        The edge is sought along each axis, as far as each entry of `reaches` says.
        """
        if not self.by_statistic:
            return np.minimum(proposals, self.corner)
        tree, shifted = self._formula.tree, proposals + self.shift
        points = [proposals[self.contains(proposals)]]
        for axis in sorted(tree.axes):
            for reach in reaches:
                low, high = shifted[:, axis] - reach[axis], shifted[:, axis] + reach[axis]
                with np.errstate(all="ignore"):
                    found = Lines(tree, axis, list(shifted.T), low, high).crossings(1e-300)
                edge = proposals[found.line]
                edge[:, axis] = found.position - self.shift[axis]
                points.append(edge)
        return np.vstack(points)
