"""Binary endpoints: the risk difference, the log odds ratio and the log risk ratio."""

import math
from abc import abstractmethod
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from engine.arrays import Array
from engine.errors import InputError
from engine.estimators.binary_score import difference_score, odds_ratio_score, risk_ratio_score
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
from engine.estimators.mantel_haenszel import (
    common_difference,
    common_odds_ratio,
    common_risk_ratio,
)
from engine.estimators.score import Score, score_fit
from engine.estimators.standardised import standardised_rates


class Binary(Estimator):
    type = law = "binary"
    values, subject = "response", "event rate"
    options = frozenset({"covariates", "strata", "test"})
    planning_key, level_name = "response_rate", "response rate"

    crude_variance: str  # whose variance `crude` has, for the report
    stratified_variance: str
    margin_test: str  # whose score test is taken at a margin, without strata and with them
    stratified_margin_test: str
    stratified: Callable[[Outcome, Array], Fit]
    null_score: Callable[[Outcome, Array], Score]

    @abstractmethod
    def crude(self, outcome: Outcome, treated: Array) -> Fit:
        """The comparison without strata or covariates."""

    @abstractmethod
    def scale(self, rates: Array) -> tuple[Array, Array]:
        """Rates on the scale of the effect, and the slope of that scale at each."""

    def check_options(self, options: Collection[str]) -> None:
        super().check_options(options)
        if "covariates" in options and "strata" in options:
            raise InputError(
                "cannot be combined with `covariates` for a binary endpoint; to adjust for both, "
                "list the strata among the covariates",
                "strata",
            )
        if "covariates" in options and "test" in options:
            raise InputError(
                'cannot be "score" for a binary endpoint with `covariates`, whose standardised '
                'effect has no standard score test; use `strata` in their place, or "wald"',
                "test",
            )

    def fit(self, outcome: Outcome, treated: Array) -> Fit:
        if outcome.adjustment:
            return self._standardised(outcome, treated)
        if not outcome.strata:
            return self.crude(outcome, treated)
        cells = _two_by_two(treated, outcome.values)
        return self.stratified(outcome, treated)._replace(warnings=_sparse_cells(outcome, *cells))

    def _standardised(self, outcome: Outcome, treated: Array) -> Fit:
        cells = _two_by_two(treated, outcome.values)
        if empty := _zero_cells(*cells):
            raise outcome.refusal(
                f"has a zero cell: {empty}, so its logistic model has no finite estimate. Check "
                "`event_value`, or wait for more patients. A design with `strata` in place of "
                '`covariates`, and test = "score", allows a zero cell.'
            )
        rates, by_arm, warnings = standardised_rates(outcome, treated)
        scaled, slopes = self.scale(rates)
        influence = slopes[1] * by_arm[1] - slopes[0] * by_arm[0]
        variance = float(influence.var(ddof=1) * len(influence))
        warnings += _sparse_cells(outcome, *cells)
        return Fit(float(scaled[1] - scaled[0]), variance, influence, None, warnings)

    def score(self, outcome: Outcome, treated: Array) -> Fit:
        warnings = _sparse_cells(outcome, *_two_by_two(treated, outcome.values))
        return score_fit(outcome, treated, self.null_score(outcome, treated), warnings)

    def method(self, outcome: Outcome) -> str:
        measure, strata = self.measure.capitalize(), outcome.stratification
        if outcome.test == "score" and outcome.margin:
            test = self.stratified_margin_test if strata else self.margin_test
            return f"{measure}, {test} score test at the margin{strata}"
        if outcome.test == "score":
            test = "Cochran-Mantel-Haenszel" if strata else "pooled score"
            return f"{measure}, {test} test{strata}"
        if strata:
            return f"Mantel-Haenszel {self.measure}, {self.stratified_variance} variance{strata}"
        if outcome.adjustment:
            return (
                f"Marginal {self.measure}, standardised by logistic regression, robust variance"
                f"{outcome.adjustment}"
            )
        return f"{measure}, {self.crude_variance} variance"

    def summarise(self, arm: Outcome) -> dict[str, Any]:
        return {"events": int(arm.values.sum()), "rate": float(arm.values.mean())}

    def pilot(self, outcome: Outcome, arms: Sequence[Array]) -> tuple[Array, list[float]]:
        rates = pilot_rates(outcome, outcome.values, arms)
        return outcome.values - np.select(arms, rates), rates

    def draw(self, level: Array, shift: Array, z: Array) -> tuple[Array, None]:
        return (z > -ndtri(level)).astype(float), None


class RiskDifference(Binary):
    kind, measure, quantity, largest_effect = "risk-difference", "risk difference", "rate", 1.0
    crude_variance, stratified_variance = "unpooled", "Sato's"
    margin_test, stratified_margin_test = "Farrington and Manning's", "Miettinen and Nurminen's"
    stratified = staticmethod(common_difference)
    null_score = staticmethod(difference_score)

    def crude(self, outcome: Outcome, treated: Array) -> Fit:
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

    def scale(self, rates: Array) -> tuple[Array, Array]:
        return rates, np.ones(len(rates))

    def treatment_level(self, control: float, effect: float, higher_is_better: bool) -> float:
        return checked_rate(control + (effect if higher_is_better else -effect), control, effect)

    def spread(self, level: float) -> float:
        return math.sqrt(level * (1 - level))


class LogOddsRatio(Binary):
    kind, measure, quantity, is_ratio = "log-odds-ratio", "log odds ratio", "log odds", True
    crude_variance, stratified_variance = "Woolf's", "Robins, Breslow and Greenland's"
    margin_test, stratified_margin_test = "logistic", "conditional logistic"
    stratified = staticmethod(common_odds_ratio)
    null_score = staticmethod(odds_ratio_score)

    def crude(self, outcome: Outcome, treated: Array) -> Fit:
        """With Woolf's (1955) variance, and no continuity correction."""
        sizes, events = _two_by_two(treated, outcome.values)
        if empty := _zero_cells(sizes, events):
            raise outcome.refusal(
                f"has a zero cell: {empty}, so its log odds ratio is not finite. Check "
                "`event_value`, wait for more patients, or enter estimates from an outside model. "
                'A design with effect = "risk-difference" or test = "score" allows a zero cell.'
            )
        log_odds = np.log(events / (sizes - events))
        variances = 1 / events + 1 / (sizes - events)
        influence = _rate_influence(outcome.values, treated, events / sizes, variances)
        warnings = _sparse_cells(outcome, sizes, events)
        return Fit(
            float(log_odds[1] - log_odds[0]), float(variances.sum()), influence, None, warnings
        )

    def scale(self, rates: Array) -> tuple[Array, Array]:
        return np.log(rates / (1 - rates)), 1 / (rates * (1 - rates))

    def treatment_level(self, control: float, effect: float, higher_is_better: bool) -> float:
        weight = control * ratio_of(effect, higher_is_better)
        return checked_rate(weight / (1 - control + weight), control, effect)

    def spread(self, level: float) -> float:
        return 1 / math.sqrt(level * (1 - level))


class LogRiskRatio(Binary):
    kind, measure, quantity, is_ratio = "log-risk-ratio", "log risk ratio", "log rate", True
    crude_variance, stratified_variance = "Katz's", "Greenland and Robins's"
    margin_test, stratified_margin_test = "Farrington and Manning's", "Miettinen and Nurminen's"
    stratified = staticmethod(common_risk_ratio)
    null_score = staticmethod(risk_ratio_score)

    def crude(self, outcome: Outcome, treated: Array) -> Fit:
        """With the variance of Katz and others (1978), and no continuity correction."""
        sizes, events = _two_by_two(treated, outcome.values)
        if not events.all():
            raise outcome.refusal(
                f"has a zero cell: {_zero_cells(sizes, events)}, so its log risk ratio is not "
                "finite. Check `event_value`, or wait for more patients. A design with "
                'test = "score" allows a zero cell.'
            )
        rates = events / sizes
        influence = _rate_influence(outcome.values, treated, rates, 1 / events)
        variance = float((1 / events - 1 / sizes).sum())
        warnings = _sparse_cells(outcome, sizes, events)
        return Fit(math.log(rates[1] / rates[0]), variance, influence, None, warnings)

    def scale(self, rates: Array) -> tuple[Array, Array]:
        return np.log(rates), 1 / rates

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
