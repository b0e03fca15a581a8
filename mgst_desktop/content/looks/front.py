"""A look in plain words: the first page, the chance of success, and the rules in brief."""

import re
from dataclasses import replace
from textwrap import shorten

from engine.words import counted, listed
from mgst_desktop.content import charts, effect_words, numbers, sentences
from mgst_desktop.content.blocks import Column, Notice, Paragraph, Section, Table, section
from mgst_desktop.content.chart_types import LineChart
from mgst_desktop.content.design.protocol import target_words
from mgst_desktop.content.labels import term
from mgst_desktop.content.looks import effects, endpoints, inference, monitoring, trial
from mgst_desktop.content.looks.view import LookView
from mgst_desktop.design.model import Endpoint
from mgst_desktop.record.views import Meeting, TrialRecord

_LONGEST_ALERT = 420
_ROOM_FOR_WARNINGS = 450  # characters that the front page can spare beside its table and chart


def standing_alerts(then: TrialRecord, now: TrialRecord, kind: str) -> tuple[Notice, ...]:
    notices = _in_brief(trial.alerts(then))
    if len(now.deviations) > len(then.deviations):
        text = f"The record holds a deviation from the design that is later than this {kind}."
        notices += (Notice(text, "Deviation", True),)
    return notices


def _in_brief(notices: tuple[Notice, ...]) -> tuple[Notice, ...]:
    """A long reason must not push the decision off the front page."""
    rest = "… (in full under “Warnings”)"
    return tuple(
        replace(n, text=shorten(n.text, _LONGEST_ALERT, placeholder=rest)) for n in notices
    )


def few_warnings(warnings: tuple[Notice, ...], kind: str) -> tuple[Notice, ...]:
    """The first page only points to warnings that are many, or that need a statistician."""
    technical = any(re.search("[θΣαβΔ]|H0", notice.text) for notice in warnings)
    if not technical and sum(len(notice.text) + 100 for notice in warnings) <= _ROOM_FOR_WARNINGS:
        return warnings
    return (
        Notice(f"This {kind} has {counted(len(warnings), 'warning')}; see “Warnings”.", "Note"),
    )


def minutes(meeting: Meeting, position: str, patients: int | None) -> Paragraph:
    """Which meeting this is, on what data, and what the committee made of it."""
    parts = [
        position,
        f"Data cut-off: {numbers.day(meeting.cutoff).lower()}",
        *([] if patients is None else [counted(patients, "patient")]),
    ]
    advice, action = meeting.recommendation, "none recorded"
    if advice:
        action = term("recommendation").format(advice.action).lower()
        action += ", which departs from the boundary result" * advice.departs
    text = f"{'  ·  '.join(parts)}\n{term('recommendation').label}: {action}."
    if signers := [
        f"{s.name} ({s.meaning}{'' if s.valid else '; NOT VALID'})" for s in meeting.signatures
    ]:
        text += f" Signed by {listed(signers)}."
    return Paragraph(text)


def _boundary_chart(view: LookView) -> LineChart:
    chart = charts.boundary_chart(view.record.design, view.plan, view.results)
    joint = " combines the endpoints, and" * (len(view.design.test.formula.endpoints) > 1)
    meaning = f"The test statistic{joint} is higher the better the treatment does."
    return replace(
        chart,
        caption=f"{meaning} {chart.caption}",
        y=replace(chart.y, label="Test statistic"),
    )


def front_page(view: LookView) -> Section:
    notices = standing_alerts(view.record, view.full_record, "look")
    if not view.looks:
        waiting = Paragraph("No look has been recorded yet.")
        return section("Summary", *notices, waiting, _boundary_chart(view))
    design, look = view.design, view.look
    position = f"Look {look.number} ({len(look.design.test.timing)} planned)"
    position += ", the final look" * look.result.final
    position += "; later looks are not shown" * (len(view.full_record.looks) > look.number)
    total = monitoring.total_patients(look.result)
    if look.summary:
        total = look.summary.n_control + look.summary.n_treatment
    chart = endpoints.harm_chart(view) or _boundary_chart(view)
    if design.test.spend_by == "information":
        chart = replace(chart, x=replace(chart.x, label="Share of the trial's planned information"))
    # Tampering, and harm that the boundary result does not mention, come before that result.
    harms = _in_brief(inference.harm_notices(look))
    first = [notice for notice in notices if notice.label == "Record altered"]
    first += [notice for notice in harms if notice.severe and look.result.decision != "stop-harm"]
    return section(
        "Results",
        *first,
        sentences.verdict(design, look.result, plain=True),
        effects.results_table(design, look, view.arms),
        endpoints.finding(design, look.result, plain=True),
        *endpoints.harm_notices(design, view.results),
        *(notice for notice in (*harms, *notices) if notice not in first),
        *few_warnings(inference.look_notices(look), "look"),
        minutes(look, position, total),
        chart,
    )


def chances_section(view: LookView) -> Section | None:
    look, outlook = view.look.result, view.look.inference.outlook
    if outlook is None:
        return None
    power, at_zero = outlook.conditional_power, not any(view.plan.null)
    rows = (
        ("The effect seen so far", power.current),
        ("The effect that the trial was designed to find", power.alternative),
        ("None at all" if at_zero else "At the limit of what the trial is to rule out", power.null),
        ("Any effect, weighted by how well it fits the data so far", outlook.predictive_power),
    )
    note = "The first three are known as conditional power, and the last as predictive power."
    note += " A later stop for harm is not allowed for." * bool(view.design.test.harm)
    table = Table(
        "Chance that a later look shows efficacy",
        (Column("If the true effect is", False), Column("Chance")),
        tuple((label, numbers.percent(chance)) for label, chance in rows),
        (note,),
    )
    return section("Chance of success", inference.overruled_note(look), table)


def _aim(endpoint: Endpoint, effect: float) -> str:
    exact = effect_words.on_field_scale(endpoint, effect) / effect_words.factor(endpoint)
    value = float(f"{exact:.4g}")
    aim = target_words(replace(endpoint, target=value)) if endpoint.better else f"benefit {value:g}"
    return f"{endpoint.title}, {aim}"


def rules_section(view: LookView) -> Section:
    design, test = view.record.design, view.record.design.test
    aims = map(_aim, design.endpoints, test.alternative)
    text = (
        f"The trial is to recruit at most {sentences.recruitment(view.plan)}. It has a "
        f"{numbers.percent(view.plan.power)} chance of showing efficacy if the true effects are "
        f"these: {'; '.join(aims)}. The chance of a false claim of efficacy is held to "
        f"{numbers.level(test.alpha)} over all looks."
    )
    rules = Paragraph(sentences.plain_rules(design))
    return section("The design in brief", Paragraph(text), rules)
