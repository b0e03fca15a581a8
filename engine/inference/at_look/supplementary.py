"""Data that arrive after the stop, analysed by putting them in the stopping look's place."""

from collections.abc import Sequence

from engine.boundaries.results import LookResult, Plan
from engine.design.specification import Design
from engine.errors import InputError
from engine.estimate import Estimate
from engine.inference.at_look.assessment import attempt
from engine.inference.at_look.repeated import confidence_level, naive_intervals
from engine.inference.at_look.stopping import stage_wise_estimates
from engine.inference.results import Absence, Supplementary
from engine.monitoring.look import analyse_look, set_boundaries
from engine.progress import Progress, nth_portion, portion, silent


def analyse_supplementary(
    design: Design,
    plan: Plan,
    looks: Sequence[LookResult],
    estimate: Estimate,
    *,
    progress: Progress = silent,
) -> Supplementary:
    """Whitehead's (1992) deletion method: these data replace the stopping look as the last."""
    if not looks or looks[-1].decision == "continue":
        raise InputError("A supplementary analysis is only for a trial that has stopped.")
    *earlier, stopping = looks
    state = None
    for done, look in enumerate(earlier):
        step = nth_portion(progress, done, len(looks))
        _, state = set_boundaries(design, plan, state, look.sigma, final=False, progress=step)
    step = portion(progress, len(earlier) / len(looks), 1)
    last, _ = analyse_look(design, plan, state, estimate, final=True, progress=step)
    assert last.p_value is not None  # a final look always stops

    absences: list[Absence] = []
    stage_wise = None
    if len(design.endpoints) == 1:
        replaced = [*earlier, last]
        stage_wise = attempt("stage_wise", lambda: stage_wise_estimates(design, replaced), absences)
    return Supplementary(
        replaces_look=stopping.look,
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
        warnings=(
            *_warnings(stopping, last),
            *(f"There is no stage-wise interval: {absence.reason}." for absence in absences),
        ),
    )


def _warnings(stopping: LookResult, last: LookResult) -> list[str]:
    warnings = []
    if last.fraction <= stopping.fraction:
        warnings.append(
            f"These data hold no more information than look {stopping.look} did: their fraction is "
            f"{last.fraction:.4f} against {stopping.fraction:.4f}. Check that they are cumulative."
        )
    if last.decision != stopping.decision:
        side = "at most" if last.decision == "stop-efficacy" else "above"
        warnings.append(
            f"With these data the p-value is {side} α, which disagrees with the decision at look "
            f"{stopping.look}. That decision stands."
        )
    return warnings
