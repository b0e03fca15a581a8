"""How the estimates at two successive looks depend on each other."""

import numpy as np

from engine.arrays import Array
from engine.limits import MIN_INFORMATION_GAIN
from engine.subdensity.base import Stage

# Just under the gain that a tested look must have, so that proportional covariances stay exact.
_HIGHEST_CORRELATION = (1 + 0.9 * MIN_INFORMATION_GAIN) ** -0.5


def backward_link(previous: Stage, stage: Stage) -> Array:
    """T = Cov(u, v), for the two estimates standardised by their Cholesky factors.

    Given v, the earlier u is N(T v, I - T Tᵀ), and given u, v is N(Tᵀ u, I - Tᵀ T).

    Along a direction whose variance grew, the canonical law would need a correlation above 1.
    There both looks keep their own variance, and the correlation is that of a running mean whose
    new patients vary more: the information ratio times the ratio of the standard deviations.
    """
    before, after = previous.factor, stage.factor
    if stage.cross is None:
        link = np.linalg.solve(before, after)
    else:
        link = np.linalg.solve(before, np.linalg.solve(after, stage.cross.T).T)
    left, correlations, right = np.linalg.svd(link)
    allowed = [scalar_link(value, stage.information_ratio) for value in correlations.tolist()]
    return link if allowed[0] == correlations[0] else (left * allowed) @ right


def scalar_link(correlation: float, information_ratio: float) -> float:
    """The rule of `backward_link` along one direction, given the canonical correlation."""
    if correlation > 1:
        correlation = information_ratio / correlation
    return min(correlation, _HIGHEST_CORRELATION)


def largest_growth(previous: Array, covariance: Array) -> float:
    """The largest factor by which the variance along any direction was multiplied."""
    link = np.linalg.solve(np.linalg.cholesky(previous), np.linalg.cholesky(covariance))
    return float(np.linalg.svd(link, compute_uv=False)[0] ** 2)
