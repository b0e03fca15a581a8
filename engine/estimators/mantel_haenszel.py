"""Mantel and Haenszel's (1959) common effect over the strata of a binary endpoint.

Each estimate is a ratio of two sums over the pairs of a treated and a control patient of one
stratum, in which a pair weighs one over the stratum's size.
"""

import math

import numpy as np

from engine.arrays import Array
from engine.estimators.estimator import Fit, NotEstimable, Outcome
from engine.estimators.tables import Tables

# What a pair adds to a sum. Rows are the treated patient's response, and columns the control's.
_ANY = np.ones((2, 2))
_TREATED, _CONTROL = np.array([[0, 0], [1, 1]]), np.array([[0, 1], [0, 1]])


def common_difference(outcome: Outcome, treated: Array) -> Fit:
    """With Sato's (1989) variance."""
    (n0, n1, x0, x1), above, below, influence = _ratio(outcome, treated, _TREATED - _CONTROL, _ANY)
    n, difference = n0 + n1, above.sum() / below.sum()
    p = (n1**2 * x0 - n0**2 * x1 + n1 * n0 * (n0 - n1) / 2) / n**2
    q = (x1 * (n0 - x0) + x0 * (n1 - x1)) / (2 * n)
    variance = (difference * p.sum() + q.sum()) / below.sum() ** 2
    if not variance * below.sum() ** 2 > 1e-9:
        raise _not_finite(outcome)
    return Fit(float(difference), float(variance), influence)


def common_odds_ratio(outcome: Outcome, treated: Array) -> Fit:
    """With the variance of Robins, Breslow and Greenland (1986)."""
    pairs = (_TREATED * (1 - _CONTROL), _CONTROL * (1 - _TREATED))
    (n0, n1, x0, x1), above, below, influence = _ratio(outcome, treated, *pairs)
    r, s = above.sum(), below.sum()
    if r == 0:
        raise _not_finite(outcome)
    p = (x1 + n0 - x0) / (n0 + n1)
    variance = (p / r + (1 - p) / s) @ (above / r + below / s) / 2
    return Fit(math.log(r / s), float(variance), influence * s / r)


def common_risk_ratio(outcome: Outcome, treated: Array) -> Fit:
    """With Greenland and Robins's (1985) variance."""
    (n0, n1, x0, x1), above, below, influence = _ratio(outcome, treated, _TREATED, _CONTROL)
    r, s, n = above.sum(), below.sum(), n0 + n1
    if r == 0:
        raise _not_finite(outcome)
    variance = ((n0 * n1 * (x0 + x1) - x0 * x1 * n) / n**2).sum() / (r * s)
    return Fit(math.log(r / s), float(variance), influence * s / r)


def _ratio(
    outcome: Outcome, treated: Array, numerator: Array, denominator: Array
) -> tuple[Tables, Array, Array, Array]:
    """The tables, each one's part of the two sums, and each patient's influence on their ratio."""
    stratum, response = outcome.stratum(), outcome.values.astype(np.intp)
    n0, n1, x0, x1 = tables = Tables.of(outcome.values, treated, stratum)
    n, controls, others = n0 + n1, np.c_[n0 - x0, x0], np.c_[n1 - x1, x1]
    above, below = ((others @ pair * controls).sum(axis=1) / n for pair in (numerator, denominator))
    if below.sum() == 0:
        raise _not_finite(outcome)
    ratio = above.sum() / below.sum()
    pair = numerator - ratio * denominator
    own = np.where(
        treated, (controls @ pair.T)[stratum, response], (others @ pair)[stratum, response]
    )
    influence = (own - (above - ratio * below)[stratum]) / (n[stratum] * below.sum())
    return tables, above, below, influence


def _not_finite(outcome: Outcome) -> NotEstimable:
    return outcome.refusal(
        "has a zero cell in every stratum that holds both arms, and no finite Mantel-Haenszel "
        "estimate with a variance. Check `event_value`, use fewer `strata`, or wait for more "
        'patients. A design with test = "score" allows a zero cell.'
    )
