"""An endpoint's effect in words: its measure, its unit and which way is benefit."""

from engine.estimators.registry import ESTIMATORS
from engine.inference.results import Interval
from mgst_desktop.content.numbers import Format, given, interval, level, number
from mgst_desktop.data.summary import OrdinaryEstimate
from mgst_desktop.design.model import DataLayout, Endpoint


def measure(endpoint: Endpoint) -> str:
    """What kind of effect the endpoint has, such as "log odds ratio"."""
    return ESTIMATORS[endpoint.kind].measure


def ratio_name(endpoint: Endpoint) -> str:
    return measure(endpoint).removeprefix("log ")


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
