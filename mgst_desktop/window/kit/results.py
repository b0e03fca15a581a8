"""Showing what a command produced: content in a dialog, or a file that was saved."""

from collections.abc import Iterable
from pathlib import Path

from PySide6.QtCore import QSize, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QDialog, QWidget

from mgst_desktop.content.blocks import Block, Section
from mgst_desktop.window.kit import dialogs
from mgst_desktop.window.kit.content import ContentView
from mgst_desktop.window.kit.layouts import column, framed, row, scrolled
from mgst_desktop.window.kit.theme import text_width
from mgst_desktop.window.kit.widgets import button

Content = Iterable[Block | Section | None]


class ContentDialog(QDialog):
    """`saved` is a file that holds the same, and can be opened from here."""

    def __init__(
        self, parent: QWidget, title: str, content: Content, saved: Path | None, letters: int
    ) -> None:
        super().__init__(parent.window())
        self.setWindowTitle(title)
        self.view = ContentView(content)
        sheet = framed(column(self.view), "sheet", (22, 18))
        close = button("Close", self.accept, "primary")
        close.setDefault(True)
        buttons = row(None, close)
        if saved is not None:
            buttons.insertWidget(1, button(f"Open {saved.name}", lambda: open_outside(saved)))
        self.setLayout(column(scrolled(sheet), framed(buttons, margins=(16, 10)), spacing=0))
        close.setFocus()
        self.ensurePolished()
        width = text_width(self, letters)
        wanted = QSize(width, sheet.heightForWidth(width) + 3 * close.sizeHint().height())
        self.resize(wanted.boundedTo(self.screen().availableSize() * 0.9))


def show_content(
    parent: QWidget, title: str, content: Content, saved: Path | None = None, letters: int = 110
) -> None:
    """`letters` is the dialog's width, in letters of its text."""
    dialog = ContentDialog(parent, title, content, saved, letters)
    dialogs.run_dialog(dialog)
    dialog.deleteLater()


def open_outside(path: Path) -> None:
    """Hand a file or a folder to the program that the system has for it."""
    if not QDesktopServices.openUrl(QUrl.fromLocalFile(path)):
        dialogs.show_error(None, OSError(0, "no program is set up to open it", str(path)))
