"""Claims and harm at real looks, through the command line."""

import pytest

from tests.support.command_line import mgst, write_design, write_estimates
from tests.support.reference_cases import case_name, load


@pytest.mark.parametrize("case", load("claims"), ids=case_name)
def test_the_reference_cases_hold_and_verify(case):
    mgst("new", "trial.mgst", "--design", write_design(case["design"])).text()
    for look in case["looks"]:
        source, expected = write_estimates(**look["estimate"]), look["expect"]
        found = mgst("analyse", "trial.mgst", "--estimates", source, "--json").json()
        assert found["decision"] == expected["decision"]
        assert [claim["shown"] for claim in found.get("claims", [])] == expected.get("shown", [])
        if "harm_boundary" in expected:
            (harm,) = found["harm"]
            assert harm["boundary"] == pytest.approx(expected["harm_boundary"], abs=1e-6)
            assert harm["crossed"] == (expected["decision"] == "stop-harm")
    assert mgst("verify", "trial.mgst", "--json").json()["passed"]
