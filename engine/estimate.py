"""The effect estimates that one look brings."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from engine import checks, limits
from engine.arrays import Matrix, Vector
from engine.errors import InputError


@dataclass(frozen=True)
class EndpointEstimate:
    """One endpoint's oriented effect on its own, for a test of no effect."""

    endpoint: str
    theta: float
    standard_error: float
    degrees_of_freedom: float | None = None
    skewness: float | None = None

    def __post_init__(self) -> None:
        checks.number(self.theta, f"secondary.{self.endpoint}.theta")
        field = f"secondary.{self.endpoint}.standard_error"
        checks.between(self.standard_error, 1e-50, 1e50, field)
        if self.degrees_of_freedom is not None:
            field = f"secondary.{self.endpoint}.degrees_of_freedom"
            checks.between(self.degrees_of_freedom, 1, 1e12, field)


@dataclass(frozen=True)
class Estimate:
    """θ̂ and Σ̂, oriented so that positive means benefit.

    `degrees_of_freedom` are those behind Σ̂, or None where it counts as known. `skewness`
    is that of each estimate under H0, for endpoints with a score test, and 0 for the others.
    `events` counts them in both arms, for the endpoint by whose events error is spent.
    `secondary` has the endpoints outside θ̂. `without_margin` has those within it that are watched
    for harm, but whose entry is a score test at a margin.
    """

    theta: Vector
    sigma: Matrix
    n_control: int | None = None
    n_treatment: int | None = None
    degrees_of_freedom: float | None = None
    skewness: Vector | None = None
    events: dict[str, int] | None = None
    secondary: tuple[EndpointEstimate, ...] | None = None
    without_margin: tuple[EndpointEstimate, ...] | None = None

    def __post_init__(self) -> None:
        theta = checks.vector(self.theta, None, "theta")
        if not 1 <= len(theta) <= limits.MAX_ENDPOINTS:
            raise InputError(f"needs 1 to {limits.MAX_ENDPOINTS} values, not {len(theta)}", "theta")
        object.__setattr__(self, "theta", theta)
        object.__setattr__(self, "sigma", checks.covariance(self.sigma, len(theta), "sigma"))
        for name in ("n_control", "n_treatment"):
            if getattr(self, name) is not None:
                count = checks.whole(getattr(self, name), 1, int(limits.MAX_SAMPLE_SIZE), name)
                object.__setattr__(self, name, count)
        if self.degrees_of_freedom is not None:
            df = checks.between(self.degrees_of_freedom, 1, 1e12, "degrees_of_freedom")
            object.__setattr__(self, "degrees_of_freedom", df)
        for name, count in (self.events or {}).items():
            checks.whole(count, 1, int(limits.MAX_SAMPLE_SIZE), f"events.{name}")
        if self.skewness is not None:
            skewness = checks.vector(self.skewness, len(theta), "skewness")
            object.__setattr__(self, "skewness", skewness)

    def of_endpoint(self, name: str, index: int) -> EndpointEstimate:
        error, skewness = (
            math.sqrt(self.sigma[index][index]),
            self.skewness and self.skewness[index],
        )
        return EndpointEstimate(
            name, self.theta[index], error, self.degrees_of_freedom, skewness or None
        )


def information(sigma: ArrayLike) -> float:
    """|Σ|^(-1/2): Burdon and Jaki, equation 8."""
    return float(np.exp(-0.5 * np.linalg.slogdet(np.asarray(sigma, dtype=float))[1]))
