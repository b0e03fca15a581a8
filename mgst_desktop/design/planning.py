"""What the endpoints' planning inputs imply: the alternative, the matrix M and the calendar."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from engine import checks
from engine.arrays import Matrix, Vector
from engine.boundaries.results import PlannedLook
from engine.design.calendar import Calendar, FollowUp
from engine.design.specification import Design, checked_allocation
from engine.errors import InputError
from engine.estimators.planning import Assumption, planning_covariance
from mgst_desktop.design import keys
from mgst_desktop.design.model import Endpoint, TrialDesign, primaries
from mgst_desktop.design.settings import Settings

_NEEDS_ACCRUAL = "is for a plan in calendar time, and needs an [accrual] table"
_CERTAIN = 1 - 1e-6


def _numbered(endpoints: Sequence[Endpoint]) -> list[tuple[str, Endpoint]]:
    """The primary endpoints, each with its place in the file as a refusal names it."""
    return [(f"endpoints[{k}]", one) for k, one in enumerate(endpoints, 1) if one.is_primary]


def design_alternative(top: Settings, endpoints: Sequence[Endpoint]) -> Vector:
    """`top` is the whole file, and `endpoints` are all of its endpoints."""
    hypothesis, primary = top.table("hypothesis", None), _numbered(endpoints)
    targeted = [place for place, one in primary if one.target is not None]
    if targeted and "alternative" in hypothesis:
        cause = "cannot be given together with `alternative`, which it would replace"
        raise InputError(cause, f"{targeted[0]}.target")
    if targeted:
        for place, endpoint in primary:
            if endpoint.target is None:
                raise InputError("is required, since another endpoint has one", f"{place}.target")
        return tuple(one.effect_of(one.target or 0.0) for _, one in primary)
    if "alternative" not in hypothesis:
        raise hypothesis.refusal(
            "alternative", "is required, but is missing; or give each endpoint its `target`"
        )
    field = hypothesis.field("alternative")
    alternative = checks.vector(hypothesis.entries["alternative"], len(primary), field)
    for (_, endpoint), effect in zip(primary, alternative, strict=True):
        if abs(effect) >= endpoint.estimator.largest_effect:
            raise InputError(
                f'for "{endpoint.name}" is a difference of proportions, such as 0.15 for 15 '
                f"percentage points, and cannot be {effect:g}",
                field,
            )
    return alternative


def design_covariance(top: Settings, endpoints: Sequence[Endpoint]) -> tuple[Matrix, Matrix | None]:
    """M, and the correlation that it was derived from, if it was."""
    hypothesis, primary = top.table("hypothesis", None), _numbered(endpoints)
    alternative, allocation = design_alternative(top, endpoints), _allocation(top)
    if "pilot" in hypothesis:
        cause = (
            "names a file that has not been read; open the design file, or choose the pilot data"
        )
        raise hypothesis.refusal("pilot", cause)
    inputs = [
        f"{place}.{key}"
        for place, one in primary
        for key in keys.PLANNING_KEYS
        if getattr(one, key)
    ]
    inputs += [hypothesis.field("correlation")] if "correlation" in hypothesis else []
    if "covariance" in hypothesis:
        if inputs:
            cause = "cannot be given together with `covariance`, which it would replace"
            raise InputError(cause, inputs[0])
        given, field = hypothesis.entries["covariance"], hypothesis.field("covariance")
        return checks.covariance(given, len(primary), field), None
    if not inputs:
        raise hypothesis.refusal(
            "covariance",
            "is required, unless each endpoint has its `sd`, `response_rate`, `event_probability`, "
            "`median` or `mean_count`, or `pilot` names a data file to estimate them from",
        )
    assumptions = [
        assumption_of(one, effect, place, dated="accrual" in top)
        for (place, one), effect in zip(primary, alternative, strict=True)
    ]
    correlation = hypothesis.correlation("correlation", len(primary))
    return planning_covariance(assumptions, correlation, allocation), correlation


def _allocation(top: Settings) -> float:
    given = top.table("monitoring", None).entries.get("allocation", Design.allocation)
    return checked_allocation(given)


def assumption_of(endpoint: Endpoint, effect: float, place: str, *, dated: bool) -> Assumption:
    """In a `dated` plan, the calendar says how many of the events are seen by each look."""
    control = _control_level(endpoint, place, dated)
    try:
        treatment = endpoint.sd_treatment or endpoint.estimator.treatment_level(
            control, effect, endpoint.higher_is_better
        )
    except InputError as error:
        field = "hypothesis.alternative" if endpoint.target is None else f"{place}.target"
        raise InputError(f'for "{endpoint.name}", {error.cause}', field) from None
    return Assumption(
        endpoint.name,
        endpoint.kind,
        control,
        treatment,
        endpoint.higher_is_better,
        endpoint.missing_rate,
        horizon=endpoint.horizon,
        dispersion=endpoint.dispersion,
    )


def _control_level(endpoint: Endpoint, place: str, dated: bool) -> float:
    if endpoint.has_hazard_ratio and (dated or endpoint.median):
        if not dated:
            raise InputError(f"{_NEEDS_ACCRUAL}; or give `event_probability`", f"{place}.median")
        _hazard(endpoint, place)
        return 1.0
    if endpoint.median and endpoint.horizon:
        level = 1 - 0.5 ** (endpoint.horizon / endpoint.median)
        if not 1 - _CERTAIN < level < _CERTAIN:
            cause = f"must be in the same unit as the horizon, {endpoint.horizon:g}"
            raise InputError(cause, f"{place}.median")
        return level
    key = endpoint.estimator.planning_key
    control: float | None = getattr(endpoint, key)
    if control is None:
        raise InputError("is required, since `covariance` is not given", f"{place}.{key}")
    if endpoint.type == "count" and endpoint.dispersion is None:
        cause = "is required with `mean_count`, even if it is 0, as for Poisson counts"
        raise InputError(cause, f"{place}.dispersion")
    if endpoint.horizon and control == 1:
        raise InputError("must be below 1 for a restricted mean", f"{place}.{key}")
    return control


def _hazard(endpoint: Endpoint, place: str) -> float:
    if endpoint.median is None:
        cause = "is required with [accrual], in place of `event_probability` or `covariance`"
        raise InputError(cause, f"{place}.median")
    return math.log(2) / endpoint.median


def follow_up_of(endpoint: Endpoint, place: str) -> FollowUp:
    if endpoint.has_hazard_ratio:
        hazard = _hazard(endpoint, place)
        return FollowUp(
            endpoint.follow_up or None, endpoint.dropout_rate, hazard, endpoint.higher_is_better
        )
    wait = (
        endpoint.horizon if endpoint.follow_up is None and endpoint.median else endpoint.follow_up
    )
    if wait is None:
        cause = "is required with [accrual]: the time from entry to the measurement, even if 0"
        raise InputError(cause, f"{place}.follow_up")
    return FollowUp(wait, endpoint.dropout_rate)


def design_calendar(
    top: Settings, endpoints: Sequence[Endpoint], monitoring: dict[str, Any]
) -> Calendar | None:
    """`monitoring` has the values read from that table."""
    schedules = [key for key in ("timing", "look_times", "look_events") if key in monitoring]
    if not schedules:
        other = "; or give `look_times` or `look_events`" if "accrual" in top else ""
        raise InputError(f"is required, but is missing{other}", "monitoring.timing")
    if len(schedules) > 1:
        cause = f"cannot be given together with `{schedules[0]}`"
        raise InputError(cause, f"monitoring.{schedules[1]}")
    if "accrual" not in top:
        unused = [f"monitoring.{key}" for key in schedules if key != "timing"]
        for k, one in enumerate(endpoints, 1):
            unused += [f"endpoints[{k}].{key}" for key in keys.CALENDAR_KEYS if getattr(one, key)]
        if unused:
            raise InputError(_NEEDS_ACCRUAL, unused[0])
        return None
    events = monitoring.get("look_events")
    if events is not None and len(events) != 1:
        cause = "must name one endpoint, as in { pfs = [176, 235] }"
        raise InputError(cause, "monitoring.look_events")
    return Calendar(
        top.value("accrual", keys.KEYS["accrual"]),
        tuple(follow_up_of(one, place) for place, one in _numbered(endpoints)),
        monitoring.get("look_times"),
        next(iter(events.items())) if events else None,
    )


def event_share(
    top: Settings, endpoints: Sequence[Endpoint], name: str, covariance: Matrix
) -> float | None:
    """Without a calendar: the share of all patients who will have the event that spends α."""
    primary, ratio = primaries(endpoints), _allocation(top)
    for index, (one, effect) in enumerate(
        zip(primary, design_alternative(top, endpoints), strict=True)
    ):
        if one.name != name or not one.has_hazard_ratio or "accrual" in top:
            continue
        if one.event_probability is None:  # M was given, so Schoenfeld's variance is inverted
            return (1 + ratio) / (ratio * covariance[index][index])
        return _share_with_event(one, effect, ratio)
    return None


def _share_with_event(endpoint: Endpoint, effect: float, allocation: float) -> float:
    arms = assumption_of(endpoint, effect, "", dated=False)
    share = np.average((arms.control, arms.treatment), weights=(1, allocation))
    return float(share) * (1 - endpoint.missing_rate)


def expected_events(design: TrialDesign, look: PlannedLook) -> dict[str, float]:
    """In both arms under the alternative, for each hazard ratio whose planning inputs give them."""
    test = design.test
    if look.events is not None:
        return look.events
    patients = look.n * (1 + test.allocation)
    return {
        one.name: patients * _share_with_event(one, effect, test.allocation)
        for one, effect in zip(design.endpoints, test.alternative, strict=True)
        if one.has_hazard_ratio and one.event_probability
    }
