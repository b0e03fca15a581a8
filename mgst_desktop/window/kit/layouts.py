"""Rows, columns, and the frames and scrolling areas around them."""

from collections.abc import Sequence
from typing import TypeVar

from PySide6.QtWidgets import QFrame, QHBoxLayout, QLayout, QScrollArea, QVBoxLayout, QWidget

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
