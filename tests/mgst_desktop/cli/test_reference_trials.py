"""Reference trials through the command line, with a new process for every look."""

from pathlib import Path

import numpy as np
import pytest

from tests.support.command_line import mgst, mgst_process, write_design, write_estimates
from tests.support.patient_files import SHARED
from tests.support.reference_cases import case_name, load

TRIALS = SHARED / "trials"
NAMES = ("covariance drifts", "ncgs_two_continuous", "actg175_two_continuous")
CASES = [case for case in load("monitoring") if case_name(case).startswith(NAMES)]


def source_of(case, look):
    if "file" not in case:
        return "--estimates", write_estimates(look["theta"], look["sigma"])
    if not (TRIALS / case["file"]).exists():
        pytest.skip(f"the real trial data are not at {TRIALS}")
    lines = (TRIALS / case["file"]).read_bytes().splitlines(keepends=True)
    Path("cut.csv").write_bytes(b"".join(lines[: look["rows"] + 1]))
    return ("cut.csv",)


def test_all_three_cases_are_there():
    assert len(CASES) == len(NAMES)


@pytest.mark.parametrize("case", CASES, ids=case_name)
def test_each_look_continues_from_the_file(case):
    mgst("new", "trial.mgst", "--design", write_design(case["design"])).text()
    printed = []
    for number, look in enumerate(case["looks"], start=1):
        found = mgst_process("analyse", "trial.mgst", *source_of(case, look), "--json").json()
        expected = look["expect"]
        assert (found["look"], found["decision"]) == (number, expected["decision"])
        for key in ("theta", "sigma"):
            np.testing.assert_allclose(found[key], look[key], rtol=1e-8)
        for key in ("information", "fraction", "statistic"):
            assert found[key] == pytest.approx(expected[key], rel=1e-8)
        for key in ("futility", "efficacy"):
            assert found[key] == pytest.approx(expected[key], abs=expected["tolerance"])
        going_on = expected["decision"] == "continue"
        assert ("conditional_power" in found, "p_value" in found) == (going_on, not going_on)
        if "p_value" in expected:
            assert found["p_value"] == pytest.approx(expected["p_value"], abs=1e-6)
        printed.append(found)
    assert mgst("status", "trial.mgst", "--json").json()["looks"] == printed
    assert "stopped" in mgst("analyse", "trial.mgst", *source_of(case, look)).refusal()
