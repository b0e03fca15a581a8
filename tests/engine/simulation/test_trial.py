"""A simulated trial decides as a live one does, whatever shortcuts it takes."""

import numpy as np
import pytest

from benchmarks import simulated_designs as designs
from benchmarks.simulation import differing, simulated
from engine.monitoring.across_looks import AcrossLooks
from engine.monitoring.decision import take_look
from engine.planning.plan import plan_design
from engine.simulation.batch import Batch
from engine.simulation.patients import Cohort
from engine.simulation.population import EndpointModel, calibrate
from engine.simulation.run import Run
from engine.simulation.summary import summarise_trials
from engine.simulation.trial import Scenario, SimulatedTrial
from tests.support.monitored import monitor, one_endpoint, paper_design


def scenario_for(design, theta, kind="continuous"):
    models = [EndpointModel(name, kind) for name in design.endpoints]
    population = calibrate(design, models, design.covariance, theta)
    return Scenario(design, plan_design(design), Cohort(population), seed=3)


def test_boundaries_are_those_of_a_live_trial():
    design = paper_design(timing=(0.3, 0.6, 1), allocation=1.5, small_sample=True)
    scenario = scenario_for(design, (1, 1))
    trial = SimulatedTrial(scenario, 0)
    live = monitor(design, [trial.analysis(k).estimate for k in range(3)], scenario.plan).looks
    for k, (look, planned) in enumerate(zip(live, scenario.plan.looks, strict=True)):
        assert (look.n_control, look.n_treatment) == (planned.n_control, planned.n_treatment)
        assert trial.boundaries(k).efficacy == pytest.approx(look.efficacy, rel=2e-3)


@pytest.mark.parametrize("title", designs.VARIED)
def test_shortcuts_change_no_trial(title):
    scenario = designs.scenario_of(designs.VARIED[title], 0.7)
    trials = 200 if scenario.design.formula.is_linear else 60
    (_, live), (_, quick) = (simulated(scenario, trials, shortcuts) for shortcuts in (False, True))
    assert differing(live, quick) == 0
    assert 0 < quick.rejects.sum() < trials and quick.exact.sum() < 0.9 * live.exact.sum()


def test_brackets_hold_the_exact_boundaries_of_other_trials():
    scenario = designs.scenario_of(designs.PAPER)
    margins = Run.quick(scenario, 100).margins
    misses = Batch(scenario, range(100, 112), True).misses()
    assert np.isfinite(misses).sum() > 90 and margins.widths[:-1].max() < 0.15
    assert not (np.abs(misses - margins.offsets[..., None]) > margins.widths[..., None]).any()


def live_course(scenario, index):
    """The looks of `take_look`, for a committee that goes on while a claim is open."""
    trial, looks, state, influences = SimulatedTrial(scenario, index), [], None, []
    for k in range(len(scenario.plan.looks)):
        found = trial.analysis(k)
        influences.append((np.arange(found.influence.shape[1]), found.influence))
        settings = {"final": trial.marked_final(k), "across": AcrossLooks.of(influences)}
        look, state = take_look(
            scenario.design, scenario.plan, looks, state, found.estimate, **settings
        )
        looks.append(look)
        settling = look.decision == "stop-efficacy" and look.has_open_claims
        if look.decision != "continue" and not settling:
            break
    return looks


def test_stops_claims_and_harm_are_those_of_a_live_trial():
    document = designs.design(
        [
            designs.mean("x", 0.7),
            designs.mean("y", 0.3, **designs.WATCHED),
            designs.mean("w", -0.15, role="secondary", **designs.WATCHED),
        ],
        {"statistic": "x + y", "correlation": 0.2},
        {"claims": {"procedure": "holm"}},
        n_max=40,
        small_sample=True,
    )
    scenario = designs.scenario_of(document)
    _, trials = simulated(scenario, 50)
    for index in range(50):
        looks = live_course(scenario, index)
        stop = next(look for look in looks if look.decision != "continue")
        unharmed = [look for look in looks if look.decision != "stop-harm"]
        settled = [claim.shown for claim in unharmed[-1].claims] if unharmed else [False] * 2
        assert trials.stop[index] == stop.look - 1
        assert trials.harmed[index].tolist() == [test.crossed for test in stop.harm]
        assert trials.shown[index].tolist() == [c.shown and stop in unharmed for c in stop.claims]
        assert trials.settled[index].tolist() == settled
    assert trials.harmed.any() and trials.settled.sum() > trials.shown.sum() > 0


def test_looks_that_cannot_be_analysed_are_left_out_and_counted():
    design = one_endpoint(alternative=(0.5,), covariance=((40,),), n_max=40)
    scenario = scenario_for(design, (0.5,), "log-odds-ratio")
    _, trials = simulated(scenario, 100)
    assert differing(trials, simulated(scenario, 100, quick=False)[1]) == 0
    result = summarise_trials(scenario, trials)
    assert result.skipped > result.undecided > 0 and len(result.warnings) == 2
    assert not trials.rejects[np.isnan(trials.theta[:, 0])].any()
    stops = [look.stop_efficacy.value + look.stop_futility.value for look in result.looks]
    assert sum(stops) == pytest.approx(1)
