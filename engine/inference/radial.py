"""Group sequential χ² boundaries, by a recursion on the length of the standardised estimate."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtri, i0e, ive

from engine.arrays import Array
from engine.numerics.base import Stage
from engine.numerics.link import backward_link

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_REACH = 12.0  # standard deviations past which a normal kernel adds nothing


def repeated_radii(stages: Sequence[Stage], shares: Sequence[float]) -> list[float]:
    """The radii that (θ̂ − θ)ᵀ Σ⁻¹ (θ̂ − θ) first exceeds, in square, with these probabilities.

    This is exact when the covariances are proportional. Otherwise successive looks are given the
    smallest of their canonical correlations in every direction, which widens the region.
    """
    p = len(stages[0].mean)
    links = [backward_link(*pair) for pair in pairwise(stages)]
    correlations = [float(np.linalg.svd(link, compute_uv=False)[-1]) for link in links]
    spreads = [1.0, *(math.sqrt(1 - rho**2) for rho in correlations)]
    radii = [math.sqrt(chdtri(p, shares[0]))]
    density: Callable[[Array], Array] = partial(_chi_density, p)
    for k, rho in enumerate(correlations, start=1):
        nodes, weights = _panels(0.0, radii[-1], min(spreads[k - 1 : k + 1]))
        density = partial(_mixture_density, p, rho * nodes, weights * density(nodes), spreads[k])
        # The look's own level lies between its share and all that has been spent.
        low, high = (math.sqrt(chdtri(p, x)) for x in (math.fsum(shares[: k + 1]), shares[k]))
        far = min(rho * radii[-1] + (_REACH + math.sqrt(p)) * spreads[k], high + 6)
        radii.append(_solve(density, shares[k], low, min(high, far), far, spreads[k]))
    return radii


def _solve(
    density: Callable[[Array], Array],
    share: float,
    low: float,
    high: float,
    far: float,
    step: float,
) -> float:
    def excess(radius: float) -> float:
        nodes, weights = _panels(radius, far, step)
        return math.log(max(weights @ density(nodes) / share, 1e-300))

    # The ends meet, to rounding, when the earlier looks spent next to nothing.
    if excess(high) >= 0:
        return high
    return low if excess(low) <= 0 else float(brentq(excess, low, high, xtol=1e-9))


def _panels(start: float, end: float, spread: float) -> tuple[Array, Array]:
    """A Gauss-Legendre rule that resolves a normal kernel with this standard deviation."""
    count = max(math.ceil((end - start) / (2.5 * spread)), 1)
    half = (end - start) / (2 * count)
    centres = start + half * (2 * np.arange(count) + 1)
    return (centres[:, None] + half * _NODES).ravel(), np.tile(half * _WEIGHTS, count)


def _chi_density(p: int, radius: Array) -> Array:
    return np.exp(
        (p - 1) * np.log(radius) - radius**2 / 2 - (p / 2 - 1) * math.log(2) - math.lgamma(p / 2)
    )


def _mixture_density(p: int, centres: Array, masses: Array, spread: float, radius: Array) -> Array:
    """A mixture of noncentral χ densities: lengths of normals at these distances from zero."""
    rows, columns = np.nonzero(np.abs(radius[:, None] - centres) < (_REACH + p) * spread)
    r, c, order = radius[rows] / spread, centres[columns] / spread, p / 2 - 1
    bessel = (r / c) ** order * ive(order, r * c) if order else i0e(r * c)  # i0e is far quicker
    kernel = r * np.exp(-((r - c) ** 2) / 2) * bessel / spread
    return np.bincount(rows, kernel * masses[columns], minlength=len(radius))
