"""Evaluate a design: its plan, its operating characteristics and its claim."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from engine import checks
from engine.boundaries.results import Plan
from engine.inference.at_design.endpoint_tests import (
    EndpointBoundary,
    planned_claim_boundaries,
    planned_harm_boundaries,
)
from engine.inference.at_design.operating import describe_claim, operating_point
from engine.inference.chains import affordable_precision, planned_chain
from engine.inference.results import Claim, OperatingPoint
from engine.numerics.base import Precision
from engine.planning.plan import plan_design
from engine.progress import Progress, nth_portion, portion, silent
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.design.planning import expected_events
from mgst_desktop.files.output import as_plain
from mgst_desktop.studies.advice import with_advice


@dataclass(frozen=True, kw_only=True)
class DesignEvaluation:
    """`at` has an entry for each θ asked for. All entries take a futility rule to be obeyed."""

    plan: Plan
    at: tuple[OperatingPoint, ...]
    under_null: OperatingPoint
    under_alternative: OperatingPoint
    claim: Claim
    claim_boundaries: tuple[EndpointBoundary, ...] = ()
    harm_boundaries: tuple[EndpointBoundary, ...] = ()


def evaluate_design(
    design: TrialDesign,
    at: Sequence[Sequence[float]] = (),
    *,
    plan: Plan | None = None,
    progress: Progress = silent,
) -> DesignEvaluation:
    test = design.test
    thetas = [checks.vector(theta, len(test.endpoints), "at") for theta in checks.items(at, "at")]
    if plan is None:
        plan = plan_design(test, progress=portion(progress, 0, 0.6))
        progress = portion(progress, 0.6, 1)
    routine = affordable_precision(test.formula, planned_chain(test, plan).stages)
    cases = [(plan.null, routine), (test.alternative, routine)]
    cases += [(theta, Precision.FULL) for theta in thetas]
    points = []
    for done, (theta, precision) in enumerate(cases):
        part = nth_portion(portion(progress, 0, 0.7), done, len(cases))
        points.append(operating_point(test, plan, theta, precision, part))
    return DesignEvaluation(
        plan=with_advice(design, plan),
        at=tuple(points[2:]),
        under_null=points[0],
        under_alternative=points[1],
        claim=describe_claim(test, plan, progress=portion(progress, 0.7, 1)),
        claim_boundaries=planned_claim_boundaries(test, plan),
        harm_boundaries=planned_harm_boundaries(test, plan),
    )


def _drop_unused(entries: dict[str, Any], *keys: str) -> None:
    for key in keys:
        if entries.get(key) in (None, []):
            entries.pop(key, None)


def design_json(design: TrialDesign, evaluation: DesignEvaluation) -> dict[str, Any]:
    """The object that `mgst design --json` prints, as plain lists and dictionaries."""
    parts = as_plain(evaluation)
    last = evaluation.plan.looks[-1]
    for entries, look in zip(parts["plan"]["looks"], evaluation.plan.looks, strict=True):
        entries["events"] = expected_events(design, look) or look.events
        _drop_unused(entries, "time", "enrolled", "measured", "events", "sigma")
    for point in (*parts["at"], parts["under_null"], parts["under_alternative"]):
        _drop_unused(point, "expected_duration", "endpoint_tests")
    _drop_unused(parts, "claim_boundaries", "harm_boundaries")
    return {
        "name": design.name,
        "endpoints": list(design.test.endpoints),
        "n_control": last.n_control,
        "n_treatment": last.n_treatment,
        **parts.pop("plan"),
        **parts,
    }
