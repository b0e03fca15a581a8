"""The global test beside tests of the endpoints one by one, each with a single analysis."""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from engine import checks, limits
from engine.arrays import Array, as_matrix, as_vector, correlation_of, standard_errors
from engine.boundaries.results import Plan
from engine.design.specification import Design
from engine.design.spending import Spending
from engine.errors import InputError
from engine.formula import Formula
from engine.inference.results import BonferroniComparison, Procedure, ProcedureRow
from engine.numerics.base import Precision, Probability, Stage
from engine.numerics.recursion import crossing_probabilities
from engine.planning.plan import plan_design, planned_sigma
from engine.progress import Progress, portion, silent


class _SeparateTests:
    """One-sided z-tests at `level`, of which `every` one, or else any one, must be significant."""

    def __init__(self, design: Design, level: float, every: bool) -> None:
        spread = standard_errors(design.covariance)
        names = tuple(f"z{j}" for j in range(len(spread)))
        self._formula = Formula.parse(f"{'min' if every else 'max'}({', '.join(names)})", names)
        self._correlation = correlation_of(design.covariance)
        self._drift: Array = (np.array(design.alternative) - design.null_corner) / spread
        self._critical = float(-ndtri(level))
        self._deciding = float(self._drift.min() if every else self._drift.max())

    def endpoint_power(self, n: float) -> Array:
        return ndtr(self._drift * math.sqrt(n) - self._critical)

    def power(self, n: float) -> Probability:
        stage = Stage(self._drift * math.sqrt(n), self._correlation)
        precision = Precision.FULL if len(self._drift) == 2 else Precision.COARSE
        boundaries = [(None, self._critical)]
        (found,) = crossing_probabilities(self._formula, [stage], boundaries, precision=precision)
        return found.efficacy

    def sample_size(self, beta: float, progress: Progress) -> float | None:
        # By Bonferroni's inequality this many give the power, whatever the correlations.
        enough = self._critical - ndtri(beta / len(self._drift))
        if self._deciding * math.sqrt(limits.MAX_SAMPLE_SIZE) <= enough:
            return None

        def shortfall(root_n: float) -> float:
            progress(0, "Solving the sample sizes")
            return 1 - beta - self.power(root_n**2).value

        high = 1.05 * enough / self._deciding
        return float(brentq(shortfall, 0, high, xtol=1e-7 * high)) ** 2


def compare_with_bonferroni(
    design: Design, plan: Plan, n: float | None, progress: Progress = silent
) -> BonferroniComparison:
    p = len(design.endpoints)
    if design.calendar:  # a single analysis comes at the time of the last look
        last = as_matrix(planned_sigma(design, plan) * plan.n_max)
        design = replace(design, calendar=None, spend_by="information", covariance=last)
    if p == 1:
        raise InputError("a comparison with Bonferroni needs two or more endpoints", "endpoints")
    if n is None:
        n, power, errors = plan.n_fixed, 1 - design.beta, [plan.numerical_error]
    else:
        n = checks.between(n, 1, limits.MAX_SAMPLE_SIZE, "n")
        single = plan_design(_single_analysis(design, n), progress=portion(progress, 0, 0.25))
        power, errors = single.power, [single.numerical_error]
    rows = [ProcedureRow(procedure="global", level=design.alpha, n_fixed=plan.n_fixed, power=power)]
    procedures: tuple[tuple[Procedure, float, bool], ...] = (
        ("bonferroni-any", design.alpha / p, False),
        ("bonferroni-all", design.alpha / p, True),
        ("co-primary", design.alpha, True),
    )
    for done, (procedure, level, every) in enumerate(procedures, start=1):
        tests = _SeparateTests(design, level, every)
        size, found = tests.sample_size(design.beta, portion(progress, done / 4, 1)), tests.power(n)
        rows.append(ProcedureRow(procedure=procedure, level=level, n_fixed=size, power=found.value))
        errors.append(found.error)
    return BonferroniComparison(
        n=n,
        target_power=1 - design.beta,
        rows=tuple(rows),
        endpoint_power=as_vector(_SeparateTests(design, design.alpha / p, True).endpoint_power(n)),
        numerical_error=max(errors),
    )


def _single_analysis(design: Design, n: float) -> Design:
    return replace(
        design,
        timing=(1.0,),
        futility="none",
        alpha_spending=Spending("pocock"),  # any family spends all of α at the only look
        beta_spending=None,
        efficacy_looks=None,
        futility_looks=None,
        n_max=n,
        claims=None,
        harm=(),
    )
