"""A table header whose headings wrap, and whose neighbouring columns can share a group heading."""

from collections.abc import Sequence
from itertools import groupby

from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import QColor, QFontMetrics, QPainter, QPaintEvent
from PySide6.QtWidgets import QHeaderView, QWidget

from mgst_desktop.content.blocks import Column
from mgst_desktop.window.kit.theme import theme

STYLE_MARGIN = 3
Align = Qt.AlignmentFlag


def cell_padding(line_height: float) -> int:
    """The space on each side of a cell's text, of which Qt supplies `STYLE_MARGIN`."""
    return max(6, round(line_height / 3))


def wrapped_height(metrics: QFontMetrics, text: str, width: int) -> int:
    return metrics.boundingRect(QRect(0, 0, width, 0), Qt.TextFlag.TextWordWrap, text).height()


class GroupedHeader(QHeaderView):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(Qt.Orientation.Horizontal, parent)
        self.columns: Sequence[Column] = ()
        self.setSectionsClickable(True)
        self.setMinimumSectionSize(1)
        self.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)

    @property
    def padding(self) -> int:
        return cell_padding(self.fontMetrics().height())

    def groups(self) -> list[tuple[str, list[int]]]:
        places = range(len(self.columns))
        runs = groupby(places, key=lambda place: self.columns[place].group)
        return [(group, list(members)) for group, members in runs if group]

    def sizeHint(self) -> QSize:
        metrics = self.fontMetrics()
        heights = (
            wrapped_height(metrics, column.heading, self.sectionSize(place) - 2 * self.padding)
            for place, column in enumerate(self.columns)
        )
        return QSize(
            self.length(), self._group_height() + max(heights, default=0) + self.padding + 4
        )

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, top = theme().colours, self._group_height()
        with QPainter(self.viewport()) as painter:
            painter.fillRect(self.rect(), QColor(colours.window))
            painter.setPen(QColor(colours.muted))
            for place, column in enumerate(self.columns):
                side = Align.AlignRight if column.numeric else Align.AlignLeft
                box = self._span([place], top, self.height() - top - self.padding // 2 - 1)
                flags = side | Align.AlignBottom | Qt.TextFlag.TextWordWrap
                painter.drawText(box, flags, column.heading)
            for group, members in self.groups():
                box = self._span(members, 2, top - 2)
                shown = self.fontMetrics().elidedText(
                    group, Qt.TextElideMode.ElideRight, box.width()
                )
                painter.drawText(box, Align.AlignCenter, shown)
                painter.fillRect(box.left(), top, box.width(), 1, QColor(colours.outline))

    def _group_height(self) -> int:
        return self.fontMetrics().height() + self.padding if self.groups() else 0

    def _span(self, places: list[int], top: int, height: int) -> QRect:
        left = self.sectionViewportPosition(places[0]) + self.padding
        return QRect(left, top, sum(map(self.sectionSize, places)) - 2 * self.padding, height)
