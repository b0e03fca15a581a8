"""Every window test gets its own settings, answers its own dialogs and may leak no thread."""

import threading

import pytest
from PySide6.QtCore import QEvent, QSettings
from PySide6.QtWidgets import QApplication

from mgst_desktop.window.kit import dialogs, theme, worker
from mgst_desktop.window.kit.plot import PlotView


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
    """Wait until no work is running, and every plot on show has been drawn."""

    def quiet():
        plots = (one for one in QApplication.allWidgets() if isinstance(one, PlotView))
        return worker.idle() and not any(
            plot.isVisible() and plot.chart and plot.image.isNull() for plot in plots
        )

    def wait():
        QApplication.processEvents()
        qtbot.waitUntil(quiet, timeout=120_000)

    return wait
