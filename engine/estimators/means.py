"""Unadjusted comparisons of two arms' means and rates, on patients with complete values."""

import math

import numpy as np

from engine.arrays import Array
from engine.estimators.outcome import FEW_EVENTS, Fit, Outcome

# A spread this small beside the values themselves is rounding error, as in 0.3 - 0.1 - 0.2.
ROUNDING = 1e-12
_ARMS = ("control", "treatment")


def mean_difference(outcome: Outcome, treated: Array) -> Fit:
    """The difference in means, with Welch's variance and Satterthwaite's degrees of freedom."""
    influence = np.empty(len(treated))
    means, variances, sizes, flat = [], [], [], []
    for arm, sign, members in zip(_ARMS, (-1, 1), (~treated, treated), strict=True):
        values = outcome.values[members]
        n = len(values)
        mean = float(values.sum()) / n
        residuals = values - mean
        variance = float(residuals @ residuals) / (n - 1)
        influence[members] = residuals * (sign / n)
        means.append(mean)
        variances.append(variance / n)
        sizes.append(n)
        if math.sqrt(variance) <= ROUNDING * abs(mean):
            flat.append(arm)
    if len(flat) == 2:
        raise outcome.refusal(
            "is constant within each arm, so its variance cannot be estimated. "
            "Check its column, or wait for more patients."
        )
    total = sum(variances)
    freedom = 1 / sum((v / total) ** 2 / (n - 1) for v, n in zip(variances, sizes, strict=True))
    warnings = tuple(
        outcome.about(
            f"is constant in the {arm} arm, so its standard error rests on the other arm alone. "
            "Check its column."
        )
        for arm in flat
    )
    return Fit(means[1] - means[0], total, influence, max(freedom, 1.0), warnings)


def risk_difference(outcome: Outcome, treated: Array) -> Fit:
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


def log_odds_ratio(outcome: Outcome, treated: Array) -> Fit:
    """With Woolf's variance, and no continuity correction."""
    sizes, events = _two_by_two(treated, outcome.values)
    if empty := _zero_cells(sizes, events):
        raise outcome.refusal(
            f"has a zero cell: {empty}, so its log odds ratio is not finite. Check `event_value`, "
            "wait for more patients, or enter estimates from an outside model. A design with "
            'effect = "risk-difference" allows one zero cell.'
        )
    log_odds = np.log(events / (sizes - events))
    variances = 1 / events + 1 / (sizes - events)
    influence = _rate_influence(outcome.values, treated, events / sizes, variances)
    warnings = _sparse_cells(outcome, sizes, events)
    return Fit(float(log_odds[1] - log_odds[0]), float(variances.sum()), influence, None, warnings)


def _two_by_two(treated: Array, values: Array) -> tuple[Array, Array]:
    return np.bincount(treated, minlength=2), np.bincount(treated, values, minlength=2)


def _rate_influence(values: Array, treated: Array, rates: Array, weights: Array) -> Array:
    return np.where(treated, (values - rates[1]) * weights[1], (rates[0] - values) * weights[0])


def _zero_cells(sizes: Array, events: Array) -> str:
    return " and ".join(
        f"{'none' if count == 0 else 'all'} of the {n} {arm} patients had the event"
        for arm, n, count in zip(_ARMS, sizes.tolist(), events.tolist(), strict=True)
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
