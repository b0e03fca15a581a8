"""The looks that remain, if the estimated covariance keeps its shape."""

import math
from collections.abc import Sequence

import numpy as np

from engine.boundaries.results import LookBoundaries, LookResult, Plan
from engine.design.specification import Design
from engine.inference.chains import affordable_precision, centred_stages, with_tests
from engine.inference.results import PatientsNeeded
from engine.limits import MIN_INFORMATION_GAIN
from engine.monitoring.look import MonitorState, set_boundaries
from engine.progress import Progress, silent

_LEAST_STEP = 1 + 2 * MIN_INFORMATION_GAIN


def anchor_look(looks: Sequence[LookResult]) -> LookResult:
    """The look that the future builds on: one without a test brought no new information."""
    return next((look for look in reversed(looks) if look.tested), looks[-1])


def remaining_fractions(design: Design, looks: Sequence[LookResult]) -> list[float]:
    """The planned fractions of the looks still to come, less any that the trial has passed."""
    reached = max(look.fraction for look in looks) * _LEAST_STEP
    interim = [fraction for fraction in design.timing[len(looks) : -1] if fraction >= reached]
    return [*interim, max(1.0, reached)]


def project_looks(
    design: Design,
    plan: Plan,
    looks: Sequence[LookResult],
    state: MonitorState,
    progress: Progress = silent,
) -> tuple[LookBoundaries, ...]:
    anchor, fractions = anchor_look(looks), remaining_fractions(design, looks)
    df = anchor.degrees_of_freedom
    growths = [fraction / anchor.fraction for fraction in fractions]
    sigmas = [np.array(anchor.sigma) / growth for growth in growths]
    stages = centred_stages([*(look.sigma for look in with_tests(looks)), *sigmas])
    precision = affordable_precision(design.formula, stages)
    projected = []
    for done, (growth, sigma) in enumerate(zip(growths, sigmas, strict=True)):
        progress(done / len(fractions), "Projecting the remaining looks")
        look, state = set_boundaries(
            design,
            plan,
            state,
            sigma,
            degrees_of_freedom=None if df is None else df * growth,
            final=done == len(fractions) - 1,
            precision=precision,
        )
        projected.append(look)
        if look.final or state.futility >= state.efficacy:  # no trial would go further
            break
    return tuple(projected)


def patients_needed(design: Design, plan: Plan, look: LookResult) -> PatientsNeeded:
    short = max(1 - look.fraction, 0.0)
    if look.n_control is None or look.n_treatment is None:
        counted, full = False, (plan.n_max, plan.n_max * design.allocation)
    else:
        counted, full = True, (look.n_control / look.fraction, look.n_treatment / look.fraction)
    control, treatment = (math.ceil(round(n * short, 6)) for n in full)
    return PatientsNeeded(control=control, treatment=treatment, counted=counted)
