"""Plans a design: its null point, sample size and boundaries."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from engine.arrays import Array, Vector, as_matrix
from engine.boundaries.result_fields import (
    accuracy_fields,
    finite_boundaries,
    inflation_warning,
    nominal_scale,
    spending_fields,
)
from engine.boundaries.results import Plan, PlannedLook
from engine.boundaries.state import MonitorState
from engine.boundaries.step import Step, spend
from engine.design.least_favourable import Inflation, NullSearch, worse_null
from engine.design.null_region import NullPoint, NullRegion
from engine.design.specification import Design
from engine.errors import InputError
from engine.estimate import information
from engine.numerics.base import Precision
from engine.numerics.joint import joint_stages
from engine.numerics.recursion import crossing_probabilities, total
from engine.planning.sample_size import (
    DurationSchedule,
    Schedule,
    fixed_sample_size,
    least_sample_size,
)
from engine.progress import Progress, portion, silent

_NULL_ROUNDS = 4


def plan_design(
    design: Design, *, precision: Precision = Precision.FULL, progress: Progress = silent
) -> Plan:
    progress(0.0, "Checking the hypotheses")
    nulls = _first_nulls(design)
    for attempt in range(_NULL_ROUNDS):
        part = portion(progress, 0.9 * (1 - 0.1**attempt), 0.9 * (1 - 0.1 ** (attempt + 1)))
        n_fixed, n_max, times, steps = _size_and_steps(design, nulls, precision, part)
        part(1.0, "Checking the null region")
        inflation = _inflation(design, nulls, steps[-1].state, times, n_max)
        if inflation is None or design.null is not None or attempt == _NULL_ROUNDS - 1:
            break
        if inflation.unbounded:
            raise _no_usable_test(design, inflation.point)
        # A finite first choice was only a guess made before n was known; the rest stay guarded.
        nulls = (inflation.point, *(null for null in nulls if attempt or any(null.infinite)))

    if inflation and design.claims:
        cause = f"needs a global test that holds α. {inflation_warning(inflation, design.alpha)}"
        raise InputError(cause, "claims")
    state = steps[-1].state
    covariance = design.course.law(times[-1:]) if times else np.array(design.covariance)
    before = [MonitorState.start(design, nulls, precision), *(step.state for step in steps)]
    looks = tuple(
        _planned_look(design, n_max, times[k] if times else None, *pair)
        for k, pair in enumerate(pairwise(before))
    )
    progress(1.0, "Done")
    return Plan(
        n_fixed=n_fixed,
        n_max=n_max,
        information_fixed=information(covariance / n_fixed),
        information_max=information(covariance / n_max),
        null=nulls[0].theta,
        null_infinite=nulls[0].infinite,
        null_rivals=tuple(null.theta for null in nulls[1:]),
        null_rivals_infinite=tuple(null.infinite for null in nulls[1:]),
        type1_error=state.alpha.value,
        power=max(1 - state.beta.value, 0.0),
        looks=looks,
        warnings=(
            *_warnings(design, steps, inflation),
            *_calendar_warnings(design, nulls, times, n_max),
        ),
        **accuracy_fields(design, state),
    )


def null_points(plan: Plan) -> tuple[NullPoint, ...]:
    rivals = map(NullPoint, plan.null_rivals, plan.null_rivals_infinite)
    return (NullPoint(plan.null, plan.null_infinite), *rivals)


def _first_nulls(design: Design) -> tuple[NullPoint, ...]:
    start = design.null or design.null_corner
    n = design.n_max or least_sample_size(design, start)
    covariance = np.array(design.covariance) / n
    earliest = covariance / design.timing[0]
    # While n is a guess, only a fault at a tenth of the standard errors is sure to be one.
    certain = earliest if design.n_max else covariance / 100
    formula = design.formula
    if not formula.is_linear:
        formula.check_varies([design.alternative, start], earliest)
        formula.check_roots([design.alternative, start], covariance)
    formula.check_usable([design.alternative], certain)
    NullRegion(design).check_hypotheses()
    if design.null is not None or design.null_region == "no-benefit":
        formula.check_usable([start], certain)
    if design.null is not None:
        return (NullPoint.finite(design.null),)
    found = NullSearch(design, covariance).run()
    if not found.points:
        raise InputError("is empty: the statistic is positive everywhere", "hypothesis.null_region")
    if found.unbounded:
        formula.check_usable([design.alternative], earliest)
        raise _no_usable_test(design, found.points[0])
    if design.null_region == "statistic" and not any(found.points[0].infinite):
        formula.check_usable([found.points[0].theta], certain)
    return found.points


def _no_usable_test(design: Design, point: NullPoint) -> InputError:
    way_out = (
        'use null_region = "no-benefit", or min(...) for co-primary endpoints'
        if design.null_region == "statistic"
        else "use a statistic that does not rise as effects worsen"
    )
    return InputError(
        f"this statistic has no usable test of this null region: towards θ = {point} its estimate "
        f"exceeds any boundary more often than α allows; {way_out}",
        "hypothesis.null_region",
    )


def _size_and_steps(
    design: Design, nulls: Sequence[NullPoint], precision: Precision, progress: Progress
) -> tuple[float, float, Vector | None, list[Step]]:
    """The fixed and the maximum sample size, the looks' times if any, and their steps."""
    times = design.look_times
    if design.calendar and times is None:
        times = _solved_times(design, nulls, precision, portion(progress, 0, 0.6))
        progress = portion(progress, 0.6, 1)
    last, law = (design.course.law(some) for some in (times[-1:], times)) if times else (None, None)
    n_fixed = fixed_sample_size(design, nulls, precision, portion(progress, 0, 0.2), last)
    schedule, rest = Schedule(design, nulls, design.timing, law), portion(progress, 0.2, 1)
    if design.n_max is None:
        n_max, steps = schedule.solve(n_fixed * (1.08 if design.timing[1:] else 1), precision, rest)
    else:
        n_max, steps = design.n_max, schedule.run(design.n_max, precision, rest)
    means = [design.alternative, *(null.theta for null in nulls if not any(null.infinite))]
    design.formula.check_usable(means, steps[0].state.tests[0].sigma)
    return n_fixed, n_max, times, steps


def _solved_times(
    design: Design, nulls: Sequence[NullPoint], precision: Precision, progress: Progress
) -> Vector:
    schedule = DurationSchedule(design, nulls, design.timing)
    guess = 1.08 * fixed_sample_size(design, nulls, Precision.COARSE)
    if (times := schedule.times(schedule.solve(guess, precision, progress)[0])) is None:
        cause = "is too small: these patients do not give the power, however long they are followed"
        raise InputError(cause, "monitoring.n_max")
    return times


def _inflation(
    design: Design,
    nulls: Sequence[NullPoint],
    state: MonitorState,
    times: Vector | None,
    n_max: float,
) -> Inflation | None:
    # A statistic that is not homogeneous has a different worst point at each scale.
    covariances = [test.sigma for test in (state.tests[-1], *state.tests[:-1][:1])]
    boundaries = state.null_boundaries(design)
    stages = (
        partial(joint_stages, covariance=design.course.law(times) / n_max)
        if times
        else state.stages
    )
    return worse_null(design, nulls, stages, boundaries, design.alpha, covariances)


def _planned_look(
    design: Design, n_max: float, time: float | None, before: MonitorState, after: MonitorState
) -> PlannedLook:
    test = after.tests[-1]
    futility, efficacy = finite_boundaries(design, after, test.futility, test.efficacy)
    if test.efficacy == -math.inf and any(t.futility >= t.efficacy for t in before.tests):
        futility = efficacy = None  # every trial has stopped by now
    scale = nominal_scale(design, after, test.sigma)
    n = n_max * (test.fraction if time is None else design.course.calendar.accrual.entered(time))
    efficacy_nominal = scale.level(efficacy)
    return PlannedLook(
        n=n,
        n_control=math.ceil(n * (1 - 1e-12)),
        n_treatment=math.ceil(n * design.allocation * (1 - 1e-12)),
        information=information(test.sigma),
        fraction=test.fraction,
        futility=futility,
        efficacy=efficacy,
        futility_nominal=efficacy_nominal if futility == efficacy else scale.level(futility),
        efficacy_nominal=efficacy_nominal,
        **spending_fields(before, after),
        **({} if time is None else _calendar_fields(design, n_max, time, test.sigma)),
    )


def _calendar_fields(design: Design, n_max: float, time: float, sigma: Array) -> dict[str, Any]:
    course, patients = design.course, n_max * (1 + design.allocation)
    counts = zip(design.endpoints, course.calendar.follow_ups, course.known(time), strict=True)
    measured, events = dict[str, float](), dict[str, float]()
    for name, follow_up, share in counts:
        (events if follow_up.hazard else measured)[name] = patients * float(share)
    return {
        "time": time,
        "enrolled": patients * course.calendar.accrual.entered(time),
        "measured": measured,
        "events": events,
        "sigma": as_matrix(sigma),
    }


def _calendar_warnings(
    design: Design, nulls: Sequence[NullPoint], times: Vector | None, n_max: float
) -> list[str]:
    if times is None:
        return []
    warnings = []
    if (entered := design.course.calendar.accrual.entered(times[-1])) < 1:
        warnings.append(
            f"The last look comes before recruitment ends, with {entered:.0%} of the patients in."
        )
    if design.across_looks == "canonical" and len(design.endpoints) > 1 and len(times) > 1:
        attained = _canonical_alpha(design, nulls, design.course.law(times) / n_max)
        if abs(attained / design.alpha - 1) > 0.02:
            warnings.append(
                "These endpoints mature apart. The planned boundaries allow for it, but those of "
                f"the real looks will follow the canonical law, and attain α = {attained:.3g}. Set "
                'across_looks = "estimated".'
            )
    return warnings


def _canonical_alpha(design: Design, nulls: Sequence[NullPoint], law: Array) -> float:
    """The true α, under `law`, of boundaries that take only each look's own Σ from it."""
    state = MonitorState.start(design, nulls, Precision.COARSE)
    stages = joint_stages(np.array(nulls[0].theta), law)
    for k, (fraction, stage) in enumerate(zip(design.timing, stages, strict=True), start=1):
        state = spend(design, state, stage.covariance, fraction, k == len(stages)).state
    crossings = crossing_probabilities(
        design.formula.at_infinity(nulls[0].infinite),
        stages,
        state.null_boundaries(design),
        precision=Precision.COARSE,
    )
    return total(crossing.efficacy for crossing in crossings).value


def planned_sigma(design: Design, plan: Plan, look: int = -1) -> Array:
    """Σ at a planned look, counted from 0."""
    planned = plan.looks[look]
    return np.array(planned.sigma or np.divide(design.covariance, planned.n))


def _warnings(design: Design, steps: list[Step], inflation: Inflation | None) -> tuple[str, ...]:
    state = steps[-1].state
    warnings = [*state.alternative.recursion.warnings, *NullRegion(design).warnings]
    for step in steps:
        warnings += step.warnings
        if step.state.futility >= step.state.efficacy:
            break  # later looks are never reached
    if inflation is not None:
        warnings.append(inflation_warning(inflation, design.alpha))
    if state.beta.value > design.beta + 0.01:
        warnings.append(
            f"The power at this sample size is {1 - state.beta.value:.3f}, "
            f"short of the {1 - design.beta:g} asked for."
        )
    unused = [n for i, n in enumerate(design.endpoints) if i not in design.formula.endpoints]
    if unused:
        warnings.append(
            f"The statistic does not use {', '.join(unused)}, but the information still does."
        )
    return tuple(warnings)
