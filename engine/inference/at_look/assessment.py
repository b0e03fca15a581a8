"""What is stored with a look beside its decision, and with data that arrive after the stop."""

import math
from collections.abc import Callable, Sequence
from dataclasses import astuple, replace
from typing import Any, TypeVar

from engine.boundaries.results import LookResult, Plan
from engine.boundaries.state import MonitorState
from engine.design.specification import Design
from engine.errors import Cancelled, InputError, NumericalError
from engine.estimate import Estimate, information
from engine.inference.at_look.conditional import look_ahead, project_looks
from engine.inference.at_look.repeated import confidence_level, naive_intervals, repeated_confidence
from engine.inference.at_look.stopping import bias_adjusted, stage_wise_estimates
from engine.inference.chains import tested_looks
from engine.inference.results import (
    Absence,
    BiasAdjusted,
    FinalEstimates,
    LookInference,
    Supplementary,
)
from engine.monitoring.across_looks import AcrossLooks
from engine.monitoring.look import analyse_look, set_boundaries, spending_time, statistic_at
from engine.progress import Progress, nth_portion, portion, silent
from engine.rules import RULES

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
    looks = [replace(look, decision=look.global_decision) for look in looks]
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

    # After a rejection, the adjusted estimates stay with the look that rejected.
    if latest.decision != "continue" and not latest.after_rejection:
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


def analyse_supplementary(
    design: Design,
    plan: Plan,
    looks: Sequence[LookResult],
    estimate: Estimate,
    *,
    across: AcrossLooks | None = None,
    rules: int = RULES,
    progress: Progress = silent,
) -> Supplementary:
    """Whitehead's (1992) deletion method: these data replace the stopping look as the last.

    `across` covers the tests before the stopping look, and these data.
    """
    if not looks or looks[-1].decision == "continue":
        raise InputError("A supplementary analysis is only for a trial that has stopped.")
    *earlier, stopping = looks
    if stopping.after_rejection or stopping.global_decision == "continue":
        return _described(design, plan, stopping, estimate, rules)
    state = None
    for done, look in enumerate(earlier):
        step = nth_portion(progress, done, len(looks))
        so_far = across and across.first(len(look.theta) * (1 + len(tested_looks(earlier[:done]))))
        _, state = set_boundaries(
            design,
            plan,
            state,
            look.sigma,
            time=None if design.spend_by == "information" else look.fraction,
            final=False,
            across=so_far,
            rules=look.rules,
            progress=step,
        )
    step = portion(progress, len(earlier) / len(looks), 1)
    last, _ = analyse_look(
        design, plan, state, estimate, final=True, across=across, rules=rules, progress=step
    )
    assert last.p_value is not None  # a final look always stops

    absences: list[Absence] = []
    stage_wise = None
    if len(design.endpoints) == 1:
        replaced = [*earlier, last]
        stage_wise = attempt("stage_wise", lambda: stage_wise_estimates(design, replaced), absences)
    return Supplementary(
        replaces_look=stopping.look,
        rules=rules,
        theta=last.theta,
        sigma=last.sigma,
        n_control=last.n_control,
        n_treatment=last.n_treatment,
        information=last.information,
        fraction=last.fraction,
        statistic=last.statistic,
        p_value=last.p_value,
        level=confidence_level(design),
        intervals=naive_intervals(design, last.theta, last.sigma, last.degrees_of_freedom),
        stage_wise=stage_wise,
        numerical_error=last.numerical_error,
        secondary=estimate.secondary,
        warnings=(
            *_no_gain(stopping, last.fraction),
            *_disagreement(stopping, last),
            *(f"There is no stage-wise interval: {absence.reason}." for absence in absences),
        ),
    )


def _described(
    design: Design, plan: Plan, stopping: LookResult, estimate: Estimate, rules: int
) -> Supplementary:
    """Estimates alone, where data outside the global test chose the look that ended the trial."""
    fraction = spending_time(design, plan, estimate)
    cause = "the trial stopped for harm, which the stage-wise ordering does not allow for"
    if stopping.after_rejection:
        cause = f"they belong to look {stopping.rejected_at}, at which H0 was rejected"
    return Supplementary(
        replaces_look=stopping.look,
        rules=rules,
        theta=estimate.theta,
        sigma=estimate.sigma,
        n_control=estimate.n_control,
        n_treatment=estimate.n_treatment,
        information=information(estimate.sigma),
        fraction=fraction,
        statistic=statistic_at(design, estimate),
        p_value=None,
        level=confidence_level(design),
        intervals=naive_intervals(
            design, estimate.theta, estimate.sigma, estimate.degrees_of_freedom
        ),
        stage_wise=None,
        numerical_error=0.0,
        secondary=estimate.secondary,
        warnings=(
            *_no_gain(stopping, fraction),
            f"There is no stage-wise p-value or interval: {cause}.",
        ),
    )


def _no_gain(stopping: LookResult, fraction: float) -> list[str]:
    if fraction > stopping.fraction:
        return []
    return [
        f"These data hold no more information than look {stopping.look} did: their fraction is "
        f"{fraction:.4f} against {stopping.fraction:.4f}. Check that they are cumulative."
    ]


def _disagreement(stopping: LookResult, last: LookResult) -> list[str]:
    if last.rejected == stopping.rejected:
        return []
    side = "at most" if last.rejected else "above"
    return [
        f"With these data the p-value is {side} α, which disagrees with the decision at look "
        f"{stopping.look}. That decision stands."
    ]
