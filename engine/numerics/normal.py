"""The recursion for a normally distributed statistic: Gauss-Legendre sums in one dimension."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri

from engine.arrays import Array
from engine.errors import NumericalError
from engine.numerics.base import Bound, Probability, Stage
from engine.numerics.link import HIGHEST_CORRELATION

_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_LARGEST_RULE = 64
# Two nodes per kernel width integrate a normal curve to 1e-13; this allows for rounding too.
_ERROR_PER_LOOK = 1e-11


@cache
def _rule(size: int, panels: int) -> tuple[Array, Array]:
    """Composite Gauss-Legendre nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(size)
    shifted = np.arange(panels)[:, None] + (nodes + 1) / 2
    return shifted.ravel() / panels, np.tile(weights / (2 * panels), panels)


@dataclass(frozen=True)
class NormalSubDensity:
    """A mixture of normal curves of SD `width`, one for each node of the look before.

    `centres` and `width` are on the scale of z = (Δ - mean) / sd.
    """

    recursion: "NormalRecursion"
    mean: float
    sd: float
    reach: float
    width: float
    error: float
    centres: Array
    masses: Array

    def tail(self, bound: float, upper: bool) -> Probability:
        z = (bound - self.mean) / self.sd
        gaps = (self.centres - z) / (self.width if upper else -self.width)
        return Probability(float(self.masses @ ndtr(gaps)), self.error)

    def solve(self, share: float, upper: bool) -> Bound:
        sign = 1.0 if upper else -1.0
        total = float(self.masses.sum())
        if share >= total * (1 - 1e-12):
            return Bound(-sign * math.inf, Probability(total, self.error))
        # Log-concavity makes Newton's steps on log P converge from the marginal boundary.
        centres = self.centres * (sign / self.width)
        z = min(-ndtri(share) / self.width, centres.max() - ndtri(share / total))
        for _ in range(200):
            gaps = centres - z
            tail = float(self.masses @ ndtr(gaps))
            density = float(self.masses @ np.exp(-0.5 * gaps * gaps)) / _ROOT_TWO_PI
            if min(tail, density) < 1e-300:
                z -= 1.0
                continue
            excess = math.log(tail / share)
            z += excess * tail / density
            if abs(excess) < 1e-7 * (1 - share / total) + 1e-15:
                value = self.mean + self.sd * sign * self.width * float(z)
                return Bound(value, Probability(share, self.error))
        raise NumericalError(f"no boundary was found for a probability of {share:.3g}")

    def advance(self, futility: float, efficacy: float, stage: Stage) -> "NormalSubDensity":
        mean, sd, reach = self.recursion.moments(stage)
        weights = self.recursion.weights
        covariance = sd**2 if stage.cross is None else float(weights @ stage.cross @ weights)
        correlation = min(covariance / (sd * self.sd), HIGHEST_CORRELATION)
        width = math.sqrt(1 - correlation**2)

        extent = max(reach, self.reach)
        low = max((futility - self.mean) / self.sd, -extent)
        high = min((efficacy - self.mean) / self.sd, extent)
        if low >= high:
            low = high = 0.0
        needed = 2 * (high - low) * math.hypot(1 / self.width, correlation / width)
        panels = max(1, math.ceil(needed / (_LARGEST_RULE - 8)))
        nodes, rule = _rule(8 + 8 * math.ceil(needed / panels / 8), panels)
        nodes = low + (high - low) * nodes
        gaps = np.subtract.outer(nodes / self.width, self.centres / self.width)
        density = np.exp(-0.5 * gaps * gaps) @ self.masses
        masses = density * rule * ((high - low) / (_ROOT_TWO_PI * self.width))
        error = self.error + _ERROR_PER_LOOK
        return NormalSubDensity(
            self.recursion, mean, sd, reach, width, error, correlation * nodes, masses
        )

    def arrays(self) -> dict[str, Array]:
        scalars = np.array([self.mean, self.sd, self.reach, self.width, self.error])
        return {"scalars": scalars, "centres": self.centres, "masses": self.masses}


@dataclass(frozen=True)
class NormalRecursion:
    """For the statistic `weights @ estimate + offset`."""

    weights: Array
    offset: float = 0.0
    route = "Gauss-Legendre quadrature in one dimension (the statistic is linear)"
    warnings = ()

    def moments(self, stage: Stage) -> tuple[float, float, float]:
        """The statistic's mean and SD, and how many SDs the nodes must cover."""
        mean = float(self.weights @ stage.mean) + self.offset
        sd = math.sqrt(self.weights @ stage.covariance @ self.weights)
        return mean, sd, math.sqrt(50 - 2 * math.log(stage.rarest))

    def start(self, stage: Stage) -> NormalSubDensity:
        mean, sd, reach = self.moments(stage)
        return NormalSubDensity(
            self, mean, sd, reach, 1.0, _ERROR_PER_LOOK, np.zeros(1), np.ones(1)
        )

    def restore(self, arrays: Mapping[str, Array]) -> NormalSubDensity:
        mean, sd, reach, width, error = arrays["scalars"].tolist()
        return NormalSubDensity(
            self, mean, sd, reach, width, error, arrays["centres"], arrays["masses"]
        )
