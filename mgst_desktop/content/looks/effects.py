"""Each endpoint's effect as its field writes it: a ratio, or treatment minus control."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from engine.arrays import standard_errors
from engine.inference.results import Interval
from mgst_desktop.content import effect_words, numbers
from mgst_desktop.content.blocks import Column, Paragraph, Section, Table, section
from mgst_desktop.content.chart_types import ForestChart, ForestRow, Limits
from mgst_desktop.content.looks import endpoints
from mgst_desktop.content.looks.view import LookView
from mgst_desktop.content.meeting import efficacy
from mgst_desktop.content.meeting.arms import Arms, share
from mgst_desktop.data.summary import (
    ORDINARY_LEVEL,
    ArmSummary,
    OrdinaryEstimate,
    ordinary_estimate,
    pooled_arms,
)
from mgst_desktop.design.model import Endpoint, TrialDesign
from mgst_desktop.record.views import Analysis, Look

_USUAL = f"{numbers.level(ORDINARY_LEVEL)} interval"


class Effect(NamedTuple):
    """Values are oriented, as the test has them. `usual` is None where it is not finite."""

    endpoint: Endpoint
    usual: OrdinaryEstimate | None

    def write(self, theta: float | None) -> str:
        usual, endpoint = self.usual, self.endpoint
        if theta is None or usual is None:
            return numbers.ABSENT
        ends = (effect_words.on_field_scale(endpoint, end) for end in (usual.lower, usual.upper))
        write = effect_words.field_format(endpoint, *sorted(ends))
        return write(effect_words.on_field_scale(endpoint, theta))

    def between(self, interval: Interval | OrdinaryEstimate) -> str:
        low, high = map(self.write, _ends(interval))
        return f"{high} to {low}" if effect_words.is_turned(self.endpoint) else f"{low} to {high}"

    def __str__(self) -> str:
        if self.usual is None:
            return "not estimable"
        return f"{self.write(self.usual.theta)} ({self.between(self.usual)})"


def _ends(interval: Interval | OrdinaryEstimate) -> Limits:
    return (
        -math.inf if interval.lower is None else interval.lower,
        math.inf if interval.upper is None else interval.upper,
    )


def effects(design: TrialDesign, analysis: Analysis) -> Iterator[Effect]:
    """The primary endpoints, and then the secondary ones."""
    result, summary = analysis.result, analysis.summary
    errors = standard_errors(result.sigma).tolist()
    stated = analysis.result.degrees_of_freedom if isinstance(analysis, Look) else None
    for index, endpoint in enumerate(design.endpoints):
        found = summary.endpoints[index] if summary else None
        freedom = found.degrees_of_freedom if found else stated
        if found and endpoint.test == "score":
            yield Effect(endpoint, found.ordinary)
        else:
            yield Effect(endpoint, ordinary_estimate(result.theta[index], errors[index], freedom))
    for endpoint in design.secondary:
        yield Effect(endpoint, endpoints.secondary_estimate(analysis, endpoint))


def _observed(endpoint: Endpoint, arm: ArmSummary, spread: float | None) -> str:
    if endpoint.type == "count" and arm.event_rate is not None:
        rate = effect_words.event_rate(endpoint, arm.event_rate)
        return f"{numbers.count(arm.events)} in {numbers.count(arm.analysed)} patients\n{rate}"
    if arm.events is not None:
        _, _, percent = share(arm.events, arm.analysed).partition(" ")
        return f"{numbers.count(arm.events)} of {numbers.count(arm.analysed)}\n{percent}".strip()
    write = effect_words.to_precision((0, spread and 0.4 * spread))  # about a hundredth of the SD
    patients = arm.analysed if arm.at_visit is None else arm.at_visit
    return f"{write(arm.mean)} (SD {write(arm.sd)})\nn = {numbers.count(patients)}"


def _arm_cells(analysis: Analysis, endpoint: Endpoint, arms: Arms) -> list[str]:
    every = (*analysis.summary.endpoints, *analysis.summary.secondary) if analysis.summary else ()
    found = next((one for one in every if one.name == endpoint.name), None)
    if found is None:
        return [numbers.ABSENT] * len(arms)
    both = pooled_arms([found.control, found.treatment])
    return [_observed(endpoint, both if a == "total" else getattr(found, a), both.sd) for a in arms]


def _title(endpoint: Endpoint) -> str:
    details = [
        *["change from baseline"] * bool(endpoint.baseline),
        *([f"at {endpoint.visit.at}"] if endpoint.visit else []),
        *["secondary"] * (not endpoint.is_primary),
    ]
    return effect_words.with_unit(endpoint.title, ", ".join(details))


def results_table(design: TrialDesign, analysis: Analysis, arms: Arms) -> Table:
    """Each endpoint by arm and its effect, with any claim or harm boundary's result."""
    found, arms = list(effects(design, analysis)), arms if analysis.summary else {}
    look = analysis.result if isinstance(analysis, Look) else None
    remarks = [endpoints.standing(one.endpoint, look) if look else "" for one in found]
    rows = tuple(
        (
            _title(one.endpoint),
            *_arm_cells(analysis, one.endpoint, arms),
            f"{effect_words.field_measure(one.endpoint)}\n{one}",
            *[remark] * any(remarks),
        )
        for one, remark in zip(found, remarks, strict=True)
    )
    columns = (
        Column("Endpoint", False),
        *map(Column, arms.values()),
        Column(f"Effect ({_USUAL})"),
        *[Column("Result", False)] * any(remarks),
    )
    kinds = {one.endpoint.type for one in found} if arms else set()
    shown = ["patients with the event"] * bool(kinds & {"binary", "survival"})
    shown += ["the mean and its standard deviation (SD)"] * ("continuous" in kinds)
    note = f"The arms show {', or '.join(shown)}. " * bool(shown)
    note += f"{_direction(design, arms)} The intervals do not allow for the repeated looks."
    if arms and any(one.endpoint.options - {"ties", "test"} for one in found):
        note += " The arms are as observed, while the effects come from the planned models."
    harmed = {test.endpoint for test in look.harm if test.crossed} if look else set()
    bold = tuple(place for place, one in enumerate(found) if one.endpoint.name in harmed)
    return Table("Results by endpoint", columns, rows, (note,), bold)


def _direction(design: TrialDesign, arms: Arms) -> str:
    stated = [one for one in design.all_endpoints if one.better is not None]
    treatment, control = arms.get("treatment", "treatment"), arms.get("control", "control")
    ratios = {one.estimator.is_ratio for one in stated}
    parts = [f"Ratios are {treatment} over {control}."] * (True in ratios)
    parts += [f"Differences are {treatment} minus {control}."] * (False in ratios)
    parts += ["A positive benefit favours the treatment."] * (stated != [*design.all_endpoints])
    return " ".join(parts)


def forest_chart(design: TrialDesign, look: Look) -> ForestChart | None:
    confidence = look.inference.confidence
    repeated = {one.name: one.repeated for one in confidence.endpoints} if confidence else {}
    rows = []
    for one in effects(design, look):
        endpoint, usual = one
        if usual is None:
            continue
        sign = -1 if effect_words.is_turned(endpoint) else 1
        scale = sign * effect_words.factor(endpoint)

        def placed(interval: Interval | OrdinaryEstimate, scale: int = scale) -> Limits:
            low, high = sorted(scale * end for end in _ends(interval))
            return low, high

        rows.append(
            ForestRow(
                label=_title(endpoint),
                text=f"{effect_words.field_measure(endpoint)}\n{one}",
                ratio=endpoint.ratio(0) is not None,
                favourable=sign,
                estimate=scale * usual.theta,
                usual=placed(usual),
                repeated=placed(repeated[endpoint.name]) if endpoint.name in repeated else None,
                margin=-scale * endpoint.margin if endpoint.margin else None,
            )
        )
    if not rows:
        return None
    return ForestChart(
        title="Effect on each endpoint",
        caption="Treatment against control."
        + " Each endpoint has its own scale." * (len(rows) > 1),
        rows=tuple(rows),
        usual_label=_USUAL,
        repeated_label="Allowing for the repeated looks",
    )


def _allowed_table(design: TrialDesign, look: Look) -> Table | None:
    confidence, final = look.inference.confidence, look.inference.estimates
    if confidence is None or (look.number == 1 and look.result.final):
        return None  # a single analysis has nothing to allow for
    adjusted = final.bias_adjusted.theta if final and final.bias_adjusted else ()
    rows = []
    for index, (one, found) in enumerate(
        zip(effects(design, look), confidence.endpoints, strict=False)
    ):
        # A score test has intervals even where the ordinary estimate is not finite.
        scale = Effect(
            one.endpoint, one.usual or ordinary_estimate(found.estimate, found.standard_error)
        )
        rows.append(
            (
                one.endpoint.title,
                effect_words.field_measure(one.endpoint),
                str(one),
                "no limits yet"
                if confidence.region_radius is None
                else scale.between(found.repeated),
                *([scale.write(adjusted[index])] if adjusted else []),
            )
        )
    columns = (
        *(Column(heading, False) for heading in ("Endpoint", "Measure")),
        Column(f"Effect ({_USUAL})"),
        Column(f"{numbers.level(confidence.level)} interval allowing\nfor the looks"),
        *[Column("Effect allowing\nfor the stop")] * bool(adjusted),
    )
    note = "An interval that allows for the looks holds whenever the trial stops."
    note += " A trial that stops early tends to overstate what it found." * bool(adjusted)
    if any(one.test == "score" for one in design.endpoints):
        note += (
            " These allowances start from the test's own approximation to the effect, so they may "
            "not be centred on the effect shown."
        )
    return Table("Effects, allowing for the repeated looks", columns, tuple(rows), (note,))


def efficacy_sections(view: LookView) -> Iterator[Section]:
    design, look, tables = view.design, view.look, view.look.tables
    yield section(
        "Efficacy",
        results_table(design, look, view.arms) if view.medium == "tab" else None,
        forest_chart(design, look),
        _allowed_table(design, look),
        *(efficacy.observed_blocks(design, tables, view.arms) if tables else ()),
    )
    if tables:
        yield efficacy.subgroups_section(design, tables, view.arms)


def late_data_section(view: LookView) -> Section | None:
    if not (supplements := view.record.supplements):
        return None
    late = supplements[-1]
    when = f", up to {late.cutoff}" if late.cutoff else ""
    text = f"These results add the data that came in after the stop{when}. The decision stands."
    table = results_table(late.design, late, view.arms)
    return section("Results with the late data", Paragraph(text), table)
