"""The rules at a real look: its boundaries from Σ̂, and the decision from θ̂."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from engine import limits
from engine.arrays import Array, Vector, as_matrix
from engine.boundaries.nominal import SmallSample
from engine.boundaries.result_fields import (
    accuracy_fields,
    finite_boundaries,
    inflation_warning,
    nominal_scale,
    spending_fields,
)
from engine.boundaries.results import Decision, LookBoundaries, LookResult, Plan, decide
from engine.boundaries.state import MonitorState, restore_state
from engine.boundaries.step import Step, spend
from engine.design.least_favourable import worse_null
from engine.design.specification import Design
from engine.errors import InputError
from engine.estimate import Estimate, information
from engine.formula.parser import FIELD
from engine.monitoring.across_looks import AcrossLooks, alpha_attained
from engine.numerics.base import Precision
from engine.numerics.link import fresh_share, largest_growth
from engine.numerics.recursion import BoundaryPair
from engine.planning.plan import null_points
from engine.progress import Progress, portion, silent
from engine.rules import RULES

FEW_DEGREES_OF_FREEDOM = 100
_NOTABLE_SHARE = 0.02


def set_boundaries(
    design: Design,
    plan: Plan,
    state: MonitorState | None,
    sigma: ArrayLike,
    *,
    final: bool | None = None,
    degrees_of_freedom: float | None = None,
    skewness: Vector | None = None,
    time: float | None = None,
    across: AcrossLooks | None = None,
    rules: int = RULES,
    precision: Precision = Precision.FULL,
    progress: Progress = silent,
) -> tuple[LookBoundaries, MonitorState]:
    """The next look's boundaries. `final` marks it as final or interim; None goes by the plan.

    A design that asks for the estimated law across looks uses `across`, if it is given. `time`
    is the spending time, by default the information fraction.
    """
    before = _starting_state(design, plan, state, precision)
    matrix, look = np.array(sigma, dtype=float), before.looks + 1
    informed = information_fraction(plan, matrix)
    fraction = informed if time is None else time
    last = is_final(design, look, fraction, final)
    so_far = [(test.fraction, information_fraction(plan, test.sigma)) for test in before.tests]
    risen = has_risen((fraction, informed), so_far)
    sample, earlier = SmallSample(degrees_of_freedom, skewness), None
    if across and before.tests and design.across_looks == "estimated":
        joint = across.covariance([*(test.sigma for test in before.tests), matrix])
        earlier = joint[: -len(matrix), -len(matrix) :]

    futility = efficacy = None
    step = Step(replace(before, looks=look), ())
    if risen or last:
        step = spend(
            design,
            before,
            matrix,
            fraction,
            last,
            ignore_history=not risen and earlier is None,
            earlier=earlier,
            rules=rules,
            progress=progress,
        )
        futility, efficacy = latest_boundaries(design, step.state, sample)
    warnings = (
        *step.state.alternative.recursion.warnings,
        *(() if risen else [_no_gain_warning(design, before, fraction, last, earlier is not None)]),
        *(_growth_warnings(before, matrix, rules) if risen and earlier is None else ()),
        *_information_warnings(design, informed, last, final),
        *step.warnings,
        *_small_sample_warnings(design, sample),
    )
    boundaries = LookBoundaries(
        look=look,
        final=bool(last),
        tested=bool(risen or last),
        rules=rules,
        sigma=as_matrix(matrix),
        information=information(matrix),
        fraction=fraction,
        futility=futility,
        efficacy=efficacy,
        warnings=warnings,
        **spending_fields(before, step.state),
        **accuracy_fields(design, step.state),
    )
    return boundaries, step.state


def latest_boundaries(design: Design, state: MonitorState, sample: SmallSample) -> BoundaryPair:
    """The latest test's boundaries, with the small-sample correction if the design has it.

    The correction moves only what the statistic is compared with; the recursion is the same.
    """
    futility, efficacy = state.futility, state.efficacy
    if design.small_sample and sample.known:
        scale = nominal_scale(design, state, state.tests[-1].sigma, exact=True)
        efficacy = scale.corrected(state.efficacy, sample)
        futility = efficacy if state.futility == state.efficacy else min(futility, efficacy)
    return finite_boundaries(design, state, futility, efficacy)


def information_fraction(plan: Plan, sigma: ArrayLike) -> float:
    """t = (I / Imax)^(2/p)."""
    return float((information(sigma) / plan.information_max) ** (2 / len(plan.null)))


def spending_time(design: Design, plan: Plan, estimate: Estimate) -> float:
    """The share of the planned information, patients or events that the estimate rests on."""
    name = design.spend_by
    if name == "information":
        return information_fraction(plan, estimate.sigma)
    if name == "patients":
        if estimate.n_control is None or estimate.n_treatment is None:
            cause = "is needed, with n_treatment, since this design spends error by patients"
            raise InputError(cause, "n_control")
        return (estimate.n_control + estimate.n_treatment) / planned_count(design, plan)
    if name not in (estimate.events or {}):
        cause = f'needs the count for "{name}", since this design spends error by its events'
        raise InputError(cause, "events")
    return (estimate.events or {})[name] / planned_count(design, plan)


def planned_count(design: Design, plan: Plan) -> float:
    """The patients or the events by which error is spent, at the last planned look."""
    last, patients = plan.looks[-1], plan.n_max * (1 + design.allocation)
    if design.spend_by == "patients":
        return last.enrolled or patients
    return (last.events or {}).get(design.spend_by) or patients * (design.event_share or 1)


def has_risen(now: tuple[float, float], tests: Sequence[tuple[float, float]]) -> bool:
    """Whether the spending time and the information fraction are both past every test's."""
    gain = (1 + limits.MIN_INFORMATION_GAIN) * (1 - 1e-12)
    return all(now[0] >= time * gain and now[1] >= informed * gain for time, informed in tests)


def is_final(design: Design, look: int, fraction: float, marked: bool | None) -> bool:
    return fraction >= 1 - 1e-9 or (look >= len(design.timing) if marked is None else marked)


def statistic_at(design: Design, estimate: Estimate) -> float:
    size = len(design.endpoints)
    if len(estimate.theta) != size:
        cause = f"needs one value per endpoint ({size}), but has {len(estimate.theta)}"
        raise InputError(cause, "theta")
    statistic = float(design.formula.at(estimate.sigma)(estimate.theta))
    if not math.isfinite(statistic):
        raise InputError(f"is not finite at the estimate {list(estimate.theta)}", FIELD)
    return statistic


def analyse_look(
    design: Design,
    plan: Plan,
    state: MonitorState | None,
    estimate: Estimate,
    *,
    final: bool | None = None,
    across: AcrossLooks | None = None,
    rules: int = RULES,
    precision: Precision = Precision.FULL,
    progress: Progress = silent,
) -> tuple[LookResult, MonitorState]:
    """The next look's result. At COARSE precision, θ0 is not checked again and levels are None."""
    statistic = statistic_at(design, estimate)
    if precision is Precision.FULL:
        nulls = [null.theta for null in null_points(plan) if not any(null.infinite)]
        design.formula.check_usable([design.alternative, *nulls], estimate.sigma)
    bounds, after = set_boundaries(
        design,
        plan,
        state,
        estimate.sigma,
        final=final,
        degrees_of_freedom=estimate.degrees_of_freedom,
        skewness=estimate.skewness,
        time=spending_time(design, plan, estimate),
        across=across,
        rules=rules,
        precision=precision,
        progress=portion(progress, 0, 0.8),
    )
    if bounds.tested and after.efficacy == -math.inf and bounds.efficacy is not None:
        lowest = min(bounds.efficacy, statistic)
        bounds = replace(bounds, futility=lowest, efficacy=lowest)
    decision = decide(statistic, bounds.futility, bounds.efficacy, bounds.final)
    statistic_nominal = None
    if precision is Precision.FULL:
        progress(0.8, "Checking the null region")
        scale = nominal_scale(design, after, np.array(estimate.sigma))
        statistic_nominal = scale.level(statistic)
        bounds = replace(
            bounds,
            futility_nominal=scale.level(bounds.futility),
            efficacy_nominal=scale.level(bounds.efficacy),
            warnings=bounds.warnings + (_null_warnings(design, after) if bounds.tested else ()),
        )
    attained, warnings = _attained(design, after, bounds, across) if rules > 1 else (None, ())
    bounds = replace(bounds, warnings=bounds.warnings + warnings)
    stopped = decision != "continue"
    result = LookResult(
        **vars(bounds) | vars(estimate),
        statistic=statistic,
        statistic_nominal=statistic_nominal,
        decision=decision,
        p_value=_p_value(design, after, estimate, statistic, decision) if stopped else None,
        alpha_attained=attained,
    )
    progress(1.0, "Done")
    return result, after


def _starting_state(
    design: Design, plan: Plan, state: MonitorState | None, precision: Precision
) -> MonitorState:
    if state is None:
        return MonitorState.start(design, null_points(plan), precision)
    if state.final:
        raise InputError(f"look {state.looks} was the final one; no α is left for another test")
    return (
        state if state.precision is precision else restore_state(design, state.arrays(), precision)
    )


def _p_value(
    design: Design, state: MonitorState, estimate: Estimate, statistic: float, decision: Decision
) -> float:
    """By the stage-wise ordering of Tsiatis, Rosner and Mehta (1984)."""
    sample = SmallSample(estimate.degrees_of_freedom, estimate.skewness)
    if design.small_sample and sample.known:
        scale = nominal_scale(design, state, state.tests[-1].sigma, exact=True)
        statistic = scale.uncorrected(statistic, sample)
    p_value = max(
        each.cumulative - each.spent[-1].value + each.density.tail(statistic, True).value
        for each in state.nulls
        if each.density is not None
    )
    # Within the numerical error of α, the decision says on which side the p-value falls.
    if decision == "stop-efficacy":
        return min(p_value, design.alpha)
    return min(max(p_value, math.nextafter(design.alpha, 1)) if state.final else p_value, 1.0)


def _attained(
    design: Design, state: MonitorState, look: LookBoundaries, across: AcrossLooks | None
) -> tuple[float | None, tuple[str, ...]]:
    """The cumulative α under the estimated law, and what must be said about that law."""
    estimated = design.across_looks == "estimated"
    if across is None:
        fallback = (
            "Estimates that were entered directly, at this look or an earlier one, have no "
            "influence values. This look is therefore tied to the others by the canonical law, "
            "not by the estimated one that the design asks for."
        )
        return None, (fallback,) if estimated else ()
    if estimated or len(state.tests) == 1:
        return look.alpha_cumulative, ()
    attained, spent = alpha_attained(design, state, across), look.alpha_cumulative
    noise = spent * across.tolerance([test.sigma for test in state.tests])
    if abs(attained.value - spent) <= noise + attained.error + look.numerical_error:
        return attained.value, ()
    effect = "too easy to cross" if attained.value > spent else "harder to cross than need be"
    return attained.value, (
        f"By the correlations across looks that the patients show, the boundaries so far attain "
        f"α = {attained.value:.3g} where {spent:.3g} was to be spent, so they are {effect}. This "
        "happens when endpoints mature at different times; a design with across_looks = "
        '"estimated" allows for it.',
    )


def _no_gain_warning(
    design: Design, before: MonitorState, fraction: float, final: bool, estimated: bool
) -> str:
    outcome = "No test is made and no error is spent, but the look counts as a planned one."
    if final and estimated:
        outcome = "This final test spends the α that is left under the estimated joint law."
    elif final:
        outcome = (
            "This final test spends the α that is left as if it were a test on its own, which "
            "holds α however the looks are correlated."
        )
    what = "Information has not risen: its fraction"
    if design.spend_by != "information":
        what = "The information or the spending time has not risen: the spending time"
    return (
        f"{what} is {fraction:.4f}, "
        f"against {before.tests[-1].fraction:.4f} at the last test. {outcome}"
    )


def _growth_warnings(before: MonitorState, sigma: Array, rules: int) -> list[str]:
    if not before.tests or (growth := largest_growth(before.tests[-1].sigma, sigma)) <= 1:
        return []
    if rules > 1 and fresh_share(before.tests[-1].sigma, sigma).max() < _NOTABLE_SHARE:
        return []  # an endpoint has finished, which leaves nothing in doubt
    return [
        "The covariance has not shrunk in every direction: the variance of one combination of "
        f"the endpoints grew by {growth - 1:.1%} since the last test. How the two looks "
        "are correlated along it is unknown, so the efficacy boundary is set cautiously."
    ]


def _information_warnings(
    design: Design, fraction: float, final: bool, marked: bool | None
) -> list[str]:
    warnings = []
    if final and marked is False:
        full = "information" if design.spend_by == "information" else "planned count"
        warnings.append(f"This look was marked interim, but is final: the {full} is complete.")
    if final and fraction < 0.9:
        warnings.append(
            f"The trial ends at {fraction:.0%} of its planned information. All α left is spent, "
            "but the power is below the plan."
        )
    if fraction > 1.5 or fraction < 0.01:
        warnings.append(
            f"The information is {fraction:.3g} times the planned maximum. Check that the data "
            "are in the design's units."
        )
    return warnings


def _small_sample_warnings(design: Design, sample: SmallSample) -> list[str]:
    degrees_of_freedom = sample.degrees_of_freedom
    if degrees_of_freedom is None:
        unused = "No small-sample correction is made: this estimate has no degrees of freedom."
        return [unused] if design.small_sample and not sample.known else []
    if degrees_of_freedom >= FEW_DEGREES_OF_FREEDOM or design.small_sample:
        return []
    return [
        f"Σ̂ has only {degrees_of_freedom:.0f} degrees of freedom, and treating it as known raises "
        "the type I error slightly. A trial this small is best designed with the small-sample "
        "correction (small_sample = true)."
    ]


def _null_warnings(design: Design, state: MonitorState) -> tuple[str, ...]:
    nulls, allowed = state.null_points, state.alpha.value
    boundaries, sigma = state.null_boundaries(design), state.tests[-1].sigma
    inflation = worse_null(design, nulls, state.stages, boundaries, allowed, [sigma])
    return (inflation_warning(inflation, allowed, " by this look"),) if inflation else ()
