"""The true α when a later group of patients varies more, so that Σ does not shrink."""

import numpy as np
import pytest

from engine.monitoring.look import set_boundaries
from engine.numerics.base import Precision, Stage
from engine.numerics.recursion import crossing_probabilities, total
from engine.planning.plan import plan_design
from tests.support.monitored import paper_design


@pytest.mark.parametrize("futility", ["binding", "none"])
@pytest.mark.parametrize("statistic", ["signed_product(x, y)", "x + y", "min(x, y)", "max(x, y)"])
def test_alpha_under_the_exact_law_of_the_running_means(statistic, futility):
    design = paper_design(statistic=statistic, futility=futility)
    plan, usual = plan_design(design, precision=Precision.COARSE), np.array(design.covariance)
    surge = np.diag([4.3**0.5, 1])  # the variance of x's mean then rises by 40% at look 3
    sums = 23 * np.cumsum([usual, usual, surge @ usual @ surge, usual, usual], axis=0)
    state, stages, boundaries = None, [], []
    for k, n in enumerate(range(23, 116, 23)):
        look, state = set_boundaries(
            design, plan, state, sums[k] / n**2, precision=Precision.COARSE
        )
        cross = sums[k - 1] / (n * (n - 23)) if k else None
        stages.append(Stage(np.zeros(2), sums[k] / n**2, cross))
        boundaries.append((look.futility, look.efficacy))
    crossings = crossing_probabilities(design.formula, stages, boundaries)
    alpha = total(crossing.efficacy for crossing in crossings).value
    print(f"{statistic}, futility {futility}: α = {alpha:.4f}")
    assert 0.023 < alpha <= 0.025
