"""Repeated confidence intervals (Jennison and Turnbull, 1989) and regions, valid at every look."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import chdtrc, chdtri, fdtri, i0e, ive, ndtr, ndtri, stdtrit

from engine.arrays import Array, Vector
from engine.boundaries.results import LookResult
from engine.design.specification import Design
from engine.formula import Formula
from engine.inference.chains import checked_axes, ends_without_gain, look_stages
from engine.inference.results import EndpointEffect, Harm, Interval, RepeatedConfidence
from engine.numerics.base import Precision, Stage
from engine.numerics.link import backward_link
from engine.numerics.recursion import exact_recursion

_IDENTITY = Formula.parse("x", ("x",))
_SMALLEST_SHARE = 1e-200  # the densities behind anything rarer underflow
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_REACH = 12.0  # standard deviations past which a normal kernel adds nothing
_SCAN, _STARTS, _TRIES, _ROUNDS = 4096, 6, 48, 90
_POLE = 1e4  # times the scanned range: refinement goes this far only beside a pole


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
        else statistic_range(design.formula.at(latest.sigma), latest.theta, latest.sigma, radius),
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
        stages = look_stages([looks[k] for k in rows])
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
    """The edge of the region's projection on two endpoints, as a closed curve of (x, y) rows."""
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


def repeated_radii(stages: Sequence[Stage], shares: Sequence[float]) -> list[float]:
    """Group sequential χ² boundaries: radii that ‖Σ^(-1/2) (θ̂ − θ)‖ first exceeds with `shares`.

    This is exact when the covariances are proportional. Otherwise successive looks are given the
    smallest of their canonical correlations in every direction, which widens the region.
    """
    p = len(stages[0].mean)
    links = [backward_link(*pair) for pair in pairwise(stages)]
    correlations = [float(np.linalg.svd(link, compute_uv=False)[-1]) for link in links]
    spreads = [1.0, *(math.sqrt(1 - rho**2) for rho in correlations)]
    radii = [math.sqrt(chdtri(p, shares[0]))]
    density: Callable[[Array], Array] = partial(_chi_density, p)
    for k, rho in enumerate(correlations, start=1):
        nodes, weights = _panels(0.0, radii[-1], min(spreads[k - 1 : k + 1]))
        density = partial(_mixture_density, p, rho * nodes, weights * density(nodes), spreads[k])
        # The look's own level lies between its share and all that has been spent.
        low, high = (math.sqrt(chdtri(p, x)) for x in (math.fsum(shares[: k + 1]), shares[k]))
        far = min(rho * radii[-1] + (_REACH + math.sqrt(p)) * spreads[k], high + 6)
        radii.append(_solve_radius(density, shares[k], low, min(high, far), far, spreads[k]))
    return radii


def _solve_radius(
    density: Callable[[Array], Array],
    share: float,
    low: float,
    high: float,
    far: float,
    step: float,
) -> float:
    def excess(radius: float) -> float:
        nodes, weights = _panels(radius, far, step)
        return math.log(max(weights @ density(nodes) / share, 1e-300))

    # The ends meet, to rounding, when the earlier looks spent next to nothing.
    if excess(high) >= 0:
        return high
    return low if excess(low) <= 0 else float(brentq(excess, low, high, xtol=1e-9))


def _panels(start: float, end: float, spread: float) -> tuple[Array, Array]:
    """A Gauss-Legendre rule that resolves a normal kernel with this standard deviation."""
    count = max(math.ceil((end - start) / (2.5 * spread)), 1)
    half = (end - start) / (2 * count)
    centres = start + half * (2 * np.arange(count) + 1)
    return (centres[:, None] + half * _NODES).ravel(), np.tile(half * _WEIGHTS, count)


def _chi_density(p: int, radius: Array) -> Array:
    return np.exp(
        (p - 1) * np.log(radius) - radius**2 / 2 - (p / 2 - 1) * math.log(2) - math.lgamma(p / 2)
    )


def _mixture_density(p: int, centres: Array, masses: Array, spread: float, radius: Array) -> Array:
    """A mixture of noncentral χ densities: lengths of normals at these distances from zero."""
    rows, columns = np.nonzero(np.abs(radius[:, None] - centres) < (_REACH + p) * spread)
    r, c, order = radius[rows] / spread, centres[columns] / spread, p / 2 - 1
    bessel = (r / c) ** order * ive(order, r * c) if order else i0e(r * c)  # i0e is far quicker
    kernel = r * np.exp(-((r - c) ** 2) / 2) * bessel / spread
    return np.bincount(rows, kernel * masses[columns], minlength=len(radius))


def statistic_range(
    formula: Formula, centre: ArrayLike, sigma: ArrayLike, radius: float
) -> Interval:
    """The least and greatest Δ over an ellipsoid, without derivatives, as Δ may kink or jump."""
    middle, factor = np.asarray(centre), radius * np.linalg.cholesky(np.asarray(sigma))
    if formula.linear is not None:
        value = float(formula(middle))
        half_width = float(np.linalg.norm(np.asarray(formula.linear) @ factor))
        return Interval(value - half_width, value + half_width)

    def on_ball(points: Array) -> Array:
        return formula(middle + points @ factor.T)

    with np.errstate(all="ignore"):
        least, greatest = (
            _greatest(lambda u: -on_ball(u), len(middle)),
            _greatest(on_ball, len(middle)),
        )
    return Interval(None if least is None else 0.0 - least, greatest)


def _greatest(function: Callable[[Array], Array], p: int) -> float | None:
    """The maximum over the unit ball, or None if there is none or the function is undefined."""
    generator = np.random.default_rng(0)
    points = generator.standard_normal((_SCAN, p))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    points[::2] *= generator.random((_SCAN // 2, 1)) ** (1 / p)
    values = function(points)
    if not np.isfinite(values).all():
        return None
    starts = np.argsort(values)[-_STARTS:]
    best, heights = points[starts], values[starts]
    steps, each = np.full(_STARTS, 0.3), np.arange(_STARTS)
    drift = np.zeros_like(best)
    for _ in range(_ROUNDS * max(1, p // 2)):
        # Repeating the recent moves carries the search along a ridge such as that of min().
        moves = steps[:, None, None] * generator.standard_normal((_STARTS, _TRIES, p))
        tries = best[:, None] + moves + drift[:, None] * generator.uniform(0, 2, (_TRIES, 1))
        tries /= np.maximum(np.linalg.norm(tries, axis=2, keepdims=True), 1)
        found = function(tries)
        if not np.isfinite(found).all():
            return None
        pick = found.argmax(axis=1)
        better = found[each, pick] > heights
        moved = np.where(better[:, None], tries[each, pick], best)
        drift = 0.7 * drift + 0.5 * (moved - best)
        best, heights = moved, np.maximum(heights, found[each, pick])
        steps *= np.where(better, 1.1, 0.6)
    if heights.max() - values.max() > _POLE * np.ptp(values):
        return None
    return float(heights.max())
