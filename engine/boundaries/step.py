"""One step of error spending, the same for a planned look and a real one."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.boundaries.state import Hypothesis, MonitorState, TestedLook
from engine.design.specification import Design
from engine.numerics.base import Bound, Probability, Stage, SubDensity
from engine.numerics.link import cross_covariance
from engine.progress import Progress, silent
from engine.rules import RULES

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
    earlier: Array | None = None,
    rules: int = RULES,
    progress: Progress = silent,
) -> Step:
    """The next look's boundaries, which spend α and β as in equation 7 of Burdon and Jaki.

    With `ignore_history` they are found as if no look had come before. The error spent is then an
    upper bound that holds however the looks are correlated. `earlier` is as in `Stage`, and
    replaces the canonical law.
    """
    look, time = state.looks + 1, 1.0 if final else fraction
    previous = state.tests[-1] if state.tests and not ignore_history else None
    step = _NextLook(sigma, previous, design.futility == "binding", earlier, rules)

    progress(0.0, f"Look {look}: efficacy boundary")
    alpha, tests_efficacy = design.alpha_by(time), final or design.tests_efficacy(look)
    efficacy, nulls = step.efficacy(state.nulls, alpha, tests_efficacy)

    progress(0.5, f"Look {look}: futility boundary")
    beta = design.beta_by(time)
    share = _share(beta, state.alternative) if final or design.tests_futility(look) else 0.0
    density = step.advance(state.alternative, share or beta, True)
    wanted = density.solve(share, False) if share and not final else Bound(-math.inf, _NOTHING)
    capped = wanted.value > efficacy
    futility = Bound(efficacy, density.tail(efficacy, False)) if final or capped else wanted

    test = TestedLook(fraction, futility.value, efficacy, sigma, rules)
    alternative = state.alternative.after(density, futility.crossing)
    after = MonitorState(nulls, alternative, state.precision, look, final, (*state.tests, test))
    return Step(after, _warnings(design, after, alpha if tests_efficacy else 0.0, capped))


@dataclass(frozen=True)
class _NextLook:
    sigma: Array
    previous: TestedLook | None
    binding: bool
    earlier: Array | None
    rules: int

    @cached_property
    def _cross(self) -> Array | None:
        if self.previous is None or self.earlier is not None:
            return None
        return cross_covariance(self.previous.sigma, self.sigma, rules=self.rules)

    def advance(self, hypothesis: Hypothesis, rarest: float, obey_futility: bool) -> SubDensity:
        previous, cross = self.previous, self._cross
        if previous and cross is not None and hypothesis.no_new_information:
            cross = cross_covariance(previous.sigma, self.sigma, no_new_information=True)
        rarest = max(rarest or 1e-3, _SMALLEST_SHARE)
        stage = Stage(np.array(hypothesis.point.theta), self.sigma, cross, rarest, self.earlier)
        if previous is None:
            return hypothesis.recursion.start(stage)
        assert hypothesis.density is not None
        futility = previous.futility if obey_futility else -math.inf
        return hypothesis.density.advance(futility, previous.efficacy, stage)

    def efficacy(
        self, nulls: tuple[Hypothesis, ...], allowed: float, tested: bool
    ) -> tuple[float, tuple[Hypothesis, ...]]:
        """The lowest boundary that holds α under each null, and the nulls after this look."""
        if self._cross is not None and not any(null.no_new_information for null in nulls):
            # Under binding futility either assumption about a variance that grew can give the
            # higher boundary, so from here on both are followed.
            nulls += tuple(replace(null, no_new_information=True) for null in nulls if self.binding)
        densities, bounds = [], []
        for null in nulls:
            share = _share(allowed, null) if tested else 0.0
            densities.append(self.advance(null, share or allowed, self.binding))
            bounds.append(densities[-1].solve(share, True) if share else Bound(math.inf, _NOTHING))
        highest = max(bound.value for bound in bounds)
        return highest, tuple(
            null.after(density, spent if value == highest else density.tail(highest, True))
            for null, density, (value, spent) in zip(nulls, densities, bounds, strict=True)
        )


def _share(allowed: float, hypothesis: Hypothesis) -> float:
    """Error not spent earlier carries forward; what rounding leaves over does not."""
    share = allowed - hypothesis.cumulative
    return share if share > max(1e-6 * allowed, _SMALLEST_SHARE) else 0.0


def _warnings(design: Design, state: MonitorState, allowed: float, capped: bool) -> tuple[str, ...]:
    warnings, look, alpha = [], state.looks, state.alpha
    if state.efficacy == -math.inf:
        warnings.append(
            f"At look {look} the share of α exceeds the probability of getting that far under H0, "
            "so any result rejects H0 and some α stays unspent."
        )
    elif state.efficacy == math.inf and state.final:
        warnings.append(f"No α is left for look {look}, the final one, so it cannot reject H0.")
    elif len(state.nulls) == 1 and alpha.value < 0.99 * allowed - alpha.error - _SMALLEST_SHARE:
        exact = design.method == "exact"
        cause = "the statistic is flat at the boundary" if exact else "the method is too coarse"
        warnings.append(
            f"By look {look} only {alpha.value:.3g} of the {allowed:.3g} of α allowed can be "
            f"spent, because {cause}."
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
