"""Score tests where the Wald test fails, and their skewness beside exact and simulated laws."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from engine.estimators import NotEstimable, Outcome, estimate_effects
from tests.support.simulated_models import BINARY, MODELS, TREATED

ARMS = np.arange(60) < 20  # 20 treated and 40 controls


def table(treated_events, control_events, kind="risk-difference", **options):
    values = np.r_[np.arange(20) < treated_events, np.arange(40) < control_events]
    return Outcome("e", kind, values * 1.0, test="score", **options)


def z_of(outcome, treated=ARMS):
    effect = estimate_effects(treated, [outcome]).endpoints[0]
    return (effect.theta + outcome.margin) / effect.standard_error


@pytest.mark.parametrize("kind", BINARY.values())
def test_a_zero_cell_gives_pearsons_statistic(kind):
    pearson = stats.chi2_contingency([[0, 20], [7, 33]], correction=False).statistic
    assert z_of(table(0, 7, kind)) == pytest.approx(-math.sqrt(pearson))
    ordinary = estimate_effects(ARMS, [table(0, 7, kind)]).endpoints[0].ordinary_theta
    assert ordinary == (pytest.approx(-7 / 40) if kind == "risk-difference" else None)


def test_no_events_at_all_can_show_non_inferiority_but_nothing_else():
    # The likeliest rates 0.1 apart are then 0 on control and 0.1 on treatment.
    outcome = table(0, 0, higher_is_better=False, margin=0.1)
    assert z_of(outcome) == pytest.approx(0.1 / math.sqrt(0.1 * 0.9 / 20))
    with pytest.raises(NotEstimable, match="has no score test yet"):
        z_of(table(0, 0))


def test_an_arm_without_events_has_a_log_rank_test():
    times, events = np.arange(60.0) % 17 + 1, ~ARMS & (np.arange(60) % 3 == 0)
    arms = (stats.CensoredData.right_censored(times[a], ~events[a]) for a in (~ARMS, ARMS))
    outcome = Outcome("e", "survival", times, events=events * 1.0, test="score")
    assert z_of(outcome) == pytest.approx(stats.logrank(*arms).statistic)


@pytest.mark.parametrize("name", [name for name in MODELS if MODELS[name].test == "score"])
def test_the_wald_estimate_is_given_beside_it(name):
    score, wald = MODELS[name], replace(MODELS[name], test="wald")
    found, plain = (estimate_effects(TREATED, [outcome]).endpoints[0] for outcome in (score, wald))
    assert found.ordinary_theta == plain.theta and plain.ordinary_theta is None
    assert found.ordinary_standard_error == plain.standard_error


def test_only_score_tests_have_skewness():
    wald = MODELS["mmrm"]
    assert estimate_effects(TREATED, [wald]).estimate.skewness is None
    skewness = estimate_effects(TREATED, [wald, MODELS["log_rank"]]).estimate.skewness
    assert skewness[0] == 0 and skewness[1] != 0


@pytest.mark.parametrize("kind", BINARY.values())
def test_skewness_is_binomial_at_the_pooled_rate_and_hypergeometric_with_strata(kind):
    variances, skews = stats.binom.stats([20, 40], 9 / 60, moments="vs")
    weights = np.array([1 / 20, -1 / 40])
    pooled = weights**3 @ (skews * variances**1.5) / (weights**2 @ variances) ** 1.5
    assert estimate_effects(ARMS, [table(2, 7, kind)]).estimate.skewness == pytest.approx([pooled])
    stratified = table(2, 7, kind, strata={"site": np.zeros(60)}, higher_is_better=False)
    exact = stats.hypergeom.stats(60, 9, 20, moments="s")
    assert estimate_effects(ARMS, [stratified]).estimate.skewness == pytest.approx([-exact])


@pytest.mark.parametrize("adjusted", [False, True])
def test_log_rank_skewness_with_rare_events_is_that_of_the_treated_count(adjusted):
    n, share, events = 5000, 0.2, 30
    rng = np.random.default_rng(5)
    outcome = Outcome(
        "e",
        "survival",
        np.arange(1.0, n + 1),
        events=(np.arange(n) < events) * 1.0,
        covariates={"age": rng.normal(size=n)} if adjusted else {},
        test="score",
        margin=0.3,
    )
    odds = share / (1 - share) * math.exp(0.3)
    expected = -stats.binom.stats(events, odds / (1 + odds), moments="s")
    (skewness,) = estimate_effects(np.arange(n) % 5 == 0, [outcome]).estimate.skewness
    assert skewness == pytest.approx(expected, rel=0.01)
