"""Seeded random formulas, covariances and timings, against plain simulation."""

import numpy as np
import pytest

from engine.boundaries.state import restore_state
from engine.estimate import information
from engine.formula import Formula
from engine.monitoring.look import set_boundaries
from engine.numerics.base import Stage
from engine.numerics.recursion import crossing_probabilities
from engine.planning.plan import plan_design
from tests.support.oracles import simulated_stops
from tests.support.random_formulas import (
    NAMES,
    as_function,
    random_covariance,
    random_covariances,
    random_formula,
)
from tests.support.reference_cases import paper_like

TRIALS = 200_000
# Some 600 probabilities are compared, and each strays this far once in 150,000 times.
STANDARD_ERRORS = 4.5


def assert_simulation_agrees(claimed, error, statistic, theta, sigmas, bounds, column=slice(None)):
    simulated = simulated_stops(as_function(statistic), np.array(theta), sigmas, bounds, TRIALS, 1)
    claimed = np.array(claimed)
    allowed = error + STANDARD_ERRORS * np.sqrt((claimed * (1 - claimed) + 2 / TRIALS) / TRIALS)
    assert (np.abs(simulated[:, column] - claimed) <= allowed).all(), statistic


def seeds(*counts):
    return [(p, seed) for p, count in counts for seed in range(count)]


@pytest.mark.parametrize(("p", "seed"), seeds((1, 8), (2, 20), (3, 2), (5, 1)))
def test_crossing_probabilities_of_any_boundaries(p, seed):
    rng = np.random.default_rng([1, p, seed])
    statistic, theta = random_formula(rng, p), rng.normal(size=p)
    sigmas = random_covariances(rng, p, rng.integers(2, 6) if p < 3 else 2)
    draws = (rng.multivariate_normal(theta, sigma, 500) for sigma in sigmas)
    # Rounded, so that a boundary often falls exactly on a flat stretch.
    bounds = [
        tuple(np.quantile(as_function(statistic)(*x.T), rng.uniform([0, 0.7], [0.4, 1])).round(2))
        for x in draws
    ]
    stages = [Stage(theta, sigma) for sigma in sigmas]
    found = np.array(crossing_probabilities(Formula.parse(statistic, NAMES[:p]), stages, bounds))
    assert_simulation_agrees(found[..., 0], found[..., 1], statistic, theta, sigmas, bounds)


def random_design(rng, p):
    gaps = rng.dirichlet(np.full(rng.integers(2, 5), 2.0))
    while True:  # a statistic must be higher at the alternative, or the design is refused
        statistic, alternative = random_formula(rng, p), rng.uniform(1, 2, p)
        if as_function(statistic)(*alternative) > as_function(statistic)(*np.zeros(p)) + 0.5:
            break
    return paper_like(
        statistic,
        p,
        null=[0] * p,
        alternative=alternative,
        covariance=random_covariance(rng, p),
        alpha=rng.choice([0.01, 0.025, 0.1]),
        timing=np.cumsum(gaps),
        futility=rng.choice(["binding", "non-binding"]),
        n_max=1,
    )


@pytest.mark.parametrize(("p", "seed"), seeds((1, 4), (2, 10)))
def test_real_looks_spend_what_they_report_while_the_covariance_drifts(p, seed):
    rng = np.random.default_rng([2, p, seed])
    design = random_design(rng, p)
    plan = plan_design(design)
    sigmas = random_covariances(rng, p, len(design.timing))
    sigmas *= (information(sigmas[-1]) / plan.information_max) ** (2 / p)
    looks, state = [], None
    for sigma in sigmas:
        look, state = set_boundaries(design, plan, state, sigma)
        looks.append(look)
        state = restore_state(design, state.arrays())

    bounds = [(test.futility, test.efficacy) for test in state.tests]
    counted = [(a if design.futility == "binding" else None, b) for a, b in bounds]
    error, statistic = looks[-1].numerical_error, design.statistic
    alphas, betas = np.array([(look.alpha_spent, look.beta_spent) for look in looks]).T
    assert_simulation_agrees(alphas, error, statistic, design.null, sigmas, counted, 1)
    assert_simulation_agrees(betas, error, statistic, design.alternative, sigmas, bounds, 0)
    assert alphas.sum() <= design.alpha + error
