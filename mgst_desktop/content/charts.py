"""Charts of the test as it unfolds: boundaries and spending against information, and power.

Each function returns one of `chart_types`, as plain data, and draws nothing.
"""

from collections.abc import Callable, Sequence

import numpy as np

from engine.arrays import as_vector
from engine.boundaries.results import Boundaries, LookResult, Plan
from engine.inference.results import (
    Sensitivity,
)
from engine.planning.plan import planned_sigma
from mgst_desktop.content import numbers, sentences
from mgst_desktop.content.boundaries import sides
from mgst_desktop.content.chart_types import (
    Axis,
    Limits,
    Line,
    LineChart,
    Role,
    Series,
)
from mgst_desktop.content.labels import term
from mgst_desktop.design.model import TrialDesign

_SIDES: tuple[Role, Role] = ("efficacy", "futility")
_REACH = 4  # how far the axis follows early boundaries, in spans of the values that matter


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
        formula = test.formula.at(planned_sigma(test, plan, len(plan.looks) - 1))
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
