"""Simulated patients. Each endpoint is a rising function of one of several correlated normals."""

import math
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, Matrix, Vector
from engine.estimators import Outcome
from engine.estimators.planning import Assumption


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
            shift = treated * (effect if assumption.higher_is_better else -effect)
            values, events = assumption.estimator.draw(level, shift, z)
            values[persistence < assumption.missing_rate] = np.nan
            name, kind, better = assumption.name, assumption.kind, assumption.higher_is_better
            outcomes.append(Outcome(name, kind, values, better, events))
        return outcomes

    def describe(self) -> tuple[str, ...]:
        return tuple(_describe(assumption) for assumption in self.assumptions)


def _describe(assumption: Assumption) -> str:
    law, quantity = assumption.estimator.law, assumption.estimator.level_name
    levels = f"{assumption.control:.4g} (control) and {assumption.treatment:.4g} (treatment)"
    if math.isclose(assumption.control, assumption.treatment):
        levels = f"{assumption.control:.4g} in both arms"
    missing = f"; {100 * assumption.missing_rate:.3g}% missing" if assumption.missing_rate else ""
    return f"{assumption.name}: {law}; {quantity} {levels}{missing}."
