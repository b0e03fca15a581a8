import numpy as np
import pytest
from scipy.special import ndtri

from engine.errors import InputError
from engine.formula import Formula
from engine.methods.delta import DeltaRecursion
from engine.numerics.base import Stage
from engine.planning.plan import plan_design
from tests.support import oracles
from tests.support.reference_cases import paper_like

SIGMA = np.array([[0.4, 0.1], [0.1, 0.4]])


def start(statistic, theta, scale=1.0):
    recursion = DeltaRecursion(Formula.parse(statistic, ["x", "y"]), (1.625 * scale,) * 2)
    return recursion.start(Stage(np.array(theta) * scale, SIGMA * scale**2))


@pytest.mark.parametrize(
    ("statistic", "theta", "value", "gradient"),
    [
        ("x * exp(y)", (2.0, 0.0), 2.0, (1.0, 2.0)),
        ("signed_product(x, y)", (0.0, 0.0), 0.0, (1.625, 1.625)),
        ("x**3 + y**3", (0.0, 0.0), 0.0, (3 * 1.625**2,) * 2),
        ("min(x, y)", (0.0, 0.0), 0.0, (0.5, 0.5)),
    ],
)
def test_the_statistic_is_normal_about_its_tangent(statistic, theta, value, gradient):
    expected = value - ndtri(0.025) * np.sqrt(gradient @ SIGMA @ gradient)
    assert start(statistic, theta).solve(0.025, True).value == pytest.approx(expected, rel=1e-7)


def test_a_vanishing_gradient_is_recognised_in_any_units():
    small, plain = (start("signed_product(x, y)", (0, 0), s).solve(0.025, True) for s in (1e-6, 1))
    assert small.value == pytest.approx(plain.value * 1e-12, rel=1e-7, abs=0)


def test_the_error_includes_that_of_the_approximation():
    bound, crossing = start("signed_product(x, y)", (0.0, 0.0)).solve(0.025, True)
    true = oracles.signed_product_above(bound, (0, 0), SIGMA)
    assert 0.024 < abs(crossing.value - true) <= crossing.error < 0.026


def test_only_a_nonlinear_statistic_brings_a_warning():
    linear, product = (
        plan_design(paper_like(statistic, 2, method="delta"))
        for statistic in ("x + y", "signed_product(x, y)")
    )
    assert linear.warnings == ()
    assert linear.numerical_error < 1e-9
    assert "Delta method" in product.warnings[0]


@pytest.mark.parametrize("statistic", ["sign(x) + sign(y)", "max(x - 5, 0) + sign(y - 1.625)"])
def test_a_statistic_without_a_gradient_is_refused(statistic):
    with pytest.raises(InputError, match="needs a gradient"):
        start(statistic, (0.0, 0.0))
