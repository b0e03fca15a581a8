"""Explore a planned design: its power over θ, under other covariances, and against Bonferroni."""

from collections.abc import Sequence

import numpy as np

from engine.boundaries.results import Plan
from engine.inference.at_design.bonferroni import compare_with_bonferroni
from engine.inference.at_design.sensitivity import study_sensitivity
from engine.inference.chains import planned_chain
from engine.inference.results import BonferroniComparison, Sensitivity, Surface
from engine.inference.surface import landmarks, rejection_surface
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
        padding=2.5 * np.sqrt(np.diag(test.covariance) / plan.n_max),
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
