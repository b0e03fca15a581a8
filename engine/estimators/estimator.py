"""What every model of an endpoint declares, and what it is given and returns."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from engine.arrays import Array
from engine.errors import InputError
from engine.words import counted, listed

FEW_EVENTS = 5  # in an arm; below it, the normal approximation earns a warning
ROUNDING = 1e-12  # a spread this small beside the values is rounding error, as in 0.3 - 0.1 - 0.2
ARMS = ("control", "treatment")
TIES = ("efron", "breslow")
TESTS = ("wald", "score")


class NotEstimable(InputError):
    """Valid data from which an effect or its variance cannot be estimated yet."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """One endpoint, with one entry per patient in every array and NaN for missing.

    `kind` names its `Estimator`. `values` are measurements, responses (0 or 1), counts over an
    `exposure`, or times, whose `events` are 1 or 0 (censored). `covariates` enter as slopes.
    `factors` and `strata` hold level codes, whose names in `levels` serve only for messages.

    With repeated measures, `values` are those of the visit `at`, and `visit_covariates` names the
    covariates and factors whose effects differ by visit. A score test is taken at `margin`.
    """

    name: str
    kind: str
    values: Array
    higher_is_better: bool = True
    events: Array | None = None
    covariates: Mapping[str, Array] = field(default_factory=dict)
    factors: Mapping[str, Array] = field(default_factory=dict)
    strata: Mapping[str, Array] = field(default_factory=dict)
    levels: Mapping[str, Sequence[str]] = field(default_factory=dict)
    exposure: Array | None = None
    at: str | None = None
    other_visits: Mapping[str, Array] = field(default_factory=dict)
    visit_covariates: tuple[str, ...] = ()
    ties: str = "efron"
    test: str = "wald"
    margin: float = 0.0
    horizon: float | None = None

    @property
    def options(self) -> set[str]:
        """The design keys by which this departs from its estimator's plainest analysis."""
        used = {
            "covariates": bool(self.covariates or self.factors),
            "strata": bool(self.strata),
            "exposure": self.exposure is not None,
            "visit": self.at is not None,
            "ties": self.ties != "efron",
            "test": self.test != "wald",
            "horizon": self.horizon is not None,
        }
        return {key for key in used if used[key]}

    @property
    def null_difference(self) -> float:
        """Treatment minus control, on the scale of a `Fit`, at the edge of the null region."""
        return -self.margin if self.higher_is_better else self.margin

    def missing_value(self) -> Array:
        missing = np.isnan(self.values)
        for visit in self.other_visits.values():
            missing &= np.isnan(visit)
        if self.exposure is not None:
            missing |= ~(self.exposure > 0)
        return missing if self.events is None else missing | np.isnan(self.events)

    def complete(self) -> Array:
        """The patients who have this endpoint and its covariates."""
        missing = self.missing_value()
        for column in (*self.covariates.values(), *self.factors.values(), *self.strata.values()):
            missing |= np.isnan(column)
        return ~missing

    @property
    def adjustment(self) -> str:
        """The covariates in words, to follow the name of a model; empty if there are none."""
        terms = [*self.covariates, *(f"{name} (factor)" for name in self.factors)]
        return f", adjusted for {', '.join(terms)}" if terms else ""

    @property
    def stratification(self) -> str:
        """The strata in words, likewise."""
        return f", stratified by {', '.join(self.strata)}" if self.strata else ""

    def stratum(self) -> Array:
        """Each patient's combination of the levels of `strata`, numbered from 0."""
        number = np.zeros(len(self.values), dtype=np.intp)
        for codes in self.strata.values():
            levels, index = np.unique(codes, return_inverse=True)
            number = np.unique(number * len(levels) + index, return_inverse=True)[1]
        return number

    def level_name(self, column: str, code: float) -> str:
        names = self.levels.get(column)
        return f'level "{names[int(code)]}" of "{column}"' if names else f'a level of "{column}"'

    def subset(self, keep: Array | slice) -> "Outcome":
        return replace(
            self,
            values=self.values[keep],
            events=None if self.events is None else self.events[keep],
            covariates={name: column[keep] for name, column in self.covariates.items()},
            factors={name: column[keep] for name, column in self.factors.items()},
            strata={name: column[keep] for name, column in self.strata.items()},
            exposure=None if self.exposure is None else self.exposure[keep],
            other_visits={name: column[keep] for name, column in self.other_visits.items()},
        )

    def about(self, cause: str) -> str:
        return f'Endpoint "{self.name}" {cause}'

    def refusal(self, cause: str) -> NotEstimable:
        return NotEstimable(self.about(cause))


class Fit(NamedTuple):
    """Treatment minus control on the scale of the values, with each patient's influence on it.

    A score test also has its `skewness` under the null hypothesis.
    """

    difference: float
    variance: float
    influence: Array
    degrees_of_freedom: float | None = None
    warnings: tuple[str, ...] = ()
    skewness: float = 0.0


class Estimator(ABC):
    """One way of comparing the arms on an endpoint, from planning through to analysis.

    An arm's *level* is what the plan assumes of it: a standard deviation, a rate or a mean count.
    """

    kind: str  # its name in the registry
    type: str  # the design file's `type`
    values: Literal["measurement", "response", "count", "time"]  # what the endpoint's column holds
    has_events = False  # whether a second column says which times are censored
    options: frozenset[str]  # those of `Outcome.options` that it takes

    measure: str  # the effect in words
    subject: str  # what is better for being higher or lower
    quantity: str  # of each arm, whose difference is the effect
    is_ratio = False  # whether the effect is the logarithm of a ratio
    in_units = False  # whether it has the unit of the values
    opposes_values = False  # whether higher values lower it, as longer times lower a hazard
    largest_effect = math.inf

    planning_key: str  # the design key that gives the control arm's level
    law: str  # of simulated patients' values, in words
    level_name: str

    def given(
        self, *, horizon: float | None = None, dispersion: float | None = None
    ) -> "Estimator":
        """This estimator with the constants that its planning and simulation need, if any."""
        return self

    def check_options(self, options: Collection[str]) -> None:
        """Refuse a set of `Outcome.options` that it cannot honour, naming the key at fault."""
        for key in sorted(set(options) - self.options):
            raise InputError(f"is not available for a {self.measure}", key)

    @abstractmethod
    def fit(self, outcome: Outcome, treated: Array) -> Fit:
        """The comparison of patients whose values are complete."""

    def score(self, outcome: Outcome, treated: Array) -> Fit:
        """As `fit`, but so that (difference - null difference) / SE is the score statistic."""
        raise outcome.refusal("has no score test.")

    @abstractmethod
    def method(self, outcome: Outcome) -> str:
        """How `fit` compares them, for the report."""

    @abstractmethod
    def summarise(self, arm: Outcome) -> dict[str, Any]:
        """One arm's descriptive statistics."""

    @abstractmethod
    def pilot(self, outcome: Outcome, arms: Sequence[Array]) -> tuple[Array, list[float]]:
        """From pilot data: each patient's residual, and each arm's level."""

    def pilot_dispersion(self, outcome: Outcome, arms: Sequence[Array]) -> float | None:
        """From pilot data: the `dispersion` of a model that has one."""
        return None

    @abstractmethod
    def treatment_level(self, control: float, effect: float, higher_is_better: bool) -> float:
        """The treatment arm's level, when the oriented effect is `effect`."""

    @abstractmethod
    def spread(self, level: float) -> float:
        """The standard deviation of one patient's influence on an arm's estimate."""

    @abstractmethod
    def draw(self, level: Array, shift: Array, z: Array) -> tuple[Array, Array | None]:
        """Simulated values, and any events, that rise with the standard normals `z`.

        `shift` is each patient's treatment effect, for a model whose level does not carry it.
        """

    def influence(self, level: float, z: Array) -> Array:
        """Of the patients that `draw` makes of `z`, up to its mean and a positive factor."""
        return self.draw(np.array(level), np.zeros(1), z)[0]


def ratio_of(effect: float, higher_is_better: bool) -> float:
    """An oriented log ratio as treatment's values against control's, kept clear of overflow."""
    return math.exp(min(max(effect if higher_is_better else -effect, -100), 100))


def checked_rate(rate: float, control: float, effect: float, most: float = 1 - 1e-9) -> float:
    if not 1e-9 < rate < most:
        raise InputError(
            f"an effect of {effect:g} takes the control arm's rate of {control:g} to "
            f"{rate:.3g} under treatment, but a rate must lie between 0 and 1"
        )
    return rate


def few_events(outcome: Outcome, events: Array, treated: Array, when: str = "") -> tuple[str, ...]:
    if np.bincount(treated, events, minlength=2).min() >= FEW_EVENTS:
        return ()
    cause = (
        f"has fewer than {FEW_EVENTS} events in an arm{when}, so the normal approximation may be "
        "poor."
    )
    return (outcome.about(cause),)


def one_arm_strata(outcome: Outcome, treated: Array) -> tuple[str, ...]:
    """A warning of the patients whose stratum has nobody to compare them with."""
    if not outcome.strata:
        return ()
    stratum = outcome.stratum()
    alone = ~np.isin(stratum, np.intersect1d(stratum[treated], stratum[~treated]))
    names = listed([f'"{name}"' for name in outcome.strata])
    if alone.all():
        raise outcome.refusal(
            f"has no stratum of {names} that holds both arms. Check `strata`, use fewer, or wait "
            "for more patients."
        )
    cause = (
        f"has {counted(int(alone.sum()), 'patient')} in strata of {names} that hold one arm only, "
        "where the arms cannot be compared."
    )
    return (outcome.about(cause),) if alone.any() else ()


def pilot_rates(outcome: Outcome, events: Array, arms: Sequence[Array]) -> list[float]:
    rates = [float(events[arm].mean()) for arm in arms]
    if rates[0] == 0 or (rates[0] == 1 and outcome.events is None):
        raise outcome.refusal(
            f"has the event in {'all' if rates[0] else 'none'} of the pilot's control patients. "
            "Check how events are coded, or give the planning inputs yourself."
        )
    return rates
