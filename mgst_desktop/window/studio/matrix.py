"""The editor of a correlation or covariance matrix, of which the lower triangle is typed."""

from collections.abc import Mapping

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QGridLayout, QSizePolicy, QWidget

from mgst_desktop.content.labels import term
from mgst_desktop.studio.draft import Draft, FieldId, Grid
from mgst_desktop.window.kit.layouts import column, framed, scrolled
from mgst_desktop.window.kit.theme import set_invalid, text_width
from mgst_desktop.window.kit.widgets import Label, set_help, tooltip
from mgst_desktop.window.studio.rows import (
    Control,
    OnEnter,
    error_label,
    make_control,
    show_cause,
    show_entry,
)

NARROWEST = "0.00"
NAME_LETTERS = 11
MOST_NAMED_COLUMNS = 3
CELL_PADDING = 19


class MatrixEditor(QWidget):
    """Each column is as wide as its longest number. A large matrix scrolls sideways."""

    def __init__(self, grid: Grid, on_enter: OnEnter) -> None:
        super().__init__()
        self.cells: dict[FieldId, Control] = {}
        self.error = error_label()
        self._names: list[tuple[int, str, Label]] = []
        self._table = QGridLayout()
        self._table.setSpacing(2)
        numbered = len(grid.rows) > MOST_NAMED_COLUMNS
        for i, fields in enumerate(grid.rows):
            for j, field in enumerate(fields):
                self.cells[field.id] = make_control(field, on_enter)
                self._table.addWidget(self.cells[field.id], i + 1, j + 1)
            if fields or numbered:
                self._add_name(i, i + 1, 0, f"{i + 1}  " if numbered else "")
            if fields and numbered:
                self._table.addWidget(Label(f" {len(fields)}", "muted"), 0, len(fields))
            elif fields:
                self._add_name(len(fields) - 1, 0, len(fields))
        self._table.setColumnStretch(len(grid.rows) + 1, 1)
        self._area = scrolled(framed(self._table))
        self._area.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._area.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        title = Label(term(grid.key).heading)
        set_help(title, term(grid.key).help)
        self.setLayout(column(title, self._area, self.error, spacing=3))

    def show_grid(self, grid: Grid, draft: Draft) -> None:
        metrics = self.fontMetrics()
        columns: dict[int, list[FieldId]] = {}
        for fields in grid.rows:
            for j, field in enumerate(fields):
                show_entry(self.cells[field.id], field, draft.text(*field.id))
                columns.setdefault(j, []).append(field.id)
        for field_ids in columns.values():
            texts = (NARROWEST, *(draft.text(*field_id) for field_id in field_ids))
            width = max(map(metrics.horizontalAdvance, texts))
            for field_id in field_ids:
                self.cells[field_id].setFixedWidth(width + CELL_PADDING)
        for index, prefix, label in self._names:
            name, room = grid.names[index], text_width(self, NAME_LETTERS)
            label.setText(prefix + metrics.elidedText(name, Qt.TextElideMode.ElideRight, room))
            label.setToolTip(tooltip(name))
        self.setVisible(any(draft.uses(field) for fields in grid.rows for field in fields))
        self._fit()

    def show_problems(self, causes: Mapping[FieldId, str]) -> None:
        faulty = [field_id for field_id in self.cells if field_id in causes]
        for field_id, cell in self.cells.items():
            set_invalid(cell, field_id in causes)
        show_cause(self.error, causes[faulty[0]] if faulty else "")

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def _add_name(self, index: int, line: int, place: int, prefix: str = "") -> None:
        label = Label(role="muted")
        self._names.append((index, prefix, label))
        self._table.addWidget(label, line, place)

    def _fit(self) -> None:
        wanted = self._table.minimumSize()
        bar = self._area.horizontalScrollBar().sizeHint().height()
        self._area.setFixedHeight(wanted.height() + (bar if wanted.width() > self.width() else 0))
