"""One study in use: its inputs, what it last found, and whether that still holds."""

from collections.abc import Callable
from dataclasses import dataclass

from engine.errors import InputError
from engine.progress import Progress
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.studio.draft import Draft, Field, Slot
from mgst_desktop.studio.notation import CHOICE
from mgst_desktop.studio.results import PlannedDesign, same_trial
from mgst_desktop.studio.review import Problem
from mgst_desktop.studio.studies import Finding, Study, Values


@dataclass(frozen=True)
class Answer:
    design: TrialDesign
    values: Values
    finding: Finding


class Inquiry:
    """`planned` is None while the design has no current plan. `answer` may be outdated."""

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
        return tuple(Problem(field.slot, cause) for field, cause in found if cause)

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
                if field.notation is CHOICE and self.inputs.text(*field.slot) not in field.choices:
                    self.inputs = self.inputs.with_entries({field.slot: field.read("")})

    def enter(self, slot: Slot, text: str) -> None:
        field = next(one for one in self.fields if one.slot == slot)
        self.inputs = self.inputs.with_entries({slot: field.read(text)})
        self.refusal = None

    def ask(self) -> Callable[[Progress], Answer]:
        """The work to be done, which needs `ready`."""
        planned, values, run = self.planned, self._values(), self.study.run
        assert planned is not None
        self.asked_of, self.refusal = planned.design, None
        return lambda progress: Answer(planned.design, values, run(planned, values, progress))

    def refuse(self, error: InputError) -> None:
        """A refusal that no input accounts for means that the study does not suit the design."""
        slots = (one.slot for one in self.fields if one.applies and one.place == (error.field,))
        self.refusal = Problem(next(slots, None), error.cause)
        if self.refusal.slot is None:
            self.answer = None

    def _values(self) -> Values:
        given = ((one, self.inputs.value(*one.slot)) for one in self.fields if one.applies)
        return {str(field.place[0]): value for field, value in given if value is not None}
