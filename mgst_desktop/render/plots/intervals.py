"""Plots of estimates with intervals: the forest plot, and one endpoint's decision regions."""

import math

import numpy as np
from matplotlib.ticker import MaxNLocator

from mgst_desktop.content.chart_types import (
    Axis,
    ForestChart,
    ForestRow,
    Limits,
    Series,
    StripChart,
)
from mgst_desktop.content.labels import term
from mgst_desktop.render.plots.frame import FONT_SIZE, Frame, fitted
from mgst_desktop.render.plots.planes import region_colour


def draw_strips(frame: Frame, chart: StripChart) -> None:
    axes, count = frame.axes, len(chart.strips)
    frame.rule(axes.yaxis, chart.y)
    frame.rule(axes.xaxis, Axis(term("look").label, (0.4, count + 0.6)))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    for strip in chart.strips:
        for start, end, decision in strip.stretches:
            fill = region_colour(frame, decision)
            axes.bar(strip.look, end - start, 0.5, start, fc=fill, ec=frame.theme.muted, lw=0.5)
        if strip.interval:
            ends = tuple(np.clip(strip.interval, *axes.get_ylim()))
            at = (strip.look, strip.look)
            frame.plot(Series(chart.interval_label, at, ends, "statistic", "dashed", False))
    for mark in chart.marks:
        dashes = "-" if mark.kind == "null" else ":"
        frame.key(mark.label, axes.axhline(mark.y, color=frame.theme.muted, ls=dashes, lw=0.9))
    estimates = tuple(strip.estimate for strip in chart.strips)
    if estimates[0] is not None:
        frame.plot(Series("Estimates", tuple(range(1, count + 1)), estimates, "statistic"))


def draw_forest(frame: Frame, chart: ForestChart) -> None:
    axes, theme, rows = frame.axes, frame.theme, chart.rows
    ends = [end for row in rows for end in (*row.naive, *row.repeated, row.margin or 0.0)]
    low, high = min(filter(math.isfinite, ends)), max(filter(math.isfinite, ends))
    limits = (low - 0.07 * (high - low), high + 0.07 * (high - low))
    frame.rule(axes.xaxis, Axis(chart.x_label, limits))
    axes.axvspan(limits[0], 0, color=theme.tint(theme.futility, 0.08), linewidth=0, zorder=0)
    axes.axvline(0, color=theme.muted, linewidth=0.8)
    for position, row in enumerate(rows):
        _draw_row(frame, chart, row, position, limits)
    values = axes.secondary_yaxis("right")
    for side in (axes, values):
        side.spines[["left", "right"]].set_visible(False)
        side.tick_params(axis="y", length=0, labelsize=FONT_SIZE, labelcolor=theme.ink)
    axes.set_ylim(len(rows) - 0.4, -0.6)

    def refit(width: float, height: float) -> None:
        lines = 2 if height - 50 > 2.4 * FONT_SIZE * len(rows) else 1
        axes.set_yticks(range(len(rows)), [fitted(r.label, 0.28 * width, lines) for r in rows])
        texts = [[row.flag and (f"⚠ {row.flag}" if width > 260 else "⚠")] for row in rows]
        if width > 400:
            texts = [[row.text, *flag] for row, flag in zip(rows, texts, strict=True)]
        joint = "\n" if lines == 2 else " "
        values.set_yticks(range(len(rows)), [joint.join(filter(None, text)) for text in texts])

    frame.refits.append(refit)


def _draw_row(frame: Frame, chart: ForestChart, row: ForestRow, y: int, limits: Limits) -> None:
    axes, theme = frame.axes, frame.theme
    colour = theme.futility if row.flag else theme.efficacy
    for label, ends, width in (
        (chart.repeated_label, row.repeated, 1.2),
        (chart.naive_label, row.naive, 4),
    ):
        axes.plot(np.clip(ends, *limits), (y, y), color=colour, lw=width, solid_capstyle="butt")
        frame.key(label, *axes.plot([], [], color=theme.muted, lw=width, solid_capstyle="butt"))
    axes.plot(row.estimate, y, "D" if row.flag else "o", ms=7, mfc=theme.ink, mec=theme.paper)
    if row.margin is not None:
        frame.key(
            term("endpoints.margin").label, *axes.plot(row.margin, y, "|", c=theme.ink, ms=13)
        )
