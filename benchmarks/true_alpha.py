"""The true type I error of ordinary trials under each setting, on simulated patients.

    python -m benchmarks.true_alpha [--only WORD ...] [--trials N]

Counting rejections to four decimals would take millions of trials. So each trial is also given a
reference test, which knows the true covariances and whose α is known exactly, and only the mean
difference from it is estimated. Trials that come near the reference's boundary all go through the
code of a live trial. Of the others, one in `THINNING` does, and counts that many times.
"""

import argparse
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from scipy.signal import fftconvolve
from scipy.special import ndtri
from scipy.stats import binom

from engine.arrays import Array
from engine.boundaries.results import decide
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
        if self.rate:
            return self._binary_reference(control[..., 0], treated[..., 0])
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

    def _binary_reference(self, control: Array, treated: Array) -> tuple[float, Array, Array]:
        """The pooled z against the planned boundaries, whose α is a sum over both arms' counts."""
        looks = plan_design(self.design).looks
        bounds = [-ndtri(look.efficacy_nominal or 0.0) for look in looks]
        sizes, going, alpha = self.sizes[..., 0].T, np.ones((1, 1)), 0.0
        excess, nearness = [], []
        for k, (bound, (m, n)) in enumerate(zip(bounds, sizes, strict=True)):
            new = sizes[k] - (sizes[k - 1] if k else 0)
            going = fftconvolve(
                going, np.outer(*(binom.pmf(range(x + 1), x, self.rate) for x in new))
            )
            crossed = _pooled_z(np.arange(m + 1)[:, None], m, np.arange(n + 1), n) >= bound
            alpha, going = alpha + going[crossed].sum(), going * ~crossed
            excess.append(_pooled_z(control[:, k], m, treated[:, k], n) - bound)
            rates = control[:, k] / m, treated[:, k] / n
            wald = sum(p * (1 - p) / size for p, size in zip(rates, (m, n), strict=True))
            nearness += [excess[-1], (rates[0] - rates[1]) / np.sqrt(wald + 1e-300) - bound]
        return float(alpha), np.max(excess, axis=0) >= 0, np.max(nearness, axis=0) > -0.5


def _pooled_z(control: Array, m: int, treated: Array, n: int) -> Array:
    rate = (control + treated) / (m + n)
    return (control / m - treated / n) / np.sqrt(rate * (1 - rate) * (1 / m + 1 / n) + 1e-300)


class LiveTrial:
    """Whether a simulated trial rejects H0, by the estimators and boundaries of a real one."""

    def __init__(self, case: Case, setting: str) -> None:
        self.case, self.design = case, replace(case.design, **SETTINGS[setting])
        self.plan = plan_design(self.design)
        self.test = "score" if case.rate and SETTINGS[setting] else "wald"

    def __call__(self, index: int, progress: Progress = silent) -> bool:
        case, design, state, tested = self.case, self.design, None, []
        arms = case.draw(index)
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
            statistic = float(design.formula.at(estimate.sigma)(estimate.theta))
            if (
                decision := decide(statistic, look.futility, look.efficacy, look.final)
            ) != "continue":
                return decision == "stop-efficacy"
        return False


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
    alpha, rejects, near = case.reference(trials)
    weights = np.where(near | rejects, 1, THINNING * (np.arange(trials) % THINNING == 0))
    chosen = np.flatnonzero(weights).tolist()
    for setting in SETTINGS:
        differences = np.zeros(trials)
        differences[chosen] = run_tasks(LiveTrial(case, setting), chosen, workers, silent)
        differences = (differences - rejects) * weights
        yield alpha + differences.mean(), differences.std() / math.sqrt(trials)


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
