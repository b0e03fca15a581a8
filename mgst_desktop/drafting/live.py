"""The results of the design in the form: what is known, what to calculate next, what to say."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from engine.design import Design
from engine.errors import InputError
from engine.progress import Progress
from engine.words import counted
from mgst_desktop.drafting.editor import Editor
from mgst_desktop.drafting.results import Outcome, evaluated, planned
from mgst_desktop.drafting.review import Problem, locate
from mgst_desktop.presentation.glance import plan_headline

MOST_REMEMBERED = 64


class LiveResults:
    """Recent outcomes are remembered, so that undoing or editing a label calculates nothing.

    `problems` are those to show. New ones wait for `settle`, since most text is wrong half typed.
    """

    def __init__(self, editor: Editor) -> None:
        self.problems: tuple[Problem, ...] = ()
        self._editor = editor
        self._remembered: dict[Design, Outcome] = {}
        self._failure = ""

    @property
    def outcome(self) -> Outcome | None:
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

    def next_step(self) -> Callable[[Progress], Outcome] | None:
        design, outcome = self._editor.review.design, self.outcome
        if design is None or self.problems or self._failure:
            return None
        if outcome is None:
            return partial(planned, design)
        return None if outcome.evaluation else partial(evaluated, outcome)

    def receive(self, outcome: Outcome) -> None:
        self._remembered[outcome.design.test] = outcome
        if len(self._remembered) > MOST_REMEMBERED:
            del self._remembered[next(iter(self._remembered))]

    def refuse(self, error: InputError) -> None:
        if self.outcome:
            self._failure = f"Its operating characteristics could not be calculated: {error}"
        else:
            self.problems = (locate(self._editor.draft, error, self._editor.edited),)

    def status(self, *, working: bool) -> tuple[str, str]:
        """A tone and a sentence."""
        outcome, stale = self.outcome, "Outdated. " if self._remembered else ""
        if outcome and self._failure:
            return "warning", f"{plan_headline(outcome.plan)}. {self._failure}"
        if outcome and (warnings := len(outcome.plan.warnings)):
            return (
                "info",
                f"{plan_headline(outcome.plan)}; {counted(warnings, 'warning')} in the summary",
            )
        if outcome:
            return "good", plan_headline(outcome.plan)
        if self.problems:
            return "bad", f"{stale}{self.problems[0]}"
        state = "Calculating…" if working else "The calculation was stopped."
        return "warning" if stale else "info", stale + state
