import numpy as np
import pytest

from engine.design.presets import PRESETS, obrien_weights, preset_formula
from engine.errors import InputError
from engine.formula import Formula

NAMES = ("a", "b", "c")


def random_covariance(seed, size=3):
    rng = np.random.default_rng(seed)
    factor = rng.normal(size=(size, 2 * size)) * 10.0 ** rng.uniform(-3, 3, (size, 1))
    return factor @ factor.T


@pytest.mark.parametrize(
    ("preset", "value"),
    [("sum", -2), ("weighted-sum", -8.5), ("signed-product", -3), ("minimum", -3), ("maximum", 1)],
)
def test_each_formula_has_its_value(preset, value):
    text = preset_formula(preset, NAMES[:2], weights=[-1, 2.5])
    assert Formula.parse(text, NAMES[:2])([1, -3]) == value


@pytest.mark.parametrize("preset", PRESETS)
def test_each_statistic_is_zero_at_minus_the_margins(preset):
    text = preset_formula(
        preset, NAMES[:2], margins=[0.1, 2], weights=[1, 3], covariance=[[4, 1], [1, 9]]
    )
    formula = Formula.parse(text, NAMES[:2], [0.1, 2]).at([[4, 1], [1, 16]])
    assert formula([-0.1, -2]) == 0
    assert formula([0, 0]) > 0


@pytest.mark.parametrize("preset", ["sum", "ols", "gls", "minimum", "maximum"])
def test_one_endpoint_is_its_own_statistic(preset):
    assert preset_formula(preset, ["a"]) == "a"
    assert preset_formula(preset, ["a"], margins=[0.5]) == "a + 0.5"


def test_ols_weights_in_closed_form():
    # Standard deviations 2 and 3, correlation 0.5: the sum of the z scores has variance 3.
    weights = obrien_weights([[4, 3], [3, 9]], generalised=False)
    assert weights == pytest.approx(np.array([1 / 2, 1 / 3]) / np.sqrt(3), rel=1e-14)


@pytest.mark.parametrize("seed", range(10))
def test_gls_is_the_most_powerful_sum_for_equal_standardised_effects(seed):
    covariance = random_covariance(seed)
    effects = np.sqrt(np.diag(covariance))
    weights = np.array(obrien_weights(covariance, generalised=True))
    best = np.sqrt(effects @ np.linalg.solve(covariance, effects))  # by Cauchy-Schwarz
    assert weights @ covariance @ weights == pytest.approx(1)
    assert weights @ effects == pytest.approx(best)


@pytest.mark.parametrize("seed", range(10))
def test_written_weights_keep_four_digits_in_any_unit(seed):
    covariance = random_covariance(seed)
    written = Formula.parse(preset_formula("gls", NAMES, covariance=covariance), NAMES)
    exact = obrien_weights(covariance, generalised=True)
    assert written(np.eye(3)) == pytest.approx(exact, rel=5e-4)


def test_a_gls_weight_of_zero_does_not_turn_negative():
    # The first row of the inverse sums to 1 - 2 × 0.6 + 0.2, which is 0.
    correlation = [[1, 0.6, 0.6], [0.6, 1, 0.2], [0.6, 0.2, 1]]
    assert preset_formula("gls", NAMES, covariance=correlation).startswith("0 * a + ")


@pytest.mark.parametrize(
    ("preset", "settings", "cause"),
    [
        ("signed-product", {}, "needs two endpoints, not 3"),
        ("weighted-sum", {"weights": [0, 0, 0]}, "must not all be zero"),
        ("weighted-sum", {"weights": [1, 2]}, "one value per endpoint"),
        ("ols", {"covariance": np.ones((3, 3))}, "not positive definite"),
        ("median", {}, "must be one of"),
    ],
)
def test_refusals(preset, settings, cause):
    with pytest.raises(InputError, match=cause):
        preset_formula(preset, NAMES, **settings)
