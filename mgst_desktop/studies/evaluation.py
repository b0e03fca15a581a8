"""Evaluate a design: its plan, its operating characteristics and its claim."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import msgspec

from engine import checks
from engine.inference.chains import affordable_precision, planned_chain
from engine.inference.characteristics import Claim, OperatingPoint
from engine.inference.operating import describe_claim, operating_point
from engine.planning import plan_design
from engine.progress import Progress, portion, silent
from engine.results import Plan
from engine.subdensity.base import Precision
from mgst_desktop.trial_design import TrialDesign


@dataclass(frozen=True, kw_only=True)
class DesignEvaluation:
    """`at` has an entry for each θ asked for. All entries take a futility rule to be obeyed."""

    plan: Plan
    at: tuple[OperatingPoint, ...]
    under_null: OperatingPoint
    under_alternative: OperatingPoint
    claim: Claim


def evaluate_design(
    trial: TrialDesign,
    at: Sequence[Sequence[float]] = (),
    *,
    plan: Plan | None = None,
    progress: Progress = silent,
) -> DesignEvaluation:
    design = trial.test
    thetas = [checks.vector(theta, len(design.endpoints), "at") for theta in checks.items(at, "at")]
    if plan is None:
        plan = plan_design(design, progress=portion(progress, 0, 0.6))
        progress = portion(progress, 0.6, 1)
    routine = affordable_precision(design.formula, planned_chain(design, plan).stages)
    cases = [(plan.null, routine), (design.alternative, routine)]
    cases += [(theta, Precision.FULL) for theta in thetas]
    points = []
    for done, (theta, precision) in enumerate(cases):
        progress(0.7 * done / len(cases), "Computing the operating characteristics")
        points.append(operating_point(design, plan, theta, precision))
    return DesignEvaluation(
        plan=plan,
        at=tuple(points[2:]),
        under_null=points[0],
        under_alternative=points[1],
        claim=describe_claim(design, plan, progress=portion(progress, 0.7, 1)),
    )


def design_json(trial: TrialDesign, evaluation: DesignEvaluation) -> dict[str, Any]:
    """The object that `mgst design --json` prints, as plain lists and dictionaries."""
    parts = msgspec.json.decode(msgspec.json.encode(evaluation))
    last = evaluation.plan.looks[-1]
    return {
        "name": trial.name,
        "endpoints": list(trial.test.endpoints),
        "n_control": last.n_control,
        "n_treatment": last.n_treatment,
        **parts.pop("plan"),
        **parts,
    }
