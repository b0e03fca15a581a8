"""A plan in time: when the looks come, and the patients and events expected at each."""

import numpy as np

from engine.arrays import as_vector
from engine.boundaries.results import Plan
from engine.design.specification import SPENDING_CLOCKS, Design
from engine.words import listed
from mgst_desktop.content import numbers
from mgst_desktop.content.blocks import Column, Section, Table, section
from mgst_desktop.content.chart_types import Axis, LineChart, Series
from mgst_desktop.content.labels import column
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.design.planning import expected_events

_CURVE_POINTS = 61


def clock_name(spend_by: str) -> str:
    """What error is spent by."""
    return spend_by if spend_by in SPENDING_CLOCKS else f"events of {spend_by}"


def time_units(test: Design) -> str:
    return f"{test.course.calendar.accrual.unit}s"


def duration(test: Design, time: float | None) -> str:
    return f"{numbers.number(time, 3)} {time_units(test)}"


def accrual_words(test: Design) -> str:
    accrual = test.course.calendar.accrual
    whole = f"over {numbers.given(sum(accrual.durations))} {time_units(test)}"
    if len(set(accrual.rates or ())) < 2:
        return f"at a steady rate {whole}"
    periods, rates = (
        listed([*map(numbers.given, part or ())]) for part in (accrual.durations, accrual.rates)
    )
    return f"{whole}, in periods of {periods} {time_units(test)} at the relative rates {rates}"


def course_table(design: TrialDesign, plan: Plan) -> Table | None:
    """None for a plan that has neither times nor events."""
    test, events = design.test, [expected_events(design, look) for look in plan.looks]
    if not (test.calendar or events[0]):
        return None
    times = [Column(f"Time ({time_units(test)})")] if test.calendar else []
    headings = (
        column("look"),
        *times,
        Column("Enrolled"),
        *(Column(name, group="Patients measured") for name in plan.looks[0].measured or ()),
        *(Column(name, group="Events") for name in events[0]),
    )
    rows = tuple(
        (
            str(number),
            *(numbers.decimals(look.time or 0.0, 1) for _ in times),
            numbers.count(look.n_control + look.n_treatment),
            *map(numbers.count, (*(look.measured or {}).values(), *counts.values())),
        )
        for number, (look, counts) in enumerate(zip(plan.looks, events, strict=True), start=1)
    )
    note = "Expected at θA, in both arms together."
    if test.calendar:
        note += f" Time runs from the first entry, and patients enter {accrual_words(test)}."
    else:
        note += " Every patient at a look is taken to have had the full follow-up."
    return Table("What each look will have", headings, rows, (note,))


def course_chart(design: TrialDesign, plan: Plan) -> LineChart | None:
    test = design.test
    if test.calendar is None:
        return None
    course, accrual = test.course, test.calendar.accrual
    looks = tuple(look.time or 0.0 for look in plan.looks)
    corners = [*looks, *accrual.edges[accrual.edges < looks[-1]]]
    times = as_vector(np.union1d(np.linspace(0, looks[-1], _CURVE_POINTS), corners))
    curves = {"Enrolled": np.array([accrual.entered(time) for time in times])}
    known = np.array([course.known(time) for time in times]).T
    for name, follow_up, shares in zip(
        test.endpoints, test.calendar.follow_ups, known, strict=True
    ):
        curves[f"{'Events of' if follow_up.hazard else 'Measured on'} {name}"] = shares
    series = [
        Series(label, times, as_vector(shares), index, markers=False)
        for index, (label, shares) in enumerate(curves.items())
    ]
    information = np.array([course.information(time) for time in times])
    information /= information[-1]
    at_looks = as_vector(np.interp(looks, times, information))
    series += [
        Series("Information", times, as_vector(information), "statistic", "dashed", False),
        Series("Looks", looks, at_looks, "statistic", "none"),
    ]
    patients = numbers.count(plan.n_max * (1 + test.allocation))
    return LineChart(
        title="Enrolment, events and information",
        caption=f"Expected at θA. Patients and events are shares of all {patients} patients, and "
        "the information is a share of that at the last look.",
        x=Axis(f"{time_units(test).capitalize()} since the first patient entered"),
        y=Axis("Share", (-0.03, 1.05), "percent"),
        series=tuple(series),
    )


def course_section(design: TrialDesign, plan: Plan) -> Section:
    """Empty for a plan that has neither times nor events."""
    return section("Course of the trial", course_table(design, plan), course_chart(design, plan))
