import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from engine.errors import InputError
from engine.estimators import NotEstimable, Outcome, estimate_effects
from engine.estimators.survival import median_time

FOLDER = Path(__file__).with_name("against_r")
ARMS = np.array([False] * 6 + [True] * 6)
RISING = np.arange(1.0, 13.0)
NOISE = np.array([3.0, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8])


@pytest.fixture(scope="module")
def simulated():
    d = np.genfromtxt(FOLDER / "simulated.csv", delimiter=",", names=True)
    adjusted = {"covariates": {"age": d["age"]}, "factors": {"site": d["site"]}}
    return d["treated"] == 1, [
        Outcome("plain", "continuous", d["score"]),
        Outcome("adjusted", "continuous", d["score"], **adjusted),
        Outcome("odds", "log-odds-ratio", d["response"]),
        Outcome("cox", "survival", d["days"], events=d["event"]),
        Outcome("cox_tied", "survival", d["months"], events=d["event"]),
        Outcome("cox_tied_adjusted", "survival", d["months"], events=d["event"], **adjusted),
    ]


def test_adjusted_tied_and_incomplete_data_match_r(simulated):
    expected = np.genfromtxt(FOLDER / "expected.csv", delimiter=",", skip_header=1)
    effects = estimate_effects(*simulated)
    assert effects.estimate.theta == pytest.approx(expected[:, 0], abs=1e-10)
    assert np.array(effects.estimate.sigma) == pytest.approx(expected[:, 2:], abs=1e-9)
    freedom = [effect.degrees_of_freedom for effect in effects.endpoints]
    assert freedom[:2] == pytest.approx(expected[:2, 1]) and freedom[2:] == [None] * 4
    assert effects.estimate.degrees_of_freedom == min(freedom[:2])


def test_median_times_match_r(simulated):
    treated, outcomes = simulated
    arms = [outcomes[3].subset(outcomes[3].complete() & arm) for arm in (~treated, treated)]
    assert [median_time(arm.values, arm.events) for arm in arms] == [279.4, 531.2]
    assert median_time(np.array([1.0, 2, 3, 4]), np.ones(4)) == 2.5
    assert median_time(np.array([1.0, 2, 3, 4]), np.array([1.0, 0, 0, 0])) is None


def test_complete_continuous_data_of_equal_arms_give_the_sum_of_the_arms_covariances():
    values = np.random.default_rng(1).normal(size=(3, 12))
    outcomes = [Outcome(f"x{j}", "continuous", row) for j, row in enumerate(values)]
    estimate = estimate_effects(ARMS, outcomes).estimate
    assert estimate.theta == pytest.approx(values[:, 6:].mean(1) - values[:, :6].mean(1))
    expected = (np.cov(values[:, :6]) + np.cov(values[:, 6:])) / 6
    assert np.array(estimate.sigma) == pytest.approx(expected)


def test_two_by_two_table_by_hand():
    values = np.array([1.0, 0, 0, 0, 0, np.nan, 1, 1, 1, 1, 0, 0])
    risk = estimate_effects(ARMS, [Outcome("r", "risk-difference", values)])
    assert risk.estimate.theta[0] == pytest.approx(4 / 6 - 1 / 5)
    assert risk.estimate.sigma[0][0] == pytest.approx(0.2 * 0.8 / 5 + (2 / 9) / 6)
    assert (risk.estimate.n_control, risk.endpoints[0].n_control) == (6, 5)
    assert risk.estimate.degrees_of_freedom is None
    assert "fewer than 5" in risk.warnings[0]
    odds = estimate_effects(ARMS, [Outcome("r", "log-odds-ratio", values)]).estimate
    assert (odds.theta[0], odds.sigma[0][0]) == pytest.approx(
        (math.log(8), 1 + 1 / 4 + 1 / 4 + 1 / 2)
    )


def test_orientation_flips_the_effect_and_its_covariances(simulated):
    treated, outcomes = simulated
    signs = np.array([1, -1, -1, 1, -1, 1])
    flipped = [replace(o, higher_is_better=s > 0) for o, s in zip(outcomes, signs, strict=True)]
    before, after = (estimate_effects(treated, each).estimate for each in (outcomes, flipped))
    assert after.theta == pytest.approx(signs * before.theta)
    assert np.array(after.sigma) == pytest.approx(np.outer(signs, signs) * before.sigma)


def test_order_units_and_origins_do_not_matter(simulated):
    treated, outcomes = simulated
    order = np.random.default_rng(2).permutation(len(treated))
    moved = [
        replace(
            outcome,
            values=outcome.values * (1e6 if outcome.kind == "survival" else 1),
            covariates={name: 1e-6 * column + 5 for name, column in outcome.covariates.items()},
        ).subset(order)
        for outcome in outcomes
    ]
    before = estimate_effects(treated, outcomes).estimate
    after = estimate_effects(treated[order], moved).estimate
    assert after.theta == pytest.approx(before.theta, abs=1e-8)
    assert np.array(after.sigma) == pytest.approx(np.array(before.sigma), abs=1e-8)


def test_times_that_differ_by_rounding_are_tied(simulated):
    treated, outcomes = simulated
    jitter = 1 + 1e-15 * np.random.default_rng(3).integers(-2, 3, len(treated))
    blurred = replace(outcomes[4], values=outcomes[4].values * jitter)
    first, second = (estimate_effects(treated, [o]).estimate for o in (outcomes[4], blurred))
    assert second.theta == pytest.approx(first.theta, abs=1e-12)


def test_a_patient_alone_in_a_level_adds_nothing():
    site = np.array([0.0, 0, 0, 1, 1, 2, 0, 0, 0, 1, 1, 1])
    outcome = Outcome("x", "continuous", NOISE, factors={"site": site})
    whole = estimate_effects(ARMS, [outcome]).estimate
    rest = estimate_effects(ARMS[site < 2], [outcome.subset(site < 2)]).estimate
    assert (*whole.theta, *whole.sigma[0]) == pytest.approx((*rest.theta, *rest.sigma[0]))


def test_estimated_covariance_is_that_of_repeated_trials():
    rng, treated = np.random.default_rng(4), np.arange(150) < 100
    estimates = []
    for _ in range(600):
        shared = rng.normal(size=150)
        score = np.where(rng.random(150) < 0.2, np.nan, shared + rng.normal(size=150))
        times = rng.exponential(np.exp(0.7 * shared))
        outcomes = [
            Outcome("x", "continuous", score, higher_is_better=False),
            Outcome("r", "log-odds-ratio", (shared > 0).astype(float)),
            Outcome("t", "survival", np.minimum(times, 2), events=(times < 2).astype(float)),
        ]
        estimates.append(estimate_effects(treated, outcomes).estimate)
    observed = np.cov([e.theta for e in estimates], rowvar=False)
    claimed = np.mean([e.sigma for e in estimates], axis=0)
    scale = np.sqrt(np.outer(np.diag(claimed), np.diag(claimed)))
    assert np.abs((observed - claimed) / scale).max() < 3.5 * math.sqrt(2 / 600)


def survival(times, events, **adjusted):
    return Outcome(
        "e", "survival", np.array(times, float), True, np.array(events, float), **adjusted
    )


def continuous(values, **adjusted):
    return Outcome("e", "continuous", np.array(values, float), **adjusted)


@pytest.mark.parametrize(
    ("outcome", "message"),
    [
        (continuous([0.1] * 12), "is constant within each arm.*wait for more"),
        (continuous(RISING + 0.1 - RISING + 1e3), "is constant"),
        (continuous(ARMS), "is constant within each arm"),
        (continuous([1, *[np.nan] * 5, *NOISE[6:]]), "too few patients.*1 control and 6 treatment"),
        (Outcome("e", "risk-difference", np.zeros(12)), "none of the 6 control.*event_value"),
        (Outcome("e", "log-odds-ratio", ARMS * (NOISE > 4.0) * 1.0), "zero cell.*risk-difference"),
        (survival(RISING, ARMS), "no events in the control arm.*Wait for more events"),
        (survival(RISING, [1] * 12), "monotone.*every event in the treatment arm"),
        (survival(RISING[::-1], [1] * 12), "monotone.*every event in the control arm"),
        (survival([1] * 12, [1] * 12), "does not vary"),
        (survival(NOISE, RISING % 2, strata={"site": ARMS * 1.0}), 'no stratum of "site"'),
        (survival(NOISE, [1] * 12, covariates={"z": NOISE}), 'monotone.*"z".*Merge its'),
        (
            continuous(NOISE, covariates={"a": RISING**2, "b": 3 * RISING**2 + 1}),
            'collinear covariates: "b" is determined.* by "a". Remove',
        ),
        (continuous(NOISE, factors={"site": ARMS * 1.0}), '"site" is determined.* by the arm'),
        (continuous(NOISE, covariates={"a": np.ones(12)}), 'constant covariate: "a"'),
        (continuous(NOISE, covariates={"a": NOISE / 3}), "fitted exactly"),
        (continuous(NOISE, factors={"id": RISING}), 'too few patients.*"id" has 12 levels'),
    ],
)
def test_what_cannot_be_estimated_is_refused_by_name_with_a_way_out(outcome, message):
    with pytest.raises(NotEstimable, match=f'Endpoint "e" .*{message}'):
        estimate_effects(ARMS, [outcome])


def test_dependent_endpoints_are_named():
    a, b = Outcome("a", "continuous", NOISE), Outcome("b", "continuous", RISING**2)
    with pytest.raises(NotEstimable, match=r'"a" and "c" .* duplicates'):
        estimate_effects(ARMS, [a, b, Outcome("c", "continuous", 5 - 2 * NOISE)])
    with pytest.raises(NotEstimable, match=r'"a", "b" and "c" .* combination'):
        estimate_effects(ARMS, [a, b, Outcome("c", "continuous", RISING**2 + 9 * NOISE)])


def test_one_zero_cell_gives_a_risk_difference_with_a_warning():
    effects = estimate_effects(ARMS, [Outcome("r", "risk-difference", ARMS * (RISING % 2))])
    assert (effects.estimate.theta, effects.estimate.sigma) == ((0.5,), ((0.25 / 6,),))
    assert 'Endpoint "r" has a zero cell' in effects.warnings[0]


@pytest.mark.parametrize(
    "outcome",
    [
        continuous([*NOISE[1:], np.inf]),
        continuous(NOISE[1:]),
        Outcome("e", "risk-difference", NOISE),
        Outcome("e", "risk-difference", RISING % 2, exposure=NOISE),
        Outcome("e", "count", NOISE / 2),
        Outcome("e", "count", -NOISE),
        Outcome("e", "count", NOISE, exposure=NOISE - 1),
        Outcome("e", "log-odds-ratio", RISING % 2, test="score", margin=800),
        continuous(NOISE, other_visits={"Week 1": RISING}),
        continuous(NOISE, at="Week 1", visit_covariates=("a",)),
        Outcome("e", "survival", NOISE),
        survival(-NOISE, [1] * 12),
        survival(NOISE, [2] * 12),
    ],
)
def test_malformed_arrays_are_refused(outcome):
    with pytest.raises(InputError, match='Endpoint "e"'):
        estimate_effects(ARMS, [outcome])
