"""What a look says beyond its decision: conditional power, intervals and adjusted estimates."""

from collections.abc import Sequence

from engine.arrays import standard_errors
from engine.boundaries.results import LookResult, reachable
from engine.errors import InputError
from engine.inference.results import (
    Outlook,
    RepeatedConfidence,
    StageWise,
    Supplementary,
)
from engine.words import counted, listed
from mgst_desktop.content import boundaries, effect_charts, effect_words, numbers, sentences
from mgst_desktop.content.blocks import (
    Block,
    Column,
    Facts,
    Notice,
    Paragraph,
    Section,
    Table,
    section,
)
from mgst_desktop.content.labels import cells, column, columns, fact, term
from mgst_desktop.content.looks.monitoring import total_patients
from mgst_desktop.content.looks.view import LookView
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.record.views import Look

_PARTS = {
    "outlook": "Conditional power",
    "confidence": "The repeated confidence intervals",
    "bias_adjusted": "The bias-adjusted estimate",
    "stage_wise": "The median-unbiased estimate",
}


def harm_notices(look: Look) -> tuple[Notice, ...]:
    """Endpoints on the wrong side of zero, whatever the global test says."""
    effects = look.inference.confidence.endpoints if look.inference.confidence else ()
    found = []
    for harm, text in (
        ("shown", "Treatment is worse on {}, even allowing for the repeated looks."),
        ("possible", "Treatment does worse than control on {}, but this could be chance."),
    ):
        pairs = zip(look.design.endpoints, effects, strict=False)
        if titles := [endpoint.title for endpoint, effect in pairs if effect.harm == harm]:
            label = term("harm").format(harm)
            found.append(Notice(text.format(listed(titles)), label, harm == "shown"))
    return tuple(found)


def look_notices(look: Look) -> tuple[Notice, ...]:
    """Warnings about the data and the test, and results that could not be computed."""
    absent = (
        f"{_PARTS.get(absence.part, absence.part)} could not be computed: {absence.reason}"
        for absence in look.inference.absences
    )
    return sentences.notices((*look.warnings, *absent))


def all_notices(look: Look) -> tuple[Notice, ...]:
    return (*harm_notices(look), *look_notices(look))


def not_computed(what: str, error: InputError) -> Notice:
    """Takes the place of a study that failed, which must not hold up the report."""
    return Notice(sentences.sentence(f"{what} could not be computed: {error}"), "Note")


def conditional_power_facts(values: Sequence[tuple[Sequence[float], float]]) -> Facts:
    """Conditional power at values of θ that were typed in."""
    rows = ((f"If θ = {sentences.point(theta)}", numbers.percent(power)) for theta, power in values)
    return Facts(tuple(rows), term("conditional_power").label)


def _power_table(design: TrialDesign, look: LookResult, outlook: Outlook) -> Table:
    power, current = outlook.conditional_power, numbers.vector(look.theta)
    rows = (
        ("The null point θ0", power.null),
        (f"The alternative θA = {sentences.point(design.test.alternative)}", power.alternative),
        (f"The current estimate θ̂ = {current}", power.current),
        ("As uncertain as the data leave them (predictive power)", outlook.predictive_power),
    )
    obeyed = (
        "" if design.test.futility == "none" else ", and the futility rule to be obeyed from now on"
    )
    harm = " A later stop for harm is not allowed for." if design.test.harm else ""
    note = (
        f"The covariance is taken to keep its shape{obeyed}.{harm} Predictive power uses a flat "
        f"prior. {sentences.accuracy_note(outlook.numerical_error)}"
    )
    return Table(
        "Chance of rejecting H0 at a later look",
        (Column("If the true effects are", False), column("conditional_power")),
        tuple((label, numbers.percent(value)) for label, value in rows),
        (note,),
    )


def projected_table(design: TrialDesign, outlook: Outlook) -> Table:
    looks = reachable(outlook.projected_looks)
    write = boundaries.scale(looks)
    rows = tuple(
        (
            *cells(look, "look", "fraction"),
            *boundaries.written(design.test, look, write),
            *cells(look, "alpha_cumulative"),
        )
        for look in looks
    )
    headings = (
        *columns("look", "fraction", *boundaries.sides(design.test)),
        column("alpha_cumulative", heading=term("alpha_cumulative").label),
    )
    note = "These are projections. Each look's boundaries will be recalculated from its own data."
    if not looks[-1].final:
        note += f" {boundaries.meeting_note(looks[-1].look)}"
    return Table("Projected boundaries", headings, rows, (note,))


def patients_needed(design: TrialDesign, outlook: Outlook, by_arm: bool = True) -> Paragraph:
    needed = outlook.patients_needed
    if not (total := needed.control + needed.treatment):
        return Paragraph("The maximum information has been reached.")
    arms = (
        f" ({numbers.count(needed.control)} control, {numbers.count(needed.treatment)} treatment)"
    )
    timed = any(endpoint.kind == "survival" for endpoint in design.endpoints)
    follow_up = " Events in patients already recruited would add information too." if timed else ""
    return Paragraph(
        f"At the {'rate seen so far' if needed.counted else 'planned rate'}, reaching the maximum "
        f"information takes about {counted(total, 'more patient')}"
        f"{arms if by_arm else ''}.{follow_up}"
    )


def overruled_note(look: LookResult) -> Paragraph | None:
    if look.decision == "continue":
        return None
    crossed = "harm" if look.decision == "stop-harm" else "futility"
    return Paragraph(f"These figures hold if the committee overrules the {crossed} boundary.")


def outlook_section(view: LookView) -> Section | None:
    design, look, outlook = view.design, view.look.result, view.look.inference.outlook
    if outlook is None:
        return None
    chart: Block | None = None
    if isinstance(surface := view.conditional_power, InputError):
        chart = not_computed("The plot of conditional power", surface)
    elif surface is not None:
        chart = effect_charts.conditional_power_chart(design, view.plan, look, surface)
    return section(
        term("conditional_power").label,
        overruled_note(look),
        _power_table(design, look, outlook),
        chart,
        projected_table(design, outlook),
        patients_needed(design, outlook, by_arm=not view.coded),
    )


def confidence_section(view: LookView) -> Section | None:
    design, confidence = view.design, view.look.inference.confidence
    if confidence is None:
        return None
    rows = []
    for endpoint, effect in zip(design.endpoints, confidence.endpoints, strict=True):
        write = numbers.aligned([effect.standard_error], 3)
        ranges = (
            numbers.interval(i.lower, i.upper, write) for i in (effect.repeated, effect.naive)
        )
        title = effect_words.effect_title(endpoint)
        rows.append((title, write(effect.estimate), *ranges, *cells(effect, "harm")))
    group = f"{numbers.level(confidence.level)} confidence interval"
    headings = (
        *columns("endpoint", "theta"),
        Column("Repeated", group=group),
        Column("Ignoring other looks", group=group),
        column("harm"),
    )
    note = "A repeated interval holds at all looks at once, whatever decision is taken."
    if len(rows) > 1:
        note += " Each is for one endpoint, with no allowance for the others."
    width = len(headings) if any(row[-1] for row in rows) else -1
    pairs = zip(design.endpoints, confidence.endpoints, strict=True)
    ratios = (effect_words.as_ratio(one, effect.estimate, effect.repeated) for one, effect in pairs)
    notes = (*filter(None, ratios), note)
    table = Table("Intervals", headings[:width], tuple(row[:width] for row in rows), notes)
    return section("Confidence intervals", table, _region(confidence))


def _region(confidence: RepeatedConfidence) -> Paragraph | None:
    if confidence.region_radius is None:
        return Paragraph("This look spends no α, so its repeated intervals have no limits.")
    if len(confidence.endpoints) == 1:
        return None
    ends = numbers.interval(confidence.statistic.lower, confidence.statistic.upper)
    return Paragraph(
        f"The {numbers.level(confidence.level)} repeated confidence region holds every θ within a "
        f"Mahalanobis distance of {numbers.number(confidence.region_radius)} from θ̂. Over it the "
        f"statistic Δ(θ) runs from {ends}. The region concerns all endpoints at once, so it can "
        "touch the null region even when H0 is rejected."
    )


def _stage_wise_rows(result: StageWise | None) -> list[tuple[str, str]]:
    if result is None:
        return []
    ends = numbers.interval(result.interval.lower, result.interval.upper)
    return [
        fact("median_unbiased", result.median_unbiased),
        (f"{numbers.level(result.level)} stage-wise interval", ends),
    ]


def _p_value_row(design: TrialDesign, p_value: float) -> tuple[str, str]:
    return fact("p_value", f"{numbers.p_value(p_value, design.test.alpha)}, one-sided")


def _why_unadjusted(look: LookResult) -> Section | None:
    if look.after_rejection:
        text = (
            "The stage-wise p-value and the adjusted estimates belong to look "
            f"{look.rejected_at}, at which H0 was rejected; see that look."
        )
    elif look.decision == "stop-harm":
        text = (
            "There is no stage-wise p-value or adjusted estimate, since the global test has not "
            "ended. An estimate that crosses a harm boundary tends to overstate the harm."
        )
    else:
        return None
    return section("Inference after stopping", Paragraph(f"{text} The repeated intervals hold."))


def adjusted_section(view: LookView) -> Section | None:
    design, look, estimates = view.design, view.look.result, view.look.inference.estimates
    if estimates is None:
        return _why_unadjusted(look)
    facts = [] if look.p_value is None else [_p_value_row(design, look.p_value)]
    facts += _stage_wise_rows(estimates.stage_wise)
    table = None
    if adjusted := estimates.bias_adjusted:
        rows = [
            (
                effect_words.effect_title(endpoint),
                *map(numbers.aligned([error], 3), (estimates.naive[j], adjusted.theta[j])),
                numbers.rough(adjusted.numerical_error[j]),
            )
            for j, (endpoint, error) in enumerate(
                zip(design.endpoints, standard_errors(look.sigma), strict=True)
            )
        ]
        if len(rows) > 1:
            statistics = map(numbers.number, (look.statistic, adjusted.statistic))
            rows.append((term("hypothesis.statistic").heading, *statistics, ""))
        table = Table(
            "Naive and bias-adjusted estimates",
            (column("endpoint"), Column("Naive"), *columns("bias_adjusted", "numerical_error")),
            tuple(rows),
            (f"Bias-adjusted: {_lowered(term('bias_adjusted').help)}",),
        )
    ignored = " The futility rule is ignored." if design.test.futility == "non-binding" else ""
    ignored += " Neither it nor the estimates allow for harm boundaries." * bool(design.test.harm)
    definition = Paragraph(f"The p-value is {_lowered(term('p_value').help)}{ignored}", minor=True)
    return section("Inference after stopping", Facts(tuple(facts)), definition, table)


def _lowered(text: str) -> str:
    return text[0].lower() + text[1:]


def supplementary_section(design: TrialDesign, result: Supplementary) -> Section:
    rows = []
    errors = standard_errors(result.sigma)
    for j, (endpoint, interval) in enumerate(zip(design.endpoints, result.intervals, strict=True)):
        write = numbers.aligned([errors[j]], 3)
        ends = numbers.interval(interval.lower, interval.upper, write)
        rows.append(
            (effect_words.effect_title(endpoint), write(result.theta[j]), write(errors[j]), ends)
        )
    facts = [
        fact("patients", total_patients(result)),
        fact(boundaries.fraction_key(design.test), result.fraction),
        fact("statistic", result.statistic),
    ]
    if result.p_value is not None:
        facts += [_p_value_row(design, result.p_value), *_stage_wise_rows(result.stage_wise)]
        facts.append(fact("numerical_error", result.numerical_error))
    interval_column = Column(f"{numbers.level(result.level)} interval, unadjusted")
    return section(
        "Supplementary analysis",
        Paragraph(
            "This analysis adds the data that arrived after the stop, in the place of look "
            f"{result.replaces_look}. It is not a test, and leaves the decision as it is."
        ),
        *sentences.notices(result.warnings),
        Facts(tuple(facts)),
        Table(
            "Supplementary estimates",
            (*columns("endpoint", "theta", "standard_error"), interval_column),
            tuple(rows),
        ),
    )
