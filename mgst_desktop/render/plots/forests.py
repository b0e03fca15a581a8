"""Plots of estimates with their intervals, one to a row."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.text import Annotation
from matplotlib.ticker import MaxNLocator

from mgst_desktop.content.chart_types import Axis, ForestChart, ForestRow, IntervalsChart, Limits
from mgst_desktop.content.labels import term
from mgst_desktop.render.plots.frame import CHARACTER_WIDTH, FONT_SIZE, Frame, fitted, tick

# In the order in which they claim a place on an axis.
_RATIOS = (1, 0.5, 2, 0.1, 10, 0.25, 4, 0.75, 1.5, 0.01, 100, 1.25, 0.9, 1.1, 1e-3, 1e3, 0.95, 1.05)
_RULER = 0.24  # how far under its row a scale lies, in rows
_WIDEST_LOG = math.log(50)


def _ticks(limits: Limits, ratio: bool, most: int) -> dict[float, str]:
    """Round values within the limits, which for a ratio are logarithms."""
    low, high = limits
    if not ratio:
        found = MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high)
        return {value: tick(value, high - low) for value in found if low <= value <= high}
    ticks: dict[float, str] = {}
    for value in _RATIOS:
        at = math.log(value)
        if low <= at <= high and all(
            abs(at - other) > (high - low) / (most + 2) for other in ticks
        ):
            ticks[at] = tick(value, 1)
    return ticks


def _padded(ends: Sequence[float]) -> Limits:
    finite = [0.0, *filter(math.isfinite, ends)]
    room = 0.07 * (max(finite) - min(finite) or 1.0)
    return min(finite) - room, max(finite) + room


def _as_rows(frame: Frame, top: float, bottom: float) -> None:
    frame.axes.spines["left"].set_visible(False)
    frame.axes.tick_params(axis="y", length=0)
    frame.axes.set_ylim(bottom, top)


def _beside(frame: Frame, y: float, text: str = "", offset: float = 8, **style: Any) -> Annotation:
    """Text to the right of the axes."""
    usual: dict[str, Any] = {"color": frame.theme.ink, "size": FONT_SIZE - 0.5, "va": "center"}
    return frame.axes.annotate(
        text,
        (1, y),
        (offset, 0),
        xycoords=("axes fraction", "data"),
        textcoords="offset points",
        annotation_clip=False,
        **usual | style,
    )


def draw_forest(frame: Frame, chart: ForestChart) -> None:
    """Each row is scaled so that its usual interval is as long as the others."""
    axes, rows = frame.axes, chart.rows
    units = [row.usual[1] - row.usual[0] for row in rows]
    ends = [
        end / unit
        for row, unit in zip(rows, units, strict=True)
        for end in (*row.usual, *(row.repeated or ()), row.margin or 0.0)
    ]
    limits = axes.set_xlim(_padded([*ends, -0.4, 0.4]))
    _as_rows(frame, -0.35, len(rows) - 0.4)
    axes.spines["bottom"].set_visible(False)
    axes.set_xticks([])
    for y, (row, unit) in enumerate(zip(rows, units, strict=True)):
        _draw_effect(frame, chart, row, y, unit)
        axes.plot(limits, (y + _RULER,) * 2, color=frame.theme.muted, linewidth=0.7)
        for value, label in _ticks((limits[0] * unit, limits[1] * unit), row.ratio, 5).items():
            at, size = (value / unit, y + _RULER), FONT_SIZE - 1
            axes.plot(*at, marker=3, markersize=3, color=frame.theme.muted, mew=0.7)
            style: dict[str, Any] = {"ha": "center", "va": "top", "color": frame.theme.ink}
            axes.annotate(label, at, (0, -4), textcoords="offset points", size=size, **style)
    values = [_beside(frame, y) for y in range(len(rows))]

    def refit(width: float, height: float) -> None:
        lines = min(3, max(1, int(height / len(rows) / (1.3 * FONT_SIZE))))
        axes.set_yticks(range(len(rows)), [fitted(r.label, 0.3 * width, lines) for r in rows])
        for value, row in zip(values, rows, strict=True):
            value.set_text(row.text if width > 400 else "")

    frame.refits.append(refit)


def _draw_effect(frame: Frame, chart: ForestChart, row: ForestRow, y: int, unit: float) -> None:
    axes, theme, limits = frame.axes, frame.theme, frame.axes.get_xlim()
    band, worse = (y - _RULER, y + _RULER), limits[row.favourable < 0]
    shade = axes.fill_betweenx(band, 0, worse, color=theme.tint(theme.futility, 0.13), linewidth=0)
    axes.plot((0, 0), band, color=theme.muted, linewidth=0.8)
    for label, ends, width in (
        (chart.usual_label, row.usual, 4),
        (chart.repeated_label, row.repeated, 1.2),
    ):
        if ends:
            x = np.clip(np.divide(ends, unit), *limits)
            frame.key(
                label, *axes.plot(x, (y, y), c=theme.efficacy, lw=width, solid_capstyle="butt")
            )
    frame.key("Treatment worse", shade)
    axes.plot(row.estimate / unit, y, "o", ms=7, mfc=theme.ink, mec=theme.paper)
    if row.margin is not None:
        mark = axes.plot(row.margin / unit, y, "|", c=theme.ink, ms=13)
        frame.key(term("endpoints.margin").label, *mark)


def draw_intervals(frame: Frame, chart: IntervalsChart) -> None:
    axes, theme, rows = frame.axes, frame.theme, chart.rows
    scaled: Any = np.log if chart.ratio else np.array
    placed = {y: scaled(row.values) for y, row in enumerate(rows) if row.values}
    reach = _WIDEST_LOG if chart.ratio else math.inf  # or one small subgroup squashes the rest
    ends = [
        end
        for values in map(scaled, chart.extent)
        for end in (values[0], *values.clip(-reach, reach))
    ]
    low, high = _padded(ends)
    low, high = min(low, -0.15 * high), max(high, -0.15 * low)
    frame.rule(
        axes.xaxis,
        Axis(chart.x_label, (low, high), ticks=tuple(_ticks((low, high), chart.ratio, 5).items())),
    )
    _as_rows(frame, -0.7, len(rows) - 0.3)
    axes.axvline(0, color=theme.muted, linewidth=0.8)
    for y, (estimate, lower, upper) in placed.items():
        axes.plot((max(lower, low), min(upper, high)), (y, y), color=theme.efficacy, linewidth=1.3)
        axes.plot(estimate, y, "D" if rows[y].bold else "s", color=theme.ink, markersize=4.5)
        for beyond, edge, arrow in ((lower < low, low, "<"), (upper > high, high, ">")):
            if beyond:
                axes.plot(edge, y, arrow, color=theme.efficacy, markersize=4, clip_on=False)
    columns = _text_columns(frame, chart)
    left, right = (fitted(side, 170, 1) for side in chart.sides)
    for text, offset, align in ((f"← {left}", -6, "right"), (f"{right} →", 6, "left")):
        style: dict[str, Any] = {
            "ha": align,
            "va": "top",
            "c": theme.muted,
            "size": FONT_SIZE - 0.5,
        }
        where: Any = ("data", "axes fraction")
        axes.annotate(text, (0, 0), (offset, -31), where, "offset points", **style)

    def refit(width: float, height: float) -> None:
        axes.set_yticks(range(len(rows)), [fitted(row.label, 0.3 * width, 1) for row in rows])
        for label, row in zip(axes.get_yticklabels(), rows, strict=True):
            label.set(fontweight="bold" if row.bold else "normal", fontsize=FONT_SIZE - 0.5)
        for text in columns:
            text.set_visible(width > 400)

    frame.refits.append(refit)


def _text_columns(frame: Frame, chart: IntervalsChart) -> list[Annotation]:
    texts, edge = [], 0.0
    for place, heading in enumerate(chart.headings):
        cells = {y: row.cells[place] for y, row in enumerate(chart.rows) if row.cells}
        width = max(10, *map(len, cells.values())) * 0.94 * CHARACTER_WIDTH
        edge += width + 11
        texts += [_beside(frame, y, cell, edge, ha="right") for y, cell in cells.items()]
        title, muted = fitted(heading, width + 8, 2), frame.theme.muted
        texts.append(_beside(frame, -0.7, title, edge, ha="right", va="bottom", color=muted))
    return texts
