"""Plots over two endpoints: decision regions and contours."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from engine.arrays import Array
from engine.boundaries.results import Decision
from mgst_desktop.content import numbers
from mgst_desktop.content.chart_types import Axis, ContourChart, Field, RegionsChart, Series
from mgst_desktop.content.labels import term
from mgst_desktop.render.plots.frame import FONT_SIZE, Frame, tick

_PROBABILITIES = (0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975)
_LABEL_REACH = 0.04  # this and the other distances are shares of the axes
_LEAST_ROOM, _AMPLE_ROOM = 0.05, 0.14
_SIDES = np.array([(math.cos(a), math.sin(a)) for a in np.radians(range(135, -225, -45))])


def region_colour(frame: Frame, decision: Decision, label: str = "") -> str:
    """A decision's fill, which is also entered in the legend. They differ in grey too."""
    theme = frame.theme
    edge, strength = {
        "stop-efficacy": (theme.efficacy, 0.36),
        "continue": (theme.muted, 0.03),
        "stop-futility": (theme.futility, 0.17),
        "stop-harm": (theme.harm, 0.42),
    }[decision]
    fill = theme.tint(edge, strength)
    patch = Patch(facecolor=fill, edgecolor=edge, linewidth=0.7)
    frame.key(label or term("decision").format(decision), patch)
    return fill


def _rule_plane(frame: Frame, field: Field) -> None:
    axes = frame.axes
    axes.axhline(0, color=frame.theme.muted, linewidth=0.5, alpha=0.6)
    axes.axvline(0, color=frame.theme.muted, linewidth=0.5, alpha=0.6)
    frame.rule(axes.xaxis, Axis(field.x_label, (field.x[0], field.x[-1])))
    frame.rule(axes.yaxis, Axis(field.y_label, (field.y[0], field.y[-1])))


def draw_regions(frame: Frame, chart: RegionsChart) -> None:
    field, theme = chart.field, frame.theme
    values = np.ma.masked_invalid(field.values)
    if not chart.final:
        frame.axes.set_facecolor(region_colour(frame, "continue"))
    if chart.futility is not None:
        fill = region_colour(frame, "stop-futility", "H0 not rejected" if chart.final else "")
        _fill_above(frame, field, -values, -chart.futility, fill, theme.futility)
    if chart.efficacy is not None:
        # Just under the boundary, since a flat stretch at the boundary itself rejects.
        level = math.nextafter(chart.efficacy, -math.inf)
        fill = region_colour(frame, "stop-efficacy")
        _fill_above(frame, field, values, level, fill, theme.efficacy)
    _draw_harm(frame, chart)
    _draw_earlier(frame, chart)
    if chart.outline:
        frame.plot(chart.outline)
    frame.mark(chart.marks)
    _rule_plane(frame, field)
    if chart.path:
        _draw_path(frame, chart)


def _draw_harm(frame: Frame, chart: RegionsChart) -> None:
    """Over the other regions, as harm outranks their decisions."""
    axes, field, (x, y) = frame.axes, chart.field, chart.harm
    if x is not None:
        axes.axvspan(field.x[0], x, color=region_colour(frame, "stop-harm"), lw=0, zorder=2.1)
    if y is not None:
        axes.axhspan(field.y[0], y, color=region_colour(frame, "stop-harm"), lw=0, zorder=2.1)


def _draw_earlier(frame: Frame, chart: RegionsChart) -> None:
    """These show why an estimate that now lies in a region did not stop the trial at its look."""
    field, latest = chart.field, max((one.look for one in chart.earlier), default=0)
    for one in chart.earlier:
        values, colour = np.ma.masked_invalid(one.values), frame.colour(one.role)
        if values.min() < one.level < values.max():
            dashes: Any = "dashdot" if one.look == latest else "dotted"
            style: dict[str, Any] = {"colors": [colour], "linewidths": 0.9, "linestyles": dashes}
            frame.axes.contour(field.x, field.y, values, [one.level], **style)
            key = Line2D([], [], color=frame.theme.muted, linewidth=0.9, linestyle=dashes)
            frame.key(f"Look {one.look} boundaries", key)


def _fill_above(frame: Frame, field: Field, values: Array, level: float, *colours: str) -> None:
    fill, edge = colours
    if values.max() > level:
        top = values.max() + abs(values.max() - level)
        frame.axes.contourf(field.x, field.y, values, [level, top], colors=[fill])
    if values.min() < level < values.max():
        frame.axes.contour(
            field.x, field.y, values, [level], colors=[edge], linewidths=1.2, linestyles="solid"
        )


def _draw_path(frame: Frame, chart: RegionsChart) -> None:
    """Later looks are numbered first, and a number that would overprint another is left out."""
    x, y = zip(*chart.path, strict=True)
    if len(x) > 1:
        hollow: dict[str, Any] = {"c": frame.theme.muted, "mfc": frame.theme.paper, "ms": 5}
        frame.key("Earlier: went on", *frame.axes.plot(x, y, "o-", lw=0.9, zorder=4.8, **hollow))
    frame.plot(Series(f"Estimate at look {len(x)}", x[-1:], y[-1:], "statistic", "none"))
    frame.axes.plot(x[-1], y[-1], "o", markersize=10, mfc="none", mec=frame.theme.ink, zorder=5)
    spans = np.array([np.ptp(chart.field.x), np.ptp(chart.field.y)])
    taken = np.array([*chart.path, *((mark.x, mark.y) for mark in chart.marks)]) / spans
    numbered: list[tuple[Array, Array]] = []
    for look, point in reversed(list(enumerate(chart.path, start=1))):
        place = np.array(point) / spans
        side = _emptiest_side(place, np.vstack([taken, *(spot for _, spot in numbered)]))
        spot = place + _LABEL_REACH * side
        if all(_apart(place, near, 0.025) and _apart(spot, at, 0.06) for near, at in numbered):
            numbered.append((place, spot))
            frame.axes.annotate(
                str(look),
                point,
                tuple(11 * side),
                ha="center",
                va="center",
                textcoords="offset points",
                color=frame.theme.ink,
                fontsize=FONT_SIZE,
                fontweight="bold",
                zorder=6,
            )


def _apart(first: Array, second: Array, gap: float) -> bool:
    return bool(np.abs(first - second).max() > gap)


def _emptiest_side(place: Array, taken: Array) -> Array:
    """The direction in which a point's number is least likely to be read as another mark's."""
    others = taken[np.any(taken != place, axis=1)]
    gaps = np.linalg.norm((place + _LABEL_REACH * _SIDES)[:, None] - others, axis=2)
    return _SIDES[np.argmax(gaps.min(axis=1, initial=np.inf))]


def draw_contours(frame: Frame, chart: ContourChart) -> None:
    values = np.ma.masked_invalid(chart.field.values)
    if values.count() and values.max() > values.min():
        _contour(frame, chart, values)
    elif values.count():
        write = numbers.percent if chart.probability else numbers.number
        frame.key(f"{write(float(values.max()))} everywhere", Patch(visible=False))
    frame.mark(chart.marks)
    _rule_plane(frame, chart.field)


def _contour(frame: Frame, chart: ContourChart, values: Array) -> None:
    axes, theme, field = frame.axes, frame.theme, chart.field
    if chart.probability:
        levels = np.array(_PROBABILITIES)
        labels = [numbers.level(level) for level in levels]
        fills = [theme.tint(theme.efficacy, s) for s in np.linspace(0, 0.6, len(levels) + 1)]
    else:
        # Quantiles, so that an asymptote does not take all the contours.
        low, high = np.quantile(np.ma.compressed(values), [0.04, 0.96])
        if low == high:
            low, high = values.min(), values.max()
        levels = np.asarray(MaxNLocator(9, steps=[1, 2, 5, 10]).tick_values(low, high))
        labels = [tick(level, high - low) for level in levels]
        middles = (
            np.append(levels, levels[-1] + levels[1] - levels[0]) - (levels[1] - levels[0]) / 2
        )
        shares = middles / np.abs(middles).max()
        fills = [
            theme.tint(theme.efficacy if s > 0 else theme.futility, abs(s) / 2) for s in shares
        ]
    axes.contourf(field.x, field.y, values, levels, colors=fills, extend="both")
    inside = (values.min() < levels) & (levels < values.max())
    if inside.any():
        style: dict[str, Any] = {"colors": [theme.muted], "linewidths": 0.6, "linestyles": "solid"}
        lines = axes.contour(field.x, field.y, values, levels[inside], **style)
        names = dict(zip(levels, labels, strict=True))
        lettering: dict[str, Any] = {"fontsize": FONT_SIZE - 1, "colors": [theme.ink]}
        if spots := _label_spots(chart, [path.vertices for path in lines.get_paths()]):
            for label in axes.clabel(lines, fmt=names, manual=spots, inline_spacing=5, **lettering):
                label.set_rotation(0)  # on its side, or at a kink, a digit is hard to read
    elif chart.probability:
        extent = f"{numbers.percent(values.min())} to {numbers.percent(values.max())} everywhere"
        frame.key(extent, Patch(visible=False))


def _label_spots(chart: ContourChart, lines: Sequence[Any]) -> list[tuple[float, float]]:
    """For each contour, its most central point that is clear of the edges, marks and labels."""
    x, y = chart.field.x, chart.field.y
    origin, spans = np.array([x[0], y[0]]), np.array([np.ptp(x), np.ptp(y)])
    taken = [(np.array([mark.x, mark.y]) - origin) / spans for mark in chart.marks]
    spots = []
    for line in filter(len, lines):
        points = (line - origin) / spans
        gaps = [np.minimum(points, 1 - points).min(axis=1)]
        gaps += [np.linalg.norm(points - other, axis=1) for other in taken]
        gaps += [3 * np.abs(line / spans).min(axis=1) + _LEAST_ROOM]  # off the lines through 0
        room = np.minimum(np.min(gaps, axis=0), _AMPLE_ROOM)
        best = np.argmax(room - 0.01 * np.linalg.norm(points - 0.5, axis=1))
        if room[best] >= _LEAST_ROOM:
            taken.append(points[best])
            spots.append((line[best][0], line[best][1]))
    return spots
