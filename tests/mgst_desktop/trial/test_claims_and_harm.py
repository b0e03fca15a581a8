"""What the record allows after a rejection or a stop for harm, and what verification catches."""

import csv
import io
import json
import shutil
import zipfile

import pytest

import mgst_desktop as mgst
from engine.errors import InputError
from mgst_desktop.record.summary import look_json
from tests.support import records
from tests.support.forgery import rebuild_chain
from tests.support.watched import at, new_trial


@pytest.fixture(scope="module")
def settled(tmp_path_factory):
    """Harm overruled at look 1, H0 rejected at look 2, and the second claim at the final look."""
    trial = new_trial(tmp_path_factory.mktemp("settled"))
    trial.analyse(at(0.25, death=-2.5))
    trial.recommend("continue", "Deaths were not related")
    trial.analyse(at(0.5, pain=4, sleep=1))
    assert "settle the claims" in trial.record().obstacle
    trial.recommend("continue")
    trial.analyse(at(0.75, pain=-1, sleep=1.5))
    trial.recommend("continue")
    trial.analyse(at(1, pain=0, sleep=2.3))
    trial.supplement(at(1.1))
    return trial


def test_the_global_result_and_a_claim_stand_whatever_comes_later(settled):
    record = settled.record()
    assert [look.rejected_at for look in record.results] == [None, 2, 2, 2]
    assert [claim.since for claim in record.results[-1].claims] == [2, 4]
    assert len({look.p_value for look in record.results[1:]}) == 1
    assert record.phase == "stopped" and not record.deviations
    assert [look.recommendation.departs for look in record.looks[:3]] == [True, False, False]


def test_stage_wise_inference_belongs_to_the_look_that_rejected(settled):
    record = settled.record()
    assert [bool(look.inference.estimates) for look in record.looks] == [False, True, False, False]
    assert all(look.inference.confidence and not look.inference.absences for look in record.looks)
    late = record.supplements[0].result
    assert late.p_value is None and "belong to look 2" in late.warnings[-1]
    with pytest.raises(InputError, match="H0 was rejected at look 2"):
        settled.conditional_power((0, 0), look=3)


def test_the_file_and_its_export_verify(settled, tmp_path):
    assert settled.verify().problems == ()
    settled.export(tmp_path / "trial.zip")
    assert mgst.verify(tmp_path / "trial.zip").problems == ()
    with zipfile.ZipFile(tmp_path / "trial.zip") as archive:
        rows = list(csv.DictReader(io.StringIO(archive.read("results.csv").decode("utf-8-sig"))))
    assert float(rows[0]["harm_z_death"]) == pytest.approx(-2.5)
    assert [row["claim_shown_sleep"].lower() for row in rows] == ["false"] * 3 + ["true"]


@pytest.mark.parametrize(
    ("look", "path", "value"),
    [
        (2, "claims[1].shown", True),
        (2, "claims[1].boundary", 0.9),
        (3, "claims", []),
        (3, "rejected_at", 1),
        (1, "harm[0].crossed", False),
        (1, "harm[0].boundary", -3.0),
        (1, "harm", []),
        (1, "secondary[0].theta", 0.0),
    ],
)
def test_a_forged_claim_or_harm_test_fails_verification(settled, tmp_path, look, path, value):
    copy = shutil.copy(settled.path, tmp_path)
    for (name,) in records.sql(copy, "SELECT name FROM sqlite_master WHERE type = 'trigger'"):
        records.sql(copy, f"DROP TRIGGER {name}")
    edit = "UPDATE look SET result = json_set(result, ?, json(?)) WHERE id = ?"
    records.sql(copy, edit, f"$.content.{path}", json.dumps(value), look)
    rebuild_chain(copy)
    field = path.partition("[")[0]
    assert any(f"Look {look}: {field}" in problem for problem in mgst.verify(copy).problems)


def test_harm_stops_the_trial_until_it_is_overruled_with_a_reason(tmp_path):
    trial = new_trial(tmp_path)
    found = look_json(trial.analyse(at(0.25, sleep=-2, pain=3)))
    assert (found["decision"], found["rejected"]) == ("stop-harm", False)
    assert "p_value" not in found and "conditional_power" in found
    with pytest.raises(InputError, match="stopped for harm at look 1"):
        trial.analyse(at(0.5))
    late = trial.preview_supplement(at(0.3)).result
    assert late.p_value is None and "stopped for harm" in late.warnings[-1]
    with pytest.raises(InputError, match="needs a reason"):
        trial.recommend("continue")
    assert not trial.recommend("continue", "It is transient").deviations
    assert trial.analyse(at(0.5)).result.decision == "continue"


@pytest.mark.parametrize(("futility", "deviations"), [("binding", 1), ("non-binding", 0)])
def test_harm_does_not_hide_a_binding_futility_boundary(tmp_path, futility, deviations):
    trial = new_trial(tmp_path, futility=futility)
    result = trial.analyse(at(0.5, pain=-3, sleep=-3)).result
    assert (result.decision, result.global_decision) == ("stop-harm", "stop-futility")
    assert len(trial.recommend("continue", "Effects come late").deviations) == deviations


@pytest.mark.parametrize(
    ("fraction", "sleep", "phase"), [(0.5, 0, "running"), (0.5, 6, "stopped"), (1, 0, "stopped")]
)
def test_harm_beside_a_rejection_can_be_overruled_only_for_open_claims(
    tmp_path, fraction, sleep, phase
):
    trial = new_trial(tmp_path)
    look = trial.analyse(at(fraction, pain=6, sleep=sleep, death=-3))
    assert (look.result.decision, look.result.rejected) == ("stop-harm", True)
    assert look.result.p_value < 0.025 and look.inference.estimates
    assert trial.preview_supplement(at(1.1, pain=6, sleep=6)).result.p_value < 0.025
    assert trial.recommend("continue", "The benefit outweighs it").phase == phase


def test_harm_is_still_watched_after_the_rejection(tmp_path):
    trial = new_trial(tmp_path)
    trial.analyse(at(0.5, pain=6, sleep=0))
    trial.recommend("continue")
    result = trial.analyse(at(0.75, death=-3)).result
    assert (result.decision, result.rejected_at) == ("stop-harm", 1)
    trial.void_look("Wrong file")
    assert trial.analyse(at(0.75, sleep=4)).result.claims[1].shown
    assert "no further test" in trial.record().obstacle
    assert trial.verify().problems == ()


def test_a_simple_trial_prints_none_of_these_keys(trial):
    keys = look_json(trial.analyse(records.at(0.25))).keys()
    assert not keys & {"claims", "harm", "secondary", "without_margin", "events"}
