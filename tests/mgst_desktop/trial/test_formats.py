"""Files that earlier releases wrote must open, verify and go on, for ever."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from db.formats import FORMATS
from engine.errors import InputError, NumericalError
from engine.estimate import Estimate
from engine.inference.results import ConditionalPower
from mgst_desktop.record import stored
from mgst_desktop.trial.api import Trial
from mgst_desktop.trial.audit.verification import verify

FIXTURES = Path(__file__).parents[2] / "fixtures"
NUMBERS = [int(name) for name in FORMATS]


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


def test_only_what_can_be_read_back_is_stored():
    power = ConditionalPower(null=np.float64(0.1), alternative=0.9, current=1 / 3)
    text = stored.to_json(power)
    assert stored.from_json(text, ConditionalPower) == power
    with pytest.raises(NumericalError, match="not finite"):
        stored.to_json(replace(power, current=float("nan")))
    with pytest.raises(InputError, match="newer MGST"):
        stored.from_json(text.replace('"version":1', '"version":2'), ConditionalPower)
