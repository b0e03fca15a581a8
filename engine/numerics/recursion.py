"""The exact recursion that suits a statistic, and the chances of crossing given boundaries."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from engine.formula import Formula
from engine.numerics.base import Precision, Probability, Recursion, Stage
from engine.numerics.joint import JointRecursion
from engine.numerics.normal import NormalRecursion
from engine.numerics.sampled import SampledRecursion
from engine.progress import Progress, silent

LARGEST_GRID_DIMENSION = 3
# See `JointRecursion.log_points`.
JOINT_POINTS = {Precision.FULL: 17, Precision.MEDIUM: 14, Precision.COARSE: 11}


def exact_recursion(
    formula: Formula, precision: Precision = Precision.FULL, seed: int = 1, joint: bool = False
) -> Recursion:
    """With `joint`, it also takes stages that are tied to every earlier look."""
    if joint or formula.standardised:
        markov = exact_recursion(formula.fixed, precision, seed) if formula.fixed else None
        return JointRecursion(formula, markov, seed, JOINT_POINTS[precision])
    if formula.linear:
        return NormalRecursion(np.array(formula.linear), formula.tree.offset)

    # Imported here, so that a linear design never pays for loading FFTs and splines.
    from engine.numerics.bridge import GridRecursion
    from engine.numerics.resolution import resolution_for

    basis, tree = formula.reduced
    sampled = SampledRecursion(basis, tree, precision, seed)
    if formula.dimension > LARGEST_GRID_DIMENSION:
        return sampled
    return GridRecursion(sampled, resolution_for(precision, formula.dimension))


BoundaryPair = tuple[float | None, float | None]
"""Futility and efficacy; None cannot be crossed."""


class Crossing(NamedTuple):
    """The probabilities of stopping at one look."""

    futility: Probability
    efficacy: Probability


def crossing_probabilities(
    formula: Formula,
    stages: Sequence[Stage],
    boundaries: Sequence[BoundaryPair],
    *,
    precision: Precision = Precision.FULL,
    progress: Progress = silent,
) -> list[Crossing]:
    """The chance of stopping at each look: Burdon and Jaki, equations 5 (ψ) and 6 (ξ)."""
    joint = any(stage.earlier is not None for stage in stages)
    density = exact_recursion(formula, precision, joint=joint).start(stages[0])
    crossings: list[Crossing] = []
    for (futility, efficacy), next_stage in zip(boundaries, [*stages[1:], None], strict=True):
        progress(len(crossings) / len(stages), "Computing the chances of stopping")
        low = -math.inf if futility is None else futility
        high = math.inf if efficacy is None else efficacy
        crossings.append(Crossing(density.tail(low, False), density.tail(high, True)))
        if next_stage is not None:
            density = density.advance(low, high, next_stage)
    return crossings


def total(probabilities: Iterable[Probability]) -> Probability:
    """The probability of any of these exclusive events.

    Simulated errors are independent from look to look, so they add in quadrature.
    """
    terms = list(probabilities)
    bounded = sum(term.error for term in terms if not term.standard_error)
    simulated = math.hypot(*(term.error for term in terms if term.standard_error))
    standard_error = math.hypot(*(term.standard_error for term in terms))
    return Probability(sum(term.value for term in terms), bounded + simulated, standard_error)
