"""Simulated patients give the effects and the covariance that were asked for."""

from dataclasses import replace

import numpy as np
import pytest

from engine.errors import InputError
from engine.estimators import estimate_effects
from engine.estimators.planning import planning_covariance
from engine.simulation.population import EndpointModel, calibrate
from tests.support.monitored import one_endpoint, paper_design

KINDS = ("continuous", "risk-difference", "log-odds-ratio", "survival")


@pytest.mark.parametrize("higher", [(True, True, True, True), (False, True, False, False)])
def test_every_type_of_endpoint_has_the_effect_and_covariance_asked_for(higher):
    spread = np.sqrt([30, 0.3, 9, 4])
    covariance = np.outer(spread, spread) * (0.3 + 0.7 * np.eye(4))
    design = paper_design(
        endpoints=tuple("abcd"),
        statistic="a + b + c + d",
        null=None,
        alternative=(1.5, 0.1, 0.5, 0.4),
        covariance=covariance,
        allocation=2,
    )
    models = [EndpointModel(*row) for row in zip("abcd", KINDS, higher, strict=True)]
    models[0] = EndpointModel("a", higher_is_better=higher[0], missing_rate=0.2)
    population = calibrate(design, models, design.covariance, design.alternative)
    assert population.warnings == ()
    assert population.covariance == pytest.approx(covariance, rel=1e-6)

    n = 60_000
    treated = np.repeat([False, True], [n, 2 * n])
    estimate = estimate_effects(
        treated, population.draw(np.random.default_rng(0), treated)
    ).estimate
    assert np.all(np.abs(np.subtract(estimate.theta, design.alternative)) < 4 * spread / n**0.5)
    relative = (n * np.array(estimate.sigma) - covariance) / np.outer(spread, spread)
    assert np.abs(relative).max() < 0.025


@pytest.mark.parametrize("dispersion", [0, 0.7])
def test_counts_restricted_means_and_risk_ratios_have_the_planned_covariance(dispersion):
    models = [
        EndpointModel("a", "count", False, 1.4, dispersion=dispersion, missing_rate=0.1),
        EndpointModel("b", "rmst", True, 0.6, horizon=24),
        EndpointModel("c", "log-risk-ratio", False, 0.3),
    ]
    theta = (0.3, 2.0, 0.25)
    assumptions = [model.at(effect) for model, effect in zip(models, theta, strict=True)]
    planned = np.array(planning_covariance(assumptions, 0.25 + 0.75 * np.eye(3), 2))
    design = paper_design(
        endpoints=tuple("abc"),
        statistic="a + b + c",
        null=None,
        alternative=theta,
        covariance=planned,
        allocation=2,
    )
    population = calibrate(design, models, design.covariance, theta)
    assert population.warnings == ()
    unknown = [replace(model, control=None) for model in models]
    inferred = calibrate(design, unknown, design.covariance, theta).assumptions
    assert [a.control for a in inferred] == pytest.approx([1.4, 0.6, 0.3])

    n, spread = 30_000, np.sqrt(np.diag(planned))
    treated = np.repeat([False, True], [n, 2 * n])
    outcomes = population.draw(np.random.default_rng(0), treated)
    estimate = estimate_effects(treated, outcomes).estimate
    assert np.all(np.abs(np.subtract(estimate.theta, theta)) < 4 * spread / n**0.5)
    assert np.abs((n * np.array(estimate.sigma) - planned) / np.outer(spread, spread)).max() < 0.025


def test_simulated_patients_are_analysed_by_the_designs_test():
    design = one_endpoint(alternative=(0.1,), covariance=((0.37,),))
    model = EndpointModel("x", "risk-difference", test="score", margin=0.05)
    population = calibrate(design, [model], design.covariance, (0,))
    (outcome,) = population.draw(np.random.default_rng(0), np.arange(10) < 5)
    assert (outcome.test, outcome.margin) == ("score", 0.05)


def test_two_even_events_follow_the_arcsine_law():
    design = paper_design(alternative=(0, 0), covariance=((0.5, 0.25), (0.25, 0.5)))
    models = [EndpointModel(name, "risk-difference", control=0.5) for name in "xy"]
    factor, _ = calibrate(design, models, design.covariance, (0, 0)).factors
    assert factor[1, 0] == pytest.approx(np.sin(np.pi / 2 * 0.5), abs=1e-3)


def test_the_rate_is_recovered_from_m_and_kept_under_the_null():
    design = one_endpoint(alternative=(0.1,), covariance=((0.2 * 0.8 + 0.3 * 0.7,),))
    population = calibrate(design, [EndpointModel("x", "risk-difference")], design.covariance, (0,))
    (rates,) = population.assumptions
    assert (rates.control, rates.treatment) == pytest.approx((0.2, 0.2))
    assert population.covariance[0][0] == pytest.approx(0.32)


@pytest.mark.parametrize(("kind", "variance"), [("risk-difference", 0.6), ("survival", 1.0)])
def test_a_variance_that_no_rate_gives_is_approached_with_a_warning(kind, variance):
    design = one_endpoint(alternative=(0.1,), covariance=((variance,),))
    population = calibrate(design, [EndpointModel("x", kind)], design.covariance, (0.1,))
    assert "No rate" in population.warnings[0]
    nearest = 2 * 0.45 * 0.55 if kind == "risk-difference" else 2
    assert population.covariance[0][0] == pytest.approx(nearest, rel=0.01)


def test_a_correlation_out_of_reach_is_approached_with_a_warning():
    design = paper_design(alternative=(1, 0), covariance=((2, 0.95), (0.95, 0.5)))
    models = [EndpointModel("x"), EndpointModel("y", "risk-difference", control=0.5)]
    population = calibrate(design, models, design.covariance, (0, 0))
    assert "cannot have the correlations" in population.warnings[0]
    assert population.covariance[0][1] == pytest.approx((2 / np.pi) ** 0.5, abs=2e-3)


def test_an_effect_that_takes_a_rate_past_one_is_refused():
    design = one_endpoint(alternative=(0.1,), covariance=((0.37,),))
    with pytest.raises(InputError, match=r'for "x".*between 0 and 1'):
        calibrate(design, [EndpointModel("x", "risk-difference")], design.covariance, (0.9,))
