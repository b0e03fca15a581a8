"""The log-rank score: Mantel's (1966) two-by-two table at each event time of each stratum."""

import numpy as np

from engine.arrays import Array
from engine.estimators.estimator import Outcome
from engine.estimators.risk_sets import strata_of
from engine.estimators.score import Score
from engine.estimators.tables import Tables, hypergeometric


def log_rank_score(outcome: Outcome, treated: Array) -> Score:
    """Expected less observed events on treatment, which is positive for longer times.

    At a margin, tied events follow the noncentral hypergeometric law: the score of Cox's exact
    partial likelihood.
    """
    totals, residuals = np.zeros(3), np.zeros(len(treated))
    for patients, sets in strata_of(outcome):
        arm = treated[patients]
        arms = np.c_[~arm, arm].astype(float)
        n0, n1 = at_risk = np.cumsum(arms[::-1], axis=0)[::-1][sets.first_at_risk].T
        x0, x1 = np.add.reduceat(arms[sets.events], sets.first_event).T
        law = hypergeometric(Tables(n0, n1, x0, x1), -outcome.null_difference)
        totals += (law.mean - x1).sum(), law.variance.sum(), -law.third.sum()

        share = law.mean / (x0 + x1)
        expected = np.array([-share, 1 - share]) * [x0 + x1 - law.mean, law.mean]
        running = np.cumsum(np.c_[np.zeros(2), expected / np.maximum(at_risk, 1)], axis=1)
        own = running[arm.astype(np.intp), sets.groups_passed]
        own[sets.events] -= arm[sets.events] - share[sets.group]
        residuals[patients] = own
    value, variance, third = totals
    return Score(value, variance, third, variance, residuals)
