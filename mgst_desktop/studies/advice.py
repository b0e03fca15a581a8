"""Warnings about a design whose true α or sample size would surprise, with the key that cures each.

They are given while the test can still change: after the first look it is too late.
"""

from collections.abc import Iterator
from dataclasses import replace

from engine.boundaries.results import Plan, PlannedLook
from engine.design.scales import worst_imbalance
from engine.errors import InputError
from engine.monitoring.look import FEW_DEGREES_OF_FREEDOM
from engine.planning.plan import planned_sigma
from engine.words import counted, listed
from mgst_desktop.design.model import Endpoint, TrialDesign

FEW_PATIENTS = 15  # in an arm; below it even the small-sample correction falls short
FEW_EVENTS = 25  # expected in an arm


def with_advice(design: TrialDesign, plan: Plan) -> Plan:
    """The plan, with the advice added to its warnings."""
    number = next(k for k in range(1, len(plan.looks) + 1) if design.test.tests_efficacy(k))
    first = plan.looks[number - 1]
    advice = (
        *_targets(design),
        *_scales(design, plan),
        *_size(design, number, first),
        *(text for one in design.endpoints for text in _events(design, one, number, first)),
    )
    return replace(plan, warnings=tuple(dict.fromkeys((*plan.warnings, *advice))))


def _targets(design: TrialDesign) -> Iterator[str]:
    for one, effect in zip(design.endpoints, design.test.alternative, strict=True):
        if one.target is not None and effect < -one.margin:
            side = f"{'below' if one.is_reversed else 'above'} {int(one.estimator.is_ratio)}"
            yield (
                f"The target of {one.title}, {one.target:g}, means that the treatment is worse: a "
                f"benefit is {side}. Check `target` and `better`."
            )


def _scales(design: TrialDesign, plan: Plan) -> Iterator[str]:
    found = worst_imbalance(design.test, planned_sigma(design.test, plan))
    if found:
        wide, narrow = listed(found.wide), listed(found.narrow)
        cost = (
            "the sample size may be far too large" if found.compared else f"{narrow} hardly counts"
        )
        yield (
            f"The statistic {'compares' if found.compared else 'adds'} effects on very different "
            f"scales: its term in {wide} varies {found.ratio:,.0f} times as much as that in "
            f"{narrow}, so {cost}. Write z({found.wide[0]}) and z({found.narrow[0]}) in "
            "`statistic` to measure each in its own standard errors."
        )


def _size(design: TrialDesign, number: int, first: PlannedLook) -> Iterator[str]:
    share = min(_measured_share(first, name) for name in design.test.endpoints)
    if (smaller := round(share * min(first.n_control, first.n_treatment))) < FEW_PATIENTS:
        where = "" if design.test.calendar else " in `timing`"
        cure = f"Move the look later{where}, leave it out of `efficacy_looks`, or raise `n_max`"
        if number == len(design.test.timing):
            cure = "Raise `n_max`"
        yield (
            f"Look {number} tests with {counted(smaller, 'patient')} in an arm, which is too few "
            f"for normal theory: the true type I error may be well above α. {cure}, and check the "
            "units of the effects."
        )
    # An endpoint with neither a column nor an SD may well come from an outside model.
    estimated = any(e.type == "continuous" and (e.column or e.sd) for e in design.endpoints)
    freedom = max(round(share * (first.n_control + first.n_treatment)) - 2, 0)
    if estimated and freedom < FEW_DEGREES_OF_FREEDOM and not design.test.small_sample:
        yield (
            f"At the first look Σ̂ will have at most {freedom} degrees of freedom, and treating it "
            "as known raises the type I error slightly. The small-sample correction "
            "(small_sample = true) allows for this."
        )


def _events(
    design: TrialDesign, endpoint: Endpoint, number: int, first: PlannedLook
) -> Iterator[str]:
    try:
        endpoint.estimator.check_options({*endpoint.options, "test"})
    except InputError:
        return  # this model has no score test
    unequal, fewest = design.test.allocation != 1, _fewest_events(design, endpoint, first)
    causes = ["the arms are of unequal size"] * unequal
    if fewest is not None and fewest < FEW_EVENTS:
        outcomes = "events" if endpoint.estimator.has_events else "events or non-events"
        causes.append(f"an arm expects only {fewest:.0f} {outcomes} at look {number}")
    corrected = "" if design.test.small_sample else "small_sample = true"
    if causes and endpoint.test == "wald":
        cure = listed(['test = "score" for it', *filter(None, [corrected])])
        yield (
            f"{endpoint.title} has a Wald test, but {listed(causes)}. The true type I error can "
            f"then be well above α. Set {cure}."
        )
    elif unequal and corrected:
        yield (
            f"With arms of unequal size the score statistic of {endpoint.title} is skewed, which "
            f"can raise the type I error. Set {corrected}."
        )


def _fewest_events(design: TrialDesign, endpoint: Endpoint, look: PlannedLook) -> float | None:
    """The smallest expected count in an arm, under H0 or the alternative; None without a rate."""
    estimator = endpoint.estimator
    if look.events and endpoint.name in look.events:
        # Shared as the arms' patients and hazards are, which is close while events are few.
        effect = design.test.alternative[design.endpoints.index(endpoint)]
        odds = design.test.allocation * (endpoint.ratio(effect) or 1.0)
        return look.events[endpoint.name] * min(odds, 1) / (1 + odds)
    if (control := getattr(endpoint, estimator.planning_key)) is None:
        return None
    effect = design.test.alternative[design.endpoints.index(endpoint)]
    try:
        treatment = estimator.treatment_level(control, effect, endpoint.higher_is_better)
    except InputError:
        return None
    arms = (look.n_control, control), (look.n_treatment, control), (look.n_treatment, treatment)
    rarer = (n * (rate if estimator.has_events else min(rate, 1 - rate)) for n, rate in arms)
    return min(rarer) * (1 - endpoint.missing_rate) * _measured_share(look, endpoint.name)


def _measured_share(look: PlannedLook, name: str) -> float:
    """In calendar time, some of those enrolled are still waiting for their measurement."""
    return (
        look.measured.get(name, look.enrolled) / look.enrolled
        if look.measured and look.enrolled
        else 1.0
    )
