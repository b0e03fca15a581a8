import shutil

import pytest

from mgst_desktop.trial.api import Trial
from tests.fixtures.make_trial_file import make_trial
from tests.support.records import USER, new_trial


@pytest.fixture(scope="session")
def blank_file(tmp_path_factory):
    return new_trial(tmp_path_factory.mktemp("blank") / "trial.mgst").path


@pytest.fixture(scope="session")
def full_file(tmp_path_factory):
    """Has a row in every table. Its folder also holds the chair's key and the data cuts."""
    folder = tmp_path_factory.mktemp("full")
    trial = make_trial(folder / "trial.mgst", folder)
    trial.report(folder / "look-1.pdf")
    return trial.path


@pytest.fixture
def trial(blank_file, tmp_path):
    """Locked, with a non-binding futility rule, and no look yet."""
    return Trial.open(shutil.copy(blank_file, tmp_path), user=USER)


@pytest.fixture
def full(full_file, tmp_path):
    return Trial.open(shutil.copy(full_file, tmp_path), user=USER)
