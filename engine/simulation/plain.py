"""Differences in means and crude binary effects, for many simulated trials at once.

These are the estimates of `engine.estimators`, for the designs in which calling it look by look
would take most of the time. Data that it might refuse are left to it.
"""

import math
from collections.abc import Sequence

import numpy as np

from engine.arrays import Array
from engine.design.specification import SPENDING_CLOCKS
from engine.estimators.binary import Binary
from engine.simulation.screen import Estimates
from engine.simulation.trial import Scenario


def is_plain(scenario: Scenario) -> bool:
    design, population = scenario.design, scenario.cohort.primary
    return (
        design.calendar is None
        and design.across_looks == "canonical"
        and design.spend_by == SPENDING_CLOCKS[0]
        and all(a.estimator.values in ("measurement", "response") for a in population.assumptions)
        and not any(m.columns or m.visits or m.test != "wald" for m in population.models)
    )


class PlainTrials:
    """The same patients as `Scenario.patients` gives each of the trials `indices`."""

    def __init__(self, scenario: Scenario, indices: Sequence[int]) -> None:
        population, treated = scenario.cohort.primary, scenario.schedule.treated
        self._population = population
        chances = [population.chances(scenario.generator(k), len(treated)) for k in indices]
        normals, persistence = map(np.array, zip(*chances, strict=True))
        latent = population.latent(normals, treated).swapaxes(0, 1)
        values = [population.values(i, treated, z, persistence)[0] for i, z in enumerate(latent)]
        stacked = np.stack(values, axis=1)
        self._arms = [stacked[..., ~treated], stacked[..., treated]]
        self._counts = [(look.n_control, look.n_treatment) for look in scenario.plan.looks]

    def estimates(self, look: int, rows: Array) -> tuple[Estimates, Array]:
        """The estimates, whose spending time is left NaN, and which of them are regular."""
        assumptions, pairs = (
            self._population.assumptions,
            zip(self._arms, self._counts[look], strict=True),
        )
        with np.errstate(all="ignore"):
            moments = [_moments(arm[rows, :, :count]) for arm, count in pairs]
            n, means, products = map(np.array, zip(*moments, strict=True))  # arm, trial, endpoint
            squares = np.diagonal(products, axis1=2, axis2=3)
            regular = ((n >= 2) & (squares > 1e-16 * n * means**2)).all(axis=(0, 2))
            slopes, variances = np.ones(n.shape), squares / (n * (n - 1))
            freedom = np.full(len(rows), math.inf)
            for i, estimator in enumerate(one.estimator for one in assumptions):
                if isinstance(estimator, Binary):
                    scaled, slope = estimator.scale(means[..., i].ravel())
                    means[..., i], slopes[..., i] = scaled.reshape(2, -1), slope.reshape(2, -1)
                    variances[..., i] = squares[..., i] * (slopes[..., i] / n[..., i]) ** 2
                else:
                    shares = variances[..., i] / variances[..., i].sum(axis=0)
                    freedom = np.minimum(freedom, 1 / (shares**2 / (n[..., i] - 1)).sum(axis=0))
            signs = np.array([1.0 if one.higher_is_better else -1.0 for one in assumptions])
            joint = (products * _outer(signs * slopes / n)).sum(axis=0)
            correlation = joint / _outer(np.sqrt(np.diagonal(joint, axis1=1, axis2=2)))
            sigma = correlation * _outer(np.sqrt(variances.sum(axis=0)))
            theta = signs * (means[1] - means[0]) + 0.0
        if len(signs) > 1:
            regular[regular] = np.linalg.eigvalsh(correlation[regular])[:, 0] > 1e-4
        unknown = np.full(len(rows), math.nan)
        return Estimates(theta, sigma, freedom, np.zeros(theta.shape), unknown), regular


def _moments(values: Array) -> tuple[Array, Array, Array]:
    """Of (trials, endpoints, patients): the counts, means, and sums of residuals' products."""
    missing = np.isnan(values)
    n = values.shape[2] - missing.sum(axis=2)
    means = np.where(missing, 0, values).sum(axis=2) / n
    residuals = np.where(missing, 0, values - means[..., None])
    return n, means, residuals @ residuals.mT


def _outer(vectors: Array) -> Array:
    return vectors[..., :, None] * vectors[..., None, :]
