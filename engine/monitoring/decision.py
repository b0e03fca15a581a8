"""A look in full: the global test, then the claims and harm boundaries on single endpoints."""

from collections.abc import Sequence
from dataclasses import replace

from engine import limits
from engine.boundaries.results import LookResult, Plan
from engine.boundaries.state import MonitorState
from engine.design.specification import Design
from engine.errors import InputError
from engine.estimate import Estimate, information
from engine.monitoring.across_looks import AcrossLooks
from engine.monitoring.endpoints import claims_at, harm_at
from engine.monitoring.look import analyse_look, is_final, spending_time, statistic_at
from engine.progress import Progress, silent
from engine.rules import RULES


def take_look(
    design: Design,
    plan: Plan,
    earlier: Sequence[LookResult],
    state: MonitorState | None,
    estimate: Estimate,
    *,
    final: bool | None = None,
    across: AcrossLooks | None = None,
    rules: int = RULES,
    progress: Progress = silent,
) -> tuple[LookResult, MonitorState]:
    """`state` is the one that the last of the `earlier` looks left."""
    if state and earlier and earlier[-1].rejected:
        look = after_rejection(design, plan, earlier, estimate, final, rules)
        state = replace(state, looks=look.look, final=look.final)
    else:
        look, state = analyse_look(
            design,
            plan,
            state,
            estimate,
            final=final,
            across=across,
            rules=rules,
            progress=progress,
        )
    return with_endpoint_tests(design, earlier, look), state


def with_endpoint_tests(
    design: Design, earlier: Sequence[LookResult], look: LookResult
) -> LookResult:
    """Harm outranks every other decision, but leaves the global test's result as it is."""
    if not (design.claims or design.harm):
        return look
    looks = (*earlier, look)
    harm = harm_at(design, looks)
    unwatched = tuple(
        f'Endpoint "{test.endpoint}" has no estimate at this look, so its harm boundary could not '
        "be checked."
        for test in harm
        if test.z is None
    )
    return replace(
        look,
        claims=claims_at(design, looks),
        harm=harm,
        decision="stop-harm" if any(test.crossed for test in harm) else look.decision,
        warnings=look.warnings + unwatched,
    )


def after_rejection(
    design: Design,
    plan: Plan,
    earlier: Sequence[LookResult],
    estimate: Estimate,
    final: bool | None,
    rules: int = RULES,
) -> LookResult:
    """A look that only settles claims. The global result stands, so it has no boundaries."""
    previous = earlier[-1]
    if not previous.has_open_claims:
        raise InputError(
            f"H0 was rejected at look {previous.rejected_at}, and no claim is left open"
        )
    number, fraction = previous.look + 1, spending_time(design, plan, estimate)
    last = is_final(design, number, fraction, final)
    reached = max(look.fraction for look in earlier if look.tested)
    return replace(
        previous,
        **vars(estimate),
        look=number,
        final=last,
        tested=last or fraction >= reached * (1 + limits.MIN_INFORMATION_GAIN),
        rules=rules,
        information=information(estimate.sigma),
        fraction=fraction,
        statistic=statistic_at(design, estimate),
        decision="stop-efficacy",
        warnings=(),
        alpha_spent=0.0,
        beta_spent=0.0,
        futility=None,
        efficacy=None,
        futility_nominal=None,
        efficacy_nominal=None,
        statistic_nominal=None,
    )
