"""Cox's (1972) regression, with strata, and with Efron's (1977) or Breslow's (1974) ties."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.estimators.adjustment import regression_model
from engine.estimators.estimator import Fit, Outcome, few_events
from engine.estimators.likelihood import Point, check_limit, maximise, regression, separation
from engine.estimators.risk_sets import TIED, RiskSets, strata_of
from engine.estimators.score import Score

_LEFT_BY_A_LIMIT = 1e-5  # information that remains only because the search stops short of infinity


class _Stratum(NamedTuple):
    """One stratum's partial likelihood at one set of coefficients. The last two are per event."""

    log_likelihood: float
    score: Array
    information: Array
    risk: Array
    exposure: Array
    hazard: Array
    means: Array


class _PartialLikelihood:
    """`parts` holds each stratum at the coefficients last evaluated."""

    def __init__(self, outcome: Outcome, columns: Array) -> None:
        self.size = len(columns)
        self.strata = [(own, sets, columns[own]) for own, sets in strata_of(outcome)]
        self.events = sum(len(sets.events) for _, sets, _ in self.strata)
        self.parts: list[_Stratum] = []

    def evaluate(self, coefficients: Array) -> Point:
        self.parts = [_evaluate(sets, columns, coefficients) for _, sets, columns in self.strata]
        return Point(
            sum(part.log_likelihood for part in self.parts),
            np.sum([part.score for part in self.parts], axis=0),
            np.sum([part.information for part in self.parts], axis=0),
        )

    def residuals(self, direction: Array) -> Array:
        residuals = np.zeros(self.size)
        for (own, sets, columns), part in zip(self.strata, self.parts, strict=True):
            residuals[own] = _score_residuals(sets, columns, part, direction)
        return residuals

    def third_cumulant(self, direction: Array) -> float:
        """Of the score along `direction`: the sum of the risk sets' third central moments."""
        total = 0.0
        for (_, sets, columns), part in zip(self.strata, self.parts, strict=True):
            powers = (columns @ direction)[:, None] ** np.arange(1, 4)
            first, second, third = (sets.at_risk(part.risk * powers) * part.hazard).T
            total += float(np.sum(third - 3 * first * second + 2 * first**3))
        return total


def log_hazard_ratio(outcome: Outcome, treated: Array) -> Fit:
    """The difference is minus the log hazard ratio, which is positive for longer times."""
    assert outcome.events is not None
    _check_events(outcome, outcome.events == 1, treated)
    if outcome.covariates or outcome.factors:
        model = regression(outcome, treated)
        columns, arm_weights = model.columns[:, 1:], model.arm_weights[1:]
    else:
        columns, arm_weights = (treated - treated.mean())[:, None], np.ones(1)
    likelihood = _PartialLikelihood(outcome, columns)
    found = maximise(likelihood.evaluate, columns, likelihood.events)
    if found is None:
        raise separation(outcome, "Cox")
    warnings = check_limit(outcome, "Cox", columns, found, arm_weights)
    direction = found.solve(arm_weights)
    difference, variance = -float(arm_weights @ found.coefficients), float(arm_weights @ direction)
    warnings += few_events(outcome, outcome.events, treated)
    return Fit(difference, variance, -likelihood.residuals(direction), None, warnings)


def adjusted_score(outcome: Outcome, treated: Array) -> tuple[Score, tuple[str, ...]]:
    """Rao's score for the arm, with the covariates fitted at the null ratio; and warnings."""
    assert outcome.events is not None
    regression_model(outcome, treated)  # refuses a covariate that is collinear with the arm
    covariates = regression(outcome, None).columns[:, 1:]
    likelihood = _PartialLikelihood(outcome, np.c_[covariates, treated.mean() - treated])

    def whole(coefficients: Array) -> Point:
        return likelihood.evaluate(np.r_[coefficients, outcome.null_difference])

    def restricted(coefficients: Array) -> Point:
        point = whole(coefficients)
        return Point(point.log_likelihood, point.score[:-1], point.information[:-1, :-1])

    found = maximise(restricted, covariates, likelihood.events)
    if found is None:
        raise separation(outcome, "Cox")
    point = whole(found.coefficients)
    direction = np.r_[-found.solve(point.information[:-1, -1]), 1]
    variance = direction @ point.information @ direction
    if found.flat.size and variance < _LEFT_BY_A_LIMIT:
        raise separation(outcome, "Cox")
    third, residuals = likelihood.third_cumulant(direction), likelihood.residuals(direction)
    score = Score(point.score @ direction, variance, third, variance, residuals)
    return score, check_limit(outcome, "Cox", covariates, found, None)


def _check_events(outcome: Outcome, events: Array, treated: Array) -> None:
    way_out = (
        "Wait for more events, or enter estimates from an outside model. A design with "
        'test = "score" has no need of a finite ratio.'
    )
    arms = (("control", ~treated), ("treatment", treated))
    counts = {arm: np.count_nonzero(events & members) for arm, members in arms}
    if empty := [arm for arm, count in counts.items() if count == 0]:
        raise outcome.refusal(
            f"has no events in the {' or the '.join(empty)} arm, so its hazard ratio is not "
            f"finite. Check that 1 means an event in `event_column`, and 0 in `censor_column`. "
            f"{way_out}"
        )
    for arm, members in arms:
        if outcome.values[events & members].min() * (1 - TIED) > outcome.values[~members].max():
            raise outcome.refusal(
                f"has no finite hazard ratio (a monotone likelihood): every event in the {arm} arm "
                f"came after the other arm's follow-up had ended. {way_out}"
            )


def _evaluate(sets: RiskSets, columns: Array, coefficients: Array) -> _Stratum:
    log_risk = columns @ coefficients
    log_risk -= log_risk.max()
    risk = np.exp(log_risk)[:, None]
    with np.errstate(all="ignore"):  # an overshoot gives NaN, and the step is halved
        hazard = 1 / sets.at_risk(risk)
        means = sets.at_risk(risk * columns) * hazard
        exposure = risk * sets.while_at_risk(hazard)
        return _Stratum(
            float(log_risk[sets.events].sum() + np.log(hazard).sum()),
            (columns[sets.events] - means).sum(axis=0),
            columns.T @ (exposure * columns) - means.T @ means,
            risk,
            exposure,
            hazard,
            means,
        )


def _score_residuals(sets: RiskSets, columns: Array, point: _Stratum, direction: Array) -> Array:
    """Each patient's score residual along `direction`, which makes it the arm's dfbeta."""
    values, means = (columns @ direction)[:, None], (point.means @ direction)[:, None]
    residuals = point.risk * sets.while_at_risk(point.hazard * means) - point.exposure * values
    residuals[sets.events] += values[sets.events] - sets.tied(means) / sets.ties
    return residuals[:, 0]
