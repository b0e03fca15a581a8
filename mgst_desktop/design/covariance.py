"""The matrix M of a design file: given as such, or derived from planning inputs."""

from collections.abc import Sequence

from engine import checks
from engine.arrays import Matrix, Vector
from engine.design.specification import Design, checked_allocation
from engine.errors import InputError
from engine.estimators.planning import Assumption, planning_covariance
from mgst_desktop.design import keys
from mgst_desktop.design.model import Endpoint
from mgst_desktop.design.settings import Settings


def design_covariance(top: Settings, endpoints: Sequence[Endpoint]) -> tuple[Matrix, Matrix | None]:
    """M, and the correlation that it was derived from, if it was. `top` is the whole file."""
    hypothesis, monitoring = top.table("hypothesis", None), top.table("monitoring", None)
    alternative = _alternative(hypothesis, endpoints)
    allocation = checked_allocation(monitoring.entries.get("allocation", Design.allocation))
    if "pilot" in hypothesis:
        cause = (
            "names a file that has not been read; open the design file, or choose the pilot data"
        )
        raise hypothesis.refusal("pilot", cause)
    inputs = [
        f"endpoints[{k}].{key}"
        for k, endpoint in enumerate(endpoints, 1)
        for key in keys.PLANNING_KEYS
        if getattr(endpoint, key)
    ]
    inputs += [hypothesis.field("correlation")] if "correlation" in hypothesis else []
    if "covariance" in hypothesis:
        if inputs:
            cause = "cannot be given together with `covariance`, which it would replace"
            raise InputError(cause, inputs[0])
        given, field = hypothesis.entries["covariance"], hypothesis.field("covariance")
        return checks.covariance(given, len(endpoints), field), None
    if not inputs:
        raise hypothesis.refusal(
            "covariance",
            "is required, unless each endpoint has its `sd`, `response_rate` or "
            "`event_probability`, or `pilot` names a data file to estimate them from",
        )
    assumptions = [
        _assumption(endpoint, effect, k)
        for k, (endpoint, effect) in enumerate(zip(endpoints, alternative, strict=True), 1)
    ]
    correlation = hypothesis.correlation("correlation", len(endpoints))
    return planning_covariance(assumptions, correlation, allocation), correlation


def _assumption(endpoint: Endpoint, effect: float, number: int) -> Assumption:
    key = endpoint.estimator.planning_key
    control = getattr(endpoint, key)
    if control is None:
        raise InputError(
            "is required, since `covariance` is not given", f"endpoints[{number}].{key}"
        )
    try:
        treatment = endpoint.sd_treatment or endpoint.estimator.treatment_level(
            control, effect, endpoint.higher_is_better
        )
    except InputError as error:
        cause = f'for "{endpoint.name}", {error.cause}'
        raise InputError(cause, "hypothesis.alternative") from None
    return Assumption(
        endpoint.name,
        endpoint.kind,
        control,
        treatment,
        endpoint.higher_is_better,
        endpoint.missing_rate,
    )


def _alternative(hypothesis: Settings, endpoints: Sequence[Endpoint]) -> Vector:
    hypothesis.require("alternative")
    field = hypothesis.field("alternative")
    alternative = checks.vector(hypothesis.entries["alternative"], len(endpoints), field)
    for endpoint, effect in zip(endpoints, alternative, strict=True):
        if abs(effect) >= endpoint.estimator.largest_effect:
            raise InputError(
                f'for "{endpoint.name}" is a difference of proportions, such as 0.15 for 15 '
                f"percentage points, and cannot be {effect:g}",
                field,
            )
    return alternative
