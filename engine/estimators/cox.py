"""Cox's (1972) regression with Efron's (1977) ties, in one sort and then cumulative sums."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.estimators.adjustment import regression_model
from engine.estimators.estimator import FEW_EVENTS, Fit, Outcome

_MAX_STEPS = 60
_CONVERGED = 1e-10  # the last step's largest change to any patient's log hazard
_TIED = 1e-10  # times this close, relative to their size, differ only by rounding
_FLAT = 1e-9  # information per event below which the likelihood has no curvature left


class _Point(NamedTuple):
    """The partial likelihood at one set of coefficients. The last two are per event."""

    log_likelihood: float
    score: Array
    information: Array
    risk: Array
    exposure: Array
    hazard: Array
    means: Array


class _RiskSets:
    """Patients in order of time. Each distinct event time is a group."""

    def __init__(self, times: Array, events: Array) -> None:
        first_at_time = np.flatnonzero(np.diff(times, prepend=-np.inf) > _TIED * np.abs(times))
        self.events = np.flatnonzero(events)
        time_of_event = np.searchsorted(first_at_time, self.events, side="right") - 1
        is_first = np.diff(time_of_event, prepend=-1) > 0
        self.first_event = np.flatnonzero(is_first)
        self.group = np.cumsum(is_first) - 1
        self.first_at_risk = first_at_time[time_of_event[is_first]]
        self.groups_passed = np.searchsorted(self.first_at_risk, np.arange(len(times)), "right")
        self.ties = np.bincount(self.group)[self.group, None]
        rank = np.arange(len(self.events)) - self.first_event[self.group]
        self.removed = rank[:, None] / self.ties

    def at_risk(self, values: Array) -> Array:
        """For each event, the sum over its risk set, less Efron's share of its tied events."""
        total = np.cumsum(values[::-1], axis=0)[::-1][self.first_at_risk]
        return total[self.group] - self.removed * self.tied(values[self.events])

    def tied(self, per_event: Array) -> Array:
        return np.add.reduceat(per_event, self.first_event)[self.group]

    def while_at_risk(self, per_event: Array) -> Array:
        """The transpose of `at_risk`: for each patient, the sum over the events they faced."""
        running = np.zeros((len(self.first_event) + 1, per_event.shape[1]))
        np.cumsum(np.add.reduceat(per_event, self.first_event), axis=0, out=running[1:])
        total = running[self.groups_passed]
        total[self.events] -= self.tied(self.removed * per_event)
        return total


def log_hazard_ratio(outcome: Outcome, treated: Array) -> Fit:
    """The difference is minus the log hazard ratio, which is positive for longer times."""
    assert outcome.events is not None
    warnings = _check_events(outcome, outcome.events == 1, treated)
    if outcome.covariates or outcome.factors:
        basis, weights = regression_model(outcome, treated)
        scale = np.sqrt(len(treated))
        columns, arm_weights = basis[:, 1:] * scale, weights[1:] * scale
    else:
        columns, arm_weights = (treated - treated.mean())[:, None], np.ones(1)
    order = np.argsort(outcome.values, kind="stable")
    columns = columns[order]
    sets = _RiskSets(outcome.values[order], outcome.events[order])
    found = _maximise(sets, columns)
    if found is None:
        raise outcome.refusal(
            "has no finite Cox estimate (a monotone likelihood): a covariate, or one of its "
            "levels, separates the patients with events from those without. Merge its levels, "
            "remove it from `covariates`, or wait for more events."
        )
    coefficients, point = found
    direction = np.linalg.solve(point.information, arm_weights)
    influence = np.empty(len(treated))
    influence[order] = -_score_residuals(sets, columns, point, direction)
    difference, variance = -float(arm_weights @ coefficients), float(arm_weights @ direction)
    return Fit(difference, variance, influence, None, warnings)


def _check_events(outcome: Outcome, events: Array, treated: Array) -> tuple[str, ...]:
    way_out = "Wait for more events, or enter estimates from an outside model."
    arms = (("control", ~treated), ("treatment", treated))
    counts = {arm: np.count_nonzero(events & members) for arm, members in arms}
    if empty := [arm for arm, count in counts.items() if count == 0]:
        raise outcome.refusal(
            f"has no events in the {' or the '.join(empty)} arm, so its hazard ratio is not "
            f"finite. Check that 1 means an event in `event_column`, and 0 in `censor_column`. "
            f"{way_out}"
        )
    for arm, members in arms:
        if outcome.values[events & members].min() * (1 - _TIED) > outcome.values[~members].max():
            raise outcome.refusal(
                f"has no finite hazard ratio (a monotone likelihood): every event in the {arm} arm "
                f"came after the other arm's follow-up had ended. {way_out}"
            )
    if min(counts.values()) >= FEW_EVENTS:
        return ()
    cause = (
        f"has fewer than {FEW_EVENTS} events in an arm, so the normal approximation may be poor."
    )
    return (outcome.about(cause),)


def _maximise(sets: _RiskSets, columns: Array) -> tuple[Array, _Point] | None:
    """Newton's method with step halving; None if the maximum is at infinity."""
    coefficients = np.zeros(columns.shape[1])
    point = _evaluate(sets, columns, coefficients)
    for _ in range(_MAX_STEPS):
        if not np.linalg.eigvalsh(point.information)[0] > _FLAT * len(sets.events) / len(columns):
            return None
        step = np.linalg.solve(point.information, point.score)
        change = np.abs(columns @ step).max()
        if change < _CONVERGED:
            return coefficients + step, point
        floor = point.log_likelihood - 1e-10 * (1 + abs(point.log_likelihood))
        for _ in range(_MAX_STEPS):
            trial = _evaluate(sets, columns, coefficients + step)
            if trial.log_likelihood >= floor and np.isfinite(trial.information).all():
                break
            step /= 2
        else:
            return None
        coefficients, point = coefficients + step, trial
    return None


def _evaluate(sets: _RiskSets, columns: Array, coefficients: Array) -> _Point:
    log_risk = columns @ coefficients
    log_risk -= log_risk.max()
    risk = np.exp(log_risk)[:, None]
    with np.errstate(all="ignore"):  # an overshoot gives NaN, and the step is halved
        hazard = 1 / sets.at_risk(risk)
        means = sets.at_risk(risk * columns) * hazard
        exposure = risk * sets.while_at_risk(hazard)
        return _Point(
            float(log_risk[sets.events].sum() + np.log(hazard).sum()),
            (columns[sets.events] - means).sum(axis=0),
            columns.T @ (exposure * columns) - means.T @ means,
            risk,
            exposure,
            hazard,
            means,
        )


def _score_residuals(sets: _RiskSets, columns: Array, point: _Point, direction: Array) -> Array:
    """Each patient's score residual along `direction`, which makes it the arm's dfbeta."""
    values, means = (columns @ direction)[:, None], (point.means @ direction)[:, None]
    residuals = point.risk * sets.while_at_risk(point.hazard * means) - point.exposure * values
    residuals[sets.events] += values[sets.events] - sets.tied(means) / sets.ties
    return residuals[:, 0]
