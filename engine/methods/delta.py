"""The Delta method (Burdon and Jaki, section 3.2): Δ is replaced by its tangent plane at θ."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Array, Vector, standard_errors
from engine.errors import InputError
from engine.formula import Formula
from engine.methods.checked import CheckedRecursion
from engine.numerics.base import Bound, Precision, Probability, Stage, SubDensity
from engine.numerics.normal import NormalRecursion
from engine.numerics.recursion import exact_recursion

_SCALAR = NormalRecursion(np.ones(1))
_STEP = 1e-5  # in standard errors
_FLAT = 1e-3  # a tangent's rise over one standard error, as a share of the statistic's own


class DeltaRecursion(CheckedRecursion):
    """The Delta method, whose reported error includes that of the approximation itself."""

    def __init__(self, formula: Formula, alternative: Vector) -> None:
        exact = exact_recursion(formula, Precision.COARSE)
        super().__init__(TangentRecursion(formula, alternative), exact)


@dataclass(frozen=True)
class TangentSubDensity:
    """The sub-density of `tangent[0]` + `tangent[1:]` @ (estimate − θ): the paper's Theorem 1."""

    tangent: Array
    normal: SubDensity

    def tail(self, bound: float, upper: bool) -> Probability:
        return self.normal.tail(bound, upper)

    def solve(self, share: float, upper: bool) -> Bound:
        return self.normal.solve(share, upper)

    def advance(self, futility: float, efficacy: float, stage: Stage) -> "TangentSubDensity":
        scalar = _tangent_stage(stage, self.tangent)
        return replace(self, normal=self.normal.advance(futility, efficacy, scalar))

    def arrays(self) -> dict[str, Array]:
        return {**self.normal.arrays(), "tangent": self.tangent}


@dataclass(frozen=True)
class TangentRecursion:
    """Where the gradient vanishes at θ, the one at `alternative` stands in, as in the paper."""

    formula: Formula
    alternative: Vector
    route = "the Delta method (a normal approximation to the statistic)"

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.formula.linear:
            return ()
        return (
            "The Delta method treats this nonlinear statistic as normal, with the gradient at θA "
            "wherever its own vanishes. The true error rates can be far from those shown, by up "
            'to the numerical error. Use method = "exact" for a real trial.',
        )

    def start(self, stage: Stage) -> TangentSubDensity:
        deviations = standard_errors(stage.covariance)
        for point in (stage.mean, np.array(self.alternative)):
            if (gradient := self._gradient(point, deviations)) is not None:
                tangent = np.append(self.formula(stage.mean), gradient)
                return TangentSubDensity(tangent, _SCALAR.start(_tangent_stage(stage, tangent)))
        raise InputError(
            "the Delta method needs a gradient, but the statistic is flat or jumps at the "
            'alternative; use method = "exact"',
            "monitoring.method",
        )

    def restore(self, arrays: Mapping[str, Array]) -> TangentSubDensity:
        return TangentSubDensity(arrays["tangent"], _SCALAR.restore(arrays))

    def _gradient(self, point: Array, deviations: Array) -> Array | None:
        """None where Δ is flat or jumps. On a kink it is the mean of the two sides' slopes."""
        if self.formula.linear:
            return np.array(self.formula.linear)
        steps = np.diag(deviations)
        slopes, wider = (
            (self.formula(point + step * steps) - self.formula(point - step * steps)) / (2 * step)
            for step in (_STEP, 2 * _STEP)
        )
        rise = np.abs(self.formula(point + np.vstack([steps, -steps])) - self.formula(point)).max()
        steepest = np.abs(slopes).max()
        if steepest > _FLAT * rise and np.abs(slopes - wider).max() < _FLAT * steepest:
            return slopes / deviations
        return None


def _tangent_stage(stage: Stage, tangent: Array) -> Stage:
    return replace(stage.project(tangent[None, 1:]), mean=tangent[:1])
