"""Charts as figures and as image files, with the painters of those that have one effect axis."""

import io
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Literal

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator
from PIL import Image
from scipy.special import ndtr, ndtri

from mgst_desktop.content import numbers
from mgst_desktop.content.blocks import Chart
from mgst_desktop.content.chart_types import (
    Axis,
    ContourChart,
    ForestChart,
    GraphChart,
    IntervalsChart,
    LineChart,
    Picture,
    RegionsChart,
    Series,
    StripChart,
)
from mgst_desktop.content.labels import term
from mgst_desktop.render.plots.forests import draw_forest, draw_intervals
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
    if chart.counts:
        _write_counts(frame, chart)


def _write_counts(frame: Frame, chart: LineChart) -> None:
    """Under the axis and its label, as journals give the numbers at risk."""

    def write(text: str, x: float | None, line: int, colour: str) -> Text:
        return frame.axes.annotate(
            text,
            (x or 0, 0),
            (-16 if x is None else 0, -30 - 1.3 * FONT_SIZE * line),
            xycoords="axes fraction" if x is None else ("data", "axes fraction"),
            textcoords="offset points",
            ha="right" if x is None else "center",
            va="top",
            color=colour,
            fontsize=FONT_SIZE - 0.5,
            annotation_clip=False,
        )

    write(chart.counts_label, None, 0, frame.theme.muted)
    for line, (series, counts) in enumerate(zip(chart.series, chart.counts, strict=True), 1):
        write(fitted(series.label, 105, 1), None, line, frame.colour(series.role))
        for (x, _), count in zip(chart.x.ticks, counts, strict=True):
            write(count, x, line, frame.theme.ink)


def draw_picture(frame: Frame, chart: Picture) -> None:
    with Image.open(io.BytesIO(chart.content)) as image:
        pixels = image.convert("RGBA")
    frame.axes.imshow(Image.alpha_composite(Image.new("RGBA", pixels.size, "white"), pixels))
    frame.axes.set_axis_off()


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


WIDTH, _TALLEST_PICTURE = 6.6, 7.0  # inches
_PAINTERS: dict[type[Chart], Callable[[Frame, Any], None]] = {
    LineChart: draw_lines,
    RegionsChart: draw_regions,
    ContourChart: draw_contours,
    StripChart: draw_strips,
    ForestChart: draw_forest,
    IntervalsChart: draw_intervals,
    GraphChart: draw_graph,
    Picture: draw_picture,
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
        return 0.45 + 0.56 * len(chart.rows)
    if isinstance(chart, IntervalsChart):
        return 1.05 + 0.2 * len(chart.rows)
    if isinstance(chart, Picture):
        with Image.open(io.BytesIO(chart.content)) as image:
            return min(max(WIDTH * image.height / image.width, 1.0), _TALLEST_PICTURE)
    if isinstance(chart, GraphChart):
        return 1.5 if len(chart.nodes) == 2 else 3.0 if len(chart.nodes) < 5 else 3.7
    if isinstance(chart, LineChart) and chart.low:
        return 2.2 + 0.5 * bool(chart.counts)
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
