import pytest

from engine.errors import InputError
from mgst_desktop.record.summary import status_json
from tests.support.records import at, new_trial


def test_a_voided_look_stays_visible_and_leaves_no_trace_in_the_next(trial, tmp_path):
    clean = new_trial(tmp_path / "clean.mgst")
    for each in (trial, clean):
        each.analyse(at(0.25))
    wrong = trial.analyse(at(0.7, z=5))
    (voided,) = trial.void_look("The wrong file was loaded.").voided_looks
    assert (voided.result, voided.voiding.reason) == (wrong.result, "The wrong file was loaded.")
    assert trial.analyse(at(0.5)).result == clean.analyse(at(0.5)).result
    assert status_json(trial.record())["voided_looks"][0]["decision"] == "stop-efficacy"
    assert trial.verify().passed


def test_voiding_needs_a_look_and_a_reason(trial):
    with pytest.raises(InputError, match="no look"):
        trial.void_look("A reason.")
    trial.analyse(at(0.25))
    for reason, message in ((" ", "empty"), ("\x1b[2J", "plain text"), ("x" * 4001, "limit")):
        with pytest.raises(InputError, match=message):
            trial.void_look(reason)
    assert len(trial.record().looks) == 1


@pytest.mark.parametrize(("futility", "deviations"), [("non-binding", 0), ("binding", 1)])
def test_going_on_past_futility_takes_a_reason(tmp_path, futility, deviations):
    trial = new_trial(tmp_path / "trial.mgst", futility=futility)
    trial.analyse(at(0.25, z=-3))
    with pytest.raises(InputError, match="stopped for futility at look 1"):
        trial.analyse(at(0.5))
    with pytest.raises(InputError, match="needs a reason"):
        trial.recommend("continue")
    trial.recommend("continue", "A delayed effect is expected.")
    assert trial.analyse(at(0.5, z=1.5)).result.decision == "continue"
    record = trial.record()
    assert record.looks[0].result.decision == "stop-futility"
    assert record.looks[0].recommendation.departs
    assert len(record.deviations) == len(record.look().warnings) == deviations
    assert all("A delayed effect is expected." in deviation.text for deviation in record.deviations)
    assert trial.verify().passed


def test_voiding_does_not_erase_a_deviation(tmp_path):
    trial = new_trial(tmp_path / "trial.mgst", futility="binding")
    trial.analyse(at(0.25, z=-3))
    trial.recommend("continue", "A delayed effect is expected.")
    (deviation,) = trial.void_look("The wrong file was loaded.").deviations
    assert "since voided" in deviation.text


@pytest.mark.parametrize(
    ("z", "final", "message"), [(5, None, "stopped for efficacy"), (0, True, "final look")]
)
def test_no_recommendation_reopens_an_efficacy_stop_or_a_final_look(trial, z, final, message):
    trial.analyse(at(0.5, z), final=final)
    assert trial.recommend("continue", "For safety data.").phase == "stopped"
    for action in (trial.analyse, trial.preview):
        with pytest.raises(InputError, match=message):
            action(at(0.8))


def test_the_committee_can_stop_a_trial_and_think_again(trial):
    trial.analyse(at(0.25))
    with pytest.raises(InputError, match="must be one of"):
        trial.recommend("halt", "Safety.")
    trial.recommend("stop", "Safety.")
    with pytest.raises(InputError, match="on the committee's recommendation"):
        trial.analyse(at(0.5))
    record = trial.recommend("continue")
    assert [r.action for r in record.look().recommendations] == ["stop", "continue"]
    assert trial.analyse(at(0.5)).number == 2


def test_late_data_leave_the_decision_alone(trial):
    with pytest.raises(InputError, match="has not stopped"):
        trial.supplement(at(0.3))
    stop = trial.analyse(at(0.25, z=5))
    late = trial.supplement(at(0.3, z=1))
    assert late.result.p_value == pytest.approx(0.158655254, abs=1e-6)  # 1 − Φ(1)
    assert trial.record().results == (stop.result,)
    assert trial.verify().passed
