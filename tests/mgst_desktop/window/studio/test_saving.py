import sqlite3
from contextlib import closing

import numpy as np
import pytest
from PySide6.QtWidgets import QLineEdit

from mgst_desktop.data.pilot import read_design, read_document
from mgst_desktop.examples.catalogue import EXAMPLES
from mgst_desktop.record.errors import PassphraseNeeded
from mgst_desktop.trial.api import Trial
from mgst_desktop.window.kit.forms import Choice


def test_import_then_export_means_the_same(page, user, answers, tmp_path):
    source = EXAMPLES["survival"].design_path
    answers.paths += [source, tmp_path / "copy.toml"]
    page.import_action.trigger()
    user.wait()
    assert page.title == read_design(source).name and not page.modified
    page.export_action.trigger()
    assert read_design(tmp_path / "copy.toml") == read_design(source)


def test_a_file_that_cannot_be_shown_leaves_the_form_alone(page, user, answers, tmp_path):
    before, path = page.editor.document, tmp_path / "bad.toml"
    path.write_text('[[endpoints]]\nname = "a"\n[hypothesis]\nalternative = [1, 2]\n')
    answers.paths.append(path)
    page.import_action.trigger()
    user.wait()
    (error,) = answers.take_errors()
    assert "bad.toml" in error and page.editor.document == before


def test_unsaved_work_is_asked_about_and_even_an_unfinished_design_is_kept(
    page, user, answers, tmp_path
):
    assert page.confirm_close() and answers.asked == []
    user.enter("monitoring.alpha", "later")
    answers.unsaved = "cancel"
    assert not page.confirm_close()
    answers.unsaved = "save"
    answers.paths += [None, tmp_path / "unfinished.toml"]
    assert not page.confirm_close()
    assert page.confirm_close()
    assert read_document(tmp_path / "unfinished.toml")["monitoring"]["alpha"] == "later"


def test_saving_an_unfinished_design_says_why_not_and_offers_export(page, user, answers, tmp_path):
    user.enter("monitoring.beta", "")
    answers.paths.append(tmp_path / "unfinished.toml")
    page.save_action.trigger()
    assert "Type II error rate β is needed" in answers.asked[0]
    assert "beta" not in read_document(tmp_path / "unfinished.toml")["monitoring"]


def test_draft_versions_then_locking(page, user, answers, qtbot, tmp_path):
    path = tmp_path / "trial.mgst"
    answers.paths.append(path)
    for alpha in ("0.01", "0.02", "0.02"):
        user.enter("monitoring.alpha", alpha)
        page.save_action.trigger()
        user.wait()
        assert not page.modified
    page.new_design()
    page.open_draft(Trial.open(path))
    assert user.wait().design.test.alpha == 0.02
    answers.forms.append(lambda dialog: dialog.findChild(Choice).set_value(1))
    page.versions_action.trigger()
    assert user.wait().design.test.alpha == 0.01 and page.modified

    answers.forms += [lambda dialog: False, lambda dialog: None]
    page.lock_action.trigger()
    user.wait()
    assert not Trial.open(path).record().locked
    with qtbot.waitSignal(page.trial_locked, timeout=60_000):
        page.lock_action.trigger()
    record = Trial.open(path).record()
    versions = [(one.status, one.design.test.alpha) for one in record.design_versions]
    assert versions == [("draft", 0.01), ("draft", 0.02), ("locked", 0.01)]
    assert record.plan == page.results.planned.plan and not page.modified


@pytest.mark.parametrize("drafted", [False, True])
def test_locking_with_a_passphrase(page, user, answers, qtbot, tmp_path, drafted):
    taken, path = tmp_path / "taken.mgst", tmp_path / "trial.mgst"
    taken.write_text("precious")
    answers.paths += [taken, path]
    if drafted:
        page.save_action.trigger()
        user.wait()

    def fill_in(dialog):
        dialog.protect.setChecked(True)
        assert dialog.check() == "Type a passphrase."
        for field in dialog.findChildren(QLineEdit):
            field.setText("a long passphrase")

    answers.forms.append(fill_in)
    with qtbot.waitSignal(page.trial_locked, timeout=60_000):
        page.lock_action.trigger()
    assert "never overwritten" in answers.take_errors()[0] and taken.read_text() == "precious"
    with pytest.raises(PassphraseNeeded):
        Trial.open(path)
    assert Trial.open(path, passphrase="a long passphrase").record().locked


def test_a_draft_edited_from_outside_is_flagged_on_opening(page, user, answers, tmp_path):
    path = tmp_path / "trial.mgst"
    Trial.create(path, page.editor.review.design, draft=True, user="DMC statistician")
    with closing(sqlite3.connect(path)) as outside:
        outside.execute("CREATE TABLE planted (value)")
    page.open_draft(Trial.open(path))
    user.wait()
    assert "fails its hash check" in answers.take_errors()[0]


def test_the_design_report_is_saved(page, user, answers, tmp_path):
    answers.paths.append(tmp_path / "design.pdf")
    page.report_action.trigger()
    user.wait()
    assert (tmp_path / "design.pdf").read_bytes().startswith(b"%PDF")
    assert "design.pdf" in page.help_line.words.text()


def test_planning_from_a_pilot_file(page, user, answers, tmp_path):
    values = np.random.default_rng(1).multivariate_normal([0, 0], [[4, 3], [3, 9]], 60).round(3)
    arms = ["Placebo"] * 30 + ["Active"] * 30
    lines = [f"{k},{arms[k]},{first},{second}" for k, (first, second) in enumerate(values)]
    (pilot := tmp_path / "pilot.csv").write_text("\n".join(["subject,arm,y1,y2", *lines]))

    def estimate(dialog):
        dialog.show()
        user.wait()
        dialog.verb_button.click()
        user.wait()
        assert dialog.problem.text() == ""

    user.enter("endpoints.sd", "", 0)
    user.enter("endpoints.target", "0.750", 0)
    answers.paths.append([pilot])
    answers.forms.append(estimate)
    user.press("Estimate from pilot data…")
    design = user.wait().design
    spread = values[:30].std(axis=0, ddof=1)
    assert [one.sd for one in design.endpoints] == pytest.approx(spread, rel=1e-5)
    assert user.control("endpoints.target", 0).text() == "0.750"
    assert user.control("hypothesis.estimated_from").text() == "pilot.csv"
    user.enter("endpoints.sd", "2", 0)
    assert "estimated_from" not in page.editor.document["hypothesis"]
