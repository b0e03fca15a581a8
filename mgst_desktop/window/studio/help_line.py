"""The line under the studio: help on the control in focus, or word of what was just saved."""

from pathlib import Path

from PySide6.QtWidgets import QApplication, QFrame, QWidget

from mgst_desktop.window.kit.layouts import row
from mgst_desktop.window.kit.results import open_outside
from mgst_desktop.window.kit.theme import set_role
from mgst_desktop.window.kit.widgets import Label, button

WELCOME = "Results follow as you type. Help on the field in focus appears here."


class HelpLine(QFrame):
    def __init__(self, page: QWidget) -> None:
        super().__init__()
        self.words = Label(WELCOME, "caption", wrap=True)
        self.open_button = button("Open it", self._open, "link", "Open the file that was saved.")
        self._page, self._file = page, Path()
        self._focused: QWidget | None = None
        layout = row(self.open_button, self.words)
        layout.setStretch(1, 1)
        layout.setContentsMargins(16, 0, 16, 4)
        self.setLayout(layout)
        self.open_button.hide()
        self.setMinimumHeight(2 * self.fontMetrics().height() + 4)
        app = QApplication.instance()
        assert isinstance(app, QApplication)
        app.focusChanged.connect(self._follow_focus)

    def announce(self, text: str, file: Path | None) -> None:
        self._file = file or Path()
        self.open_button.setVisible(file is not None)
        self.words.setText(f"✓  {text}")
        set_role(self.words, "strong")

    def _follow_focus(self, _: QWidget | None, now: QWidget | None) -> None:
        """Focus that only returns from a dialog leaves an announcement standing."""
        if now in (None, self._focused, self.open_button) or not self._page.isAncestorOf(now):
            return
        self._focused = now
        name, help = now.accessibleName(), now.accessibleDescription()
        self.words.setText((f"{name}: {help}" if name else help) if help else WELCOME)
        set_role(self.words, "caption")
        self.open_button.hide()

    def _open(self) -> None:
        open_outside(self._file)
