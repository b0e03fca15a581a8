"""Designs whose true error rates an oracle can work out, for the tests and the benchmark."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from engine.design.specification import Design
from tests.support import oracles
from tests.support.random_formulas import NAMES
from tests.support.reference_cases import paper_like

CLOSE_LOOKS = {"timing": [0.5, 0.5005, 1]}
EARLY_LOOK = {"timing": [0.02, 0.5, 1]}
TWENTY_LOOKS = {"timing": np.arange(1, 21) / 20}
TINY_ALPHA = {"alpha": 1e-6}


@dataclass(frozen=True)
class Case:
    """`oracle(theta, sigmas, boundaries)` gives the stopping probabilities at each look."""

    design: Design
    oracle: Callable

    def true_spending(self, looks, sigmas=None, null=None):
        """The α and β that the looks' boundaries really spend, shaped (looks, 2)."""
        design = self.design
        if sigmas is None:
            sigmas = [np.array(design.covariance) / look.n for look in looks]
        bounds = [(look.futility, look.efficacy) for look in looks]
        counted = [(a if design.futility == "binding" else None, b) for a, b in bounds]
        sigmas = np.array(sigmas)
        alpha = self.oracle(np.array(null or design.null), sigmas, counted)[:, 1]
        beta = self.oracle(np.array(design.alternative), sigmas, bounds)[:, 0]
        return np.column_stack([alpha, beta])

    def errors(self, looks, sigmas=None):
        """The largest true errors in α and in β, over each look and each running total."""
        claimed = [(look.alpha_spent, look.beta_spent) for look in looks]
        gaps = claimed - self.true_spending(looks, sigmas)
        return np.abs(np.vstack([gaps, gaps.cumsum(axis=0)])).max(axis=0)


def _design(statistic, p, correlation, changes):
    """Unit variances, and about the sample size at which an equal effect is found."""
    covariance = correlation + (1 - correlation) * np.eye(p)
    fields = {"covariance": covariance, "null": [0] * p, "alternative": [0.3] * p}
    design = paper_like(statistic, p, **fields | changes)
    needed = (ndtri(design.alpha) + ndtri(design.beta)) ** 2 * covariance.mean() / 0.3**2
    return design if "n_max" in changes else replace(design, n_max=needed)


def disguised_sum(p):
    """The sum of p endpoints, written so that it cannot be seen to be linear."""
    product = "*".join(NAMES[:p])
    return f"({' + '.join(NAMES[:p])} + ({product} - {product}))"


def linear(p, correlation=0.25, disguised=True, **changes):
    statistic = disguised_sum(p) if disguised else " + ".join(NAMES[:p])
    return Case(
        _design(statistic, p, correlation, changes),
        lambda *law: oracles.linear_stops(np.ones(p), *law),
    )


def ridge(template, function, roots, p, **changes):
    """`template` is a function of S, the sum of the endpoints."""
    statistic = template.replace("S", disguised_sum(p) if p > 1 else "x")
    return Case(
        _design(statistic, p, 0.25, changes),
        lambda *law: oracles.ridge_stops(function, roots, np.ones(p), *law),
    )


def chi_square(p, **changes):
    statistic = " + ".join(f"{name}**2" for name in NAMES[:p])
    return Case(
        _design(statistic, p, 0.0, {"null_region": "statistic"} | changes),
        lambda theta, sigmas, bounds: oracles.chi_square_stops(theta, sigmas[:, 0, 0], bounds),
    )


def extreme(function, p, **changes):
    """The `min` or `max` of independent endpoints."""
    stops = {"min": oracles.minimum_stops, "max": oracles.maximum_stops}[function]
    return Case(
        _design(f"{function}({', '.join(NAMES[:p])})", p, 0.0, changes),
        lambda theta, sigmas, bounds: stops(theta, sigmas.diagonal(axis1=1, axis2=2), bounds),
    )


def correlated_maximum(correlation, **changes):
    design = _design("max(x, y)", 2, correlation, {"timing": [0.4, 1], "n_max": 120} | changes)
    return Case(design, oracles.two_look_maximum_stops)
