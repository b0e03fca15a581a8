"""The interface that every way of computing sub-densities implements."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple, Protocol

import numpy as np

from engine.arrays import Array

ERROR_MULTIPLE = 4.0
"""The error reported for a simulated value, in its standard errors."""


class Precision(Enum):
    """FULL decides trials. COARSE, good to about 1e-4, serves searches, plots and simulation."""

    FULL = "full"
    MEDIUM = "medium"  # only on the way to a sample size that is sampled
    COARSE = "coarse"


class Probability(NamedTuple):
    """A probability, a bound on its numerical error, and its standard error if simulated."""

    value: float
    error: float = 0.0
    standard_error: float = 0.0


class Bound(NamedTuple):
    """A boundary and the probability of crossing it."""

    value: float
    crossing: Probability


@dataclass(frozen=True)
class Stage:
    """The normal law of the estimate at one look.

    `cross` is Cov(estimate at the look before, this estimate); None means the canonical
    `covariance`. `rarest` is the smallest tail probability that must keep its relative accuracy.
    `earlier` is the covariance of all earlier estimates, stacked, with this one, where the look
    before does not account for it. `sigma` is the look's Σ̂, where the law is a conditional one.
    """

    mean: Array
    covariance: Array
    cross: Array | None = None
    rarest: float = 1e-3
    earlier: Array | None = None
    sigma: Array | None = None

    @property
    def reported(self) -> Array:
        """The covariance by which z(name) is standardised."""
        return self.covariance if self.sigma is None else self.sigma

    def project(self, matrix: Array) -> "Stage":
        """The law of `matrix @ estimate`."""
        cross = None if self.cross is None else matrix @ self.cross @ matrix.T
        return Stage(matrix @ self.mean, matrix @ self.covariance @ matrix.T, cross, self.rarest)

    @property
    def factor(self) -> Array:
        return np.linalg.cholesky(self.covariance)


class SubDensity(Protocol):
    """The estimate's density at one look under one θ, on the paths that reached it. Immutable.

    It is g in equation 4 of Burdon and Jaki. Boundaries that cannot be crossed are infinite.
    """

    def tail(self, bound: float, upper: bool) -> Probability:
        """P(reach this look and Δ ≥ bound) if `upper`, else P(reach it and Δ < bound)."""

    def solve(self, share: float, upper: bool) -> Bound:
        """The boundary whose tail is `share` > 0, or just under it where Δ has an atom.

        If less than `share` is left, the boundary is the infinity that takes it all.
        """

    def advance(self, futility: float, efficacy: float, stage: Stage) -> "SubDensity":
        """The next look, for the paths with futility ≤ Δ < efficacy at this one."""

    def arrays(self) -> dict[str, Array]:
        """Plain numeric arrays from which `Recursion.restore` rebuilds this."""


class Recursion(Protocol):
    """One way of computing sub-densities for one statistic."""

    @property
    def route(self) -> str:
        """How it computes, in a few words for the report."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """What a user of this method must be told."""

    def start(self, stage: Stage) -> SubDensity: ...

    def restore(self, arrays: Mapping[str, Array]) -> SubDensity: ...
