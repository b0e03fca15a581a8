"""Tab order. Qt's own is the order of creation, which parts that are built late would upset."""

from collections.abc import Iterator
from itertools import pairwise

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLayout, QScrollArea, QTabWidget, QWidget


def order_focus(page: QWidget) -> None:
    """Make the Tab key follow the page's layouts."""
    for first, second in pairwise(_stops(page)):
        QWidget.setTabOrder(first, second)


def _members(layout: QLayout) -> list[QWidget | QLayout]:
    """Found without `itemAt`, whose Python wrappers outlive the items that they wrap."""
    owner = layout.parentWidget()
    children = (*(owner.children() if owner else ()), *layout.children())
    parts = (child for child in children if isinstance(child, QWidget | QLayout))
    places = {layout.indexOf(part): part for part in parts}
    return [places[place] for place in sorted(places) if place >= 0]


def _stops(part: QWidget | QLayout | None) -> Iterator[QWidget]:
    if isinstance(part, QLayout):
        for member in _members(part):
            yield from _stops(member)
    elif part is None or part.isHidden():
        return
    elif isinstance(part, QTabWidget):
        for inner in (part.tabBar(), part.cornerWidget(), part.currentWidget()):
            yield from _stops(inner)
    else:
        if part.focusPolicy().value & Qt.FocusPolicy.TabFocus.value:
            yield part
        yield from _stops(part.widget() if isinstance(part, QScrollArea) else part.layout())
