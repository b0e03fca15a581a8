"""One study in use: its inputs, what it last found, and whether that still holds."""

from collections.abc import Callable
from dataclasses import dataclass

from engine.errors import InputError
from engine.progress import Progress
from mgst_desktop.drafting.draft import Draft, Field, Slot
from mgst_desktop.drafting.notation import CHOICE
from mgst_desktop.drafting.results import Outcome, same_trial
from mgst_desktop.drafting.review import Problem
from mgst_desktop.drafting.studies import Finding, Study, Values
from mgst_desktop.trial_design import TrialDesign


@dataclass(frozen=True)
class Answer:
    design: TrialDesign
    values: Values
    finding: Finding


class Inquiry:
    """`outcome` is None while the design has no current plan. `answer` may be outdated."""

    def __init__(self, study: Study) -> None:
        self.study, self.inputs = study, Draft()
        self.outcome: Outcome | None = None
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
        return self.outcome is not None and not self.problems

    @property
    def finding(self) -> Finding | None:
        """What was found, as long as it answers the question now being asked."""
        answer, outcome = self.answer, self.outcome
        if answer and outcome and self.ready and same_trial(outcome.design, answer.design):
            return answer.finding if answer.values == self._values() else None
        return None

    def follow(self, outcome: Outcome | None) -> None:
        """`asked_of` becomes None when work under way no longer concerns the design."""
        self.outcome = outcome
        if self.asked_of and not (outcome and same_trial(outcome.design, self.asked_of)):
            self.asked_of = self.refusal = None
        if outcome:
            self._design = outcome.design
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
        outcome, values, run = self.outcome, self._values(), self.study.run
        assert outcome is not None
        self.asked_of, self.refusal = outcome.design, None
        return lambda progress: Answer(outcome.design, values, run(outcome, values, progress))

    def refuse(self, error: InputError) -> None:
        """A refusal that no input accounts for means that the study does not suit the design."""
        slots = (one.slot for one in self.fields if one.applies and one.place == (error.field,))
        self.refusal = Problem(next(slots, None), error.cause)
        if self.refusal.slot is None:
            self.answer = None

    def _values(self) -> Values:
        given = ((one, self.inputs.value(*one.slot)) for one in self.fields if one.applies)
        return {str(field.place[0]): value for field, value in given if value is not None}
