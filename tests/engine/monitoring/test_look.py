import numpy as np
import pytest
from scipy.stats import norm, t

from engine.boundaries.state import restore_state
from engine.design.spending import Spending
from engine.errors import InputError
from engine.estimate import Estimate
from engine.monitoring.look import analyse_look, set_boundaries
from engine.numerics.base import Precision
from engine.planning.plan import plan_design
from tests.support.reference_cases import paper_like


def monitor(design, *looks, df=None):
    """Each look is θ̂, then Σ̂ or an information fraction, then how it is marked."""
    plan, state, results = plan_design(design), None, []
    for theta, sigma, *marked in looks:
        if np.isscalar(sigma):
            sigma = np.array(design.covariance) / (plan.n_max * sigma)
        estimate = Estimate(np.atleast_1d(theta), sigma, degrees_of_freedom=df)
        result, state = analyse_look(design, plan, state, estimate, final=(*marked, None)[0])
        state = restore_state(design, state.arrays())
        results.append(result)
    return results


@pytest.mark.parametrize(
    ("looks", "final"),
    [
        ([(1, 0.3, True)], [True]),
        ([(1, 1.1, False)], [True]),
        ([(1, 0.3), (1, 0.5), (1, 0.8)], [False, False, True]),
        ([(1, 0.3), (1, 0.2), (1, 0.8)], [False, False, True]),
        ([(1, 0.3), (1, 0.5), (1, 0.8, False), (1, 0.9)], [False, False, False, True]),
    ],
)
def test_a_final_look_spends_all_alpha_left(looks, final):
    results = monitor(paper_like(), *looks)
    assert [result.final for result in results] == final
    assert sum(result.alpha_spent for result in results) == pytest.approx(0.025)
    assert results[-1].futility == results[-1].efficacy


def test_no_test_follows_the_final_one():
    with pytest.raises(InputError, match="final"):
        monitor(paper_like(), (1, 1.0), (1, 1.2))


def test_an_interim_look_without_new_information_tests_nothing():
    *_, idle = monitor(paper_like(), (1, 0.5), (50, 0.5))
    assert (idle.decision, idle.tested, idle.alpha_spent) == ("continue", False, 0)
    assert idle.futility is idle.efficacy is None


def test_a_final_look_without_new_information_is_a_test_on_its_own():
    *_, last = monitor(paper_like(), (1, 0.5), (1, 0.45, True))
    error = (40 / 54) ** 0.5
    assert last.efficacy == pytest.approx(norm.isf(0.025 * 0.75) * error)
    assert last.p_value == pytest.approx(0.025 * 0.25 + norm.sf(1 / error))


def test_alpha_beyond_the_probability_left_is_reported():
    late = Spending("custom", cumulative=(1e-4, 1e-4, 0.025))
    design = paper_like(n_max=700, alpha_spending=late, timing=[0.5, 0.6, 1])
    first, last = monitor(design, (1.0, 0.5), (-99, 1.0))
    assert first.decision == "continue"
    assert (last.decision, last.efficacy) == ("stop-efficacy", -99)
    assert last.alpha_cumulative == pytest.approx(first.futility_nominal)
    assert any("exceeds the probability" in warning for warning in last.warnings)


@pytest.mark.parametrize("statistic", ["x + y", "signed_product(x, y)"])
@pytest.mark.parametrize("small_sample", [False, True])
def test_the_p_value_crosses_alpha_at_the_final_boundary(statistic, small_sample):
    design = paper_like(statistic, 2, small_sample=small_sample)

    def last(y):
        return monitor(design, ([1, 1], 0.5), ([1, y], 1.0), df=30)[-1]

    on_boundary = last(1).efficacy - (statistic == "x + y")
    above, below = last(on_boundary + 1e-4), last(on_boundary - 1e-4)
    assert (above.decision, below.decision) == ("stop-efficacy", "stop-futility")
    assert 0.025 - 1e-5 < above.p_value < 0.025 - 1e-7
    assert 0.025 + 1e-7 < below.p_value < 0.025 + 1e-5


def test_the_small_sample_correction_of_one_look_is_the_t_test():
    (result,) = monitor(paper_like(timing=[1], small_sample=True), (1.5, [[0.25]]), df=12)
    assert result.efficacy == pytest.approx(0.5 * t.isf(0.025, 12))
    assert result.p_value == pytest.approx(t.sf(3, 12), rel=1e-5)


def test_few_degrees_of_freedom_bring_a_recommendation():
    (result,) = monitor(paper_like(), (1, 0.3), df=44)
    assert "small_sample = true" in result.warnings[0]


def test_co_primary_boundaries_follow_whichever_variance_turns_out_larger():
    design = paper_like("min(x, y)", 2, null_region="statistic")
    for variances in ([1.0, 2.0], [2.0, 1.0]):
        (result,) = monitor(design, ([1, 1], np.diag(variances)))
        assert result.efficacy == pytest.approx(norm.isf(0.025 * result.fraction**2) * 2**0.5)


def test_a_null_point_that_the_observed_covariance_outdates_is_flagged():
    design = paper_like("min(x, y)", 2, null_region="statistic", null=[0, 500])
    (safe,) = monitor(design, ([1, 1], np.diag([2.0, 1.0])))
    (unsafe,) = monitor(design, ([1, 1], np.diag([1.0, 2.0])))
    assert not safe.warnings
    assert "worse point (+∞, 0)" in unsafe.warnings[0]


@pytest.mark.parametrize("futility", ["binding", "none"])
@pytest.mark.parametrize("statistic", ["signed_product(x, y)", "x + y"])
def test_alpha_holds_however_a_variance_that_grew_ties_the_looks(statistic, futility):
    """The arms double in size, and y's variance halves, but x's grows by 40%."""
    first, second = np.array([1.0, 1.0]), np.array([1.4, 0.5])
    design = paper_like(statistic, 2, timing=[0.5, 1], futility=futility, n_max=70)
    one, two = monitor(design, ([1, 1], np.diag(first)), ([1, 1], np.diag(second)))
    assert "not shrunk" in two.warnings[0]

    rng, trials, rates = np.random.default_rng(7), 1_000_000, []
    early, noise = rng.normal(size=(2, trials, 2))
    interim = design.formula(early)
    continued = interim >= (-np.inf if one.futility is None else one.futility)
    for kept in (0.5, 0.75, 1.0):  # from a running mean to no new information on x
        slope = np.array([kept, 0.5])
        last = design.formula(slope * early + noise * (second - slope**2) ** 0.5)
        rates.append(((interim >= one.efficacy) | (continued & (last >= two.efficacy))).mean())
    assert max(rates) == pytest.approx(0.025, abs=4 * (0.025 * 0.975 / trials) ** 0.5)


def test_four_endpoints_resume_from_their_arrays():
    design = paper_like("max(x, y, z, u)", 4, covariance=np.eye(4), alternative=[0.3] * 4)
    coarse = {"precision": Precision.COARSE}
    plan = plan_design(design, **coarse)
    first, state = set_boundaries(design, plan, None, np.eye(4) / 40, **coarse)
    stored = restore_state(design, state.arrays())
    second, again = (
        set_boundaries(design, plan, s, np.eye(4) / 80, **coarse)[0] for s in (state, stored)
    )
    assert second == again
    true_alpha = 1 - norm.cdf(first.efficacy * 40**0.5) ** 4
    assert abs(true_alpha - 0.025 / 9) < 4 * first.standard_error
