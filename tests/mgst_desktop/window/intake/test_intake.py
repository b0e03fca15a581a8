import json

import numpy as np
import pytest

from mgst_desktop.content.labels import term
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.trial.api import Trial
from tests.support import records, reported
from tests.support.desktop import choose, drop, pick_from_menu, press, reading
from tests.support.patient_files import SHARED


@pytest.fixture
def trial(tmp_path):
    return records.new_trial(tmp_path / "t.mgst")


@pytest.fixture
def load(window, settle):
    """Drops files on the window, and returns the step that opens."""

    def dropping(*paths):
        drop(window, *paths)
        settle()
        return window.page.intake.source

    return dropping


@pytest.fixture
def go(window, settle):
    def pressing(*buttons):
        for text in buttons:
            press(window, text)
            settle()

    return pressing


def test_a_preview_is_logged_and_recording_needs_a_yes(
    window, monitor, trial, load, go, answers, tmp_path
):
    monitor(trial)
    load(records.write_cut(tmp_path / "cut.csv", 25))
    assert "50 rows, 4 columns" in reading(window)
    assert "the mean on Active minus that on Placebo" in reading(window)
    answers.confirm = False
    go("Preview")
    assert "No data cut-off" in answers.asked[-1] and not trial.record().previews
    window.page.intake.source.cutoff.setText("2025-06-30")
    go("Preview", "Record look 1")
    assert (len(trial.record().previews), trial.record().looks) == (1, ())
    assert window.isWindowModified() and not window.close()
    answers.confirm = True
    go("Record look 1")
    assert [entry.action for entry in trial.record().log][-2:] == ["preview", "record-look"]
    assert window.page.intake is None


def test_a_renamed_column_takes_a_reason_and_is_remembered(
    qtbot, window, monitor, trial, load, go, tmp_path
):
    trial.analyse(records.write_cut(tmp_path / "1.csv", 25))
    monitor(trial)
    source = load(records.write_cut(tmp_path / "2.csv", 50, column="pain_score"))
    assert "setting “Column” of pain to pain_score" in source.amendment.text()
    assert not source.patients.form.endpoints[0].fields["better"].isEnabled()
    go("Preview")
    assert "reason" in source.problem.text() and not trial.record().amendments
    qtbot.keyClicks(source.reason, "Renamed by data management")
    source.cutoff.setText("2999-01-01")
    go("Preview")
    assert "in the future" in source.problem.text() and not trial.record().amendments
    source.cutoff.clear()
    go("Preview")
    assert "Changes since the previous cut" in reading(window)
    go("Record look 2")
    assert [one.reason for one in trial.record().amendments] == ["Renamed by data management"]
    assert trial.record().look().design_version == 2 and trial.verify().passed
    source = load(records.write_cut(tmp_path / "3.csv", 75, column="pain_score"))
    assert source.amendment.text() == ""


def test_a_cancelled_preview_leaves_no_amendment(qtbot, window, monitor, trial, load, go, tmp_path):
    trial.analyse(records.write_cut(tmp_path / "1.csv", 25))
    monitor(trial)
    source = load(records.write_cut(tmp_path / "2.csv", 50))
    choose(source.patients.form.endpoints[0].fields["column"], "sleep")
    qtbot.keyClicks(source.reason, "A second thought")
    go("Preview")
    assert "changed the column of pain after unblinded results" in reading(window)
    go("Cancel")
    record = trial.record()
    assert not record.amendments and not record.deviations
    assert record.previews[0].details["amendment"]["reason"] == "A second thought"


def test_no_reason_is_written_for_the_user_once_results_have_been_seen(
    qtbot, window, monitor, trial, load, go, answers, tmp_path
):
    monitor(trial)
    source = load(records.write_cut(tmp_path / "1.csv", 25, column="pain_score"))
    go("Preview", "Back")
    assert source.reason.text().startswith("Columns matched")
    choose(source.patients.form.endpoints[0].fields["better"], "Lower")
    assert source.reason.text() == ""
    qtbot.keyClicks(source.reason, "Lower is better")
    answers.confirm = False
    go("Preview", "Record look 1")
    assert "recorded as a deviation. Design version 2 changed the type or" in answers.asked[-1]
    answers.confirm = True
    go("Cancel")
    assert load(tmp_path / "1.csv").reason.text() == ""


def test_an_end_that_nobody_planned_is_put_to_the_user(monitor, trial, load, go, answers, tmp_path):
    monitor(trial)
    load(records.write_cut(tmp_path / "all.csv", 150))
    go("Preview", "Record look 1")
    assert "ends the trial only because its information" in answers.asked[-1]


def test_the_same_file_again_is_called_out_before_recording(
    monitor, trial, load, go, answers, tmp_path
):
    cut = records.write_cut(tmp_path / "cut.csv", 25)
    trial.analyse(cut)
    monitor(trial)
    load(cut).cutoff.setText("2025-06-30")
    answers.confirm = False
    go("Preview", "Record look 2")
    assert "This may be the wrong file." in answers.asked[-1]


def test_bad_input_is_named_and_stores_nothing(monitor, trial, load, go, tmp_path):
    cut = records.write_cut(tmp_path / "cut.csv", 25)
    cut.write_text(cut.read_text() + "X1,Active,<5,0\n")
    before = trial.record().head
    monitor(trial)
    source = load(cut)
    go("Preview")
    assert all(part in source.problem.text() for part in ("cut.csv", "52", "score", "<5"))
    assert source.problem.text().endswith(f"list it in “{term('data.missing_values').label}”.")
    source.cutoff.setText("28/03/2031")
    go("Preview")
    assert "“28/03/2031” is not a date" in source.problem.text()
    go("Remove this file")
    source.cutoff.clear()
    go("Preview")
    assert source.problem.text() == "Choose the data files first."
    (tmp_path / "broken.xlsx").write_bytes(b"PK\x03\x04 not a workbook")
    assert "broken.xlsx" in load(tmp_path / "broken.xlsx").problem.text()
    assert trial.record().head == before


def test_a_preview_that_another_process_overtook_is_not_recorded(
    window, monitor, trial, load, go, tmp_path
):
    monitor(trial)
    source = load(records.write_cut(tmp_path / "cut.csv", 50))
    go("Preview")
    trial.analyse(records.at(0.25))
    go("Record look 1")
    assert source.problem.text() and "Look 2: choose the data" in reading(window)
    assert [look.summary for look in trial.record().looks] == [None]


def test_typed_estimates_become_theta_and_sigma(window, monitor, go, tmp_path):
    trial = Trial.create(tmp_path / "t.mgst", reported.two_endpoints())
    monitor(trial)
    go("Analyse look 1")
    source = window.page.intake.source
    source.tabs.setCurrentWidget(form := source.estimates)
    for field, text in zip((*form.theta, *form.errors), ("0.3", "−0.1", "0.2", "0.4"), strict=True):
        field.setText(text)
    go("Preview")
    assert "Correlation of Pain relief with Sleep: a number is needed" in source.problem.text()
    form.correlations[0, 1].setText("1")
    go("Preview")
    assert "between" in source.problem.text()
    form.correlations[0, 1].setText("0.25")
    form.counts["n_control"].setText("30")
    form.counts["n_treatment"].setText("31")
    choose(source.kind, "Final")
    go("Preview", "Record look 1")
    result = trial.record().look().result
    assert (result.theta, result.n_treatment, result.final) == ((0.3, -0.1), 31, True)
    np.testing.assert_allclose(result.sigma, [[0.04, 0.02], [0.02, 0.16]])


def test_late_data_get_a_supplement_and_no_further_test(
    window, monitor, trial, load, go, answers, tmp_path
):
    trial.analyse(records.at(0.5, z=5))
    late = tmp_path / "late.json"
    late.write_text(json.dumps({"theta": [0.9], "sigma": [[0.035]]}))
    monitor(trial)
    drop(window, late)
    assert "stopped for efficacy" in answers.take_errors()[0]
    pick_from_menu(window, "Supplementary")
    load(late)
    go("Preview")
    assert "leaves the decision as it is" in reading(window) and not trial.record().supplements
    assert trial.record().previews[0].details["theta"] == [0.9]
    go("Record supplementary analysis")
    record = trial.record()
    assert (len(record.looks), record.supplements[0].result.theta) == (1, (0.9,))
    assert "leaves the decision as it is" in reading(window)


@pytest.mark.skipif(not (SHARED / "trials").is_dir(), reason="the CDISC pilot data are absent")
def test_long_adam_files_are_matched_with_drop_downs(window, monitor, load, go, tmp_path):
    document = records.document()
    del document["data"]
    document["endpoints"] = [
        {"name": "cibic", "label": "CIBIC+ at Week 24"},
        {"name": "skin", "type": "survival"},
    ]
    document["hypothesis"] |= {"statistic": "cibic + skin", "alternative": [0.3, 0.3]}
    document["hypothesis"]["covariance"] = [[2, 0], [0, 3]]
    trial = Trial.create(tmp_path / "t.mgst", parse_design(document))
    monitor(trial)
    source = load(*(SHARED / "trials" / "cdisc" / name for name in ("adqscibc.xpt", "adtte.xpt")))
    form = source.patients.form
    go("Preview")
    assert source.problem.text().startswith("“Treatment arm” is required")
    choose(form.arms.fields["treatment"], "Xanomeline High Dose")
    form.arms.fields["ignore_arms"].toggle("Xanomeline Low Dose")
    go("Preview")
    assert source.problem.text().startswith("“Better is” of CIBIC+ at Week 24 is required")
    for editor, direction in zip(form.endpoints, ("Lower", "Higher"), strict=True):
        choose(editor.fields["better"], direction)
    choose(form.endpoints[0].fields["where"].values["AVISIT"], "Week 16")
    choose(form.endpoints[0].fields["where"].adder, "EFFFL")
    go("Preview")
    assert "needs a value for EFFFL" in source.problem.text()
    choose(form.endpoints[0].fields["where"].values["EFFFL"], "Y")
    go("Preview")
    assert source.problem.text() == ""
    look = window.page.intake.preview.preview.look
    assert (look.summary.n_control, look.summary.n_treatment) == (86, 84)
    cibic, skin = look.design.endpoints
    assert (cibic.where["AVISIT"], cibic.where["EFFFL"]) == ("Week 16", "Y")
    assert (skin.dataset, skin.censor_column) == ("adtte", "CNSR")
