"""The true type I error of ordinary trials under each setting, on simulated patients.

    python -m benchmarks.true_alpha [--only WORD ...] [--trials N]

Counting rejections to four decimals would take millions of trials. So each trial is also given a
reference test whose α is known exactly, and only the mean difference from it is estimated.

With means, the reference knows the true covariances. Trials that come near its boundary all go
through the code of a live trial. Of the others, one in `THINNING` does, and counts that many times.

A score test's canonical boundaries depend on the pooled events alone. Given those, its α is a
hypergeometric sum, and it serves as the reference for the estimated law.
"""

import argparse
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from scipy.stats import hypergeom

from benchmarks import simulated_designs
from benchmarks.simulation import simulated
from engine.arrays import Array
from engine.boundaries.results import LookBoundaries, decide
from engine.design.specification import Design
from engine.design.spending import Spending
from engine.estimators import NotEstimable, Outcome, estimate_effects
from engine.monitoring.across_looks import AcrossLooks
from engine.monitoring.look import set_boundaries
from engine.numerics.base import Precision
from engine.planning.plan import plan_design
from engine.progress import Progress, silent
from mgst_desktop.studies.pool import available_cores, run_tasks

SEED, THINNING = 2026, 40
_PER_PATH, _SPLITS, _NEAR_SPLITS = 100, 2000, 2  # a pooled path stands for so many trials
SETTINGS: dict[str, dict[str, Any]] = {
    "Defaults": {},
    "Corrected": {"small_sample": True},
    "Corrected and estimated": {"small_sample": True, "across_looks": "estimated"},
}


@dataclass(frozen=True)
class Case:
    """`counts[k][i]` control patients have endpoint i at look k. A `rate` makes it binary."""

    title: str
    design: Design
    counts: Array
    rate: float | None = None
    trials: int = 100_000

    @cached_property
    def sizes(self) -> Array:
        """Shaped (arms, looks, endpoints)."""
        return np.round([self.counts, self.counts * self.design.allocation]).astype(int)

    def draw(self, index: int) -> list[Array]:
        """Each arm's values, shaped (endpoints, patients)."""
        rng, size = np.random.default_rng([SEED, index]), len(self.design.endpoints)
        if self.rate:
            return [(rng.random((1, arm.max())) < self.rate) * 1.0 for arm in self.sizes]
        factor = np.linalg.cholesky(np.array(self.design.covariance) / 2)
        return [factor @ rng.standard_normal((size, arm.max())) for arm in self.sizes]

    def totals(self, index: int) -> Array:
        """Shaped as `sizes`."""
        columns = np.arange(len(self.design.endpoints))
        pairs = zip(self.draw(index), self.sizes, strict=True)
        return np.array([arm.cumsum(axis=1)[columns, sizes - 1] for arm, sizes in pairs])

    def reference(self, trials: int) -> tuple[float, Array, Array]:
        """The reference test's α and, for each trial, whether it rejects or comes near to."""
        control, treated = np.moveaxis([self.totals(index) for index in range(trials)], 1, 0)
        design, flat = replace(self.design, across_looks="estimated"), self.counts.ravel()
        law = np.tile(design.covariance, (len(self.counts),) * 2) / np.maximum.outer(flat, flat)
        errors, size = np.sqrt(np.diag(law)), len(design.endpoints)
        across, plan, state = (
            AcrossLooks(law / np.outer(errors, errors), 1),
            plan_design(design),
            None,
        )
        going, rejects, near = np.ones(trials, bool), np.zeros(trials, bool), np.zeros(trials, bool)
        for k, theta in enumerate(np.moveaxis((treated - control) / self.counts, 1, 0)):
            own = slice(k * size, (k + 1) * size)
            look, state = set_boundaries(
                design, plan, state, law[own, own], across=across.first(own.stop)
            )
            found = design.formula.at(look.sigma)(theta)
            assert look.efficacy is not None and look.alpha_spent
            level = max(float(np.mean(found >= look.efficacy)), look.alpha_spent)
            near |= found >= np.quantile(found, 1 - 3.5 * level)
            rejects |= going & (found >= look.efficacy)
            going &= (found < look.efficacy) & (found >= (look.futility or -math.inf))
        return look.alpha_cumulative, rejects, near


class LiveTrial:
    """Whether a simulated trial rejects H0, by the estimators and boundaries of a real one."""

    def __init__(self, case: Case, setting: str) -> None:
        self.case, self.design = case, replace(case.design, **SETTINGS[setting])
        self.plan = plan_design(self.design)
        self.test = "score" if case.rate and SETTINGS[setting] else "wald"

    def __call__(self, index: int, progress: Progress = silent) -> bool:
        return self.rejects(self.case.draw(index))

    def rejects(self, arms: Sequence[Array]) -> bool:
        for _, look, statistic in self.looks(arms):
            decision = decide(statistic, look.futility, look.efficacy, look.final)
            if decision != "continue":
                return decision == "stop-efficacy"
        return False

    def looks(self, arms: Sequence[Array]) -> Iterator[tuple[int, LookBoundaries, float]]:
        """Each look that can be analysed, counted from 0, with its boundaries and statistic."""
        case, design, state, tested = self.case, self.design, None, []
        values, treated = np.hstack(arms), np.repeat([False, True], [a.shape[1] for a in arms])
        order = np.concatenate([np.arange(arm.shape[1]) for arm in arms])
        for k in range(len(case.counts)):
            seen = np.where(order < case.sizes[treated * 1, k].T, values, np.nan)
            kind = "risk-difference" if case.rate else "continuous"
            outcomes = [
                Outcome(name, kind, row, not case.rate, test=self.test)
                for name, row in zip(design.endpoints, seen, strict=True)
            ]
            try:
                effects = estimate_effects(treated, outcomes)
            except NotEstimable:
                continue
            estimate, influence = effects.estimate, (np.arange(len(treated)), effects.influence)
            look, state = set_boundaries(
                design,
                self.plan,
                state,
                estimate.sigma,
                final=k == len(case.counts) - 1,
                degrees_of_freedom=estimate.degrees_of_freedom,
                skewness=estimate.skewness,
                across=AcrossLooks.of([*tested, influence]),
                precision=Precision.COARSE,
            )
            tested += [influence] if look.tested else []
            yield k, look, float(design.formula.at(estimate.sigma)(estimate.theta))
            if look.final:
                return


class PooledPath:
    """Given one path of pooled events: α of the corrected score test, canonical and estimated."""

    def __init__(self, case: Case) -> None:
        self.case, self.sizes = case, case.sizes[..., 0]
        self.canonical, self.estimated = (LiveTrial(case, name) for name in list(SETTINGS)[1:])

    def __call__(self, index: int, progress: Progress = silent) -> tuple[float, float]:
        events = np.diff(self.case.totals(index)[..., 0].sum(axis=0), prepend=0).astype(int)
        new, needed = np.diff(self.sizes, prepend=0), self._needed(index, events.cumsum())
        going, alpha = np.ones(1), 0.0
        for k, count in enumerate(events):
            split = hypergeom.pmf(np.arange(count + 1), new[:, k].sum(), new[0, k], count)
            going = np.convolve(going, split)
            alpha, going = alpha + going[needed[k] :].sum(), going[: needed[k]]
        # The estimated law moves a boundary by far less than one event.
        rng = np.random.default_rng([SEED, index, 1])
        splits = rng.hypergeometric(*new, events, size=(_SPLITS, len(events)))
        gaps = (splits.cumsum(axis=1) - needed).max(axis=1)
        near = np.flatnonzero((gaps == 0) | (gaps == -1))
        changes = [
            int(self.estimated.rejects(self._arms(splits[i], events))) - int(gaps[i] == 0)
            for i in near[:_NEAR_SPLITS]
        ]
        return alpha, alpha + (np.mean(changes) * len(near) / _SPLITS if changes else 0)

    def _needed(self, index: int, pooled: Array) -> Array:
        """The events on control that reject at each look."""
        needed = pooled + 2
        for k, look, _ in self.canonical.looks(self.case.draw(index)):
            (m, n), control = self.sizes[:, k], np.arange(pooled[k] + 1)
            z = (control / m - (pooled[k] - control) / n) / math.sqrt(look.sigma[0][0])
            if look.efficacy is not None and z[-1] >= look.efficacy:
                needed[k] = np.argmax(z >= look.efficacy)
        return needed

    def _arms(self, control: Array, events: Array) -> list[Array]:
        new = np.diff(self.sizes, prepend=0)
        return [
            np.concatenate([np.arange(n) < x for n, x in zip(*arm, strict=True)])[None] * 1.0
            for arm in zip(new, (control, events - control), strict=True)
        ]


def _normal(title: str, counts: Sequence[Sequence[int]], rho: float, **keys: Any) -> Case:
    """Two endpoints with the signed product, and 90% power at about the planned size."""
    most = int(np.max(counts))
    settings: dict[str, Any] = {
        "endpoints": ("x", "y"),
        "statistic": "signed_product(x, y)",
        "null": (0, 0),
        "alternative": (2.755 * math.sqrt(2 / most),) * 2,
        "covariance": ((2, 2 * rho), (2 * rho, 2)),
        "alpha": 0.025,
        "beta": 0.1,
        "timing": np.arange(1, len(counts) + 1) / len(counts),
        "futility": "none",
        "alpha_spending": Spending("pocock"),
        "n_max": most,
    }
    return Case(title, Design(**settings | keys), np.array(counts), trials=50_000)


def cases() -> Iterator[Case]:
    square = Spending("power", 2)
    paper = {"futility": "binding", "alpha_spending": square, "beta_spending": square}
    yield _normal("The paper's trial", [(23 * k,) * 2 for k in range(1, 6)], 0.25, **paper)
    yield _normal(
        "Small trial", [(10 * k,) * 2 for k in range(1, 5)], 0.25, statistic="z(x) + z(y)"
    )
    yield _normal("One endpoint lags", [(120, 40), (200, 120), (280, 200), (300, 300)], -0.5)
    yield _normal("One finishes early", [(200, 50), (300, 120), (300, 200), (300, 300)], 0.7)
    for rate, ratio, family in product(
        (0.05, 0.15, 0.5), (0.5, 1, 2), ("pocock", "obrien-fleming")
    ):
        most = 312 / (1 + ratio)
        design = Design(
            endpoints=("x",),
            statistic="z(x)",
            alternative=(rate / 2,),
            covariance=((rate * (1 - rate) * (1 + 1 / ratio),),),
            alpha=0.025,
            beta=0.1,
            timing=(0.25, 0.5, 0.75, 1),
            futility="none",
            alpha_spending=Spending(family),
            n_max=most,
            allocation=ratio,
        )
        title = f"Binary, rate {rate}, {ratio} treated per control, {family}"
        yield Case(title, design, np.round(most * np.array(design.timing))[:, None], rate)


def true_alphas(case: Case, trials: int, workers: int) -> Iterator[tuple[float, float]]:
    """For each setting, α and its Monte Carlo standard error."""
    if case.rate:
        yield _wald_alpha(case, trials // 5)
        found = np.array(run_tasks(PooledPath(case), range(trials // _PER_PATH), workers, silent))
        yield from zip(found.mean(axis=0), found.std(axis=0) / math.sqrt(len(found)), strict=True)
        return
    alpha, rejects, near = case.reference(trials)
    weights = np.where(near | rejects, 1, THINNING * (np.arange(trials) % THINNING == 0))
    chosen = np.flatnonzero(weights).tolist()
    for setting in SETTINGS:
        differences = np.zeros(trials)
        differences[chosen] = run_tasks(LiveTrial(case, setting), chosen, workers, silent)
        differences = (differences - rejects) * weights
        yield alpha + differences.mean(), differences.std() / math.sqrt(trials)


def _wald_alpha(case: Case, trials: int) -> tuple[float, float]:
    """It is far enough from α for plain counting, by `mgst simulate`."""
    test = case.design
    # A target of next to nothing plans the information of the true rate, as `case.design` does.
    endpoint = simulated_designs.response("x", case.rate or 0, -1e-4, better="lower")
    keys = {"timing": test.timing, "n_max": test.n_max, "allocation": test.allocation}
    spending = {"family": test.alpha_spending.family}
    document = simulated_designs.design(
        [endpoint], {"statistic": "z(x)"}, alpha_spending=spending, **keys
    )
    rejects = simulated(simulated_designs.scenario_of(document, 0.0), trials)[1].rejects
    return rejects.mean(), rejects.std() / math.sqrt(trials)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", nargs="+", default=[""], help="words in the titles to run")
    parser.add_argument("--trials", type=int, help="in place of each case's own number")
    parser.add_argument("--workers", type=int, default=available_cores())
    given = parser.parse_args()
    print(f"| Trial | {' | '.join(SETTINGS)} |\n|---|--:|--:|--:|")
    for case in (case for case in cases() if any(word in case.title for word in given.only)):
        found = true_alphas(case, given.trials or case.trials, given.workers)
        cells = " | ".join(f"{value:.4f} ± {error:.4f}" for value, error in found)
        print(f"| {case.title} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
