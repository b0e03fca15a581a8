"""Gathers the inference stored with a look: intervals, conditional power, adjusted estimates."""

import math
from collections.abc import Callable, Sequence
from dataclasses import astuple
from typing import Any, TypeVar

from engine.boundaries.results import LookResult, Plan
from engine.boundaries.state import MonitorState
from engine.design.specification import Design
from engine.errors import Cancelled, InputError, NumericalError
from engine.inference.at_look.conditional import look_ahead, project_looks
from engine.inference.at_look.repeated import repeated_confidence
from engine.inference.at_look.stopping import bias_adjusted, stage_wise_estimates
from engine.inference.results import Absence, BiasAdjusted, FinalEstimates, LookInference
from engine.progress import Progress, portion, silent

Part = TypeVar("Part")


def assess_look(
    design: Design,
    plan: Plan,
    looks: Sequence[LookResult],
    state: MonitorState,
    *,
    progress: Progress = silent,
) -> LookInference:
    """Inference at the last of `looks`, which left `state`.

    None of this may hold up a decision, so a part that fails is listed in `absences` instead.
    """
    latest = looks[-1]
    absences: list[Absence] = []
    outlook = estimates = stage_wise = None
    progress(0, "Computing repeated confidence intervals")
    confidence = attempt("confidence", lambda: repeated_confidence(design, looks), absences)

    ahead = portion(progress, 0.1, 0.9)
    may_be_overruled = latest.decision == "stop-futility" and design.futility == "non-binding"
    if latest.decision == "continue" or (may_be_overruled and not latest.final):
        outlook = attempt(
            "outlook", lambda: look_ahead(design, plan, looks, state, ahead), absences
        )

    def adjust() -> BiasAdjusted:
        if latest.final:
            return bias_adjusted(design, looks, ())
        if outlook is not None:
            return bias_adjusted(design, looks, outlook.projected_looks)
        return bias_adjusted(design, looks, project_looks(design, plan, looks, state, ahead))

    if latest.decision != "continue":
        adjusted = attempt("bias_adjusted", adjust, absences)
        progress(0.9, "Adjusting the estimates")
        if len(design.endpoints) == 1:
            stage_wise = attempt(
                "stage_wise", lambda: stage_wise_estimates(design, looks), absences
            )
        estimates = FinalEstimates(
            naive=latest.theta, bias_adjusted=adjusted, stage_wise=stage_wise
        )
    return LookInference(
        outlook=outlook, confidence=confidence, estimates=estimates, absences=tuple(absences)
    )


def attempt(part: str, compute: Callable[[], Part], absences: list[Absence]) -> Part | None:
    """The result, or None with the reason added to `absences`."""
    try:
        result: Any = compute()
        if not _is_finite(astuple(result)):
            raise NumericalError("the computation gave a value that is not finite")
    except Cancelled:
        raise
    except InputError as error:
        absences.append(Absence(part, error.cause))
    except Exception as error:
        absences.append(Absence(part, f"the computation failed ({type(error).__name__}: {error})"))
    else:
        return result
    return None


def _is_finite(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_finite, value))
    return not isinstance(value, float) or math.isfinite(value)
