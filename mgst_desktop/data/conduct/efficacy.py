"""Each endpoint as observed by arm, and the primary ones within subgroups. Nothing is tested."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.errors import InputError
from engine.estimators import Outcome, estimate_effects
from engine.estimators.descriptive import at_risk, kaplan_meier, wald_interval, wilson_interval
from engine.estimators.survival import median_time
from mgst_desktop.data.conduct.cohort import Categories, Cohort
from mgst_desktop.data.conduct.tables import (
    LEVEL,
    ByArm,
    Counts,
    Curve,
    Curves,
    Efficacy,
    Estimated,
    SubgroupEffect,
    Subgroups,
)
from mgst_desktop.design.model import Endpoint
from mgst_desktop.files.text import label_key, quoted

MOST_STEPS = 500  # of a stored curve: more than a page can show apart
MOST_SUBGROUPS = 30
_MOST_RISK_TIMES = 8
_LARGEST_LOG = 100


class Observed(NamedTuple):
    """An endpoint's values. `inside` marks its population; `places` are in the cohort, or -1."""

    endpoint: Endpoint
    outcome: Outcome
    treated: Array
    inside: Array
    places: Array


def subgroups_of(cohort: Cohort, column: str) -> Categories:
    """Numbers are split at the median of both arms together."""
    found = cohort.values(column)
    if not isinstance(found, Categories):
        known = found[~np.isnan(found)]
        median = float(np.median(known))
        # If half the patients have the largest value, nobody is above the median.
        strict = median == known.max()
        high = found >= median if strict else found > median
        names = [f"{sign} {median:.6g}" for sign in ("<≥" if strict else "≤>")]
        return Categories(names, np.where(np.isnan(found), -1, high))
    if len(found.names) > MOST_SUBGROUPS:
        raise InputError(
            f"lists {quoted(column)}, which has {len(found.names):,} categories; the limit is "
            f"{MOST_SUBGROUPS}. Name a column that groups them",
            "report.subgroups",
        )
    return found


def describe(observed: Observed, cohort: Cohort, subgroups: dict[str, Categories]) -> Efficacy:
    endpoint, complete = observed.endpoint, observed.outcome.complete()
    outcome, treated = observed.outcome.subset(complete), observed.treated[complete]
    arms = (outcome.subset(~treated), outcome.subset(treated))
    kind = endpoint.estimator.values
    forest = []
    for column, found in subgroups.items() if endpoint.is_primary else ():
        codes = np.append(found.codes, -1)[observed.places[complete]]
        effects = (
            _effect(name, endpoint, outcome.subset(codes == k), treated[codes == k])
            for k, name in enumerate(found.names)
        )
        missing = Counts.of(treated, codes < 0)
        label = cohort.label(column)
        forest.append(
            Subgroups(column=column, label=label, effects=tuple(effects), missing=missing)
        )
    return Efficacy(
        endpoint=endpoint.name,
        is_ratio=endpoint.estimator.is_ratio,
        curves=_curves(*arms, endpoint.unit) if kind == "time" else None,
        means=_means(endpoint, *arms) if kind == "measurement" else (),
        rates=None if kind == "measurement" else ByArm(None, *(_rate(kind, arm) for arm in arms)),
        overall=_effect("All patients", endpoint, outcome, treated) if forest else None,
        subgroups=tuple(forest),
    )


def _curves(control: Outcome, treatment: Outcome, unit: str | None) -> Curves | None:
    if not (len(control.values) and len(treatment.values)):
        return None
    at = _risk_times(max(control.values.max(), treatment.values.max()), label_key(unit or ""))
    return Curves(
        risk_times=tuple(at.tolist()), control=_curve(control, at), treatment=_curve(treatment, at)
    )


def _risk_times(end: float, unit: str) -> Array:
    """Round times from 0, which in months are parts of a year."""
    if end <= 0:
        return np.zeros(1)
    least = end / _MOST_RISK_TIMES
    steps = [m * 10.0 ** math.floor(math.log10(least)) for m in (1, 2, 5, 10, 20)]
    if unit in ("month", "months") and 1 <= least < 24:
        steps = [2, 3, 6, 12, 24]
    step = next(step for step in steps if step > least)
    return np.array([float(f"{k * step:.12g}") for k in range(int(end / step) + 1)])


def _curve(arm: Outcome, at: Array) -> Curve:
    assert arm.events is not None
    times, survival = kaplan_meier(arm.values, arm.events)
    if len(times) > MOST_STEPS:
        # Keep the step at which the curve first passes each of evenly spaced heights.
        heights = np.linspace(survival[0], survival[-1], MOST_STEPS)
        kept = np.unique(np.searchsorted(-survival, -heights))
        times, survival = times[kept], survival[kept]
    return Curve(
        patients=len(arm.values),
        events=int(arm.events.sum()),
        times=tuple(times.tolist()),
        survival=tuple(survival.tolist()),
        end=float(arm.values.max()),
        median=median_time(arm.values, arm.events),
        at_risk=tuple(at_risk(arm.values, at).tolist()),
    )


def _means(endpoint: Endpoint, *arms: Outcome) -> tuple[ByArm, ...]:
    visits = endpoint.visit.values if endpoint.visit else (None,)
    return tuple(
        ByArm(visit, *(_mean(arm.other_visits.get(visit or "", arm.values)) for arm in arms))
        for visit in visits
    )


def _mean(values: Array) -> Estimated:
    values = values[~np.isnan(values)]
    if (n := len(values)) < 2:
        return Estimated(n=n, value=float(values[0]) if n else None)
    error = float(values.std(ddof=1)) / math.sqrt(n)
    return Estimated(n=n, **wald_interval(float(values.mean()), error, LEVEL, n - 1)._asdict())


def _events(outcome: Outcome) -> int:
    return int((outcome.values if outcome.events is None else outcome.events).sum())


def _rate(kind: str, arm: Outcome) -> Estimated:
    n, events = len(arm.values), _events(arm)
    if kind == "response" and n:
        value, lower, upper = wilson_interval(events, n, LEVEL)
        return Estimated(n=n, events=events, value=value, lower=lower, upper=upper)
    followed = arm.values if kind == "time" else arm.exposure
    exposure = None if followed is None else float(followed.sum())
    per = n if exposure is None else exposure
    return Estimated(n=n, events=events, exposure=exposure, value=events / per if per else None)


def _effect(level: str, endpoint: Endpoint, outcome: Outcome, treated: Array) -> SubgroupEffect:
    events = None
    if endpoint.estimator.values != "measurement":
        events = Counts(*(_events(outcome.subset(arm)) for arm in (~treated, treated)))
    row = SubgroupEffect(level=level, patients=Counts.of(treated), events=events)
    try:
        effect = estimate_effects(treated, [_within(outcome)]).endpoints[0]
    except InputError as error:
        return replace(row, not_fitted=str(error))
    theta = 0.0 - effect.theta if endpoint.is_reversed else effect.theta
    found = wald_interval(theta, effect.standard_error, LEVEL, effect.degrees_of_freedom)
    if not endpoint.estimator.is_ratio:
        return replace(row, estimate=found.value, lower=found.lower, upper=found.upper)
    if max(map(abs, found)) > _LARGEST_LOG:
        return replace(row, not_fitted=outcome.about("has no finite interval here."))
    estimate, lower, upper = map(math.exp, found)
    return replace(row, estimate=estimate, lower=lower, upper=upper)


def _within(outcome: Outcome) -> Outcome:
    """The ordinary estimate, without the terms that the subgroup holds constant."""

    def varying(columns: Mapping[str, Array]) -> dict[str, Array]:
        return {name: values for name, values in columns.items() if len(np.unique(values)) > 1}

    covariates, factors = varying(outcome.covariates), varying(outcome.factors)
    return replace(
        outcome,
        test="wald",
        margin=0.0,
        covariates=covariates,
        factors=factors,
        visit_covariates=tuple(c for c in outcome.visit_covariates if c in covariates | factors),
    )
