"""Large simulated trials have the effects, variances and numbers that their plans expect."""

import math

import numpy as np
import pytest

from benchmarks.simulated_designs import design, mean, response, scenario_of, survival
from engine.estimators import estimate_effects
from engine.simulation.trial import SimulatedTrial

ADJUSTED = {"covariates": ["age", "sex"], "factors": ["sex"]}
VISITS = {"visit": {"column": "week", "values": ["4", "8", "12", "16"], "at": "12"}}
COUNT = {"name": "x", "type": "count", "mean_count": 2, "dispersion": 0.5, "target": 1.2}
TIMED = {"name": "x", "type": "survival", "event_probability": 0.5}
TWO_YEARS = {"accrual": {"durations": [6, 18], "rates": [1, 2]}}


def one_trial(endpoint, n, top=None, **keys):
    document = design([endpoint], {"statistic": "z(x)"}, top, n_max=n, **keys)
    return SimulatedTrial(scenario_of(document), 0)


def check_estimate(trial, look, variance, rel):
    estimate = trial.analysis(look).estimate
    assert abs(estimate.theta[0] - trial.scenario.design.alternative[0]) < 3.5 * variance**0.5
    assert estimate.sigma[0][0] == pytest.approx(variance, rel=rel)


@pytest.mark.parametrize(
    "endpoint",
    [
        mean("x", 0.3, **ADJUSTED),
        mean("x", -0.3, better="lower", visit_covariates=["base"], **ADJUSTED, **VISITS),
        response("x", 0.3, 0.1, **ADJUSTED),
        response("x", 0.3, 1.5, effect="log-risk-ratio", strata=["site", "sex"]),
        response("x", 0.3, 3, effect="log-odds-ratio", strata=["site"]),
        COUNT | ADJUSTED,
        TIMED | {"target": 0.6, "strata": ["site"]} | ADJUSTED,
    ],
)
def test_prognostic_variables_leave_the_planned_effect_and_about_its_variance(endpoint):
    n = 5000 if "visit" in endpoint else 20_000
    trial = one_trial(endpoint, n, timing=[1])
    check_estimate(trial, 0, trial.scenario.design.covariance[0][0] / n, 0.08)

    (outcome,), control = trial.outcomes(0), ~trial.scenario.schedule.treated
    values = (outcome.values if outcome.events is None else outcome.events)[control]
    level = next(
        (
            endpoint[k]
            for k in ("response_rate", "mean_count", "event_probability")
            if k in endpoint
        ),
        0,
    )
    assert abs(values.mean() - level) < 4 * values.std() / n**0.5
    for column in (
        *outcome.covariates.values(),
        *outcome.factors.values(),
        *outcome.strata.values(),
    ):
        assert np.corrcoef(column[control], values)[0, 1] > 0.05


@pytest.mark.parametrize(
    "endpoint",
    [
        mean("x", 0.3, follow_up=6, missing_rate=0.1),
        response("x", 0.3, 0.1, follow_up=3),
        COUNT | {"follow_up": 6},
        survival("x", 10, 0.9),
        survival("x", 10, 1.1, better="lower", follow_up=8, strata=["site"], test="score"),
    ],
)
def test_each_date_brings_the_planned_variance(endpoint):
    trial = one_trial(endpoint | {"dropout_rate": 0.03}, 20_000, TWO_YEARS, look_times=[15, 28])
    for k, planned in enumerate(trial.scenario.plan.looks):
        assert trial.dates.enrolled[k] == pytest.approx(planned.enrolled, rel=0.015)
        check_estimate(trial, k, planned.sigma[0][0], 0.05)


@pytest.mark.parametrize(
    "endpoint",
    [
        mean("x", 0.3, follow_up=12, **VISITS),
        COUNT | {"follow_up": 12, "exposure": "years"},
        TIMED | {"effect": "rmst", "horizon": 365, "follow_up": 12, "target": 30},
    ],
)
def test_patients_part_way_through_add_information_and_no_bias(endpoint):
    trial = one_trial(endpoint | {"dropout_rate": 0.01}, 6000, TWO_YEARS, look_times=[20, 40])
    for k, (least, most) in enumerate([(0.2, 0.9), (0.88, 1.02)]):
        estimate, planned = trial.analysis(k).estimate, trial.scenario.plan.looks[k].sigma[0][0]
        assert least < estimate.sigma[0][0] / planned < most
        check_estimate(trial, k, estimate.sigma[0][0], 0)


def test_a_count_grows_with_exposure_at_its_planned_rate():
    endpoint = COUNT | {"follow_up": 12, "exposure": "years"}
    trial = one_trial(endpoint, 10_000, TWO_YEARS, look_times=[14, 40])
    (early,), (late,) = trial.outcomes(0), trial.outcomes(1)
    assert early.values.sum() / early.exposure.sum() == pytest.approx(2.2, rel=0.05)
    assert (early.values <= late.values[: len(early.values)]).all() and (late.exposure == 1).all()


def test_a_response_and_a_censored_time_have_the_planned_correlations_across_looks():
    endpoints = [response("x", 0.4, 0.01, follow_up=2), survival("y", 12, 0.97)]
    hypothesis = {"statistic": "z(x) + z(y)", "correlation": 0.4}
    scenario = scenario_of(
        design(endpoints, hypothesis, TWO_YEARS, n_max=15_000, look_times=[14, 36])
    )
    trial, treated = SimulatedTrial(scenario, 0), scenario.schedule.treated
    early, late = (
        estimate_effects(treated[: trial.dates.enrolled[k]], trial.outcomes(k)).influence
        for k in range(2)
    )
    stacked = np.vstack([np.pad(early, ((0, 0), (0, late.shape[1] - early.shape[1]))), late])
    law = scenario.design.course.law([14, 36])
    planned = law / np.sqrt(np.outer(np.diag(law), np.diag(law)))
    assert np.abs(stacked @ stacked.T - planned).max() < 0.04


def test_looks_wait_for_their_events_or_their_patients():
    timed = survival("x", 10, 0.7)
    by_events = one_trial(timed, 100, TWO_YEARS, look_events={"x": [40, 110]}, spend_by="x")
    assert [by_events.analysis(k).estimate.events["x"] for k in range(2)] == [40, 110]
    assert by_events.analysis(0).time == pytest.approx(40 / 110)

    measured = mean("x", 0.3, follow_up=1)
    by_patients = one_trial(
        measured, 100, TWO_YEARS, timing=[0.4, 1], spend_by="patients", allocation=2
    )
    estimate = by_patients.analysis(0).estimate
    assert (estimate.n_control, estimate.n_treatment) == (40, 80)
    assert math.isclose(by_patients.dates.times[1], by_patients.patients.entry[-1] + 1)
