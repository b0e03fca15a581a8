"""Nominal levels: what one look's statistic means under H0 if the other looks are ignored."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri, stdtrit

from engine.arrays import Array, Vector, standard_errors
from engine.design.null_region import NullPoint
from engine.design.specification import Design
from engine.formula import Formula
from engine.numerics.base import Precision, Stage, SubDensity
from engine.numerics.recursion import exact_recursion


class SmallSample(NamedTuple):
    """What keeps an estimate from being normal with known covariance; see `Estimate`."""

    degrees_of_freedom: float | None
    skewness: Vector | None = None

    @property
    def known(self) -> bool:
        return self.degrees_of_freedom is not None or self.skewness is not None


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

    def corrected(self, efficacy: float, sample: SmallSample) -> float:
        """The boundary with the same nominal level in a small sample.

        Standard errors are widened by t / z at that level. For a linear statistic this makes the
        look a t test. A skewness moves the estimates' means; see `_skew_shift`.
        """
        level = self._tail(self._marginals, efficacy)
        if math.isinf(efficacy) or not 1e-280 < level < 0.5:
            return efficacy
        marginals = self._laws(level, sample)
        found = max(each.solve(level, True).value for each in marginals)
        return found if sample.skewness else max(efficacy, found)

    def uncorrected(self, value: float, sample: SmallSample) -> float:
        """The inverse of `corrected`: what an observed statistic is worth if Σ were known."""
        from scipy.optimize import brentq  # slow to import, and needed only once a trial stops

        def gap(z: float) -> float:
            level = float(ndtr(-z))
            tail = self._tail(self._laws(level, sample), value)
            return z + float(ndtri(max(tail, 1e-300)))

        lowest, highest = 1e-3, 6.0
        if gap(lowest) >= 0:
            return value
        z = highest if gap(highest) <= 0 else brentq(gap, lowest, highest, xtol=1e-7)
        level = float(ndtr(-z))
        return max(each.solve(level, True).value for each in self._laws(level))

    @cached_property
    def _marginals(self) -> list[SubDensity]:
        return self._laws(self.rarest)

    def _laws(self, level: float, sample: SmallSample | None = None) -> list[SubDensity]:
        """One for each null point: the normal law that has the `sample`'s quantile at `level`."""
        freedom, skewness = sample or (None, None)
        covariance = self.sigma * (1.0 if freedom is None else _t_over_z(level, freedom)) ** 2
        laws = []
        for null in self.nulls:
            formula = self.design.formula.at_infinity(null.infinite).at(self.sigma)
            mean = np.array(null.theta)
            if skewness is not None:
                mean += _skew_shift(formula, self.sigma, np.array(skewness), level)
            recursion = exact_recursion(formula, self.precision, self.design.seed)
            laws.append(recursion.start(Stage(mean, covariance, rarest=level)))
        return laws

    @staticmethod
    def _tail(marginals: list[SubDensity], value: float) -> float:
        return max(each.tail(value, True).value for each in marginals)


def _t_over_z(level: float, degrees_of_freedom: float) -> float:
    return min(float(stdtrit(degrees_of_freedom, level) / ndtri(level)), 1e6)


def skewness_term(skewness: ArrayLike, level: float) -> Array:
    """How far a skewness γ moves the upper quantile z: γ (z² − 1) / 6, by Cornish and Fisher."""
    z = max(-float(ndtri(level)), 1.0)
    # Past -3 / z the expansion would turn back, so a negative skewness stops at half that.
    return np.maximum(skewness, -1.5 / z) * (z * z - 1) / 6


def _skew_shift(formula: Formula, sigma: Array, skewness: Array, level: float) -> Array:
    """In a weighted sum, each endpoint's term counts by its squared correlation with the sum.

    In any other statistic one endpoint may decide alone, so each counts in full, and only against
    rejection.
    """
    errors = standard_errors(sigma)
    shift = errors * skewness_term(skewness, level)
    if formula.linear is None:
        return np.maximum(shift, 0)
    weights = np.array(formula.linear)
    return shift * (sigma @ weights / errors) ** 2 / (weights @ sigma @ weights)
