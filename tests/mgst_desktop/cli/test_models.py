"""Each model through the command line: real trials against R 4.2.2, and simulated patients."""

from pathlib import Path

import numpy as np
import pytest

from engine.arrays import correlation_of, standard_errors
from tests.support.command_line import mgst, write_design
from tests.support.layouts import LAYOUTS, expected
from tests.support.model_files import model_document, model_tables, write_model_files
from tests.support.patient_files import SHARED, shared_cases

MODELS = (
    "cgd: stratified Cox and negative binomial",
    "actg175: restricted mean to 1000 days",
    "opt: standardised risk difference",
    "opt: Mantel-Haenszel risk difference",
    "CDISC pilot: MMRM and stratified Cox, High dose",
)
SCORE_TESTS = (
    "cgd: stratified log-rank",
    "opt: pooled risk difference",
    "opt: risk difference with a margin",
)


def analysed(name):
    """The case's design, what its look printed, and what R gives."""
    case = next(one for one in shared_cases("real-trials.json") if one["design"]["name"] == name)
    (look,) = case["looks"]
    files = [SHARED / "trials" / file for file in look["files"]]
    if not all(file.exists() for file in files):
        pytest.skip(f"the real trial data are not at {SHARED}")
    mgst("new", "trial.mgst", "--design", write_design(case["design"])).text()
    found = mgst("analyse", "trial.mgst", *files, "--json").json()
    assert mgst("verify", "trial.mgst", "--json").json()["passed"]
    return case["design"], found, look["expect"]


@pytest.mark.parametrize("name", MODELS)
def test_a_real_trials_models_agree_with_r(name):
    _, found, right = analysed(name)
    sigma, tolerance = np.array(found["sigma"]), right["estimate_tolerance"]
    assert found["theta"] == pytest.approx(right["theta"], rel=tolerance)
    assert standard_errors(sigma) == pytest.approx(right["standard_errors"], rel=tolerance)
    np.testing.assert_allclose(
        correlation_of(sigma), right["correlation"], atol=right["correlation_tolerance"], rtol=0
    )


@pytest.mark.parametrize("name", SCORE_TESTS)
def test_a_real_trials_score_test_agrees_with_r(name):
    design, found, right = analysed(name)
    shifted = found["theta"][0] + design["endpoints"][0].get("margin", 0)
    assert [shifted / found["sigma"][0][0] ** 0.5] == pytest.approx(right["z"], rel=1e-8)
    ordinary = found["data"]["endpoints"][0]["ordinary"]
    assert ordinary["lower"] < ordinary["theta"] < ordinary["upper"]


@pytest.mark.parametrize("folder", sorted(one.name for one in LAYOUTS.iterdir() if one.is_dir()))
def test_an_ordinary_layout_is_read_rightly_or_refused_with_the_way_out(folder):
    right = expected(folder)
    mgst("new", "trial.mgst", "--design", LAYOUTS / folder / "design.toml").text()
    files = (LAYOUTS / folder / name for name in right["files"])
    ended = mgst("analyse", "trial.mgst", *files, "--json")
    if right["accept"] == "refusal":
        assert all(word in ended.refusal() for word in right["refusal_contains"])
    else:
        found = [ended.json()["theta"][0], ended.json()["sigma"][0][0] ** 0.5]
        wanted = right["theta"] + right["standard_errors"]
        assert found == pytest.approx(wanted, abs=right["tolerance"])


@pytest.mark.parametrize("names", [("pain", "response"), ("flares", "pfs"), ("os",)])
def test_two_looks_at_simulated_patients_are_shown_and_verified(names):
    draft = model_document(*names)
    draft["monitoring"] |= {"n_max": 1000}
    mgst("new", "trial.mgst", "--design", write_design(draft)).text()
    for patients in (80, 120):
        shown = mgst("analyse", "trial.mgst", *write_model_files(Path(), model_tables(patients)))
    assert "Not in population" in shown.text()
    assert ("Ordinary estimate" in shown.text()) == (len(names) == 2)
    looks = mgst("status", "trial.mgst", "--json").json()["looks"]
    assert [look["n_control"] + look["n_treatment"] for look in looks] == [72, 108]
    assert looks[1]["data"]["changes"]["differences"] == []
    assert mgst("verify", "trial.mgst", "--json").json()["passed"]
