"""Counts of events over an exposure: the log rate ratio of a negative binomial model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import betainc, gammaincc, ndtr

from engine.arrays import Array
from engine.errors import InputError
from engine.estimators.estimator import ARMS, Estimator, Fit, Outcome, few_events, ratio_of
from engine.estimators.likelihood import (
    Maximum,
    Point,
    check_limit,
    independent_patients,
    maximise,
    regression,
    separation,
)

MAX_COUNT = 1_000_000
_MEANS = (1e-9, 1e5)  # of a planned or simulated arm
_DISPERSIONS = np.logspace(-8, 6, 15)  # searched for the maximum; a lower one counts as Poisson
_GREAT_DISPERSION = 10  # beyond it the search goes on only while the likelihood rises


@dataclass(frozen=True)
class LogRateRatio(Estimator):
    """A level is a patient's mean count μ, whose variance is μ + dispersion × μ²."""

    dispersion: float = 0.0

    kind = type = "count"
    values = "count"
    options = frozenset({"covariates", "exposure"})
    measure, is_ratio = "log rate ratio", True
    subject, quantity = "rate of events", "log rate"
    planning_key, level_name = "mean_count", "mean count"

    def __post_init__(self) -> None:
        law = f"negative binomial counts of dispersion {self.dispersion:.4g}"
        object.__setattr__(self, "law", law if self.dispersion else "Poisson counts")

    def given(self, *, horizon: float | None = None, dispersion: float | None = None) -> Estimator:
        return replace(self, dispersion=dispersion or 0.0)

    def fit(self, outcome: Outcome, treated: Array) -> Fit:
        """The variance is from the expected information at the fitted dispersion, as `glm.nb`'s."""
        for arm, members in zip(ARMS, (~treated, treated), strict=True):
            if not outcome.values[members].any():
                raise outcome.refusal(
                    f"has no events in the {arm} arm, so its rate ratio is not finite. Check its "
                    "column, wait for more events, or enter estimates from an outside model."
                )
        columns, arm_weights = regression(outcome, treated)
        found, means, dispersion = negative_binomial(outcome, columns)
        warnings = check_limit(outcome, "negative binomial", columns, found, arm_weights)
        damping = 1 / (1 + dispersion * means)
        expected = found._replace(information=(columns.T * (means * damping)) @ columns)
        direction = expected.solve(arm_weights)
        influence = (columns @ direction) * (outcome.values - means) * damping
        warnings += few_events(outcome, outcome.values, treated)
        difference, variance = arm_weights @ found.coefficients, arm_weights @ direction
        return Fit(float(difference), float(variance), influence, None, warnings)

    def method(self, outcome: Outcome) -> str:
        offset = "" if outcome.exposure is None else ", offset by log exposure"
        return (
            "Negative binomial regression (Poisson if not overdispersed), model-based variance"
            f"{offset}{outcome.adjustment}"
        )

    def summarise(self, arm: Outcome) -> dict[str, Any]:
        events, exposure = float(arm.values.sum()), float(_exposure(arm).sum())
        return {
            "events": int(events),
            "mean": float(arm.values.mean()),
            "follow_up": None if arm.exposure is None else exposure,
            "event_rate": events / exposure,
        }

    def pilot(self, outcome: Outcome, arms: Sequence[Array]) -> tuple[Array, list[float]]:
        residuals, _ = _pilot_fit(outcome, arms)
        return residuals, [float(outcome.values[arm].mean()) for arm in arms]

    def pilot_dispersion(self, outcome: Outcome, arms: Sequence[Array]) -> float:
        return _pilot_fit(outcome, arms)[1]

    def treatment_level(self, control: float, effect: float, higher_is_better: bool) -> float:
        mean = control * ratio_of(effect, higher_is_better)
        if not _MEANS[0] < mean < _MEANS[1]:
            raise InputError(
                f"an effect of {effect:g} takes the control arm's mean count of {control:g} to "
                f"{mean:.3g} under treatment, but it must lie between {_MEANS[0]:g} and "
                f"{_MEANS[1]:g}"
            )
        return mean

    def spread(self, level: float) -> float:
        return math.sqrt(1 / level + self.dispersion)

    def draw(self, level: Array, shift: Array, z: Array) -> tuple[Array, None]:
        counts, chances = np.empty(z.shape), np.minimum(ndtr(z), 1 - 1e-12)
        for mean in np.unique(level):
            own = np.broadcast_to(level == mean, z.shape)
            size = 32
            while self._at_most(np.array(size - 1), mean) < chances[own].max():
                size *= 2
                if size > 2 * MAX_COUNT:
                    raise InputError(f"counts of mean {mean:g} are too large to be simulated")
            counts[own] = np.searchsorted(self._at_most(np.arange(size), mean), chances[own])
        return counts, None

    def _at_most(self, counts: Array, mean: float) -> Array:
        if self.dispersion < _DISPERSIONS[0]:
            return gammaincc(counts + 1, mean)
        return betainc(1 / self.dispersion, counts + 1, 1 / (1 + self.dispersion * mean))


class _Profile:
    """The likelihood by dispersion. Each fit starts from the one before.

    Sums over the counts replace the gamma and digamma functions, which cancel near Poisson.
    """

    def __init__(self, outcome: Outcome, columns: Array) -> None:
        self.outcome, self.columns, self.counts = outcome, columns, outcome.values
        exposure = _exposure(outcome)
        self.offset = np.log(exposure * (self.counts.sum() / exposure.sum()))
        self.above = len(columns) - np.cumsum(np.bincount(self.counts.astype(int)))
        self.steps = np.arange(len(self.above))
        self.start: Array | None = None

    def fit(self, dispersion: float) -> tuple[Maximum, Array]:
        evaluate = partial(_evaluate, self.counts, self.columns, self.offset, dispersion)
        found = maximise(evaluate, self.columns, self.counts.sum(), self.start)
        if found is None:
            raise separation(self.outcome, "negative binomial")
        self.start = found.coefficients
        return found, np.exp(self.columns @ self.start + self.offset)

    def log_likelihood(self, dispersion: float) -> float:
        found, _ = self.fit(dispersion)
        point = _evaluate(self.counts, self.columns, self.offset, dispersion, found.coefficients)
        return float(point.log_likelihood + self.above @ np.log1p(dispersion * self.steps))

    def score(self, dispersion: float) -> float:
        _, means = self.fit(dispersion)
        x = dispersion * means
        series = 1 / 2 - 2 * x / 3 + 3 * x**2 / 4
        curve = np.where(x < 1e-4, series, (np.log1p(x) - x / (1 + x)) / np.maximum(x, 1e-4) ** 2)
        rest = means**2 * curve - self.counts * means / (1 + x)
        return float(self.above @ (self.steps / (1 + dispersion * self.steps)) + rest.sum())


def negative_binomial(outcome: Outcome, columns: Array) -> tuple[Maximum, Array, float]:
    """The coefficients, fitted means and dispersion of greatest likelihood (Lawless 1987).

    The profile can peak both at Poisson and further out, so every peak found is compared.
    """
    from scipy.optimize import brentq  # slow to import

    if outcome.values.max() > MAX_COUNT:
        raise outcome.refusal(f"has a count above {MAX_COUNT:,}. Check its column.")
    profile = _Profile(outcome, columns)
    rising = profile.score(_DISPERSIONS[0]) > 0
    peaks = [] if rising else [0.0]
    for low, high in pairwise(_DISPERSIONS):
        was_rising, rising = rising, profile.score(high) > 0
        if was_rising and not rising:
            peaks.append(brentq(profile.score, low, high, xtol=1e-14))
        if not rising and high >= _GREAT_DISPERSION:
            dispersion = max(peaks, key=profile.log_likelihood)
            return *profile.fit(dispersion), dispersion
    raise outcome.refusal("has no finite dispersion. Check its column and `exposure`.")


def _evaluate(
    counts: Array, columns: Array, offset: Array, dispersion: float, coefficients: Array
) -> Point:
    log_means = columns @ coefficients + offset
    means = np.exp(log_means)
    damping = 1 / (1 + dispersion * means)
    cumulant = (counts + 1 / dispersion) * np.log1p(dispersion * means) if dispersion else means
    return independent_patients(
        columns,
        counts @ log_means - cumulant.sum(),
        (counts - means) * damping,
        means * (1 + dispersion * counts) * damping**2,
    )


def _exposure(outcome: Outcome) -> Array:
    return np.ones(len(outcome.values)) if outcome.exposure is None else outcome.exposure


def _pilot_fit(outcome: Outcome, arms: Sequence[Array]) -> tuple[Array, float]:
    if not all(outcome.values[arm].any() for arm in arms):
        raise outcome.refusal(
            "has no events in an arm of the pilot data. Check its column, or give the planning "
            "inputs yourself."
        )
    columns = regression(outcome, arms[1] if len(arms) == 2 else None).columns
    _, means, dispersion = negative_binomial(outcome, columns)
    return (outcome.values - means) / (1 + dispersion * means), dispersion
