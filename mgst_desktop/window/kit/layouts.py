"""Rows, columns, frames, tabs that are built when first shown, and the order of the Tab key."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import TypeVar

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QLayout,
    QScrollArea,
    QSplitter,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from mgst_desktop.window.kit.theme import set_role

Part = QWidget | QLayout | None
Box = TypeVar("Box", QHBoxLayout, QVBoxLayout)


def row(*parts: Part, spacing: int = 8, stretch: Sequence[int] = ()) -> QHBoxLayout:
    """Parts side by side, with None for a gap. `stretch` shares out spare room, in order."""
    return _filled(QHBoxLayout(), parts, spacing, stretch)


def column(*parts: Part, spacing: int = 8, stretch: Sequence[int] = ()) -> QVBoxLayout:
    return _filled(QVBoxLayout(), parts, spacing, stretch)


def _filled(layout: Box, parts: Sequence[Part], spacing: int, stretch: Sequence[int]) -> Box:
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(spacing)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)
    for place, share in enumerate(stretch):
        layout.setStretch(place, share)
    return layout


def framed(layout: QLayout, role: str | None = None, margins: tuple[int, int] = (0, 0)) -> QFrame:
    """A widget around a layout, with horizontal and vertical margins."""
    frame = QFrame()
    set_role(frame, role)
    layout.setContentsMargins(*margins, *margins)
    frame.setLayout(layout)
    return frame


def clear(layout: QLayout) -> None:
    while item := layout.takeAt(0):
        if widget := item.widget():
            widget.hide()
            widget.deleteLater()
        elif inner := item.layout():
            clear(inner)
            inner.deleteLater()


def sheet(*parts: Part, spacing: int = 14) -> QScrollArea:
    """The content of a tab, from the top down, scrolling if it must."""
    return scrolled(framed(column(*parts, spacing=spacing), margins=(16, 10)))


def scrolled(widget: QWidget) -> QScrollArea:
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setWidget(widget)
    widget.setAutoFillBackground(False)
    area.viewport().setAutoFillBackground(False)
    return area


def order_focus(page: QWidget) -> None:
    """Make the Tab key follow the page's layouts."""
    for first, second in pairwise(tab_stops(page.layout())):
        QWidget.setTabOrder(first, second)


def focus_first(page: QWidget) -> None:
    """Start at the first control, unless the page has chosen another."""
    order_focus(page)
    if page.focusWidget() is None and (first := next(tab_stops(page.layout()), None)):
        first.setFocus()


def _members(layout: QLayout) -> list[QWidget | QLayout]:
    """Found without `itemAt`, whose Python wrappers outlive the items that they wrap."""
    owner = layout.parentWidget()
    children = (*(owner.children() if owner else ()), *layout.children())
    parts = (child for child in children if isinstance(child, QWidget | QLayout))
    places = {layout.indexOf(part): part for part in parts}
    return [places[place] for place in sorted(places) if place >= 0]


def _withheld(widget: QWidget) -> bool:
    """Hidden on purpose, and not merely waiting for its window to be shown."""
    return widget.isHidden() and widget.testAttribute(Qt.WidgetAttribute.WA_WState_ExplicitShowHide)


def tab_stops(part: QWidget | QLayout | None) -> Iterator[QWidget]:
    if isinstance(part, QLayout):
        for member in _members(part):
            yield from tab_stops(member)
    elif part is None or _withheld(part):
        return
    elif isinstance(part, QTabWidget):
        for inner in (part.tabBar(), part.cornerWidget(), part.currentWidget()):
            yield from tab_stops(inner)
    elif isinstance(part, QSplitter):
        for place in range(part.count()):
            yield from tab_stops(part.widget(place))
    else:
        if part.focusPolicy().value & Qt.FocusPolicy.TabFocus.value:
            yield part.focusProxy() or part
        yield from tab_stops(part.widget() if isinstance(part, QScrollArea) else part.layout())


class _Page(QWidget):
    def __init__(self, build: Callable[[], QWidget]) -> None:
        super().__init__()
        self._build = build
        self._body = column()
        self._content: QWidget | None = None
        self.setLayout(self._body)

    def content(self) -> QWidget:
        if self._content is None:
            self._content = self._build()
            self._body.addWidget(self._content)
        return self._content

    def showEvent(self, event: QShowEvent) -> None:
        self.content()


class LazyTabs(QTabWidget):
    def __init__(self) -> None:
        super().__init__()
        self._pages: dict[str, _Page] = {}

    @property
    def titles(self) -> list[str]:
        return list(self._pages)

    def set_tabs(self, builders: Mapping[str, Callable[[], QWidget]]) -> None:
        """The tab that was open stays open, if there is still one of its name."""
        before, focused = self.tabText(self.currentIndex()), self.tabBar().hasFocus()
        self.hide()  # or each tab would be built as it passes to the front
        self.clear()
        for page in self._pages.values():
            page.deleteLater()
        self._pages = {title: _Page(build) for title, build in builders.items()}
        for title, page in self._pages.items():
            self.addTab(page, title)
        if before in self._pages:
            self.setCurrentWidget(self._pages[before])
        self.show()
        if focused:
            self.tabBar().setFocus()

    def open(self, title: str) -> QWidget:
        self.setCurrentWidget(self._pages[title])
        return self._pages[title].content()
