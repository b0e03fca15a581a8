"""Estimates that allow for the stopping rule."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri, stdtr

from engine.arrays import Array, as_vector, standard_errors
from engine.boundaries.results import LookBoundaries, LookResult
from engine.design.specification import Design
from engine.errors import NumericalError
from engine.inference.at_look.repeated import confidence_level
from engine.inference.chains import (
    Chain,
    SampledChain,
    ends_without_gain,
    mean_and_standard_error,
    observed_chain,
    tested_looks,
)
from engine.inference.results import BiasAdjusted, Interval, StageWise
from engine.numerics.base import ERROR_MULTIPLE

_LOG_PATHS = 12
_SETTLED = 1e-3  # standard errors
_STEP = 1e-3  # standard errors, for a central difference
_MOST_ITERATIONS = 60
_NO_ORDER = "the statistic does not order the values of the effect"


def stage_wise_chain(design: Design, looks: Sequence[LookResult]) -> Chain:
    """The chain whose rejections are the outcomes at least as extreme as the last look's."""
    *earlier, last = looks
    obeyed = design.futility == "binding"
    history = [look if obeyed else replace(look, futility=None) for look in earlier]
    ending = replace(last, futility=None, efficacy=last.statistic)
    return observed_chain(design, [*tested_looks(history), ending])


def stage_wise_estimates(design: Design, looks: Sequence[LookResult]) -> StageWise:
    """The θ at which the stage-wise tail is α, ½ and 1 − α: Tsiatis, Rosner and Mehta (1984)."""
    if ends_without_gain(looks):
        raise NumericalError("information had not risen at the last look, so looks have no order")
    chain = stage_wise_chain(design, looks)
    dfs = [look.degrees_of_freedom for look in looks[:-1] if look.tested]
    dfs.append(looks[-1].degrees_of_freedom)

    def tail(theta: float) -> float:
        normal = _normal_equivalent(chain, dfs, theta) if design.small_sample else chain
        return normal.rejection([theta]).value

    centre, unit = looks[-1].theta[0], math.sqrt(looks[-1].sigma[0][0])
    plausible = centre + math.sqrt(looks[0].sigma[0][0]) * np.linspace(-8, 8, 801)
    steps = np.diff(design.formula.at(looks[-1].sigma)(plausible[:, None]))
    if steps.min() < 0 < steps.max():
        raise NumericalError(_NO_ORDER)
    lower, median, upper = sorted(
        _invert(tail, level, centre, unit) for level in (design.alpha, 0.5, 1 - design.alpha)
    )
    return StageWise(
        median_unbiased=median, interval=Interval(lower, upper), level=confidence_level(design)
    )


def bias_adjusted(
    design: Design, looks: Sequence[LookResult], projected: Sequence[LookBoundaries]
) -> BiasAdjusted:
    """Whitehead's (1986) estimate. `projected` are the looks that would have followed."""
    last = looks[-1]
    history = [_as_followed(look) for look in looks[:-1]]
    chain = observed_chain(design, tested_looks([*history, last, *projected]))
    naive, unit = np.array(last.theta), standard_errors(last.sigma)
    if len(naive) == 1:
        root = _invert(lambda x: x + _exact_bias(chain, x), naive[0], naive[0], unit[0])
        theta, error = np.array([root]), 1e-5 * unit
    else:
        theta, error = _sampled_solution(chain, naive, unit)
    with np.errstate(all="ignore"):
        statistic = float(design.formula.at(last.sigma)(theta))
    if not math.isfinite(statistic):
        raise NumericalError("the statistic is not finite at the adjusted estimate")
    return BiasAdjusted(
        theta=as_vector(theta), statistic=statistic, numerical_error=as_vector(error)
    )


def _as_followed(look: LookResult) -> LookResult:
    """An earlier look, without a futility boundary that the trial crossed and went past."""
    return replace(look, futility=None) if look.decision == "stop-futility" else look


def _normal_equivalent(chain: Chain, dfs: Sequence[float | None], theta: float) -> Chain:
    """Efficacy boundaries with the same nominal levels at θ as these have under Student's t."""
    if not chain.formula.is_linear:
        raise NumericalError("with the small-sample correction it needs a linear statistic")
    boundaries = []
    for stage, (futility, efficacy), df in zip(chain.stages, chain.boundaries, dfs, strict=True):
        formula = chain.formula.at(stage.reported)
        centre = float(formula(np.array([theta])))
        unit = abs(formula.basis[0, 0]) * math.sqrt(stage.covariance[0, 0])
        if efficacy is not None and df is not None:
            efficacy = centre + unit * _t_to_normal((efficacy - centre) / unit, df)
        # Far from the estimate, the two can change places.
        overlap = futility is not None and efficacy is not None and futility > efficacy
        boundaries.append((efficacy if overlap else futility, efficacy))
    return replace(chain, boundaries=tuple(boundaries))


def _t_to_normal(t: float, df: float) -> float:
    return math.copysign(ndtri(max(stdtr(df, -abs(t)), 1e-300)), t)


def _invert(function: Callable[[float], float], level: float, centre: float, unit: float) -> float:
    """Where a monotone function reaches `level`, searching outwards from `centre`."""
    for width in unit * 2.0 ** np.arange(2, 12):
        low, high = centre - width, centre + width
        if (function(low) - level) * (function(high) - level) < 0:
            return float(brentq(lambda x: function(x) - level, low, high, xtol=1e-9 * unit))
    raise NumericalError(_NO_ORDER)


def _exact_bias(chain: Chain, theta: float) -> float:
    """By the score identity, E[(θ̂ − θ) 1{stop at k}] is Σ(k) times the slope of P(stop at k)."""
    variances = np.array([stage.covariance[0, 0] for stage in chain.stages])
    step = _STEP * math.sqrt(variances.min())
    below, above = (
        np.array([c.futility.value + c.efficacy.value for c in chain.crossings([theta + shift])])
        for shift in (-step, step)
    )
    return float((variances - variances[-1]) @ (above - below) / (2 * step))


def _sampled_solution(chain: Chain, naive: Array, unit: Array) -> tuple[Array, Array]:
    sample = SampledChain(chain, _LOG_PATHS)
    paths = np.arange(sample.noise.shape[1])
    # The error at the stop, less its part in the last look's error, which has mean zero.
    last = chain.stages[-1].covariance
    excess = np.array(
        [
            noise - noise @ np.linalg.solve(stage.covariance, last)
            for noise, stage in zip(sample.noise, chain.stages, strict=True)
        ]
    )
    theta, damping, previous = naive, 1.0, np.zeros_like(naive)
    for _ in range(_MOST_ITERATIONS):
        bias, standard_error = mean_and_standard_error(excess[sample.stops(theta)[0], paths])
        gap = (naive - theta - bias) / unit
        if np.all(np.abs(gap) < np.maximum(_SETTLED, standard_error / unit)):
            return theta, ERROR_MULTIPLE * standard_error + 2 * unit * np.abs(gap)
        if gap @ previous < -0.5 * (previous @ previous):
            damping /= 2
        theta, previous = theta + damping * gap * unit, gap
    raise NumericalError("the search for the adjusted estimate did not settle")
