"""The results of the design in the form: what is known, what to calculate next, what to say."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from engine.design.specification import Design
from engine.errors import InputError
from engine.progress import Progress
from engine.words import counted
from mgst_desktop.content.looks.glance import plan_headline
from mgst_desktop.studio.editor import Editor
from mgst_desktop.studio.results import PlannedDesign, evaluated, plan_of
from mgst_desktop.studio.review import Problem, locate

MOST_REMEMBERED = 64


class LiveResults:
    """Recent plans are remembered, so that undoing or editing a label calculates nothing.

    `problems` are those to show. New ones wait for `settle`, since most text is wrong half typed.
    """

    def __init__(self, editor: Editor) -> None:
        self.problems: tuple[Problem, ...] = ()
        self._editor = editor
        self._remembered: dict[Design, PlannedDesign] = {}
        self._failure = ""

    @property
    def planned(self) -> PlannedDesign | None:
        """That of the design now in the form, and never of an earlier one."""
        design = self._editor.review.design
        if design is None or design.test not in self._remembered:
            return None
        return replace(self._remembered[design.test], design=design)

    def edited(self) -> None:
        self._failure = ""
        if self._editor.review.design:
            self.problems = ()

    def settle(self) -> None:
        self.problems, self._failure = self._editor.review.problems, ""

    def next_step(self) -> Callable[[Progress], PlannedDesign] | None:
        design, planned = self._editor.review.design, self.planned
        if design is None or self.problems or self._failure:
            return None
        if planned is None:
            return partial(plan_of, design)
        return None if planned.evaluation else partial(evaluated, planned)

    def receive(self, planned: PlannedDesign) -> None:
        self._remembered[planned.design.test] = planned
        if len(self._remembered) > MOST_REMEMBERED:
            del self._remembered[next(iter(self._remembered))]

    def refuse(self, error: InputError) -> None:
        if self.planned:
            self._failure = f"Its operating characteristics could not be calculated: {error}"
        else:
            self.problems = (locate(self._editor.draft, error, self._editor.edited),)

    def status(self, *, working: bool) -> tuple[str, str]:
        """A tone and a sentence."""
        planned, stale = self.planned, "Outdated. " if self._remembered else ""
        if planned and self._failure:
            return "warning", f"{plan_headline(planned.plan)}. {self._failure}"
        if planned and (warnings := len(planned.plan.warnings)):
            return (
                "info",
                f"{plan_headline(planned.plan)}; {counted(warnings, 'warning')} in the summary",
            )
        if planned:
            return "good", plan_headline(planned.plan)
        if self.problems:
            return "bad", f"{stale}{self.problems[0]}"
        state = "Calculating…" if working else "The calculation was stopped."
        return "warning" if stale else "info", stale + state
