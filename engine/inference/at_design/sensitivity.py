"""Power when the true covariance is not the planned one."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine import checks
from engine.arrays import Array, as_matrix, correlation_of
from engine.boundaries.results import Plan
from engine.design.specification import Design
from engine.errors import InputError
from engine.estimate import information
from engine.inference.at_design.operating import chain_characteristics
from engine.inference.chains import observed_chain, tested_looks
from engine.inference.results import OperatingPoint, Sensitivity, SensitivityPoint
from engine.monitoring.across_looks import AcrossLooks
from engine.monitoring.look import set_boundaries
from engine.numerics.base import Precision
from engine.numerics.joint import joint_stages
from engine.progress import Progress, silent

MAX_CASES = 100
_CORRELATIONS = (-0.75, -0.5, -0.25, 0.0, 0.25, 0.5, 0.75, 0.9)
_VARIANCE_FACTORS = (0.5, 0.75, 1.0, 1.25, 1.5, 2.0)


def study_sensitivity(
    design: Design,
    plan: Plan,
    correlations: Sequence[float] | None,
    variance_factors: Sequence[float] | None,
    endpoint: str | None,
    progress: Progress = silent,
) -> Sensitivity:
    planned, p = np.array(design.covariance), len(design.endpoints)
    scale = np.sqrt(np.outer(np.diag(planned), np.diag(planned)))
    usual = float((planned / scale)[np.triu_indices(p, 1)].mean()) if p > 1 else None
    rhos = _checked_correlations(correlations, p, usual)
    factors = _checked_cases(
        _VARIANCE_FACTORS if variance_factors is None else variance_factors,
        (0.05, 20),
        "variance_factors",
    )
    if endpoint is not None:
        checks.one_of(endpoint, design.endpoints, "endpoint")
    varied = np.array([endpoint in (None, name) for name in design.endpoints])
    cases = [(rho, scale * (rho + (1 - rho) * np.eye(p))) for rho in rhos]
    cases += [(f, planned * f ** (np.add.outer(varied / 2, varied / 2))) for f in factors]

    points, errors = [], [0.0]
    for done, (value, covariance) in enumerate(cases):
        progress(done / len(cases), "Recalculating the boundaries")
        point, error = _sensitivity_point(design, plan, value, covariance)
        points.append(point)
        errors.append(error)
    return Sensitivity(
        planned_power=plan.power,
        planned_correlation=usual,
        correlation=tuple(points[: len(rhos)]),
        endpoint=endpoint,
        variance=tuple(points[len(rhos) :]),
        numerical_error=max(errors),
    )


def _checked_correlations(
    given: Sequence[float] | None, p: int, usual: float | None
) -> list[float]:
    if usual is None:
        if given is not None and len(checks.items(given, "correlations")):
            raise InputError("one endpoint has no correlation", "correlations")
        return []
    lowest = -1 / (p - 1)  # below it, equal correlations are impossible together
    if given is None:
        others = (rho for rho in _CORRELATIONS if rho > lowest + 0.05 and abs(rho - usual) > 1e-6)
        return sorted([*others, usual])
    return _checked_cases(given, (0.999 * lowest, 0.999), "correlations")


def _checked_cases(given: Sequence[float], span: tuple[float, float], field: str) -> list[float]:
    values = checks.items(given, field)
    if len(values) > MAX_CASES:
        raise InputError(f"takes at most {MAX_CASES} values, not {len(values)}", field)
    return [checks.between(value, *span, field) for value in values]


def _sensitivity_point(
    design: Design, plan: Plan, value: float, covariance: Array
) -> tuple[SensitivityPoint, float]:
    fraction = (information(covariance) / information(design.covariance)) ** (2 / len(covariance))
    if design.calendar:
        course, last = replace(design.course, covariance=as_matrix(covariance)), plan.looks[-1].time
        fraction = course.information(last or 0.0) / design.course.information(last or 0.0)
    as_planned = _monitored(design, plan, covariance, 1.0)
    same = abs(fraction - 1) < 1e-12
    resized = as_planned if same else _monitored(design, plan, covariance, 1 / fraction)
    point = SensitivityPoint(
        value=value,
        covariance=as_matrix(covariance),
        power=as_planned.rejection_probability,
        looks=len(as_planned.stop_efficacy),
        expected_n=as_planned.expected_n,
        fraction=fraction,
        n_full_information=plan.n_max / fraction,
        power_full_information=resized.rejection_probability,
    )
    return point, max(as_planned.numerical_error, resized.numerical_error)


def _monitored(design: Design, plan: Plan, covariance: Array, scale: float) -> OperatingPoint:
    """The trial at θA, monitored as a live one is, with `scale` times the planned patients."""
    precision, size = Precision.COARSE, len(covariance)
    sizes = scale * np.array([look.n for look in plan.looks])
    law = np.kron(1 / np.maximum.outer(sizes, sizes), covariance)
    if design.calendar:
        course = replace(design.course, covariance=as_matrix(covariance))
        law = course.law([look.time or 0.0 for look in plan.looks]) / (scale * plan.n_max)
    state, looks, rows = None, [], list[int]()
    for k, planned in enumerate(plan.looks):
        own = [*rows, *range(k * size, (k + 1) * size)]
        so_far = law[np.ix_(own, own)]
        look, state = set_boundaries(
            design,
            plan,
            state,
            so_far[-size:, -size:],
            time=None if design.spend_by == "information" else planned.fraction,
            across=AcrossLooks(correlation_of(so_far), math.inf) if design.calendar else None,
            precision=precision,
        )
        looks.append(look)
        rows = own if look.tested else rows
        if look.final:
            break
    tested = tested_looks(looks)
    chain = observed_chain(design, tested)
    if design.calendar:
        chain = replace(chain, stages=tuple(joint_stages(np.zeros(size), law[np.ix_(rows, rows)])))
    reached = [sizes[look.look - 1] for look in tested]
    return chain_characteristics(chain, reached, design.alternative, precision)
