"""Tab order for a page whose widgets come and go: it follows the layouts, top to bottom."""

from collections.abc import Iterator
from itertools import pairwise

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLayout, QScrollArea, QSplitter, QTabWidget, QWidget


def order_tabs(page: QWidget) -> None:
    for earlier, later in pairwise(tab_stops(page)):
        QWidget.setTabOrder(earlier, later)


def tab_stops(widget: QWidget | None) -> Iterator[QWidget]:
    if widget is None or widget.isHidden():
        return
    if widget.focusPolicy().value & Qt.FocusPolicy.TabFocus.value:
        yield widget.focusProxy() or widget
    match widget:
        case QTabWidget():
            yield from tab_stops(widget.currentWidget())
        case QScrollArea():
            yield from tab_stops(widget.widget())
        case QSplitter():
            for place in range(widget.count()):
                yield from tab_stops(widget.widget(place))
        case _:
            yield from _stops_in(widget.layout())


def _stops_in(layout: QLayout | None) -> Iterator[QWidget]:
    for item in map(layout.itemAt, range(layout.count())) if layout else ():
        if item is not None:
            yield from tab_stops(item.widget())
            yield from _stops_in(item.layout())
