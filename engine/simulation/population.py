"""Simulated patients whose estimates have a design's covariance M.

Each endpoint is a rising function of one of several correlated normals.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.optimize import brentq
from scipy.special import expit

from engine.arrays import Array, Matrix, Vector, as_matrix, correlation_of
from engine.design.calendar import FollowUp, hermite_polynomials
from engine.design.specification import Design
from engine.errors import InputError
from engine.estimators import Outcome
from engine.estimators.estimator import Estimator
from engine.estimators.planning import Assumption, planning_covariance
from engine.estimators.registry import ESTIMATORS


@dataclass(frozen=True, eq=False)
class Population:
    """`factors` are the Cholesky factors of the normals' correlations, control arm first.

    `covariance` is the M that these patients give in large samples.
    """

    theta: Vector
    models: tuple["EndpointModel", ...]
    assumptions: tuple[Assumption, ...]
    factors: tuple[Array, Array]
    covariance: Matrix
    warnings: tuple[str, ...]

    @classmethod
    def alone(cls, model: "EndpointModel", effect: float, allocation: float) -> "Population":
        """Of one endpoint, whose `control` level is given."""
        assumptions, unit = (model.at(effect),), np.eye(1)
        covariance = planning_covariance(assumptions, as_matrix(unit), allocation)
        return cls((effect,), (model,), assumptions, (unit, unit), covariance, ())

    def draw(self, generator: np.random.Generator, treated: Array) -> list[Outcome]:
        """Patients who are followed in full, and have no covariates, strata or other visits."""
        normals, persistence = self.chances(generator, len(treated))
        return [
            self.models[index].outcome(*self.values(index, treated, z, persistence))
            for index, z in enumerate(self.latent(normals, treated))
        ]

    def chances(self, generator: np.random.Generator, patients: int) -> tuple[Array, Array]:
        """Independent normals for each endpoint, and the uniform by which values go missing."""
        return generator.standard_normal((len(self.theta), patients)), generator.random(patients)

    def latent(self, normals: Array, treated: Array) -> Array:
        return np.where(treated, self.factors[1] @ normals, self.factors[0] @ normals)

    def values(
        self, index: int, treated: Array, z: Array, persistence: Array, level: Array | None = None
    ) -> tuple[Array, Array | None]:
        """One endpoint's values and any events. `level` is each patient's, if not their arm's."""
        assumption = self.assumptions[index]
        if level is None:
            level = np.where(treated, assumption.treatment, assumption.control)
        values, events = assumption.estimator.draw(level, treated * self.difference(index), z)
        values[persistence < assumption.missing_rate] = np.nan  # as by drop-out
        return values, events

    def difference(self, index: int) -> float:
        """Treatment minus control."""
        return self.theta[index] if self.models[index].higher_is_better else -self.theta[index]


_HERMITE_TERMS = 400
_STRONGEST = 0.99  # the latent correlation up to which that many terms suffice for two jumps
_NOTABLE = 0.01  # a miss in a relative variance or in a correlation that earns a warning


@dataclass(frozen=True)
class EndpointModel:
    """`control` is the arm's level, as in `Assumption`; None infers it from M.

    From `test` on, the fields say how the simulated patients are analysed, as in `Outcome`, with
    columns by name. `visits` are in order, with `tested_visit` among them. A plan in calendar time
    has a `follow_up`.
    """

    name: str
    kind: str = "continuous"
    higher_is_better: bool = True
    control: float | None = None
    sd_treatment: float | None = None
    missing_rate: float = 0.0
    horizon: float | None = None
    dispersion: float | None = None
    test: str = "wald"
    margin: float = 0.0
    ties: str = "efron"
    covariates: tuple[str, ...] = ()
    factors: tuple[str, ...] = ()
    strata: tuple[str, ...] = ()
    visits: tuple[str, ...] = ()
    tested_visit: str | None = None
    visit_covariates: tuple[str, ...] = ()
    exposure: bool = False
    follow_up: FollowUp | None = None

    @property
    def columns(self) -> tuple[str, ...]:
        """The baseline variables that its analysis uses."""
        return (*self.covariates, *self.factors, *self.strata)

    def outcome(self, values: Array, events: Array | None) -> Outcome:
        return Outcome(
            self.name,
            self.kind,
            values,
            self.higher_is_better,
            events,
            ties=self.ties,
            test=self.test,
            margin=self.margin,
            horizon=self.horizon,
        )

    def at(self, effect: float) -> Assumption:
        control = self.control or 0.0
        estimator = ESTIMATORS[self.kind].given(horizon=self.horizon, dispersion=self.dispersion)
        try:
            level = estimator.treatment_level(control, effect, self.higher_is_better)
        except InputError as error:
            raise InputError(f'for "{self.name}", {error.cause}', "theta") from None
        treatment = self.sd_treatment or level
        return Assumption(
            self.name,
            self.kind,
            control,
            treatment,
            self.higher_is_better,
            self.missing_rate,
            self.horizon,
            self.dispersion,
        )


def calibrate(
    design: Design, models: Sequence[EndpointModel], covariance: Matrix, theta: Vector
) -> Population:
    """Patients with effects `theta`, who would give `covariance` if the effects were θA."""
    target, allocation = np.array(covariance), design.allocation
    models = [
        model if model.control else _inferred(model, effect, variance, allocation)
        for model, effect, variance in zip(models, design.alternative, np.diag(target), strict=True)
    ]
    planned = [model.at(effect) for model, effect in zip(models, design.alternative, strict=True)]
    unit = _per_unit_correlation(planned, allocation)
    ratios = np.diag(target) / np.diag(unit)
    wanted = target / np.sqrt(np.outer(ratios, ratios)) / unit
    warnings = [
        f'No rate gives "{model.name}" the variance in M. The nearest is used, and its variance is '
        f"{1 / ratio:.3g} times as large."
        for model, ratio in zip(models, ratios, strict=True)
        if abs(ratio - 1) > _NOTABLE
    ]

    actual = tuple(model.at(effect) for model, effect in zip(models, theta, strict=True))
    control, in_control = _latent([(a.estimator, a.control) for a in actual], wanted)
    treatment, in_treatment = _latent([(a.estimator, a.treatment) for a in actual], wanted)
    miss = max(np.abs(in_control - wanted).max(), np.abs(in_treatment - wanted).max())
    if miss > _NOTABLE:
        warnings.append(
            "Endpoints of these types and rates cannot have the correlations in M. The nearest "
            f"are used, and differ by up to {miss:.2f}."
        )
    control_part = _per_unit_correlation(actual, math.inf)
    treatment_part = _per_unit_correlation(actual, allocation) - control_part
    achieved = as_matrix(in_control * control_part + in_treatment * treatment_part)
    return Population(theta, tuple(models), actual, (control, treatment), achieved, tuple(warnings))


def _per_unit_correlation(assumptions: Sequence[Assumption], allocation: float) -> Array:
    """M is linear in each correlation, and any rates allow one as small as this."""
    small = np.full((len(assumptions),) * 2, 1e-6)
    return np.array(planning_covariance(assumptions, as_matrix(small), allocation)) / small


def _inferred(
    model: EndpointModel, effect: float, variance: float, allocation: float
) -> EndpointModel:
    """The model with the lowest control rate, or the common SD, that gives this variance."""

    def excess(control: float) -> float:
        try:
            assumption = replace(model, control=control, sd_treatment=None).at(effect)
        except InputError:
            return math.nan
        return math.log(_per_unit_correlation([assumption], allocation)[0, 0] / variance)

    if ESTIMATORS[model.kind].law == "normal":
        return replace(model, control=math.exp(-excess(1.0) / 2), sd_treatment=None)
    scale = np.linspace(-12, 9, 421)
    rates = np.exp(scale) if ESTIMATORS[model.kind].values == "count" else expit(scale)
    excesses = np.array([excess(rate) for rate in rates])
    if np.isnan(excesses).all():
        cause = f'no rate of "{model.name}" allows an effect of {effect:g}'
        raise InputError(cause, "hypothesis.alternative")
    for k in np.flatnonzero(excesses[:-1] * excesses[1:] <= 0):
        return replace(model, control=float(brentq(excess, rates[k], rates[k + 1])))
    return replace(model, control=float(rates[np.nanargmin(np.abs(excesses))]))


def _latent(endpoints: Sequence[tuple[Estimator, float]], wanted: Array) -> tuple[Array, Array]:
    """The factor of one arm's latent correlations, and the influence correlations they give.

    By Mehler's formula these are a power series in the latent one.
    """
    series = [_hermite_coefficients(estimator, level) for estimator, level in endpoints]
    pairs = list(combinations(range(len(endpoints)), 2))
    latent, achieved = np.eye(len(endpoints)), np.eye(len(endpoints))
    for i, j in pairs:
        normal = any(endpoints[k][0].law == "normal" for k in (i, j))
        strongest = 1.0 if normal else _STRONGEST
        latent[i, j] = latent[j, i] = _invert(series[i] * series[j], wanted[i, j], strongest)
    values, vectors = np.linalg.eigh(latent)
    if values[0] < 1e-7:
        latent = correlation_of((vectors * np.maximum(values, 1e-3)) @ vectors.T)
    for i, j in pairs:
        achieved[i, j] = achieved[j, i] = polyval(latent[i, j], series[i] * series[j])
    return np.linalg.cholesky(latent), achieved


def _invert(series: Array, value: float, strongest: float) -> float:
    low, high = polyval([-strongest, strongest], series)
    if not low < value < high:
        return math.copysign(strongest, value)
    return float(brentq(lambda rho: polyval(rho, series) - value, -strongest, strongest))


def _hermite_coefficients(estimator: Estimator, level: float) -> Array:
    """Of the standardised influence, in the orthonormal Hermite polynomials."""
    if estimator.law == "normal":
        return np.eye(_HERMITE_TERMS)[1]
    z = np.linspace(-9, 9, 18001)
    weights = np.exp(-z * z / 2)
    weights /= weights.sum()
    values = estimator.influence(level, z)
    values -= weights @ values
    weighted = weights * values / math.sqrt(weights @ values**2)
    coefficients = np.zeros(_HERMITE_TERMS)
    for n, polynomial in hermite_polynomials(z, _HERMITE_TERMS - 1):
        coefficients[n] = weighted @ polynomial
    return coefficients
