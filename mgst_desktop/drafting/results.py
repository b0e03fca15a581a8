"""A planned design, and the figures by which it is judged."""

from dataclasses import dataclass, replace

from engine.planning import plan_design
from engine.progress import Progress
from engine.results import Plan
from mgst_desktop.presentation import numbers, sentences
from mgst_desktop.studies.evaluation import DesignEvaluation, evaluate_design, with_advice
from mgst_desktop.trial_design import TrialDesign


@dataclass(frozen=True)
class Outcome:
    """A planned design. Its evaluation follows later, so that the plan can be shown at once."""

    design: TrialDesign
    plan: Plan
    evaluation: DesignEvaluation | None = None

    @property
    def headline(self) -> str:
        power = numbers.percent(self.plan.power)
        return f"At most {sentences.recruitment(self.plan)}, with {power} power"

    def key_figures(self) -> tuple[tuple[str, str, str], ...]:
        """Label, value and remark of the figures by which designs are judged."""
        last, share = self.plan.looks[-1], 1 + self.design.test.allocation
        expected = ["…", "…"]
        if found := self.evaluation:
            points = found.under_alternative, found.under_null
            expected = [numbers.count(share * point.expected_n) for point in points]
        fixed = f"{numbers.number(self.plan.n_max / self.plan.n_fixed, 3)} × a single analysis"
        level = f"at one-sided α = {numbers.given(self.design.test.alpha)}"
        return (
            ("Patients at most", numbers.count(last.n_control + last.n_treatment), fixed),
            ("Expected under θA", expected[0], "patients in both arms"),
            ("Expected under θ0", expected[1], "patients in both arms"),
            ("Power", numbers.percent(self.plan.power), level),
        )


def planned(design: TrialDesign, progress: Progress) -> Outcome:
    return Outcome(design, with_advice(design, plan_design(design.test, progress=progress)))


def evaluated(outcome: Outcome, progress: Progress) -> Outcome:
    evaluation = evaluate_design(outcome.design, plan=outcome.plan, progress=progress)
    return replace(outcome, evaluation=evaluation)


def same_trial(one: TrialDesign, other: TrialDesign) -> bool:
    """Whether a study of one holds for the other: only the name or the data layout differs."""
    return (one.test, one.endpoints) == (other.test, other.endpoints)
