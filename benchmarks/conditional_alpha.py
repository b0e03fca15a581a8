"""α with an estimated Σ̂, integrated exactly for each simulated sequence of Σ̂.

    python -m benchmarks.conditional_alpha [--sequences N]

This removes the noise of counting rejections, at the price of taking Σ̂ to be independent of θ̂.
That holds within a look; across looks it ignores one term of Σ̂ for each earlier look.
"""

import argparse
from dataclasses import replace

import numpy as np

from benchmarks.simulation_study import PAPER, SINGLE, SUM
from engine.arrays import Array
from engine.boundaries.results import Plan
from engine.design.specification import Design
from engine.monitoring.look import latest_boundaries, set_boundaries
from engine.numerics.base import Precision, Stage
from engine.numerics.recursion import BoundaryPair, crossing_probabilities, total
from engine.planning.plan import plan_design

SEED = 1
CASES = {"Signed product": {}, "Sum": SUM, "One endpoint": SINGLE}


def draw_covariances(design: Design, plan: Plan, rng: np.random.Generator) -> Array:
    """Each arm's part of Σ̂ at each look, shaped (looks, 2, p, p)."""
    factor = np.linalg.cholesky(np.array(design.covariance) / 2)
    arms = rng.standard_normal((2, plan.looks[-1].n_control, len(factor))) @ factor.T
    sizes = [look.n_control for look in plan.looks]
    return np.array([[np.atleast_2d(np.cov(arm[:n].T)) / n for arm in arms] for n in sizes])


def alphas(design: Design, plan: Plan, parts: Array) -> list[float]:
    """The true α of the boundaries that these Σ̂ give, without and with the correction."""
    state, stages = None, []
    boundaries: tuple[list[BoundaryPair], list[BoundaryPair]] = ([], [])
    for planned, by_arm in zip(plan.looks, parts, strict=True):
        n, variances = planned.n_control, np.diagonal(by_arm, axis1=1, axis2=2)
        df = (n - 1) * (variances.sum(axis=0) ** 2 / (variances**2).sum(axis=0)).min()
        sigma = by_arm.sum(axis=0)
        look, state = set_boundaries(design, plan, state, sigma, precision=Precision.COARSE)
        if look.tested:
            stages.append(Stage(np.array(plan.null), np.array(design.covariance) / n))
            boundaries[0].append((look.futility, look.efficacy))
            boundaries[1].append(latest_boundaries(design, state, df))
        if look.final:
            break
    crossings = (
        crossing_probabilities(design.formula, stages, pairs, precision=Precision.COARSE)
        for pairs in boundaries
    )
    return [total(look.efficacy for look in looks).value for looks in crossings]


def mean_alphas(design: Design, sequences: int) -> tuple[Array, Array]:
    """Means and standard errors. The errors in Σ̂ have mean zero, so serve as control variates."""
    plan, rng = plan_design(design), np.random.default_rng(SEED)
    truth = np.array([np.array(design.covariance) / look.n_control for look in plan.looks])
    rows, columns = np.triu_indices(len(design.endpoints))
    controls, values = [], []
    for _ in range(sequences):
        parts = draw_covariances(design, plan, rng)
        controls.append([1, *(parts.sum(axis=1) - truth)[:, rows, columns].ravel()])
        values.append(alphas(design, plan, parts))
    fit = np.linalg.lstsq(np.array(controls), np.array(values), rcond=None)[0]
    residuals = np.array(values) - np.array(controls) @ fit
    return fit[0], residuals.std(axis=0, ddof=len(fit)) / sequences**0.5


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sequences", type=int, default=1500)
    sequences = parser.parse_args().sequences
    print("| Statistic | Uncorrected | `small_sample` |\n|---|--:|--:|")
    for name, changes in CASES.items():
        means, errors = mean_alphas(replace(PAPER, **changes), sequences)
        cells = (f"{mean:.5f} ± {error:.5f}" for mean, error in zip(means, errors, strict=True))
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
