import math

import pytest

from engine.design.spending import Spending
from engine.errors import InputError
from engine.estimate import Estimate
from tests.support.reference_cases import paper_like


@pytest.mark.parametrize(
    ("changes", "field", "cause"),
    [
        ({"endpoints": list("abcdefghi")}, "endpoints", "1 to 8"),
        ({"alternative": [1]}, "hypothesis.alternative", "one value per endpoint"),
        ({"alternative": [1, math.nan]}, "hypothesis.alternative", "finite"),
        ({"alternative": [1, 10**400]}, "hypothesis.alternative", "finite"),
        ({"alternative": [1, True]}, "hypothesis.alternative", "must be a number"),
        ({"covariance": [[1, 2], [2, 1]]}, "hypothesis.covariance", "not positive definite"),
        ({"covariance": [[1, 1], [1, 1]]}, "hypothesis.covariance", "not positive definite"),
        ({"covariance": [[1, 0], [0, -1]]}, "hypothesis.covariance", "variance in row 2"),
        ({"covariance": [[1, 0.2], [0.3, 1]]}, "hypothesis.covariance", "not symmetric"),
        ({"margins": [0, -1]}, "endpoints.margin", "negative"),
        ({"alpha": 0.6}, "monitoring.alpha", "between"),
        ({"beta": 0}, "monitoring.beta", "between"),
        ({"timing": [0.5, 0.9]}, "monitoring.timing", "end at 1"),
        ({"timing": [0.5, 0.5, 1]}, "monitoring.timing", "must rise"),
        ({"timing": [k / 99 for k in range(1, 100)]}, "monitoring.timing", "1 to 25 looks"),
        ({"efficacy_looks": [4]}, "monitoring.efficacy_looks", "from 1 to 3"),
        ({"beta_spending": None}, "monitoring.beta_spending", "is needed"),
        ({"alpha_spending": Spending("power")}, "monitoring.alpha_spending.parameter", "needs"),
        (
            {"alpha_spending": Spending("custom", cumulative=(0.01, 0.02, 0.03))},
            "monitoring.alpha_spending.cumulative",
            "end at the error rate",
        ),
        ({"n_max": -5}, "monitoring.n_max", "between"),
        ({"method": "fast"}, "monitoring.method", "one of exact"),
    ],
)
def test_refusals_give_field_and_cause(changes, field, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        paper_like("x + y", 2, **changes)
    assert refusal.value.field == field


def test_a_covariance_is_judged_whatever_its_units():
    assert Estimate([0, 0], [[1e-12, 0.5], [0.5, 1e12]]).sigma[0][1] == 0.5
    with pytest.raises(InputError, match="not positive definite"):
        Estimate([0, 0], [[1e-12, 1.5], [1.5, 1e12]])
