"""The widgets for a form's fields: a row with label, unit and error, or a matrix of cells."""

import math
from collections.abc import Callable, Mapping

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QGridLayout,
    QLineEdit,
    QPlainTextEdit,
    QSizePolicy,
    QWidget,
)

from mgst_desktop.content.labels import term
from mgst_desktop.studio import notation
from mgst_desktop.studio.draft import Draft, Field, FieldId, Grid
from mgst_desktop.window.kit.forms import Choice
from mgst_desktop.window.kit.layouts import column, framed, scrolled
from mgst_desktop.window.kit.theme import set_invalid, text_width
from mgst_desktop.window.kit.widgets import ElidedLabel, Label, set_help, tooltip

OnEnter = Callable[[FieldId, str], object]
Control = QLineEdit | QPlainTextEdit | Choice | QCheckBox

LABEL_LETTERS = 26
NUMBER_LETTERS = 16
NARROWEST = "0.00"
NAME_LETTERS = 11
MOST_NAMED_COLUMNS = 3
CELL_PADDING = 19


class GrowingText(QPlainTextEdit):
    """A one-line field that wraps and grows, so that a long formula or list is seen whole."""

    def __init__(self) -> None:
        super().__init__()
        self.setTabChangesFocus(True)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.document().setDocumentMargin(1)
        self.document().documentLayout().documentSizeChanged.connect(self._fit)
        self._fit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            event.ignore()
        else:
            super().keyPressEvent(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # so that the form scrolls

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        document, frame = self.document(), self.contentsMargins()
        blocks = map(document.findBlockByNumber, range(document.blockCount()))
        text = sum(document.documentLayout().blockBoundingRect(one).height() for one in blocks)
        self.setFixedHeight(math.ceil(text) + frame.top() + frame.bottom() + 3)


def make_control(field: Field, on_enter: OnEnter) -> Control:
    """No control checks, completes or rounds what is typed; the model alone judges it."""
    field_id = field.id
    if field.notation is notation.CHOICE:
        choice = Choice()
        choice.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        choice.chosen.connect(lambda: on_enter(field_id, str(choice.value())))
        return choice
    if field.notation is notation.FLAG:
        box = QCheckBox()
        box.clicked.connect(lambda: on_enter(field_id, field.notation.write(box.isChecked())))
        return box
    if field.notation is notation.FORMULA or (
        field.notation is notation.NUMBERS and field.required
    ):
        text = GrowingText()
        text.textChanged.connect(lambda: on_enter(field_id, text.toPlainText()))
        return text
    line = QLineEdit()
    line.setReadOnly(field.notation is notation.SOURCES)
    line.textEdited.connect(lambda typed: on_enter(field_id, typed))
    return line


def show_entry(control: Control, field: Field, text: str) -> None:
    """Leaves a control alone if it already holds the text, so that the cursor stays put."""
    if control.accessibleName() != field.title:
        set_help(control, field.help, field.title)
    match control:
        case Choice():
            _show_choice(control, field, text or field.default)
        case QCheckBox():
            control.setChecked(bool(text))
        case QLineEdit():
            control.setPlaceholderText(field.default)
            if control.text() != text:
                control.setText(text)
                control.setCursorPosition(0)
        case QPlainTextEdit():
            control.setPlaceholderText(field.default)
            if control.toPlainText() != text:
                control.blockSignals(True)
                control.setPlainText(text)
                control.blockSignals(False)


def _show_choice(control: Choice, field: Field, chosen: str) -> None:
    options: dict[object, str] = dict(field.choices.items())
    options.setdefault(chosen, chosen or "Choose…")  # an imported value is shown as it is
    if control.property("offered") != repr(options):
        control.setProperty("offered", repr(options))
        control.set_options(options)
        control.view().setMinimumWidth(control.view().sizeHintForColumn(0) + 24)
    control.set_value(chosen)


def error_label() -> Label:
    label = Label(role="error", wrap=True)
    label.hide()
    return label


def show_cause(label: Label, cause: str) -> None:
    label.setText(f"✕  {cause}" if cause else "")
    label.setVisible(bool(cause))


class FieldRow(QWidget):
    """`letters` is the width of the label column, in letters."""

    def __init__(self, field: Field, on_enter: OnEnter, letters: int = LABEL_LETTERS) -> None:
        super().__init__()
        self.field_id, self.control = field.id, make_control(field, on_enter)
        self.error = error_label()
        self._label = Label(wrap=True)
        self._unit = ElidedLabel(role="muted")
        self._note = Label(role="caption", wrap=True)
        self._label.setTextInteractionFlags(Qt.TextInteractionFlag.NoTextInteraction)
        self._label.setFixedWidth(text_width(self, letters))
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setHorizontalSpacing(8)
        grid.setVerticalSpacing(3)
        grid.addWidget(self._label, 0, 0)
        self._short = field.notation in (notation.NUMBER, notation.WHOLE)
        grid.addWidget(self.control, 0, 1, 1, 1 if self._short else 2)
        if self._short:
            grid.addWidget(self._unit, 0, 2)
            self._unit.setAlignment(Qt.AlignmentFlag.AlignVCenter)
        grid.addWidget(self.error, 1, 0, 1, 3)
        grid.addWidget(self._note, 2, 0, 1, 3)
        grid.setColumnStretch(2, 1)

    def show_field(self, field: Field, draft: Draft) -> None:
        text = draft.text(*field.id)
        show_entry(self.control, field, text)
        self._label.setText(field.title)
        self._label.setToolTip(self.control.toolTip())
        self._unit.setText(field.unit)
        self._note.setText(field.note)
        self._note.setVisible(bool(field.note))
        if self._short:
            letters = max(NUMBER_LETTERS, min(len(text or field.default) + 6, 30))
            self.control.setFixedWidth(text_width(self, letters))
        self.setVisible(draft.uses(field))

    def show_problem(self, cause: str) -> None:
        set_invalid(self.control, bool(cause))
        show_cause(self.error, cause)


class MatrixEditor(QWidget):
    """A matrix of cells. Of a correlation or a covariance, only the lower triangle is typed."""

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
        for j in range(max(map(len, grid.rows), default=0)):
            if numbered:
                self._table.addWidget(Label(f" {j + 1}", "muted"), 0, j + 1)
            else:
                self._add_name(j, 0, j + 1)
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
