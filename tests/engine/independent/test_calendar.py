"""Plans in calendar time, against rpact 3.3.4, mvtnorm and simulated patients."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import log_ndtr

from engine.design.calendar import Accrual, Calendar, FollowUp
from engine.design.spending import Spending
from engine.errors import InputError
from engine.estimate import Estimate
from engine.estimators import Outcome, estimate_effects
from engine.inference.at_design.operating import operating_point
from engine.inference.at_design.sensitivity import study_sensitivity
from engine.planning.plan import plan_design
from tests.support.monitored import monitor
from tests.support.reference_cases import paper_like

PFS = FollowUp(hazard=math.log(2) / 9.4, dropout_rate=0.019)
TWO_YEARS = Accrual((24,))


def survival(accrual=TWO_YEARS, events=(176, 235), **changes):
    """The CAMIS project's comparison of East, rpact and gsDesign."""
    settings = {
        "alternative": (-math.log(0.6),),
        "covariance": ((2,),),
        "alpha": 0.0125,
        "beta": 0.0494979,
        "n_max": 199,
        "spend_by": "x",
        "alpha_spending": Spending("obrien-fleming"),
        "futility": "non-binding",
        "beta_spending": Spending("hwang-shih-decani", -10),
        "calendar": Calendar(accrual, (PFS,), look_events=events and ("x", events)),
    }
    return paper_like("z(x)", **settings | changes)


def lagging(statistic="x + y", times=(18, 27, 36), **changes):
    settings = {
        "alternative": (0.16, 0.16),
        "covariance": ((2, -0.8), (-0.8, 2)),
        "n_max": 200,
        "futility": "none",
        "alpha_spending": Spending("pocock"),
        "across_looks": "estimated",
        "calendar": Calendar(TWO_YEARS, (FollowUp(1), FollowUp(12)), look_times=times),
    }
    return paper_like(statistic, 2, **settings | changes)


def test_looks_by_events():
    plan = plan_design(survival())
    assert [k.time for k in plan.looks] == pytest.approx([25.37803, 34.14661], abs=1e-4)
    assert [k.events["x"] for k in plan.looks] == pytest.approx([176, 235])
    assert [k.enrolled for k in plan.looks] == [398, 398]
    assert [k.efficacy for k in plan.looks] == pytest.approx([2.660618, 2.279850], abs=2e-6)
    assert (plan.looks[0].futility, plan.power) == pytest.approx((0.737875, 0.9505021), abs=2e-5)


def test_patients_duration_and_events_each_follow_from_the_other_two():
    timing, ended = (176 / 235, 1), replace(TWO_YEARS, study_duration=34.14661)
    for design in (
        survival(ended, None, timing=timing, n_max=None),
        survival(TWO_YEARS, None, timing=timing),
        survival(ended, n_max=None),
    ):
        plan = plan_design(design)
        found = (plan.n_max, *(look.time for look in plan.looks))
        assert found == pytest.approx((199, 25.37803, 34.14661), rel=1e-4)


def test_events_come_sooner_under_the_null_hypothesis():
    design = survival(events=(60, 235))
    plan = plan_design(design)
    null, planned = (operating_point(design, plan, theta) for theta in ((0,), design.alternative))
    stops = planned.stop_efficacy[0] + planned.stop_futility[0]
    first, last = plan.looks
    assert planned.expected_duration == pytest.approx(stops * first.time + (1 - stops) * last.time)
    assert planned.expected_n == pytest.approx(stops * 199 * first.time / 24 + (1 - stops) * 199)
    assert null.expected_duration < 0.9 * planned.expected_duration


def test_endpoints_at_1_and_12_months():
    plan = plan_design(lagging())
    assert [k.enrolled for k in plan.looks] == pytest.approx([300, 400, 400])
    assert plan.looks[0].measured == pytest.approx({"x": 400 * 17 / 24, "y": 100})
    assert [k.efficacy for k in plan.looks] == pytest.approx(
        [0.460668, 0.311583, 0.263351], abs=2e-5
    )
    assert plan.power == pytest.approx(0.744408, abs=2e-5) and "mature" not in str(plan.warnings)


def test_the_canonical_law_is_warned_against_where_it_would_miss_alpha():
    plan = plan_design(
        lagging("signed_product(x, y)", (15, 21, 27, 36), across_looks="canonical", null=(0, 0))
    )
    assert any('across_looks = "estimated"' in warning for warning in plan.warnings)


def test_the_studies_of_a_design_use_its_calendar():
    design = lagging("z(x) + z(y)")
    plan = plan_design(design)
    assert operating_point(design, plan, (0, 0)).rejection_probability == pytest.approx(
        0.025, abs=1e-6
    )
    (same,) = study_sensitivity(design, plan, [], [1], None).variance
    assert same.power == pytest.approx(plan.power, abs=3e-4)


def test_the_projection_follows_the_plan_for_an_endpoint_that_will_have_finished():
    design = lagging()
    plan = plan_design(design)
    trial = monitor(design, [Estimate((0.1, 0.1), plan.looks[0].sigma, 150, 150)], plan)
    outlook = trial.assess().outlook
    for projected, planned in zip(outlook.projected_looks, plan.looks[1:], strict=True):
        assert projected.fraction == pytest.approx(planned.fraction)
        ratios = np.diag(projected.sigma) / np.diag(planned.sigma)
        assert ratios[0] == pytest.approx(ratios[1])
    assert (outlook.patients_needed.control, outlook.patients_needed.treatment) == (50, 50)


def test_error_is_spent_by_events_or_by_patients():
    design = survival()
    estimate = Estimate((0.3,), [[4 / 150]], 190, 190, events={"x": 176})
    (look,) = monitor(design, [estimate]).looks
    assert (look.fraction, look.efficacy) == pytest.approx((176 / 235, 2.660618))
    with pytest.raises(InputError, match='events: needs the count for "x"'):
        monitor(design, [replace(estimate, events=None)])
    (look,) = monitor(paper_like(spend_by="patients"), [Estimate((1,), [[0.5]], 25, 35)]).looks
    assert (look.fraction, look.alpha_spent) == pytest.approx((0.25, 0.025 / 16))


@pytest.mark.parametrize(
    ("build", "refusal"),
    [
        (lambda: survival(events=(176, 390)), "look_events: asks for 390 events, but 398 patients"),
        (lambda: survival(n_max=None), "n_max: is needed with `look_events`"),
        (lambda: survival(events=None, n_max=None), "study_duration: is needed"),
        (lambda: plan_design(survival(events=None, n_max=100)), "n_max: is too small"),
        (lambda: lagging(times=(6, 36)), 'nothing is yet known of "y"'),
        (lambda: lagging(times=(18, 36, 40)), "would not have risen"),
        (lambda: lagging(spend_by="x"), "spend_by: must name a primary endpoint with a hazard"),
        (lambda: survival(Accrual((6, 18), (1,))), "rates: needs a rate for each"),
    ],
)
def test_a_schedule_that_cannot_be_is_refused(build, refusal):
    with pytest.raises(InputError, match=refusal):
        build()


def test_the_planned_law_is_that_of_simulated_patients():
    """A measurement and two times to event, the second of which is better when it is short."""
    accrual, times, n = Accrual((6, 12), (1, 3)), (14, 30), 60_000
    follow_ups = (
        FollowUp(3, 0.02),
        FollowUp(None, 0.02, 0.08),
        FollowUp(20, 0.02, 0.04, longer_is_better=False),
    )
    correlation = np.array([[1, 0.5, -0.3], [0.5, 1, -0.6], [-0.3, -0.6, 1]])
    calendar = Calendar(accrual, follow_ups, times)
    design = paper_like("x + y + z", 3, covariance=2 * correlation, calendar=calendar)
    course, rng = replace(design.course, theta=(0, 0, 0)), np.random.default_rng(1)
    x, y, z = np.linalg.cholesky(course.copula) @ rng.standard_normal((3, n))
    waits = -log_ndtr(-y) / 0.08, -log_ndtr(z) / 0.04
    assert np.corrcoef([x, waits[0], -waits[1]]) == pytest.approx(correlation, abs=0.015)
    entry = np.where(rng.random(n) < 1 / 7, rng.uniform(0, 6, n), rng.uniform(6, 18, n))
    stay, treated, found = rng.exponential(50, n), np.arange(n) % 2 == 1, []
    for time in times:
        followed = np.where(entry < time, np.minimum(time - entry, stay), np.nan)
        outcomes = [Outcome("x", "continuous", np.where(followed >= 3, x, np.nan))]
        for wait, limit, longer in zip(
            waits, (followed, np.minimum(followed, 20)), (True, False), strict=True
        ):
            outcomes.append(
                Outcome("t", "survival", np.minimum(wait, limit), longer, 1.0 * (wait < limit))
            )
        found.append(estimate_effects(treated, outcomes))
    law, influence = course.law(times) / (n / 2), np.vstack([each.influence for each in found])
    errors = np.sqrt(np.diag(law))
    assert errors == pytest.approx([e.standard_error for f in found for e in f.endpoints], rel=0.02)
    assert law / np.outer(errors, errors) == pytest.approx(influence @ influence.T, abs=0.015)
