"""Planned boundaries spend what they claim, by oracles that share no code with the engine."""

import math

import numpy as np
import pytest

from engine.planning.plan import plan_design
from tests.support import closed_forms as forms
from tests.support import oracles
from tests.support.reference_cases import paper_like

TWO_LOOKS = {"timing": [0.5, 1]}
ONE_OR_TWO_ENDPOINTS = {
    "one, looks 0.1% apart": forms.linear(1, disguised=False, **forms.CLOSE_LOOKS),
    "one, 20 looks, tiny α": forms.linear(
        1, disguised=False, **forms.TWENTY_LOOKS, **forms.TINY_ALPHA
    ),
    "correlation 0.99": forms.linear(2, 0.99),
    "correlation -0.99": forms.linear(2, -0.99),
    "looks 0.1% apart": forms.linear(2, **forms.CLOSE_LOOKS),
    "last looks 0.1% apart": forms.extreme("min", 2, timing=[0.5, 0.999, 1]),
    "2% information": forms.linear(2, **forms.EARLY_LOOK),
    "tiny α": forms.linear(2, **forms.TINY_ALPHA),
    "20 looks": forms.linear(2, **forms.TWENTY_LOOKS),
    "non-binding": forms.extreme("max", 2, futility="non-binding"),
    "no futility": forms.extreme("min", 2, futility="none"),
    "max at 0.99": forms.correlated_maximum(0.99),
    "max at -0.99": forms.correlated_maximum(-0.99),
    "χ²": forms.chi_square(2),
}


def check(case, target):
    plan = plan_design(case.design)
    errors = case.errors(plan.looks)
    assert errors.max() <= plan.numerical_error
    assert errors.max() <= target
    return plan


@pytest.mark.parametrize("name", ONE_OR_TWO_ENDPOINTS)
def test_one_and_two_endpoints_are_right_to_1e_7(name):
    case = ONE_OR_TWO_ENDPOINTS[name]
    plan = check(case, 1e-7)
    design = case.design
    planned = [design.alpha_by(fraction) for fraction in design.timing]
    assert case.true_spending(plan.looks)[:, 0].cumsum() == pytest.approx(planned, rel=1e-4)
    assert plan.numerical_error < 1e-5


@pytest.mark.parametrize(
    "case", [forms.linear(3, 0.99, **TWO_LOOKS), forms.extreme("min", 3)], ids=["sum", "min"]
)
def test_three_endpoints_are_right_to_1e_5(case):
    assert check(case, 1e-5).standard_error is None


def test_three_endpoints_are_right_to_1e_5_with_looks_close_together():
    check(forms.extreme("max", 3, **forms.CLOSE_LOOKS), 1e-5)


@pytest.mark.parametrize(
    "case",
    [forms.chi_square(4, **TWO_LOOKS), forms.extreme("max", 8, **TWO_LOOKS)],
    ids=["χ² of 4", "max of 8"],
)
def test_many_endpoints_hold_alpha_to_1e_4_with_an_honest_standard_error(case):
    plan = plan_design(case.design)
    errors = case.errors(plan.looks)
    assert errors.max() <= plan.numerical_error
    assert errors[0] <= min(1e-4, 4 * plan.standard_error)


def test_a_linear_statistic_of_eight_endpoints_is_exact():
    assert check(forms.linear(8, disguised=False), 1e-10).standard_error is None


def real_roots(*coefficients):
    def roots(level):
        found = np.roots([*coefficients, -level])
        return found[np.abs(found.imag) < 1e-9].real

    return roots


SHAPES = {
    "three roots": ("S**3 - S/4", lambda s: s**3 - s / 4, real_roots(1, 0, -0.25)),
    "four roots": ("S**4 - S**2/5", lambda s: s**4 - s**2 / 5, real_roots(1, 0, -0.2, 0)),
    "kink": ("abs(S)", abs, lambda c: [-c, c]),
    "cusp": ("sign(S) * sqrt(abs(S))", lambda s: s / abs(s) ** 0.5, lambda c: [c * abs(c)]),
    "jump": ("S + sign(S - 0.3)", lambda s: s + np.sign(s - 0.3), lambda c: [0.3, c - 1, c + 1]),
    "flat middle": (
        "where(abs(S) < 0.2, 0, S)",
        lambda s: s * (abs(s) >= 0.2),
        lambda c: [-0.2, 0.2, c],
    ),
    "flat top": ("min(S, 0.6)", lambda s: min(s, 0.6), lambda c: [c]),
    "flat but for rounding": ("S - max(S - 0.6, 0)", lambda s: min(s, 0.6), lambda c: [c]),
    "level asymptote": (
        "S / (1 + abs(S))",
        lambda s: s / (1 + abs(s)),
        lambda c: [c / (1 - abs(c))],
    ),
    "pole": ("1 / (1.1 - S)", lambda s: 1 / (1.1 - s), lambda c: [1.1, 1.1 - 1 / c]),
}


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("shape", SHAPES)
def test_roots_kinks_flat_stretches_and_asymptotes(shape, p):
    changes = {"alternative": [0.6 / p] * p, "n_max": 32 * p * (0.75 + 0.25 * p), **TWO_LOOKS}
    plan = check(forms.ridge(*SHAPES[shape], p, **changes), 1e-7)
    assert plan.type1_error <= 0.025 + 1e-7


@pytest.mark.parametrize("correlation", [-0.99, 0.25, 0.99])
@pytest.mark.parametrize("alpha", [0.3, 1e-6])
def test_the_signed_product_at_one_look(correlation, alpha):
    covariance = 40 * np.array([[1, correlation], [correlation, 1]])
    design = paper_like(
        "signed_product(x, y)", 2, covariance=covariance, alpha=alpha, timing=[1], null=[0, 0]
    )
    plan = plan_design(design)
    size, power = (
        oracles.signed_product_above(plan.looks[0].efficacy, theta, covariance / 120)
        for theta in (design.null, design.alternative)
    )
    assert size == pytest.approx(alpha, rel=1e-5)
    assert max(abs(size - plan.type1_error), abs(power - plan.power)) <= plan.numerical_error < 1e-7


def test_a_disguised_sum_needs_the_textbook_fixed_sample_size():
    plan = plan_design(forms.linear(2, timing=[1], n_max=None).design)
    z_alpha, z_beta = 1.959963984540054, 1.2815515655446004
    assert math.isclose(plan.n_max, (z_alpha + z_beta) ** 2 * 2.5 / 0.6**2, rel_tol=1e-6)
