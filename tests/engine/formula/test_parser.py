import math

import numpy as np
import pytest

from engine.errors import InputError
from engine.formula import Formula

X, Y = 1.5, -0.5


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2*x^2 + y", 4.0),
        ("-x**2", -2.25),
        ("2^-y^2 * x", 2**-0.25 * X),
        ("x − y/4", 1.625),
        ("min(x, y, 0) + max(x, 2)", 1.5),
        ("abs(y) + sqrt(x) + exp(y) + log(x) + sign(y)", -0.5 + X**0.5 + math.exp(Y) + math.log(X)),
        ("where(x > 0 and y > 0, 1, 2) * x", 3.0),
        ("where(x < 0 or -1 < y <= 0, x, y)", X),
        ("signed_product(x, y)", -0.75),
        ("signed_product(-x, y)", -0.75),
        ("signed_product(x, -y)", 0.75),
        ("007 * x\n + 1e-1 + .5", 11.1),
        ("+".join(["x"] * 400), 600.0),
    ],
)
def test_values(text, value):
    assert Formula.parse(text, ["x", "y"])([X, Y]) == pytest.approx(value)


def test_any_word_can_name_an_endpoint():
    formula = Formula.parse("lambda - e0 + größe", ["e0", "lambda", "größe"])
    assert formula.linear == (-1, 1, 1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "must be a formula"),
        ("x +", "cannot be read"),
        ("2 x", "cannot be read"),
        ("(x)(y)", "cannot be read"),
        ("(x, y)", "cannot be read"),
        ("min", "cannot be read"),
        ("x.real", "'.' at character 2"),
        ("x[0]", "not allowed"),
        ("sin(x)", "unknown name 'sin'"),
        ("X + y", "did you mean 'x'"),
        ("x if y else 1", "unknown name 'if'"),
        ("x > 0", "belong in the test"),
        ("where(x, 1, 2)", "must be a comparison"),
        ("abs(x, y)", "takes 1 arguments, not 2"),
        ("min(x)", "two or more"),
        ("3", "constant"),
        ("x - x", "constant"),
        ("x / 0", "not finite"),
        ("x + 9^9^9^9", "not finite"),
        ("x + 1e999", "not finite"),
        ("x + " * 300 + "x", "too long"),
        ("(" * 50 + "x" + ")" * 50, "too deeply"),
        ("-" * 500 + "x", "too deeply"),
        ("*".join(["x"] * 400), "too deeply"),
        ("min(" + "x," * 400 + "y)", "too deeply"),
        ("+".join(f"abs(x-{i})" for i in range(50)), "kinks"),
    ],
)
def test_refusals_name_their_cause(text, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        Formula.parse(text, ["x", "y"])
    assert refusal.value.field == "hypothesis.statistic"


@pytest.mark.parametrize("names", [["x", "x"], ["x", "min"], ["x", "2y"], ["x", "a b"], ["x", 1]])
def test_unusable_names_are_refused(names):
    with pytest.raises(InputError, match=r"endpoints\.name"):
        Formula.parse("x", names)


@pytest.mark.parametrize(
    ("text", "dimension"),
    [
        ("x/3 + 2*(y - z) + 1", 1),
        ("exp(x + y) + x + y", 1),
        ("min(x + y, z + 1e6*u)", 2),
        ("x*y + 2*z + u", 3),
        ("max(x, y, x + y)", 2),
        ("x*y*z*u", 4),
    ],
)
def test_reduction_keeps_the_value_in_fewer_dimensions(text, dimension):
    formula = Formula.parse(text, list("xyzu"))
    points = np.random.default_rng(1).normal(size=(50, 4)) * [1, 1, 1, 1e-6]
    basis, tree = formula.reduced
    assert formula.dimension == dimension
    assert tree(list(basis @ points.T)) == pytest.approx(formula(points), rel=1e-10)


def test_endpoints_at_infinity_drop_out_only_where_they_can():
    names = list("xyz")
    assert Formula.parse("min(x, 2*y + 1, z)", names).at_infinity((1, 0, 1)).linear == (0, 2, 0)
    product = Formula.parse("x*y + z", names)
    assert product.at_infinity((1, 0, 0)) is product
