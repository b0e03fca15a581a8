"""The rule behind the paper's Monte Carlo rows, kept only to explain them."""

from itertools import pairwise

import numpy as np

from engine.comparison.methods import planned_stages
from engine.design.specification import Design
from engine.numerics.recursion import exact_recursion


def survivor_share_boundaries(design: Design, n_max: float) -> list[tuple[float, float]]:
    """(a, b) at each look when ψ and ξ are mistaken for shares of the paths that are left.

    These are the limit of infinitely many paths, for binding futility and θ0 at the corner.
    """
    recursion = exact_recursion(design.formula)
    stages = [planned_stages(design, t, n_max) for t in (design.null_corner, design.alternative)]
    null, alternative = (recursion.start(each[0]) for each in stages)
    boundaries: list[tuple[float, float]] = []
    for look, (before, now) in enumerate(pairwise((0.0, *design.timing))):
        if look:
            null = null.advance(*boundaries[-1], stages[0][look])
            alternative = alternative.advance(*boundaries[-1], stages[1][look])
        left = [density.tail(np.inf, False).value for density in (null, alternative)]
        alpha = (design.alpha_by(now) - design.alpha_by(before)) * left[0]
        beta = (design.beta_by(now) - design.beta_by(before)) * left[1]
        efficacy = null.solve(alpha, True).value
        boundaries.append((alternative.solve(beta, False).value if now < 1 else efficacy, efficacy))
    return boundaries
