"""Scores of a binary endpoint at the null difference, with or without strata.

Without strata they are those of Farrington and Manning (1990), and for the odds ratio that of
Miettinen and Nurminen (1985) without its factor N / (N − 1). With no margin each is the pooled
test, or with strata the Cochran-Mantel-Haenszel test.
"""

import math
from collections.abc import Callable

import numpy as np

from engine.arrays import Array
from engine.estimators.estimator import Outcome
from engine.estimators.score import Score
from engine.estimators.tables import Tables, hypergeometric

Rates = tuple[Array, Array]  # control and treatment, by stratum


def difference_score(outcome: Outcome, treated: Array) -> Score:
    tables, stratum = _tables(outcome, treated)
    rates = _restricted(tables, outcome.null_difference, _at_difference)
    weight = _weights(tables)
    return _contrast(outcome, treated, stratum, tables, rates, (weight, weight), weight.sum())


def risk_ratio_score(outcome: Outcome, treated: Array) -> Score:
    tables, stratum = _tables(outcome, treated)
    rates = _restricted(tables, outcome.null_difference, _at_risk_ratio)
    weight = _weights(tables)
    weights = (weight * math.exp(outcome.null_difference), weight)
    return _contrast(outcome, treated, stratum, tables, rates, weights, float(weight @ rates[1]))


def odds_ratio_score(outcome: Outcome, treated: Array) -> Score:
    """With strata it is conditional on their margins, which keeps small strata free of bias."""
    tables, stratum = _tables(outcome, treated)
    n0, n1, x0, x1 = tables
    if outcome.strata:
        law = hypergeometric(tables, outcome.null_difference)
        rates = ((x0 + x1 - law.mean) / np.maximum(n0, 1), law.mean / np.maximum(n1, 1))
    else:
        rates = _restricted(tables, outcome.null_difference, _at_odds_ratio)
    v0, v1 = (n * rate * (1 - rate) for n, rate in zip((n0, n1), rates, strict=True))
    total = np.where(v0 + v1 > 0, v0 + v1, 1)
    weights = (n0 * v1 / total, n1 * v0 / total)
    score = _contrast(outcome, treated, stratum, tables, rates, weights, (v0 * v1 / total).sum())
    if not outcome.strata:
        return score
    variance = law.variance.sum()
    return Score((x1 - law.mean).sum(), variance, law.third.sum(), variance, score.residuals)


def _tables(outcome: Outcome, treated: Array) -> tuple[Tables, Array]:
    stratum = outcome.stratum()
    return Tables.of(outcome.values, treated, stratum), stratum


def _weights(tables: Tables) -> Array:
    """Mantel and Haenszel's."""
    return tables.n0 * tables.n1 / (tables.n0 + tables.n1)


def _contrast(
    outcome: Outcome,
    treated: Array,
    stratum: Array,
    tables: Tables,
    rates: Rates,
    weights: Rates,
    slope: float,
) -> Score:
    """The weighted excess of the treated rate over its null value, less that of the control."""
    residuals, variance, third = np.zeros(len(treated)), 0.0, 0.0
    total = tables.n0 + tables.n1
    # These factors make the cumulants hypergeometric where there is no margin.
    second_factor = total / np.maximum(total - 1, 1) if outcome.strata else 1
    third_factor = (total > 2) * total / np.maximum(total - 2, 1) if outcome.strata else 1
    arms = zip((-1, 1), (~treated, treated), tables[:2], rates, weights, strict=True)
    for sign, members, n, rate, weight in arms:
        each, own = sign * weight / np.maximum(n, 1), stratum[members]
        residuals[members] = each[own] * (outcome.values[members] - rate[own])
        spread = each**2 * n * rate * (1 - rate) * second_factor
        variance += spread.sum()
        third += (spread * each * (1 - 2 * rate) * third_factor).sum()
    return Score(residuals.sum(), variance, third, slope, residuals)


def _restricted(tables: Tables, null: float, solve: Callable[[Tables, float], Rates]) -> Rates:
    """Each stratum's rates of greatest likelihood among those that differ by `null`."""
    if null == 0:
        pooled = (tables.x0 + tables.x1) / (tables.n0 + tables.n1)
        return pooled, pooled
    control, treatment = solve(tables, null)
    return np.clip(control, 0, 1), np.clip(treatment, 0, 1)  # against rounding alone


def _at_difference(tables: Tables, difference: float) -> Rates:
    """The control rate is the middle root of a cubic."""
    n0, n1, x0, x1 = tables
    n = n0 + n1
    b = ((n1 + 2 * n0) * difference - n - x0 - x1) / n
    c = ((n0 * difference - n - 2 * x0) * difference + x0 + x1) / n
    d = x0 * difference * (1 - difference) / n
    radius = np.sqrt(b**2 / 9 - c / 3)
    cosine = np.clip((b**3 / 27 - b * c / 6 + d / 2) / radius**3, -1, 1)
    control = 2 * radius * np.cos((np.pi + np.arccos(cosine)) / 3) - b / 3
    return control, control + difference


def _at_risk_ratio(tables: Tables, log_ratio: float) -> Rates:
    n0, n1, x0, x1 = tables
    ratio = math.exp(log_ratio)
    control = _root((n0 + n1) * ratio, (n1 + x0) * ratio + n0 + x1, x0 + x1)
    return control, control * ratio


def _at_odds_ratio(tables: Tables, log_ratio: float) -> Rates:
    n0, n1, x0, x1 = tables
    ratio, events = math.exp(log_ratio), x0 + x1
    control = _root(n0 * (1 - ratio), n1 * ratio + n0 + events * (1 - ratio), events)
    return control, control * ratio / (1 - control + control * ratio)


def _root(a: Array, b: Array, c: Array) -> Array:
    """The least root from 0 upwards of a x² − b x + c, in a form that allows a = 0."""
    return 2 * c / (b + np.sqrt(np.maximum(b**2 - 4 * a * c, 0)))
