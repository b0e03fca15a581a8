"""Charts over the effects θ: decision regions, and contours of the statistic and of power."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Array, as_vector, standard_errors
from engine.boundaries.results import Boundaries, Decision, LookResult, Plan, decide, reachable
from engine.formula import Formula
from engine.inference.at_look.repeated import region_outline
from engine.inference.results import (
    Interval,
    LookInference,
    RepeatedConfidence,
    Surface,
)
from engine.monitoring.effect_scale import harm_limits, planned_harm_limits
from engine.planning.plan import planned_sigma
from engine.words import listed
from mgst_desktop.content import effect_words, numbers
from mgst_desktop.content.blocks import Chart
from mgst_desktop.content.chart_types import (
    Axis,
    ContourChart,
    EarlierBoundary,
    Field,
    Limits,
    LineChart,
    Mark,
    MarkKind,
    RegionsChart,
    Role,
    Series,
    Strip,
    StripChart,
)
from mgst_desktop.content.labels import term
from mgst_desktop.design.model import TrialDesign

_SIDES: tuple[Role, Role] = ("efficacy", "futility")
_EARLIER_LOOKS = 2  # whose boundaries are drawn; more would hide the regions
_PLANE_POINTS = 241
_LINE_POINTS = 4001
_SPREADS = (2.0, 3.5, 6.0)  # standard errors of room, tried until the efficacy region is in view


def _axis_label(design: TrialDesign, axis: int) -> str:
    return f"Effect on {effect_words.effect_title(design.endpoints[axis])}"


def _span(points: ArrayLike, spread: float) -> Limits:
    """Limits that hold the points, with room for `spread` on either side."""
    low, high = float(np.min(points)), float(np.max(points))
    room = max(spread, 0.08 * (high - low))
    return low - room, high + room


def _field(
    design: TrialDesign,
    sigma: Array,
    axes: Sequence[int],
    through: ArrayLike,
    limits: Sequence[Limits],
) -> Field:
    x, y = (np.linspace(*ends, _PLANE_POINTS) for ends in limits)
    points = np.tile(np.asarray(through, dtype=float), (len(y), len(x), 1))
    points[..., axes[0]], points[..., axes[1]] = np.meshgrid(x, y)
    x_label, y_label = (_axis_label(design, axis) for axis in axes)
    return Field(x_label, y_label, x, y, design.test.formula.at(sigma)(points))


def _marks(
    design: TrialDesign,
    plan: Plan | None,
    axes: Sequence[int],
    look: LookResult | None = None,
    through: Sequence[float] = (),
) -> tuple[Mark, ...]:
    """With `through`, only the points that lie in that slice: others would be read off it."""
    x, y = axes[0], axes[-1]
    points: list[tuple[str, Sequence[float], MarkKind]] = []
    if plan is not None and not (plan.null_infinite[x] or plan.null_infinite[y]):
        points.append((term("null").heading, plan.null, "null"))
    points.append((term("hypothesis.alternative").heading, design.test.alternative, "alternative"))
    if look is not None:
        points.append(("Current estimate", look.theta, "estimate"))
    return tuple(
        Mark(label, theta[x], theta[y], kind)
        for label, theta, kind in points
        if all(j in axes or theta[j] == held for j, held in enumerate(through))
    )


def _slice_note(design: TrialDesign, axes: Sequence[int], through: Sequence[float]) -> str:
    held = [
        f"{name} = {numbers.given(value, 4)}"
        for index, (name, value) in enumerate(zip(design.test.endpoints, through, strict=True))
        if index not in axes
    ]
    note = f" This is the slice at {listed(held)}."
    return note if held else ""


def _middle_look(plan: Plan) -> int:
    return (len(reachable(plan.looks)) + 1) // 2


def regions_chart(
    design: TrialDesign,
    plan: Plan,
    looks: Sequence[LookResult] = (),
    axes: Sequence[int] = (0, 1),
    look: int | None = None,
    inference: LookInference | None = None,
) -> Chart:
    """Which estimates stop the trial at `look`: by default the latest, or the middle planned one.

    `inference` is that look's, and adds its repeated confidence region. A look after the global
    rejection has no regions, so those of the look that rejected are drawn.
    """
    if look is None and looks and looks[-1].after_rejection:
        look, inference = looks[-1].rejected_at, None
    number = look or len(looks) or _middle_look(plan)
    seen, planned = looks[:number], number > len(looks)
    confidence = inference.confidence if inference and not planned else None
    if len(design.endpoints) == 1:
        return _strip_chart(design, plan, seen, confidence)
    bounds: Boundaries = plan.looks[number - 1] if planned else seen[-1]
    through = seen[-1].theta if seen else design.test.alternative
    marks = _marks(design, plan, axes)
    path = tuple((each.theta[axes[0]], each.theta[axes[1]]) for each in seen)
    outline = _outline(seen[-1], confidence, axes) if confidence else None
    points = np.array([*path, *((mark.x, mark.y) for mark in marks), (0.0, 0.0)])
    edge = np.array([outline.x, outline.y], dtype=float).T if outline else points
    sigma = _sigma_at(design, plan, seen, number)
    errors = standard_errors(sigma)[list(axes)]
    harm = [_harm_limits(design, plan, seen, number).get(axis) for axis in axes]
    points = np.vstack([points, [limit or 0.0 for limit in harm]])
    for spread in _SPREADS:
        corners = [points.min(axis=0) - spread * errors, points.max(axis=0) + spread * errors]
        limits = [_span(side, 0.0) for side in np.vstack([*corners, edge]).T]
        field = _field(design, sigma, axes, through, limits)
        if bounds.efficacy is None or np.mean(field.values >= bounds.efficacy) > 0.02:
            break
    title = f"Decision regions at {'planned ' * planned}look {number}"
    if len(design.endpoints) > 2:
        title += f": {' and '.join(design.test.endpoints[axis] for axis in axes)}"
    caption = "The estimates that would stop or continue the trial at this look"
    caption += ", and the path of the estimates, numbered by look." if seen else "."
    earlier = tuple(
        EarlierBoundary(each.look, side, bound, _field(design, sigma, axes, through, limits).values)
        for each in seen[: number - 1][-_EARLIER_LOOKS:]
        for sigma in [np.array(each.sigma)]
        for side, bound in zip(_SIDES, (each.efficacy, each.futility), strict=True)
        if bound is not None
    )
    if len(seen) > 1:
        caption += " Each look had its own boundaries."
    if any(
        rule.endpoint not in [design.test.endpoints[j] for j in axes] for rule in design.test.harm
    ):
        caption += " Harm on endpoints outside this plot is not drawn."
    if note := _slice_note(design, axes, through):
        caption += f"{note} Points and outlines are projected onto it."
    return RegionsChart(
        title=title,
        caption=caption,
        field=field,
        futility=bounds.futility,
        efficacy=bounds.efficacy,
        final=number == len(reachable(plan.looks)) if planned else seen[-1].final,
        marks=marks,
        path=path,
        outline=outline,
        earlier=earlier,
        harm=(harm[0], harm[1]),
    )


def _harm_limits(
    design: TrialDesign, plan: Plan, looks: Sequence[LookResult], number: int
) -> dict[int, float]:
    if number <= len(looks):
        return harm_limits(design.test, looks[number - 1])
    return planned_harm_limits(design.test, plan, number)


def _outline(
    look: LookResult, confidence: RepeatedConfidence, axes: Sequence[int]
) -> Series | None:
    if confidence.region_radius is None:
        return None
    x, y = region_outline(look, confidence.region_radius, axes).T
    label = f"{numbers.level(confidence.level)} repeated region"
    return Series(label, as_vector(x), as_vector(y), "statistic", "dashed", markers=False)


def _sigma_at(design: TrialDesign, plan: Plan, looks: Sequence[LookResult], number: int) -> Array:
    if number <= len(looks):
        return np.array(looks[number - 1].sigma)
    return planned_sigma(design.test, plan, number - 1)


def _ends(interval: Interval, unit: float = 1.0) -> Limits:
    return (
        -math.inf if interval.lower is None else interval.lower / unit,
        math.inf if interval.upper is None else interval.upper / unit,
    )


def _stretches(
    grid: Array, formula: Formula, bounds: Boundaries, harm: float
) -> tuple[tuple[float, float, Decision], ...]:
    statistic = formula(grid[:, None])
    zones = [decide(value, bounds.futility, bounds.efficacy, False) for value in statistic.tolist()]
    zones = ["stop-harm" if x <= harm else zone for x, zone in zip(grid, zones, strict=True)]
    changes = (k for k in range(1, len(zones)) if zones[k] != zones[k - 1])
    cuts = pairwise([0, *changes, len(grid) - 1])
    return tuple((grid[start], grid[end], zones[start]) for start, end in cuts)


def _strip_chart(
    design: TrialDesign,
    plan: Plan,
    looks: Sequence[LookResult],
    confidence: RepeatedConfidence | None,
) -> StripChart:
    marks = _marks(design, plan, (0,))
    interval = _ends(confidence.endpoints[0].repeated) if confidence else None
    points = [*(mark.y for mark in marks), *(look.theta[0] for look in looks)]
    points += [end for end in interval or () if math.isfinite(end)]
    points += _harm_limits(design, plan, looks, len(looks) or _middle_look(plan)).values()
    (error,) = standard_errors(_sigma_at(design, plan, looks, len(looks) or _middle_look(plan)))
    limits = _span(points, (1.5 if looks else 3) * error)
    grid = np.linspace(*limits, _LINE_POINTS)
    formula = design.test.formula
    strips = tuple(
        Strip(
            number,
            _stretches(
                grid,
                formula.at(_sigma_at(design, plan, looks, number)),
                bounds,
                _harm_limits(design, plan, looks, number).get(0, -math.inf),
            ),
            looks[number - 1].theta[0] if looks else None,
            interval if number == len(looks) else None,
        )
        for number, bounds in enumerate(looks or reachable(plan.looks), start=1)
    )
    return StripChart(
        title="Decision regions" if looks else "Planned decision regions",
        caption="The estimates that would stop or continue the trial at each look.",
        y=Axis(_axis_label(design, 0), limits),
        strips=strips,
        interval_label=f"{numbers.level(confidence.level)} repeated interval" if confidence else "",
        marks=marks,
    )


def statistic_chart(design: TrialDesign, axes: Sequence[int] = (0, 1)) -> Chart:
    """The formula itself, around the origin and the alternative."""
    test = design.test
    errors = standard_errors(test.covariance)
    gains = zip(test.alternative, test.null_corner, errors, strict=True)
    standardised = max(abs(effect - corner) / error for effect, corner, error in gains) or 1.0
    limits = [(-2 * standardised * error, 2 * standardised * error) for error in errors]
    label = term("hypothesis.statistic").heading
    # With z(name), the standard errors are those at which θA is 3 of them from the null.
    sigma = np.array(test.covariance) * (standardised / 3) ** 2
    if len(errors) == 1:
        grid = np.linspace(*_span([*limits[0], *test.alternative], 0.0), _PLANE_POINTS)
        curve = as_vector(test.formula.at(sigma)(grid[:, None]))
        return LineChart(
            title="The statistic",
            caption=f"Δ = {test.statistic}, against the effect.",
            x=Axis(_axis_label(design, 0)),
            y=Axis(label),
            series=(Series("", as_vector(grid), curve, 0, markers=False),),
        )
    return ContourChart(
        title="Contours of the statistic",
        caption=f"Lines of equal {test.statistic}." + _slice_note(design, axes, test.alternative),
        field=_field(design, sigma, axes, test.alternative, [limits[axis] for axis in axes]),
        probability=False,
        marks=_marks(design, None, axes),
    )


def _surface_chart(
    design: TrialDesign, surface: Surface, marks: Sequence[Mark], title: str, caption: str
) -> Chart:
    labels = [_axis_label(design, axis) for axis in surface.axes]
    if not surface.y:
        curve = surface.values[0]
        on_curve = tuple(
            Mark(mark.label, mark.x, float(np.interp(mark.x, surface.x, curve)), mark.kind)
            for mark in marks
            if surface.x[0] <= mark.x <= surface.x[-1]
        )
        return LineChart(
            title=title,
            caption=caption,
            x=Axis(labels[0]),
            y=Axis(title, (-0.04, 1.04), "percent"),
            series=(Series("", surface.x, curve, 0, markers=False),),
            marks=on_curve,
        )
    x, y, values = (np.array(part) for part in (surface.x, surface.y, surface.values))
    return ContourChart(
        title=title,
        caption=caption + _slice_note(design, surface.axes, surface.through),
        field=Field(labels[0], labels[1], x, y, values),
        probability=True,
        marks=tuple(marks),
    )


def power_chart(design: TrialDesign, plan: Plan, surface: Surface) -> Chart:
    caption = "The chance of rejecting H0 at any look, for each value of the true effects."
    marks = _marks(design, plan, surface.axes, through=surface.through)
    return _surface_chart(design, surface, marks, term("rejection_probability").label, caption)


def conditional_power_chart(
    design: TrialDesign, plan: Plan, look: LookResult, surface: Surface
) -> Chart:
    caption = "The chance of rejecting H0 at a later look, for each value of the true effects."
    marks = _marks(design, plan, surface.axes, look, surface.through)
    return _surface_chart(design, surface, marks, term("conditional_power").label, caption)
