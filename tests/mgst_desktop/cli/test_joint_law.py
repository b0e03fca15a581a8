"""Trials whose looks are not tied by the canonical law, against R's mvtnorm."""

from copy import deepcopy

import pytest

from tests.support.command_line import mgst, write_design, write_estimates
from tests.support.patient_files import SHARED
from tests.support.reference_cases import case_name, load

CASES = {case_name(case): case for case in load("joint-law")}


def analyse(look):
    if "estimate" in look:
        source = "--estimates", write_estimates(**look["estimate"])
    else:
        source = [SHARED / "trials" / name for name in look["files"]]
        if not source[0].exists():
            pytest.skip(f"the trial data are not at {SHARED}")
    return mgst("analyse", "trial.mgst", *source, "--json").json()


@pytest.mark.parametrize("name", CASES)
def test_boundaries_and_decisions(name):
    mgst("new", "trial.mgst", "--design", write_design(CASES[name]["design"])).text()
    for look in CASES[name]["looks"]:
        found, expected = analyse(look), look["expect"]
        assert found["decision"] == expected["decision"]
        assert found["statistic"] == pytest.approx(expected["statistic"], rel=1e-7)
        for key in ("futility", "efficacy"):
            assert found[key] == pytest.approx(expected[key], abs=expected["tolerance"])
        assert not found["inference"]["absences"]
        assert found["alpha_attained"] == (found["alpha_cumulative"] if "files" in look else None)
    assert mgst("verify", "trial.mgst", "--json").json()["problems"] == []


def test_the_canonical_law_owns_up_to_the_alpha_that_it_attains():
    case = deepcopy(CASES["one endpoint lags, signed product"])
    del case["design"]["monitoring"]["across_looks"]
    mgst("new", "trial.mgst", "--design", write_design(case["design"])).text()
    last = [analyse(look) for look in case["looks"]][-1]
    assert last["alpha_cumulative"] == pytest.approx(0.025, abs=1e-6)
    assert 0.026 < last["alpha_attained"] < 0.027
    assert any("across_looks" in warning for warning in last["warnings"])
