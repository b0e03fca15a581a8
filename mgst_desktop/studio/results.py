"""The plans that the studio calculates: that of the design in the form, and those set aside."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from string import ascii_uppercase

from engine.boundaries.results import Plan
from engine.design.specification import Design
from engine.errors import InputError
from engine.numerics.base import Precision
from engine.planning.plan import plan_design
from engine.progress import Progress
from engine.words import counted
from mgst_desktop.content import charts, sentences
from mgst_desktop.content.blocks import Block
from mgst_desktop.content.design.side_by_side import NamedDesign, designs_table
from mgst_desktop.content.key_figures import plan_headline
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.studies.advice import with_advice
from mgst_desktop.studies.evaluation import DesignEvaluation, evaluate_design
from mgst_desktop.studio.editor import Editor
from mgst_desktop.studio.review import Problem, locate

MOST_KEPT = 4
CURRENT = "In the form"
MOST_REMEMBERED = 64


@dataclass(frozen=True)
class PlannedDesign:
    """A planned design. Its evaluation follows later, so that the plan can be shown at once.

    A `coarse` plan is only shown while the exact one is awaited.
    """

    design: TrialDesign
    plan: Plan
    evaluation: DesignEvaluation | None = None
    coarse: bool = False


def plan_of(design: TrialDesign, progress: Progress) -> PlannedDesign:
    return PlannedDesign(design, plan_design(design.test, progress=progress))


def coarse_plan_of(design: TrialDesign, progress: Progress) -> PlannedDesign:
    plan = plan_design(design.test, precision=Precision.COARSE, progress=progress)
    return PlannedDesign(design, plan, coarse=True)


def is_slow(test: Design) -> bool:
    """Whether the exact plan needs integrals of many dimensions, and so takes seconds."""
    many = test.formula.dimension > (1 if test.calendar else 2)
    return test.method == "exact" and many and len(test.timing) > 1


def evaluated(planned: PlannedDesign, progress: Progress) -> PlannedDesign:
    evaluation = evaluate_design(planned.design, plan=planned.plan, progress=progress)
    return replace(planned, evaluation=evaluation)


def same_trial(one: TrialDesign, other: TrialDesign) -> bool:
    """Whether a study of one holds for the other: only the name or the data layout differs."""
    return (one.test, one.all_endpoints) == (other.test, other.all_endpoints)


class LiveResults:
    """The results of the design in the form: what is known, and what to calculate next.

    Recent plans are remembered, so that undoing or editing a label calculates nothing.
    `problems` are those to show. New ones wait for `settle`, since most text is wrong half typed.
    """

    def __init__(self, editor: Editor) -> None:
        self.problems: tuple[Problem, ...] = ()
        self._editor = editor
        self._remembered: dict[Design, PlannedDesign] = {}
        self._coarse: PlannedDesign | None = None
        self._failure = ""

    @property
    def planned(self) -> PlannedDesign | None:
        """The plan of the design now in the form, and never that of an earlier one."""
        design = self._editor.review.design
        if design is None or design.test not in self._remembered:
            return None
        known = self._remembered[design.test]
        plan = with_advice(design, known.plan)  # which depends on more than the test
        return PlannedDesign(
            design, plan, known.evaluation and replace(known.evaluation, plan=plan)
        )

    @property
    def coarse(self) -> PlannedDesign | None:
        """A first answer for a slow design. It is never `planned`, which alone goes on record."""
        design, coarse = self._editor.review.design, self._coarse
        if design is None or coarse is None or coarse.design.test != design.test:
            return None
        return None if self.problems or self.planned else replace(coarse, design=design)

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
            first = is_slow(design.test) and self.coarse is None
            return partial(coarse_plan_of if first else plan_of, design)
        return None if planned.evaluation else partial(evaluated, planned)

    def receive(self, planned: PlannedDesign) -> None:
        if planned.coarse:
            self._coarse = planned
            return
        earlier = self._remembered.get(planned.design.test, planned)
        self._remembered[planned.design.test] = replace(planned, plan=earlier.plan)
        if len(self._remembered) > MOST_REMEMBERED:
            del self._remembered[next(iter(self._remembered))]

    def refuse(self, error: InputError) -> None:
        if self.planned:
            self._failure = f"Its operating characteristics could not be calculated: {error}"
        else:
            self.problems = (locate(self._editor.draft, error, self._editor.edited),)

    def status(self, *, working: bool) -> tuple[str, str]:
        """The tone and the sentence of the status line."""
        planned, stale = self.planned, "Outdated. " if self._remembered else ""
        if planned and self._failure:
            return "warning", f"{plan_headline(planned.plan)}. {self._failure}"
        if planned and (warnings := len(planned.plan.warnings)):
            return (
                "warning",
                f"{plan_headline(planned.plan)}; {counted(warnings, 'warning')} in the summary",
            )
        if planned:
            return "good", plan_headline(planned.plan)
        if self.problems:
            return "bad", f"{stale}{self.problems[0]}"
        if coarse := self.coarse:
            return "warning", f"Approximate: {sentences.recruitment(coarse.plan)}"
        state = "Calculating…" if working else "The calculation was stopped."
        return "warning" if stale else "info", stale + state


class Shortlist:
    """Designs set aside, to be compared with each other and with the one in the form."""

    def __init__(self) -> None:
        self.kept: dict[str, PlannedDesign] = {}

    def holds(self, planned: PlannedDesign) -> bool:
        return any(same_trial(one.design, planned.design) for one in self.kept.values())

    def keep(self, planned: PlannedDesign) -> None:
        if len(self.kept) == MOST_KEPT:
            raise InputError(f"at most {MOST_KEPT} designs can be set aside; remove one first")
        names = (f"Design {letter}" for letter in ascii_uppercase)
        self.kept[next(name for name in names if name not in self.kept)] = planned

    def beside(self, current: PlannedDesign | None) -> tuple[Block, ...]:
        """Those set aside, then the design in the form unless it is one of them."""
        if not self.kept:
            return ()
        shown = dict(sorted(self.kept.items()))
        if current and not self.holds(current):
            shown[CURRENT] = current
        named = [
            NamedDesign(name, one.design, one.plan, one.evaluation) for name, one in shown.items()
        ]
        return designs_table(named), charts.designs_chart(named)
