"""The closed report as slides on a full screen, with one key that hides it all."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QFrame, QPushButton, QStackedLayout, QToolTip, QWidget

from mgst_desktop.content.blocks import (
    Block,
    Chart,
    Document,
    Facts,
    Notice,
    Paragraph,
    Section,
    Table,
    Verdict,
)
from mgst_desktop.content.chart_types import IntervalsChart
from mgst_desktop.window.kit.content import block_widget
from mgst_desktop.window.kit.layouts import column, framed, row, scrolled
from mgst_desktop.window.kit.table import STYLE_MARGIN, TableView, cell_padding
from mgst_desktop.window.kit.theme import type_sizes
from mgst_desktop.window.kit.widgets import ElidedLabel, Label

LINES, OPENING_LINES = 19, 30
LETTERS_PER_LINE = 95
CHART_LINES = 15
MOST_ROWS = 10


def slides(document: Document) -> tuple[Section, ...]:
    """Every block, in order, under its section's title."""
    made = []
    for section in document.sections:
        blocks: list[Block] = []
        for block in (piece for whole in section.blocks for piece in _pieces(whole)):
            # The results stay with the verdict, in smaller type if need be.
            opening = any(isinstance(one, Verdict) for one in blocks)
            room = OPENING_LINES if opening and not isinstance(block, Chart) else LINES
            if blocks and sum(map(_lines, (*blocks, block))) > room:
                made.append(replace(section, blocks=tuple(blocks)))
                blocks = []
            blocks.append(block)
        if blocks:
            made.append(replace(section, blocks=tuple(blocks)))
    return tuple(made)


def _pieces(block: Block) -> Iterator[Block]:
    """A long table, list or forest plot goes in equal parts, with the notes under the last."""
    if not isinstance(block, Table | Facts | IntervalsChart) or len(block.rows) <= MOST_ROWS:
        yield block
        return
    rows = len(block.rows)
    size, start = math.ceil(rows / math.ceil(rows / MOST_ROWS)), 0
    while start < rows:
        end = min(start + size, rows)
        if end < rows and _is_heading(block, end - 1):
            end -= 1
        if isinstance(block, Table):
            yield replace(
                block,
                rows=block.rows[start:end],
                notes=block.notes if end == rows else (),
                emphasised=tuple(row - start for row in block.emphasised if start <= row < end),
            )
        elif isinstance(block, Facts):
            yield replace(block, rows=block.rows[start:end])
        else:
            yield replace(block, rows=block.rows[start:end], span=block.extent)
        start = end


def _is_heading(block: Table | Facts | IntervalsChart, row: int) -> bool:
    """Whether the row belongs with the next, on one slide."""
    if isinstance(block, IntervalsChart):
        return not block.rows[row].cells
    return isinstance(block, Table) and row in block.emphasised


def _wrapped(*texts: str) -> int:
    return math.ceil(sum(map(len, texts)) / LETTERS_PER_LINE)


def _row_lines(row: tuple[str, ...]) -> int:
    longest = (max(cell.split("\n"), key=len) for cell in row)
    return max(_wrapped(*longest, "  " * len(row)), *(cell.count("\n") + 1 for cell in row))


def _lines(block: Block) -> float:
    match block:
        case Paragraph():
            return _wrapped(block.text) + 0.7
        case Notice():
            return _wrapped(block.label, block.text) + 1.3
        case Verdict():
            return _wrapped(block.reason) + 3
        case Facts():
            return sum(_wrapped(*row, " " * 15) + 0.15 for row in block.rows) + 1.5
        case Table():
            rows = sum(_row_lines(row) + 0.3 for row in block.rows)
            return rows + sum(map(_wrapped, block.notes)) + 4.5
        case Chart():
            return CHART_LINES


KEYS = "← →  page      Shift ← →  section      B  hide everything      Esc  leave"
TYPE_SIZES_DOWN, TYPE_SIZES_ACROSS = 33, 58


def cover(way_back: QWidget) -> QFrame:
    """What is shown while everything unblinded is hidden."""
    words = Label("The results are hidden", "title")
    words.setAlignment(Qt.AlignmentFlag.AlignCenter)
    return framed(column(None, words, row(None, way_back, None), None, spacing=16), "sheet")


def _enlarged(ordinary: QWidget, zoom: float) -> str:
    points = ordinary.font().pointSizeF() * zoom
    inset = cell_padding(ordinary.fontMetrics().height() * zoom) - STYLE_MARGIN - 1
    return (
        f"QWidget {{ font-size: {points:.1f}pt; }}\n"
        f"QTableView::item {{ padding: 0 {inset}px; }}\n{type_sizes(points)}"
    )


def _make_inert(page: QWidget) -> None:
    """A dialog or a menu that was open would swallow the key that hides everything."""
    for widget in page.findChildren(QWidget):
        widget.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        if isinstance(widget, QPushButton):
            widget.hide()


class MeetingView(QWidget):
    covered_changed = Signal(bool)

    def __init__(self, parent: QWidget, document: Document) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("Meeting view – MGST")
        self.setWindowModality(Qt.WindowModality.WindowModal)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.slides, self.place = slides(document), 0
        screen = parent.screen()
        self.setGeometry(screen.geometry())
        pixels = min(self.height() / TYPE_SIZES_DOWN, self.width() / TYPE_SIZES_ACROSS)
        ordinary = parent.font().pointSizeF()
        self._zoom = self._slide_zoom = max(
            1.0, pixels * 72 / screen.logicalDotsPerInchY() / ordinary
        )
        self.setStyleSheet(_enlarged(parent, self._zoom))
        self._ordinary = parent
        self._laid_out = QTimer(self, singleShot=True, interval=20)
        self._laid_out.timeout.connect(self._shrink_to_fit)
        self._title, self._count = ElidedLabel(role="title"), Label(role="caption")
        self._area = scrolled(QWidget())
        self._stack = QStackedLayout(self)
        self._stack.addWidget(self._frame(document, round(pixels)))
        self._stack.addWidget(cover(Label("Press B to show them again.", "muted")))
        self._bind_keys()
        self.go_to(0)

    @property
    def covered(self) -> bool:
        return self._stack.currentIndex() == 1

    def toggle_cover(self) -> None:
        QToolTip.hideText()
        self._stack.setCurrentIndex(0 if self.covered else 1)
        self.covered_changed.emit(self.covered)

    def turn(self, pages: int) -> None:
        """A slide that is too long even in ordinary type scrolls to its end first."""
        bar = self._area.verticalScrollBar()
        if pages > 0 and bar.value() < bar.maximum():
            bar.setValue(bar.value() + bar.pageStep() * 4 // 5)
        elif 0 <= self.place + pages < len(self.slides):
            self.go_to(self.place + pages)

    def skip(self, direction: int) -> None:
        """To the nearest start of a section, forwards or backwards."""
        titles = [None, *(slide.title for slide in self.slides)]
        starts = [place for place, (a, b) in enumerate(pairwise(titles)) if a != b]
        beyond = (place for place in starts[::direction] if (place - self.place) * direction > 0)
        self.go_to(next(beyond, self.place))

    def go_to(self, place: int) -> None:
        if not self.covered:
            self.place = place
            slide = self.slides[place]
            self._title.setText("Appendix: " * slide.appendix + slide.title)
            self._count.setText(f"{place + 1} of {len(self.slides)}")
            self._show_slide(self._zoom)

    def _show_slide(self, zoom: float) -> None:
        self._slide_zoom, blocks = zoom, self.slides[self.place].blocks
        body = column(spacing=round(10 * zoom))
        for block in blocks:
            body.addWidget(block_widget(block, zoom), isinstance(block, Chart))
        if not any(isinstance(block, Chart) for block in blocks):
            body.addStretch(1)
        page = framed(body, "sheet")
        page.setStyleSheet(_enlarged(self._ordinary, zoom))
        _make_inert(page)
        self._area.setWidget(page)
        self._area.setFocus()
        self._laid_out.start()

    def _shrink_to_fit(self) -> None:
        areas = (self._area, *self._area.findChildren(TableView))
        bars = (self._area.verticalScrollBar(), *(area.horizontalScrollBar() for area in areas))
        if self._slide_zoom > 1 and any(bar.maximum() for bar in bars):
            self._show_slide(max(1.0, 0.88 * self._slide_zoom))

    def _frame(self, document: Document, unit: int) -> QWidget:
        subject = ElidedLabel(f"{document.title}: {document.subject}", "caption")
        top = row(subject, Label(document.marking, "caption"), spacing=unit, stretch=[1])
        foot = row(Label(KEYS, "caption"), None, self._count)
        layout = column(top, self._title, self._area, foot, spacing=unit // 2)
        return framed(layout, "sheet", (2 * unit, unit * 3 // 4))

    def _bind_keys(self) -> None:
        """Shortcuts, so that they work whichever table has the focus. Clickers send B or a dot."""
        for keys, slot in (
            (("Right", "Down", "PgDown", "Space"), lambda: self.turn(1)),
            (("Left", "Up", "PgUp", "Backspace"), lambda: self.turn(-1)),
            (("Shift+Right",), lambda: self.skip(1)),
            (("Shift+Left",), lambda: self.skip(-1)),
            (("Home",), lambda: self.go_to(0)),
            (("End",), lambda: self.go_to(len(self.slides) - 1)),
            (("B", "Shift+B", "."), self.toggle_cover),
            (("Esc",), self.close),
        ):
            shortcut = QShortcut(self)
            shortcut.setKeys([QKeySequence(key) for key in keys])
            shortcut.setAutoRepeat(False)  # a key held down must not flicker the cover
            shortcut.activated.connect(slot)
