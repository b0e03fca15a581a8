"""What all plots share: axes, series, marks, and a layout that refits itself to any size."""

import math
import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis as Ruler
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.ticker import FuncFormatter, MaxNLocator

from mgst_desktop.content import numbers
from mgst_desktop.content.chart_types import Axis, Mark, Series
from mgst_desktop.render.plots.theme import Theme
from mgst_desktop.render.plots.typeface import printable

FONT_SIZE = 8.5
CHARACTER_WIDTH = 0.56 * FONT_SIZE  # in points, a little over DejaVu's average
_KEY_WIDTH = 40
_LINES = {"solid": "-", "dashed": (0, (4, 2.5)), "dotted": (0, (1, 2)), "none": "none"}
_MARKERS = {"efficacy": "^", "futility": "v", "harm": "X", "statistic": "o", "guide": ""}
_MARKS = {"null": ("D", 6), "alternative": ("*", 11), "estimate": ("o", 6.5)}


def fitted(text: str, points: float, lines: int) -> str:
    """A user's text wrapped to a width, cut short if need be, and never read as mathtext."""
    width = max(8, int(points / CHARACTER_WIDTH))
    wrapped = textwrap.wrap(printable(text), width) or [""]
    if len(wrapped) > lines:
        wrapped[lines - 1 :] = [" ".join(wrapped[lines - 1 :])[: width - 1] + "…"]
    return "\n".join(wrapped).replace("$", r"\$")


def _with_its_scale(label: str, points: float) -> str:
    """A label that is too long loses the end of its name, and keeps the scale in brackets."""
    whole, (name, bracket, scale) = fitted(label, points, 2), label.rpartition(" (")
    wraps_anyway = "\n" in whole and not fitted(name, points, 1).endswith("…")
    if not (bracket and (wraps_anyway or whole.endswith("…"))):
        return whole
    return f"{fitted(name, points, 1)}\n{fitted(f'({scale}', points, 2)}"


class _LateLegend(Artist):
    """A figure lists what to draw before it is laid out, and so misses a legend made then."""

    legend: Legend | None = None

    def draw(self, renderer: RendererBase) -> None:
        if self.legend:
            self.legend.draw(renderer)


class Frame(ConstrainedLayoutEngine):
    """One plot's axes. As the figure's layout engine, it rewraps text whenever the size changes."""

    def __init__(self, figure: Figure, theme: Theme) -> None:
        super().__init__(w_pad=0.05, h_pad=0.05)
        self.theme = theme
        self.refits: list[Callable[[float, float], object]] = []
        self._keys: dict[str, Artist] = {}
        figure.set_layout_engine(self)
        self._late = _LateLegend()
        figure.add_artist(self._late).set_in_layout(False)
        figure.set_facecolor(theme.paper)
        self.axes: Axes = figure.add_subplot(facecolor=theme.paper, axisbelow=True)
        self.axes.spines[["top", "right"]].set_visible(False)
        self.axes.spines[:].set(color=theme.muted, linewidth=0.7)
        self.axes.tick_params(
            color=theme.muted, labelcolor=theme.ink, labelsize=FONT_SIZE, length=3, width=0.7
        )

    def execute(self, fig: Figure) -> Any:
        width, height = 72 * fig.get_size_inches()
        height -= self._place_legend(fig, width, height)
        for refit in self.refits:
            refit(width, height)
        layout = super().execute(fig)
        self._late.legend = fig.legends.pop() if fig.legends else None
        return layout

    def _place_legend(self, figure: Figure, width: float, height: float) -> float:
        """Returns the height that it takes."""
        if not self._keys:
            return 0
        labels = [fitted(label, min(width - _KEY_WIDTH, 220), 1) for label in self._keys]
        columns = next(
            count
            for count in range(len(labels), 0, -1)
            if count == 1 or _legend_width(labels, count) <= width
        )
        rows = math.ceil(len(labels) / columns)
        taken = 1.4 * FONT_SIZE * rows + 5
        if taken > 0.28 * height:  # the plot matters more than its key
            return 0
        figure.legend(
            list(self._keys.values()),
            labels,
            loc="outside lower center",
            ncols=math.ceil(len(labels) / rows),
            frameon=False,
            fontsize=FONT_SIZE - 0.5,
            labelcolor=self.theme.ink,
            handlelength=2.2,
            handletextpad=0.6,
            columnspacing=1.4,
            labelspacing=0.35,
            borderpad=0.1,
        )
        return taken

    def key(self, label: str, handle: Artist) -> None:
        if label:
            self._keys.setdefault(label, handle)

    def label(self, ruler: Ruler, text: str) -> None:
        ruler.label.set(color=self.theme.ink, fontsize=FONT_SIZE)
        across = ruler is self.axes.xaxis
        self.refits.append(
            lambda width, height: ruler.set_label_text(
                _with_its_scale(text, 0.85 * width - 35 if across else height - 35)
            )
        )

    def rule(self, ruler: Ruler, axis: Axis) -> None:
        """Label an axis, and give it its limits and ticks that read well at any scale."""
        self.label(ruler, axis.label)
        ruler.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], min_n_ticks=3))
        factor, unit = (100, "%") if axis.scale == "percent" else (1, "")
        ruler.set_major_formatter(
            FuncFormatter(lambda value, _: tick(factor * value, factor * _length(ruler)) + unit)
        )
        if axis.ticks:
            places, labels = zip(*axis.ticks, strict=True)
            room = 380 / len(places)
            ruler.set_ticks(places, [fitted(label, room, 2) for label in labels])
        if axis.limits:
            (self.axes.set_xlim if ruler is self.axes.xaxis else self.axes.set_ylim)(*axis.limits)

    def colour(self, role: str | int) -> str:
        theme = self.theme
        if isinstance(role, int):
            return theme.series[role % len(theme.series)]
        named = {"efficacy": theme.efficacy, "futility": theme.futility, "harm": theme.harm}
        return theme.ink if role == "statistic" else named.get(role, theme.muted)

    def plot(self, series: Series) -> None:
        """Shape and dashes repeat what the colour says."""
        role, colour, dashed = series.role, self.colour(series.role), series.line == "dashed"
        marker = "osD^vP"[role % 6] if isinstance(role, int) else _MARKERS[role]
        crowded = series.markers and len(series.x) > 10
        (line,) = self.axes.plot(
            series.x,
            np.array(series.y, dtype=float),
            color=colour,
            linestyle=_LINES[series.line],
            linewidth=1.5 if series.steps or (series.line == "solid" and not crowded) else 1.0,
            marker=marker if series.markers else "",
            markersize=3.8 if crowded else 5.5,
            markerfacecolor=self.theme.paper if dashed else colour,
            markeredgewidth=0.9,
            zorder=5 if role == "statistic" else 3 if dashed else 4,
            drawstyle="steps-post" if series.steps else "default",
        )
        for x, ends in zip(series.x, series.intervals, strict=False):
            if ends:
                self.axes.plot((x, x), ends, color=colour, linewidth=1.0, marker="_", zorder=2.5)
        self.key(series.label, line)

    def mark(self, marks: Sequence[Mark]) -> None:
        for mark in marks:
            shape, size = _MARKS[mark.kind]
            ink, paper = self.theme.ink, self.theme.paper
            face, edge = (ink, paper) if mark.kind == "estimate" else (paper, ink)
            (point,) = self.axes.plot(
                mark.x, mark.y, shape, markersize=size, mfc=face, mec=edge, mew=0.9, zorder=4.5
            )
            self.key(mark.label, point)


def _legend_width(labels: Sequence[str], columns: int) -> float:
    groups = np.array_split([len(label) for label in labels], columns)
    return sum(_KEY_WIDTH + 0.9 * CHARACTER_WIDTH * group.max() for group in groups)


def _length(ruler: Ruler) -> float:
    low, high = ruler.get_view_interval()
    return abs(high - low)


def tick(value: float, span: float) -> str:
    """A round value on a scale of this length, free of floating-point dust."""
    if abs(value) < 1e-9 * span:
        return "0"
    return numbers.count(value) if 1e4 <= span < 1e7 else numbers.given(value)
