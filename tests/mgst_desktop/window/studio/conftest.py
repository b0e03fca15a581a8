import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QPushButton

from mgst_desktop.window.kit import worker
from mgst_desktop.window.kit.plot import PlotView
from mgst_desktop.window.studio.page import StudioPage


class User:
    """Works the studio by keyboard, as a person would."""

    def __init__(self, page, qtbot):
        self.page, self._qtbot = page, qtbot

    def control(self, *field_id):
        return self.page.form.control(field_id)

    def type(self, control, text):
        control.selectAll()
        self._qtbot.keyClick(control, Qt.Key.Key_Delete)
        self._qtbot.keyClicks(control, text)

    def enter(self, key, text, *endpoints):
        self.type(self.control(key, *endpoints), text)

    def press(self, text):
        QApplication.processEvents()
        buttons = self.page.findChildren(QPushButton)
        next(one for one in buttons if one.text() == text and one.isVisible()).click()

    def open_tab(self, title):
        tabs = self.page.results.tabs
        tabs.setCurrentIndex([tabs.tabText(place) for place in range(tabs.count())].index(title))
        self.wait()
        return self.page.results.studies.get(title)

    def wait(self):
        QApplication.processEvents()
        pause = self.page.results.pause
        self._qtbot.waitUntil(lambda: worker.idle() and not pause.isActive(), timeout=120_000)
        return self.page.results.planned


@pytest.fixture
def page(qtbot, monkeypatch):
    """Plots are not drawn, which is slow and has tests of its own."""
    monkeypatch.setattr(PlotView, "_draw", lambda self: None)
    made = StudioPage()
    qtbot.addWidget(made)
    made.results.pause.setInterval(1)
    made.resize(1280, 690)
    made.show()
    made.activateWindow()
    made.new_design()
    return made


@pytest.fixture
def user(page, qtbot):
    made = User(page, qtbot)
    made.wait()
    return made
