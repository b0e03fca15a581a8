"""Simulated patients. Each endpoint is a rising function of one of several correlated normals."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri

from engine.arrays import Array, Matrix, Vector
from engine.estimators import Outcome
from engine.estimators.planning import Assumption

_FOLLOW_UP = 1.0


@dataclass(frozen=True, eq=False)
class Population:
    """`factors` are the Cholesky factors of the normals' correlations, control arm first.

    `covariance` is the M that these patients give in large samples.
    """

    theta: Vector
    assumptions: tuple[Assumption, ...]
    factors: tuple[Array, Array]
    covariance: Matrix
    warnings: tuple[str, ...]

    def draw(self, generator: np.random.Generator, treated: Array) -> list[Outcome]:
        normals = generator.standard_normal((len(self.theta), len(treated)))
        latent = np.where(treated, self.factors[1] @ normals, self.factors[0] @ normals)
        persistence = generator.random(len(treated))  # values go missing as by drop-out
        outcomes = []
        for assumption, effect, z in zip(self.assumptions, self.theta, latent, strict=True):
            level = np.where(treated, assumption.treatment, assumption.control)
            values, events = _values(assumption.kind, level, z)
            if assumption.kind == "continuous":
                values += treated * (effect if assumption.higher_is_better else -effect)
            values[persistence < assumption.missing_rate] = np.nan
            name, kind, better = assumption.name, assumption.kind, assumption.higher_is_better
            outcomes.append(Outcome(name, kind, values, better, events))
        return outcomes

    def describe(self) -> tuple[str, ...]:
        return tuple(_describe(assumption) for assumption in self.assumptions)


def influence(kind: str, level: float, z: Array) -> Array:
    """A patient's influence on the arm's estimate, up to its mean and a positive factor."""
    values, events = _values(kind, np.array(level), z)
    return values if events is None else _hazard(np.array(level)) * values - events


def _values(kind: str, level: Array, z: Array) -> tuple[Array, Array | None]:
    """`level` is a standard deviation or a rate, as in `Assumption`."""
    if kind == "continuous":
        return level * z, None
    if kind != "survival":
        return (z > -ndtri(level)).astype(float), None
    times = -log_ndtr(-z) / _hazard(level)
    return np.minimum(times, _FOLLOW_UP), (times < _FOLLOW_UP).astype(float)


def _hazard(event_probability: Array) -> Array:
    return -np.log1p(-np.minimum(event_probability, 1 - 1e-15)) / _FOLLOW_UP


def _describe(assumption: Assumption) -> str:
    law, quantity = {
        "continuous": ("normal", "standard deviation"),
        "survival": ("exponential times with a fixed follow-up", "event probability"),
    }.get(assumption.kind, ("binary", "response rate"))
    levels = f"{assumption.control:.4g} (control) and {assumption.treatment:.4g} (treatment)"
    if math.isclose(assumption.control, assumption.treatment):
        levels = f"{assumption.control:.4g} in both arms"
    missing = f"; {100 * assumption.missing_rate:.3g}% missing" if assumption.missing_rate else ""
    return f"{assumption.name}: {law}; {quantity} {levels}{missing}."
