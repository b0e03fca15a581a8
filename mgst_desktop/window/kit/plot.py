"""A chart, drawn off the GUI thread at the screen's resolution, that saves as PNG, SVG or PDF."""

from pathlib import Path
from typing import Literal

from PySide6.QtCore import QSize, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QImage, QPainter, QPaintEvent, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QApplication, QSizePolicy, QWidget

from engine.errors import InputError
from engine.progress import Progress
from mgst_desktop.content.blocks import Chart
from mgst_desktop.files.disk import write_file
from mgst_desktop.render.plots.theme import DARK, LIGHT
from mgst_desktop.window.kit import dialogs
from mgst_desktop.window.kit.theme import theme
from mgst_desktop.window.kit.widgets import action
from mgst_desktop.window.kit.worker import Worker, run_modal

FORMATS: dict[Literal["png", "svg", "pdf"], str] = {
    "png": "PNG image (*.png)",
    "svg": "SVG drawing (*.svg)",
    "pdf": "PDF document (*.pdf)",
}
DOTS_PER_INCH = 104
REDRAW_AFTER_MS = 60


def _render(chart: Chart, size: QSize, dpi: float, dark: bool, progress: Progress) -> QImage:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    from mgst_desktop.render.plots import drawing

    with drawing.house_style():
        progress(0.0, "Drawing")  # one that was superseded while it waited its turn ends here
        figure = Figure(figsize=(size.width() / dpi, size.height() / dpi), dpi=dpi)
        canvas = FigureCanvasAgg(figure)
        drawing.draw(chart, theme=DARK if dark else LIGHT, figure=figure)
        canvas.draw()
        pixels = bytes(canvas.buffer_rgba())
        width, height = canvas.get_width_height(physical=True)
    return QImage(pixels, width, height, QImage.Format.Format_RGBA8888).copy()


def _save(chart: Chart, path: Path) -> None:
    from mgst_desktop.render.plots.drawing import image_bytes

    kind = next((kind for kind in FORMATS if path.suffix.lower() == f".{kind}"), None)
    if kind is None:
        raise InputError(f"{path.name}: a plot is saved as .png, .svg or .pdf")
    write_file(path, image_bytes(chart, kind))


class PlotView(QWidget):
    """`zoom` enlarges the type and the lines, for a projector."""

    drawn = Signal()

    def __init__(self, chart: Chart | None = None, zoom: float = 1.0) -> None:
        super().__init__()
        self.chart: Chart | None = None
        self.image = QImage()
        self._zoom = zoom
        self._message = ""
        self._asked: tuple[object, ...] = ()
        self._worker = Worker(self)
        self._delay = QTimer(self, singleShot=True, interval=REDRAW_AFTER_MS)
        self._delay.timeout.connect(self._draw)
        theme().changed.connect(self._draw)
        self.setMinimumSize(260, 200)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.addAction(action(self, "&Save plot…", self.save))
        self.addAction(action(self, "&Copy image", self.copy))
        self.set_chart(chart)

    def sizeHint(self) -> QSize:
        return QSize(480, 300)

    def set_chart(self, chart: Chart | None, message: str = "") -> None:
        """The last picture stays until the new one is ready. With no chart, `message` shows."""
        self.chart, self._message, self._asked = chart, message, ()
        if chart is None:
            self._worker.cancel()
            self.image = QImage()
        else:
            self.setAccessibleName(chart.title)
            self.setAccessibleDescription(chart.caption)
            self._delay.start()
        self.update()

    def take_natural_height(self) -> None:
        """For a plot in a column that scrolls, where nothing else would set its height."""
        from mgst_desktop.render.plots.drawing import natural_height

        if self.chart is not None:
            self.setFixedHeight(round(natural_height(self.chart) * self._dots_per_inch()))

    def _dots_per_inch(self) -> float:
        return DOTS_PER_INCH * self._zoom

    def save(self) -> None:
        if (chart := self.chart) is None:
            return
        name, filters = f"{chart.title}.png", ";;".join(FORMATS.values())
        if path := dialogs.save_path(self, "Save plot", name, filters):
            run_modal(self, "Saving the plot", lambda _: _save(chart, path), lambda _: None)

    def copy(self) -> None:
        if not self.image.isNull():
            QApplication.clipboard().setImage(self.image)

    def showEvent(self, event: QShowEvent) -> None:
        self._delay.start()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._delay.start()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            if self.image.isNull():
                painter.setPen(QColor(theme().colours.muted))
                text = self._message or ("Drawing…" if self.chart else "")
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.rect(), flags, text)
            else:
                painter.setOpacity(1.0 if self.isEnabled() else 0.4)
                painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
                painter.drawImage(self.rect(), self.image)

    def _draw(self) -> None:
        chart, ratio, dark = self.chart, self.devicePixelRatioF(), theme().dark
        size, dpi = self.size() * ratio, self._dots_per_inch() * ratio
        if chart is None or not self.isVisible() or self._asked == (size, dpi, dark):
            return
        self._asked = (size, dpi, dark)
        self._worker.run(
            lambda progress: _render(chart, size, dpi, dark, progress),
            self._show,
            lambda error: self.set_chart(None, str(error)),
        )

    def _show(self, image: QImage) -> None:
        self.image = image
        self.update()
        self.drawn.emit()
