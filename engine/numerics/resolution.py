"""How fine grids and panels must be for each precision and dimension."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.fft import next_fast_len
from scipy.special import ndtri

from engine.arrays import Array, as_vector
from engine.numerics.base import Precision
from engine.numerics.regions import Panels
from engine.numerics.splines import Mesh

MOST_NODES = 4 * 10**6


@dataclass(frozen=True)
class Resolution:
    """`spacings` are in widths of the narrowest feature; a second one estimates the first's error.

    `tolerance` is the error per panel, and `left_out` the probability beyond the grid, both as
    shares of the rarest tail. `floor` is the least error claimed, as a share of the value.
    The normal's tail at z counts as a feature 1 / (`tail_sharpness` z) wide. Tails below `rarest`
    would need too large a grid, and are sampled.
    """

    spacings: tuple[float, ...]
    nodes: int
    widest_panel: float
    tolerance: float
    left_out: float
    floor: float
    tail_sharpness: float
    rarest: float

    def reach(self, rarest: float) -> float:
        return -float(ndtri(min(max(rarest, self.rarest), 1e-3) * self.left_out))

    def meshes(self, reach: float, sharpness: Array, rarest: float) -> tuple[Mesh, ...]:
        """Grids for features 1 / `sharpness` wide along each axis, and for the normal's tail."""
        depth = -float(ndtri(min(max(rarest, self.rarest), 0.5)))
        sharpness = np.maximum(sharpness, max(2.0, self.tail_sharpness * depth))
        sizes = (2 * reach * sharpness / spacing for spacing in self.spacings)
        return tuple(
            Mesh(reach, tuple(next_fast_len(math.ceil(size) + 1) for size in axes))
            for axes in sizes
        )

    def panels(self, sharpness: Array, rarest: float) -> Panels:
        widest = as_vector(self.widest_panel * np.minimum(1, 2.9 / sharpness[:-1]))
        return Panels(
            self.nodes,
            widest,
            self.tolerance * min(max(rarest, self.rarest), 1e-2),
            self.tolerance / 30,
        )


def resolution_for(precision: Precision, dimension: int) -> Resolution:
    if precision is Precision.COARSE:
        return Resolution((1.0,), 9, 2.5, 1e-2, 1e-3, 2e-3, 0.8, 1e-9)
    if dimension <= 2:
        return Resolution((0.31, 0.39), 16, 1.7, 2e-7, 1e-8, 1e-8, 0.75, 1e-25)
    return Resolution((0.5, 0.63), 12, 2.2, 5e-6, 3e-6, 1e-6, 0.65, 1e-11)
