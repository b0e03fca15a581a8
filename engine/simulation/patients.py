"""The patients of one simulated trial, and what is known of them at any time."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr

from engine.arrays import Array
from engine.design.calendar import Accrual, FollowUp
from engine.errors import InputError
from engine.estimators import Outcome
from engine.simulation.population import EndpointModel, Population
from engine.simulation.prognosis import (
    VISIT_CORRELATION,
    Prognosis,
    visit_scores,
    visit_times,
)

_MOST_EVENTS = 10**7  # of a count in one trial, where each needs its own time
_INSTANT = 1e-12


@dataclass(frozen=True, eq=False)
class Followed:
    """One endpoint in calendar time. `outcome` is what follow-up without drop-out would give.

    `stay` is each patient's time to drop-out. A count with an exposure has `arrivals`: for each
    event its patient, and the share of the follow-up that had passed.
    """

    model: EndpointModel
    follow_up: FollowUp
    outcome: Outcome
    entry: Array
    stay: Array
    arrivals: tuple[Array, Array] | None = None

    @cached_property
    def known(self) -> Array:
        """When each patient's event, or else their measurement, comes; infinite if never."""
        return self.events if self.follow_up.hazard else self._reaching(self._wait)

    @cached_property
    def events(self) -> Array:
        """Of a time to event: when each patient's comes; infinite if never."""
        times = np.where(self.outcome.events == 1, self.outcome.values / self._pace, math.inf)
        return self._reaching(times)

    def at(self, time: float, entered: int) -> Outcome:
        """What is known of the first so many patients."""
        own = slice(entered)
        whole, followed = self.outcome.subset(own), np.clip(time - self.entry, 0, self.stay)[own]
        if whole.events is not None:
            seen = self.events[own] <= time
            times = np.where(seen, whole.values, np.minimum(whole.values, followed * self._pace))
            return replace(whole, values=times, events=seen * 1.0)
        if self.arrivals is not None:
            (who, when), share = self.arrivals, np.minimum(followed / self._wait, 1)
            past = (who < entered) & (when < share[np.minimum(who, entered - 1)])
            counts = np.bincount(who[past], minlength=entered) + 0 * whole.values  # keeps NaN
            return replace(whole, values=counts, exposure=share)
        shares = visit_times(self.model) if self.model.visits else {}
        visits = {
            name: np.where(followed >= shares[name] * self._wait, values, np.nan)
            for name, values in whole.other_visits.items()
        }
        values = np.where(self.known[own] <= time, whole.values, np.nan)
        return replace(whole, values=values, other_visits=visits)

    @property
    def _wait(self) -> float:
        return self.follow_up.duration or _INSTANT

    @property
    def _pace(self) -> float:
        """The endpoint's units of time in one of the calendar's: its horizon takes `follow_up`."""
        return self.model.horizon / self._wait if self.model.horizon else 1.0

    def _reaching(self, wait: Array | float) -> Array:
        return np.where(wait <= self.stay, self.entry + wait, math.inf)


@dataclass(frozen=True, eq=False)
class Patients:
    """`outcomes` are complete, with the primary ones first. The rest is for calendar time."""

    outcomes: tuple[Outcome, ...]
    entry: Array | None = None
    followed: tuple[Followed, ...] = ()


@dataclass(frozen=True, eq=False)
class Cohort:
    """Draws patients. Each `secondary` endpoint is independent of every other."""

    primary: Population
    secondary: tuple[Population, ...] = ()
    accrual: Accrual | None = None

    @cached_property
    def models(self) -> tuple[EndpointModel, ...]:
        return tuple(model for each in self._populations for model in each.models)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(warning for each in self._populations for warning in each.warnings)

    def draw(self, generator: np.random.Generator, treated: Array) -> Patients:
        size = len(treated)
        chances = [each.chances(generator, size) for each in self._populations]
        baseline = {name: generator.standard_normal(size) for name in self._columns}
        outcomes = tuple(
            self._outcome(generator, each, index, treated, z, persistence, baseline)
            for each, (normals, persistence) in zip(self._populations, chances, strict=True)
            for index, z in enumerate(each.latent(normals, treated))
        )
        if self.accrual is None:
            return Patients(outcomes)
        entry = self.accrual.entry_times(np.sort(generator.random(size)))
        patience, followed = generator.standard_exponential(size), []
        for model, outcome in zip(self.models, outcomes, strict=True):
            assert model.follow_up is not None
            stay = patience / max(model.follow_up.dropout_rate, 1e-300)
            arrivals = _arrivals(generator, outcome) if model.exposure else None
            followed.append(Followed(model, model.follow_up, outcome, entry, stay, arrivals))
        return Patients(outcomes, entry, tuple(followed))

    def describe(self) -> Iterator[str]:
        for each in self._populations:
            yield from (_law(each, index) for index in range(len(each.models)))
        for each in self.secondary:
            yield (
                f"{each.models[0].name} is secondary: it is independent of the others, and "
                f"has {'the effect of its target' if each.theta[0] else 'no effect'} whatever θ is."
            )
        yield from (prognosis.describe() for prognosis in self._prognoses.values())
        if self._prognoses:
            yield (
                "An endpoint's risk score is the sum of its covariates, which are normal, and its "
                "factors and strata, which have two equally likely levels."
            )
        for model in self.models:
            if model.visits:
                yield (
                    f"{model.name}: visits are evenly spaced in the order listed, any two have a "
                    f"correlation of {VISIT_CORRELATION:g}, and the effect grows in step with time "
                    "up to the one tested."
                )
            if model.exposure and self.accrual:
                yield f"{model.name}: exposure runs from entry until drop-out or the look."
            elif model.exposure:
                yield f"{model.name}: every simulated patient has the same exposure."

    @property
    def _populations(self) -> tuple[Population, ...]:
        return (self.primary, *self.secondary)

    @cached_property
    def _columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for model in self.models for name in model.columns))

    @cached_property
    def _prognoses(self) -> dict[str, Prognosis]:
        return {
            model.name: Prognosis(model, assumption)
            for each in self._populations
            for model, assumption in zip(each.models, each.assumptions, strict=True)
            if model.columns
        }

    def _outcome(
        self,
        generator: np.random.Generator,
        population: Population,
        index: int,
        treated: Array,
        z: Array,
        persistence: Array,
        baseline: Mapping[str, Array],
    ) -> Outcome:
        model, assumption = population.models[index], population.assumptions[index]
        prognosis = self._prognoses.get(model.name)
        risk = prognosis.effect(baseline) if prognosis else np.zeros(1)
        measured = assumption.estimator.values == "measurement"
        events: Array | None
        if model.follow_up and model.follow_up.hazard:
            control, treatment = model.follow_up.hazards(population.theta[index])
            hazards = np.where(treated, treatment, control)
            times = -log_ndtr(-z) / (
                hazards * prognosis.hazard_ratios(risk) if prognosis else hazards
            )
            times[persistence < model.missing_rate] = np.nan
            longest = model.follow_up.duration or math.inf
            values, events = np.minimum(times, longest), (times < longest) * 1.0
        else:
            level = prognosis.levels(risk, treated) if prognosis and not measured else None
            values, events = population.values(index, treated, z, persistence, level)
        if not (prognosis or model.visits):
            return model.outcome(values, events)

        added, visits = assumption.control * risk * measured, {}
        if model.visits:
            shares = visit_times(model)
            sd = np.where(treated, assumption.treatment, assumption.control)
            scores = visit_scores(generator, z, len(shares))
            for (name, share), score in zip(shares.items(), scores, strict=True):
                own = sd * score + added + treated * population.difference(index) * min(share, 1)
                visits[name] = np.where(persistence < model.missing_rate * share, np.nan, own)
        return replace(
            model.outcome(values + added, events),
            covariates={name: baseline[name] for name in model.covariates},
            factors={name: (baseline[name] > 0) * 1.0 for name in model.factors},
            strata={name: (baseline[name] > 0) * 1.0 for name in model.strata},
            at=model.tested_visit,
            other_visits=visits,
            visit_covariates=model.visit_covariates,
        )


def _arrivals(generator: np.random.Generator, outcome: Outcome) -> tuple[Array, Array]:
    """Given their number, the events of a mixed Poisson process fall evenly in time."""
    counts = np.nan_to_num(outcome.values).astype(int)
    if counts.sum() > _MOST_EVENTS:
        cause = (
            f"has over {_MOST_EVENTS:,} events in a trial, too many to simulate in calendar time."
        )
        raise InputError(outcome.about(cause))
    who = np.repeat(np.arange(len(counts)), counts)
    return who, generator.random(len(who))


def _law(population: Population, index: int) -> str:
    assumption, follow_up = population.assumptions[index], population.models[index].follow_up
    law, quantity = assumption.estimator.law, assumption.estimator.level_name
    control, treatment = assumption.control, assumption.treatment
    if follow_up and follow_up.hazard:
        law, quantity = "exponential times", "median"
        control, treatment = (math.log(2) / h for h in follow_up.hazards(population.theta[index]))
    levels = f"{control:.4g} (control) and {treatment:.4g} (treatment)"
    if math.isclose(control, treatment):
        levels = f"{control:.4g} in both arms"
    missing = f"; {100 * assumption.missing_rate:.3g}% missing" if assumption.missing_rate else ""
    return f"{assumption.name}: {law}; {quantity} {levels}{missing}."
