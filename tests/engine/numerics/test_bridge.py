import numpy as np

from engine.formula import Formula
from engine.numerics import grid
from engine.numerics.base import Stage
from engine.numerics.recursion import exact_recursion


def third_look(formula):
    recursion = exact_recursion(formula)
    first, second, third = (Stage(np.zeros(2), np.eye(2) / t) for t in (0.5, 0.505, 1))
    density = recursion.start(first).advance(0.0, 4.0, second)
    density = recursion.restore(density.arrays()).advance(0.5, 3.5, third)
    return recursion.restore(density.arrays())


def test_a_look_without_a_grid_is_bridged_within_the_reported_error(monkeypatch):
    """The sum in disguise runs on a grid, and the plain sum has its own exact route."""
    monkeypatch.setattr(grid, "MOST_NODES", 50_000)
    bridged = third_look(Formula.parse("min(x, y) + max(x, y)", ["x", "y"]))
    plain = third_look(Formula.parse("x + y", ["x", "y"]))
    assert bridged.gridded == (True, False, True)

    boundary, crossing = bridged.solve(0.02, upper=True)
    assert abs(plain.tail(boundary, True).value - 0.02) < crossing.error < 1e-4
    assert bridged.grid.tail(boundary, True).value > 0.02 + 10 * crossing.error
