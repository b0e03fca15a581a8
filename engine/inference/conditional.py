"""Conditional and predictive power over the looks that remain."""

from collections.abc import Sequence

import numpy as np

from engine import checks
from engine.boundaries.results import LookBoundaries, LookResult, Plan
from engine.design.specification import Design
from engine.inference.chains import Chain
from engine.inference.projection import anchor_look, patients_needed, project_looks
from engine.inference.results import ConditionalPower, Outlook, Surface
from engine.inference.sampling import quick_rejection
from engine.inference.surface import landmarks, rejection_surface
from engine.monitoring.look import MonitorState
from engine.numerics.base import Probability, Stage
from engine.progress import Progress, portion, silent


def look_ahead(
    design: Design,
    plan: Plan,
    looks: Sequence[LookResult],
    state: MonitorState,
    progress: Progress = silent,
) -> Outlook:
    projected = project_looks(design, plan, looks, state, portion(progress, 0, 0.5))
    anchor, current = anchor_look(looks), looks[-1].theta
    known = quick_rejection(remaining_chain(design, anchor, projected))
    uncertain = quick_rejection(remaining_chain(design, anchor, projected, flat_prior=True))
    cases = (known, plan.null), (known, design.alternative), (known, current), (uncertain, current)
    powers = []
    for done, (rejection, theta) in enumerate(cases):
        progress(0.5 + done / 8, "Computing conditional power")
        powers.append(rejection(theta))
    null, alternative, estimate, predictive = (power.value for power in powers)
    return Outlook(
        conditional_power=ConditionalPower(null=null, alternative=alternative, current=estimate),
        predictive_power=predictive,
        projected_looks=projected,
        patients_needed=patients_needed(design, plan, looks[-1]),
        numerical_error=max(power.error for power in powers)
        + max(look.numerical_error for look in projected),
    )


def conditional_power(
    design: Design,
    looks: Sequence[LookResult],
    outlook: Outlook,
    theta: Sequence[float],
    *,
    progress: Progress = silent,
) -> Probability:
    """The chance of rejecting H0 at one of the projected looks, if the effects are `theta`."""
    theta = checks.vector(theta, len(design.endpoints), "theta")
    progress(0, "Computing conditional power")
    chain = remaining_chain(design, anchor_look(looks), outlook.projected_looks)
    return quick_rejection(chain)(theta)


def conditional_power_surface(
    design: Design,
    plan: Plan,
    looks: Sequence[LookResult],
    outlook: Outlook,
    *,
    axes: Sequence[int] = (0, 1),
    through: Sequence[float] | None = None,
    limits: Sequence[Sequence[float]] | None = None,
    points: int = 25,
    progress: Progress = silent,
) -> Surface:
    latest = looks[-1]
    return rejection_surface(
        remaining_chain(design, anchor_look(looks), outlook.projected_looks),
        axes=axes,
        through=latest.theta if through is None else through,
        limits=limits,
        points=points,
        shown=landmarks(plan, design.null_corner, design.alternative, latest.theta),
        padding=1.5 * np.sqrt(np.diag(design.covariance) / plan.n_max),
        progress=progress,
    )


def remaining_chain(
    design: Design,
    anchor: LookResult,
    projected: Sequence[LookBoundaries],
    *,
    flat_prior: bool = False,
) -> Chain:
    """The projected looks given the estimate at `anchor`, of whose Σ̂ theirs are multiples.

    A later estimate is r θ̂ + (1 − r) × the new patients' estimate, where r is the share of its
    information that is already in. Under a flat prior θ is N(θ̂, Σ̂), and is averaged out.
    """
    theta, sigma = np.array(anchor.theta), np.array(anchor.sigma)
    shares = [look.sigma[0][0] / anchor.sigma[0][0] for look in projected]
    stages = []
    for k, share in enumerate(shares):
        weight = 1.0 if flat_prior else share
        cross = weight * (1 - shares[k - 1]) * sigma if k else None
        stages.append(Stage(weight * theta, weight * (1 - share) * sigma, cross))
    return Chain(
        design.formula,
        tuple(stages),
        tuple((look.futility, look.efficacy) for look in projected),
        (1.0,) * len(shares) if flat_prior else tuple(shares),
    )
