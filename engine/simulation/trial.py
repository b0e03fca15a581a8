"""One simulated trial, estimated and monitored by the code that serves a live one."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from engine.arrays import Array, Vector, standard_errors
from engine.boundaries.results import LookResult, Plan
from engine.design.specification import Design
from engine.estimators import Effects, NotEstimable, Outcome, estimate_effects
from engine.inference.at_look.repeated import critical_values
from engine.monitoring.across_looks import AcrossLooks
from engine.monitoring.look import MonitorState, decide, set_boundaries
from engine.numerics.base import Precision
from engine.numerics.link import largest_growth
from engine.progress import Progress, silent
from engine.simulation.population import Population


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
    numerical_error: float


@dataclass(frozen=True)
class Scenario:
    """Looks come at the planned numbers of patients."""

    design: Design
    plan: Plan
    population: Population
    seed: int
    coverage: bool = False
    obey_futility: bool = True

    def run(self, index: int, progress: Progress = silent) -> TrialSummary:
        """Trial number `index`, which depends on nothing but that number and the seed."""
        steps = self.monitor(self.effects(self.draw(index)), progress)
        return self.summarise([look for look, _ in steps])

    @cached_property
    def treated(self) -> Array:
        """The arms in order of recruitment, so that every look sees the first so many patients."""
        sizes = [(0, 0), *((look.n_control, look.n_treatment) for look in self.plan.looks)]
        blocks = [np.repeat([False, True], new) for new in np.diff(sizes, axis=0)]
        return np.concatenate(blocks)

    def draw(self, index: int) -> list[Outcome]:
        return self.population.draw(np.random.default_rng([self.seed, index]), self.treated)

    def effects(self, outcomes: Sequence[Outcome]) -> Iterator[Effects | None]:
        """One for each planned look, or None where its data cannot be analysed."""
        for look in self.plan.looks:
            seen = np.arange(look.n_control + look.n_treatment)
            try:
                yield estimate_effects(self.treated[seen], [o.subset(seen) for o in outcomes])
            except NotEstimable:
                yield None

    def monitor(
        self, looks: Iterable[Effects | None], progress: Progress = silent
    ) -> Iterator[tuple[LookResult | None, MonitorState | None]]:
        """The planned looks up to the stop, each with the state that it left.

        These are the boundaries and decisions of `analyse_look`, without its costly extras.
        """
        state, tested = None, list[tuple[Array, Array]]()
        for number, effects in enumerate(looks, start=1):
            if effects is None:
                yield None, state
                continue
            estimate = effects.estimate
            statistic = float(self.design.formula.at(estimate.sigma)(estimate.theta))
            if not math.isfinite(statistic):
                yield None, state
                continue
            influence = np.arange(effects.influence.shape[1]), effects.influence
            estimated = self.design.across_looks == "estimated"
            bounds, state = set_boundaries(
                self.design,
                self.plan,
                state,
                estimate.sigma,
                final=True if number == len(self.plan.looks) else None,
                degrees_of_freedom=estimate.degrees_of_freedom,
                skewness=estimate.skewness,
                across=AcrossLooks.of([*tested, influence]) if estimated else None,
                precision=Precision.COARSE,
                progress=progress,
            )
            look = LookResult(
                **vars(bounds) | vars(estimate),
                statistic=statistic,
                statistic_nominal=None,
                decision=decide(statistic, bounds.futility, bounds.efficacy, bounds.final),
                p_value=None,
            )
            tested += [influence] if look.tested else []
            yield look, state
            futile = self.obey_futility and look.decision == "stop-futility"
            if futile or look.final or look.decision == "stop-efficacy":
                return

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
            numerical_error=max((look.numerical_error for look in analysed), default=0.0),
        )

    def _covered(self, looks: Sequence[LookResult]) -> tuple[bool, ...]:
        covered = np.ones(len(self.population.theta) + 1, dtype=bool)
        for look, multipliers, radius in zip(
            looks, *critical_values(self.design, looks), strict=True
        ):
            error, sigma = np.subtract(look.theta, self.population.theta), np.array(look.sigma)
            covered[:-1] &= np.abs(error) <= multipliers * standard_errors(sigma)
            covered[-1] &= error @ np.linalg.solve(sigma, error) <= radius**2
        return tuple(covered.tolist())
