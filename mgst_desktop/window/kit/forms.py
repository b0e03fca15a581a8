"""Fields, and the dialog that gathers a few of them."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLayout,
    QLineEdit,
    QWidget,
)

from engine.errors import InputError
from mgst_desktop.record.text import MIN_PASSPHRASE
from mgst_desktop.window.kit import dialogs
from mgst_desktop.window.kit.layouts import column, focus_first
from mgst_desktop.window.kit.theme import set_invalid, set_role, text_width
from mgst_desktop.window.kit.widgets import Banner, Label, set_help

NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


class Choice(QComboBox):
    """A drop-down of values, each shown by its words. `chosen` fires only on the user's act."""

    chosen = Signal()

    def __init__(self, options: Mapping[Any, str] | None = None, name: str = "") -> None:
        super().__init__()
        self._values: list[object] = []
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMaxVisibleItems(18)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.activated.connect(self.chosen)
        self.set_options(options or {})

    def set_options(self, options: Mapping[Any, str]) -> None:
        self._values = list(options)
        self.clear()
        self.addItems(list(options.values()))

    def value(self) -> object:
        return self._values[self.currentIndex()] if self.currentIndex() >= 0 else None

    def set_value(self, value: object) -> None:
        self.setCurrentIndex(self._values.index(value) if value in self._values else -1)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # scrolling a form must not change what is in it


class NumberField(QLineEdit):
    def __init__(self, name: str, placeholder: str = "") -> None:
        super().__init__(placeholderText=placeholder)
        self.setAccessibleName(name)
        self.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 11))
        self.textEdited.connect(lambda: set_invalid(self, False))

    def optional(self) -> float | None:
        return self.required() if self.text().strip() else None

    def required(self) -> float:
        """A comma is refused: it could be a decimal mark or a thousands separator."""
        text = self.text().strip().replace("−", "-")
        if NUMBER.fullmatch(text):
            return float(text)
        set_invalid(self, True)
        self.setFocus()
        found = f"“{text}” is not a number such as 1.25" if text else "a number is needed"
        raise InputError(f"{self.accessibleName()}: {found}")


def passphrase_field() -> QLineEdit:
    field = QLineEdit()
    field.setEchoMode(QLineEdit.EchoMode.Password)
    return field


def form_layout() -> QFormLayout:
    form = QFormLayout()
    form.setContentsMargins(0, 0, 0, 0)
    form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    form.setHorizontalSpacing(12)
    form.setVerticalSpacing(7)
    return form


def add_field(form: QFormLayout, label: str, field: QWidget, help: str = "") -> None:
    form.addRow(Label(label), field)
    set_help(field, help, label)


class NewPassphrase(QWidget):
    """A passphrase typed twice, since a mistyped one could never be recovered.

    Given a `form`, its two rows line up in that form and the widget itself is not shown.
    """

    def __init__(self, form: QFormLayout | None = None) -> None:
        super().__init__()
        self.first, self.second = passphrase_field(), passphrase_field()
        if form is None:
            form = form_layout()
            self.setLayout(form)
        add_field(form, "Passphrase", self.first, "It cannot be recovered if it is lost.")
        add_field(form, "Passphrase again", self.second, "The same, to catch a typing mistake.")

    def value(self) -> str | None:
        return self.first.text() or None

    def problem(self) -> str:
        if 0 < len(self.first.text()) < MIN_PASSPHRASE:
            return f"A passphrase needs at least {MIN_PASSPHRASE} characters."
        return "" if self.first.text() == self.second.text() else "The two passphrases differ."


class FormDialog(QDialog):
    """An explanation, some fields and one verb. It stays open while `check` names a problem."""

    def __init__(self, parent: QWidget, title: str, explanation: str, verb: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.form = form_layout()
        self.check: Callable[[], str] = lambda: ""
        self.problem = Banner("bad")
        kind = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kind.Ok | kind.Cancel)
        self.verb_button = buttons.button(kind.Ok)
        self.verb_button.setText(verb)
        set_role(self.verb_button, "primary")
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        words = Label(explanation, wrap=True)
        words.setMinimumWidth(text_width(self, 82))
        layout = column(
            Label(title, "heading", wrap=True), words, self.form, self.problem, buttons, spacing=12
        )
        layout.setContentsMargins(22, 18, 22, 18)
        layout.setSizeConstraint(QLayout.SizeConstraint.SetFixedSize)
        self.setLayout(layout)

    def add(self, label: str, field: QWidget, help: str = "") -> None:
        add_field(self.form, label, field, help)

    def accept(self) -> None:
        self.problem.show_message("bad", self.check())
        if not self.problem.text():
            super().accept()

    def ask(self) -> bool:
        """The fields can be read until control returns to the event loop."""
        focus_first(self)  # or a space typed at once would press the verb
        accepted = dialogs.run_dialog(self)
        self.deleteLater()
        return accepted
