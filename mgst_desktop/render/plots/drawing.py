"""Charts as figures and as image files."""

import io
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Literal

import matplotlib
from matplotlib.figure import Figure

from mgst_desktop.content.blocks import Chart
from mgst_desktop.content.chart_types import (
    ContourChart,
    ForestChart,
    LineChart,
    RegionsChart,
    StripChart,
)
from mgst_desktop.render.plots.frame import FONT_SIZE, Frame, fitted
from mgst_desktop.render.plots.intervals import draw_forest, draw_strips
from mgst_desktop.render.plots.lines import draw_lines
from mgst_desktop.render.plots.planes import draw_contours, draw_regions
from mgst_desktop.render.plots.theme import LIGHT, Theme
from mgst_desktop.render.plots.typeface import FAMILY

WIDTH = 6.6  # inches
_PAINTERS: dict[type[Chart], Callable[[Frame, Any], None]] = {
    LineChart: draw_lines,
    RegionsChart: draw_regions,
    ContourChart: draw_contours,
    StripChart: draw_strips,
    ForestChart: draw_forest,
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
