"""What is stored with a look: which parts are due, that they survive JSON, and stated absences."""

import json

import msgspec
import numpy as np
import pytest

from engine.errors import Cancelled, InputError, NumericalError
from engine.estimate import Estimate
from engine.inference.at_look import assessment
from engine.inference.at_look.assessment import analyse_supplementary, assess_look
from engine.inference.results import Interval, LookInference
from tests.support.monitored import at_sizes, monitor, one_endpoint, paper_design


def trial_with(sizes, means, final=None, **changes):
    design = one_endpoint(**changes)
    return monitor(design, at_sizes(design, sizes, means), final=final)


def assert_survives_json(inference):
    text = json.dumps(msgspec.to_builtins(inference), allow_nan=False)
    assert msgspec.json.decode(text, type=LookInference) == inference


@pytest.mark.parametrize(
    ("futility", "size", "mean", "outlook", "estimates"),
    [
        ("non-binding", 50, 0.1, True, False),
        ("non-binding", 50, 0.9, False, True),
        ("non-binding", 50, -0.9, True, True),
        ("binding", 50, -0.9, False, True),
        ("non-binding", 200, 0.0, False, True),
    ],
)
def test_the_parts_that_are_due(futility, size, mean, outlook, estimates):
    inference = trial_with([size], [mean], futility=futility).assess()
    assert (bool(inference.outlook), bool(inference.estimates)) == (outlook, estimates)
    assert_survives_json(inference)


@pytest.mark.parametrize("seed", range(12))
def test_random_trials_are_assessed_in_full(seed):
    generator = np.random.default_rng(seed)
    design = paper_design(
        statistic=generator.choice(["x + 2*y", "x + y", "min(x, y)"]),
        futility=generator.choice(["none", "non-binding", "binding"]),
        timing=(0.3, 0.6, 1),
        efficacy_looks=(2, 3) if seed % 3 else None,
        small_sample=bool(seed % 2),
    )
    estimates = []
    for n in np.sort(generator.uniform(10, 110, 2)):
        scale = np.exp(generator.normal(0, 0.2, 2))
        sigma = np.array(design.covariance) * np.outer(scale, scale) / n
        theta = generator.multivariate_normal([0.8, 0.8], sigma)
        estimates.append(Estimate(theta, sigma, degrees_of_freedom=n))
    inference = monitor(design, estimates).assess()
    assert_survives_json(inference)
    for row in inference.confidence.endpoints:
        assert row.repeated.covers(row.naive.lower + 1e-12)  # equal if only one look spends α
    if inference.outlook:
        power = inference.outlook.conditional_power
        assert 0 <= power.null <= power.alternative <= 1


def test_a_trial_that_went_past_a_futility_boundary_is_assessed():
    overruled = trial_with([50, 100], [-0.3, 0.4], futility="non-binding")
    assert [look.decision for look in overruled.looks] == ["stop-futility", "stop-efficacy"]
    without_rule = trial_with([50, 100], [-0.3, 0.4]).assess().estimates.stage_wise
    found = overruled.assess().estimates.stage_wise
    assert found.median_unbiased == pytest.approx(without_rule.median_unbiased)


def test_a_final_look_without_new_information_keeps_interval_and_test_in_step():
    trial = trial_with([50, 100, 150, 140], [0.1] * 4)
    inference = assess_look(*trial)
    assert [absence.part for absence in inference.absences] == ["stage_wise"]
    lower = inference.confidence.endpoints[0].repeated.lower
    assert lower == pytest.approx(0.1 - trial.looks[-1].efficacy)


def test_a_statistic_that_does_not_order_the_effect_has_no_stage_wise_interval():
    trial = trial_with([50], [0.9], statistic="x^2", null=(0,))
    inference = assess_look(*trial)
    assert inference.estimates.stage_wise is None
    assert "does not order" in inference.absences[0].reason


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (NumericalError("no root"), "no root"),
        (ZeroDivisionError("by zero"), "ZeroDivisionError"),
        (Interval(float("nan"), None), "not finite"),
    ],
)
def test_a_part_that_fails_is_a_stated_absence(monkeypatch, fault, reason):
    def fail(*_):
        if isinstance(fault, Exception):
            raise fault
        return fault

    monkeypatch.setattr(assessment, "repeated_confidence", fail)
    inference = assess_look(*trial_with([50], [0.1]))
    (absence,) = inference.absences
    assert inference.confidence is None and inference.outlook is not None
    assert absence.part == "confidence" and reason in absence.reason


def test_cancelling_is_not_an_absence():
    def cancel_midway(done, _step):
        if done > 0.3:
            raise Cancelled

    with pytest.raises(Cancelled):
        assess_look(*trial_with([50], [0.1]), progress=cancel_midway)


def test_later_data_take_the_place_of_the_stopping_look():
    trial = trial_with([50, 100, 130], [0.2, 0.17, 0.3])
    (later,) = at_sizes(trial.design, [150], [0.24])
    found = analyse_supplementary(*trial[:3], later)
    # rpact 3.3.4, for a trial whose third look had these data.
    assert found.p_value == pytest.approx(0.00698146057178, abs=1e-6)
    assert found.stage_wise.median_unbiased == pytest.approx(0.223926755183, abs=1e-6)
    assert (found.replaces_look, found.warnings) == (3, ())
    assert found.intervals[0].lower == pytest.approx(0.24 - 1.959964 / 150**0.5)


def test_later_data_that_disagree_or_add_nothing_are_pointed_out():
    trial = trial_with([50, 100], [0.2, 0.3])
    fewer, disagrees = analyse_supplementary(*trial[:3], Estimate((0.1,), ((0.0125,),))).warnings
    assert "no more information" in fewer and "That decision stands" in disagrees


def test_a_running_trial_has_no_supplementary_analysis():
    trial = trial_with([50], [0.1])
    with pytest.raises(InputError, match="has stopped"):
        analyse_supplementary(*trial[:3], Estimate((0.1,), ((0.01,),)))


def test_projection_ends_where_the_boundaries_meet():
    trial = trial_with([100], [0.2], futility="binding", n_max=1000, timing=(0.1, 0.5, 0.75, 1))
    (only,) = trial.assess().outlook.projected_looks
    assert only.futility == only.efficacy
    assert not only.final
