import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

from benchmarks.all_pairs import all_pairs_boundaries
from engine.errors import InputError
from engine.formula import Formula
from engine.methods.simpson import SimpsonRecursion, SimpsonRule
from engine.methods.simpson_grid import SimpsonGrid, kernel_sum
from engine.numerics.base import Stage
from engine.planning.plan import plan_design
from tests.support import closed_forms as forms
from tests.support.reference_cases import engine_design, load, paper_like


def test_the_grid_is_the_symmetric_one_of_jennison_and_turnbull():
    edges = SimpsonGrid(2, 1).edges
    outer = 3 + 4 * math.log(2)
    assert edges == pytest.approx([-outer, *np.arange(-3, 3.1, 0.75), outer])


@pytest.mark.parametrize("ends", [(-1.3, 2.2), (0.1, 0.2), (0.0, 0.75), (-3.5, 0.0)])
def test_a_cut_line_integrates_a_cubic_exactly(ends):
    grid = SimpsonGrid(2, 1)
    rule = grid.rule(np.array([ends]), lambda x: (ends[0] < x[:, 0]) & (x[:, 0] < ends[1]))
    points, weights = grid.flatten(rule)
    cubic = np.polynomial.Polynomial([1, -2, 0.5, 3])
    assert weights @ cubic(points[:, 0]) == pytest.approx(np.diff(cubic.integ()(ends))[0])


@pytest.mark.parametrize(("p", "shear"), [(1, 0), (2, 0), (2, 0.2), (3, 0), (3, 0.1)])
def test_the_series_equals_the_sum_over_all_pairs(p, shear):
    grid, rng = SimpsonGrid(2, p), np.random.default_rng(p)
    cuts = np.sort(rng.normal(0, 1.5, (len(grid.lines), 2)), axis=1)
    rule = grid.rule(cuts, lambda x: np.abs(x).max(axis=1) < 2.5)
    slope = np.diag(rng.uniform(0.6, 0.8, p)) + shear * rng.normal(size=(p, p))
    covariance = 0.4 * np.eye(p) + 0.1
    series = kernel_sum(grid, rule, slope, covariance)
    along = series.along_lines(grid)

    lines, nodes = rng.integers(len(grid.lines), size=20), rng.integers(len(grid.nodes), size=20)
    sources, masses = grid.flatten(rule)
    density = stats.multivariate_normal(np.zeros(p), covariance).pdf
    plain = [masses @ density(sources - slope @ x) for x in grid.points(lines, grid.nodes[nodes])]
    assert series.on_grid(along, grid.nodes)[lines, nodes] == pytest.approx(plain, abs=1e-10)


def test_boundaries_equal_those_of_the_all_pairs_recursion():
    design = replace(engine_design(load("designs")[0]), method="simpson", r=4)
    found = [(look.futility, look.efficacy) for look in plan_design(design).looks]
    assert np.array(found) == pytest.approx(np.array(all_pairs_boundaries(design, 4)), abs=1e-6)


def test_the_error_falls_as_the_fourth_power_of_r():
    formula, stage = Formula.parse("x + y", ["x", "y"]), Stage(np.zeros(2), np.eye(2) / 2)
    coarse, fine = (
        SimpsonRule(formula, r).start(stage).tail(2.0, True).value - ndtr(-2) for r in (8, 16)
    )
    assert 10 < coarse / fine < 24


@pytest.mark.parametrize(
    "case",
    [
        forms.linear(1, disguised=False, r=4, **forms.CLOSE_LOOKS),
        forms.linear(2, 0.99, disguised=False, r=4),
        forms.linear(3, disguised=False, r=3),
        forms.chi_square(2, r=5, timing=[0.5, 1]),
    ],
    ids=["close looks", "correlation", "three endpoints", "two roots"],
)
def test_the_reported_error_covers_a_grid_that_is_too_coarse(case):
    plan = plan_design(replace(case.design, method="simpson"))
    assert 1e-6 < case.errors(plan.looks).max() <= plan.numerical_error


def test_an_endpoint_outside_the_statistic_is_integrated_out():
    stage = Stage(np.array([0.5, 3.0]), np.array([[1.0, 0.6], [0.6, 2.0]]))
    density = SimpsonRule(Formula.parse("x", ["x", "y"]), 16).start(stage)
    assert density.tail(2.0, True).value == pytest.approx(ndtr(-1.5), abs=1e-6)


@pytest.mark.parametrize(
    ("statistic", "r", "cause"),
    [("x + y + z", 17, "at most 16 with 3 endpoints"), ("x + y + z + u", 2, "limited to 3")],
)
def test_a_grid_that_would_take_hours_is_refused(statistic, r, cause):
    with pytest.raises(InputError, match=cause):
        SimpsonRecursion(Formula.parse(statistic, list("xyzu")), r)


def test_looks_too_close_for_three_endpoints_are_refused():
    design = paper_like("x + y + z", 3, method="simpson", r=4, timing=[0.5, 0.501, 1])
    with pytest.raises(InputError, match="two looks are too close"):
        plan_design(design)
