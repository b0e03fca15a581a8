"""The key figures and one-line summaries of a plan, a look or a trial, for the window."""

from typing import NamedTuple

from engine.boundaries.results import Plan
from engine.words import counted
from mgst_desktop.content import boundaries, numbers, sentences
from mgst_desktop.content.design.calendar import duration
from mgst_desktop.content.labels import fact, term
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.record.views import Look, TrialRecord
from mgst_desktop.studies.evaluation import DesignEvaluation


class KeyFigure(NamedTuple):
    label: str
    value: str
    remark: str


def plan_headline(plan: Plan) -> str:
    return f"At most {sentences.recruitment(plan)}, with {numbers.percent(plan.power)} power"


def plan_figures(
    design: TrialDesign, plan: Plan, evaluation: DesignEvaluation | None
) -> tuple[KeyFigure, ...]:
    last, share = plan.looks[-1], 1 + design.test.allocation
    expected = ["…", "…"]
    if evaluation:
        points = evaluation.under_alternative, evaluation.under_null
        expected = [numbers.count(share * point.expected_n) for point in points]
    remarks = ["patients in both arms"] * 2
    if evaluation and design.test.calendar:
        remarks = [f"enrolled; {duration(design.test, p.expected_duration)}" for p in points]
    fixed = f"{numbers.number(plan.n_max / plan.n_fixed, 3)} × a single analysis"
    level = f"at one-sided α = {numbers.given(design.test.alpha)}"
    tests = evaluation.under_alternative.endpoint_tests if evaluation else None
    if tests and tests.harm:
        level = f"{numbers.percent(max(plan.power - tests.harm.power_lost, 0))} with stops for harm"
    return (
        KeyFigure("Patients at most", numbers.count(last.n_control + last.n_treatment), fixed),
        KeyFigure("Expected under θA", expected[0], remarks[0]),
        KeyFigure("Expected under θ0", expected[1], remarks[1]),
        KeyFigure(term("power").label, numbers.percent(plan.power), level),
    )


def look_figures(look: Look) -> tuple[KeyFigure, ...]:
    """Each figure's remark is the help on its quantity."""
    result, outlook = look.result, look.inference.outlook
    keys = ("statistic", *reversed(boundaries.sides(look.design.test)))
    write = boundaries.scale([result])
    figures = [(key, term(key).heading, write(getattr(result, key))) for key in keys]
    if result.after_rejection:
        figures = [("rejected_at", *fact("rejected_at", result.rejected_at))]
    if result.claims:
        shown = f"{sum(claim.shown for claim in result.claims)} of {len(result.claims)}"
        figures.append(("claims", "Endpoints shown", shown))
    key = boundaries.fraction_key(look.design.test)
    figures.append((key, term(key).label, numbers.percent(result.fraction)))
    if result.p_value is not None:
        p_value = numbers.p_value(result.p_value, look.design.test.alpha)
        then = f" at look {result.rejected_at}" * result.after_rejection
        figures.append(("p_value", term("p_value").label + then, p_value))
    elif outlook is not None:
        power, key = outlook.conditional_power, "conditional_power"
        for where, chance in (("θA", power.alternative), ("θ̂", power.current)):
            figures.append((key, f"{term(key).label} at {where}", numbers.percent(chance)))
    return tuple(KeyFigure(label, value, term(key).help) for key, label, value in figures)


def look_extent(fraction: float, patients: int | None) -> str:
    size = "" if patients is None else f", {counted(patients, 'patient')}"
    return f"{term('fraction').symbol} = {numbers.percent(fraction)}{size}"


def trial_status(record: TrialRecord, read_only: bool) -> str:
    parts = [f"{counted(len(record.looks), 'look')} recorded, {len(record.plan.looks)} planned"]
    if record.reviews:
        parts.append(counted(len(record.reviews), "review"))
    if record.phase == "stopped":
        parts.append("Stopped")
    if advice := record.meetings and record.meetings[-1].recommendation:
        entry = term("recommendation")
        parts.append(f"{entry.label}: {entry.format(advice.action)}")
    return "  ·  ".join([*parts, *["Read-only file"] * read_only])
