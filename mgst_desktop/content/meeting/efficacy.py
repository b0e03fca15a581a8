"""Each endpoint as it was observed in the two arms, and the effects within subgroups."""

from collections.abc import Iterator

from mgst_desktop.content import effect_words, numbers
from mgst_desktop.content.blocks import Block, Column, Section, Table, section
from mgst_desktop.content.chart_types import (
    Axis,
    IntervalRow,
    IntervalsChart,
    Line,
    LineChart,
    Series,
)
from mgst_desktop.content.meeting.arms import Arms, indented
from mgst_desktop.data.conduct.tables import (
    LEVEL,
    ByArm,
    Curve,
    Curves,
    Efficacy,
    Estimated,
    MeetingTables,
    SubgroupEffect,
)
from mgst_desktop.design.model import Endpoint, TrialDesign

_LINES: tuple[Line, Line] = ("solid", "dashed")
_INTERVAL = f"{numbers.level(LEVEL)} interval"
_MOST_ROWS = 24  # of one forest plot, which must fit a page


def _described(design: TrialDesign, tables: MeetingTables) -> list[tuple[Endpoint, Efficacy]]:
    found = {one.endpoint: one for one in tables.efficacy or ()}
    return [(one, found[one.name]) for one in design.all_endpoints if one.name in found]


def observed_blocks(design: TrialDesign, tables: MeetingTables, arms: Arms) -> Iterator[Block]:
    described = _described(design, tables)
    for endpoint, found in described:
        if found.curves:
            yield _curves_chart(endpoint, found.curves, arms)
        if len(found.means) > 1:
            yield _means_chart(endpoint, found.means, arms)
            yield _means_table(endpoint, found.means, arms)
    rows = tuple(row for pair in described for row in _rate_rows(*pair, arms))
    if rows:
        names = (Column("Endpoint", False), Column("Arm", False))
        columns = (*names, *map(Column, ("Patients", "Events", "Rate")))
        yield Table("Event rates", columns, rows, ("As observed, with no adjustment.",))


def _curves_chart(endpoint: Endpoint, curves: Curves, arms: Arms) -> LineChart:
    both: list[Curve] = [getattr(curves, arm) for arm in arms]
    series = []
    for place, (name, curve) in enumerate(zip(arms.values(), both, strict=True)):
        risk = (0.0, *(1 - free for free in curve.survival))
        x, y = (0.0, *curve.times, curve.end), (*risk, risk[-1])
        series.append(Series(name, x, y, place, _LINES[place], markers=False, steps=True))
    top = max(line.y[-1] or 0 for line in series)
    end = max(curve.end for curve in both) or 1
    caption = (
        "The Kaplan-Meier estimate of the share of patients who have had the event. It is "
        "uncertain where few patients are at risk."
    )
    if any(curve.median is not None for curve in both):
        medians = (
            f"{'not reached' if c.median is None else numbers.given(c.median, 4)} on {name}"
            for name, c in zip(arms.values(), both, strict=True)
        )
        caption += f" The median time is {' and '.join(medians)}."
    return LineChart(
        title=f"{endpoint.title}: Kaplan-Meier curves",
        caption=caption,
        x=Axis(
            effect_words.with_unit("Time", endpoint.unit),
            (-0.02 * end, 1.02 * end),
            ticks=tuple((time, numbers.given(time)) for time in curves.risk_times),
        ),
        y=Axis("Patients with the event", (0, min(1.02, 1.2 * top) or 1), "percent"),
        series=tuple(series),
        counts_label="At risk",
        counts=tuple(tuple(map(numbers.count, curve.at_risk)) for curve in both),
    )


def _measured(endpoint: Endpoint) -> str:
    quantity = "Mean change from baseline" if endpoint.baseline else "Mean"
    return effect_words.with_unit(quantity, endpoint.unit)


def _means_chart(endpoint: Endpoint, visits: tuple[ByArm, ...], arms: Arms) -> LineChart:
    series, patients = [], []
    for place, (arm, name) in enumerate(arms.items()):
        means: list[Estimated] = [getattr(visit, arm) for visit in visits]
        x = tuple(k + 0.08 * (place - 0.5) for k in range(len(visits)))  # so the bars stay apart
        bars = tuple(
            None if m.lower is None or m.upper is None else (m.lower, m.upper) for m in means
        )
        values = tuple(mean.value for mean in means)
        series.append(Series(name, x, values, place, _LINES[place], intervals=bars))
        patients.append(tuple(numbers.count(mean.n) for mean in means))
    ticks = tuple((float(k), visit.visit or "") for k, visit in enumerate(visits))
    return LineChart(
        title=f"{endpoint.title}: means by visit",
        caption=f"The means of the values observed, each with its {_INTERVAL}. The effect that is "
        "tested comes from a model, and can differ from the gap between them.",
        x=Axis("Visit", (-0.4, len(visits) - 0.6), ticks=ticks),
        y=Axis(_measured(endpoint)),
        series=tuple(series),
        low=True,
        counts_label="Patients",
        counts=tuple(patients),
    )


def _means_table(endpoint: Endpoint, visits: tuple[ByArm, ...], arms: Arms) -> Table:
    means: list[list[Estimated]] = [[getattr(visit, arm) for arm in arms] for visit in visits]
    write = effect_words.to_precision(*((m.lower, m.upper) for row in means for m in row))
    rows = tuple(
        (
            visit.visit or "",
            *(effect_words.with_interval(m.value, m.lower, m.upper, write) for m in row),
        )
        for visit, row in zip(visits, means, strict=True)
    )
    group = f"{_measured(endpoint)}, with {_INTERVAL}"
    columns = (Column("Visit", False), *(Column(name, group=group) for name in arms.values()))
    return Table(f"{endpoint.title} by visit", columns, rows)


def _rate(endpoint: Endpoint, found: Estimated) -> str:
    if found.value is None:
        return numbers.ABSENT
    if endpoint.type == "binary":
        ends = numbers.interval(found.lower, found.upper, numbers.percent)
        return f"{numbers.percent(found.value)} ({_INTERVAL} {ends})"
    return effect_words.event_rate(endpoint, found.value)


def _rate_rows(endpoint: Endpoint, found: Efficacy, arms: Arms) -> Iterator[tuple[str, ...]]:
    for place, (arm, name) in enumerate(arms.items() if found.rates else ()):
        own: Estimated = getattr(found.rates, arm)
        sizes = map(numbers.count, (own.n, own.events))
        yield ("" if place else endpoint.title, name, *sizes, _rate(endpoint, own))


def subgroups_section(design: TrialDesign, tables: MeetingTables, arms: Arms) -> Section:
    plots = (plot for pair in _described(design, tables) for plot in _forests(*pair, arms))
    return section("Subgroups (descriptive only)", *plots)


def _forests(endpoint: Endpoint, found: Efficacy, arms: Arms) -> Iterator[IntervalsChart]:
    if (overall := found.overall) is None:
        return
    factor = effect_words.factor(endpoint)
    ends = (end and factor * end for end in (overall.lower, overall.upper))
    write = effect_words.field_format(endpoint, *ends)

    def row(label: str, effect: SubgroupEffect, bold: bool = False) -> IntervalRow:
        sizes = [numbers.count(getattr(effect.patients, arm)) for arm in arms]
        if events := effect.events:
            sizes = [f"{getattr(events, a):,}/{n}" for a, n in zip(arms, sizes, strict=True)]
        if effect.estimate is None or effect.lower is None or effect.upper is None:
            return IntervalRow(label, (*sizes, "not estimable"), bold=bold)
        values = (factor * effect.estimate, factor * effect.lower, factor * effect.upper)
        return IntervalRow(
            label, (*sizes, effect_words.with_interval(*values, write)), values, bold
        )

    rows = []
    for group in found.subgroups:
        rows.append(IntervalRow(group.label, bold=True))
        rows += [row(indented(effect.level), effect) for effect in group.effects]
    caption = (
        "Descriptive only: no subgroup is tested, and some will differ by chance. The columns give "
        f"{'events/' * bool(overall.events)}patients. The intervals do not allow for the "
        "repeated looks."
    )
    for group in found.subgroups:
        if group.missing.total:
            caption += f" {group.label} is missing for {numbers.count(group.missing.total)}."
    sides = ("Favours control", "Favours treatment")
    for start in range(0, len(rows), _MOST_ROWS):
        yield IntervalsChart(
            title=f"{endpoint.title} by subgroup" + " (continued)" * bool(start),
            caption=caption,
            rows=(row(overall.level, overall, True), *rows[start : start + _MOST_ROWS]),
            headings=(*arms.values(), f"Effect ({_INTERVAL})"),
            x_label=effect_words.field_measure(endpoint),
            span=tuple(one.values for one in rows if one.values),
            ratio=found.is_ratio,
            sides=(sides[1], sides[0]) if endpoint.is_reversed else sides,
        )
