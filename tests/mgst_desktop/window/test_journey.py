"""From launch to a saved report, as a new user goes."""

from PySide6.QtCore import Qt

from mgst_desktop.trial.api import Trial
from tests.support import records
from tests.support.desktop import choose, pick_from_menu, press, reading
from tests.support.reported import pages


def test_a_new_trial_goes_from_design_to_a_saved_report(qtbot, window, answers, settle, tmp_path):
    press(window, "New design")
    settle()
    name = window.page.form.control(("name",))
    name.selectAll()
    qtbot.keyClicks(name, "Simulated sleep trial")
    qtbot.waitUntil(window.page.lock_action.isEnabled, timeout=60_000)
    answers.forms.append(lambda dialog: None)
    answers.paths.append(tmp_path / "sleep.mgst")
    press(window, "Lock")
    settle()
    assert "The design is locked" in reading(window)

    press(window, "Analyse look 1")
    answers.paths.append(records.write_cut(tmp_path / "cut.csv", 60))
    press(window, "Choose files")
    settle()
    source = window.page.intake.source
    for editor, column in zip(source.patients.form.endpoints, ("score", "sleep"), strict=True):
        choose(editor.fields["column"], column)
    qtbot.keyClicks(source.cutoff, "2025-03-28")
    press(window, "Preview")
    settle()
    assert source.problem.text() == ""
    assert "Summary by arm" in reading(window)
    assert Trial.open(tmp_path / "sleep.mgst").record().looks == ()

    press(window, "Record look 1")
    settle()
    look = Trial.open(tmp_path / "sleep.mgst").record().look()
    assert (look.result.n_control, look.cutoff.isoformat()) == (60, "2025-03-28")
    assert look.result.decision == "continue"
    assert "Look 1: Continue the trial" in reading(window)

    answers.paths.append(tmp_path / "look1.pdf")
    window.activateWindow()
    qtbot.waitUntil(window.isActiveWindow)
    qtbot.keyClick(window, Qt.Key.Key_P, Qt.KeyboardModifier.ControlModifier)
    settle()
    first_page = pages((tmp_path / "look1.pdf").read_bytes())[0]
    for words in ("Simulated sleep trial", "2025-03-28", "Continue the trial"):
        assert words in first_page
    assert "Saved look1.pdf" in reading(window)


def test_an_example_opens_with_its_next_cut_ready(window, settle):
    window.welcome.examples["binary"].click()
    settle()
    assert "Look 2: Continue the trial" in reading(window)
    assert "simulated" in window.windowTitle().lower()
    assert window.page.menu.closed.isEnabled()

    pick_from_menu(window, "Analyse next look")
    settle()
    source = window.page.intake.source
    assert [path.name for path in source.patients.paths] == ["nausea-simulated-cut3.csv"]
    assert source.request().amendment is None
