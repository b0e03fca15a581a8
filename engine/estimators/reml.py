"""REML for repeated measures with an unstructured covariance, by Newton's method.

The parameters are the covariance's own entries, so the derivatives are those of Jennrich and
Schluchter (1986). Arrays run over patients, visits and terms, with 0 where a visit is missed.
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Array, correlation_of
from engine.estimators.estimator import Fit

_MAX_STEPS = 100
_MAX_HALVINGS = 30
_CONVERGED = 1e-13  # the squared length of the last step, in standard errors
_SINGULAR = 1e-8  # the least eigenvalue of a covariance, in units of the starting variances


class SingularCovariance(Exception):
    """The likelihood has no maximum. `visits` marks those that the covariance collapses along."""

    def __init__(self, visits: Array) -> None:
        super().__init__(visits)
        self.visits = visits


class _Point(NamedTuple):
    """Generalised least squares at one covariance.

    With W a patient's inverse covariance, `residuals` are W times the `plain` ones, and `terms`
    are W X L⁻ᵀ, where L Lᵀ = Σ XᵀW X. The last coefficient's standard error is 1 / `root`.
    """

    log_likelihood: float
    weights: Array
    plain: Array
    residuals: Array
    terms: Array
    coefficient: float
    root: float


class _Model:
    def __init__(self, values: Array, seen: Array, terms: Array, spreads: Array) -> None:
        # Each visit in its own unit: the model is the same, and far better conditioned.
        self.values, self.terms = values / spreads, terms / spreads[:, None]
        patterns, self.pattern = np.unique(seen, axis=0, return_inverse=True)
        self.pairs = patterns[:, :, None] & patterns[:, None, :]
        # Two visits that no patient shares have no covariance to estimate, nor need one.
        rows, columns = np.nonzero(np.triu(self.pairs.any(axis=0)))
        entries = np.zeros((len(rows), *self.pairs.shape[1:]))
        entries[np.arange(len(rows)), rows, columns] = 1
        entries[np.arange(len(rows)), columns, rows] = 1
        self.entries = entries.reshape(len(rows), -1)  # the covariance's derivative by parameter

    def blocks(self, covariance: Array) -> Array:
        """Each pattern's covariance, filled out with the identity."""
        return np.where(self.pairs, covariance, np.eye(len(covariance)))

    def evaluate(self, covariance: Array) -> _Point | None:
        blocks = self.blocks(covariance)
        eigenvalues = np.linalg.eigvalsh(blocks)
        if eigenvalues.min() < _SINGULAR:
            return None
        weights = (np.linalg.inv(blocks) * self.pairs)[self.pattern]
        weighted = weights @ self.terms
        factor = np.linalg.cholesky(np.tensordot(self.terms, weighted, ((0, 1), (0, 1))))
        whitening = np.linalg.inv(factor).T
        terms = np.tensordot(weighted, whitening, 1)
        coefficients = whitening @ np.tensordot(self.values, terms, 2)
        plain = self.values - self.terms @ coefficients
        residuals = np.einsum("iab,ib->ia", weights, plain)
        deviance = np.log(eigenvalues).sum(axis=1)[self.pattern].sum() + np.vdot(plain, residuals)
        log_likelihood = -deviance / 2 - np.log(np.diag(factor)).sum()
        return _Point(
            log_likelihood, weights, plain, residuals, terms, coefficients[-1], factor[-1, -1]
        )

    def derivatives(self, point: _Point) -> tuple[Array, Array, Array]:
        """The score, and the observed and expected information."""
        weights, residuals, terms = point.weights, point.residuals, point.terms
        n, visits, count = terms.shape
        leverage = terms @ terms.transpose(0, 2, 1)
        squares = residuals[:, :, None] * residuals[:, None, :]
        score = self.entries @ (squares + leverage - weights).sum(axis=0).ravel() / 2

        side = terms.reshape(n, -1)
        products = (side.T @ side).reshape(visits, count, visits, count).transpose(0, 2, 1, 3)
        through_terms = self.entries @ products.reshape(visits**2, -1)
        expected = self._traces(weights, weights - 2 * leverage) + through_terms @ through_terms.T
        shifts = self.entries @ (residuals.T @ side).reshape(visits**2, count)
        observed = self._traces(weights, squares) - shifts @ shifts.T - expected / 2
        return score, observed, expected / 2

    def _traces(self, first: Array, second: Array) -> Array:
        """The sum over patients of tr(first E second F), for each two derivatives E and F."""
        products = np.tensordot(first, second, (0, 0)).transpose(0, 2, 1, 3)
        return self.entries @ products.reshape(self.entries.shape[1], -1) @ self.entries.T


def last_coefficient(values: Array, seen: Array, terms: Array, spreads: Array) -> Fit:
    """With its model-based variance, and Satterthwaite's degrees of freedom.

    Those take the observed information, as SAS does. `spreads` are rough standard deviations.
    """
    model = _Model(values, seen, terms, spreads)
    point, information = _maximise(model)
    last = point.terms[:, :, -1]
    relative_gradient = model.entries @ (last.T @ last).ravel()
    freedom = 2 / (relative_gradient @ np.linalg.solve(information, relative_gradient))
    influence = (last * point.plain).sum(axis=1) / point.root
    return Fit(float(point.coefficient), float(point.root**-2), influence, max(float(freedom), 1.0))


def _maximise(model: _Model) -> tuple[_Point, Array]:
    """Fisher's scoring at first, and wherever the observed information is not positive."""
    covariance = np.eye(model.values.shape[1])
    point = model.evaluate(covariance)
    assert point is not None
    for number in range(_MAX_STEPS):
        score, observed, expected = model.derivatives(point)
        is_concave = number > 1 and _is_positive(observed)
        if not (is_concave or _is_positive(expected)):
            break
        step = np.linalg.solve(observed if is_concave else expected, score)
        if is_concave and score @ step < _CONVERGED:
            return point, observed
        change = (step @ model.entries).reshape(covariance.shape)
        floor = point.log_likelihood - 1e-11 * (1 + abs(point.log_likelihood))
        for _ in range(_MAX_HALVINGS):
            trial = model.evaluate(covariance + change)
            if trial is not None and trial.log_likelihood >= floor:
                break
            change /= 2
        else:
            break
        covariance, point = covariance + change, trial
    eigenvalues, vectors = np.linalg.eigh(model.blocks(covariance))
    raise SingularCovariance(np.abs(vectors[eigenvalues[:, 0].argmin(), :, 0]) > 0.05)


def _is_positive(information: Array) -> bool:
    if not np.diag(information).min() > 0:
        return False
    return bool(np.linalg.eigvalsh(correlation_of(information))[0] > 1e-13)
