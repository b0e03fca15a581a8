"""Nominal levels: what one look's statistic means under H0 if the other looks are ignored."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from engine.arrays import Array
from engine.design.null_region import NullPoint
from engine.design.specification import Design
from engine.numerics.base import Precision, Stage, SubDensity
from engine.numerics.recursion import exact_recursion


@dataclass(frozen=True)
class NominalScale:
    """The statistic's law at the null points under one covariance, taking the worst of them."""

    design: Design
    nulls: tuple[NullPoint, ...]
    sigma: Array
    precision: Precision
    rarest: float = 1e-3

    def level(self, value: float | None) -> float | None:
        return None if value is None else self._tail(self._marginals, value)

    def corrected(self, efficacy: float, degrees_of_freedom: float) -> float:
        """The boundary with the same nominal level when Σ̂ is estimated.

        Standard errors are widened by t / z at that level. For a linear statistic this makes the
        look a t test.
        """
        level = self._tail(self._marginals, efficacy)
        if math.isinf(efficacy) or not 1e-280 < level < 0.5:
            return efficacy
        marginals = self._widened(_t_over_z(level, degrees_of_freedom), level)
        return max(efficacy, *(each.solve(level, True).value for each in marginals))

    def uncorrected(self, value: float, degrees_of_freedom: float) -> float:
        """The inverse of `corrected`: what an observed statistic is worth if Σ were known."""
        from scipy.optimize import brentq  # slow to import, and needed only once a trial stops

        def gap(z: float) -> float:
            level = float(ndtr(-z))
            tail = self._tail(self._widened(_t_over_z(level, degrees_of_freedom), level), value)
            return z + float(ndtri(max(tail, 1e-300)))

        lowest, highest = 1e-3, 6.0
        if gap(lowest) >= 0:
            return value
        z = highest if gap(highest) <= 0 else brentq(gap, lowest, highest, xtol=1e-7)
        level = float(ndtr(-z))
        return max(each.solve(level, True).value for each in self._widened(1.0, level))

    @cached_property
    def _marginals(self) -> list[SubDensity]:
        return self._widened(1.0, self.rarest)

    def _widened(self, factor: float, rarest: float) -> list[SubDensity]:
        return [
            exact_recursion(
                self.design.formula.at_infinity(null.infinite), self.precision, self.design.seed
            ).start(Stage(np.array(null.theta), self.sigma * factor**2, rarest=rarest))
            for null in self.nulls
        ]

    @staticmethod
    def _tail(marginals: list[SubDensity], value: float) -> float:
        return max(each.tail(value, True).value for each in marginals)


def _t_over_z(level: float, degrees_of_freedom: float) -> float:
    return min(float(stdtrit(degrees_of_freedom, level) / ndtri(level)), 1e6)
