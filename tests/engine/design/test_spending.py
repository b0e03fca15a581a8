import math

import pytest
from scipy.stats import norm

from engine.design.spending import Spending

TIMING = (0.3, 0.6, 1.0)


@pytest.mark.parametrize(
    ("spending", "at_half"),
    [
        (Spending("power", 3), 0.025 / 8),
        (Spending("hwang-shih-decani", -4), 0.025 / (1 + math.e**2)),
        (Spending("hwang-shih-decani", 0), 0.0125),
        (Spending("obrien-fleming"), 2 * norm.sf(norm.isf(0.0125) * 2**0.5)),
        (Spending("pocock"), 0.025 * math.log((1 + math.e) / 2)),
        (Spending("custom", cumulative=(0.001, 0.01, 0.025)), 0.007),
    ],
)
def test_closed_forms(spending, at_half):
    assert spending.spent(0.5, 0.025, TIMING) == pytest.approx(at_half, rel=1e-12)
    assert spending.spent(0, 0.025, TIMING) == 0
    assert spending.spent(1.3, 0.025, TIMING) == 0.025
