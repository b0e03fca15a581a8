"""Explore a design: its power over θ and other covariances, and against other tests and methods."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.boundaries.results import Plan
from engine.comparison import Comparison, compare
from engine.design.specification import METHODS
from engine.inference.at_design.bonferroni import compare_with_bonferroni
from engine.inference.at_design.sensitivity import study_sensitivity
from engine.inference.chains import landmarks, planned_chain, rejection_surface
from engine.inference.results import BonferroniComparison, Sensitivity, Surface
from engine.planning.plan import planned_sigma
from engine.progress import Progress, silent
from mgst_desktop.design.model import TrialDesign


def power_surface(
    design: TrialDesign,
    plan: Plan,
    *,
    axes: Sequence[int] = (0, 1),
    through: Sequence[float] | None = None,
    limits: Sequence[Sequence[float]] | None = None,
    points: int = 25,
    progress: Progress = silent,
) -> Surface:
    """The rejection probability over two endpoints, the others held at `through` (default θA)."""
    test = design.test
    return rejection_surface(
        planned_chain(test, plan),
        axes=axes,
        through=test.alternative if through is None else through,
        limits=limits,
        points=points,
        shown=landmarks(plan, test.null_corner, test.alternative),
        padding=2.5 * np.sqrt(np.diag(planned_sigma(test, plan))),
        progress=progress,
    )


def sensitivity(
    design: TrialDesign,
    plan: Plan,
    *,
    correlations: Sequence[float] | None = None,
    variance_factors: Sequence[float] | None = None,
    endpoint: str | None = None,
    progress: Progress = silent,
) -> Sensitivity:
    """Power at other correlations of the effects, and with variances multiplied by each factor."""
    return study_sensitivity(design.test, plan, correlations, variance_factors, endpoint, progress)


def compare_bonferroni(
    design: TrialDesign, plan: Plan, *, n: float | None = None, progress: Progress = silent
) -> BonferroniComparison:
    """Sample sizes, and power with `n` control patients (default: the global test's fixed size)."""
    return compare_with_bonferroni(design.test, plan, n, progress)


def compare_methods(
    design: TrialDesign,
    *,
    methods: Sequence[str] = METHODS,
    r: int | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    progress: Progress = silent,
) -> Comparison:
    """Each method's boundaries with their true ψ and ξ. Settings left out are the design's."""
    test = replace(
        design.test,
        r=design.test.r if r is None else r,
        replicates=design.test.replicates if replicates is None else replicates,
        seed=design.test.seed if seed is None else seed,
    )
    return compare(test, methods, progress)
