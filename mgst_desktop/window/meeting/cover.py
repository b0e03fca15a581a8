"""What is shown while everything unblinded is hidden."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QWidget

from mgst_desktop.window.kit.layouts import column, framed, row
from mgst_desktop.window.kit.widgets import Label


def cover(way_back: QWidget) -> QFrame:
    words = Label("The results are hidden", "title")
    words.setAlignment(Qt.AlignmentFlag.AlignCenter)
    return framed(column(None, words, row(None, way_back, None), None, spacing=16), "sheet")
