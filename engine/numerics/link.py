"""The joint law of the estimates at successive looks, a Gaussian Markov chain."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import reduce
from itertools import pairwise

import numpy as np

from engine.arrays import Array
from engine.limits import MIN_INFORMATION_GAIN
from engine.numerics.base import Stage
from engine.rules import RULES

# Just under the gain that a tested look must have, so that proportional covariances stay exact.
HIGHEST_CORRELATION = (1 + 0.9 * MIN_INFORMATION_GAIN) ** -0.5
_CLEAR_GROWTH = 0.2  # in a direction's variance
_NEARLY_UNCHANGED = 0.05  # in the logarithm of an endpoint's variance


def backward_link(previous: Stage, stage: Stage) -> Array:
    """T = Cov(u, v), for the two estimates standardised by their Cholesky factors.

    Given v, the earlier u is N(T v, I - T Tᵀ). Given u, v is N(Tᵀ u, I - Tᵀ T), which is equation 3
    of Burdon and Jaki. Correlations stop just short of 1, where the kernel would have no width.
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


def cross_covariance(
    previous: Array, covariance: Array, no_new_information: bool = False, rules: int = RULES
) -> Array | None:
    """Cov(earlier estimate, later one), or None if it is the canonical `covariance`.

    Along a direction whose variance grew, the canonical law would need a correlation above 1. With
    `no_new_information` the estimate there is the earlier one plus noise. Otherwise it moves, by
    `fresh_share`, towards a running mean whose new patients vary more: one that keeps as much of
    the earlier estimate as the other directions do.
    """
    if len(covariance) == 1 and covariance[0, 0] <= previous[0, 0]:
        return None
    directions, growth = _directions(previous, covariance)
    grew = growth >= 1
    if not grew.any():
        return None
    kept: Array | float = 1.0
    if not (no_new_information or grew.all()):
        logs = np.log(growth[~grew])
        if rules == 1:
            kept = np.exp(logs.mean())
        else:  # a direction that barely shrank barely counts, so that nothing jumps at 1
            kept = np.exp(np.average(logs, weights=logs) * fresh_share(previous, covariance))
    return (directions * np.where(grew, kept, growth)) @ directions.T


def fresh_share(previous: Array, covariance: Array) -> Array:
    """For each direction, from 0 to 1: how far its growth is put down to new patients.

    It is 0 where the variance did not grow, and for endpoints that have finished: an unchanged
    variance means the same estimate, even if noise in its correlations lifts some direction.
    """
    directions, growth = _directions(previous, covariance)
    change = np.abs(np.log(np.diag(covariance) / np.diag(previous)))
    finished = np.clip(1 - change / _NEARLY_UNCHANGED, 0, 1)
    explained = finished @ (directions**2 / np.diag(previous)[:, None])
    return np.clip((growth - 1) / _CLEAR_GROWTH, 0, 1) * np.clip(1 - explained, 0, 1)


def linked_stages(
    theta: Array, covariances: Sequence[Array], rules: Sequence[int] | None = None
) -> list[Stage]:
    """The law of the estimates at looks with these covariances, each under its own `rules`."""
    stages = [Stage(theta, covariances[0])]
    for k, (previous, covariance) in enumerate(pairwise(covariances), start=1):
        cross = cross_covariance(previous, covariance, rules=rules[k] if rules else RULES)
        stages.append(Stage(theta, covariance, cross))
    return stages


@dataclass(frozen=True)
class History:
    """The looks so far: k means and Cholesky factors, and k - 1 links and boundary pairs."""

    means: Array
    factors: Array
    links: Array
    bounds: Array
    rarest: Array

    @classmethod
    def start(cls, stage: Stage) -> "History":
        size = len(stage.mean)
        links, bounds = np.empty((0, size, size)), np.empty((0, 2))
        return cls(stage.mean[None], stage.factor[None], links, bounds, np.array([stage.rarest]))

    def extended(self, futility: float, efficacy: float, stage: Stage) -> "History":
        factor = self.factors[-1]
        link = backward_link(Stage(self.means[-1], factor @ factor.T), stage)
        return History(
            np.concatenate([self.means, stage.mean[None]]),
            np.concatenate([self.factors, stage.factor[None]]),
            np.concatenate([self.links, link[None]]),
            np.concatenate([self.bounds, [[futility, efficacy]]]),
            np.append(self.rarest, stage.rarest),
        )

    def only(self, kept: Sequence[bool]) -> "History":
        """The chain as if the other looks had never been made."""
        if all(kept):
            return self
        looks = np.flatnonzero(np.array(kept))
        links = [reduce(np.matmul, self.links[start:end]) for start, end in pairwise(looks)]
        return History(
            self.means[looks],
            self.factors[looks],
            np.array(links).reshape(-1, *self.links.shape[1:]),
            self.bounds[looks[:-1]],
            self.rarest[looks],
        )

    def arrays(self) -> dict[str, Array]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def restore(cls, arrays: Mapping[str, Array]) -> "History":
        return cls(*(arrays[field.name] for field in fields(cls)))
