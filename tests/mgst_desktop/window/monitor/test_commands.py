import json

import pytest
from PySide6.QtWidgets import QLineEdit

from mgst_desktop.data.pilot import read_design
from mgst_desktop.design.toml_file import design_to_toml
from mgst_desktop.trial.api import Trial, is_encrypted
from mgst_desktop.window.studio.page import StudioPage
from tests.support import records
from tests.support.desktop import choose, drop, pick_from_menu, press, reading
from tests.support.reported import pages


@pytest.fixture
def trial(tmp_path):
    made = records.new_trial(tmp_path / "t.mgst", futility="binding")
    made.analyse(records.write_cut(tmp_path / "cut.csv", 25))
    return made


@pytest.fixture
def do(window, answers, settle):
    """Picks a menu item, and fills in its dialogs."""

    def command(item, *forms, path=None):
        answers.forms[:0] = forms
        answers.paths += [path] if path else []
        pick_from_menu(window, item)
        settle()

    return command


def because(reason):
    return lambda dialog: dialog.reason_field.setPlainText(reason)


def twice(passphrase):
    def fill(dialog):
        dialog.passphrase.first.setText(passphrase)
        dialog.passphrase.second.setText(passphrase)

    return fill


def test_a_voided_look_needs_a_reason_and_stays_visible(window, monitor, trial, do, read_dialog):
    page = monitor(trial)
    do("Void", because("  "))
    assert len(trial.record().looks) == 1
    do("Your name", lambda dialog: dialog.findChild(QLineEdit).setText("DMC secretary"))
    do("Void", because("Wrong file"))
    assert trial.record().voided_looks[0].voiding.stamp.user == "DMC secretary"
    assert "Look 1, voided" in reading(window)
    shown = read_dialog()
    page.view.timeline.voided[0].click()
    assert "Wrong file" in shown[0]


def test_going_on_past_a_binding_boundary_is_flagged(window, monitor, trial, do):
    trial.analyse(records.at(0.5, z=-3))
    page = monitor(trial)
    assert not page.menu.analyse.isEnabled()

    def go_on(dialog):
        choose(dialog.recommendation, "Continue")
        assert "binding" in dialog.advice.text()
        assert "needs a reason" in dialog.check()
        dialog.reason_field.setPlainText("A late effect is expected")

    do("Record a recommendation", go_on)
    assert page.menu.analyse.isEnabled()
    assert "Deviation" in reading(page.view.headline)
    assert "A late effect is expected" in reading(page.view.tabs.open("Committee"))


def test_a_look_is_signed_with_a_new_key(monitor, trial, do, answers, read_dialog, tmp_path):
    page = monitor(trial)

    def name_the_key(dialog):
        dialog.name.setText("DMC chair")
        twice(records.PASSPHRASE)(dialog)

    shown = read_dialog()
    do("Create a signing key", name_the_key, path=tmp_path / "chair.mgstkey")
    do("Sign", lambda dialog: dialog.passphrase.setText("not the passphrase"))
    assert "passphrase" in answers.take_errors()[0]
    do("Sign", lambda dialog: dialog.passphrase.setText(records.PASSPHRASE))
    (signature,) = trial.record().look().signatures
    assert signature.fingerprint in shown[0]
    assert "DMC chair | Authorship" in reading(page.view.tabs.open("Committee"))


def test_labels_can_be_amended_but_not_the_test(window, monitor, trial, do, answers, tmp_path):
    monitor(trial)

    def relabel(dialog):
        dialog.labels[0][0].setText("Pain relief")
        because("Clearer label")(dialog)

    do("Amend", relabel)
    assert trial.record().design.endpoints[0].label == "Pain relief"
    looser = tmp_path / "looser.toml"
    looser.write_text(design_to_toml(records.document(futility="binding", alpha=0.05)))

    def from_file(dialog):
        press(dialog, "Choose a design file")
        because("More power")(dialog)

    do("Amend", from_file, path=looser)
    assert "monitoring.alpha: is frozen" in answers.take_errors()[0]
    assert trial.record().design.test.alpha == 0.025


def test_verify_checks_a_head(monitor, trial, do, read_dialog):
    page = monitor(trial)
    for head, outcome in ((trial.record().head, "passed"), ("0" * 64, "failed")):
        shown = read_dialog()
        do("Verify…", lambda dialog, head=head: dialog.head_field.setText(head))
        assert f"Verification {outcome}" in shown[0]
        assert outcome in page.view.integrity.text()


def test_reports_are_blinded_or_coded_and_kept(monitor, trial, do, answers, settle, tmp_path):
    page = monitor(trial)
    do("Save open-session", path=tmp_path / "open.pdf")
    assert "Continue the trial" not in " ".join(pages((tmp_path / "open.pdf").read_bytes()))
    do("Save closed report with arms", path=tmp_path / "coded.pdf")
    assert [report.kind for report in trial.record().reports] == ["open-session", "coded"]
    answers.paths.append(tmp_path / "again.pdf")
    press(page.view.tabs.open("Log"), "Save a copy")
    settle()
    assert (tmp_path / "again.pdf").read_bytes() == (tmp_path / "coded.pdf").read_bytes()


def test_an_export_verifies_when_it_is_dropped_on_the_window(
    window, monitor, trial, do, answers, read_dialog, settle, tmp_path
):
    monitor(trial)
    do("Export", path=tmp_path / "audit.zip")
    assert "not encrypted" in reading(window)
    answers.forms.append(lambda dialog: None)
    shown = read_dialog()
    drop(window, tmp_path / "audit.zip")
    settle()
    assert "Verification passed" in shown[0]


def test_a_passphrase_is_set_and_removed(monitor, trial, do):
    monitor(trial)
    do("Passphrase", twice(records.PASSPHRASE))
    assert Trial.open(trial.path, passphrase=records.PASSPHRASE).encrypted
    do("Passphrase", twice(""))
    assert not is_encrypted(trial.path)


def test_the_design_and_the_results_can_be_taken_out(window, monitor, trial, do, answers, tmp_path):
    monitor(trial)
    do("Save the design", path=tmp_path / "design.toml")
    assert read_design(tmp_path / "design.toml").test == trial.record().design.test
    do("Save the results", path=tmp_path / "results.json")
    assert json.loads((tmp_path / "results.json").read_text())["looks"][0]["n_control"] == 25
    do("Save the results", path=trial.path)
    assert "never overwritten" in answers.take_errors()[0]
    do("Copy the design")
    assert isinstance(window.page, StudioPage)
