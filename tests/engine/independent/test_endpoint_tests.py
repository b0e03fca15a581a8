"""Claims and harm boundaries, against rpact, closed forms and simulated trials."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr, ndtri, stdtrit

from engine.design.claims import Claims, Graph, HarmRule
from engine.design.spending import Spending
from engine.errors import InputError
from engine.estimate import EndpointEstimate, Estimate
from engine.inference.at_design.endpoint_tests import PlannedEndpointTests
from engine.inference.at_look.assessment import assess_look
from engine.monitoring.decision import take_look
from engine.planning.plan import plan_design
from tests.support.monitored import at_sizes, running_means
from tests.support.reference_cases import case_name, engine_design, load, paper_like

HOLM, POCOCK = Claims("holm"), Spending("pocock")
SEQUENCE = Claims("graph", (1, 0, 0), ((0, 1, 0), (0, 0, 1), (0, 0, 0)))
ONCE = {"timing": (1,), "futility": "none"}


def run(design, estimates, plan=None, to_the_end=True):
    plan, looks, state = plan or plan_design(design), [], None
    for estimate in estimates:
        look, state = take_look(design, plan, looks, state, estimate)
        looks.append(look)
        if not to_the_end and look.decision != "continue":
            settling = look.decision == "stop-efficacy" and look.has_open_claims
            if not settling:
                break
    return looks, state


def with_z(design, sizes, zs, **extras):
    errors = np.sqrt(np.diag(design.covariance) / np.array(sizes)[:, None])
    return at_sizes(design, sizes, zs * errors, **extras)


@pytest.mark.parametrize("case", load("claims"), ids=case_name)
def test_the_reference_cases(case):
    looks, _ = run(engine_design(case), [Estimate(**look["estimate"]) for look in case["looks"]])
    for look, expected in zip(looks, (look["expect"] for look in case["looks"]), strict=True):
        assert look.decision == expected["decision"]
        assert [claim.shown for claim in look.claims] == expected.get("shown", [])
        for test in look.harm:
            assert test.boundary == pytest.approx(expected["harm_boundary"], abs=1e-6)
        for claim in look.claims:
            crossed = claim.boundary is not None and claim.z >= claim.boundary
            assert claim.shown == (crossed and look.rejected)


def test_a_graph_passes_its_weights_on():
    claims = Claims("graph", (0.5, 0.5, 0), ((0, 0.5, 0.5), (1, 0, 0), (0, 1, 0)))
    weights = Graph(claims, 3).intersections
    assert weights[1, 2] == (0, 0.75, 0.25) and weights[0, 2] == (1, 0, 0)
    assert weights[(2,)] == (0, 0, 1)
    for members, shares in Graph(HOLM, 4).intersections.items():
        assert [shares[i] for i in members] == pytest.approx([1 / len(members)] * len(members))


def test_the_trial_may_go_on_to_settle_the_other_endpoint():
    design = paper_like("x + y", 2, claims=HOLM)
    plan = plan_design(design)
    (first, second, third), state = run(
        design, with_z(design, (40, 80, 120), [(4.5, 1), (4, -3), (1, 2.2)]), plan
    )
    assert [[claim.since for claim in k.claims] for k in (first, second, third)] == [
        [1, None],
        [1, None],
        [1, 3],
    ]
    for later in (second, third):  # although their statistics are far lower
        assert (later.decision, later.rejected_at, later.efficacy) == ("stop-efficacy", 1, None)
        assert (later.p_value, later.alpha_cumulative) == (first.p_value, first.alpha_cumulative)
    assert third.claims[1].alpha == 0.025 and third.final
    inference = assess_look(design, plan, (first, second, third), state)
    assert inference.confidence and not (inference.outlook or inference.estimates)
    with pytest.raises(InputError, match="no claim is left open"):
        take_look(design, plan, (first, second, third), state, Estimate(third.theta, third.sigma))


def test_a_co_primary_rejection_shows_every_endpoint():
    design = paper_like("min(z(x), z(y))", 2, null_region="statistic", claims=HOLM, **ONCE)
    for zs, shown in (((2, 2.1), True), ((5, 1.9), False)):
        ((look,), _) = run(design, with_z(design, (120,), [zs]))
        assert [claim.shown for claim in look.claims] == [shown] * 2
        assert [claim.boundary for claim in look.claims] == pytest.approx([-ndtri(0.025)] * 2)


@pytest.mark.parametrize(
    "changes",
    [
        {"statistic": "x - 0.5 * y", "null_region": "statistic"},
        {"statistic": "x + y", "null": (-1, -1)},
        {"statistic": "signed_product(x, y)", "method": "delta"},
    ],
)
def test_claims_are_refused_behind_a_test_that_does_not_close_them(changes):
    with pytest.raises(InputError, match="claims: needs a global test"):
        plan_design(paper_like(size=2, claims=HOLM, **changes))


@pytest.mark.parametrize(
    ("claims", "cause"),
    [
        (Claims("graph", (0.6, 0.6), ((0, 1), (1, 0))), "weights: must be 0 or more and add up"),
        (Claims("graph", (1, 0), ((0.5, 0.5), (1, 0))), "diagonal"),
        (Claims("graph", (1, 0)), "transitions: is needed"),
        (Claims("holm", (1, 0)), "weights: is only"),
    ],
)
def test_a_faulty_graph_is_refused(claims, cause):
    with pytest.raises(InputError, match=cause):
        paper_like("x + y", 2, claims=claims)


def test_claims_are_tested_at_the_margin_and_harm_at_zero():
    harm = (HarmRule("y", 0.05, POCOCK),)
    design = paper_like("z(x) + z(y)", 2, margins=(0, 3), claims=HOLM, harm=harm, **ONCE)
    ((look,), _) = run(design, with_z(design, (120,), [(3, -1.7)]))
    assert (look.decision, look.rejected, look.p_value < 0.025) == ("stop-harm", True, True)
    assert look.claims[1].shown and look.claims[1].z == pytest.approx(3 * math.sqrt(3) - 1.7)
    assert (look.harm[0].z, look.harm[0].boundary) == pytest.approx((-1.7, ndtri(0.05)))


def test_a_secondary_endpoint_is_watched_whenever_it_has_an_estimate():
    design = paper_like(harm=(HarmRule("death", 0.1, POCOCK),), futility="none", small_sample=True)
    first, second = with_z(design, (40, 80), [(1,), (1,)], degrees_of_freedom=50)
    second = replace(second, secondary=(EndpointEstimate("death", -0.9, 0.5, 20),))
    (unseen, seen), _ = run(design, [first, second])
    assert unseen.harm[0].z is None and "could not be checked" in unseen.warnings[-1]
    level = 0.1 * math.log1p((math.e - 1) * 2 / 3)  # all that was due by now
    assert seen.harm[0].boundary == pytest.approx(stdtrit(20, level))
    assert (seen.decision, seen.global_decision) == ("stop-harm", "continue")


@pytest.mark.parametrize("claims", [HOLM, SEQUENCE])
@pytest.mark.parametrize("rho", [-0.4, 0.6])
def test_the_family_wise_error_is_within_alpha_for_every_pattern_of_true_nulls(claims, rho):
    covariance = 40 * (rho + (1 - rho) * np.eye(3))
    design = paper_like("z(x) + z(y) + z(z)", 3, covariance=covariance, claims=claims, n_max=None)
    study, worst = PlannedEndpointTests(design, plan_design(design)), 0
    for theta in itertools.product((0, 1.625, 12), repeat=3):
        found = study.at(theta)
        errors = [conduct.family_wise_error for conduct in found.claims]
        assert max(errors) <= 0.025 + found.numerical_error / 2
        worst = max(worst, errors[1])
    assert worst > 0.024  # so the bound is not met by testing nothing


def test_the_planned_powers_are_those_of_live_looks():
    harm = (HarmRule("z", 0.1, POCOCK),)
    design = paper_like("x + y + z", 3, claims=HOLM, harm=harm)
    plan, theta, sizes = plan_design(design), (2.2, 1.4, -0.2), (40, 80, 120)
    shown, harmed = [], []
    for path in zip(*running_means(theta, design.covariance, sizes, 1200), strict=True):
        looks, _ = run(design, at_sizes(design, sizes, path), plan, to_the_end=False)
        safe = [look for look in looks if look.decision != "stop-harm"]
        shown.append([any(look.claims[i].shown for look in safe) for i in range(3)])
        harmed.append(looks[-1].decision == "stop-harm" and not looks[-1].after_rejection)
    planned = PlannedEndpointTests(design, plan).at(theta)
    assert planned.claims[1].each == pytest.approx(np.mean(shown, axis=0), abs=0.045)
    assert planned.harm.probability == pytest.approx(np.mean(harmed), abs=0.035)


def test_one_look_has_closed_forms():
    harm = (HarmRule("y", 0.1, POCOCK), HarmRule("death", 0.05, POCOCK))
    design = paper_like("x + y", 2, covariance=40 * np.eye(2), claims=HOLM, harm=harm, **ONCE)
    study = PlannedEndpointTests(design, plan_design(design))
    found = study.at((30, 0))
    assert found.harm.by_endpoint == pytest.approx((0.1, 0.05), abs=found.numerical_error)
    assert found.harm.power_lost == pytest.approx(1 - 0.9 * 0.95, abs=found.numerical_error)
    found = study.at((30, 1))
    each = 0.95 * ndtr(math.sqrt(3) + ndtri(0.025))
    assert found.claims[0].each[1] == pytest.approx(each, abs=found.numerical_error)
