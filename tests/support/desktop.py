"""What a person does to the window, and what they can read in it."""

import warnings

from PySide6.QtCore import QMimeData, QPoint, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLabel, QMenu, QPushButton

from mgst_desktop.window.kit.table import TableView


def visible(parent, kind):
    QApplication.processEvents()
    return [widget for widget in parent.findChildren(kind) if widget.isVisibleTo(parent)]


def reading(parent):
    """All the text on show."""
    labels = [label.text() for label in visible(parent, QLabel)]
    rows = [" | ".join(row) for view in visible(parent, TableView) for row in view.table.rows]
    return "\n".join((*labels, *rows))


def press(parent, text):
    found = [one for one in visible(parent, QPushButton) if one.text().startswith(text)]
    assert found and found[0].isEnabled(), f"no button {text!r} can be pressed"
    QTest.mouseClick(found[0], Qt.MouseButton.LeftButton)


def choose(choice, words):
    assert choice.findText(words) >= 0, f"{words!r} is not on offer"
    choice.setCurrentText(words)
    choice.activated.emit(choice.currentIndex())


def pick_from_menu(window, text):
    menus = window.menuBar().findChildren(QMenu)
    items = [item for menu in menus for item in menu.actions()]
    found = next(item for item in items if item.text().replace("&", "").startswith(text))
    assert found.isEnabled(), f"{text!r} is disabled"
    found.trigger()


def drop(window, *paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(path) for path in paths])
    how = (
        Qt.DropAction.CopyAction,
        data,
        Qt.MouseButton.LeftButton,
        Qt.KeyboardModifier.NoModifier,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # older versions take only a QPoint
        for kind in (QDragEnterEvent, QDropEvent):
            QApplication.sendEvent(window, kind(QPoint(400, 300), *how))
    QApplication.processEvents()
