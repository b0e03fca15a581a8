"""A read-only table that fits its content and copies safely into a spreadsheet."""

import csv
import io
from collections.abc import Sequence
from itertools import groupby
from typing import Any

from PySide6.QtCore import (
    QAbstractTableModel,
    QEvent,
    QModelIndex,
    QPersistentModelIndex,
    QRect,
    QSize,
    Qt,
)
from PySide6.QtGui import (
    QColor,
    QFont,
    QFontMetrics,
    QKeyEvent,
    QKeySequence,
    QPainter,
    QPaintEvent,
    QResizeEvent,
)
from PySide6.QtWidgets import QApplication, QHeaderView, QSizePolicy, QTableView, QWidget

from mgst_desktop.content.blocks import Column, Table
from mgst_desktop.content.numbers import for_spreadsheet
from mgst_desktop.files.output import safe_cell
from mgst_desktop.window.kit.theme import theme
from mgst_desktop.window.kit.widgets import action, tooltip

STYLE_MARGIN = 3
Align = Qt.AlignmentFlag
Index = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole
ROOT = QModelIndex()
SCROLL_BAR = {
    False: Qt.ScrollBarPolicy.ScrollBarAlwaysOff,
    True: Qt.ScrollBarPolicy.ScrollBarAlwaysOn,
}
ROW_PADDING = 6
MOST_ROWS_MEASURED = 300
NARROWEST_TEXT_LETTERS = 14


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
                elided = self.fontMetrics().elidedText(
                    group, Qt.TextElideMode.ElideRight, box.width()
                )
                painter.drawText(box, Align.AlignCenter, elided)
                painter.fillRect(box.left(), top, box.width(), 1, QColor(colours.outline))

    def _group_height(self) -> int:
        return self.fontMetrics().height() + self.padding if self.groups() else 0

    def _span(self, places: list[int], top: int, height: int) -> QRect:
        left = self.sectionViewportPosition(places[0]) + self.padding
        return QRect(left, top, sum(map(self.sectionSize, places)) - 2 * self.padding, height)


class _Model(QAbstractTableModel):
    def __init__(self, view: "TableView") -> None:
        super().__init__(view)
        self.table = Table("", (), ())

    def rowCount(self, parent: Index = ROOT) -> int:
        return len(self.table.rows)

    def columnCount(self, parent: Index = ROOT) -> int:
        return len(self.table.columns)

    def data(self, index: Index, role: int = Role.DisplayRole) -> Any:
        if role == Role.DisplayRole:
            return self.table.rows[index.row()][index.column()]
        if role == Role.ToolTipRole:
            cell = self.table.rows[index.row()][index.column()]
            return tooltip(cell) if len(cell) > NARROWEST_TEXT_LETTERS else None
        if role == Role.TextAlignmentRole:
            numeric = self.table.columns[index.column()].numeric
            side = Qt.AlignmentFlag.AlignRight if numeric else Qt.AlignmentFlag.AlignLeft
            return side | Qt.AlignmentFlag.AlignVCenter
        if role == Role.FontRole and index.row() in self.table.emphasised:
            bold = QFont()
            bold.setBold(True)
            return bold
        return None

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole
    ) -> Any:
        if orientation == Qt.Orientation.Horizontal and section < len(self.table.columns):
            if role == Role.DisplayRole:
                return self.table.columns[section].full_heading
            if role == Role.ToolTipRole:
                return tooltip(self.table.columns[section].help)
        return None


class TableView(QTableView):
    """As tall as its rows, up to `most_rows`; with None it takes the height that it is given."""

    def __init__(self, table: Table | None = None, most_rows: int | None = 30) -> None:
        super().__init__()
        self._most_rows = most_rows
        self._header = GroupedHeader(self)
        self._model = _Model(self)
        self._widths: list[tuple[int, int]] = []
        self._fitted_width = 0
        self.setHorizontalHeader(self._header)
        self.setModel(self._model)
        self.verticalHeader().hide()
        self.setShowGrid(False)
        self.setWordWrap(most_rows is not None)
        self.setAlternatingRowColors(True)
        self.setTabKeyNavigation(False)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.setVerticalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        tall = QSizePolicy.Policy.Expanding if most_rows is None else QSizePolicy.Policy.Fixed
        self.setSizePolicy(QSizePolicy.Policy.Ignored, tall)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.addAction(action(self, "&Copy", self.copy))
        self.addAction(action(self, "Copy &whole table", lambda: self.copy(everything=True)))
        if table is not None:
            self.show_table(table)

    @property
    def table(self) -> Table:
        return self._model.table

    def show_table(self, table: Table) -> None:
        self._model.beginResetModel()
        self._model.table = table
        self._header.columns = table.columns
        self._model.endResetModel()
        self.setVerticalScrollBarPolicy(SCROLL_BAR[self._scrolls()])
        self.setAccessibleName(table.title or self.accessibleName())
        self._measure()

    def copy(self, everything: bool = False) -> None:
        """The selection, or else the table. Headings come along when whole columns do."""
        chosen = [] if everything else self.selectedIndexes()
        rows = sorted({cell.row() for cell in chosen}) or range(len(self.table.rows))
        columns = sorted({cell.column() for cell in chosen}) or range(len(self.table.columns))
        lines = [[self.table.rows[row][column] for column in columns] for row in rows]
        if len(rows) == len(self.table.rows) and len(chosen) != 1:
            lines.insert(0, [self.table.columns[column].full_heading for column in columns])
        text = io.StringIO()
        writer = csv.writer(text, delimiter="\t", lineterminator="\n")
        writer.writerows([safe_cell(for_spreadsheet(cell)) for cell in line] for line in lines)
        QApplication.clipboard().setText(text.getvalue())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        else:
            super().keyPressEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self.width() != self._fitted_width:
            self._fit()

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.FontChange:
            self._header.setFont(self.font())
            self._measure()

    def _scrolls(self) -> bool:
        return self._most_rows is None or len(self.table.rows) > self._most_rows

    def _metrics(self) -> QFontMetrics:
        font = QFont(self.font())
        font.setBold(bool(self.table.emphasised))
        return QFontMetrics(font)

    def _measure(self) -> None:
        """Each column's narrowest and natural width, with room for its share of a group heading."""
        gaps = 2 * self._header.padding + 2
        spans = (self._text_widths(place) for place in range(len(self.table.columns)))
        self._widths = [(least + gaps, natural + gaps) for least, natural in spans]
        for group, members in self._header.groups():
            room = sum(self._widths[one][0] for one in members)
            short = self.fontMetrics().horizontalAdvance(group) + gaps - room
            for one in members if short > 0 else ():
                least = self._widths[one][0] + short // len(members) + 1
                self._widths[one] = (least, max(least, self._widths[one][1]))
        self._fit()

    def _text_widths(self, place: int) -> tuple[int, int]:
        """Numbers never wrap. Words wrap at spaces, unless one is longer than is reasonable."""
        advance, plain = self._metrics().horizontalAdvance, self.fontMetrics().horizontalAdvance
        column = self.table.columns[place]
        text = "\n".join(row[place] for row in self.table.rows[:MOST_ROWS_MEASURED])
        least = cells = max(map(advance, set(text.splitlines())), default=0)
        if not column.numeric:
            narrowest = plain("n" * NARROWEST_TEXT_LETTERS) * (1 if self.wordWrap() else 3)
            unbroken = min(max(map(advance, set(text.split())), default=0), 2 * narrowest)
            least = min(cells, max(narrowest, unbroken))
        word = max(map(plain, column.heading.split()), default=0)
        return max(least, word), max(cells, *map(plain, column.heading.split("\n")))

    def _fit(self) -> None:
        """Share out the width, wrap the cells that need it, and take the height that results."""
        self._fitted_width = self.width()
        room = self.width() - 2 * self.frameWidth()
        if self._scrolls():
            room -= self.verticalScrollBar().sizeHint().width()
        least, natural = (sum(pair[side] for pair in self._widths) for side in (0, 1))
        share = min(1.0, max(0.0, (room - least) / max(natural - least, 1)))
        spare = max(0, room - natural) // max(len(self._widths), 1)
        for place, (low, high) in enumerate(self._widths):
            self.setColumnWidth(place, int(low + share * (high - low)) + spare)
        if self._widths and least <= room:
            last = len(self._widths) - 1
            self.setColumnWidth(last, self.columnWidth(last) + room - self._header.length())
        self._fit_rows()
        self.setHorizontalScrollBarPolicy(SCROLL_BAR[least > room])
        self.updateGeometries()
        if self._most_rows is not None:
            rows = sum(map(self.rowHeight, range(min(len(self.table.rows), self._most_rows))))
            bar = self.horizontalScrollBar().sizeHint().height() if least > room else 0
            self.setFixedHeight(
                self._header.sizeHint().height() + rows + bar + 2 * self.frameWidth()
            )

    def _fit_rows(self) -> None:
        metrics = self._metrics()
        self.verticalHeader().setMinimumSectionSize(1)
        self.verticalHeader().setDefaultSectionSize(metrics.height() + ROW_PADDING)
        widths = {
            place: self.columnWidth(place) - 2 * self._header.padding
            for place, column in enumerate(self.table.columns)
            if not column.numeric and self.wordWrap()
        }
        for place, row in enumerate(self.table.rows[:MOST_ROWS_MEASURED]):
            heights = (wrapped_height(metrics, row[one], width) for one, width in widths.items())
            lines = 1 + max(cell.count("\n") for cell in row) * self.wordWrap()
            self.setRowHeight(place, max([lines * metrics.height(), *heights]) + ROW_PADDING)
