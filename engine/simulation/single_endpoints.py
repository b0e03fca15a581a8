"""Harm, claims and coverage in a simulated trial whose global test has been taken.

Harm boundaries do not bind and claims come behind the global test, so neither changes that test.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from engine.arrays import standard_errors
from engine.boundaries.results import LookResult
from engine.design.specification import Design
from engine.estimate import information
from engine.inference.at_look.repeated import critical_values
from engine.monitoring.decision import after_rejection
from engine.monitoring.endpoints import claims_at, harm_at
from engine.rules import RULES
from engine.simulation.batch import DECISIONS, Batch, Verdict

# What only the global test's boundaries would say, and nothing here reads.
_UNREAD: dict[str, Any] = {
    **dict.fromkeys(("futility", "efficacy", "statistic_nominal", "p_value", "standard_error")),
    **dict.fromkeys(("alpha_spent", "beta_spent", "alpha_cumulative", "beta_cumulative"), 0.0),
    **{"route": "", "numerical_error": 0.0, "warnings": ()},
}


class Findings(NamedTuple):
    """`stop` is the planned look at which the trial first stops, for any reason.

    `harmed` has the harm rules crossed there, and `shown` the claims that stand there. `settled`
    has the claims if the trial goes on after a rejection. `covered` has each endpoint, then the
    region.
    """

    stop: int
    harmed: tuple[bool, ...]
    shown: tuple[bool, ...]
    settled: tuple[bool, ...]
    covered: tuple[bool, ...]


def findings(batch: Batch, row: int, shortcuts: bool) -> Findings:
    design, stop = batch.scenario.design, int(batch.stop[row])
    harmed, looks = (False,) * len(design.harm), list[LookResult]()
    shown = settled = (False,) * len(design.endpoints) if design.claims else ()
    rejected = batch.verdicts[row, stop] == Verdict.EFFICACY
    if rejected or design.harm or batch.scenario.coverage:
        for number, look in _global_looks(batch, row):
            looks.append(look)
            if any(harmed := _harmed(design, looks, shortcuts)):
                stop = number
                break
    covered = _covered(batch, looks) if batch.scenario.coverage else ()
    if design.claims and rejected and not any(harmed):
        looks[-1] = replace(looks[-1], claims=claims_at(design, looks))
        shown = tuple(claim.shown for claim in looks[-1].claims)
        settled = tuple(claim.shown for claim in _gone_on(batch, row, looks, shortcuts).claims)
    return Findings(stop, harmed, shown, settled, covered)


def _global_looks(batch: Batch, row: int) -> Iterator[tuple[int, LookResult]]:
    for count, number in enumerate(np.flatnonzero(batch.verdicts[row]).tolist(), start=1):
        found = batch.trial(row).analysis(number)
        assert found is not None
        fields: dict[str, Any] = (
            _UNREAD | vars(found.estimate) | {"decision": DECISIONS[batch.verdicts[row, number]]}
        )
        yield (
            number,
            LookResult(
                **fields,
                look=count,
                final=bool(batch.final[row, number]),
                tested=bool(batch.tested[row, number]),
                rules=RULES,
                information=information(found.estimate.sigma),
                fraction=found.time,
                statistic=found.statistic,
            ),
        )


def _gone_on(batch: Batch, row: int, looks: list[LookResult], shortcuts: bool) -> LookResult:
    """The last look before the claims are settled, or harm stops the trial."""
    design, plan, trial = batch.scenario.design, batch.scenario.plan, batch.trial(row)
    for number in range(batch.stop[row] + 1, len(plan.looks)):
        if looks[-1].has_open_claims and (found := trial.analysis(number)):
            look = after_rejection(design, plan, looks, found.estimate, trial.marked_final(number))
            if any(_harmed(design, [*looks, look], shortcuts)):
                break
            looks = [*looks, replace(look, claims=claims_at(design, [*looks, look]))]
    return looks[-1]


def _harmed(design: Design, looks: Sequence[LookResult], shortcuts: bool) -> tuple[bool, ...]:
    if shortcuts and not _may_be_harmed(design, looks[-1]):
        return (False,) * len(design.harm)
    return tuple(test.crossed for test in harm_at(design, looks))


def _may_be_harmed(design: Design, look: LookResult) -> bool:
    """No boundary is nearer than the normal quantile of all the α that its rule may have spent.

    Only the correction for skewness can bring one nearer, and by at most a quarter.
    """
    others = (*(look.secondary or ()), *(look.without_margin or ()))
    z = dict(zip(design.endpoints, look.theta / standard_errors(look.sigma), strict=True))
    z |= {own.endpoint: own.theta / own.standard_error for own in others}
    time, room = 1.0 if look.final else look.fraction, 0.74 if design.small_sample else 0.999
    return any(
        z.get(rule.endpoint, 0.0)
        <= room * ndtri(rule.spending.spent(time, rule.alpha, design.timing))
        for rule in design.harm
    )


def _covered(batch: Batch, looks: Sequence[LookResult]) -> tuple[bool, ...]:
    theta = batch.scenario.cohort.primary.theta
    covered = np.ones(len(theta) + 1, dtype=bool)
    for look, multipliers, radius in zip(
        looks, *critical_values(batch.scenario.design, looks), strict=True
    ):
        error, sigma = np.subtract(look.theta, theta), np.array(look.sigma)
        covered[:-1] &= np.abs(error) <= multipliers * standard_errors(sigma)
        covered[-1] &= error @ np.linalg.solve(sigma, error) <= radius**2
    return tuple(covered.tolist())
