"""Simulation: its figures, its seeds, its workers and its refusals."""

import multiprocessing
import os

import msgspec
import numpy as np
import pytest

from engine.errors import Cancelled, InputError
from engine.progress import silent
from engine.simulation.summary import Simulated, Simulation
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.studies import pool
from mgst_desktop.studies.evaluation import evaluate_design
from mgst_desktop.studies.simulation import population_of, simulate_design
from tests.support.model_files import model_document
from tests.support.monitored import as_trial, one_endpoint, paper_design

MIXED = {
    "endpoints": [
        {"name": "score", "sd": 2, "better": "lower", "missing_rate": 0.1},
        {"name": "response", "type": "binary", "response_rate": 0.3, "better": "higher"},
        {"name": "death", "type": "survival", "event_probability": 0.5, "better": "higher"},
    ],
    "hypothesis": {
        "statistic": "score + 4*response + death",
        "alternative": [0.3, 0.06, 0.2],
        "correlation": 0.2,
    },
    "monitoring": {
        "alpha": 0.025,
        "beta": 0.3,
        "timing": [0.6, 1],
        "alpha_spending": {"family": "pocock"},
        "beta_spending": {"family": "pocock"},
    },
}
PLANNED = (
    {"sd": 1},
    {"response_rate": 0.4, "margin": 0.1},
    {"mean_count": 2, "dispersion": 0.5},
    {"event_probability": 0.6},
    {"event_probability": 0.4},
)


@pytest.fixture
def eager_pool(monkeypatch):
    """Even a short job goes to the pool."""
    monkeypatch.setattr(pool, "_WORTH_A_POOL", 0)
    monkeypatch.setattr(pool, "_CHUNK_SECONDS", 0.01)


def near(simulated, expected):
    return abs(simulated.value - expected) < 4 * simulated.standard_error


def test_every_type_of_endpoint_gives_the_planned_power():
    trial = parse_design(MIXED)
    result = simulate_design(trial, trials=600, workers=1)
    assert near(result.rejection_probability, 0.7)
    assert result.warnings == () and "response rate 0.3" in result.assumptions[1]
    assert msgspec.json.decode(msgspec.json.encode(result), type=Simulation) == result


def test_a_large_trial_agrees_with_quadrature():
    design = one_endpoint(futility="binding", timing=(0.5, 1), n_max=400, alternative=(0.15,))
    trial = as_trial(design)
    (exact,) = evaluate_design(trial, [[0.1]]).at
    result = simulate_design(trial, theta=[0.1], trials=1500, workers=1, coverage=True)
    first = result.looks[0]
    assert near(result.rejection_probability, exact.rejection_probability)
    assert near(result.expected_n, exact.expected_n)
    assert near(first.stop_efficacy, exact.stop_efficacy[0])
    assert near(first.stop_futility, exact.stop_futility[0])
    assert 0.94 < result.coverage.endpoints[0].value < 0.98
    rate = result.rejection_probability
    assert rate.standard_error == pytest.approx((rate.value * (1 - rate.value) / 1500) ** 0.5)


def test_patients_follow_the_true_covariance():
    trial = as_trial(one_endpoint(timing=(1,)), sd=0.5**0.5)
    result = simulate_design(trial, covariance=[[200 / 64]], trials=500, workers=1)
    assert result.covariance[0][0] == pytest.approx(200 / 64)
    assert near(result.rejection_probability, 0.516)  # Φ(0.25 × 8 − 1.96)


def test_an_ignored_futility_rule_stops_no_trial_early():
    trial = as_trial(one_endpoint(futility="non-binding"))
    obeyed, ignored = (
        simulate_design(trial, theta="null", trials=40, workers=1, obey_futility=obey)
        for obey in (True, False)
    )
    assert obeyed.looks[1].stop_futility.value > 0.2
    assert ignored.looks[1].stop_futility == Simulated(0, 1 / 40)


def test_co_primary_responses_are_simulated_at_a_null_point_that_rates_can_reach():
    design = paper_design(
        statistic="min(x, y)",
        null_region="statistic",
        null=None,
        alternative=(0.2, 0.2),
        covariance=((0.46, 0.1), (0.1, 0.46)),
        timing=(1,),
    )
    result = simulate_design(as_trial(design, type="binary"), theta="null", trials=3, workers=1)
    assert sorted(result.theta) == pytest.approx([0, 0.2], abs=1e-9)
    assert "stands in" in result.assumptions[-1]


def test_the_result_depends_on_the_seed_and_not_on_the_workers(eager_pool):
    trial, pooled = as_trial(paper_design(statistic="x + y")), []

    def watch(_done, _step):
        pooled.append(bool(multiprocessing.active_children()))

    alone = simulate_design(trial, theta="null", trials=80, workers=1, seed=7)
    assert (
        simulate_design(trial, theta="null", trials=80, workers=2, seed=7, progress=watch) == alone
    )
    assert any(pooled)
    assert simulate_design(trial, theta="null", trials=80, workers=1, seed=8).bias != alone.bias


def test_cancelling_leaves_no_worker(eager_pool):
    def cancel_once_pooled(_done, _step):
        if multiprocessing.active_children():
            raise Cancelled

    with pytest.raises(Cancelled):
        simulate_design(as_trial(one_endpoint()), workers=2, progress=cancel_once_pooled)
    assert multiprocessing.active_children() == []


class DiesInAWorker:
    """Ends the process that unpickles it."""

    def __call__(self, index, progress):
        return sum(range(10**5))

    def __reduce__(self):
        return os._exit, (1,)


def test_a_worker_that_dies_is_reported(eager_pool):
    with pytest.raises(InputError, match="ended unexpectedly"):
        pool.run_tasks(DiesInAWorker(), range(500), 2, silent)


@pytest.mark.parametrize(
    "bad",
    [
        {"trials": 0},
        {"trials": 10**9},
        {"seed": -1},
        {"workers": 0},
        {"theta": "nul"},
        {"theta": [1, 2]},
        {"covariance": [[-1]]},
    ],
)
def test_bad_settings_are_refused_by_name(bad):
    with pytest.raises(InputError) as refusal:
        simulate_design(as_trial(one_endpoint()), **bad)
    assert refusal.value.field in bad


@pytest.mark.parametrize("n_max", [0.5, 1e8])
def test_a_trial_too_small_or_large_to_simulate_is_refused(n_max):
    with pytest.raises(InputError, match="2 patients in each arm and at most"):
        simulate_design(as_trial(one_endpoint(n_max=n_max)))


def test_simulated_patients_are_analysed_as_the_design_says():
    draft = model_document()
    for endpoint, inputs in zip(draft["endpoints"], PLANNED, strict=True):
        endpoint |= inputs
    draft["hypothesis"] |= {"covariance": None, "correlation": 0.1}
    draft["monitoring"] |= {"n_max": 100, "timing": [1]}
    design = parse_design(draft)
    treated = np.arange(200) % 2 == 1
    outcomes = population_of(design, design.test.alternative).draw(
        np.random.default_rng(1), treated
    )
    assert [(one.test, one.ties, one.horizon, one.margin) for one in outcomes] == [
        (one.test, one.ties, one.horizon, one.margin) for one in design.endpoints
    ]
    notes = " ".join(simulate_design(design, trials=2, workers=1).assumptions)
    for words in ("dispersion 0.5", "pain: visits are", "pfs: a risk score", "flares: every"):
        assert words in notes
