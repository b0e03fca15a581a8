"""A planned design, and the figures by which it is judged."""

from dataclasses import dataclass, replace

from engine.planning import plan_design
from engine.progress import Progress
from engine.results import Plan
from mgst_desktop.studies.evaluation import DesignEvaluation, evaluate_design, with_advice
from mgst_desktop.trial_design import TrialDesign


@dataclass(frozen=True)
class Outcome:
    """A planned design. Its evaluation follows later, so that the plan can be shown at once."""

    design: TrialDesign
    plan: Plan
    evaluation: DesignEvaluation | None = None


def planned(design: TrialDesign, progress: Progress) -> Outcome:
    return Outcome(design, with_advice(design, plan_design(design.test, progress=progress)))


def evaluated(outcome: Outcome, progress: Progress) -> Outcome:
    evaluation = evaluate_design(outcome.design, plan=outcome.plan, progress=progress)
    return replace(outcome, evaluation=evaluation)


def same_trial(one: TrialDesign, other: TrialDesign) -> bool:
    """Whether a study of one holds for the other: only the name or the data layout differs."""
    return (one.test, one.endpoints) == (other.test, other.endpoints)
