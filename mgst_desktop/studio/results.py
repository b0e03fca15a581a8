"""A design with its plan, as the studio calculates and keeps it."""

from dataclasses import dataclass, replace

from engine.boundaries.results import Plan
from engine.planning.plan import plan_design
from engine.progress import Progress
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.studies.evaluation import DesignEvaluation, evaluate_design, with_advice


@dataclass(frozen=True)
class PlannedDesign:
    """A planned design. Its evaluation follows later, so that the plan can be shown at once."""

    design: TrialDesign
    plan: Plan
    evaluation: DesignEvaluation | None = None


def plan_of(design: TrialDesign, progress: Progress) -> PlannedDesign:
    return PlannedDesign(design, with_advice(design, plan_design(design.test, progress=progress)))


def evaluated(planned: PlannedDesign, progress: Progress) -> PlannedDesign:
    evaluation = evaluate_design(planned.design, plan=planned.plan, progress=progress)
    return replace(planned, evaluation=evaluation)


def same_trial(one: TrialDesign, other: TrialDesign) -> bool:
    """Whether a study of one holds for the other: only the name or the data layout differs."""
    return (one.test, one.endpoints) == (other.test, other.endpoints)
