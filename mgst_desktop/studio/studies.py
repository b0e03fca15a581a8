"""The studies that can be run on a planned design: what each asks for, and what it shows."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from engine.errors import InputError
from engine.progress import Progress, portion
from mgst_desktop.content import effect_charts
from mgst_desktop.content.blocks import Block, Section
from mgst_desktop.content.design import paper, studies
from mgst_desktop.content.design.endpoint_tests import endpoint_sections
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.studies import exploration
from mgst_desktop.studies.evaluation import evaluate_design
from mgst_desktop.studies.exploration import compare_methods
from mgst_desktop.studies.simulation import simulate_design
from mgst_desktop.studio.draft import TYPED, Draft, Field, FieldId
from mgst_desktop.studio.notation import CHOICE, FLAG, NUMBER, NUMBERS, POINTS, WHOLE, Notation
from mgst_desktop.studio.results import PlannedDesign, same_trial
from mgst_desktop.studio.review import Problem

MOST_POINTS = 20
TRIALS = 1000

Values = Mapping[str, Any]


@dataclass(frozen=True)
class Finding:
    """`for_report` holds the results under the names by which the design report takes them."""

    content: tuple[Block | Section, ...]
    for_report: Mapping[str, Any]


@dataclass(frozen=True)
class Study:
    """A `quick` study runs as soon as it is looked at; the others wait to be asked.

    A field's path is the name of the argument that it gives, which refusals also use.
    """

    title: str
    purpose: str
    verb: str
    fields: Callable[[TrialDesign, Draft], tuple[Field, ...]]
    run: Callable[[PlannedDesign, Values, Progress], Finding]
    quick: bool = False


def _input(key: str, argument: str, kind: Notation = NUMBER, **settings: Any) -> Field:
    return Field((key,), kind, (argument,), **settings)


def _example(design: TrialDesign) -> str:
    return f"such as {', '.join(f'{effect / 2:.3g}' for effect in design.test.alternative)}"


def _power_fields(design: TrialDesign, inputs: Draft) -> tuple[Field, ...]:
    names = design.test.endpoints
    pairs = {
        f"{i} {j}": f"{names[i]} and {names[j]}" for i, j in combinations(range(len(names)), 2)
    }
    return (
        _input("studio.at", "at", POINTS, default=_example(design)),
        _input("studio.axes", "axes", CHOICE, applies=len(pairs) > 1, default="0 1", options=pairs),
    )


def _power(planned: PlannedDesign, values: Values, progress: Progress) -> Finding:
    design, plan = planned.design, planned.plan
    if len(values.get("at", ())) > MOST_POINTS:
        raise InputError(f"takes at most {MOST_POINTS} points at a time", "at")
    evaluation = evaluate_design(
        design, values.get("at", ()), plan=plan, progress=portion(progress, 0, 0.5)
    )
    axes = [int(axis) for axis in values.get("axes", "0 1").split()]
    surface = exploration.power_surface(design, plan, axes=axes, progress=portion(progress, 0.5, 1))
    overall, *by_look = studies.characteristics_section(design, evaluation).blocks
    content = (
        overall,
        effect_charts.power_chart(design, plan, surface),
        *by_look,
        *endpoint_sections(design, evaluation),
    )
    return Finding(content, {"evaluation": evaluation, "surface": surface})


def _sensitivity_fields(design: TrialDesign, inputs: Draft) -> tuple[Field, ...]:
    several, usual = len(design.endpoints) > 1, "a range around the plan"
    options = {"": "All endpoints", **{one.name: one.title for one in design.endpoints}}
    return (
        _input("studio.correlations", "correlations", NUMBERS, applies=several, default=usual),
        _input("studio.variance_factors", "variance_factors", NUMBERS, default=usual),
        _input("studio.varied", "endpoint", CHOICE, applies=several, options=options),
    )


def _sensitivity(planned: PlannedDesign, values: Values, progress: Progress) -> Finding:
    found = exploration.sensitivity(planned.design, planned.plan, **values, progress=progress)
    return Finding((studies.sensitivity_section(planned.design, found),), {"sensitivity": found})


def _bonferroni_fields(design: TrialDesign, inputs: Draft) -> tuple[Field, ...]:
    return (_input("studio.n", "n", default="as for a single analysis"),)


def _bonferroni(planned: PlannedDesign, values: Values, progress: Progress) -> Finding:
    design = planned.design
    found = exploration.compare_bonferroni(design, planned.plan, **values, progress=progress)
    return Finding((studies.bonferroni_section(design, found),), {"bonferroni": found})


def _simulation_fields(design: TrialDesign, inputs: Draft) -> tuple[Field, ...]:
    typed = inputs.text("studio.truth") == TYPED
    return (
        _input("studio.truth", "truth", CHOICE, default="alternative"),
        _input(
            "studio.theta", "theta", NUMBERS, applies=typed, required=True, default=_example(design)
        ),
        _input("studio.true_covariance", "covariance", POINTS, default="as planned"),
        _input("trials", "trials", WHOLE, default=str(TRIALS)),
        _input("monitoring.seed", "seed", WHOLE, default="1"),
        _input("studio.overrule", "overrule", FLAG, applies=design.test.futility != "none"),
        _input("studio.coverage", "coverage", FLAG),
    )


def _simulation(planned: PlannedDesign, values: Values, progress: Progress) -> Finding:
    found = simulate_design(
        planned.design,
        theta=values.get("theta", values.get("truth")),
        trials=values.get("trials", TRIALS),
        seed=values.get("seed", 1),
        covariance=values.get("covariance"),
        coverage="coverage" in values,
        obey_futility="overrule" not in values,
        plan=planned.plan,
        progress=progress,
    )
    return Finding(studies.simulation_sections(planned.design, found), {"simulation": found})


def _methods_fields(design: TrialDesign, inputs: Draft) -> tuple[Field, ...]:
    return tuple(
        _input(f"monitoring.{key}", key, WHOLE, default=str(getattr(design.test, key)))
        for key in ("r", "replicates", "seed")
    )


def _methods(planned: PlannedDesign, values: Values, progress: Progress) -> Finding:
    found = compare_methods(planned.design, **values, progress=progress)
    return Finding(paper.comparison_sections(found), {"comparison": found})


STUDIES = (
    Study(
        "Power",
        "How often the trial rejects H0, and how long it runs, at any true effects.",
        "Calculate",
        _power_fields,
        _power,
        quick=True,
    ),
    Study(
        "Sensitivity",
        "The power if the true correlation or variances are not those planned.",
        "Calculate",
        _sensitivity_fields,
        _sensitivity,
    ),
    Study(
        "Bonferroni",
        "The global test beside testing each endpoint separately.",
        "Calculate",
        _bonferroni_fields,
        _bonferroni,
        quick=True,
    ),
    Study(
        "Simulation",
        "The whole procedure on simulated patients, with the covariance estimated at every look.",
        "Simulate",
        _simulation_fields,
        _simulation,
    ),
    Study(
        "Methods",
        "The boundaries of the paper's three methods, and the error that each really spends.",
        "Compare",
        _methods_fields,
        _methods,
    ),
)


@dataclass(frozen=True)
class Answer:
    design: TrialDesign
    values: Values
    finding: Finding


class StudyRunner:
    """One study in use: its inputs, what it last found, and whether that still holds.

    `planned` is None while the design has no current plan. `answer` may be outdated.
    """

    def __init__(self, study: Study) -> None:
        self.study, self.inputs = study, Draft()
        self.planned: PlannedDesign | None = None
        self.answer: Answer | None = None
        self.refusal: Problem | None = None
        self.asked_of: TrialDesign | None = None
        self._design: TrialDesign | None = None

    @property
    def fields(self) -> tuple[Field, ...]:
        return self.study.fields(self._design, self.inputs) if self._design else ()

    @property
    def problems(self) -> tuple[Problem, ...]:
        found = ((field, self.inputs.problem(field)) for field in self.fields if field.applies)
        return tuple(Problem(field.id, cause) for field, cause in found if cause)

    @property
    def ready(self) -> bool:
        return self.planned is not None and not self.problems

    @property
    def finding(self) -> Finding | None:
        """What was found, as long as it answers the question now being asked."""
        answer, planned = self.answer, self.planned
        if answer and planned and self.ready and same_trial(planned.design, answer.design):
            return answer.finding if answer.values == self._values() else None
        return None

    def follow(self, planned: PlannedDesign | None) -> None:
        """`asked_of` becomes None when work under way no longer concerns the design."""
        self.planned = planned
        if self.asked_of and not (planned and same_trial(planned.design, self.asked_of)):
            self.asked_of = self.refusal = None
        if planned:
            self._design = planned.design
            # A choice that is no longer on offer, such as a removed endpoint, is not made.
            for field in self.fields:
                if field.notation is CHOICE and self.inputs.text(*field.id) not in field.choices:
                    self.inputs = self.inputs.with_entries({field.id: field.read("")})

    def enter(self, field_id: FieldId, text: str) -> None:
        field = next(one for one in self.fields if one.id == field_id)
        self.inputs = self.inputs.with_entries({field_id: field.read(text)})
        self.refusal = None

    def ask(self) -> Callable[[Progress], Answer]:
        """The work to be done, which needs `ready`."""
        planned, values, run = self.planned, self._values(), self.study.run
        assert planned is not None
        self.asked_of, self.refusal = planned.design, None
        return lambda progress: Answer(planned.design, values, run(planned, values, progress))

    def refuse(self, error: InputError) -> None:
        """A refusal that no input accounts for means that the study does not suit the design."""
        field_ids = (one.id for one in self.fields if one.applies and one.path == (error.field,))
        self.refusal = Problem(next(field_ids, None), error.cause)
        if self.refusal.field_id is None:
            self.answer = None

    def _values(self) -> Values:
        given = ((one, self.inputs.value(*one.id)) for one in self.fields if one.applies)
        return {str(field.path[0]): value for field, value in given if value is not None}
