import math
from dataclasses import replace

import numpy as np
import pytest

from engine.errors import InputError
from engine.formula import Formula
from engine.methods.monte_carlo import MonteCarloRecursion
from engine.numerics.base import Stage
from engine.planning.plan import plan_design
from tests.support import closed_forms as forms

STANDARD = Stage(np.zeros(1), np.eye(1))


def paths(statistic="x", replicates=10_000):
    return MonteCarloRecursion(Formula.parse(statistic, ["x"]), replicates, 1).start(STANDARD)


def test_errors_are_shares_of_all_paths_and_match_their_standard_error():
    case = forms.linear(2, disguised=False, method="monte-carlo", replicates=20_000)
    plans = [plan_design(replace(case.design, seed=seed)) for seed in range(30)]
    true = np.array([case.true_spending(plan.looks)[:, 0].sum() for plan in plans])
    scores = (true - 0.025) / plans[0].standard_error
    assert plans[0].standard_error == pytest.approx(math.sqrt(0.025 / 20_000), rel=0.02)
    assert abs(scores.mean()) < 3 / math.sqrt(30)
    assert 0.65 < scores.std() < 1.35
    assert all(case.errors(plan.looks).max() < plan.numerical_error for plan in plans)


def test_the_seed_fixes_the_result():
    design = forms.linear(2, method="monte-carlo", replicates=5000).design
    assert plan_design(design) == plan_design(design) != plan_design(replace(design, seed=2))


def test_a_look_that_has_been_passed_draws_the_same_paths_again():
    first = paths()
    before, later = first.solve(0.1, True), Stage(np.zeros(1), np.eye(1) / 2)
    once, again = (first.advance(-1, 2, later).solve(0.1, True) for _ in range(2))
    assert (first.solve(0.1, True), once) == (before, again)


@pytest.mark.parametrize(("upper", "sign"), [(True, 1), (False, -1)])
def test_shares_too_small_or_too_large_give_infinite_boundaries(upper, sign):
    later = paths().advance(-0.1, 0.1, Stage(np.zeros(1), np.eye(1) / 2))
    tiny, large = later.solve(1e-5, upper), later.solve(0.5, upper)
    assert (tiny.value, tiny.crossing.value) == (sign * math.inf, 0)
    assert large.value == -sign * math.inf
    assert large.crossing.value == pytest.approx(0.0797, abs=large.crossing.error)


@pytest.mark.parametrize("upper", [True, False])
def test_a_flat_stretch_never_spends_more_than_its_share(upper):
    crossing = paths("where(abs(x) < 1, 0, x)").solve(0.3, upper).crossing
    assert crossing.value == pytest.approx(0.1587, abs=crossing.error)


def test_paths_that_would_not_fit_in_memory_are_refused():
    design = forms.linear(8, disguised=False, method="monte-carlo", replicates=10**7).design
    with pytest.raises(InputError, match="at most 3,750,000 with 8 endpoints"):
        plan_design(design)
