import numpy as np
import pytest
from scipy.stats import norm

from engine.design.spending import Spending
from engine.errors import Cancelled, InputError
from engine.numerics.base import Stage
from engine.numerics.recursion import crossing_probabilities
from engine.planning.plan import plan_design
from tests.support.reference_cases import paper_like


def efficacy(plan):
    return [look.efficacy for look in plan.looks]


def test_error_that_a_look_does_not_spend_carries_forward():
    plan = plan_design(paper_like(efficacy_looks=[2, 3], futility_looks=[1]))
    assert plan.looks[0].efficacy is None
    assert plan.looks[1].futility is None
    assert [look.alpha_spent for look in plan.looks] == pytest.approx([0, 0.1 / 9, 0.125 / 9])
    assert plan.looks[0].beta_spent == pytest.approx(0.1 / 9)


def test_non_binding_efficacy_boundaries_ignore_futility():
    ignored, absent = (plan_design(paper_like(futility=rule)) for rule in ("non-binding", "none"))
    assert efficacy(ignored) == efficacy(absent)
    assert efficacy(plan_design(paper_like()))[-1] < efficacy(absent)[-1]


def test_one_look_is_the_fixed_sample_test_with_whole_numbers_beside_it():
    plan = plan_design(paper_like(timing=[1], n_max=None, margins=[0.5], allocation=2))
    n = 40 * ((norm.isf(0.025) + norm.isf(0.1)) / 2.125) ** 2
    assert (plan.n_fixed, plan.n_max) == pytest.approx((n, n), rel=1e-9)
    assert plan.null == (-0.5,)
    assert (plan.looks[0].n_control, plan.looks[0].n_treatment) == (94, 187)
    assert plan.looks[0].efficacy_nominal == pytest.approx(0.025)


def test_a_final_look_with_no_alpha_left_says_that_it_cannot_reject():
    plan = plan_design(paper_like(alpha_spending=Spending("custom", cumulative=(0, 0.025, 0.025))))
    assert [bound is None for bound in efficacy(plan)] == [True, False, True]
    assert "cannot reject" in plan.warnings[0]


def test_an_oversized_trial_stops_at_its_first_look_and_says_so():
    plan = plan_design(paper_like(n_max=5000))
    assert plan.looks[0].futility == plan.looks[0].efficacy
    assert efficacy(plan)[1:] == [None, None]
    assert "set equal" in plan.warnings[0]


@pytest.mark.parametrize(
    ("statistic", "margins", "null_x"),
    [("min(x, y)", [0, 0], 0), ("min(x, y)", [1, 1], -1), ("min(x + 1, y)", [1, 0], -1)],
)
def test_co_primary_endpoints_get_the_noisier_one_s_own_test(statistic, margins, null_x):
    common = {"futility": "none", "null_region": "statistic"}
    covariance = [[60, 10], [10, 40]]
    plan = plan_design(paper_like(statistic, 2, covariance=covariance, margins=margins, **common))
    alone = statistic[4:].split(",")[0]
    single = plan_design(paper_like(alone, covariance=[[60]], margins=margins[:1], **common))
    assert plan.null[0] == pytest.approx(null_x)
    assert (plan.null_infinite, plan.null_rivals_infinite) == ((0, 1), ((1, 0),))
    assert efficacy(plan) == pytest.approx(efficacy(single), abs=1e-7)


def test_a_finite_peak_that_nearly_ties_with_one_at_infinity_is_guarded():
    statistic, covariance = "max(min(x, y), min(x + y - 1, 3))", np.array([[40, -15], [-15, 90]])
    design = paper_like(
        statistic, 2, timing=[0.3, 1], n_max=100, null_region="statistic", covariance=covariance
    )
    plan = plan_design(design)
    for theta in ([1.5, -0.5], [1, 0], [0, 1]):
        stages = [Stage(np.array(theta, float), covariance / look.n) for look in plan.looks]
        boundaries = [(look.futility, look.efficacy) for look in plan.looks]
        crossings = crossing_probabilities(design.formula, stages, boundaries)
        assert sum(crossing.efficacy.value for crossing in crossings) < 0.025 * 1.001


def test_a_given_null_point_is_kept_with_a_warning_if_a_worse_one_exists():
    plan = plan_design(paper_like("max(x, y)", 2, null=[0, -1]))
    assert plan.null == (0, -1)
    assert "worse point (0, 0)" in plan.warnings[0]


@pytest.mark.parametrize(
    ("statistic", "changes", "cause"),
    [
        ("x + y", {"alternative": [0, -1]}, "inside the null region"),
        ("x + y", {"null": [0.5, 0]}, "outside the null region"),
        ("x - y", {"alternative": [2, 0]}, "no usable test"),
        ("x * y", {}, "no usable test"),
        ("signed_product(x, y)", {"null_region": "statistic"}, "no usable test"),
        ("x + y", {"alternative": [1, -2]}, "no sample size"),
        ("log(x) + y", {}, "not finite"),
        ("sqrt(x + 3) + y", {"n_max": None}, "not finite"),
        ("x**0.5", {"null_region": "statistic", "n_max": None}, "not finite"),
        ("x*y - y*x", {}, "constant"),
        ("*".join(f"(x - {k / 8})" for k in range(-8, 9)) + " + y", {}, "too many roots"),
    ],
)
def test_unusable_hypotheses_are_refused(statistic, changes, cause):
    with pytest.raises(InputError, match=cause):
        plan_design(paper_like(statistic, 2, **changes))


@pytest.mark.parametrize(
    ("noisy", "clean"),
    [
        ("0.3*x + 0.3*y - max(0.3*x + 0.3*y - 0.7, 0)", "min(0.3*x + 0.3*y, 0.7)"),
        ("x - max(x - 1, 0) + y - max(y - 1, 0)", "min(x, 1) + min(y, 1)"),
    ],
)
def test_a_stretch_that_is_flat_only_up_to_rounding_counts_as_flat(noisy, clean):
    design = paper_like(noisy, 2)
    plan = plan_design(design)
    assert efficacy(plan) == pytest.approx(efficacy(plan_design(paper_like(clean, 2))), abs=1e-6)
    on_the_plateau = np.random.default_rng(1).uniform(2, 9, (1000, 2))
    assert design.formula(on_the_plateau).max() < plan.looks[0].efficacy
    assert "flat at the boundary" in plan.warnings[0]


def test_progress_rises_to_one_and_can_cancel():
    design, seen = paper_like("max(x, y)", 2, n_max=None), []
    plan_design(design, progress=lambda done, step: seen.append(done))
    assert seen == sorted(seen)
    assert (seen[0], seen[-1]) == (0, 1)

    def cancel(done, step):
        if done > 0.3:
            raise Cancelled

    with pytest.raises(Cancelled):
        plan_design(design, progress=cancel)
