import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from scipy.stats import norm

from db.rows import NewRow
from engine.errors import Cancelled, InputError
from engine.estimate import Estimate
from engine.monitoring.decision import take_look
from engine.monitoring.look import analyse_look
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.record.errors import TrialChanged
from mgst_desktop.record.summary import look_json, status_json
from mgst_desktop.record.views import EstimatesFile
from mgst_desktop.trial import looks
from mgst_desktop.trial.api import Trial
from tests.support.records import at, document, folder_state, new_trial, sql, write_cut


def test_the_first_look_has_the_closed_form_boundaries(trial):
    result = trial.analyse(at(0.3)).result
    error = (2 / 30) ** 0.5
    assert result.efficacy == pytest.approx(norm.isf(0.025 * 0.3**2) * error, abs=1e-7)
    assert result.futility == pytest.approx(0.5 + norm.ppf(0.1 * 0.3**2) * error, abs=1e-7)


@pytest.mark.parametrize("statistic", ["a + b", "signed_product(a, b)"])
def test_looks_continued_from_the_stored_grid_equal_those_from_scratch(
    tmp_path, monkeypatch, statistic
):
    plain = document(timing=[0.3, 0.6, 1], futility="binding")
    plain["endpoints"] = [{"name": "a"}, {"name": "b"}]
    plain["hypothesis"] = {
        "statistic": statistic,
        "alternative": [0.4, 0.4],
        "covariance": [[2, 0.5], [0.5, 2]],
    }
    design, path = parse_design(plain), tmp_path / "trial.mgst"
    plan = Trial.create(path, design).record().plan
    computed = []
    monkeypatch.setattr(
        looks, "take_look", lambda *a, **k: computed.append(a) or take_look(*a, **k)
    )
    state = None
    for number, (n, covariance) in enumerate([(30, 0.4), (64, 0.7), (101, 0.5)], 1):
        estimate = Estimate((0.25, 0.3), np.array([[2, covariance], [covariance, 2.1]]) / n)
        expected, state = analyse_look(design.test, plan, state, estimate)
        assert Trial.open(path).analyse(estimate).result == expected
        assert len(computed) == number


def test_a_look_keeps_its_original_file_and_the_rows_analysed(trial, tmp_path):
    cut = write_cut(tmp_path / "cut 1 é.csv", 25)
    look = trial.analyse(cut, cutoff=date(2024, 1, 31))
    assert sql(trial.path, "SELECT name, content FROM data_file") == [(cut.name, cut.read_bytes())]
    ((rows,),) = sql(trial.path, "SELECT analysed_rows FROM data_cut")
    assert len(json.loads(rows)["subjects"]) == 50
    assert (look.cutoff, look.stamp.user) == (date(2024, 1, 31), "DMC statistician")
    assert set(folder_state(tmp_path)) == {cut.name, "trial.mgst"}


def test_a_cut_is_compared_with_the_last_standing_one_that_had_patients(trial, tmp_path):
    trial.analyse(write_cut(tmp_path / "1.csv", 20, effect=0))
    trial.analyse(write_cut(tmp_path / "wrong.csv", 30, effect=0))
    trial.void_look("The wrong file.")
    trial.analyse(at(0.4))
    changes = trial.analyse(write_cut(tmp_path / "3.csv", 60, effect=0)).summary.changes
    assert (changes.previous_patients, changes.new_patients) == (40, 80)
    assert trial.verify().passed


def test_the_same_file_again_is_warned_of_in_the_json(trial, tmp_path):
    cut = write_cut(tmp_path / "1.csv", 20, effect=0)
    trial.analyse(cut)
    again = trial.analyse(cut)
    assert again.summary.changes.same_data and not again.result.tested
    assert set(again.summary.changes.warnings) < set(look_json(again)["warnings"])
    assert trial.verify().passed


def test_status_repeats_what_analyse_printed_whatever_happens_later(trial, tmp_path):
    file = tmp_path / "estimates.json"
    file.write_text('{"theta": [0.2], "sigma": [[0.08]]}', encoding="utf-8")
    preview = trial.preview(EstimatesFile(file))
    printed = [look_json(trial.record_look(preview))]
    trial.recommend("continue")
    printed.append(look_json(trial.analyse(at(0.5, z=5))))
    assert printed[0] == look_json(preview.look)
    assert status_json(Trial.open(trial.path).record())["looks"] == printed
    assert json.loads(json.dumps(printed, allow_nan=False)) == printed
    assert set(printed[0]["conditional_power"]) == {"null", "alternative", "current"}
    assert "p_value" not in printed[0] and "conditional_power" not in printed[1]
    assert printed[1]["decision"] == "stop-efficacy" and printed[1]["p_value"] < 0.025


def test_conditional_power_before_the_last_look_has_its_closed_form(trial):
    for fraction in (0.25, 0.5, 0.75):
        look = trial.analyse(at(fraction, z=2))
    bound = trial.analyse(at(1)).result.efficacy
    mean, spread = 0.75 * look.result.theta[0] + 0.25 * 0.3, 0.25 * (2 / 25) ** 0.5
    power = trial.conditional_power([0.3], look=3)
    assert power.value == pytest.approx(norm.sf(bound, mean, spread), abs=1e-5)
    with pytest.raises(InputError, match="look 4 has no conditional power"):
        trial.conditional_power([0.3])


def test_a_preview_is_logged_and_records_no_look(trial):
    trial.preview(at(0.3, z=5))
    record = trial.record()
    assert not record.looks and not sql(trial.path, "SELECT * FROM data_file")
    assert [entry.details["decision"] for entry in record.previews] == ["stop-efficacy"]


def test_recording_a_preview_computes_nothing_and_ignores_later_edits_to_the_file(
    trial, tmp_path, monkeypatch
):
    cut = write_cut(tmp_path / "cut.csv", 25)
    preview = trial.preview(cut)
    trial.preview(at(0.2))
    write_cut(cut, 40)
    monkeypatch.setattr(looks, "take_look", None)
    assert trial.record_look(preview).result == preview.look.result
    monkeypatch.undo()
    assert trial.verify().passed


def test_a_preview_cannot_be_recorded_twice_after_a_change_or_in_another_trial(trial, tmp_path):
    stale, used = trial.preview(at(0.2)), trial.preview(at(0.3))
    other = new_trial(tmp_path / "other.mgst")
    trial.record_look(used)
    before = folder_state(tmp_path)
    for target, preview in ((trial, stale), (trial, used), (other, used)):
        with pytest.raises(TrialChanged, match="changed in the meantime"):
            target.record_look(preview)
    assert folder_state(tmp_path) == before


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("absent.csv", {}, "no such file"),
        ([], {}, "1 to 20 data files"),
        (Estimate((1, 1), np.eye(2)), {}, "one value per endpoint"),
        (at(0.5), {"cutoff": date(2023, 12, 31)}, "before that of look 1"),
        (at(0.5), {"cutoff": date.today() + timedelta(days=9)}, "in the future"),
        (at(0.5), {"cutoff": "2024-05-01"}, "must be a date"),
    ],
)
def test_refused_input_stores_nothing(trial, tmp_path, source, options, message):
    trial.analyse(at(0.2), cutoff=date(2024, 1, 1))
    before = folder_state(tmp_path)
    for action in (trial.analyse, trial.preview):
        with pytest.raises(InputError, match=message):
            action(source, **options)
    assert folder_state(tmp_path) == before


def test_a_cancelled_look_stores_nothing(trial, tmp_path):
    def cancel(done, step):
        if done > 0.5:
            raise Cancelled

    before = folder_state(tmp_path)
    with pytest.raises(Cancelled):
        trial.analyse(at(0.3), progress=cancel)
    assert folder_state(tmp_path) == before


def test_rows_that_could_not_be_read_back_are_not_stored(trial, tmp_path):
    preview = trial.preview(at(0.3))
    faulty = NewRow("voiding", {"look_id": 1, "reason": 5})
    pending = replace(preview.pending, rows=(*preview.pending.rows, faulty))
    before = folder_state(tmp_path)
    with pytest.raises(InputError, match="wrong type"):
        trial.record_look(replace(preview, pending=pending))
    assert folder_state(tmp_path) == before


def test_one_trial_serves_several_threads(trial):
    with ThreadPoolExecutor(3) as pool:
        writes = [pool.submit(trial.preview, at(0.3)) for _ in range(3)]
        reads = [pool.submit(trial.record) for _ in range(3)]
    assert all(write.result().look.number == 1 for write in writes)
    assert not any(read.result().problems for read in reads)
    assert len(trial.record().previews) == 3
