"""The meeting view: large type, paged with the keyboard, and one key that hides it all."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QPushButton, QStackedLayout, QToolTip, QWidget

from mgst_desktop.presentation.content import Chart, Document
from mgst_desktop.window.kit.content import block_widget
from mgst_desktop.window.kit.labels import ElidedLabel, Label, column, framed, row, scrolled
from mgst_desktop.window.kit.table_header import STYLE_MARGIN, cell_padding
from mgst_desktop.window.kit.theme import type_sizes
from mgst_desktop.window.meeting.cover import cover
from mgst_desktop.window.meeting.slides import slides

KEYS = "← →  page      B  hide everything      Esc  leave"
TYPE_SIZES_DOWN, TYPE_SIZES_ACROSS = 33, 58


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
        points = max(pixels * 72 / screen.logicalDotsPerInchY(), parent.font().pointSizeF())
        self._zoom = points / parent.font().pointSizeF()
        inset = cell_padding(parent.fontMetrics().height() * self._zoom) - STYLE_MARGIN - 1
        self.setStyleSheet(
            f"QWidget {{ font-size: {points:.1f}pt; }}\n"
            f"QTableView::item {{ padding: 0 {inset}px; }}\n{type_sizes(points)}"
        )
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
        """A slide that is too long for the screen scrolls to its end first."""
        bar = self._area.verticalScrollBar()
        if pages > 0 and bar.value() < bar.maximum():
            bar.setValue(bar.value() + bar.pageStep() * 4 // 5)
        elif 0 <= self.place + pages < len(self.slides):
            self.go_to(self.place + pages)

    def go_to(self, place: int) -> None:
        if self.covered:
            return
        self.place, slide = place, self.slides[place]
        body = column(spacing=round(10 * self._zoom))
        for block in slide.blocks:
            body.addWidget(block_widget(block, self._zoom), isinstance(block, Chart))
        if not any(isinstance(block, Chart) for block in slide.blocks):
            body.addStretch(1)
        page = framed(body, "sheet")
        _make_inert(page)
        self._area.setWidget(page)
        self._area.setFocus()
        self._title.setText(slide.title)
        self._count.setText(f"{place + 1} of {len(self.slides)}")

    def _frame(self, document: Document, unit: int) -> QWidget:
        subject = ElidedLabel(f"{document.title}: {document.subject}", "caption")
        top = row(subject, Label(document.marking, "caption"), spacing=unit)
        top.setStretch(0, 1)
        foot = row(Label(KEYS, "caption"), None, self._count)
        layout = column(top, self._title, self._area, foot, spacing=unit // 2)
        return framed(layout, "sheet", (2 * unit, unit * 3 // 4))

    def _bind_keys(self) -> None:
        """Shortcuts, so that they work whichever table has the focus. Clickers send B or a dot."""
        for keys, slot in (
            (("Right", "Down", "PgDown", "Space"), lambda: self.turn(1)),
            (("Left", "Up", "PgUp", "Backspace"), lambda: self.turn(-1)),
            (("Home",), lambda: self.go_to(0)),
            (("End",), lambda: self.go_to(len(self.slides) - 1)),
            (("B", "Shift+B", "."), self.toggle_cover),
            (("Esc",), self.close),
        ):
            shortcut = QShortcut(self)
            shortcut.setKeys([QKeySequence(key) for key in keys])
            shortcut.setAutoRepeat(False)  # a key held down must not flicker the cover
            shortcut.activated.connect(slot)
