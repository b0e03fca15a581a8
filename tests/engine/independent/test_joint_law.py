"""Boundaries under the estimated law, and with z(name), against what they spend in truth."""

import math

import numpy as np
import pytest
from scipy.special import ndtri

from engine.design.spending import Spending
from engine.estimate import Estimate
from engine.formula import Formula
from engine.monitoring.across_looks import AcrossLooks
from engine.monitoring.look import analyse_look, set_boundaries
from engine.numerics.base import Precision, Stage
from engine.numerics.joint import JointRecursion
from engine.planning.plan import plan_design
from tests.support.oracles import maximum_stops
from tests.support.reference_cases import paper_like

TRIALS = 400_000
POCOCK = Spending("pocock")


def lagged_law(counts, correlation):
    """Of running means, with `counts[k][i]` patients on endpoint i at look k."""
    flat = np.ravel(counts)
    return np.tile(correlation, (len(counts),) * 2) / np.maximum.outer(flat, flat)


def monitored(design, law, **settings):
    size, errors = len(design.endpoints), np.sqrt(np.diag(law))
    plan, state, looks = plan_design(design, precision=Precision.COARSE), None, []
    for end in range(size, len(law) + 1, size):
        across = AcrossLooks(law / np.outer(errors, errors), 100).first(end)
        sigma = law[end - size : end, end - size : end]
        look, state = set_boundaries(design, plan, state, sigma, across=across, **settings)
        looks.append(look)
    return looks


def stops(statistic, law, theta, looks):
    """Simulated shares that stop for efficacy and for futility. `statistic` takes θ̂ and its SE."""
    values, axes = np.linalg.eigh(law)
    noise = np.random.default_rng(1).standard_normal((TRIALS, len(law)))
    estimates = (noise * np.sqrt(np.maximum(values, 0))) @ axes.T
    estimates = estimates.reshape(TRIALS, len(looks), -1) + theta
    going, high, low = np.ones(TRIALS, bool), [], []
    for k, look in enumerate(looks):
        found = statistic(estimates[:, k].T, np.sqrt(np.diag(look.sigma))[:, None])
        above = found >= look.efficacy
        below = found < (-math.inf if look.futility is None else look.futility)
        high.append(np.mean(going & above))
        low.append(np.mean(going & below))
        going &= ~above & ~below
    return np.array(high), np.array(low)


def close(simulated, reported):
    reported = np.array(reported)
    return np.all(np.abs(simulated - reported) < 4 * np.sqrt(reported / TRIALS) + 2e-4 * reported)


LAGGING = [(120, 40), (200, 120), (280, 200), (300, 300)]
FINISHED = [(200, 50), (300, 120), (300, 200), (300, 300)]
STATISTICS = {
    "signed_product(x, y)": lambda t, se: np.where(t.max(0) < 0, -1, 1) * t.prod(0),
    "z(x) + z(y)": lambda t, se: (t / se).sum(0),
    "max(z(x), z(y))": lambda t, se: (t / se).max(0),
    "z(x) + min(z(y), 20 * x)": lambda t, se: t[0] / se[0] + np.minimum(t[1] / se[1], 20 * t[0]),
}


@pytest.mark.parametrize("statistic", STATISTICS)
@pytest.mark.parametrize(("counts", "rho"), [(LAGGING, -0.5), (FINISHED, 0.7)])
def test_each_look_spends_what_it_reports(statistic, counts, rho):
    correlation = np.array([[1, rho], [rho, 1]])
    design = paper_like(
        statistic,
        2,
        covariance=correlation,
        alternative=(0.12, 0.12),
        timing=(0.25, 0.5, 0.75, 1),
        alpha_spending=POCOCK,
        n_max=300,
        across_looks="estimated",
    )
    law = lagged_law(counts, correlation)
    looks = monitored(design, law, precision=Precision.COARSE)
    assert looks[-1].alpha_cumulative == pytest.approx(0.025, abs=1e-5)
    rejects, _ = stops(STATISTICS[statistic], law, 0, looks)
    _, gives_up = stops(STATISTICS[statistic], law, 0.12, looks)
    assert close(rejects, [look.alpha_spent for look in looks])
    assert close(gives_up, [look.beta_spent for look in looks])


def test_eight_endpoints_that_mature_apart():
    counts = np.minimum(np.outer([1, 2, 3], np.linspace(100, 260, 8)), 300)
    correlation = 0.7 * np.eye(8) + 0.3
    design = paper_like(
        " + ".join(f"z({name})" for name in "xyzuvwst"),
        8,
        covariance=correlation,
        alternative=[0.1] * 8,
        alpha_spending=POCOCK,
        n_max=300,
        across_looks="estimated",
    )
    law = lagged_law(counts, correlation)
    looks = monitored(design, law)
    rejects, _ = stops(STATISTICS["z(x) + z(y)"], law, 0, looks)
    assert close(rejects, [look.alpha_spent for look in looks])
    assert "joint law" in looks[-1].route and looks[-1].numerical_error < 1e-5


@pytest.mark.parametrize("seed", range(4))
def test_the_sampled_error_is_honest_and_near_1e_5(seed):
    """The maximum of independent endpoints factorises, whatever their variances do."""
    variances, bounds = [(4, 9), (2, 3), (1.2, 1)], [5.9, 3.9, 2.4]
    recursion = JointRecursion(Formula.parse("max(x, y)", "xy"), None, seed, 17)
    first, *later = (Stage(np.zeros(2), np.diag(pair)) for pair in variances)
    density = recursion.start(first)
    for bound, stage in zip(bounds, later, strict=False):
        density = density.advance(-math.inf, bound, stage)
    found = density.tail(bounds[-1], True)
    exact = maximum_stops((0, 0), np.array(variances), [(None, bound) for bound in bounds])
    assert abs(found.value - exact[-1][1]) < found.error and found.standard_error < 1e-5


@pytest.mark.parametrize("statistic", ["x + y", "max(x, y)"])
def test_the_same_data_again_bring_the_boundary_of_a_single_test(statistic):
    design = paper_like(
        statistic,
        2,
        covariance=np.eye(2),
        timing=(0.5, 1),
        futility="none",
        across_looks="estimated",
    )
    _, last = monitored(design, lagged_law([(60, 60), (60, 60)], np.eye(2)))
    z = -math.sqrt(2) * ndtri(0.025) if statistic == "x + y" else ndtri(math.sqrt(0.975))
    assert last.efficacy == pytest.approx(z / math.sqrt(60), rel=3e-4)


def test_typed_estimates_fall_back_on_the_canonical_law_and_say_so():
    found = {}
    for law in ("canonical", "estimated"):
        design, state = paper_like("signed_product(x, y)", 2, across_looks=law), None
        plan = plan_design(design)
        for sigma in ([[1, 0.2], [0.2, 1.3]], [[0.6, 0.1], [0.1, 0.5]], [[0.3, 0.1], [0.1, 0.3]]):
            found[law], state = analyse_look(design, plan, state, Estimate((1.2, 1.2), sigma))
    assert found["estimated"].efficacy == pytest.approx(found["canonical"].efficacy, rel=1e-6)
    assert "canonical law" in found["estimated"].warnings[-1]
    assert found["estimated"].alpha_attained is None


def test_influence_values_are_matched_by_patient():
    first = np.array([[3.0, -4.0]]) / 5
    second = np.array([[-2.0, 1.0, 2.0]]) / 3
    across = AcrossLooks.of([(np.array([0, 1]), first), (np.array([1, 2, 0]), second)])
    assert across.correlation == pytest.approx(np.array([[1, 14 / 15], [14 / 15, 1]]))
