"""The planning covariance M, from standard deviations, rates and correlations."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from engine.arrays import Array, Matrix, as_matrix
from engine.errors import InputError
from engine.estimators.estimator import Estimator
from engine.estimators.registry import ESTIMATORS


@dataclass(frozen=True)
class Assumption:
    """What is expected of one endpoint in each arm.

    `control` and `treatment` are the arms' levels, as the `Estimator` named by `kind` takes them.
    """

    name: str
    kind: str
    control: float
    treatment: float
    higher_is_better: bool = True
    missing_rate: float = 0.0

    @property
    def estimator(self) -> Estimator:
        return ESTIMATORS[self.kind]


def planning_covariance(
    assumptions: Sequence[Assumption], correlation: Matrix, allocation: float
) -> Matrix:
    """M, where Cov(θ̂) = M / (control patients recruited).

    `correlation` is between a patient's values as measured. Values go missing as by drop-out:
    whoever has the less complete of two endpoints has the other too.
    """
    between = np.array(correlation)
    _check_binary_pairs(assumptions, between)
    control = np.array([_spread(a, a.control) for a in assumptions])
    treatment = np.array([_spread(a, a.treatment) for a in assumptions])
    complete = between * (np.outer(control, control) + np.outer(treatment, treatment) / allocation)
    observed = np.array([1 - a.missing_rate for a in assumptions])
    return as_matrix(complete / np.maximum.outer(observed, observed))


def _spread(assumption: Assumption, value: float) -> float:
    """The standard deviation of one patient's influence, with the sign of the orientation."""
    spread = assumption.estimator.spread(value)
    return spread if assumption.higher_is_better else -spread


def _check_binary_pairs(assumptions: Sequence[Assumption], correlation: Array) -> None:
    """Two events with given rates can be only so strongly correlated (the Fréchet bounds)."""
    binary = [j for j, a in enumerate(assumptions) if a.estimator.values == "response"]
    for i, j in combinations(binary, 2):
        first, second = assumptions[i], assumptions[j]
        p, q = first.control, second.control
        scale = math.sqrt(p * (1 - p) * q * (1 - q))
        low, high = (max(p + q - 1, 0) - p * q) / scale, (min(p, q) - p * q) / scale
        if not low - 1e-4 <= correlation[i, j] <= high + 1e-4:
            raise InputError(
                f'between "{first.name}" and "{second.name}" must lie between {low:.3f} and '
                f"{high:.3f} at response rates of {p:g} and {q:g}, not {correlation[i, j]:g}",
                "hypothesis.correlation",
            )
