"""An endpoint's effect in words: its measure, its unit and which way is benefit."""

import math

from engine.design.calendar import DAYS
from engine.estimators.registry import ESTIMATORS
from engine.inference.results import Interval
from engine.words import capitalised
from mgst_desktop.content.numbers import ABSENT, Format, fixed, given, interval, level, number
from mgst_desktop.data.summary import OrdinaryEstimate
from mgst_desktop.design.model import DataLayout, Endpoint

_LARGEST_LOG = 700  # whose exponential is still a number


def measure(endpoint: Endpoint) -> str:
    """What kind of effect the endpoint has, such as "log odds ratio"."""
    return ESTIMATORS[endpoint.kind].measure


def ratio_name(endpoint: Endpoint) -> str:
    return measure(endpoint).removeprefix("log ")


def is_turned(endpoint: Endpoint) -> bool:
    """Whether benefit is a ratio below 1 or a negative difference."""
    return endpoint.better is not None and endpoint.is_reversed


def factor(endpoint: Endpoint) -> int:
    """A difference of risks is shown in percentage points."""
    is_share = endpoint.type == "binary" and not endpoint.estimator.is_ratio
    return 100 if is_share and endpoint.better else 1


def on_field_scale(endpoint: Endpoint, theta: float) -> float:
    """An oriented effect as treatment against control. Without `better` it stays as entered."""
    value = 0.0 - theta if is_turned(endpoint) else theta
    if endpoint.ratio(0) is None:
        return factor(endpoint) * value
    return math.exp(value) if value < _LARGEST_LOG else math.inf


def field_measure(endpoint: Endpoint) -> str:
    """What `on_field_scale` gives, such as "Hazard ratio" or "Difference, mmHg"."""
    unit = f", {endpoint.unit}" if endpoint.unit and endpoint.estimator.in_units else ""
    if endpoint.better is None:
        return f"Benefit{unit}"
    if endpoint.estimator.is_ratio:
        return capitalised(ratio_name(endpoint))
    if endpoint.horizon:
        horizon = f"{given(endpoint.horizon)} {endpoint.unit}".rstrip()
        return f"Difference in mean time, up to {horizon}"
    return "Risk difference, % points" if factor(endpoint) > 1 else f"Difference{unit}"


def to_precision(*intervals: tuple[float | None, float | None]) -> Format:
    """The decimals that give the narrowest interval's half-width two or three digits."""
    widths = [high - low for low, high in intervals if low is not None and high is not None]
    half = min((width / 2 for width in widths if 0 < width < math.inf), default=None)
    if half is None or not 1e-5 < half < 1e7:
        return lambda value: number(value, 3)
    places = max(0, 1 - math.floor(math.log10(half / 2)))
    return lambda value: ABSENT if value is None else fixed(round(value, places), places)


def field_format(endpoint: Endpoint, lower: float | None, upper: float | None) -> Format:
    """For effects on the field's scale, one of which has this interval."""

    def ratio(value: float | None) -> str:
        # Only 1 itself reads as 1, so an interval is seen to hold it or not.
        if value is None or not 0.1 <= value < 10:
            return number(value, 2 if value < 1 else 3) if value else given(value)
        places = next((d for d in (2, 3, 4) if round(value, d) != 1), 2)
        return fixed(value, places)

    if endpoint.ratio(0) is not None:
        return ratio
    write = to_precision((lower, upper))

    def difference(value: float | None) -> str:
        text = write(value)
        return text if text.strip("0.") or not value else number(value, 1)

    return difference


def with_interval(
    value: float | None, lower: float | None, upper: float | None, write: Format
) -> str:
    ends = "" if lower is None else f" ({interval(lower, upper, write)})"
    return write(value) + ends


def event_rate(endpoint: Endpoint, rate: float) -> str:
    """A rate per unit of time at risk or of exposure, with that unit."""
    days = DAYS.get(endpoint.unit.lower().removesuffix("s"))
    if endpoint.type == "survival" and days:
        return f"{number(100 * rate * DAYS['year'] / days, 3)} per 100 patient-years"
    per = f"unit of {endpoint.exposure}" if endpoint.exposure else "patient"
    return f"{number(rate, 3)} per {'unit of time' if endpoint.type == 'survival' else per}"


def as_ratio(endpoint: Endpoint, theta: float, repeated: Interval | None = None) -> str:
    """An effect on a log scale as the ratio that clinicians quote; empty for other effects."""
    if (ratio := endpoint.ratio(theta)) is None:
        return ""
    text = number(ratio, 3)
    ends = (repeated.lower, repeated.upper) if repeated else ()
    ratios = sorted(filter(None, (endpoint.ratio(end) for end in ends if end is not None)))
    if len(ratios) == 2:
        text += f", with a repeated interval of {number(ratios[0], 3)} to {number(ratios[1], 3)}"
    # exp(U/V) is only one Newton step towards the usual estimate.
    step = "score test's one-step " if endpoint.test == "score" else ""
    return f"{endpoint.title}: the {step}{ratio_name(endpoint)} of treatment to control is {text}."


def ordinary_cells(estimate: OrdinaryEstimate, write: Format) -> tuple[str, str, str]:
    ends = interval(estimate.lower, estimate.upper, write)
    return write(estimate.theta), write(estimate.standard_error), ends


def ordinary_ratio(endpoint: Endpoint, estimate: OrdinaryEstimate) -> str:
    """Likewise for the ordinary estimate beside a score test."""
    effects = (estimate.lower, estimate.theta, estimate.upper)
    ratios = [number(ratio, 3) for ratio in sorted(filter(None, map(endpoint.ratio, effects)))]
    if len(ratios) < len(effects):
        return ""
    kind = "ordinary " if endpoint.test == "score" else ""
    return (
        f"{endpoint.title}: the {kind}{ratio_name(endpoint)} of treatment to control is "
        f"{ratios[1]} ({level(estimate.level)} interval {ratios[0]} to {ratios[2]})."
    )


def effect_unit(endpoint: Endpoint) -> str:
    """The scale of the oriented effect, which for a difference in means is the endpoint's unit."""
    estimator = ESTIMATORS[endpoint.kind]
    if endpoint.horizon:
        return f"restricted mean, {endpoint.unit}" if endpoint.unit else "restricted mean"
    if estimator.in_units:
        return endpoint.unit
    if endpoint.better is not None and endpoint.is_reversed:
        return f"minus {estimator.measure}" if estimator.is_ratio else "absolute risk reduction"
    return estimator.measure


def with_unit(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


def effect_title(endpoint: Endpoint) -> str:
    return with_unit(endpoint.title, effect_unit(endpoint))


def benefit(endpoint: Endpoint, layout: DataLayout | None = None) -> str:
    """Which direction is good for the patient, and so what a positive effect means."""
    if endpoint.better is None:
        return "The effect is entered so that a positive value means benefit."
    control, treatment = (layout.control, layout.treatment) if layout else ("control", "treatment")
    higher, estimator = endpoint.higher_is_better, ESTIMATORS[endpoint.kind]
    if estimator.opposes_values:
        return (
            f"A {'longer' if higher else 'shorter'} time to the event is better. The effect is "
            f"{'minus ' if higher else ''}the {estimator.measure} of {treatment} to {control}, so "
            f"a positive effect means {'later' if higher else 'earlier'} events on {treatment}."
        )
    first, second = (treatment, control) if higher else (control, treatment)
    subject, quantity = estimator.subject, estimator.quantity
    if endpoint.baseline:
        subject, quantity = "change from baseline", f"{quantity} change"
    elif endpoint.event_value:
        subject = f"rate of {' or '.join(f'“{value}”' for value in endpoint.event_values)}"
    if endpoint.visit:
        quantity += f" at {endpoint.visit.at}"
    elif endpoint.horizon:
        quantity += f" up to {given(endpoint.horizon)} {endpoint.unit}".rstrip()
    better = endpoint.better
    if estimator.values == "time":
        better = "longer" if higher else "shorter"
    return (
        f"A {better} {subject} is better. The effect is the {quantity} on {first} minus "
        f"that on {second}, so a positive effect favours {treatment}."
    )
