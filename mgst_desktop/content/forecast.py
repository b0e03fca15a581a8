"""The forecast of the looks to come. It is pooled, so the open report may show it."""

from collections.abc import Sequence
from datetime import date

from mgst_desktop.content import numbers
from mgst_desktop.content.blocks import Column, Notice, Paragraph, Section, Table, section
from mgst_desktop.content.chart_types import Axis, LineChart, Series
from mgst_desktop.content.meeting.conduct import date_axis
from mgst_desktop.design.model import Endpoint, TrialDesign
from mgst_desktop.studies.forecast import Forecast, ForecastLook

TITLE = "Forecast of the next looks"


def forecast_section(design: TrialDesign, forecast: Forecast, outcomes: bool = True) -> Section:
    """Without `outcomes` it has no count of events, which beside the plan hints at the effect."""
    shown = design.endpoints if outcomes else ()
    return section(
        TITLE,
        Paragraph(_headline(forecast)),
        *map(Notice, forecast.warnings if outcomes else ()),
        _table(design, forecast, shown),
        _chart(design, forecast) if outcomes else None,
    )


def _headline(forecast: Forecast) -> str:
    look = forecast.looks[0]
    if look.date is None:
        return f"Look {look.look} is not expected to be reached with the patients planned."
    if look.upper == forecast.cutoff:
        return f"Look {look.look} was already due at the data cut-off, {forecast.cutoff}."
    if look.by == "time":
        return f"Look {look.look} is planned for {look.date}."
    return (
        f"Look {look.look} is expected on {look.date} ({forecast.level:.0%} prediction interval, "
        f"{_interval(look)})."
    )


def _day(day: date | None) -> str:
    return "not reached" if day is None else day.isoformat()


def _interval(look: ForecastLook) -> str:
    if look.by == "time" or look.lower is None:
        return numbers.ABSENT
    return f"{look.lower} to {look.upper}" if look.upper else f"{look.lower} or later"


def _counted(endpoint: Endpoint) -> str:
    return f"{endpoint.title}: {'events' if endpoint.type == 'survival' else 'measured'}"


def _target(design: TrialDesign, look: ForecastLook) -> str:
    if look.by == "information":
        return f"{look.target:.0%} of the information"
    if look.by == "time" and design.test.calendar:
        return f"{design.test.calendar.accrual.unit.capitalize()} {look.target:g}"
    return f"{look.target:,.0f} {'events of ' * (look.by in design.test.endpoints)}{look.by}"


def _table(design: TrialDesign, forecast: Forecast, shown: Sequence[Endpoint]) -> Table:
    def counts(
        patients: float | None, known: dict[str, float] | dict[str, int] | None
    ) -> list[str]:
        values = [patients, *((known or {}).get(one.name) for one in shown)]
        return [numbers.ABSENT if value is None else f"{value:,.0f}" for value in values]

    now = ("", "Data cut-off", str(forecast.cutoff), "", *counts(forecast.patients, forecast.known))
    rows = (
        (
            str(look.look),
            _target(design, look),
            _day(look.date),
            _interval(look),
            *counts(look.patients, look.known),
        )
        for look in forecast.looks
    )
    units = "".join(
        f" Times of {one.title} are read as {forecast.time_units[one.name]}s."
        for one in design.endpoints
        if one.name in forecast.time_units and not one.unit
    )
    return Table(
        "When the data for each look are expected",
        (
            Column("Look"),
            Column("Due at", numeric=False),
            Column("Date", numeric=False),
            Column(f"{forecast.level:.0%} prediction interval", numeric=False),
            Column("Patients"),
            *(Column(_counted(one)) for one in shown),
        ),
        (now, *rows),
        (
            f"Medians of {forecast.replicates:,} simulated futures, with both arms together. They "
            "assume that the recent rate of entry, and the rates of events and drop-out so far, "
            f"carry on. Add the time needed to clean and analyse the data.{units}",
        ),
    )


def _chart(design: TrialDesign, forecast: Forecast) -> LineChart:
    labels = ("Patients", *map(_counted, design.endpoints))
    series = []
    for k, curve in enumerate(forecast.curves):
        ahead = curve.days
        past = curve.past_days or ahead[:1], curve.past or curve.median[:1]
        series += [
            Series(labels[k], *past, k, markers=False),
            Series("", ahead, curve.median, k, "dashed", markers=False),
            Series("", ahead, curve.lower, k, "dotted", markers=False),
            Series("", ahead, curve.upper, k, "dotted", markers=False),
        ]
    top = max(curve.upper[-1] for curve in forecast.curves) * 1.05
    dated = [look.date for look in forecast.looks if look.date]
    for k, day in enumerate(dated):
        at = ((day - forecast.first_entry).days,) * 2
        series.append(Series("" if k else "Expected looks", at, (0, top), "guide", markers=False))
    return LineChart(
        title="The trial so far, and its forecast",
        caption=f"Solid lines run to the data cut-off, {forecast.cutoff}. Dashed lines are the "
        f"forecast, and dotted ones its {forecast.level:.0%} prediction interval.",
        x=date_axis("Date", forecast.first_entry, max(max(line.x) for line in series)),
        y=Axis("Count in both arms", (0, top)),
        series=tuple(series),
    )
