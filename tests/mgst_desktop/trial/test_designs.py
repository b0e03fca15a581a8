import os
import sys
from dataclasses import replace

import pytest

from engine.errors import Cancelled, InputError
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.record.summary import verification_json
from mgst_desktop.record.views import Change
from mgst_desktop.trial.api import Trial
from tests.support.records import at, design, document, folder_state, new_trial, write_cut


def test_drafts_keep_their_versions_and_take_no_look(tmp_path):
    trial = Trial.create(tmp_path / "trial.mgst", design(alpha=0.05), draft=True, user="Designer")
    trial.save_draft(design(alpha=0.01))
    trial.save_draft(design(alpha=0.01))
    with pytest.raises(InputError, match="still a draft"):
        trial.analyse(at(0.3))
    assert trial.verify().passed
    record = trial.lock()
    assert [(v.status, v.design.test.alpha) for v in record.design_versions] == [
        ("draft", 0.05),
        ("draft", 0.01),
        ("locked", 0.01),
    ]
    assert record.design_versions[1].changes == (Change("monitoring.alpha", "0.05", "0.01"),)
    assert record.plan.type1_error <= 0.01
    for action in (trial.save_draft, trial.lock):
        with pytest.raises(InputError, match="already locked"):
            action(design())


def test_creating_never_overwrites_even_a_file_that_appears_meanwhile(tmp_path):
    path = tmp_path / "trial.mgst"
    for _ in range(2):
        with pytest.raises(InputError, match="already exists"):
            Trial.create(path, design(), progress=lambda done, step: path.write_bytes(b"mine"))
    assert folder_state(tmp_path) == {"trial.mgst": b"mine"}


def test_a_creation_that_fails_leaves_nothing(tmp_path, monkeypatch):
    def cancel(*arguments, **options):
        raise Cancelled

    with pytest.raises(InputError, match="at least 8"):
        new_trial(tmp_path / "trial.mgst", passphrase="short")
    with pytest.raises(InputError, match="its own document"):
        Trial.create(tmp_path / "trial.mgst", replace(design(), test=design(alpha=0.1).test))
    monkeypatch.setattr("db.audit.append", cancel)
    with pytest.raises(Cancelled):
        new_trial(tmp_path / "trial.mgst")
    assert not os.listdir(tmp_path)


def test_any_name_will_do_for_a_trial(tmp_path):
    path = tmp_path / "100% «θ» #1 & more.mgst"
    new_trial(path).analyse(at(0.3))
    assert len(Trial.open(str(path)).record().looks) == 1
    assert os.listdir(tmp_path) == [path.name]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow only text in names")
def test_a_name_that_is_not_text_still_gives_json(tmp_path):
    trial = new_trial(tmp_path / os.fsdecode(b"\xe9tude.mgst"))
    assert verification_json(trial.verify())["subject"].endswith("\ufffdtude.mgst")


def test_before_the_first_look_the_test_may_be_amended(trial):
    record = trial.amend(design(alpha=0.01), "The agency asked for it.")
    assert record.plan.looks[0].alpha_spent == pytest.approx(0.01 / 16)
    assert record.amendments[0].reason == "The agency asked for it."
    assert not record.deviations


@pytest.mark.parametrize("amended", [design(alpha=0.05), design({"better": "lower"})])
def test_amending_the_test_after_a_preview_is_a_deviation(trial, amended):
    trial.preview(at(0.3))
    (deviation,) = trial.amend(amended, "A second thought.").deviations
    assert "after unblinded results had been seen" in deviation.text


@pytest.mark.parametrize(
    ("amended", "field"),
    [
        (design({"label": "Pain"}, alpha=0.05), "monitoring.alpha"),
        (design(n_max=120), "monitoring.n_max"),
        (design(futility="binding"), "monitoring.futility"),
        (design(beta_spending={"family": "pocock"}), "monitoring.beta_spending.family"),
        (design({"margin": 0.1}), "endpoints[1].margin"),
        (design({"better": "lower"}), "endpoints[1].better"),
        (design({"type": "binary", "event_value": "1"}), "endpoints[1].type"),
    ],
)
def test_a_look_freezes_the_test_even_if_it_is_voided(trial, amended, field):
    trial.analyse(at(0.3))
    trial.void_look("The wrong file was loaded.")
    with pytest.raises(InputError, match="frozen") as refusal:
        trial.amend(amended, "A second thought.")
    assert refusal.value.field == field


def test_each_look_keeps_the_column_mapping_of_its_day(trial, tmp_path):
    trial.analyse(write_cut(tmp_path / "1.csv", 25, effect=0))
    renamed = design({"column": "AVAL", "label": "Pain"})
    for amended, reason, message in ((renamed, "", "empty"), (design(), "Why.", "changes nothing")):
        with pytest.raises(InputError, match=message):
            trial.amend(amended, reason)
    trial.amend(renamed, "The data centre renamed the column.")
    trial.analyse(write_cut(tmp_path / "2.csv", 50, effect=0, column="AVAL"))
    record = trial.record()
    assert [look.design.endpoints[0].column for look in record.looks] == ["score", "AVAL"]
    assert not record.deviations and trial.verify().passed


def test_a_new_covariate_after_a_look_is_a_deviation(trial):
    trial.analyse(at(0.3))
    (deviation,) = trial.amend(design({"covariates": ["sleep"]}), "Imbalance.").deviations
    assert "covariates or baseline of pain" in deviation.text


def test_exchanging_the_arms_after_a_look_is_a_deviation_but_renaming_one_is_not(trial):
    def with_arms(control, treatment):
        data = {**document()["data"], "control": control, "treatment": treatment}
        return parse_design({**document(), "data": data})

    trial.analyse(at(0.3))
    assert not trial.amend(with_arms("PBO", "Active"), "Recoded.").deviations
    (deviation,) = trial.amend(with_arms("active", "PBO"), "A second thought.").deviations
    assert "which arm is the control" in deviation.text


def test_an_endpoint_that_was_entered_as_estimates_can_be_mapped_later(tmp_path):
    trial = Trial.create(
        tmp_path / "trial.mgst", parse_design({**document(), "endpoints": [{"name": "pain"}]})
    )
    trial.analyse(at(0.3))
    record = trial.amend(design({"better": "lower"}), "Patient files are now sent.")
    assert record.design.endpoints[0].column == "score" and not record.deviations
