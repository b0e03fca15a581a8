"""Tab order. Qt's own is the order of creation, which parts that are built late would upset."""

from collections.abc import Iterator
from itertools import pairwise

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLayout, QScrollArea, QSplitter, QTabWidget, QWidget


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
