"""One step of error spending, the same for a planned look and a real one."""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.design import Design
from engine.progress import Progress, silent
from engine.state import MonitorState, Test, Track
from engine.subdensity.base import Bound, Probability, Stage, SubDensity

_NOTHING = Probability(0.0)
_SMALLEST_SHARE = 1e-280


class Step(NamedTuple):
    state: MonitorState
    warnings: tuple[str, ...]


def spend(
    design: Design,
    state: MonitorState,
    sigma: Array,
    fraction: float,
    final: bool,
    *,
    ignore_history: bool = False,
    progress: Progress = silent,
) -> Step:
    """The next look's boundaries, from the error that its information fraction releases.

    With `ignore_history` they are found as if no look had come before. The error spent is then an
    upper bound that holds however the looks are correlated.
    """
    look, time = state.looks + 1, 1.0 if final else fraction
    previous = state.tests[-1] if state.tests and not ignore_history else None

    def advance(track: Track, allowed: float, share: float, futility: bool) -> SubDensity:
        ratio = previous.fraction / fraction if previous else 1.0
        rarest = max(share or allowed or 1e-3, _SMALLEST_SHARE)
        stage = Stage(np.array(track.point.theta), sigma, None, ratio, rarest)
        if previous is None or track.density is None:
            return track.recursion.start(stage)
        return track.density.advance(
            previous.futility if futility else -math.inf, previous.efficacy, stage
        )

    progress(0.0, f"Look {look}: efficacy boundary")
    alpha, densities, bounds = design.alpha_by(time), [], []
    for track in state.nulls:
        share = _share(alpha, track) if final or design.tests_efficacy(look) else 0.0
        densities.append(advance(track, alpha, share, design.futility == "binding"))
        bounds.append(densities[-1].solve(share, True) if share else Bound(math.inf, _NOTHING))
    efficacy = max(bound.value for bound in bounds)
    nulls = tuple(
        track.after(
            density, bound.crossing if bound.value == efficacy else density.tail(efficacy, True)
        )
        for track, density, bound in zip(state.nulls, densities, bounds, strict=True)
    )

    progress(0.5, f"Look {look}: futility boundary")
    beta = design.beta_by(time)
    share = _share(beta, state.alternative) if final or design.tests_futility(look) else 0.0
    density = advance(state.alternative, beta, share, True)
    wanted = density.solve(share, False) if share and not final else Bound(-math.inf, _NOTHING)
    futility = wanted
    if final or wanted.value > efficacy:
        futility = Bound(efficacy, density.tail(efficacy, False))

    test = Test(fraction, futility.value, efficacy, sigma)
    alternative = state.alternative.after(density, futility.crossing)
    after = MonitorState(nulls, alternative, state.precision, look, final, (*state.tests, test))
    tested = final or design.tests_efficacy(look)
    return Step(after, _warnings(after, alpha if tested else 0.0, wanted.value > efficacy))


def _share(allowed: float, track: Track) -> float:
    """Error not spent earlier carries forward; what rounding leaves over does not."""
    share = allowed - track.cumulative
    return share if share > max(1e-6 * allowed, _SMALLEST_SHARE) else 0.0


def _warnings(state: MonitorState, allowed: float, capped: bool) -> tuple[str, ...]:
    warnings, look, alpha = [], state.looks, state.alpha
    if state.efficacy == -math.inf:
        warnings.append(
            f"At look {look} the share of α exceeds the probability of getting that far under H0, "
            "so any result rejects H0 and some α stays unspent."
        )
    elif len(state.nulls) == 1 and alpha.value < 0.99 * allowed - alpha.error - _SMALLEST_SHARE:
        warnings.append(
            f"By look {look} only {alpha.value:.3g} of the {allowed:.3g} of α allowed can be "
            "spent, because the statistic is flat at the boundary."
        )
    if capped:
        warnings.append(
            f"At look {look} the futility boundary would exceed the efficacy boundary and is set "
            "equal to it, so the trial stops there either way."
        )
    elif state.futility == math.inf and not state.final:
        warnings.append(
            f"At look {look} the share of β exceeds the probability of getting that far under the "
            "alternative, so any result stops for futility."
        )
    return tuple(warnings)
