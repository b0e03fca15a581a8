"""Sets each of the paper's methods beside the error that its boundaries really spend."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from engine import checks
from engine.arrays import Vector
from engine.boundaries.result_fields import accuracy_fields, finite_boundaries
from engine.boundaries.results import Plan
from engine.boundaries.state import MonitorState
from engine.design.null_region import NullPoint
from engine.design.specification import METHODS, Design
from engine.errors import InputError
from engine.numerics.base import Precision, Probability, Stage
from engine.numerics.recursion import BoundaryPair, crossing_probabilities, exact_recursion, total
from engine.planning.plan import null_points, plan_design
from engine.planning.sample_size import Schedule, fixed_sample_size
from engine.progress import Progress, portion, silent


@dataclass(frozen=True, kw_only=True)
class ComparedLook:
    """One method's boundaries at one look, and what they really spend.

    `alpha_spent` and `beta_spent` are what the method believes. `alpha_true` is the paper's ψ,
    at θ0 and ignoring a non-binding futility rule; `beta_true` is its ξ, at θA.
    """

    look: int
    fraction: float
    futility: float | None
    efficacy: float | None
    alpha_spent: float
    beta_spent: float
    alpha_true: float
    beta_true: float


@dataclass(frozen=True, kw_only=True)
class ComparedMethod:
    """`type1_error` and `power` are the true ones; `numerical_error` is the method's own bound."""

    method: str
    route: str
    looks: tuple[ComparedLook, ...]
    type1_error: float
    power: float
    numerical_error: float
    standard_error: float | None
    warnings: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Shortcut:
    """The paper's maximum sample size: `n_fixed` times the Delta method's `ratio`.

    `power` is the true power with that many patients. It is shown for comparison only.
    """

    n_fixed: float
    ratio: float
    n_max: float
    power: float


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """Every method's boundaries for one design, at the same sample size and θ0.

    `n_solved` is the size that gives the planned power, which `shortcut` approximates; `n_max`
    equals it unless the design fixes its own. `numerical_error` bounds the error in the true
    probabilities. A method that refuses the design is left out, and `warnings` says why.
    `null` and `null_infinite` are as in a `Plan`.
    """

    n_max: float
    n_solved: float
    null: Vector
    null_infinite: tuple[int, ...] = ()
    methods: tuple[ComparedMethod, ...]
    shortcut: Shortcut | None
    numerical_error: float
    warnings: tuple[str, ...]


class TrueErrors(NamedTuple):
    """ψ and ξ (Burdon and Jaki, equations 5 and 6), one per look."""

    alpha: list[Probability]
    beta: list[Probability]


def compare(
    design: Design, methods: Sequence[str] = METHODS, progress: Progress = silent
) -> Comparison:
    """The sample size and θ0 are those of the exact method, whichever the design names."""
    for method in methods:
        checks.one_of(method, METHODS, "method")
    if design.calendar:
        cause = "plans in calendar time, but the paper's methods need every look's Σ to be M / n"
        raise InputError(cause, "accrual")
    design = replace(design, across_looks="canonical")  # as it is for any plan
    exact = replace(design, method="exact")
    plan = plan_design(exact, progress=portion(progress, 0, 0.2))
    nulls, chosen = null_points(plan), list(dict.fromkeys(methods))
    compared, warnings, error = [], list(plan.warnings), plan.numerical_error
    for index, method in enumerate(chosen):
        part = portion(progress, *(0.2 + 0.5 * i / len(chosen) for i in (index, index + 1)))
        try:
            result, true = evaluate_method(replace(design, method=method), nulls, plan.n_max, part)
        except InputError as refusal:
            warnings.append(f"The {method} method is left out. {refusal}")
        else:
            compared.append(result)
            error = max(error, *(total(errors).error for errors in true))

    n_solved, shortcut = plan.n_max, None
    if design.n_max is not None:
        schedule, part = Schedule(exact, nulls, design.timing), portion(progress, 0.7, 0.85)
        n_solved, _ = schedule.solve(plan.n_fixed, Precision.FULL, part)
    try:
        shortcut = sample_size_shortcut(exact, plan, portion(progress, 0.85, 1))
    except InputError as refusal:
        warnings.append(f"The paper's sample size shortcut is left out. {refusal}")
    progress(1.0, "Done")
    return Comparison(
        n_max=plan.n_max,
        n_solved=n_solved,
        null=plan.null,
        null_infinite=plan.null_infinite,
        methods=tuple(compared),
        shortcut=shortcut,
        numerical_error=error,
        warnings=tuple(warnings),
    )


def evaluate_method(
    design: Design, nulls: Sequence[NullPoint], n_max: float, progress: Progress = silent
) -> tuple[ComparedMethod, TrueErrors]:
    """The boundaries that the design's own method gives, and their true error rates."""
    schedule = Schedule(design, nulls, design.timing)
    states = [step.state for step in schedule.run(n_max, Precision.FULL, portion(progress, 0, 0.8))]
    progress(0.8, "Finding the true error rates")
    last = states[-1]
    true = true_errors(design, nulls, n_max, [(t.futility, t.efficacy) for t in last.tests])
    result = ComparedMethod(
        method=design.method,
        looks=tuple(_compared_look(design, state, true) for state in states),
        type1_error=total(true.alpha).value,
        power=max(1 - total(true.beta).value, 0.0),
        warnings=last.alternative.recursion.warnings,
        **accuracy_fields(design, last),
    )
    return result, true


def _compared_look(design: Design, state: MonitorState, true: TrueErrors) -> ComparedLook:
    futility, efficacy = finite_boundaries(design, state, state.futility, state.efficacy)
    return ComparedLook(
        look=state.looks,
        fraction=state.tests[-1].fraction,
        futility=futility,
        efficacy=efficacy,
        alpha_spent=max(state.nulls, key=lambda each: each.cumulative).spent[-1].value,
        beta_spent=state.alternative.spent[-1].value,
        alpha_true=true.alpha[state.looks - 1].value,
        beta_true=true.beta[state.looks - 1].value,
    )


def planned_stages(design: Design, theta: Sequence[float], n_max: float) -> list[Stage]:
    covariance = np.array(design.covariance)
    return [Stage(np.array(theta), covariance / (n_max * t)) for t in design.timing]


def true_errors(
    design: Design, nulls: Sequence[NullPoint], n_max: float, boundaries: Sequence[BoundaryPair]
) -> TrueErrors:
    """ψ at the worst of the null points and ξ at θA, by the exact recursion."""
    counted = [(a if design.futility == "binding" else None, b) for a, b in boundaries]
    under_nulls = (
        crossing_probabilities(
            design.formula.at_infinity(null.infinite),
            planned_stages(design, null.theta, n_max),
            counted,
        )
        for null in nulls
    )
    stages = planned_stages(design, design.alternative, n_max)
    return TrueErrors(
        max(([look.efficacy for look in looks] for looks in under_nulls), key=total),
        [look.futility for look in crossing_probabilities(design.formula, stages, boundaries)],
    )


def delta_sample_sizes(
    design: Design, nulls: Sequence[NullPoint], progress: Progress = silent
) -> tuple[float, float]:
    """The fixed and the maximum sample size, both by the Delta method."""
    delta = replace(design, method="delta")
    n_fixed = fixed_sample_size(delta, nulls, progress=portion(progress, 0, 0.3))
    schedule = Schedule(delta, nulls, design.timing)
    return n_fixed, schedule.solve(n_fixed, Precision.FULL, portion(progress, 0.3, 1))[0]


def sample_size_shortcut(design: Design, plan: Plan, progress: Progress = silent) -> Shortcut:
    """The fixed sample size times the Delta method's ratio: Burdon and Jaki, section 4."""
    nulls = null_points(plan)
    delta_fixed, delta_max = delta_sample_sizes(design, nulls, portion(progress, 0, 0.5))
    ratio = delta_max / delta_fixed
    n_max = plan.n_fixed * ratio
    schedule = Schedule(design, nulls, design.timing)
    beta = schedule.run(n_max, Precision.FULL, portion(progress, 0.5, 1))[-1].state.beta
    return Shortcut(n_fixed=plan.n_fixed, ratio=ratio, n_max=n_max, power=1 - beta.value)


def survivor_share_boundaries(design: Design, n_max: float) -> list[tuple[float, float]]:
    """(a, b) at each look when ψ and ξ are mistaken for shares of the paths that are left.

    These are the limit of infinitely many paths, for binding futility and θ0 at the corner.
    """
    recursion = exact_recursion(design.formula)
    stages = [planned_stages(design, t, n_max) for t in (design.null_corner, design.alternative)]
    null, alternative = (recursion.start(each[0]) for each in stages)
    boundaries: list[tuple[float, float]] = []
    for look, (before, now) in enumerate(pairwise((0.0, *design.timing))):
        if look:
            null = null.advance(*boundaries[-1], stages[0][look])
            alternative = alternative.advance(*boundaries[-1], stages[1][look])
        left = [density.tail(np.inf, False).value for density in (null, alternative)]
        alpha = (design.alpha_by(now) - design.alpha_by(before)) * left[0]
        beta = (design.beta_by(now) - design.beta_by(before)) * left[1]
        efficacy = null.solve(alpha, True).value
        boundaries.append((alternative.solve(beta, False).value if now < 1 else efficacy, efficacy))
    return boundaries
