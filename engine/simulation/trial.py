"""One simulated trial, estimated and monitored by the code that serves a live one."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from engine.arrays import Array, Vector
from engine.design import Design
from engine.estimate import Estimate
from engine.estimators import NotEstimable, Outcome, estimate_effects
from engine.inference.repeated import critical_values
from engine.monitoring import analyse_look
from engine.progress import Progress, silent
from engine.results import LookResult, Plan
from engine.simulation.population import Population
from engine.subdensity.base import Precision
from engine.subdensity.link import largest_growth


class TrialSummary(NamedTuple):
    """`stop` counts planned looks from 0. `covered` has each endpoint, then the region.

    `theta` is None if the last look could not be analysed.
    """

    stop: int
    rejected: bool
    theta: Vector | None
    covered: tuple[bool, ...]
    covariance_grew: bool
    skipped: bool


@dataclass(frozen=True)
class Scenario:
    """Looks come at the planned numbers of patients, and a futility rule is obeyed."""

    design: Design
    plan: Plan
    population: Population
    seed: int
    coverage: bool = False

    def run(self, index: int, progress: Progress = silent) -> TrialSummary:
        """Trial number `index`, which depends on nothing but that number and the seed."""
        return self.summarise(self.monitor(self.estimates(self.draw(index)), progress))

    @cached_property
    def treated(self) -> Array:
        """The arms in order of recruitment, so that every look sees the first so many patients."""
        sizes = [(0, 0), *((look.n_control, look.n_treatment) for look in self.plan.looks)]
        blocks = [np.repeat([False, True], new) for new in np.diff(sizes, axis=0)]
        return np.concatenate(blocks)

    def draw(self, index: int) -> list[Outcome]:
        return self.population.draw(np.random.default_rng([self.seed, index]), self.treated)

    def estimates(self, outcomes: Sequence[Outcome]) -> Iterator[Estimate | None]:
        """One for each planned look, or None where its data cannot be analysed."""
        for look in self.plan.looks:
            seen = np.arange(look.n_control + look.n_treatment)
            try:
                effects = estimate_effects(self.treated[seen], [o.subset(seen) for o in outcomes])
            except NotEstimable:
                yield None
            else:
                yield effects.estimate

    def monitor(
        self, estimates: Iterable[Estimate | None], progress: Progress = silent
    ) -> list[LookResult | None]:
        """The planned looks up to the stop."""
        looks: list[LookResult | None] = []
        state = None
        for number, estimate in enumerate(estimates, start=1):
            if estimate is None:
                looks.append(None)
                continue
            look, state = analyse_look(
                self.design,
                self.plan,
                state,
                estimate,
                final=True if number == len(self.plan.looks) else None,
                precision=Precision.COARSE,
                progress=progress,
            )
            looks.append(look)
            if look.decision != "continue":
                break
        return looks

    def summarise(self, looks: Sequence[LookResult | None]) -> TrialSummary:
        last, analysed = looks[-1], [look for look in looks if look is not None]
        sigmas = [np.array(look.sigma) for look in analysed if look.tested]
        return TrialSummary(
            stop=len(looks) - 1,
            rejected=last is not None and last.decision == "stop-efficacy",
            theta=None if last is None else last.theta,
            covered=self._covered(analysed) if self.coverage else (),
            covariance_grew=any(largest_growth(*pair) > 1 for pair in pairwise(sigmas)),
            skipped=None in looks[:-1],
        )

    def _covered(self, looks: Sequence[LookResult]) -> tuple[bool, ...]:
        covered = np.ones(len(self.population.theta) + 1, dtype=bool)
        for look, multipliers, radius in zip(
            looks, *critical_values(self.design, looks), strict=True
        ):
            error, sigma = np.subtract(look.theta, self.population.theta), np.array(look.sigma)
            covered[:-1] &= np.abs(error) <= multipliers * np.sqrt(np.diag(sigma))
            covered[-1] &= error @ np.linalg.solve(sigma, error) <= radius**2
        return tuple(covered.tolist())
