"""Charts of the test: boundaries and spending against information, regions and contours over θ.

Each function returns one of `chart_types`, as plain data, and draws nothing.
"""

import math
from collections.abc import Callable, Sequence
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
    Sensitivity,
    Surface,
)
from engine.monitoring.effect_scale import harm_limits, planned_harm_limits
from engine.planning.plan import planned_sigma
from engine.words import listed
from mgst_desktop.content import effect_words, numbers, sentences
from mgst_desktop.content.blocks import Chart
from mgst_desktop.content.boundaries import sides
from mgst_desktop.content.chart_types import (
    Axis,
    ContourChart,
    Field,
    ForestChart,
    ForestRow,
    Limits,
    Line,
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
_REACH = 4  # how far the axis follows early boundaries, in spans of the values that matter
_PLANE_POINTS = 241
_LINE_POINTS = 4001
_SPREADS = (2.0, 3.5, 6.0)  # standard errors of room, tried until the efficacy region is in view


def fraction_axis(design: TrialDesign | None, fractions: Sequence[float] = ()) -> Axis:
    label = term("fraction").label
    if design and design.test.spend_by != "information":
        label = f"Share of {sentences.spending_scale(design.test)}"
    return Axis(label, (0.0, 1.04 * max([1.0, *fractions])), "percent")


def _series(
    looks: Sequence[Boundaries],
    field: str,
    label: str,
    role: Role | int,
    line: Line = "solid",
    shaded: bool = False,
) -> list[Series]:
    """One field of every look; nothing if it never has a value."""
    values = tuple(getattr(look, field) for look in looks)
    if all(value is None for value in values):
        return []
    fractions = tuple(look.fraction for look in looks)
    return [Series(label, fractions, values, role, line, shaded=shaded)]


def limits_around(
    essential: Sequence[float | None], series: Sequence[Series]
) -> tuple[Limits, bool]:
    """Limits that huge early boundaries cannot squash, and whether any lies beyond them."""
    core = [value for value in essential if value is not None and np.isfinite(value)] or [0.0]
    reach = _REACH * (max(core) - min(core) or abs(core[0]) or 1.0)
    values = [value for line in series for value in line.y if value is not None]
    near = core + [value for value in values if min(core) - reach <= value <= max(core) + reach]
    pad = 0.08 * (max(near) - min(near) or reach)
    low, high = min(near) - pad, max(near) + pad
    return (low, high), any(not low <= value <= high for value in values)


def boundary_chart(
    design: TrialDesign, plan: Plan, looks: Sequence[LookResult] = (), nominal: bool = False
) -> LineChart:
    """The statistic against information, with the planned and the actual boundaries."""
    suffix = "_nominal" if nominal else ""
    tested = [look for look in looks if look.tested or look.final]
    series: list[Series] = []
    line: Line = "dashed" if looks else "solid"
    for side in _SIDES[: len(sides(design.test))]:
        name = side.capitalize()
        series += _series(plan.looks, side + suffix, f"{name}, planned", side, line, not looks)
        series += _series(tested, side + suffix, f"{name}, actual", side, shaded=True)
    series += _series(looks, "statistic" + suffix, "Observed statistic", "statistic")
    caption = "A statistic in a shaded area at a look crosses that boundary."
    if looks:
        caption = (
            "The statistic at each look, with the actual boundaries (solid), which decide, and "
            "the planned ones (dashed)."
        )
    if nominal:
        y = Axis("One-sided nominal p-value", scale="nominal")
    else:
        test = design.test
        essential = [look.statistic for look in looks] + [plan.looks[-1].efficacy]
        essential += [getattr(look, side) for look in looks[-1:] for side in _SIDES]
        formula = test.formula.at(_sigma_at(design, plan, (), len(plan.looks)))
        essential += formula(np.array([plan.null, test.alternative])).tolist()
        limits, cut = limits_around(essential, series)
        y = Axis(term("hypothesis.statistic").heading, limits)
        caption += " Some early boundaries lie beyond the axis." if cut else ""
    title = "Statistic and boundaries" if looks else "Planned boundaries"
    return LineChart(
        title=f"{title}, as nominal p-values" if nominal else title,
        caption=caption,
        x=fraction_axis(design, [look.fraction for look in looks]),
        y=y,
        series=tuple(series),
    )


def spending_chart(design: TrialDesign, looks: Sequence[LookResult] = ()) -> LineChart:
    test = design.test
    grid = as_vector(np.union1d(np.linspace(0, 1, 201), test.timing))
    errors: list[tuple[str, Role, Callable[[float], float], float, str]] = [
        ("α", "efficacy", test.alpha_by, test.alpha, "alpha_cumulative")
    ]
    if test.beta_spending and test.futility != "none":
        errors.append(("β", "futility", test.beta_by, test.beta, "beta_cumulative"))
    series = [Series("", (0.0, 1.0), (0.0, 1.0), "guide", "dotted", markers=False)]
    for symbol, role, spent_by, total, field in errors:
        line: Line = "solid" if role == "efficacy" else "dashed"
        curve = tuple(spent_by(fraction) / total for fraction in grid)
        label = f"{symbol} = {numbers.given(total)}"
        at = tuple(look.fraction for look in looks) or test.timing
        spent = [getattr(look, field) for look in looks] or map(spent_by, at)
        series.append(Series(label, grid, curve, role, line, markers=False))
        series.append(Series("", at, tuple(value / total for value in spent), role, "none"))
    return LineChart(
        title="Spending functions",
        caption="The share of each error rate that may have been spent; the dotted line would "
        "spend evenly. Markers show "
        + ("what each look had spent." if looks else "the planned looks."),
        x=fraction_axis(design, [look.fraction for look in looks]),
        y=Axis("Share of the error spent", (-0.03, 1.05), "percent"),
        series=tuple(series),
    )


def designs_chart(designs: Sequence[tuple[str, TrialDesign, Plan, object]]) -> LineChart:
    """Named designs' boundaries as nominal p-values, the one scale that all statistics share."""
    series: list[Series] = []
    for index, (name, design, plan, _) in enumerate(designs):
        series += _series(plan.looks, "efficacy_nominal", name, index)
        if design.test.futility != "none":
            series += _series(plan.looks, "futility_nominal", "", index, "dashed")
    return LineChart(
        title="Boundaries compared",
        caption="Each design's efficacy (solid) and futility (dashed) boundaries.",
        x=fraction_axis(None),
        y=Axis("One-sided nominal p-value", scale="nominal"),
        series=tuple(series),
    )


def sensitivity_chart(design: TrialDesign, study: Sensitivity, variance: bool = False) -> LineChart:
    """Power against the true correlation, or against the true variances."""
    variance = variance or not study.correlation
    points = study.variance if variance else study.correlation
    x = tuple(point.value for point in points)
    label = "True variance over planned variance" if variance else "True correlation"
    full = tuple(point.power_full_information for point in points)
    return LineChart(
        title=f"Power if the {'variances differ' if variance else 'correlation differs'}",
        caption=f"Power at θA = {sentences.point(design.test.alternative)}, with the boundaries "
        "recalculated at each look.",
        x=Axis(label),
        y=Axis(term("power").label, scale="percent"),
        series=(
            Series("Planned power", x, (study.planned_power,) * len(x), "guide", "dotted", False),
            Series("With the planned patients", x, tuple(point.power for point in points), 0),
            Series("Recruiting to the maximum information", x, full, 1, "dashed"),
        ),
    )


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
    caption += " Earlier looks had other regions." if len(seen) > 1 else ""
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
    label = f"{numbers.level(confidence.level)} repeated confidence region"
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


def forest_chart(design: TrialDesign, confidence: RepeatedConfidence) -> ForestChart:
    single, rows = len(design.endpoints) == 1, []
    for endpoint, effect in zip(design.endpoints, confidence.endpoints, strict=True):
        unit, repeated = 1.0 if single else effect.standard_error, effect.repeated
        write = numbers.aligned([effect.standard_error], 3)
        ends = numbers.interval(repeated.lower, repeated.upper, write)
        rows.append(
            ForestRow(
                effect_words.effect_title(endpoint),
                f"{write(effect.estimate)} ({ends})",
                effect.estimate / unit,
                _ends(effect.naive, unit),
                _ends(repeated, unit),
                -endpoint.margin / unit if endpoint.margin else None,
                term("harm").format(effect.harm),
            )
        )
    shared = " The bars are in standard errors, so that different units share an axis."
    return ForestChart(
        title="Effect on each endpoint",
        caption=f"Each estimate with its repeated confidence interval.{'' if single else shared}",
        x_label="Effect (positive is benefit)" if single else "Benefit, in standard errors",
        rows=tuple(rows),
        naive_label=f"{numbers.level(confidence.level)} interval ignoring other looks",
        repeated_label=f"{numbers.level(confidence.level)} repeated interval",
    )
