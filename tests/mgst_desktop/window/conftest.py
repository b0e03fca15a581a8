"""Every window test gets its own settings, answers its own dialogs and may leak no thread."""

import threading

import pytest
from PySide6.QtCore import QEvent, QSettings
from PySide6.QtWidgets import QApplication

from mgst_desktop.window import opening
from mgst_desktop.window.kit import dialogs, theme, worker
from mgst_desktop.window.kit.plot import PlotView
from mgst_desktop.window.main_window import MainWindow
from tests.support.desktop import reading


class Answers:
    """What the user will say. `forms` holds a function to fill in each dialog that will open."""

    def __init__(self):
        self.paths = []
        self.forms = []
        self.confirm = True
        self.unsaved = "discard"
        self.asked = []
        self.errors = []

    def take_errors(self):
        errors, self.errors = self.errors, []
        return [dialogs.describe(error) for error in errors]

    def pick(self, *_):
        answer = self.paths.pop(0)
        return [] if answer is None else answer if isinstance(answer, list) else [answer]

    def run_dialog(self, dialog):
        if self.forms.pop(0)(dialog) is False:
            return False
        dialog.accept()
        return bool(dialog.result())

    def ask(self, text, answer):
        self.asked.append(text)
        return answer


@pytest.fixture(scope="session", autouse=True)
def _themed(qapp, tmp_path_factory):
    _keep_settings_in(tmp_path_factory.mktemp("settings"))
    theme.install(qapp)


def _keep_settings_in(folder):
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(folder))


@pytest.fixture(autouse=True)
def answers(qtbot, monkeypatch, tmp_path_factory):
    _keep_settings_in(tmp_path_factory.mktemp("settings"))
    said = Answers()
    for name, stand_in in {
        "_pick": said.pick,
        "run_dialog": said.run_dialog,
        "confirm": lambda parent, title, text, verb: said.ask(text, said.confirm),
        "ask_unsaved": lambda parent, what: said.ask(what, said.unsaved),
        "show_error": lambda parent, error: said.errors.append(error),
    }.items():
        monkeypatch.setattr(dialogs, name, stand_in)
    before = set(threading.enumerate())
    yield said
    worker.shutdown()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    if theme.theme().dark:
        theme.theme().choose("light")
    assert [thread.name for thread in set(threading.enumerate()) - before] == []
    if said.errors:
        raise AssertionError("an error dialog opened that the test did not expect") from (
            said.errors[0]
        )


@pytest.fixture
def settle(qtbot):
    """Wait until no work is running."""

    def wait():
        QApplication.processEvents()
        qtbot.waitUntil(worker.idle, timeout=120_000)

    return wait


@pytest.fixture
def window(qtbot, monkeypatch, tmp_path):
    """Plots are not drawn, which is slow and has tests of its own."""
    monkeypatch.setattr(PlotView, "_draw", lambda self: None)
    monkeypatch.setattr(opening, "examples_folder", lambda: tmp_path / "examples")
    made = MainWindow()
    made.showNormal()
    made.setGeometry(0, 0, 1280, 720)
    made.activateWindow()
    yield made
    made.hide()
    made.deleteLater()


@pytest.fixture
def monitor(window, settle):
    """Opens a trial in the window, and returns its page."""

    def show(trial):
        window.open_file(trial.path)
        settle()
        return window.page

    return show


@pytest.fixture
def read_dialog(answers):
    """Expect a dialog. The list that is returned will hold its text."""

    def expect():
        texts = []
        answers.forms.append(lambda dialog: texts.append(reading(dialog)))
        return texts

    return expect
