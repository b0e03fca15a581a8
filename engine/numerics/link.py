"""How the estimates at two successive looks depend on each other."""

import numpy as np

from engine.arrays import Array
from engine.limits import MIN_INFORMATION_GAIN
from engine.numerics.base import Stage

# Just under the gain that a tested look must have, so that proportional covariances stay exact.
HIGHEST_CORRELATION = (1 + 0.9 * MIN_INFORMATION_GAIN) ** -0.5


def backward_link(previous: Stage, stage: Stage) -> Array:
    """T = Cov(u, v), for the two estimates standardised by their Cholesky factors.

    Given v, the earlier u is N(T v, I - T Tᵀ), and given u, v is N(Tᵀ u, I - Tᵀ T).
    Correlations stop just short of 1, where the kernel would have no width.
    """
    cross = stage.covariance if stage.cross is None else stage.cross
    link = np.linalg.solve(previous.factor, np.linalg.solve(stage.factor, cross.T).T)
    left, correlations, right = np.linalg.svd(link)
    if correlations[0] <= HIGHEST_CORRELATION:
        return link
    return (left * np.minimum(correlations, HIGHEST_CORRELATION)) @ right


def _directions(previous: Array, covariance: Array) -> tuple[Array, Array]:
    """D and rising factors g, with previous = D Dᵀ and covariance = D diag(g) Dᵀ."""
    factor = np.linalg.cholesky(previous)
    growth, turn = np.linalg.eigh(np.linalg.solve(factor, np.linalg.solve(factor, covariance).T))
    return factor @ turn, growth


def largest_growth(previous: Array, covariance: Array) -> float:
    """The largest factor by which the variance along any direction was multiplied."""
    return float(_directions(previous, covariance)[1][-1])


def cross_covariance(previous: Array, covariance: Array, tight: bool = False) -> Array | None:
    """Cov(earlier estimate, later one), or None if it is the canonical `covariance`.

    Along a direction whose variance grew, the canonical law would need a correlation above 1, and
    the data do not say what it is. The loose reading is a running mean whose new patients vary
    more: it keeps the share of the earlier estimate that the other directions keep. The `tight`
    reading is no new information: the earlier estimate plus noise.
    """
    if len(covariance) == 1 and covariance[0, 0] <= previous[0, 0]:
        return None
    directions, growth = _directions(previous, covariance)
    grew = growth >= 1
    if not grew.any():
        return None
    kept = 1.0 if tight or grew.all() else np.exp(np.log(growth[~grew]).mean())
    return (directions * np.where(grew, kept, growth)) @ directions.T


def linked_stages(theta: Array, covariances: list[Array]) -> list[Stage]:
    """The law of the estimates at looks with these covariances, by the loose reading."""
    crosses = [None, *map(cross_covariance, covariances, covariances[1:])]
    return [Stage(theta, *pair) for pair in zip(covariances, crosses, strict=False)]
