"""Binary endpoints: the risk difference and the log odds ratio."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from engine.arrays import Array
from engine.estimators.estimator import (
    ARMS,
    FEW_EVENTS,
    Estimator,
    Fit,
    Outcome,
    checked_rate,
    pilot_rates,
    ratio_of,
)


class _Binary(Estimator):
    type = law = "binary"
    values, subject = "response", "event rate"
    options = frozenset[str]()
    planning_key, level_name = "response_rate", "response rate"

    def summarise(self, arm: Outcome) -> dict[str, Any]:
        return {"events": int(arm.values.sum()), "rate": float(arm.values.mean())}

    def pilot(self, outcome: Outcome, arms: Sequence[Array]) -> tuple[Array, list[float]]:
        rates = pilot_rates(outcome, outcome.values, arms)
        return outcome.values - np.select(arms, rates), rates

    def draw(self, level: Array, shift: Array, z: Array) -> tuple[Array, None]:
        return (z > -ndtri(level)).astype(float), None


class RiskDifference(_Binary):
    kind, measure, quantity, largest_effect = "risk-difference", "risk difference", "rate", 1.0

    def fit(self, outcome: Outcome, treated: Array) -> Fit:
        sizes, events = _two_by_two(treated, outcome.values)
        rates = events / sizes
        variance = float((rates * (1 - rates) / sizes).sum())
        empty = _zero_cells(sizes, events)
        if variance == 0:
            raise outcome.refusal(
                f"is constant within each arm ({empty}), so its variance is zero. "
                "Check `event_value`, or wait for more patients."
            )
        warnings = _sparse_cells(outcome, sizes, events)
        if empty:
            cause = (
                f"has a zero cell: {empty}. Its standard error rests on the other arm alone and is "
                "likely too small; consider waiting for more patients."
            )
            warnings = (outcome.about(cause),)
        influence = _rate_influence(outcome.values, treated, rates, 1 / sizes)
        return Fit(float(rates[1] - rates[0]), variance, influence, None, warnings)

    def method(self, outcome: Outcome) -> str:
        return "Risk difference, unpooled variance"

    def treatment_level(self, control: float, effect: float, higher_is_better: bool) -> float:
        return checked_rate(control + (effect if higher_is_better else -effect), control, effect)

    def spread(self, level: float) -> float:
        return math.sqrt(level * (1 - level))


class LogOddsRatio(_Binary):
    kind, measure, quantity, is_ratio = "log-odds-ratio", "log odds ratio", "log odds", True

    def fit(self, outcome: Outcome, treated: Array) -> Fit:
        """With Woolf's (1955) variance, and no continuity correction."""
        sizes, events = _two_by_two(treated, outcome.values)
        if empty := _zero_cells(sizes, events):
            raise outcome.refusal(
                f"has a zero cell: {empty}, so its log odds ratio is not finite. Check "
                "`event_value`, wait for more patients, or enter estimates from an outside model. "
                'A design with effect = "risk-difference" allows one zero cell.'
            )
        log_odds = np.log(events / (sizes - events))
        variances = 1 / events + 1 / (sizes - events)
        influence = _rate_influence(outcome.values, treated, events / sizes, variances)
        warnings = _sparse_cells(outcome, sizes, events)
        return Fit(
            float(log_odds[1] - log_odds[0]), float(variances.sum()), influence, None, warnings
        )

    def method(self, outcome: Outcome) -> str:
        return "Log odds ratio, Woolf's variance"

    def treatment_level(self, control: float, effect: float, higher_is_better: bool) -> float:
        weight = control * ratio_of(effect, higher_is_better)
        return checked_rate(weight / (1 - control + weight), control, effect)

    def spread(self, level: float) -> float:
        return 1 / math.sqrt(level * (1 - level))


class LogRiskRatio(_Binary):
    kind, measure, quantity, is_ratio = "log-risk-ratio", "log risk ratio", "log rate", True

    def fit(self, outcome: Outcome, treated: Array) -> Fit:
        sizes, events = _two_by_two(treated, outcome.values)
        if not events.all():
            raise outcome.refusal(f"has a zero cell: {_zero_cells(sizes, events)}.")
        rates = events / sizes
        influence = _rate_influence(outcome.values, treated, rates, 1 / events)
        variance = float((1 / events - 1 / sizes).sum())
        warnings = _sparse_cells(outcome, sizes, events)
        return Fit(math.log(rates[1] / rates[0]), variance, influence, None, warnings)

    def method(self, outcome: Outcome) -> str:
        return "Log risk ratio, Katz's variance"

    def treatment_level(self, control: float, effect: float, higher_is_better: bool) -> float:
        return checked_rate(control * ratio_of(effect, higher_is_better), control, effect)

    def spread(self, level: float) -> float:
        return math.sqrt((1 - level) / level)


def _two_by_two(treated: Array, values: Array) -> tuple[Array, Array]:
    return np.bincount(treated, minlength=2), np.bincount(treated, values, minlength=2)


def _rate_influence(values: Array, treated: Array, rates: Array, weights: Array) -> Array:
    return np.where(treated, (values - rates[1]) * weights[1], (rates[0] - values) * weights[0])


def _zero_cells(sizes: Array, events: Array) -> str:
    return " and ".join(
        f"{'none' if count == 0 else 'all'} of the {n} {arm} patients had the event"
        for arm, n, count in zip(ARMS, sizes.tolist(), events.tolist(), strict=True)
        if count in (0, n)
    )


def _sparse_cells(outcome: Outcome, sizes: Array, events: Array) -> tuple[str, ...]:
    if min(events.min(), (sizes - events).min()) >= FEW_EVENTS:
        return ()
    cause = (
        f"has fewer than {FEW_EVENTS} patients with or without the event in an arm, "
        "so the normal approximation may be poor."
    )
    return (outcome.about(cause),)
