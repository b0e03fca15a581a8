"""Studies of a design: operating characteristics, claim, sensitivity, Bonferroni and simulation."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from engine.inference.results import (
    BonferroniComparison,
    Claim,
    OperatingPoint,
    Sensitivity,
    SensitivityPoint,
)
from engine.simulation.summary import Simulated, Simulation
from engine.words import capitalised, listed
from mgst_desktop.content import numbers, sentences
from mgst_desktop.content.blocks import Column, Facts, Paragraph, Section, Table, section
from mgst_desktop.content.charts import sensitivity_chart
from mgst_desktop.content.design.calendar import time_units
from mgst_desktop.content.design.planning import both_arms
from mgst_desktop.content.labels import cells, column, columns, fact, term
from mgst_desktop.content.sentences import accuracy_note
from mgst_desktop.design.model import TrialDesign

if TYPE_CHECKING:
    from mgst_desktop.studies.evaluation import DesignEvaluation

_WITHOUT_HARM = " Stops for harm are not counted here."
_SUPPORTS = {
    "bonferroni-any": "Each significant endpoint benefits",
    "bonferroni-all": "Every endpoint benefits; failing that, each significant one",
    "co-primary": "Every endpoint benefits, or nothing is shown",
}


def points_table(
    design: TrialDesign, points: Sequence[OperatingPoint], names: Sequence[str] = ()
) -> Table:
    """`names` replace the values of θ in the first rows."""
    dated = design.test.calendar is not None
    labels = [*names, *(sentences.point(point.theta) for point in points[len(names) :])]
    rows = tuple(
        (
            label,
            *cells(point, "rejection_probability"),
            numbers.probability(sum(point.stop_efficacy[:-1])),
            numbers.probability(sum(point.stop_futility[:-1])),
            both_arms(design.test, point.expected_n),
            *((numbers.number(point.expected_duration, 3),) if dated else ()),
        )
        for label, point in zip(labels, points, strict=True)
    )
    headings = (
        Column(f"True effects ({', '.join(design.test.endpoints)})", False),
        column("rejection_probability"),
        *columns("stop_efficacy", "stop_futility", group="Stops early"),
        column("expected_n"),
        *((Column(f"Expected {time_units(design.test)}"),) if dated else ()),
    )
    obeyed = "" if design.test.futility == "none" else " The futility rule is taken to be obeyed."
    error = max((point.numerical_error for point in points), default=0.0)
    waiting = ", with those still in follow-up at the stop" if dated else ""
    harm = _WITHOUT_HARM if design.test.harm else ""
    note = f"Patients count both arms{waiting}.{obeyed}{harm} {accuracy_note(error)}"
    return Table("Rejection probability and expected sample size", headings, rows, (note,))


def stopping_table(points: Sequence[OperatingPoint], names: Sequence[str]) -> Table:
    keys = ("stop_efficacy", "stop_futility")
    by_column = [getattr(point, key) for point in points for key in keys]
    return Table(
        "Chance of stopping at each look",
        (column("look"), *(each for name in names for each in columns(*keys, group=name))),
        tuple(
            (str(look), *map(numbers.probability, values))
            for look, values in enumerate(zip(*by_column, strict=True), start=1)
        ),
        ("At the last look, futility means that H0 is not rejected.",),
    )


def characteristics_section(design: TrialDesign, evaluation: "DesignEvaluation") -> Section:
    points = (evaluation.under_null, evaluation.under_alternative)
    names = (
        f"θ0 = {sentences.null_point(evaluation.plan)}",
        f"θA = {sentences.point(design.test.alternative)}",
    )
    pairs = [evaluation.at[start : start + 2] for start in range(0, len(evaluation.at), 2)]
    return section(
        "Operating characteristics",
        points_table(design, (*points, *evaluation.at), names),
        stopping_table(points, ("At θ0", "At θA")),
        *(stopping_table(pair, [f"At {sentences.point(p.theta)}" for p in pair]) for pair in pairs),
    )


def claim_table(design: TrialDesign, claim: Claim) -> Table | None:
    if not claim.examples:
        return None
    titles = {endpoint.name: endpoint.title for endpoint in design.endpoints}
    wording = {"only-benefit": "Benefit only on {}", "harm": "Harm on {}"}
    if any(design.test.null_corner):
        wording = {"only-benefit": "Only {} is within its margin", "harm": "{} is past its margin"}
    rows = tuple(
        (
            wording[example.kind].format(titles[example.endpoint]),
            sentences.point(example.theta),
            "Yes" if example.in_null_region else "No",
            *cells(example, "rejection_probability"),
        )
        for example in claim.examples
    )
    limit = "α limits the rejection probability only where H0 is true."
    harm = _WITHOUT_HARM if design.test.harm else ""
    words = ("Situation", f"True effects ({', '.join(titles)})", "H0 true")
    error = max(example.numerical_error for example in claim.examples)
    return Table(
        "How often H0 is rejected when not every endpoint benefits",
        (*(Column(heading, False) for heading in words), column("rejection_probability")),
        rows,
        (f"{limit}{harm} {accuracy_note(error)}",),
    )


def claim_section(design: TrialDesign, claim: Claim | None) -> Section:
    """Until `claim` has been computed, there is the statement alone."""
    statement = Paragraph(sentences.claim(design))
    return section(
        "What a rejection shows", statement, claim_table(design, claim) if claim else None
    )


def evaluation_sections(design: TrialDesign, evaluation: "DesignEvaluation") -> tuple[Section, ...]:
    return characteristics_section(design, evaluation), claim_section(design, evaluation.claim)


def _sensitivity_table(
    design: TrialDesign, title: str, heading: str, points: Sequence[SensitivityPoint]
) -> Table:
    by_information, planned = design.test.spend_by == "information", "With the planned patients"
    full = ("n_full_information", "power_full_information")
    early = (
        "A trial ends at the look that reaches the maximum information. Where t would pass 100%, "
        "that can come before all the planned patients are in."
    )
    return Table(
        title,
        (
            Column(heading),
            *columns("power", "expected_n", group=planned),
            column("fraction", planned, "" if by_information else "Information reached"),
            *columns(*full, group="Recruiting to the maximum information"),
        ),
        tuple(
            (
                numbers.given(point.value, 4),
                *cells(point, "power"),
                both_arms(design.test, point.expected_n),
                *cells(point, "fraction"),
                both_arms(design.test, point.n_full_information),
                *cells(point, "power_full_information"),
            )
            for point in points
        ),
        (early,) if by_information and any(point.fraction > 1.001 for point in points) else (),
    )


def sensitivity_section(design: TrialDesign, study: Sensitivity) -> Section:
    planned = f"The planned power is {numbers.probability(study.planned_power)}"
    if study.planned_correlation is not None:
        planned += f", at a correlation of {numbers.correlation(study.planned_correlation)}"
    whose = (
        f"the variance of {study.endpoint} differs" if study.endpoint else "the variances differ"
    )
    correlation = study.correlation and (
        sensitivity_chart(design, study),
        _sensitivity_table(design, "If the correlation differs", "Correlation", study.correlation),
    )
    variance = study.variance and (
        sensitivity_chart(design, study, variance=True),
        _sensitivity_table(design, f"If {whose}", "Variance ratio", study.variance),
    )
    dated = (
        " The looks keep their planned times, so more patients bring more events. Correlations "
        "and variances are those of M, at complete follow-up."
        if design.test.calendar
        else ""
    )
    return section(
        "Sensitivity to the planning covariance",
        Paragraph(
            f"{planned}. Boundaries are recalculated at each look, so a wrong guess at the "
            "covariance changes the power or the sample size, not the α spent at θ0."
        ),
        *correlation,
        *variance,
        Paragraph(
            f"Sample sizes count both arms.{dated} {accuracy_note(study.numerical_error)}", True
        ),
    )


def bonferroni_section(design: TrialDesign, comparison: BonferroniComparison) -> Section:
    alone = replace(design, test=replace(design.test, claims=None))
    claim = re.sub("^Rejecting H0 shows (that )?", "", sentences.claim(alone).split(". ")[0])
    supports = {**_SUPPORTS, "global": capitalised(claim.rstrip("."))}
    rows = tuple(
        (
            *cells(row, "procedure"),
            numbers.given(row.level, 4),
            both_arms(design.test, row.n_fixed),
            *cells(row, "power"),
            supports[row.procedure],
        )
        for row in comparison.rows
    )
    headings = (
        column("procedure"),
        Column("Level"),
        column("n_fixed", heading=f"Patients for {numbers.level(comparison.target_power)} power"),
        column("power", heading=f"Power with {both_arms(design.test, comparison.n)}"),
        Column("What success shows", False),
    )
    each = zip(design.test.endpoints, comparison.endpoint_power, strict=True)
    unattainable = any(row.n_fixed is None for row in comparison.rows)
    notes = [
        "Each procedure has a single analysis, and patients count both arms. "
        + "A dash means that no sample size gives the power. " * unattainable
        + accuracy_note(comparison.numerical_error),
        f"{term('power').label} of each endpoint's Bonferroni test: "
        + listed([f"{name} {numbers.probability(power)}" for name, power in each])
        + ".",
    ]
    if any(design.test.null_corner):
        notes.append("For an endpoint with a margin, to benefit means to be non-inferior.")
    table = Table("The global test beside separate tests", headings, rows, tuple(notes))
    return section("Comparison with Bonferroni", table)


def _with_error(result: Simulated) -> str:
    """The value to the second digit of its standard error, which follows in brackets."""
    if result.standard_error <= 1e-12 * abs(result.value):
        return f"{numbers.given(result.value, 6)} (0)"
    write = numbers.aligned([result.standard_error], 2)
    return f"{write(result.value)} ({write(result.standard_error)})"


def _with_errors(*results: object) -> list[str]:
    """Of those that the design has."""
    return [_with_error(result) for result in results if isinstance(result, Simulated)]


def _results_table(design: TrialDesign, run: Simulation) -> Table:
    titles = [endpoint.title for endpoint in design.endpoints]
    rows = [(term("rejection_probability").label, run.rejection_probability)]
    if harm := run.harm:
        rows.append(("Stops for harm", harm.probability))
        rows += [
            (f"Stops for harm on {one.title}", harm.by_endpoint[one.name])
            for one in design.all_endpoints
            if one.harm and len(harm.by_endpoint) > 1
        ]
        rows.append(("Power lost to stops for harm", harm.power_lost))
    rows.append((f"{term('expected_n').label}, both arms", run.expected_patients))
    if run.calendar:
        rows.append((f"Expected duration in {time_units(design.test)}", run.calendar.duration))
    rows += [(f"Bias at the stop: {t}", bias) for t, bias in zip(titles, run.bias, strict=False)]
    if coverage := run.coverage:
        label = f"Coverage of the {numbers.level(coverage.level)} repeated"
        intervals = zip(titles, coverage.endpoints, strict=True)
        rows += [(f"{label} interval: {title}", share) for title, share in intervals]
        rows.append((f"{label} region", coverage.region))
    return Table(
        "Simulated results",
        (Column("Quantity", False), Column("Value (Monte Carlo SE)")),
        tuple((label, _with_error(result)) for label, result in rows),
    )


def _looks_table(design: TrialDesign, run: Simulation) -> Table:
    """In calendar time, the patients at each look are in the table of times."""
    sizes = () if run.calendar else ("n_control", "n_treatment")
    group = "Share stopping (Monte Carlo SE)"
    return Table(
        "Simulated stopping at each look",
        (
            column("look"),
            *columns(*sizes, group="Patients"),
            *columns("stop_efficacy", "stop_futility", group=group),
            *([Column("Harm", group=group)] if design.test.harm else []),
        ),
        tuple(
            (
                *cells(look, "look", *sizes),
                *_with_errors(look.stop_efficacy, look.stop_futility, look.stop_harm),
            )
            for look in run.looks
        ),
    )


def _times_table(design: TrialDesign, run: Simulation) -> Table | None:
    if not (stop := run.calendar):
        return None
    rows = [
        (str(look.look), *_with_errors(look.time, look.enrolled, *(look.events or {}).values()))
        for look in run.looks
    ]
    rows.append(("At the stop", *_with_errors(stop.duration, stop.enrolled, *stop.events.values())))
    headings = (
        Column("Look", False),
        Column(f"Time ({time_units(design.test)})"),
        Column("Enrolled"),
        *(Column(name, group="Events") for name in stop.events),
    )
    note = (
        "Means for both arms, with Monte Carlo standard errors. A look's row is over all trials, "
        "as if none had stopped. Those enrolled at the stop include patients still in follow-up."
    )
    return Table("Simulated times, patients and events", headings, tuple(rows), (note,))


def _claims_table(design: TrialDesign, run: Simulation) -> Table | None:
    if not (claims := run.claims):
        return None
    rows = [(one.title, [c.each[i] for c in claims]) for i, one in enumerate(design.endpoints)]
    rows += [("Any endpoint", [c.any for c in claims]), ("All endpoints", [c.all for c in claims])]
    if any(x <= edge for x, edge in zip(run.theta, design.test.null_corner, strict=True)):
        rows.append(("Any false claim", [c.family_wise_error for c in claims]))
    note = (
        "Shares of trials, with Monte Carlo standard errors. The committee may stop at the global "
        "rejection, or go on to settle the other claims."
        + " A claim counts only if it comes before any stop for harm."
        * bool(run.harm)
    )
    conducts = (Column(name, group="After a global rejection") for name in ("Stopping", "Going on"))
    return Table(
        "Simulated chance of each claim",
        (Column("Claim on", False), *conducts),
        tuple((label, *_with_errors(*shares)) for label, shares in rows),
        (note,),
    )


def simulation_sections(design: TrialDesign, run: Simulation) -> tuple[Section, ...]:
    events = (
        ("Trials in which a variance grew", run.covariance_grew),
        ("Trials with a look not analysable", run.skipped),
        ("Trials left undecided", run.undecided),
    )
    facts = (
        ("True effects θ", sentences.point(run.theta)),
        fact("trials", run.trials),
        fact("monitoring.seed", str(run.seed)),
        fact("monitoring.small_sample", run.small_sample),
        ("Accuracy of each boundary's probability", numbers.rough(run.tolerance)),
        *((label, numbers.count(trials)) for label, trials in events if trials),
    )
    assumptions = " ".join(map(sentences.sentence, run.assumptions))
    return (
        section(
            "Simulation",
            *sentences.notices(run.warnings),
            _results_table(design, run),
            _looks_table(design, run),
            _times_table(design, run),
            _claims_table(design, run),
            Facts(facts),
            Paragraph(assumptions, minor=True) if assumptions else None,
        ),
    )
