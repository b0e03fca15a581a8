"""Charts as figures and as image files, with the painters of those that have one effect axis."""

import io
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Literal

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.special import ndtr, ndtri

from mgst_desktop.content import numbers
from mgst_desktop.content.blocks import Chart
from mgst_desktop.content.chart_types import (
    Axis,
    ContourChart,
    ForestChart,
    ForestRow,
    GraphChart,
    Limits,
    LineChart,
    RegionsChart,
    Series,
    StripChart,
)
from mgst_desktop.content.labels import term
from mgst_desktop.render.plots.frame import FONT_SIZE, Frame, fitted
from mgst_desktop.render.plots.graph import draw_graph
from mgst_desktop.render.plots.planes import draw_contours, draw_regions, region_colour
from mgst_desktop.render.plots.theme import LIGHT, Theme
from mgst_desktop.render.plots.typeface import FAMILY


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


# In the order in which they claim a place on the axis.
_P_VALUES = (0.5, 0.025, 1e-3, 0.1, 0.9, 1e-5, 0.99, 1e-7, 0.999, 0.01, 1e-4, 0.25, 0.75, 1e-9)
_Z_RANGE = (-4.5, 6.5)


def draw_lines(frame: Frame, chart: LineChart) -> None:
    axes, nominal = frame.axes, chart.y.scale == "nominal"
    series = [_as_z(line) if nominal else line for line in chart.series]
    for line in series:
        frame.plot(line)
    frame.mark(chart.marks)
    frame.rule(axes.xaxis, chart.x)
    frame.rule(axes.yaxis, chart.y)
    axes.grid(color=frame.theme.grid, linewidth=0.6)
    if nominal:
        _rule_p_values(frame)
    bottom, top = axes.set_ylim(axes.get_ylim())
    for line in series:
        if line.shaded:
            _shade(frame, line, top if line.role == "efficacy" else bottom)


def _as_z(series: Series) -> Series:
    """P-values beyond the axis are drawn at its end, where the tick says so."""
    z = (None if p is None else float(np.clip(-ndtri(p), *_Z_RANGE)) for p in series.y)
    return replace(series, y=tuple(z))


def _rule_p_values(frame: Frame) -> None:
    frame.axes.margins(y=0.1)
    bottom, top = frame.axes.get_ylim()
    bottom, top = frame.axes.set_ylim(min(bottom, 1.0), max(top, 2.4))
    low, high = _Z_RANGE
    candidates = [(high, f"≤{numbers.given(ndtr(-high), 1)}"), (low, "≈1")]
    candidates += [(-ndtri(p), numbers.given(p)) for p in _P_VALUES]

    def refit(width: float, height: float) -> None:
        gap = 2 * FONT_SIZE * (top - bottom) / max(height - 40, 30)
        ticks: dict[float, str] = {}
        for z, label in candidates:
            if bottom <= z <= top and all(abs(z - taken) >= gap for taken in ticks):
                ticks[z] = label
        frame.axes.set_yticks(list(ticks), list(ticks.values()))

    frame.refits.append(refit)


def _shade(frame: Frame, series: Series, edge: float) -> None:
    """Between looks the boundary is only a guide, so each look also gets a bar of its own."""
    y, colour = np.array(series.y, dtype=float), frame.colour(series.role)
    frame.axes.fill_between(series.x, y, edge, color=colour, alpha=0.1, linewidth=0)
    frame.axes.vlines(series.x, y, edge, color=colour, alpha=0.35, linewidth=1.5)


WIDTH = 6.6  # inches
_PAINTERS: dict[type[Chart], Callable[[Frame, Any], None]] = {
    LineChart: draw_lines,
    RegionsChart: draw_regions,
    ContourChart: draw_contours,
    StripChart: draw_strips,
    ForestChart: draw_forest,
    GraphChart: draw_graph,
}
_NO_DATE = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_LOCK = threading.RLock()


@contextmanager
def house_style() -> Iterator[None]:
    """Sets aside the user's matplotlibrc. Settings and fonts are global, hence the lock."""
    settings: Any = {k: v for k, v in matplotlib.rcParamsDefault.items() if "backend" not in k}
    settings |= {"font.family": FAMILY, "pdf.fonttype": 42, "svg.hashsalt": "mgst"}
    with _LOCK, matplotlib.rc_context(settings):
        yield


def natural_height(chart: Chart) -> float:
    """The height in inches that suits the chart at `WIDTH`."""
    if isinstance(chart, ForestChart):
        return 0.95 + 0.36 * len(chart.rows)
    if isinstance(chart, GraphChart):
        return 1.5 if len(chart.nodes) == 2 else 3.0 if len(chart.nodes) < 5 else 3.7
    if isinstance(chart, LineChart) and chart.low:
        return 2.2
    return 3.7 if isinstance(chart, RegionsChart | ContourChart) else 3.0


def draw(
    chart: Chart, *, theme: Theme = LIGHT, figure: Figure | None = None, titled: bool = False
) -> Figure:
    """The chart on a new figure, or on `figure` once cleared. It may be resized afterwards."""
    with house_style():
        if figure is None:
            figure = Figure((WIDTH, natural_height(chart) + 0.3 * titled))
        figure.clear()
        frame = Frame(figure, theme)
        _PAINTERS[type(chart)](frame, chart)
        if titled:
            title = figure.suptitle("", color=theme.ink, size=FONT_SIZE + 1.5, weight="bold")
            frame.refits.append(
                lambda width, _: title.set_text(fitted(chart.title, 0.7 * width, 2))
            )
    return figure


def image_bytes(chart: Chart, kind: Literal["png", "svg", "pdf"], theme: Theme = LIGHT) -> bytes:
    """The chart with its title, as the content of an image file."""
    stream = io.BytesIO()
    with house_style():
        figure = draw(chart, theme=theme, titled=True)
        figure.savefig(stream, format=kind, dpi=300, metadata=_NO_DATE[kind])
    return stream.getvalue()
