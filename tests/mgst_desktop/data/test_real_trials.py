"""Real trials' files against estimates computed in R."""

import numpy as np
import pytest

from engine.errors import InputError
from mgst_desktop.data.cut import analyse_cut
from mgst_desktop.data.summary import IgnoredArm
from mgst_desktop.design.parsing import parse_design
from tests.support.patient_files import cut_of, shared_cases, shared_file

CDISC = {
    "subject": "USUBJID",
    "arm": "TRTP",
    "control": "Placebo",
    "treatment": "Xanomeline High Dose",
    "ignore_arms": ["Xanomeline Low Dose"],
}
SKIN_EVENT = {
    "name": "skin",
    "type": "survival",
    "dataset": "adtte",
    "column": "AVAL",
    "censor_column": "CNSR",
    "better": "higher",
}
CIBIC = {
    "name": "cibic",
    "dataset": "adqscibc",
    "column": "AVAL",
    "where": {"AVISIT": "Week 24", "ANL01FL": "Y", "EFFFL": "Y"},
    "covariates": ["MMSETOT", "SITEGR1"],
    "better": "lower",
}


def assert_close(estimate, theta, sigma):
    errors = np.sqrt(np.diag(sigma))
    assert np.abs((np.array(estimate.theta) - theta) / errors).max() < 1e-9
    assert np.abs((np.array(estimate.sigma) - sigma) / np.outer(errors, errors)).max() < 1e-9


def test_every_reference_case_at_every_cut():
    cases = shared_cases("estimates.json")
    assert cases
    for case in cases:
        design, previous = parse_design(case["design"]), None
        for look in case["looks"]:
            files = [shared_file(name, look.get("rows")) for name in case["files"]]
            cut = analyse_cut(design, files, previous_rows=previous)
            assert_close(cut.estimate, look["theta"], look["sigma"])
            assert cut.summary.warnings == ()
            previous = cut.rows


def test_cdisc_survival_with_an_adjusted_score_from_three_files():
    """From R 4.2.2: coxph and its dfbeta; lm and sandwich's HC2. MMSETOT is only in ADSL."""
    files = [shared_file(f"cdisc/{name}.xpt") for name in ("adsl", "adtte", "adqscibc")]
    cut = cut_of(files, SKIN_EVENT, CIBIC, **CDISC)
    sigma = [[0.05680531743386, 0.00181590445825], [0.00181590445825, 0.01622044883483]]
    assert_close(cut.estimate, [-1.59335288756811, -0.03774449480827], sigma)
    skin, cibic = cut.summary.endpoints
    assert (skin.control.events, skin.treatment.events) == (29, 61)
    assert (cibic.control.no_row, cibic.treatment.no_row) == (7, 10)
    assert cibic.method.endswith("MMSETOT, SITEGR1 (factor)")
    assert cut.summary.ignored_arms == (IgnoredArm("Xanomeline Low Dose", 84),)


def test_cdisc_traps_are_refused():
    file = shared_file("cdisc/adqscibc.xpt")
    with pytest.raises(InputError, match='"Xanomeline Low Dose" is not an arm'):
        cut_of(file, {**CIBIC, "covariates": []}, **{**CDISC, "ignore_arms": []})
    with pytest.raises(InputError, match="appears twice"):
        cut_of(file, {**CIBIC, "covariates": [], "where": {"AVISIT": "Week 24"}}, **CDISC)
