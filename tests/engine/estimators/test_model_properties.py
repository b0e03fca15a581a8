"""What holds of every model: its influence values, its invariances, and its refusals."""

from dataclasses import replace

import numpy as np
import pytest

from engine.errors import InputError
from engine.estimators import NotEstimable, Outcome, estimate_effects
from engine.estimators.planning import summarise_pilot
from engine.estimators.registry import ESTIMATORS
from tests.support.simulated_models import (
    AGE,
    DATA,
    MODELS,
    SITE,
    TREATED,
    responses,
    times,
    visits,
)

N = len(TREATED)
FIRST = np.arange(N) == 0


def effect(outcome, keep=slice(None)):
    return estimate_effects(TREATED[keep], [outcome.subset(keep)]).endpoints[0]


def fitted(outcome, keep=slice(None)):
    found = effect(outcome, keep)
    return found.theta, found.standard_error


@pytest.mark.parametrize("name", MODELS)
def test_influence_values_follow_the_jackknife(name):
    outcome, some = MODELS[name], np.arange(0, N, 4)
    influence = estimate_effects(TREATED, [outcome]).influence[0, some]
    changes = [effect(outcome).theta - effect(outcome, np.arange(N) != i).theta for i in some]
    # The jackknife also moves the variances, dispersions and null rates, which these hold fixed.
    assert np.corrcoef(influence, changes)[0, 1] > 0.95


@pytest.mark.parametrize("name", MODELS)
def test_order_is_moot_and_swapping_arms_mirrors_the_direction_of_benefit(name):
    outcome, order = MODELS[name], np.random.default_rng(1).permutation(N)
    before = estimate_effects(TREATED, [outcome])
    mirrored = replace(outcome, higher_is_better=False).subset(order)
    after = estimate_effects(~TREATED[order], [mirrored])
    assert after.influence[0] == pytest.approx(before.influence[0, order], abs=1e-6)
    assert after.estimate.skewness == pytest.approx(before.estimate.skewness)
    first, second = before.endpoints[0], after.endpoints[0]
    assert (second.theta + outcome.margin) / second.standard_error == pytest.approx(
        (first.theta + outcome.margin) / first.standard_error
    )


def test_every_model_has_its_own_words():
    distinct = {name: outcome for name, outcome in MODELS.items() if name != "count_poisson"}
    assert len({ESTIMATORS[o.kind].method(o) for o in distinct.values()}) == len(distinct)


@pytest.mark.parametrize(
    ("outcome", "key"),
    [
        (responses("odds", strata=SITE, covariates=AGE), "strata"),
        (responses("odds", test="score", covariates=AGE), "test"),
        (responses("odds", ties="breslow"), "ties"),
        (times("rmst"), "horizon"),
        (times(horizon=5), "horizon"),
        (times("rmst", horizon=5, strata=SITE), "strata"),
        (times("rmst", horizon=5, covariates=AGE), "covariates"),
        (times("rmst", horizon=5, test="score"), "test"),
        (times(at="Week 1"), "visit"),
        (visits("y4", strata=SITE), "strata"),
        (Outcome("e", "count", DATA["attacks"], test="score"), "test"),
    ],
)
def test_an_option_that_would_be_ignored_is_refused(outcome, key):
    with pytest.raises(InputError, match=f'Endpoint "e" cannot be analysed as asked: `{key}`'):
        estimate_effects(TREATED, [outcome])


@pytest.mark.parametrize("name", ["cox_sparse", "standardised_sparse", "count_sparse"])
def test_a_level_without_events_is_named(name):
    (warning,) = estimate_effects(TREATED, [MODELS[name]]).warnings
    assert 'level "D" of "centre" has no events' in warning


def test_a_level_of_one_patient_with_the_first_event_adds_nothing():
    outcome = replace(
        times(),
        values=np.where(FIRST, 0.5, DATA["months"]),
        events=np.maximum(FIRST, DATA["event"]),
    )
    alone = replace(outcome, factors={"site": FIRST * 1.0})
    assert fitted(alone) == pytest.approx(fitted(outcome, ~FIRST))


def test_a_covariate_that_is_constant_within_strata_adds_nothing():
    both = times(strata=SITE, covariates={"code": DATA["site"]})
    assert fitted(both) == pytest.approx(fitted(times(strata=SITE)))
    assert 'coefficient for "code"' in estimate_effects(TREATED, [both]).warnings[0]


@pytest.mark.parametrize("name", [name for name in MODELS if MODELS[name].strata])
def test_a_stratum_with_one_arm_adds_nothing(name):
    outcome = replace(MODELS[name], covariates={}, strata={"z": np.where(FIRST, 9, DATA["site"])})
    assert fitted(outcome) == pytest.approx(fitted(outcome, ~FIRST))
    assert '1 patient in strata of "z"' in estimate_effects(TREATED, [outcome]).warnings[0]


def test_a_patient_without_exposure_or_a_stratum_is_left_out():
    counts = Outcome("e", "count", DATA["attacks"] * ~FIRST, exposure=DATA["years"] * ~FIRST)
    stratified = times(strata={"site": np.where(FIRST, np.nan, DATA["site"])})
    assert np.array_equal(counts.complete(), ~FIRST)
    assert np.array_equal(stratified.complete(), ~FIRST)


def test_a_local_peak_at_poisson_is_passed_over():
    # Two counts that the model fits exactly make Poisson a peak, though the rest are far from it.
    counts = np.tile([50_000.0, *[0, 0, 1, 30] * 5], 2)
    treated, large = np.repeat([False, True], 21), {"large": (counts > 100) * 1.0}
    (pilot,) = summarise_pilot(treated, [Outcome("e", "count", counts, factors=large)]).endpoints
    assert pilot.dispersion > 1


def test_restricted_means_without_censoring_are_means_of_the_cut_times():
    outcome = replace(times("rmst", horizon=7.5), events=np.ones(N))
    cut = np.minimum(DATA["months"], 7.5)
    arms = cut[~TREATED], cut[TREATED]
    error = sum(arm.var() / len(arm) for arm in arms) ** 0.5
    assert fitted(outcome) == pytest.approx((arms[1].mean() - arms[0].mean(), error))
    summary = ESTIMATORS["rmst"].summarise(outcome.subset(TREATED))
    assert summary["restricted_mean"] == pytest.approx(arms[1].mean())
    (pilot,) = summarise_pilot(TREATED, [outcome]).endpoints
    assert pilot.control == pytest.approx(np.mean(arms[0] < 7.5))


def test_a_curve_that_ends_at_zero_before_the_horizon_earns_a_warning():
    warnings = estimate_effects(TREATED, [times("rmst", horizon=500)]).warnings
    assert "no patient in the control arm followed to its horizon" in warnings[0]


def test_complete_visits_give_the_pooled_t_test():
    whole = ~np.isnan([DATA[f"y{k}"] for k in range(1, 5)]).any(axis=0)
    control, treatment = (DATA["y4"][whole & arm] for arm in (~TREATED, TREATED))
    freedom = whole.sum() - 2
    variance = (control.var() * len(control) + treatment.var() * len(treatment)) / freedom
    found = effect(visits("y4"), whole)
    assert found.theta == pytest.approx(treatment.mean() - control.mean())
    assert found.standard_error**2 == pytest.approx(
        variance / len(control) + variance / len(treatment)
    )
    assert found.degrees_of_freedom == pytest.approx(freedom)


def test_patients_with_only_early_visits_count():
    outcome = visits("y4")
    effects, early = estimate_effects(TREATED, [outcome]), outcome.complete() & np.isnan(DATA["y4"])
    assert early.any() and np.all(effects.influence[0, early] != 0)
    assert effects.endpoints[0].standard_error < effect(outcome, ~early).standard_error
    summary = ESTIMATORS["continuous"].summarise(outcome.subset(outcome.complete()))
    assert summary["at_visit"] == np.sum(~np.isnan(DATA["y4"]))
    assert summary["mean"] == pytest.approx(np.nanmean(DATA["y4"]))


@pytest.mark.parametrize("reached", [0, 1, 5])
def test_a_visit_that_few_have_reached_is_left_out_with_a_warning(reached):
    outcome = visits("y3")
    late = np.where(np.arange(N) < reached, DATA["age"], np.nan)
    longer = replace(outcome, other_visits={**outcome.other_visits, "Week 52": late})
    assert fitted(longer) == pytest.approx(fitted(outcome))
    assert 'visit "Week 52", too few' in estimate_effects(TREATED, [longer]).warnings[0]


def test_two_visits_that_no_patient_shares_need_no_covariance():
    half = np.arange(N) % 2 == 0
    others = {"a": np.where(half, DATA["y1"], np.nan), "b": np.where(half, np.nan, DATA["y1"])}
    split = replace(visits("y2"), other_visits=others)
    joined = effect(replace(split, other_visits={"a": DATA["y1"]}))
    assert effect(split).theta == pytest.approx(joined.theta, abs=0.2 * joined.standard_error)


@pytest.mark.parametrize(
    ("outcome", "message"),
    [
        (
            replace(times("rmst", horizon=500), events=FIRST * 1.0),
            "longest follow-up in the .* arm.*unit of `horizon`",
        ),
        (times("rmst", horizon=0.5), "no events before its horizon"),
        (Outcome("e", "count", DATA["attacks"] * TREATED), "no events in the control arm"),
        (
            responses("odds", covariates={"z": DATA["response"] * 9 + DATA["years"]}),
            'monotone.*"z"',
        ),
        (responses("odds", strata={"z": DATA["response"]}), "zero cell in every stratum"),
        (replace(responses("ratio"), values=DATA["response"] * TREATED), 'zero cell.*"score"'),
        (times(strata={"z": np.where(TREATED, 1, 1 - DATA["event"])}), 'monotone.*"z".*`strata`'),
        (
            replace(visits("y4"), values=np.where(TREATED, np.nan, DATA["y4"])),
            'too few patients at visit "y4".* 0 treatment',
        ),
        (replace(visits("y4"), other_visits={"Day 1": np.zeros(N)}), 'constant at visit "Day 1"'),
        (
            replace(visits("y4"), other_visits={"a": DATA["y1"], "copy": 2 * DATA["y4"]}),
            'singular at "copy" and "y4"',
        ),
    ],
)
def test_a_model_that_cannot_be_fitted_says_why(outcome, message):
    with pytest.raises(NotEstimable, match=f'Endpoint "e" .*{message}'):
        estimate_effects(TREATED, [outcome])
