"""The looks of a trial: estimates, information and boundaries."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest

from engine.arrays import standard_errors
from engine.boundaries.results import Boundaries, LookResult, Plan
from engine.inference.results import Supplementary
from engine.monitoring.effect_scale import effect_at
from engine.monitoring.look import information_fraction
from mgst_desktop.content import boundaries, charts, effect_charts, effect_words, numbers, sentences
from mgst_desktop.content.blocks import Block, Column, Facts, Paragraph, Section, Table, section
from mgst_desktop.content.design import planning
from mgst_desktop.content.labels import cells, column, columns, fact, term
from mgst_desktop.content.looks.endpoints import secondary_table
from mgst_desktop.content.looks.view import LookView
from mgst_desktop.data.summary import CutSummary
from mgst_desktop.design.model import TrialDesign


def total_patients(look: LookResult | Supplementary) -> int | None:
    if look.n_control is None or look.n_treatment is None:
        return None
    return look.n_control + look.n_treatment


def _ratio_notes(
    design: TrialDesign, look: LookResult, summary: CutSummary | None
) -> Iterator[str]:
    """A score test's θ̂ is not the estimate to quote, where the ordinary one is known."""
    for index, endpoint in enumerate(design.endpoints):
        if not summary or endpoint.test != "score":
            yield effect_words.as_ratio(endpoint, look.theta[index])
        elif ordinary := summary.endpoints[index].ordinary:
            yield effect_words.ordinary_ratio(endpoint, ordinary)


def estimates_table(
    design: TrialDesign, look: LookResult, summary: CutSummary | None = None
) -> Table:
    effects = zip(look.theta, standard_errors(look.sigma), design.test.alternative, strict=True)
    rows = []
    for endpoint, (theta, error, planned) in zip(design.endpoints, effects, strict=True):
        write = numbers.aligned([error])
        values = (write(theta), write(error), numbers.ratio(theta / error))
        rows.append((effect_words.effect_title(endpoint), *values, numbers.given(planned, 6)))
    headings = (
        *columns("endpoint", "theta", "standard_error"),
        Column("θ̂ / SE"),
        column("hypothesis.alternative"),
    )
    notes = (
        "Positive means benefit. The estimates are not adjusted for the stopping rule.",
        *filter(None, _ratio_notes(design, look, summary)),
    )
    return Table(f"Estimated effects at look {look.look}", headings, tuple(rows), notes)


def information_facts(design: TrialDesign, plan: Plan, look: LookResult) -> Facts:
    by_count = design.test.spend_by != "information"
    informed = information_fraction(plan, look.sigma) if by_count else look.fraction
    fraction, endpoints = numbers.percent(informed), len(look.theta)
    if endpoints != 2:  # or it would seem not to follow from the two rows above it
        fraction += f", which is (I / Imax)^{'2' if endpoints == 1 else f'(2/{endpoints})'}"
    rows = [
        fact("information", look.information),
        fact("information_max", plan.information_max),
        (term("fraction").label, fraction) if by_count else fact("fraction", fraction),
    ]
    if by_count:
        count = sum(look.events.values()) if look.events else total_patients(look)
        share = f"{numbers.percent(look.fraction)} of {sentences.spending_scale(design.test)}"
        rows.append(fact("spending_time", f"{share} ({numbers.count(count)} so far)"))
    if look.degrees_of_freedom is not None:
        rows.append(fact("degrees_of_freedom", look.degrees_of_freedom))
    return Facts(tuple(rows), "Information")


def _around(statistic: str, sides: tuple[str, ...]) -> tuple[str, ...]:
    return (*sides[:-1], statistic, sides[-1])


def looks_table(design: TrialDesign, looks: Sequence[LookResult]) -> Table:
    write, keys = boundaries.scale(looks), _around("statistic", boundaries.sides(design.test))
    counts = ("patients",) if any(map(total_patients, looks)) else ()
    rows = tuple(
        (
            *cells(look, "look", "fraction"),
            *(numbers.count(total_patients(look)) for _ in counts),
            *(write(getattr(look, key)) for key in keys),
            sentences.outcome(look, went_on=look is not looks[-1]),
        )
        for look in looks
    )
    return Table(
        "Statistic and boundaries",
        columns("look", "fraction", *counts, *keys, "decision"),
        rows,
        (boundaries.rule_note(design.test, looks), *_standing_note(looks[-1])),
        (len(rows) - 1,) if len(rows) > 1 else (),
    )


def _standing_note(look: LookResult) -> list[str]:
    note = f"H0 was rejected at look {look.rejected_at}, so later looks have no global test."
    return [note] if look.after_rejection else []


def ratios_table(design: TrialDesign, looks: Sequence[LookResult]) -> Table | None:
    """The same comparison as ratios; None unless the statistic rests on one such endpoint."""
    test = design.test
    if len(test.formula.endpoints) != 1:
        return None
    (index,) = test.formula.endpoints
    endpoint, sides = design.endpoints[index], boundaries.sides(test)

    def ratio(look: LookResult, side: str) -> float | None:
        bound = getattr(look, side)
        found = None if bound is None else effect_at(test, look.sigma, bound)
        return endpoint.ratio(found[1]) if found else None

    bounds = [[ratio(look, side) for side in sides] for look in looks]
    if not any(map(any, bounds)):
        return None
    seen = [endpoint.ratio(look.theta[index]) for look in looks]
    pairs = [(own, bound) for own, row in zip(seen, bounds, strict=True) for bound in row]
    write, name = numbers.aligned([1], 4, pairs), effect_words.ratio_name(endpoint)
    rows = tuple(
        (*cells(look, "look", "fraction"), *_around(write(own), tuple(map(write, row))))
        for look, own, row in zip(looks, seen, bounds, strict=True)
    )
    note = f"{endpoint.title}, treatment to control."
    if endpoint.test == "score":
        note += " These are the score test's one-step ratios, which only approximate the usual one."
    headings = map(Column, _around("Observed", tuple(side.capitalize() for side in sides)))
    return Table(f"As {name}s", (*columns("look", "fraction"), *headings), rows, (note,))


def nominal_table(design: TrialDesign, looks: Sequence[LookResult]) -> Table | None:
    """The same comparison as p-values; None if the method gives none."""
    if not boundaries.has_nominal(looks):
        return None
    keys = _around("statistic_nominal", boundaries.sides(design.test, "_nominal"))
    return Table(
        "As nominal p-values",
        (*columns("look", "fraction"), *columns(*keys)),
        tuple(
            (
                *cells(look, "look", "fraction"),
                *numbers.probabilities_apart(*(getattr(look, key) for key in keys)),
            )
            for look in looks
        ),
        (
            "One-sided, at θ0, ignoring other looks. The p-value is compared with the levels "
            "beside it, not with α.",
        ),
    )


def spending_table(design: TrialDesign, looks: Sequence[LookResult]) -> Table:
    title = f"Error spent, of α = {numbers.given(design.test.alpha)}"
    if design.test.futility != "none":
        title += f" and β = {numbers.given(design.test.beta)}"
    if design.test.spend_by != "information":
        title += f", by the share of {sentences.spending_scale(design.test)}"
    table = boundaries.spending_table(design.test, looks, title)
    if design.test.across_looks == "estimated" or all(k.alpha_attained is None for k in looks[1:]):
        return table
    pairs = zip(table.rows, looks, strict=True)
    return replace(
        table,
        columns=(*table.columns, column("alpha_attained")),
        rows=tuple((*row, *cells(look, "alpha_attained")) for row, look in pairs),
        notes=(f"α attained: {term('alpha_attained').help} Chance alone moves it a little.",),
    )


def planned_observed_table(design: TrialDesign, plan: Plan, looks: Sequence[LookResult]) -> Table:
    write = boundaries.scale([*plan.looks, *looks])
    keys = ("patients", "fraction", *boundaries.sides(design.test))

    def half(look: Boundaries, patients: int | None) -> tuple[str, ...]:
        bounds = boundaries.written(design.test, look, write)
        return (numbers.count(patients), *cells(look, "fraction"), *bounds)

    halves = zip_longest(
        (half(look, look.n_control + look.n_treatment) for look in plan.looks),
        (half(look, total_patients(look)) for look in looks),
        fillvalue=("",) * len(keys),
    )
    rows = [(str(k), *planned, *observed) for k, (planned, observed) in enumerate(halves, start=1)]
    return Table(
        "Planned and observed",
        (column("look"), *columns(*keys, group="Planned"), *columns(*keys, group="Observed")),
        tuple(rows),
        ("The observed boundaries decide. They follow the information and Σ̂ that were seen.",),
    )


def history_table(design: TrialDesign, looks: Sequence[LookResult]) -> Table:
    """Every look's estimates and standard errors."""
    errors = [standard_errors(look.sigma) for look in looks]
    formats = [numbers.aligned(values, 3) for values in zip(*errors, strict=True)]
    rows = tuple(
        (
            *cells(look, "look", "information"),
            *(f"{w(t)} ({w(e)})" for w, t, e in zip(formats, look.theta, error, strict=True)),
        )
        for look, error in zip(looks, errors, strict=True)
    )
    effects = (Column(name, group="Estimate θ̂ (SE)") for name in design.test.endpoints)
    return Table("Estimates at every look", (*columns("look", "information"), *effects), rows)


def _uncertainty(view: LookView) -> tuple[Block | None, ...]:
    """Σ̂ and the information, then the earlier looks' estimates or the numerical error."""
    design, result = view.design, view.look.result
    covariance = planning.matrix_table(term("sigma").heading, design.test.endpoints, result.sigma)
    information = information_facts(design, view.plan, result)
    if view.medium == "terminal":
        return covariance, Facts((*information.rows, _numerical_error(result)))
    history = history_table(design, view.results) if len(view.looks) > 1 else None
    return covariance, information, history


def _numerical_error(look: LookResult) -> tuple[str, str]:
    return fact("numerical_error", planning.accuracy(look.numerical_error, look.standard_error))


def estimates_section(view: LookView) -> Section:
    title = "Estimates and information" if view.medium == "report" else "Estimates"
    rest = () if view.medium == "tab" else _uncertainty(view)
    primary = estimates_table(view.design, view.look.result, view.look.summary)
    return section(title, primary, secondary_table(view.look, view.design), *rest)


def uncertainty_section(view: LookView) -> Section:
    """The rest of the estimates, which their tab puts below the intervals."""
    return section("", *_uncertainty(view))


def boundaries_section(view: LookView) -> Section:
    design, results = view.design, view.results
    observed, spent = looks_table(design, results), spending_table(design, results)
    ratios = ratios_table(design, results)
    if view.medium == "terminal":
        return section("Boundaries", observed, ratios, spent)
    tables = (observed, ratios, nominal_table(design, results), spent)
    planned = planned_observed_table(design, view.plan, results)
    if view.medium == "report":
        verdict = sentences.verdict(design, results[-1])
        return section("Boundaries and error spent", Paragraph(verdict.reason), *tables, planned)
    method = Facts((fact("route", results[-1].route), _numerical_error(results[-1])))
    return section("Boundaries", planned, *tables, charts.spending_chart(design, results), method)


def planned_section(view: LookView) -> Section | None:
    """What stands in for the boundaries until the first look."""
    if view.looks:
        return None
    table = planning.plan_table(view.design, view.plan)
    return section("Boundaries", table, charts.spending_chart(view.design))


def regions_section(view: LookView) -> Section:
    design, found = view.design, view.look.inference
    plots = (
        effect_charts.regions_chart(design, view.plan, view.results, axes, inference=found)
        for axes in _slices(len(design.endpoints))
    )
    return section("Decision regions", *plots)


def _slices(endpoints: int) -> list[tuple[int, int]]:
    """Every pair of three endpoints; of more, enough pairs to show each endpoint once."""
    if endpoints <= 3:
        return [(0, 1), (0, 2), (1, 2)][: 3 if endpoints == 3 else 1]
    return [
        (min(first, endpoints - 2), min(first + 1, endpoints - 1))
        for first in range(0, endpoints, 2)
    ]
