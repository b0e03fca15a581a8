"""How the estimates at two successive looks depend on each other."""

import numpy as np

from engine.arrays import Array
from engine.limits import MIN_INFORMATION_GAIN
from engine.subdensity.base import Stage

# Just under the gain that a tested look must have, so that proportional covariances stay exact.
LEAST_GAIN = 0.9 * MIN_INFORMATION_GAIN


def backward_link(previous: Stage, stage: Stage, least_gain: float = LEAST_GAIN) -> Array:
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
    highest = (1 + least_gain) ** -0.5
    if correlations[0] <= highest:
        return link
    grew = correlations > 1
    correlations[grew] = stage.information_ratio / correlations[grew]
    return (left * np.minimum(correlations, highest)) @ right


def largest_growth(previous: Array, covariance: Array) -> float:
    """The largest factor by which the variance along any direction was multiplied."""
    link = np.linalg.solve(np.linalg.cholesky(previous), np.linalg.cholesky(covariance))
    return float(np.linalg.svd(link, compute_uv=False)[0] ** 2)
