"""Estimates and p-values after a stop, against rpact, closed forms and plain simulation."""

import numpy as np
import pytest
from scipy import stats

from engine.design.spending import Spending
from engine.estimate import Estimate
from engine.inference.at_look.stopping import stage_wise_chain
from tests.support.monitored import (
    at_sizes,
    monitor,
    one_endpoint,
    paper_design,
    running_means,
    signed_product,
    stop,
    within_monte_carlo_error,
)

SIZES = [50, 100, 150, 200]


# rpact 3.3.4 getFinalPValue and getFinalConfidenceInterval, normal approximation.
@pytest.mark.parametrize(
    ("spending", "means", "p_value", "median", "interval"),
    [
        (
            Spending("power", 2),
            [0.2, 0.17, 0.24],
            0.00698146057178,
            0.223926755183,
            (0.0480036478175, 0.390142117829),
        ),
        (
            Spending("power", 2),
            [0.2, 0.17, 0.12, 0.13],
            0.0376607025547,
            0.127697344386,
            (-0.0132023323085, 0.267091824341),
        ),
        (
            Spending("obrien-fleming"),
            [0.2, 0.33],
            0.000487468469471,
            0.329934869064,
            (0.133882726639, 0.52595306541),
        ),
    ],
)
def test_stage_wise_inference_matches_rpact(spending, means, p_value, median, interval):
    design = one_endpoint(alpha_spending=spending)
    trial = monitor(design, at_sizes(design, SIZES[: len(means)], means))
    found = trial.assess().estimates.stage_wise
    assert trial.looks[-1].p_value == pytest.approx(p_value, abs=1e-6)
    assert found.median_unbiased == pytest.approx(median, abs=1e-6)
    assert (found.interval.lower, found.interval.upper) == pytest.approx(interval, abs=1e-6)


def test_a_stop_at_the_first_look_with_few_patients_gives_students_interval():
    design = one_endpoint(small_sample=True)
    trial = monitor(design, at_sizes(design, [50], [0.9], degrees_of_freedom=9))
    interval = trial.assess().estimates.stage_wise.interval
    assert (interval.lower, interval.upper) == pytest.approx(
        stats.t.interval(0.95, 9, 0.9, 50**-0.5)
    )
    assert trial.looks[0].p_value == pytest.approx(stats.t.sf(0.9 * 50**0.5, 9))


@pytest.mark.parametrize("small_sample", [False, True])
@pytest.mark.parametrize("futility", ["none", "non-binding", "binding"])
def test_p_value_interval_and_decision_agree_at_the_final_boundary(futility, small_sample):
    design = one_endpoint(futility=futility, small_sample=small_sample)

    def ending_at(mean):
        means = [0.2, 0.17, 0.15, mean]
        return monitor(design, at_sizes(design, [45, 90, 160, 210], means, degrees_of_freedom=30))

    boundary = ending_at(0).looks[-1].efficacy
    for offset in (-1e-6, 1e-6):
        trial = ending_at(boundary + offset)
        look, lower = trial.looks[-1], trial.assess().estimates.stage_wise.interval.lower
        assert (look.decision == "stop-efficacy") == (look.p_value <= 0.025) == (offset > 0)
        assert look.p_value == pytest.approx(0.025, abs=2e-6)
        assert (lower > 0) == (offset > 0)


def test_the_reference_p_value_holds_by_two_routes():
    # Independent quadrature: the paper's design, with a covariance that drifts.
    estimates = [
        Estimate((1, 2), ((2.2, 0.2), (0.2, 1.5))),
        Estimate((1.1, 1.2), ((0.9, 0.3), (0.3, 0.95))),
        Estimate((1, 1.2), ((0.55, 0.12), (0.12, 0.6))),
        Estimate((1.1, 1.1), ((0.33, 0.1), (0.1, 0.3))),
    ]
    trial = monitor(paper_design(), estimates)
    again = stage_wise_chain(trial.design, trial.looks).rejection((0, 0)).value
    assert (trial.looks[-1].p_value, again) == pytest.approx((0.012860638840125985,) * 2, abs=1e-6)


def test_the_bias_of_a_two_look_trial_has_a_closed_form():
    design = one_endpoint(timing=(0.5, 1))
    trial = monitor(design, at_sizes(design, [100], [0.3]))
    (theta,) = trial.assess().estimates.bias_adjusted.theta
    bias = (1 - 0.5) * 0.1 * stats.norm.pdf((trial.looks[0].efficacy - theta) / 0.1)
    assert theta + bias == pytest.approx(0.3, abs=1e-7)


def test_a_single_look_needs_no_adjustment():
    design = paper_design(timing=(1,))
    adjusted = monitor(design, at_sizes(design, [115], [(2, 1)])).assess().estimates.bias_adjusted
    assert adjusted.theta == pytest.approx((2, 1), abs=1e-12)


@pytest.mark.parametrize(
    ("thetas", "direction"), [([(2, 2), (2.6, 1.9)], -1), ([(0, 0), (-1.2, 0.9)], 1)]
)
def test_the_adjusted_effect_gives_the_naive_estimate_on_average(thetas, direction):
    design = paper_design()
    trial = monitor(design, at_sizes(design, [23, 46], thetas))
    adjusted = trial.assess().estimates.bias_adjusted
    sizes = [look.n for look in trial.plan.looks]
    estimates = running_means(adjusted.theta, design.covariance, sizes, 400_000)
    _, at_stop = stop(signed_product, estimates, trial.plan.looks)
    assert within_monte_carlo_error(thetas[-1], at_stop, adjusted.numerical_error)
    assert max(adjusted.numerical_error) < 0.02
    assert np.sign(adjusted.statistic - trial.looks[-1].statistic) == direction
