"""Charts on a PDF page, as vector graphics with text that can be searched."""

import io
from typing import Any

import numpy as np
from matplotlib.backend_bases import FigureCanvasBase, GraphicsContextBase, RendererBase
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable

from mgst_desktop.content.blocks import Chart
from mgst_desktop.content.chart_types import IntervalsChart, Picture
from mgst_desktop.render.pdf import styles
from mgst_desktop.render.plots import drawing

_POINTS_PER_INCH = 72
_LEAST_SHARE = 0.78  # how far a chart is flattened to spare it a move to the next page
_MOST_SHARE = 1.45  # how far it may grow on a page that it is the last thing on
_LOWEST_ON_FRONT = 125  # points
_NON_ZERO_WINDING = 1
_CAPS = {"butt": 0, "round": 1, "projecting": 2}


def _is_bold(font: FontProperties) -> bool:
    return font.get_weight() in ("bold", 700)


class _Renderer(RendererBase):
    """matplotlib reduces whatever it draws to paths and text, and these go to ReportLab."""

    def __init__(self, canvas: Canvas, size: tuple[float, float]) -> None:
        super().__init__()
        self._canvas, self._size = canvas, size

    def flipy(self) -> bool:
        return False

    def get_canvas_width_height(self) -> tuple[float, float]:
        return self._size

    def get_text_width_height_descent(
        self, s: str, prop: FontProperties, ismath: Any
    ) -> tuple[float, float, float]:
        size = prop.get_size_in_points()
        return styles.width(s, size, _is_bold(prop)), 0.97 * size, 0.21 * size

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        canvas = self._canvas
        canvas.saveState()
        canvas.translate(x, y)
        canvas.rotate(angle)
        canvas.setFillColorRGB(*gc.get_rgb()[:3])
        canvas.setFont(styles.BOLD if _is_bold(prop) else styles.REGULAR, prop.get_size_in_points())
        canvas.drawString(0, 0, s)
        canvas.restoreState()

    def draw_path(
        self, gc: GraphicsContextBase, path: Path, transform: Any, rgbFace: Any = None
    ) -> None:
        canvas = self._canvas
        outline = canvas.beginPath()
        steps: dict[Any, Any] = {
            Path.MOVETO: outline.moveTo,
            Path.LINETO: outline.lineTo,
            Path.CURVE4: outline.curveTo,
        }
        start = np.zeros(2)
        for points, code in path.iter_segments(transform, simplify=None):
            if code == Path.CLOSEPOLY:
                outline.close()
            elif code == Path.CURVE3:  # PDF has only cubic curves
                control, end = points.reshape(2, 2)
                cubic = np.r_[(start + 2 * control) / 3, (end + 2 * control) / 3, end]
                outline.curveTo(*cubic.round(2).tolist())
            else:
                steps[code](*points.round(2).tolist())
            start = points[-2:]
        stroked = gc.get_linewidth() > 0 and gc.get_rgb()[3] > 0
        filled = rgbFace is not None and tuple(rgbFace)[3:] != (0,)
        if not outline.getCode() or not (stroked or filled):
            return
        canvas.saveState()
        self._clip(gc)
        if stroked:
            self._set_pen(gc)
        if filled:
            canvas.setFillColorRGB(*rgbFace)
        canvas.drawPath(outline, stroke=stroked, fill=filled, fillMode=_NON_ZERO_WINDING)
        canvas.restoreState()

    def _clip(self, gc: GraphicsContextBase) -> None:
        if (box := gc.get_clip_rectangle()) is not None:
            window = self._canvas.beginPath()
            window.rect(*box.bounds)
            self._canvas.clipPath(window, stroke=0, fill=0)

    def _set_pen(self, gc: GraphicsContextBase) -> None:
        offset, dashes = gc.get_dashes()
        self._canvas.setStrokeColorRGB(*gc.get_rgb())
        self._canvas.setLineWidth(gc.get_linewidth())
        self._canvas.setLineCap(_CAPS[gc.get_capstyle()])
        self._canvas.setLineJoin(1)
        self._canvas.setDash([] if dashes is None else np.asarray(dashes).tolist(), offset)


class _Surface(FigureCanvasBase):
    """Has the figure laid out with the measurements of the renderer that draws it."""

    def __init__(self, figure: Figure, renderer: _Renderer) -> None:
        super().__init__(figure)
        self._renderer = renderer

    def get_renderer(self) -> _Renderer:
        return self._renderer


class ChartFlowable(Flowable):
    """A chart between its title and its caption."""

    def __init__(self, chart: Chart, title: Flowable, caption: Flowable) -> None:
        super().__init__()
        self._chart, self._title, self._caption = chart, title, caption
        self._natural = _POINTS_PER_INCH * drawing.natural_height(chart)
        self._plot_height = self._tallest = self._natural
        # Rows of text cannot be squeezed.
        self._lowest = self._natural * (1 if isinstance(chart, IntervalsChart) else _LEAST_SHARE)
        self.spaceBefore, self.spaceAfter = 4, styles.GAP

    def fill_page(self) -> None:
        self._lowest, self._tallest = _LOWEST_ON_FRONT, _MOST_SHARE * self._natural

    def wrap(self, aW: float, aH: float) -> tuple[float, float]:
        text = self._title.wrap(aW, aH)[1] + self._caption.wrap(aW, aH)[1] + 4
        self._plot_height = min(self._tallest, max(aH - text - 1, self._lowest))
        self.width, self.height = aW, text + self._plot_height
        return self.width, self.height

    def draw(self) -> None:
        self._title.drawOn(self.canv, 0, self.height - self._title.height)
        self._caption.drawOn(self.canv, 0, 0)
        size = (self.width, self._plot_height)
        if isinstance(self._chart, Picture):
            image = ImageReader(io.BytesIO(self._chart.content))
            place = (0, self._caption.height + 2, *size)
            self.canv.drawImage(image, *place, mask="auto", preserveAspectRatio=True)
            return
        figure = Figure(
            (size[0] / _POINTS_PER_INCH, size[1] / _POINTS_PER_INCH), dpi=_POINTS_PER_INCH
        )
        renderer = _Renderer(self.canv, size)
        _Surface(figure, renderer)
        self.canv.translate(0, self._caption.height + 2)
        drawing.draw(self._chart, figure=figure).draw(renderer)
