"""A design's inputs, sample size, planned boundaries and method."""

from collections.abc import Sequence
from itertools import combinations

from engine.arrays import Matrix, correlation_of
from engine.boundaries.results import LookResult, Plan, reachable
from engine.design.specification import Design
from engine.monitoring.effect_scale import effect_at
from engine.planning.plan import planned_sigma
from engine.words import capitalised, listed
from mgst_desktop.content import boundaries, effect_words, numbers, sentences
from mgst_desktop.content.blocks import Column, Facts, Paragraph, Section, Table, filled, section
from mgst_desktop.content.design import calendar
from mgst_desktop.content.design.protocol import target_words
from mgst_desktop.content.labels import cells, column, columns, fact, term
from mgst_desktop.design.keys import CALENDAR_KEYS, PLANNING_KEYS
from mgst_desktop.design.model import Endpoint, TrialDesign

_BENEFIT = "Direction of benefit"


def endpoints_table(design: TrialDesign) -> Table:
    has_margins, has_targets = any(design.test.null_corner), design.endpoints[0].target is not None
    rows = tuple(
        (
            endpoint.name,
            effect_words.effect_title(endpoint),
            effect_words.benefit(endpoint, design.data),
            *((target_words(endpoint),) if has_targets else ()),
            numbers.given(effect, 6),
            *((numbers.given(endpoint.margin),) if has_margins else ()),
        )
        for endpoint, effect in zip(design.endpoints, design.test.alternative, strict=True)
    )
    headings = (
        *columns("endpoints.name", "endpoint"),
        column("endpoints.better", heading=_BENEFIT),
        *((Column("Target", False),) if has_targets else ()),
        column("hypothesis.alternative", heading="θA"),
        *(columns("endpoints.margin") if has_margins else ()),
    )
    notes = tuple(
        f"{effect_words.effect_title(one)} is secondary, and outside the test. "
        f"{effect_words.benefit(one, design.data)}"
        for one in design.secondary
    )
    return Table(term("endpoints").label, headings, rows, notes)


def benefit_facts(design: TrialDesign) -> Facts:
    rows = []
    for one in design.all_endpoints:
        target = "" if one.target is None else f" Target: {target_words(one)}."
        rows.append((one.title, effect_words.benefit(one, design.data) + target))
    return Facts(tuple(rows), _BENEFIT)


def _correlation(matrix: Matrix, i: int, j: int) -> str:
    return numbers.correlation(float(correlation_of(matrix)[i, j]))


def _correlations(names: Sequence[str], matrix: Matrix) -> str:
    pairs = {
        f"{names[i]} and {names[j]}": _correlation(matrix, i, j)
        for i, j in combinations(range(len(names)), 2)
    }
    if len(pairs) > 1 and len(common := set(pairs.values())) == 1:
        return f"{common.pop()} for every pair"
    return listed([f"{value} between {pair}" for pair, value in pairs.items()])


def matrix_table(title: str, names: Sequence[str], matrix: Matrix, *notes: str) -> Table:
    """A covariance matrix, with the correlations that it implies beneath."""
    rows = [(name, *map(numbers.number, row)) for name, row in zip(names, matrix, strict=True)]
    if len(names) > 3:
        for i, name in enumerate(names[:-1]):
            later = (_correlation(matrix, i, j) if j > i else "" for j in range(len(names)))
            rows.append((f"Correlation with {name}", *later))
    elif len(names) > 1:
        notes = (f"The estimates' correlation is {_correlations(names, matrix)}.", *notes)
    return Table(title, (Column("", False), *map(Column, names)), tuple(rows), notes)


def _assumptions(endpoint: Endpoint) -> str:
    inputs = (*PLANNING_KEYS, *CALENDAR_KEYS)
    values = ((term(f"endpoints.{key}").label, getattr(endpoint, key)) for key in inputs)
    return "; ".join(
        f"{label.lower()} {numbers.given(value, 6)}" for label, value in values if value
    )


def _planning_covariance(design: TrialDesign) -> Table:
    notes = ["With n control patients, the estimates are planned to have covariance M / n."]
    if design.test.calendar:
        notes = [
            "M / n is the covariance that n control patients would give if all were followed to "
            "the end, with no drop-out and every event seen. That at each look follows from the "
            "patients and events expected by then. "
            f"Times are in {calendar.time_units(design.test)}."
        ]
    notes += [f"{e.name}: {text}." for e in design.endpoints if (text := _assumptions(e))]
    if design.correlation and len(design.endpoints) > 1:
        pairs = _correlations(design.test.endpoints, design.correlation)
        notes.append(f"For patients' values as measured, the planned correlation is {pairs}.")
    for source in design.document.get("hypothesis", {}).get("estimated_from", ()):
        label = term("hypothesis.estimated_from").label
        notes.append(f"{label} {source['file']} (SHA-256 {source['sha256']}).")
    title = term("hypothesis.covariance").heading
    return matrix_table(title, design.test.endpoints, design.test.covariance, *notes)


def method_name(test: Design) -> str:
    settings = {
        "simpson": f", r = {test.r}",
        "monte-carlo": f", {numbers.count(test.replicates)} replicates, seed {test.seed}",
    }
    return term("monitoring.method").format(test.method) + settings.get(test.method, "")


def settings_facts(test: Design) -> Facts:
    rows = [
        (term("monitoring.alpha").heading, f"{numbers.given(test.alpha)}, one-sided"),
        fact("monitoring.beta", test.beta),
        fact("monitoring.alpha_spending", sentences.spending(test.alpha_spending)),
        fact("monitoring.futility", test.futility),
    ]
    if test.beta_spending and test.futility != "none":
        rows.append(fact("monitoring.beta_spending", sentences.spending(test.beta_spending)))
    if test.calendar or test.spend_by != "information":
        rows.append(("Error is spent by", capitalised(calendar.clock_name(test.spend_by))))
    if test.calendar:
        rows.append((term("accrual").label, capitalised(calendar.accrual_words(test))))
    if test.claims:
        rows.append((term("claims").label, term("claims.procedure").format(test.claims.procedure)))
    rows += [
        (term("monitoring.allocation").label, f"{numbers.given(test.allocation)} : 1"),
        fact("monitoring.small_sample", test.small_sample),
        fact("monitoring.across_looks", test.across_looks),
        fact("monitoring.method", method_name(test)),
    ]
    return Facts(tuple(rows), "Error rates and settings")


def design_sections(design: TrialDesign, plan: Plan | None = None) -> tuple[Section, ...]:
    """What was entered, in words and tables."""
    return (
        section(
            "Hypothesis",
            Paragraph(sentences.hypothesis(design, plan)),
            Paragraph(sentences.claim(design)),
            endpoints_table(design),
        ),
        section(
            "Design",
            Paragraph(sentences.stopping_rules(design.test)),
            settings_facts(design.test),
            _planning_covariance(design),
        ),
    )


def accuracy(numerical_error: float, standard_error: float | None) -> str:
    bound = f"at most {numbers.rough(numerical_error)}"
    return f"{bound} (standard error {numbers.rough(standard_error)})" if standard_error else bound


def both_arms(test: Design, n_control: float | None) -> str:
    """Results count control patients, but every size that is shown is that of the whole trial."""
    return numbers.size(None if n_control is None else n_control * (1 + test.allocation))


def plan_facts(design: TrialDesign, plan: Plan) -> Facts:
    test, origin = design.test, "as entered"
    if "n_max" not in design.document.get("monitoring", {}):
        origin = "solved for the power" if test.n_max is None else "solved for the events"
    last_look = []
    if test.calendar:
        solved = ", solved for the power" if test.look_times is None else ""
        last_look = [("Last look", f"at {calendar.duration(test, plan.looks[-1].time)}{solved}")]
    ignored = obeyed = ""
    if design.test.futility == "non-binding" and len(plan.looks) > 1:
        ignored, obeyed = " if the futility rule is ignored", " if the futility rule is obeyed"
    if test.harm:
        obeyed += ", before any stop for harm"
    power, _ = numbers.probabilities_apart(plan.power, _if_missed(plan, 1 - design.test.beta))
    return Facts(
        (
            ("To recruit at most", sentences.recruitment(plan)),
            (term("n_max").label, f"{both_arms(test, plan.n_max)} in both arms, {origin}"),
            *last_look,
            (term("n_fixed").label, f"{both_arms(test, plan.n_fixed)} in both arms"),
            ("Inflation factor", numbers.number(plan.n_max / plan.n_fixed)),
            fact("information_max", plan.information_max),
            fact("information_fixed", plan.information_fixed),
            fact("null", sentences.null_point(plan)),
            fact("type1_error", numbers.probability(plan.type1_error) + ignored),
            fact("power", power + obeyed),
            fact("numerical_error", accuracy(plan.numerical_error, plan.standard_error)),
        )
    )


def _if_missed(plan: Plan, target: float) -> float | None:
    """The target power, if the plan falls short of it by more than rounding."""
    return target if plan.power < target - max(plan.numerical_error, 1e-6) else None


def _ratio_endpoint(design: TrialDesign, plan: Plan) -> int | None:
    """The endpoint on whose ratio each boundary can be read, if the statistic takes no other."""
    last = reachable(plan.looks)[-1].efficacy
    found = None if last is None else effect_at(design.test, planned_sigma(design.test, plan), last)
    return found[0] if found and design.endpoints[found[0]].ratio(0.0) else None


def _ratios(design: TrialDesign, plan: Plan, look: int) -> list[str]:
    test, sigma = design.test, planned_sigma(design.test, plan, look)
    bounds = (getattr(plan.looks[look], side) for side in boundaries.sides(test))
    effects = (None if bound is None else effect_at(test, sigma, bound) for bound in bounds)
    ratios = (design.endpoints[one[0]].ratio(one[1]) if one else None for one in effects)
    return [numbers.number(ratio, 3) for ratio in ratios]


def plan_table(design: TrialDesign, plan: Plan) -> Table:
    write, index = boundaries.scale(plan.looks), _ratio_endpoint(design, plan)
    ratio = "" if index is None else effect_words.ratio_name(design.endpoints[index])
    nominal = (
        boundaries.sides(design.test, "_nominal") if boundaries.has_nominal(plan.looks) else ()
    )
    rows = tuple(
        (
            str(number),
            *cells(look, "fraction", "information"),
            numbers.count(look.n_control + look.n_treatment),
            *boundaries.written(design.test, look, write),
            *cells(look, *nominal),
            *(_ratios(design, plan, number - 1) if index is not None else ()),
        )
        for number, look in enumerate(plan.looks, start=1)
    )
    headings = (
        *columns("look", "fraction", "information"),
        Column("Patients", help="Patients enrolled in both arms."),
        *columns(*boundaries.sides(design.test), group=boundaries.STATISTIC_SCALE),
        *columns(*nominal, group=boundaries.NOMINAL_SCALE),
        *(
            Column(side.capitalize(), group=capitalised(ratio))
            for side in boundaries.sides(design.test)
            if ratio
        ),
    )
    notes = [
        boundaries.rule_note(design.test, plan.looks),
        f"Error is spent by t, the share of {sentences.spending_scale(design.test)}.",
        "Patients count both arms, each rounded up; the boundaries belong to the unrounded size.",
    ]
    if index is not None:
        notes.append(
            f"The {ratio} is that of {design.endpoints[index].title}, treatment to control, which "
            "would just reach the boundary with the planned variance."
        )
    return Table("Planned boundaries", headings, rows, tuple(notes))


def plan_sections(design: TrialDesign, plan: Plan) -> tuple[Section, ...]:
    return filled(
        section("Sample size", *sentences.notices(plan.warnings), plan_facts(design, plan)),
        section("Course of the trial", calendar.course_table(design, plan)),
        section(
            "Boundaries",
            plan_table(design, plan),
            boundaries.spending_table(design.test, plan.looks),
        ),
    )


_TEST = (
    "The test is that of Burdon and Jaki, “Multivariate group sequential tests for global summary "
    "statistics”. The estimates θ̂ at successive looks are taken to be jointly normal{law}. At each "
    "look the efficacy boundary b is the value that the statistic first reaches there, at θ0, with "
    "that look's share of α. Earlier looks' boundaries never change. The information is one over "
    "the square root of the determinant of Σ̂, and error is spent by the fraction "
    "{fraction}. A final look spends all the α that is left."
)
_LAWS = {
    "canonical": " with independent increments",
    "estimated": ", with the correlations of the patients' influence values across looks. The "
    "boundaries and the p-value use that estimated law. Conditional power, repeated intervals and "
    "adjusted estimates use the canonical law of independent increments",
}
_BETA = " The futility boundary a spends each look's share of β at θA. "
_FUTILITY = {
    "binding": _BETA + "The efficacy boundaries rely on the futility rule being obeyed.",
    "non-binding": _BETA + "The efficacy boundaries are found as if there were no futility rule.",
    "none": "",
}
_CALENDAR = (
    " The plan uses the covariances, within and across looks, that the accrual and follow-up give."
)
_VARIANCE = {
    True: " Boundaries allow for Σ̂ being estimated, where its degrees of freedom are known, and "
    "for the skewness of any score test.",
    False: " Σ̂ is treated as known.",
}


def method_section(design: TrialDesign, plan: Plan, looks: Sequence[LookResult] = ()) -> Section:
    test = design.test
    results: list[tuple[str, Plan | LookResult]] = [("Design", plan)]
    results += [(f"Look {look.look}", look) for look in looks]
    fraction = "t = (I / Imax)^(2/p), for p endpoints"
    if test.spend_by != "information":
        fraction = f"t of the planned {calendar.clock_name(test.spend_by)}"
    routes = ["", *(result.route for _, result in results)]
    rows = tuple(
        (
            name,
            "The same" if result.route == before else capitalised(result.route),
            accuracy(result.numerical_error, result.standard_error),
        )
        for (name, result), before in zip(results, routes, strict=False)
    )
    return section(
        "Method and numerical error",
        Paragraph(
            _TEST.format(law=_LAWS[test.across_looks], fraction=fraction)
            + _FUTILITY[test.futility]
            + _VARIANCE[test.small_sample]
            + (_CALENDAR if test.calendar else "")
        ),
        Table(
            "Numerical error",
            (Column("", False), *columns("route", "numerical_error")),
            rows,
            (
                "The error is that of any probability in the result, to be compared with "
                f"α = {numbers.given(test.alpha)}. It does not cover the normal approximation.",
            ),
        ),
    )
