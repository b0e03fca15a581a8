"""Line charts, such as the boundary chart."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from mgst_desktop.content import numbers
from mgst_desktop.content.chart_types import LineChart, Series
from mgst_desktop.render.plots.frame import FONT_SIZE, Frame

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
