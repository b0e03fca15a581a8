"""Operating characteristics against independent quadrature, rpact and plain simulation."""

import json

import numpy as np
import pytest

from engine.errors import InputError
from engine.inference.at_design.operating import describe_claim, operating_point
from engine.planning.plan import plan_design
from mgst_desktop.studies.evaluation import design_json, evaluate_design
from tests.support.monitored import (
    as_trial,
    one_endpoint,
    paper_design,
    running_means,
    stop,
    within_monte_carlo_error,
)

# Independent quadrature, for the paper's design with 115 per arm.
REJECTION = {
    (0, 0): 0.02499999999784344,
    (-1, 0): 0.0012679256553608336,
    (1.625, 0): 0.2098267955836911,
    (1.625, 1.625): 0.8994564256589681,
}


@pytest.fixture(scope="module")
def paper():
    trial = as_trial(paper_design())
    return trial, evaluate_design(trial, list(REJECTION))


def test_reference_rejection_probabilities_hold_in_the_json(paper):
    printed = json.loads(json.dumps(design_json(*paper), allow_nan=False))
    assert {tuple(at["theta"]): at["rejection_probability"] for at in printed["at"]} == (
        pytest.approx(REJECTION, abs=1e-6)
    )
    assert printed["power"] == pytest.approx(REJECTION[1.625, 1.625], abs=1e-6)
    assert (printed["n_max"], printed["n_control"], len(printed["looks"])) == (115, 115, 5)


def test_the_claim_shows_rejection_with_one_benefit_and_with_harm(paper):
    claim = paper[1].claim
    examples = {(example.kind, example.endpoint): example for example in claim.examples}
    alone, harm = examples["only-benefit", "x"], examples["harm", "y"]
    assert claim.kind == "some-benefit" and not any(e.in_null_region for e in claim.examples)
    assert alone.rejection_probability == pytest.approx(REJECTION[alone.theta], abs=1e-6)
    assert harm.theta[1] < 0 and harm.rejection_probability > 0.15


def test_co_primary_endpoints_hold_alpha_at_every_example():
    design = paper_design(
        statistic="min(x, y)", null_region="statistic", null=None, timing=(0.5, 1)
    )
    claim = describe_claim(design, plan_design(design))
    assert claim.kind == "statistic-positive" and len(claim.examples) == 4
    assert all(e.in_null_region and e.rejection_probability <= 0.025 for e in claim.examples)


def test_examples_for_three_endpoints_agree_with_simulation():
    design = paper_design(
        endpoints=("x", "y", "z"),
        statistic="x*y + 2*z",
        null=(0, 0, 0),
        alternative=(1.5, 1.5, 1.5),
        covariance=30 * np.eye(3) + 10,
        timing=(1,),
    )
    plan = plan_design(design)
    for example in describe_claim(design, plan).examples:
        estimates = running_means(example.theta, design.covariance, [115], 100_000)
        rejects, _ = stop(lambda x, y, z: x * y + 2 * z, estimates, plan.looks)
        assert within_monte_carlo_error(
            example.rejection_probability, rejects, example.numerical_error
        )


def test_stopping_probabilities_and_expected_size_match_rpact():
    # rpact 3.3.4 getPowerAndAverageSampleNumber: asKD and bsKD with gamma = 2, non-binding.
    trial = as_trial(one_endpoint(futility="non-binding", n_max=None))
    evaluation = evaluate_design(trial, [[0.1]])
    (point,) = evaluation.at
    assert point.stop_efficacy == pytest.approx(
        (0.0116001290511, 0.0484959002010, 0.0862971547627, 0.0985672510014), abs=1e-6
    )
    assert point.stop_futility[:3] == pytest.approx(
        (0.0707624189806, 0.2257621732925, 0.2626937488272), abs=1e-6
    )
    sizes = [p.expected_n for p in (evaluation.under_null, point, evaluation.under_alternative)]
    assert sizes == pytest.approx([102.782300914, 134.000791724, 121.725752070], abs=1e-4)
    assert evaluation.under_null.rejection_probability == pytest.approx(0.0232852692133, abs=1e-6)
    assert evaluation.claim.examples == ()


@pytest.mark.parametrize(
    ("theta", "rejection"), [((1e3, 1e3), 1), ((-1e3, 1e3), 0), ((1e11, 1e11), 1)]
)
def test_a_distant_effect_stops_at_the_first_look(paper, theta, rejection):
    trial, evaluation = paper
    point = operating_point(trial.test, evaluation.plan, theta)
    assert (point.rejection_probability, point.expected_n) == pytest.approx(
        (rejection, 23), abs=1e-5
    )


@pytest.mark.parametrize(
    ("changes", "endpoint", "advised"),
    [
        ({}, {"sd": 1}, True),
        ({}, {"column": "score"}, True),
        ({"small_sample": True}, {"sd": 1}, False),
        ({"n_max": 204}, {"sd": 1}, False),
        ({}, {"type": "binary", "column": "response"}, False),
    ],
)
def test_the_correction_is_recommended_for_a_small_first_look(changes, endpoint, advised):
    trial = as_trial(one_endpoint(**changes), **endpoint)
    again = evaluate_design(trial, plan=evaluate_design(trial).plan)
    assert sum("small_sample" in warning for warning in again.plan.warnings) == advised


def test_an_effect_too_large_to_round_is_refused(paper):
    with pytest.raises(InputError, match="check its units"):
        operating_point(paper[0].test, paper[1].plan, (1e30, 1))


@pytest.mark.parametrize("at", [[[1]], [[1, float("nan")]], [["1", "2"]], [1, 2], "1,2"])
def test_a_bad_effect_is_refused(at):
    with pytest.raises(InputError) as refusal:
        evaluate_design(as_trial(paper_design()), at)
    assert refusal.value.field == "at"
