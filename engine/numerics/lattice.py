"""A rough law of the statistic, from a few thousand grid nodes, to start searches from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from engine.arrays import Array
from engine.numerics.regions import Geometry
from engine.numerics.splines import Mesh

ROUNDING = 1e-13
"""Values of the statistic closer than this share of its size are the same value."""


@dataclass(frozen=True)
class Lattice:
    values: Array
    masses: Array

    @classmethod
    def of(cls, density: Array, mesh: Mesh, geometry: Geometry) -> "Lattice":
        strides = [max(1, size // 32) for size in mesh.shape]
        axes = [axis[::stride] for axis, stride in zip(mesh.axes(), strides, strict=True)]
        estimates = [
            sum((weight * axis for weight, axis in zip(row[: i + 1], axes, strict=False)), mean)
            for i, (mean, row) in enumerate(zip(geometry.mean, geometry.factor, strict=True))
        ]
        density = density[tuple(slice(None, None, stride) for stride in strides)]
        values = np.broadcast_to(geometry.tree(estimates), density.shape).ravel()
        usable = np.isfinite(values)
        masses = np.maximum(density.ravel()[usable], 0) * (mesh.spacing * strides).prod()
        return cls(values[usable], masses)

    @cached_property
    def magnitude(self) -> float:
        """The statistic's typical size, against which rounding is judged."""
        likely = np.abs(self.values[self.masses >= 0.1 * self.masses.max(initial=0)])
        return float(likely.mean()) if len(likely) else 0.0

    def tail(self, bound: float, upper: bool) -> float:
        return float(self.masses[(self.values >= bound) == upper].sum())

    def boundary(self, share: float, upper: bool) -> tuple[float, float]:
        """Where the tail is this share of the whole, and how far that moves per unit of probit."""
        order = np.argsort(-self.values if upper else self.values)
        values, masses = self.values[order], self.masses[order]
        cumulative = np.cumsum(masses) - masses / 2
        levels = ndtr(ndtri(share) + np.array([-0.3, 0, 0.3])) * cumulative[-1]
        outer, guess, inner = np.interp(levels, cumulative, values).tolist()
        slope = abs(outer - inner) / 0.6
        if slope <= 10 * ROUNDING * (abs(guess) + self.magnitude):  # on a flat stretch
            slope = max(abs(guess), self.magnitude) or float(np.ptp(values)) or 1.0
        return guess, slope
