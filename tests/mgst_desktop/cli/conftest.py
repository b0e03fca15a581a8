import io
import sys

import pytest

from tests.support import records
from tests.support.command_line import mgst, write_design, write_estimates


@pytest.fixture(autouse=True)
def clean_shell(tmp_path, monkeypatch):
    """An empty working folder, no passphrases, and a standard input that is no terminal."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "stdin", io.StringIO())
    for name in ("MGST_PASSPHRASE", "MGST_NEW_PASSPHRASE", "MGST_KEY_PASSPHRASE", "MGST_DEBUG"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def design():
    return write_design(records.document())


@pytest.fixture
def trial(design):
    mgst("new", "trial.mgst", "--design", design).text()
    return "trial.mgst"


@pytest.fixture
def analyse(trial):
    """Analyses an estimate at this information fraction and z-statistic."""

    def run(fraction, z=1.0, *flags):
        estimate = records.at(fraction, z)
        return mgst(
            "analyse", trial, "--estimates", write_estimates(estimate.theta, estimate.sigma), *flags
        )

    return run
