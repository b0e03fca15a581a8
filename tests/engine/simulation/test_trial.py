"""A simulated trial decides as a live one does."""

import pytest

from engine.planning.plan import plan_design
from engine.simulation.population import EndpointModel, calibrate
from engine.simulation.summary import summarise_trials
from engine.simulation.trial import Scenario
from tests.support.monitored import monitor, one_endpoint, paper_design


def scenario_for(design, theta, kind="continuous"):
    models = [EndpointModel(name, kind) for name in design.endpoints]
    population = calibrate(design, models, design.covariance, theta)
    return Scenario(design, plan_design(design), population, seed=3)


def test_decisions_and_boundaries_are_those_of_a_live_trial():
    design = paper_design(timing=(0.3, 0.6, 1), allocation=1.5, small_sample=True)
    scenario = scenario_for(design, (1, 1))
    for index in range(3):
        effects = list(scenario.effects(scenario.draw(index)))
        estimates = [found.estimate for found in effects]
        simulated = [look for look, _ in scenario.monitor(effects)]
        live = monitor(design, estimates[: len(simulated)], scenario.plan).looks
        for ours, theirs, planned in zip(simulated, live, scenario.plan.looks, strict=False):
            assert (ours.n_control, ours.n_treatment) == (planned.n_control, planned.n_treatment)
            assert ours.decision == theirs.decision
            assert ours.efficacy == pytest.approx(theirs.efficacy, rel=2e-3)


def test_looks_that_cannot_be_analysed_are_left_out_and_counted():
    design = one_endpoint(alternative=(0.5,), covariance=((40,),), n_max=40)
    scenario = scenario_for(design, (0.5,), "log-odds-ratio")
    trials = [scenario.run(index) for index in range(100)]
    result = summarise_trials(scenario, trials)
    assert result.skipped > result.undecided > 0 and len(result.warnings) == 2
    assert not any(trial.rejected for trial in trials if trial.theta is None)
    stops = [look.stop_efficacy.value + look.stop_futility.value for look in result.looks]
    assert sum(stops) == pytest.approx(1)
