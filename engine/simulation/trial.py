"""One simulated trial, estimated and monitored by the code that serves a live one."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.boundaries.results import LookBoundaries, Plan
from engine.boundaries.state import MonitorState
from engine.design.specification import Design
from engine.estimate import EndpointEstimate, Estimate
from engine.estimators import NotEstimable, Outcome, estimate_effects
from engine.monitoring.across_looks import AcrossLooks
from engine.monitoring.look import set_boundaries, spending_time
from engine.numerics.base import Precision
from engine.progress import Progress, silent
from engine.simulation.patients import Cohort, Patients
from engine.simulation.schedule import Dates, Schedule


@dataclass(frozen=True)
class Scenario:
    """Each trial depends on nothing but its number and the `seed`."""

    design: Design
    plan: Plan
    cohort: Cohort
    seed: int
    coverage: bool = False
    obey_futility: bool = True

    @cached_property
    def schedule(self) -> Schedule:
        return Schedule(self.design, self.plan)

    def generator(self, index: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, index])

    def patients(self, index: int) -> Patients:
        return self.cohort.draw(self.generator(index), self.schedule.treated)


class Analysis(NamedTuple):
    """`time` is the spending time, and `influence` is as in `Effects`."""

    estimate: Estimate
    statistic: float
    time: float
    influence: Array


class SimulatedTrial:
    """Looks are the planned ones, counted from 0. Each is worked out only when it is asked for."""

    def __init__(self, scenario: Scenario, index: int) -> None:
        self.scenario, self.patients = scenario, scenario.patients(index)
        self._analyses: dict[int, Analysis | None] = {}
        self._boundaries: list[LookBoundaries | None] = []
        self._state: MonitorState | None = None

    @cached_property
    def dates(self) -> Dates:
        return self.scenario.schedule.dates(self.patients)

    def is_held(self, look: int) -> bool:
        return self.patients.entry is None or self.dates.is_held(look)

    def marked_final(self, look: int) -> bool | None:
        return True if look == len(self.scenario.plan.looks) - 1 else None

    def outcomes(self, look: int) -> list[Outcome]:
        if self.patients.entry is None:
            seen = slice(self.scenario.schedule.sizes[look])
            return [outcome.subset(seen) for outcome in self.patients.outcomes]
        time, entered = self.dates.times[look], self.dates.enrolled[look]
        return [one.at(time, max(entered, 1)) for one in self.patients.followed]

    def analysis(self, look: int) -> Analysis | None:
        """None if the look is not held, or its data cannot be analysed."""
        if look not in self._analyses:
            self._analyses[look] = None
            if self.is_held(look):
                with suppress(NotEstimable):
                    self._analyses[look] = self._analyse(self.outcomes(look))
        return self._analyses[look]

    def boundaries(self, look: int, progress: Progress = silent) -> LookBoundaries | None:
        """Those of `analyse_look`, without its costly extras. Earlier looks are caught up on."""
        design, plan = self.scenario.design, self.scenario.plan
        for number in range(len(self._boundaries), look + 1):
            bounds, found = None, self.analysis(number)
            if found is not None:
                bounds, self._state = set_boundaries(
                    design,
                    plan,
                    self._state,
                    found.estimate.sigma,
                    final=self.marked_final(number),
                    degrees_of_freedom=found.estimate.degrees_of_freedom,
                    skewness=found.estimate.skewness,
                    time=found.time,
                    across=self._across(found) if design.across_looks == "estimated" else None,
                    precision=Precision.COARSE,
                    progress=progress,
                )
            self._boundaries.append(bounds)
        return self._boundaries[look]

    def _across(self, latest: Analysis) -> AcrossLooks:
        tested = [self.analysis(k) for k, own in enumerate(self._boundaries) if own and own.tested]
        influences = [found.influence for found in (*tested, latest) if found]
        return AcrossLooks.of([(np.arange(own.shape[1]), own) for own in influences])

    def _analyse(self, outcomes: list[Outcome]) -> Analysis | None:
        design, size = self.scenario.design, len(self.scenario.design.endpoints)
        treated = self.scenario.schedule.treated[: len(outcomes[0].values)]
        effects = estimate_effects(treated, outcomes[:size], ordinary=False)
        estimate, events = effects.estimate, None
        statistic = float(design.formula.at(estimate.sigma)(estimate.theta))
        for outcome in outcomes:
            if outcome.name == design.spend_by and outcome.events is not None:
                events = {outcome.name: int(outcome.events[outcome.complete()].sum())}
        if events or design.harm:
            watched = {rule.endpoint for rule in design.harm}
            at_margin = [
                o for o in outcomes if o.name in watched and o.test == "score" and o.margin
            ]
            estimate = replace(
                estimate,
                events=events,
                secondary=_each_at_zero(treated, outcomes[size:]),
                without_margin=_each_at_zero(treated, at_margin),
            )
        time = spending_time(design, self.scenario.plan, estimate)
        return (
            Analysis(estimate, statistic, time, effects.influence)
            if math.isfinite(statistic)
            else None
        )


def _each_at_zero(treated: Array, outcomes: list[Outcome]) -> tuple[EndpointEstimate, ...]:
    """Those that can be estimated, each on its own and with no margin."""
    found = []
    for outcome in outcomes:
        with suppress(NotEstimable):
            own = estimate_effects(treated, [replace(outcome, margin=0.0)], ordinary=False).estimate
            found.append(own.of_endpoint(outcome.name, 0))
    return tuple(found)
