import numpy as np
import pytest

from engine.formula import Formula
from engine.formula.lines import Lines


@pytest.mark.parametrize(
    ("text", "level", "roots"),
    [
        ("signed_product(x - 3, y)", -1e-6, [-1e-6, 1e-6]),
        ("(y - 1)^2", 1e-8, [1 - 1e-4, 1 + 1e-4]),
        ("y^3 - y", 0.0, [-1, 0, 1]),
        ("exp(-y^2)", 0.5, [-(np.log(2) ** 0.5), np.log(2) ** 0.5]),
        ("where(abs(y - x) < 1e-3, 1, 0)", 0.5, [1.999, 2.001]),
        ("where(y^2 < 1e-6, 1, 0)", 0.5, [-1e-3, 1e-3]),
        ("x / y", 1.0, [0, 2]),
        ("log(y + 3)", 0.0, [-2]),
        ("min(x, y)", 3.0, []),
    ],
)
def test_every_root_is_found_however_close_to_the_next(text, level, roots):
    tree = Formula.parse(text, ["x", "y"]).tree
    lines = Lines(tree, 1, [np.array([2.0]), np.zeros(1)], np.array([-5.1]), np.array([6.3]))
    with np.errstate(all="ignore"):
        found = lines.crossings(level)
    assert found.position == pytest.approx(roots, abs=1e-9)
    assert (found.rising[1:] == -found.rising[:-1]).all()
