import subprocess
import sys

from PySide6.QtWidgets import QApplication, QLineEdit

from mgst_desktop.design.toml_file import design_to_toml
from mgst_desktop.trial.api import Trial
from mgst_desktop.window.kit import settings
from mgst_desktop.window.main_window import MainWindow
from mgst_desktop.window.monitor.page import MonitorPage
from mgst_desktop.window.studio.page import StudioPage
from tests.support import records
from tests.support.command_line import environment
from tests.support.desktop import drop, pick_from_menu, reading

LAUNCH = """
import sys
from PySide6.QtCore import QSettings, QTimer
from mgst_desktop.window import app, identity, main_window
from mgst_desktop.window.kit import dialogs

def start(window, path):
    heavy = {"scipy", "pandas", "matplotlib", "sqlalchemy", "reportlab"} & set(sys.modules)
    print(window.isVisible(), sorted(heavy), identity.user())
    QTimer.singleShot(0, lambda: 1 / 0)

def show_error(window, error):
    print(type(error).__name__)
    window.close()

QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, sys.argv[1])
main_window.MainWindow.start = start
dialogs.show_error = show_error
sys.exit(app.run(None, "DMC secretary"))
"""


def test_the_window_shows_before_slow_libraries_load_and_survives_a_fault(tmp_path):
    command = [sys.executable, "-c", LAUNCH, str(tmp_path)]
    ended = subprocess.run(command, env=environment(), capture_output=True, text=True, timeout=120)
    assert ended.returncode == 0, ended.stderr
    assert ended.stdout.splitlines() == ["True [] DMC secretary", "ZeroDivisionError"]


def test_with_nothing_open_only_the_general_menus_show(window):
    menus = [item.text() for item in window.menuBar().actions() if item.isVisible()]
    assert menus == ["&File", "&View", "&Help"]
    assert not window.close_action.isEnabled()
    assert reading(window).count("Simulated patients") == 4


def test_a_closed_trial_is_offered_as_recent(window, monitor, settle, tmp_path):
    monitor(records.new_trial(tmp_path / "pain & sleep.mgst"))
    pick_from_menu(window, "Close")
    assert window.page is None
    assert "pain & sleep.mgst" in reading(window)
    window.welcome.recent[0].click()
    settle()
    assert isinstance(window.page, MonitorPage)


def test_recent_files_are_newest_first_and_listed_once(tmp_path):
    for number in (*range(12), 9):
        settings.add_recent_file(tmp_path / f"{number}, a.mgst")
    numbers = [int(path.name.partition(",")[0]) for path in settings.recent_files()]
    assert numbers == [9, 11, 10, 8, 7, 6, 5, 4]


def test_designs_and_drafts_open_in_the_studio(window, settle, tmp_path):
    design = tmp_path / "design.toml"
    design.write_text(design_to_toml(records.document()), encoding="utf-8")
    draft = Trial.create(tmp_path / "draft.mgst", records.design(), draft=True)
    for path in (design, draft.path):
        drop(window, path)
        settle()
        assert isinstance(window.page, StudioPage)
        assert window.windowTitle().startswith("Simulated pain trial")
        window.close_page()


def test_a_file_that_cannot_be_opened_leaves_the_trial_open(
    window, monitor, answers, settle, tmp_path
):
    page = monitor(records.new_trial(tmp_path / "t.mgst"))
    for name in ("notes.mgst", "notes.toml"):
        (tmp_path / name).write_text("some notes", encoding="utf-8")
        window.open_file(tmp_path / name)
        settle()
        (message,) = answers.take_errors()
        assert name in message
        assert window.page is page


def test_an_encrypted_trial_asks_until_the_passphrase_is_right(monitor, answers, tmp_path):
    trial = records.new_trial(tmp_path / "t.mgst", passphrase=records.PASSPHRASE)
    prompts = []

    def typing(passphrase):
        def fill(dialog):
            prompts.append(dialog.problem.text())
            dialog.findChild(QLineEdit).setText(passphrase)

        return fill

    answers.forms += [typing("not this one"), typing(records.PASSPHRASE)]
    assert monitor(trial).opened.trial.encrypted
    assert prompts == ["", "That passphrase does not open the file."]
    stored = settings.settings()
    assert records.PASSPHRASE not in str([stored.value(key) for key in stored.allKeys()])


def test_the_size_is_remembered(window):
    window.resize(780, 560)
    QApplication.processEvents()
    window.close()
    again = MainWindow()
    assert again.size().toTuple() == (780, 560)
    again.deleteLater()


def test_unsaved_work_can_keep_the_window_open(qtbot, window, answers, settle):
    pick_from_menu(window, "New design")
    settle()
    qtbot.keyClicks(window.page.form.control(("name",)), " B")
    assert window.isWindowModified()
    answers.unsaved = "cancel"
    assert not window.close()
    answers.unsaved = "discard"
    assert window.close()
