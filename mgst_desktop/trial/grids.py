"""Whether a stored grid is that of the recorded looks.

It is judged by what it yields, since another version may lay its arrays out differently.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from engine.arrays import standard_errors
from engine.boundaries.nominal import SmallSample
from engine.boundaries.results import LookResult, Plan
from engine.boundaries.state import Hypothesis, MonitorState, restore_state
from engine.design.specification import Design
from engine.numerics.base import Precision, Probability
from engine.planning.plan import null_points

_SAME = 1e-9  # relative: both copies of a number were written by one computation
_TAIL = 1e-4  # relative, beyond the numerical errors


def grid_differences(
    design: Design, plan: Plan, looks: Sequence[LookResult], state: MonitorState
) -> Iterator[str]:
    """A quick check of the `state` after the last of `looks`, which recomputes none of them."""
    if differences := list(_history_differences(design, plan, looks, state)):
        yield from differences
        return
    for name, each in _hypotheses(_quick(design, looks[-1], state)):
        upper = name != "θA"
        bound = state.efficacy if upper else state.futility
        if each.density is None or len(each.spent) != len(state.tests):
            yield f"it lacks a look under {name}."
        elif not _agree(found := each.density.tail(bound, upper), each.spent[-1], design):
            yield (
                f"under {name} it crosses the last boundary with probability {found.value:.6g}, "
                f"where {each.spent[-1].value:.6g} was spent."
            )


def tail_differences(
    design: Design, look: LookResult, stored: MonitorState, found: MonitorState
) -> Iterator[str]:
    """Against a recomputed grid, away from the boundaries too, where the next look draws on it."""
    bounds = [bound for bound in (found.futility, found.efficacy) if math.isfinite(bound)]
    probes = (-math.inf, look.statistic, *([sum(bounds) / 2] if len(bounds) == 2 else ()))
    if len(stored.nulls) != len(found.nulls):
        yield f"it follows {len(stored.nulls)} null points, and not {len(found.nulls)}."
        return
    pairs = zip(*(_hypotheses(_quick(design, look, s)) for s in (stored, found)), strict=True)
    for (name, old), (_, new) in pairs:
        for probe in probes if old.density and new.density else ():
            first, second = (each.density.tail(probe, True) for each in (old, new) if each.density)
            if not _agree(first, second, design):
                yield (
                    f"under {name} its probability above {probe:.6g} is {first.value:.6g}, "
                    f"but recomputes as {second.value:.6g}."
                )
                break


def _quick(design: Design, look: LookResult, state: MonitorState) -> MonitorState:
    """A simulated law is stored as its history, and sampled anew for each probability."""
    simulated = design.method == "exact" and look.standard_error is not None
    return restore_state(design, state.arrays(), Precision.COARSE) if simulated else state


def _hypotheses(state: MonitorState) -> list[tuple[str, Hypothesis]]:
    return [*(("θ0", null) for null in state.nulls), ("θA", state.alternative)]


def _agree(first: Probability, second: Probability, design: Design) -> bool:
    # These two methods repeat their own approximation, which is most of their reported error.
    errors = 0 if design.method in ("delta", "simpson") else 2 * (first.error + second.error)
    return abs(first.value - second.value) <= _TAIL * second.value + errors + 1e-10


def _history_differences(
    design: Design, plan: Plan, looks: Sequence[LookResult], state: MonitorState
) -> Iterator[str]:
    tested, last = [look for look in looks if look.is_global_test], looks[-1]
    if (state.looks, len(state.tests), state.final) != (len(looks), len(tested), last.final):
        yield f"it has {state.looks} looks and {len(state.tests)} tests, which are not these."
        return
    points = (state.null_points, state.alternative.point.theta)
    if points != (tuple(dict.fromkeys(null_points(plan))), design.alternative):
        yield "its θ0 or θA is not the plan's."
    for count, (look, test) in enumerate(zip(tested, state.tests, strict=True), 1):
        errors = standard_errors(look.sigma)
        if np.any(np.abs(test.sigma - look.sigma) > _SAME * np.outer(errors, errors)):
            yield f"its Σ̂ of look {look.look} is not the recorded one."
        alpha = max(sum(spent.value for spent in null.spent[:count]) for null in state.nulls)
        beta = min(sum(spent.value for spent in state.alternative.spent[:count]), 1.0)
        futility, efficacy = test.futility, test.efficacy
        pairs = {
            "edition of the rules": (test.rules, look.rules),
            "information fraction": (test.fraction, look.fraction),
            "cumulative α": (alpha, look.alpha_cumulative),
            "cumulative β": (beta, look.beta_cumulative),
            **_boundary_pairs(design, look, futility, efficacy),
        }
        for name, (own, recorded) in pairs.items():
            if recorded is None or not math.isclose(own, recorded, rel_tol=_SAME):
                yield f"its {name} at look {look.look} is {own:.6g}, but the record has {recorded}."


def _boundary_pairs(
    design: Design, look: LookResult, futility: float, efficacy: float
) -> dict[str, tuple[float, float | None]]:
    """A grid has infinities for stand-ins, and its efficacy boundary is the uncorrected one.

    The correction may move it either way, so it is then checked by the α that it spends alone.
    """
    corrected = design.small_sample and SmallSample(look.degrees_of_freedom, look.skewness).known
    pairs: dict[str, tuple[float, float | None]] = {}
    high = math.inf if look.efficacy is None else look.efficacy
    if futility != efficacy and futility != math.inf:
        recorded = -math.inf if look.futility is None else look.futility
        pairs["futility boundary"] = (min(futility, high) if corrected else futility, recorded)
    if efficacy != -math.inf and not corrected:
        pairs["efficacy boundary"] = (efficacy, high)
    return pairs
