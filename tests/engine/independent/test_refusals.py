"""What cannot be tested is refused by name, under either kind of null region."""

import numpy as np
import pytest

from engine.errors import InputError
from engine.planning.plan import plan_design
from tests.support.reference_cases import paper_like

WAVY = " * ".join(f"(x - {k / 2})" for k in range(-10, 11))


@pytest.mark.parametrize("region", ["no-benefit", "statistic"])
@pytest.mark.parametrize("n_max", [120, None])
@pytest.mark.parametrize(
    ("statistic", "cause"),
    [
        ("x - x + 3", "constant"),
        ("x*y - y*x", "constant"),
        ("max(min(x, y), 1000)", "constant"),
        ("log(x)", "not finite"),
        ("sqrt(x) + y", "not finite"),
        ("x**y", "not finite"),
        (WAVY, "too many roots"),
    ],
    ids=lambda value: value[:20],
)
def test_unusable_statistics(statistic, cause, n_max, region):
    with pytest.raises(InputError, match=cause) as refusal:
        plan_design(paper_like(statistic, 2, null_region=region, n_max=n_max))
    assert refusal.value.field == "hypothesis.statistic"


@pytest.mark.parametrize(
    ("statistic", "p", "changes", "cause"),
    [
        ("x + y", 2, {"alternative": [0, -1]}, "inside the null region"),
        ("min(x, y)", 2, {"alternative": [2, 0], "null_region": "statistic"}, "inside the null"),
        ("x + y", 2, {"null": [0.1, 0]}, "outside the null region"),
        ("signed_product(x, y)", 2, {"null_region": "statistic"}, "no usable test"),
        ("x * y", 2, {}, "no usable test"),
        ("x - y / 100", 2, {}, "no usable test"),
        ("sign(x) + sign(y)", 2, {"n_max": None}, "no sample size"),
        ("x + y", 2, {"covariance": [[1, 1], [1, 1]]}, "not positive definite"),
        ("x + y + z", 3, {"covariance": 1.6 * np.eye(3) - 0.6}, "not positive definite"),
        ("x", 1, {"timing": np.arange(1, 27) / 26}, "1 to 25 looks"),
        ("x", 1, {"endpoints": list("xabcdefgh")}, "1 to 8 endpoints"),
        ("abs(" * 50 + "x" + ")" * 50, 1, {}, "nested too deeply"),
        ("x + " * 300 + "x", 1, {}, "too long"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_impossible_designs(statistic, p, changes, cause):
    with pytest.raises(InputError, match=cause):
        plan_design(paper_like(statistic, p, **changes))


@pytest.mark.parametrize("statistic", ["min(x, 1) + min(y, 1)", "min(x + y, 2)"])
def test_a_statistic_that_is_flat_only_near_the_alternative_is_accepted(statistic):
    plan = plan_design(paper_like(statistic, 2, null_region="statistic", timing=[1], n_max=None))
    assert plan.power == pytest.approx(0.9, abs=1e-6)
