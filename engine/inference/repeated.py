"""Repeated confidence intervals and regions, which hold whenever and however the trial stops."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc, fdtri, ndtr, ndtri, stdtrit

from engine.arrays import Array, Vector
from engine.boundaries.results import LookResult
from engine.design.specification import Design
from engine.formula import Formula
from engine.inference.chains import centred_stages, ends_without_gain
from engine.inference.radial import repeated_radii
from engine.inference.results import EndpointEffect, Harm, Interval, RepeatedConfidence
from engine.inference.statistic_range import statistic_range
from engine.inference.surface import checked_axes
from engine.numerics.base import Precision, Stage
from engine.numerics.recursion import exact_recursion

_IDENTITY = Formula.parse("x", ("x",))
_SMALLEST_SHARE = 1e-200  # the densities behind anything rarer underflow


def repeated_confidence(design: Design, looks: Sequence[LookResult]) -> RepeatedConfidence:
    latest = looks[-1]
    multipliers, radii = critical_values(design, looks)
    naive = naive_intervals(design, latest.theta, latest.sigma, latest.degrees_of_freedom)
    effects = []
    for j, name in enumerate(design.endpoints):
        estimate, standard_error = latest.theta[j], math.sqrt(latest.sigma[j][j])
        repeated = _around(estimate, multipliers[-1, j] * standard_error)
        effects.append(
            EndpointEffect(
                name=name,
                estimate=estimate,
                standard_error=standard_error,
                naive=naive[j],
                repeated=repeated,
                harm=_harm(estimate, repeated),
            )
        )
    radius = float(radii[-1]) if math.isfinite(radii[-1]) else None
    return RepeatedConfidence(
        level=confidence_level(design),
        endpoints=tuple(effects),
        region_radius=radius,
        statistic=Interval(None, None)
        if radius is None
        else statistic_range(design.formula, latest.theta, latest.sigma, radius),
    )


def confidence_level(design: Design) -> float:
    return 1 - 2 * design.alpha


def naive_intervals(
    design: Design, theta: Vector, sigma: Sequence[Vector], degrees_of_freedom: float | None
) -> tuple[Interval, ...]:
    """The intervals of a trial with a single analysis."""
    df = degrees_of_freedom if design.small_sample else None
    multiplier = -float(ndtri(design.alpha) if df is None else stdtrit(df, design.alpha))
    return tuple(_around(x, multiplier * math.sqrt(sigma[j][j])) for j, x in enumerate(theta))


def critical_values(design: Design, looks: Sequence[LookResult]) -> tuple[Array, Array]:
    """For each look, every endpoint's multiple of its standard error, and the region's radius.

    They spend α on each side as the test does, with no futility rule, and are infinite at a look
    that spends nothing.
    """
    p = len(design.endpoints)
    multipliers, radii = np.full((len(looks), p), np.inf), np.full(len(looks), np.inf)
    shares = _shares(design, looks)
    spending = list(shares)
    # Like the test, a last look that added no information spends its share as if on its own.
    alone = len(looks) - 1 in shares and ends_without_gain(looks)
    for rows in filter(None, (spending[:-1], spending[-1:]) if alone else (spending,)):
        spent = [shares[k] for k in rows]
        stages = centred_stages([looks[k].sigma for k in rows])
        for j, axis in enumerate(np.eye(p)):
            multipliers[rows, j] = _one_sided([s.project(axis[None]) for s in stages], spent)
        both_sides = [2 * share for share in spent]
        radii[rows] = multipliers[rows, 0] if p == 1 else repeated_radii(stages, both_sides)
    for k in spending:
        df = looks[k].degrees_of_freedom
        if design.small_sample and df is not None:
            multipliers[k] = -stdtrit(df, ndtr(-multipliers[k]))
            radii[k] = multipliers[k, 0] if p == 1 else _hotelling_radius(radii[k], p, df)
    return multipliers, radii


def region_outline(
    look: LookResult, radius: float, axes: Sequence[int] = (0, 1), points: int = 181
) -> Array:
    """The edge of the region's shadow on two endpoints, as a closed curve of (x, y) rows."""
    chosen = list(checked_axes(axes, len(look.theta)))
    factor = np.linalg.cholesky(np.array(look.sigma)[np.ix_(chosen, chosen)])
    angles = np.linspace(0, 2 * np.pi, points)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])[:, : len(chosen)]
    return np.array(look.theta)[chosen] + radius * circle @ factor.T


def _shares(design: Design, looks: Sequence[LookResult]) -> dict[int, float]:
    """The α of each look that has some, by its place in `looks`."""
    shares, spent = {}, 0.0
    for k, look in enumerate(looks):
        if look.final or (look.tested and design.tests_efficacy(look.look)):
            due = design.alpha_by(1.0 if look.final else look.fraction)
            if due > max(spent * (1 + 1e-6), _SMALLEST_SHARE):
                shares[k], spent = due - spent, due
    return shares


def _one_sided(stages: Sequence[Stage], shares: Sequence[float]) -> list[float]:
    recursion = exact_recursion(_IDENTITY, Precision.FULL)
    density, bounds = None, [math.inf]
    for stage, share in zip(stages, shares, strict=True):
        stage = replace(stage, rarest=min(shares))
        if density is None:
            density = recursion.start(stage)
        else:
            density = density.advance(-math.inf, bounds[-1], stage)
        bounds.append(density.solve(share, True).value)
    return [b / math.sqrt(s.covariance[0, 0]) for b, s in zip(bounds[1:], stages, strict=True)]


def _hotelling_radius(radius: float, p: int, df: float) -> float:
    """The radius with the same nominal level when Σ̂ has `df` degrees of freedom."""
    residual = df - p + 1
    if residual <= 0:
        return math.inf
    # The reciprocal's lower quantile keeps its accuracy at levels below 1e-16.
    return math.sqrt(p * df / residual / fdtri(residual, p, chdtrc(p, radius**2)))


def _around(estimate: float, half_width: float) -> Interval:
    if not math.isfinite(half_width):
        return Interval(None, None)
    return Interval(float(estimate - half_width), float(estimate + half_width))


def _harm(estimate: float, repeated: Interval) -> Harm:
    if repeated.upper is not None and repeated.upper < 0:
        return "shown"
    return "possible" if estimate < 0 else "none"
