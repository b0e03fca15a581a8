"""What covariates, strata and earlier visits do to simulated patients.

A design says nothing of their effects, so modest ones are assumed. Whatever the plan does state
stays true: the residual standard deviation, each arm's response rate and mean count, the control
arm's event probability or median, and the effect on the scale on which it is estimated.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.special import comb, expit, logit

from engine.arrays import Array
from engine.estimators.planning import Assumption
from engine.estimators.survival import constant_hazard
from engine.simulation.population import EndpointModel

VISIT_CORRELATION = 0.6
_SLOPES = {
    "measurement": (0.5, "residual standard deviations to the mean"),
    "response": (0.5, "to the log odds"),
    "count": (0.3, "to the log rate"),
    "time": (0.3, "to the log hazard"),
}


@dataclass(frozen=True, eq=False)
class Prognosis:
    """An endpoint's risk score: the sum of its baseline variables, scaled to a variance of 1.

    Each variable is a standard normal. A factor or a stratum is its sign, and so has two levels.
    """

    model: EndpointModel
    assumption: Assumption

    def effect(self, baseline: Mapping[str, Array]) -> Array:
        """For each patient, on the scale of the endpoint's regression model."""
        model = self.model
        terms = [baseline[name] for name in model.covariates]
        terms += [np.sign(baseline[name]) for name in (*model.factors, *model.strata)]
        return self._slope * np.sum(terms, axis=0)

    def levels(self, effect: Array, treated: Array) -> Array:
        """Each patient's response rate, mean count or event probability."""
        assumption = self.assumption
        level = np.where(treated, assumption.treatment, assumption.control)
        if assumption.estimator.values == "response":
            return expit(np.where(treated, self._log_odds[1], self._log_odds[0]) + effect)
        if assumption.estimator.values == "count":  # rounded, as each mean needs its own table
            return level * np.exp(effect.round(1)) / self._mean(np.exp)
        return -np.expm1(-constant_hazard(level) * self.hazard_ratios(effect))

    def hazard_ratios(self, effect: Array) -> Array:
        """Against the planned hazard of the patient's arm."""
        return np.exp(effect + self._log_hazard)

    def describe(self) -> str:
        slope, scale = _SLOPES[self.assumption.estimator.values]
        return (
            f"{self.model.name}: a risk score one standard deviation higher adds {slope:g} {scale}."
        )

    @cached_property
    def _slope(self) -> float:
        return _SLOPES[self.assumption.estimator.values][0] / math.sqrt(len(self.model.columns))

    @cached_property
    def _law(self) -> tuple[Array, Array]:
        """Values of `effect`, and their probabilities."""
        normals = len(self.model.covariates)
        signs = len(self.model.columns) - normals
        nodes, weights = np.polynomial.hermite_e.hermegauss(20)
        heads = np.arange(signs + 1)
        values = np.add.outer(nodes * math.sqrt(normals), 2 * heads - signs).ravel()
        chances = np.outer(weights, comb(signs, heads)).ravel()
        return self._slope * values, chances / chances.sum()

    def _mean(self, function: Callable[[Array], Array]) -> float:
        return float(self._law[1] @ function(self._law[0]))

    def _shift(self, link: Callable[[Array], Array], centre: float) -> float:
        """What to add to `centre` so that the patients' mean of `link` is its value there."""
        wanted = float(link(np.array(centre)))
        return float(brentq(lambda x: self._mean(lambda e: link(centre + x + e)) - wanted, -9, 9))

    @cached_property
    def _log_odds(self) -> tuple[float, float]:
        """Of each arm at a score of 0. Within strata, an odds ratio is a conditional one."""
        control, treatment = logit([self.assumption.control, self.assumption.treatment])
        conditional = self.model.kind == "log-odds-ratio" and self.model.strata
        shifts = (
            self._shift(expit, control),
            self._shift(expit, control if conditional else treatment),
        )
        return control + shifts[0], treatment + shifts[1]

    @cached_property
    def _log_hazard(self) -> float:
        level = 0.5 if self.model.follow_up else self.assumption.control
        return self._shift(lambda x: np.exp(-np.exp(x)), math.log(constant_hazard(np.array(level))))


def visit_times(model: EndpointModel) -> dict[str, float]:
    """The other visits, evenly spaced, as shares of the time to the one tested."""
    tested = model.visits.index(model.tested_visit or "") + 1
    return {name: k / tested for k, name in enumerate(model.visits, start=1) if k != tested}


def visit_scores(generator: np.random.Generator, tested: Array, visits: int) -> Array:
    """Standard normals that have `VISIT_CORRELATION` with `tested` and with each other."""
    rho, noise = VISIT_CORRELATION, generator.standard_normal((visits + 1, len(tested)))
    return rho * tested + math.sqrt(rho * (1 - rho)) * noise[0] + math.sqrt(1 - rho) * noise[1:]
