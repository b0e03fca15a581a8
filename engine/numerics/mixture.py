"""Mixtures of shifted standard normals, as importance densities."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array

_COMPONENTS = 12
# An unshifted component caps every weight, whatever part of the tail the fit missed.
_UNSHIFTED = 0.08


@dataclass(frozen=True)
class Mixture:
    """`centres` has one column per component; points have one column each too."""

    centres: Array
    shares: Array

    @classmethod
    def standard(cls, size: int) -> "Mixture":
        return cls(np.zeros((size, 1)), np.ones(1))

    @classmethod
    def fit(cls, points: Array, weights: Array, rng: np.random.Generator) -> "Mixture":
        """A few EM steps from random points, so that a tail in several parts keeps them all."""
        weights = np.maximum(weights / max(weights.max(), 1e-300), 1e-12)
        weights /= weights.sum()
        start = points[:, rng.choice(len(weights), _COMPONENTS, p=weights)]
        mixture = cls(start, np.full(_COMPONENTS, 1 / _COMPONENTS))
        for _ in range(12):
            logs = mixture._log_ratios(points)
            belonging = np.exp(logs - logs.max(axis=0)) + 1e-12
            belonging *= weights / belonging.sum(axis=0)
            shares = belonging.sum(axis=1)
            mixture = cls(points @ belonging.T / shares, shares)
        shares = (mixture.shares + 0.2 / _COMPONENTS) * ((1 - _UNSHIFTED) / 1.2)
        centres = np.column_stack([mixture.centres, np.zeros(len(points))])
        return cls(centres, np.append(shares, _UNSHIFTED))

    def shift(self, normal: Array, uniform: Array) -> Array:
        """Draws from the mixture, given standard normal ones and a uniform for each."""
        component = np.searchsorted(np.cumsum(self.shares)[:-1], uniform)
        return normal + self.centres[:, component]

    def weights(self, points: Array) -> Array:
        """The standard normal density over the mixture's."""
        return 1 / np.exp(np.minimum(self._log_ratios(points), 700)).sum(axis=0)

    def _log_ratios(self, points: Array) -> Array:
        constants = np.log(self.shares) - 0.5 * (self.centres**2).sum(axis=0)
        return self.centres.T @ points + constants[:, None]
