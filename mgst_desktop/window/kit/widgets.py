"""Text, buttons and panels. Users' text is always shown as typed, never read as markup."""

from collections.abc import Callable
from html import escape

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QKeySequence, QPainter, QPaintEvent
from PySide6.QtWidgets import QFrame, QLabel, QPushButton, QSizePolicy, QWidget

from mgst_desktop.window.kit.layouts import column, row
from mgst_desktop.window.kit.theme import restyle, set_role

# A sign beside the colour, for those who cannot tell the colours apart.
TONE_SIGNS = {"info": "i", "good": "✓", "warning": "!", "bad": "✕"}


class Label(QLabel):
    def __init__(self, text: str = "", role: str | None = None, wrap: bool = False) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setText(text)
        self.setWordWrap(wrap)
        set_role(self, role)
        if wrap:
            self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            self.setMinimumWidth(40)  # or one long word would widen the window


class ElidedLabel(Label):
    """One line that gives way when space is short, such as a trial's name or a path."""

    def __init__(self, text: str = "", role: str | None = None, keep_end: bool = False) -> None:
        super().__init__(text, role)
        self._mode = Qt.TextElideMode.ElideMiddle if keep_end else Qt.TextElideMode.ElideRight
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def paintEvent(self, event: QPaintEvent) -> None:
        line = " ".join(self.text().splitlines())
        elided = self.fontMetrics().elidedText(line, self._mode, self.width())
        self.setToolTip("" if elided == line else tooltip(self.text()))
        with QPainter(self) as painter:
            painter.drawText(self.rect(), self.alignment(), elided)


class Banner(QFrame):
    """A message in one of `TONE_SIGNS`' tones. It is hidden while it has no text."""

    def __init__(self, tone: str = "info", text: str = "") -> None:
        super().__init__()
        set_role(self, "banner")
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self._sign = Label()
        self._message = Label(wrap=True)
        self.body = row(self._sign, self._message, spacing=10, stretch=[0, 1])
        self.body.setContentsMargins(12, 8, 12, 8)
        self.setLayout(self.body)
        self.show_message(tone, text)

    def text(self) -> str:
        return self._message.text()

    def show_message(self, tone: str, text: str) -> None:
        self._sign.setText(TONE_SIGNS[tone])
        self._message.setText(text)
        for widget in (self, self._sign):
            restyle(widget, "tone", tone)
        if not text or self.parentWidget():  # showing an orphan would open a window
            self.setVisible(bool(text))


class Card(QFrame):
    def __init__(self, title: str = "") -> None:
        super().__init__()
        set_role(self, "card")
        self.body = column()
        self.body.setContentsMargins(16, 12, 16, 14)
        self.setLayout(self.body)
        if title:
            self.body.addWidget(Label(title, "heading", wrap=True))
            self.setAccessibleName(title)


class Tile(QPushButton):
    """A button that holds lines of text: raised if `role` is "tile", flat if it is "row"."""

    def __init__(self, *lines: QLabel, role: str = "tile") -> None:
        super().__init__()
        set_role(self, role)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setAccessibleName(lines[0].text())
        self.setAccessibleDescription(" ".join(line.text() for line in lines[1:]))
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)
        self.body = column(*lines, None, spacing=3 if role == "tile" else 0)
        self.body.setContentsMargins(*((14, 12, 14, 12) if role == "tile" else (10, 5, 10, 5)))
        self.setLayout(self.body)
        for line in lines:
            line.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)

    def sizeHint(self) -> QSize:
        return self.body.sizeHint()

    def minimumSizeHint(self) -> QSize:
        return self.body.minimumSize()


def literal(text: str) -> str:
    """For menus, tabs and buttons, where a lone ampersand marks a shortcut."""
    return text.replace("&", "&&")


def tooltip(text: str) -> str:
    """Qt guesses whether a tooltip is markup, so it is given markup that says `text`."""
    return f"<p>{escape(text).replace(chr(10), '<br>')}</p>" if text else ""


def set_help(widget: QWidget, text: str, name: str | None = None) -> None:
    widget.setToolTip(tooltip(text))
    widget.setAccessibleDescription(text)
    if name is not None:
        widget.setAccessibleName(name)


def button(
    text: str, slot: Callable[[], object], role: str | None = None, help: str = ""
) -> QPushButton:
    made = QPushButton(literal(text))
    made.setAutoDefault(False)
    set_role(made, role)
    set_help(made, help)
    made.clicked.connect(lambda: slot())
    return made


def action(
    parent: QWidget, text: str, slot: Callable[[], object], shortcut: str = "", help: str = ""
) -> QAction:
    made = QAction(text, parent)
    made.setShortcut(QKeySequence(shortcut))
    made.setStatusTip(help)
    made.triggered.connect(lambda: slot())
    return made


def action_button(source: QAction, role: str | None = None) -> QPushButton:
    """A button that does what a menu item does, and is enabled when that is."""
    made = button("", source.trigger, role, source.statusTip())
    made.setText(source.text().replace("&", ""))
    made.setEnabled(source.isEnabled())
    source.enabledChanged.connect(made.setEnabled)
    return made
