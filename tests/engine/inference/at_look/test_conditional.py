"""Conditional and predictive power against closed forms, rpact and plain simulation."""

import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import multivariate_normal

from engine.errors import InputError
from engine.estimate import Estimate
from engine.inference.at_look.conditional import conditional_power, conditional_power_surface
from engine.monitoring.look import analyse_look
from engine.numerics.base import Precision
from engine.planning.plan import plan_design
from tests.support.monitored import (
    Monitored,
    at_sizes,
    monitor,
    one_endpoint,
    paper_design,
    running_means,
    signed_product,
    stop,
    within_monte_carlo_error,
)


def one_endpoint_trial(sizes, thetas, final=None, **changes):
    design = one_endpoint(**changes)
    return monitor(design, at_sizes(design, sizes, thetas), final=final)


@pytest.fixture(scope="module")
def drifted():
    """The paper's design at its second look, with a covariance that is not the planned one."""
    trial = monitor(
        paper_design(),
        [
            Estimate((1, 2), ((2.2, 0.2), (0.2, 1.5))),
            Estimate((1.1, 1.2), ((0.9, 0.3), (0.3, 0.95))),
        ],
    )
    return trial, trial.assess().outlook


def test_one_look_left_has_the_closed_forms():
    outlook = one_endpoint_trial([50, 100, 140], [0.2, 0.17, 0.15]).assess().outlook
    (last,) = outlook.projected_looks
    needed = 200 * last.efficacy - 140 * 0.15
    power = outlook.conditional_power
    for found, theta in (power.null, 0), (power.alternative, 0.25), (power.current, 0.15):
        assert found == pytest.approx(ndtr((60 * theta - needed) / 60**0.5), abs=1e-9)
    predictive = ndtr((60 * 0.15 - needed) / (60 + 60**2 / 140) ** 0.5)
    assert outlook.predictive_power == pytest.approx(predictive, abs=1e-9)


def test_two_looks_left_match_rpact():
    # rpact 3.3.4 getConditionalPower: asKD with gammaA = 2, normal approximation.
    power = one_endpoint_trial([50, 100], [0.2, 0.17]).assess().outlook.conditional_power
    assert (power.null, power.alternative, power.current) == pytest.approx(
        (0.127964009775, 0.902125515395, 0.693850305937), abs=1e-6
    )


def test_predictive_power_averages_conditional_power_over_the_posterior():
    trial = one_endpoint_trial([50], [0.12], futility="non-binding")
    outlook = trial.assess().outlook
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    powers = [
        conditional_power(trial.design, trial.looks, outlook, [0.12 + z / 50**0.5]).value
        for z in nodes
    ]
    assert outlook.predictive_power == pytest.approx(weights @ powers / weights.sum(), abs=1e-7)


def test_a_futility_rule_is_obeyed():
    outlook = one_endpoint_trial([50, 100], [0.2, 0.1], futility="non-binding").assess().outlook
    third, last = outlook.projected_looks
    sums = multivariate_normal([10 + 12.5, 10 + 25], [[50, 50], [50, 100]])
    low, high, final = 150 * third.futility, 150 * third.efficacy, 200 * last.efficacy
    later = sums.cdf([high, np.inf], lower_limit=[low, final])
    expected = ndtr((22.5 - high) / 50**0.5) + later
    assert outlook.conditional_power.alternative == pytest.approx(expected, abs=1e-5)


def test_on_plan_the_projection_is_the_plan():
    trial = one_endpoint_trial([50], [0.12], futility="binding")
    for projected, planned in zip(
        trial.assess().outlook.projected_looks, trial.plan.looks[1:], strict=True
    ):
        assert (projected.futility, projected.efficacy) == pytest.approx(
            (planned.futility, planned.efficacy), abs=1e-8
        )


@pytest.mark.parametrize(
    ("sizes", "final", "fractions"),
    [
        pytest.param([30], None, [0.5, 0.75, 1], id="behind plan"),
        pytest.param([20, 30], None, [0.75, 1], id="far behind plan"),
        pytest.param([120], None, [0.75, 1], id="past the next look"),
        pytest.param([100], None, [0.75, 1], id="exactly at the next look"),
        pytest.param([50, 45], None, [0.75, 1], id="information fell"),
        pytest.param([50, 100, 150, 180], False, [1], id="an extra look"),
        pytest.param([50, 199.99], None, [1.00095], id="a hair short of the maximum"),
    ],
)
def test_the_looks_that_remain(sizes, final, fractions):
    outlook = one_endpoint_trial(sizes, [0.1] * len(sizes), final).assess().outlook
    assert [look.fraction for look in outlook.projected_looks] == pytest.approx(fractions, abs=1e-5)
    assert outlook.projected_looks[-1].final
    assert outlook.projected_looks[-1].alpha_cumulative == pytest.approx(0.025, abs=1e-9)


def test_a_look_without_new_information_is_not_conditioned_on():
    first, second = (one_endpoint_trial([50, 45], [0.1, x]).assess().outlook for x in (0.1, 0.3))
    assert first.conditional_power.alternative == second.conditional_power.alternative
    assert first.conditional_power.current < second.conditional_power.current


def test_patients_needed_follow_the_rate_of_information_seen():
    design = one_endpoint(allocation=2)
    counted = Estimate((0.1,), ((1 / 40,),), n_control=50, n_treatment=101)
    needed = monitor(design, [counted]).assess().outlook.patients_needed
    assert (needed.control, needed.treatment, needed.counted) == (200, 404, True)
    needed = monitor(design, at_sizes(design, [40], [0.1])).assess().outlook.patients_needed
    assert (needed.control, needed.treatment, needed.counted) == (160, 320, False)


def simulated_rejections(trial, outlook, statistic, theta):
    look = trial.looks[-1]
    sizes = [later.fraction for later in outlook.projected_looks]
    unit = np.array(look.sigma) * look.fraction
    estimates = running_means(theta, unit, sizes, 400_000, (look.fraction, look.theta))
    return stop(statistic, estimates, outlook.projected_looks)[0]


def assert_agrees_with_simulation(trial, outlook, statistic, allowance=0.0):
    look, power = trial.looks[-1], outlook.conditional_power
    posterior = np.random.default_rng(1).multivariate_normal(look.theta, look.sigma, 400_000)
    for value, theta in [
        (power.null, trial.plan.null),
        (power.alternative, trial.design.alternative),
        (power.current, look.theta),
        (outlook.predictive_power, posterior),
    ]:
        assert within_monte_carlo_error(
            value, simulated_rejections(trial, outlook, statistic, theta), allowance
        )


def test_two_endpoints_agree_with_simulation(drifted):
    assert_agrees_with_simulation(*drifted, signed_product)


def test_three_endpoints_agree_with_simulation():
    design = paper_design(
        endpoints=("x", "y", "z"),
        statistic="x*y + 2*z",
        null=(0, 0, 0),
        alternative=(1.5, 1.5, 1.5),
        covariance=((40, 10, 5), (10, 40, 12), (5, 12, 30)),
        timing=(1 / 3, 2 / 3, 1),
        n_max=90,
    )
    trial = monitor(design, at_sizes(design, [28], [(1.0, 0.6, 1.1)]))
    assert_agrees_with_simulation(trial, trial.assess().outlook, lambda x, y, z: x * y + 2 * z)


def test_four_endpoints_agree_with_simulation_within_the_stated_error():
    design = paper_design(
        endpoints=tuple("abcd"),
        statistic="min(a, b, c, d)",
        null=(0,) * 4,
        alternative=(1.5,) * 4,
        covariance=30 * np.eye(4) + 10,
        timing=(1 / 3, 2 / 3, 1),
    )
    plan, (estimate,) = (
        plan_design(design, precision=Precision.COARSE),
        at_sizes(design, [40], [(1,) * 4]),
    )
    look, state = analyse_look(design, plan, None, estimate, precision=Precision.COARSE)
    trial = Monitored(design, plan, [look], state)
    outlook = trial.assess().outlook
    assert outlook.numerical_error < 0.01
    assert_agrees_with_simulation(
        trial, outlook, lambda *x: np.min(x, axis=0), outlook.numerical_error
    )


def test_the_surface_is_within_its_stated_error_of_quadrature(drifted):
    trial, outlook = drifted
    surface = conditional_power_surface(
        *trial[:3], outlook, axes=(1, 0), limits=((0, 2), (-0.5, 1)), points=3
    )
    assert (surface.x, surface.y) == ((0, 1, 2), (-0.5, 0.25, 1))
    assert surface.numerical_error < 0.02
    for first, row in zip(surface.y, surface.values, strict=True):
        for second, value in zip(surface.x, row, strict=True):
            exact = conditional_power(trial.design, trial.looks, outlook, (first, second)).value
            assert abs(value - exact) <= surface.numerical_error


def test_one_endpoint_gives_a_rising_curve_that_spans_the_hypotheses():
    trial = one_endpoint_trial([50], [0.4])
    curve = conditional_power_surface(*trial[:3], trial.assess().outlook)
    (values,) = curve.values
    assert (curve.axes, curve.y) == ((0,), ())
    assert curve.x[0] < 0 and curve.x[-1] > 0.4
    assert np.all(np.diff(values) > -1e-10)


@pytest.mark.parametrize(
    "bad",
    [
        {"axes": (0, 0)},
        {"axes": (0, 2)},
        {"through": (1,)},
        {"points": 10**6},
        {"limits": ((1, 0), (0, 1))},
        {"limits": ((0, np.nan), (0, 1))},
    ],
)
def test_a_bad_grid_is_refused_by_name(drifted, bad):
    trial, outlook = drifted
    with pytest.raises(InputError) as refusal:
        conditional_power_surface(*trial[:3], outlook, **bad)
    assert refusal.value.field in bad
