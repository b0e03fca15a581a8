"""The looks that remain if Σ̂ keeps its shape, and conditional and predictive power over them."""

import math
from collections.abc import Sequence

import numpy as np

from engine import checks
from engine.arrays import Array, as_vector
from engine.boundaries.results import LookBoundaries, LookResult, Plan
from engine.boundaries.state import MonitorState
from engine.design.specification import Design
from engine.inference.chains import (
    Chain,
    affordable_precision,
    centred_stages,
    landmarks,
    quick_rejection,
    rejection_surface,
    tested_looks,
)
from engine.inference.results import ConditionalPower, Outlook, PatientsNeeded, Surface
from engine.limits import MIN_INFORMATION_GAIN
from engine.monitoring.look import set_boundaries
from engine.numerics.base import Precision, Probability, Stage
from engine.planning.plan import planned_sigma
from engine.progress import Progress, portion, silent

_LEAST_STEP = 1 + 2 * MIN_INFORMATION_GAIN


def look_ahead(
    design: Design,
    plan: Plan,
    looks: Sequence[LookResult],
    state: MonitorState,
    progress: Progress = silent,
) -> Outlook:
    projected = project_looks(design, plan, looks, state, portion(progress, 0, 0.5))
    anchor, current = last_tested_look(looks), looks[-1].theta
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
    chain = remaining_chain(design, last_tested_look(looks), outlook.projected_looks)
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
        remaining_chain(design, last_tested_look(looks), outlook.projected_looks),
        axes=axes,
        through=latest.theta if through is None else through,
        limits=limits,
        points=points,
        shown=landmarks(plan, design.null_corner, design.alternative, latest.theta),
        padding=1.5 * np.sqrt(np.diag(planned_sigma(design, plan))),
        progress=progress,
    )


def remaining_chain(
    design: Design,
    anchor: LookResult,
    projected: Sequence[LookBoundaries],
    *,
    flat_prior: bool = False,
) -> Chain:
    """The projected looks given the estimate at `anchor`.

    A later estimate is r θ̂ + (1 − r) × the new patients' estimate, where r is the share of that
    endpoint's information already in. `flat_prior` averages over θ ~ N(θ̂, Σ̂), for the predictive
    power of Spiegelhalter, Freedman and Blackburn (1986).
    """
    theta, sigma = np.array(anchor.theta), np.array(anchor.sigma)
    shares = [np.diag(look.sigma) / np.diag(sigma) for look in projected]

    def covariance(first: Array, second: Array) -> Array:
        new = np.outer(first, second) * np.minimum.outer(1 / first - 1, 1 / second - 1)
        return sigma * (new + flat_prior * np.outer(1 - first, 1 - second))

    stages = [
        Stage(
            theta if flat_prior else share * theta,
            covariance(share, share),
            covariance(shares[k - 1], share) if k else None,
            sigma=np.array(look.sigma),
        )
        for k, (look, share) in enumerate(zip(projected, shares, strict=True))
    ]
    return Chain(
        design.formula,
        tuple(stages),
        tuple((look.futility, look.efficacy) for look in projected),
        (1.0,) * len(shares) if flat_prior else tuple(shares),
    )


def last_tested_look(looks: Sequence[LookResult]) -> LookResult:
    """The look that projections start from. One without a test brought no new information."""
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
    anchor, fractions = last_tested_look(looks), remaining_fractions(design, looks)
    df, skewness = anchor.degrees_of_freedom, anchor.skewness
    growths = [fraction / anchor.fraction for fraction in fractions]
    sigmas = [_projected_sigma(design, plan, anchor, fraction) for fraction in fractions]
    tested, rules = tested_looks(looks), looks[-1].rules
    stages = centred_stages(
        [*(look.sigma for look in tested), *sigmas],
        [*(look.rules for look in tested), *(rules for _ in sigmas)],
    )
    precision = affordable_precision(design.formula, stages)
    if state.sampled_jointly and not design.formula.is_linear:
        precision = Precision.COARSE
    projected = []
    for done, (growth, sigma) in enumerate(zip(growths, sigmas, strict=True)):
        progress(done / len(fractions), "Projecting the remaining looks")
        look, state = set_boundaries(
            design,
            plan,
            state,
            sigma,
            degrees_of_freedom=None if df is None else df * growth,
            skewness=skewness and as_vector(np.divide(skewness, math.sqrt(growth))),
            time=None if design.spend_by == "information" else fractions[done],
            rules=rules,
            final=done == len(fractions) - 1,
            precision=precision,
        )
        projected.append(look)
        if look.final or state.futility >= state.efficacy:  # no trial would go further
            break
    return tuple(projected)


def _projected_sigma(design: Design, plan: Plan, anchor: LookResult, fraction: float) -> Array:
    """Σ̂ at this spending time. It keeps its shape, unless a calendar says how that changes."""
    sigma, growth = np.array(anchor.sigma), fraction / anchor.fraction
    if design.calendar is None or len(sigma) == 1:
        return sigma / growth
    from scipy.optimize import brentq

    times = [look.fraction for look in plan.looks]
    planned = np.log([np.diag(planned_sigma(design, plan, k)) for k in range(len(times))]).T
    falls = [np.interp(fraction, times, logs) for logs in planned] - np.log(np.diag(sigma))

    # No variance may rise, and an endpoint that has finished gains a trifle.
    def shares(shift: float) -> Array:
        return np.minimum(falls + shift, -math.log(growth) / 100)

    reach = np.abs(falls).max() + math.log(growth) + 1
    shift = brentq(lambda x: shares(x).mean() + math.log(growth), -reach, reach, xtol=1e-14)
    return sigma * np.exp(np.add.outer(shares(shift), shares(shift)) / 2)


def patients_needed(design: Design, plan: Plan, look: LookResult) -> PatientsNeeded:
    if design.calendar:  # those already enrolled have more to give, as the plan allows for
        last, now = plan.looks[-1], plan.looks[min(look.look, len(plan.looks)) - 1]
        control = max(last.n_control - (look.n_control or now.n_control), 0)
        treatment = max(last.n_treatment - (look.n_treatment or now.n_treatment), 0)
        return PatientsNeeded(control=control, treatment=treatment, counted=False)
    short = max(1 - look.fraction, 0.0)
    if look.n_control is None or look.n_treatment is None:
        counted, full = False, (plan.n_max, plan.n_max * design.allocation)
    else:
        counted, full = True, (look.n_control / look.fraction, look.n_treatment / look.fraction)
    control, treatment = (math.ceil(round(n * short, 6)) for n in full)
    return PatientsNeeded(control=control, treatment=treatment, counted=counted)
