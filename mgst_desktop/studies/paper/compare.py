"""The use case that compares the methods on a user's design."""

from collections.abc import Sequence
from dataclasses import replace

from engine.comparison import Comparison, compare
from engine.design.specification import METHODS
from engine.progress import Progress, silent
from mgst_desktop.design.model import TrialDesign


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
