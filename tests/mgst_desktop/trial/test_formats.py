"""Files that earlier releases wrote must open, verify and go on, for ever."""

import json
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from db.formats import FORMATS
from engine.errors import InputError, NumericalError
from engine.estimate import Estimate
from engine.inference.results import ConditionalPower
from engine.rules import RULES
from mgst_desktop.content.looks.audit import verification_sections
from mgst_desktop.record import stored
from mgst_desktop.record.summary import verification_json
from mgst_desktop.trial.api import Trial
from mgst_desktop.trial.audit.verification import verify
from tests.support.records import sql
from tests.support.reported import words

FIXTURES = Path(__file__).parents[2] / "fixtures"
*RELEASED, NEWEST = (int(name) for name in FORMATS)
_unwritten = pytest.mark.skipif(
    not (FIXTURES / f"format-{NEWEST}.mgst").exists(),
    reason="run python -m tests.fixtures.make_trial_file once the newest format is settled",
)
NUMBERS = [*RELEASED, pytest.param(NEWEST, marks=_unwritten)]


@pytest.mark.parametrize("number", NUMBERS)
def test_a_trial_of_each_format_goes_on_from_its_grid_and_verifies(tmp_path, number):
    trial = Trial.open(shutil.copyfile(FIXTURES / f"format-{number}.mgst", tmp_path / "old.mgst"))
    record = trial.record()
    assert record.look().signatures[0].valid and record.voided_looks[0].supplements
    assert trial.analyse(Estimate((0.2, 0.25), 0.03 * np.eye(2))).number == 2
    assert trial.verify(head=record.head).problems == ()


@pytest.mark.parametrize("number", NUMBERS)
def test_an_export_of_each_format_verifies(number):
    """If a new JSON key fails this, raise the release number; never write the fixture again."""
    assert verify(FIXTURES / f"format-{number}.zip").problems == ()


def released(name, folder):
    return Trial.open(shutil.copyfile(FIXTURES / f"format-1-{name}.mgst", folder / "old.mgst"))


def test_the_first_write_upgrades_a_released_file_and_a_reissue_is_identical(tmp_path):
    trial = released("finished-endpoint", tmp_path)
    assert trial.verify().passed and sql(trial.path, "SELECT * FROM alembic_version") == [("0001",)]
    first, again = (trial.report(tmp_path / name, open_session=True) for name in ("a.pdf", "b.pdf"))
    assert sql(trial.path, "SELECT * FROM alembic_version") == [(FORMATS[-1],)]
    assert first.sha256 == again.sha256 and (tmp_path / "old.backup-1.mgst").exists()


def test_a_look_of_a_corrected_rule_passes_with_both_figures_and_the_trial_goes_on(tmp_path):
    trial = released("finished-endpoint", tmp_path)
    estimates = [Estimate(look.theta, look.sigma) for look in trial.record().results]
    fresh = Trial.create(tmp_path / "new.mgst", trial.record().design)
    today = [fresh.analyse(estimate) for estimate in estimates][-1].result
    assert trial.analyse(Estimate((0.2, 0.2), ((0.02, 0.005), (0.005, 0.03)))).result.rules == RULES
    verification = trial.verify()
    (correction,) = verification.corrections
    then = trial.record().look(2).result
    assert verification.passed and correction.startswith("Look 2: this follows edition 1")
    assert (
        f"efficacy boundary is {today.efficacy:.6f} in place of {then.efficacy:.6f}" in correction
    )
    assert verification_json(verification)["corrections"] == [correction]
    assert correction in words(verification_sections(verification))


def test_files_that_are_now_refused_still_verify_and_are_named(tmp_path):
    verification = released("dated-covariate", tmp_path).verify()
    assert verification.passed
    assert "Edition 2 would refuse its files" in verification.corrections[0]


def test_a_released_export_passes_although_it_now_has_a_further_deviation():
    path = FIXTURES / "format-1-amended.zip"
    with zipfile.ZipFile(path) as archive:
        assert len(json.loads(archive.read("results.json"))["deviations"]) == 1
    verification = verify(path)
    assert verification.problems == () and len(verification.deviations) == 2
    assert "The values differ for 50 of the 50 earlier patients" in verification.deviations[0]


def test_only_what_can_be_read_back_is_stored():
    power = ConditionalPower(null=np.float64(0.1), alternative=0.9, current=1 / 3)
    text = stored.to_json(power)
    assert stored.from_json(text, ConditionalPower) == power
    with pytest.raises(NumericalError, match="not finite"):
        stored.to_json(replace(power, current=float("nan")))
    with pytest.raises(InputError, match="newer MGST"):
        stored.from_json(text.replace('"version":1', '"version":2'), ConditionalPower)
