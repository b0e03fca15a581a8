import math

import pytest

from engine.errors import InputError
from engine.planning.plan import plan_design
from mgst_desktop.design.parsing import parse_design

SPENDING = {"family": "obrien-fleming"}
PFS = {"name": "pfs", "type": "survival", "better": "higher", "median": 9.4, "target": 0.6}
SCORE = {"name": "pfs", "better": "lower", "sd": 2, "target": -1}
ACCRUAL = {"accrual": {"durations": [24]}}


def design(*endpoints, monitoring=(), hypothesis=(), **tables):
    rules = {"alpha": 0.0125, "beta": 0.05, "futility": "none", "alpha_spending": SPENDING}
    return parse_design(
        {
            "endpoints": list(endpoints),
            "hypothesis": {"statistic": "z(pfs)", **dict(hypothesis)},
            "monitoring": {**rules, "timing": [0.5, 1], "n_max": 199, **dict(monitoring)},
            **tables,
        }
    )


@pytest.mark.parametrize(
    ("endpoint", "effect"),
    [
        (SCORE, 1),
        (PFS | {"median": None, "event_probability": 0.5}, -math.log(0.6)),
        (PFS | {"median": None, "event_probability": 0.5, "better": "lower"}, math.log(0.6)),
        (PFS | {"effect": "rmst", "horizon": 12, "target": 1.5}, 1.5),
        (
            {"name": "pfs", "type": "binary", "effect": "log-odds-ratio", "better": "lower"}
            | {"response_rate": 0.3, "target": 0.5},
            math.log(2),
        ),
    ],
)
def test_a_target_is_on_the_fields_own_scale(endpoint, effect):
    assert design(endpoint).test.alternative == pytest.approx((effect,))


def test_looks_by_events_come_when_east_and_rpact_expect_them():
    looks = {"timing": None, "look_events": {"pfs": [176, 235]}, "spend_by": "pfs"}
    plan = plan_design(design(PFS | {"dropout_rate": 0.019}, monitoring=looks, **ACCRUAL).test)
    assert [look.time for look in plan.looks] == pytest.approx([25.37803, 34.14661], abs=1e-4)
    assert [look.efficacy for look in plan.looks] == pytest.approx([2.660618, 2.27985], abs=1e-4)


def test_events_are_expected_from_the_rates_or_from_schoenfelds_variance():
    clock, bare = {"spend_by": "pfs"}, PFS | {"median": None}
    rates = design(bare | {"event_probability": 0.5}, monitoring=clock)
    assert rates.test.event_share == pytest.approx((0.5 + 1 - 0.5**0.6) / 2)
    given = design(bare, monitoring=clock, hypothesis={"covariance": [[5]]})
    assert 4 / (given.test.event_share * 2) == pytest.approx(5)


def test_a_secondary_endpoint_is_in_no_vector_but_may_be_watched():
    death = {"name": "death", "role": "secondary", "harm": {"alpha": 0.1, "spending": SPENDING}}
    found = design(death, SCORE)
    assert (found.test.endpoints, found.test.covariance) == (("pfs",), ((8.0,),))
    assert [one.name for one in found.all_endpoints] == ["pfs", "death"]
    assert [rule.endpoint for rule in found.test.harm] == ["death"]


@pytest.mark.parametrize(
    ("endpoint", "changes", "field"),
    [
        (PFS, {}, "endpoints[1].median"),
        (PFS | {"target": -0.3}, ACCRUAL, "endpoints[1].target"),
        (PFS | {"median": None, "event_probability": 0.5}, ACCRUAL, "endpoints[1].median"),
        (PFS | {"effect": "rmst", "horizon": 730}, {}, "endpoints[1].median"),
        (SCORE, {"hypothesis": {"alternative": [1]}}, "endpoints[1].target"),
        (SCORE, ACCRUAL, "endpoints[1].follow_up"),
        (SCORE | {"follow_up": 3}, {}, "endpoints[1].follow_up"),
        (SCORE | {"role": "secondary"}, {}, "endpoints"),
        (SCORE, {"monitoring": {"timing": None, "look_times": [9]}}, "monitoring.look_times"),
        (PFS, {"monitoring": {"look_times": [9, 30]}, **ACCRUAL}, "monitoring.look_times"),
        (SCORE, {"monitoring": {"spend_by": "pfs"}}, "monitoring.spend_by"),
        (SCORE, {"report": {"baseline": ["AGE"]}}, "report"),
    ],
)
def test_a_key_that_would_be_ignored_or_misread_is_refused(endpoint, changes, field):
    with pytest.raises(InputError) as refusal:
        design(endpoint, **changes)
    assert refusal.value.field == field


def test_a_duration_is_not_solved_past_an_endpoint_that_comes_far_too_late():
    late = SCORE | {"name": "late", "follow_up": 1e5}
    hypothesis = {"statistic": "z(pfs) + z(late)", "correlation": 0.2}
    found = design(PFS, late, hypothesis=hypothesis, monitoring={"spend_by": "pfs"}, **ACCRUAL)
    with pytest.raises(InputError, match='nothing is yet known of "late"'):
        plan_design(found.test)
