"""An endpoint whose variance is unchanged brings no new information, and nothing jumps there."""

import numpy as np
import pytest
from scipy.special import ndtri

from engine.design.spending import Spending
from engine.monitoring.look import set_boundaries
from engine.numerics.link import cross_covariance
from engine.planning.plan import plan_design
from tests.support.reference_cases import paper_like

FIRST = np.array([[0.005, 0.0035], [0.0035, 0.5 / 30]])


def second_look(variance, covariance=0.0035, statistic="x + y", **settings):
    design = paper_like(
        statistic,
        2,
        covariance=[[0.5, 0.35], [0.35, 0.5]],
        alternative=(0.15, 0.15),
        futility="none",
        alpha_spending=Spending("pocock"),
        n_max=100,
    )
    plan = plan_design(design)
    _, state = set_boundaries(design, plan, None, FIRST)
    sigma = [[variance, covariance], [covariance, 0.5 / 65]]
    return set_boundaries(design, plan, state, sigma, **settings)[0]


@pytest.mark.parametrize("statistic", ["x + y", "signed_product(x, y)"])
def test_the_boundary_is_continuous_in_the_variance(statistic):
    looks = [second_look(0.005 * (1 + step), statistic=statistic) for step in (-1e-5, 0, 1e-5)]
    assert np.ptp([look.efficacy for look in looks]) < 1e-4 * looks[1].efficacy
    assert not any(look.warnings for look in looks)


def test_the_first_edition_keeps_its_jump():
    below, above = (second_look(0.005 * (1 + step), rules=1) for step in (-1e-5, 1e-5))
    assert below.efficacy == pytest.approx(0.319617, abs=1e-5)
    assert above.efficacy > 1.01 * below.efficacy and "not shrunk" in above.warnings[0]


def test_noise_in_its_correlation_leaves_a_finished_endpoint_finished():
    cross = cross_covariance(FIRST, np.array([[0.005, 0.003], [0.003, 0.5 / 65]]))
    assert cross[0, 0] / 0.005 > 0.99


@pytest.mark.parametrize("seed", range(5))
def test_no_path_of_covariances_makes_the_law_jump(seed):
    rng = np.random.default_rng(seed)
    previous, start, end = (np.cov(rng.standard_normal((3, 12))) for _ in range(3))
    path = [0.5 * start + t * (end - 0.5 * start) for t in np.linspace(0, 1, 2001)]
    crosses = [sigma if (c := cross_covariance(previous, sigma)) is None else c for sigma in path]
    assert np.abs(np.diff(crosses, axis=0)).max() < 0.02


def test_the_skewness_term_is_cornish_and_fishers():
    design = paper_like("z(x)", timing=(1,), small_sample=True)
    z, plan = -ndtri(0.025), plan_design(design)
    for skewness, added in ((0.3, 0.3 * (z * z - 1) / 6), (-0.3, -0.3 * (z * z - 1) / 6)):
        look, _ = set_boundaries(design, plan, None, [[1 / 3]], skewness=(skewness,))
        assert look.efficacy == pytest.approx(z + added, abs=1e-7) and not look.warnings
