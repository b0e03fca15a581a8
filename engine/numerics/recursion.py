"""Chooses the exact method's route for a statistic: quadrature, a grid or sampling."""

import numpy as np

from engine.formula import Formula
from engine.numerics.base import Precision, Recursion
from engine.numerics.normal import NormalRecursion

LARGEST_GRID_DIMENSION = 3


def exact_recursion(
    formula: Formula, precision: Precision = Precision.FULL, seed: int = 1
) -> Recursion:
    if formula.linear:
        return NormalRecursion(np.array(formula.linear), formula.tree.offset)

    # Imported here, so that a linear design never pays for loading FFTs and splines.
    from engine.numerics.bridge import GridRecursion
    from engine.numerics.resolution import resolution_for
    from engine.numerics.sampled import SampledRecursion

    basis, tree = formula.reduced
    sampled = SampledRecursion(basis, tree, precision, seed)
    if formula.dimension > LARGEST_GRID_DIMENSION:
        return sampled
    return GridRecursion(sampled, resolution_for(precision, formula.dimension))
