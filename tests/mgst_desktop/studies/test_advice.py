import pytest

from engine.numerics.base import Precision
from engine.planning.plan import plan_design
from mgst_desktop.data.pilot import read_design
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.examples.catalogue import EXAMPLES
from mgst_desktop.studies.advice import with_advice
from mgst_desktop.studio.edits import NEW_DESIGN

MONITORING = {
    "alpha": 0.025,
    "beta": 0.1,
    "timing": [0.25, 1],
    "futility": "none",
    "alpha_spending": {"family": "pocock"},
}


def advice(design):
    plan = plan_design(design.test, precision=Precision.COARSE)
    return " ".join(with_advice(design, plan).warnings[len(plan.warnings) :])


def advised(endpoints, hypothesis, **monitoring):
    parts = {
        "endpoints": endpoints,
        "hypothesis": hypothesis,
        "monitoring": MONITORING | monitoring,
    }
    return advice(parse_design(parts))


@pytest.mark.parametrize(
    ("statistic", "expected"),
    [
        ("min(x, y)", "compares effects on very different scales: its term in x varies 20 times"),
        ("x + y", "so y hardly counts. Write z(x) and z(y) in `statistic`"),
        ("z(x) + y", "adds effects"),
        ("min(z(x), z(y))", ""),
        ("z(x) + 0.1 * z(y)", ""),
        ("x / 14 + y / 0.7", ""),
        ("signed_product(x, y)", ""),
    ],
)
def test_effects_on_different_scales(statistic, expected):
    hypothesis = {"alternative": [3, 0.15], "covariance": [[200, 5], [5, 0.5]]}
    found = advised([{"name": "x"}, {"name": "y"}], hypothesis | {"statistic": statistic})
    assert expected in found and bool(found) == bool(expected)


@pytest.mark.parametrize(
    ("test", "monitoring", "expected"),
    [
        ("wald", {"n_max": 200}, "only 4 events or non-events at look 1. The true type I error"),
        ("wald", {"n_max": 4000, "allocation": 2}, 'Set test = "score" for it and small_sample'),
        ("wald", {"n_max": 4000}, ""),
        ("score", {"n_max": 200, "allocation": 0.5}, "Set small_sample = true"),
        ("score", {"n_max": 200, "allocation": 0.5, "small_sample": True}, ""),
    ],
)
def test_wald_tests_with_few_events_or_unequal_arms(test, monitoring, expected):
    endpoint = {"name": "x", "type": "binary", "better": "lower", "response_rate": 0.15}
    hypothesis = {"statistic": "z(x)", "alternative": [0.07]}
    found = advised([endpoint | {"test": test}], hypothesis, **monitoring)
    assert expected in found and bool(found) == bool(expected)


def test_a_plan_too_small_for_normal_theory():
    parts = [{"name": "x", "better": "higher", "sd": 1}], {"statistic": "x", "alternative": [0.5]}
    assert "Look 1 tests with 2 patients" in advised(*parts, n_max=8, small_sample=True)
    assert not advised(*parts, n_max=40, efficacy_looks=[2], small_sample=True)


def test_the_examples_and_a_new_design_need_no_advice():
    assert not advice(parse_design(NEW_DESIGN))
    for example in EXAMPLES.values():
        assert not advice(read_design(example.design_path)), example.key
