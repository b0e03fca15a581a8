"""Sets each method's boundaries beside the error that they really spend."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine import checks
from engine.boundaries.result_fields import accuracy_fields, finite_boundaries
from engine.boundaries.results import Plan
from engine.boundaries.state import MonitorState
from engine.comparison.results import ComparedLook, ComparedMethod, Comparison, Shortcut
from engine.design.null_region import NullPoint
from engine.design.specification import METHODS, Design
from engine.errors import InputError
from engine.numerics.base import Precision, Probability, Stage
from engine.numerics.crossing import BoundaryPair, crossing_probabilities, total
from engine.planning.plan import null_points, plan_design
from engine.planning.sample_size import Schedule, fixed_sample_size
from engine.progress import Progress, portion, silent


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
