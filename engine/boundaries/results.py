"""What planning and monitoring return. Everything here converts to strict JSON.

A boundary that cannot be crossed is None. `alpha_spent` and `beta_spent` belong to one look, and
`alpha_cumulative` and `beta_cumulative` to all looks so far. A nominal level is the one-sided
probability, at θ0 and ignoring other looks, that the statistic reaches a value.
`numerical_error` bounds the error in any probability of the result, totals included. Where they
are simulated it is a few standard errors, and `standard_error` is that of the total α.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

from engine.arrays import Matrix, Vector

Decision = Literal["continue", "stop-efficacy", "stop-futility"]


@dataclass(frozen=True, kw_only=True)
class Boundaries:
    information: float
    fraction: float
    futility: float | None
    efficacy: float | None
    alpha_spent: float
    beta_spent: float
    alpha_cumulative: float
    beta_cumulative: float
    futility_nominal: float | None = None
    efficacy_nominal: float | None = None


@dataclass(frozen=True, kw_only=True)
class PlannedLook(Boundaries):
    """`n` is the unrounded size of the control arm; the other two are whole numbers to recruit."""

    n: float
    n_control: int
    n_treatment: int


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A design's sample size and planned boundaries.

    `null` is θ0. A coordinate at infinity holds a distant stand-in, and its direction (+1 or -1,
    else 0) is in `null_infinite`. α is also held at each point of `null_rivals`.
    `route` says in words how the probabilities were computed.
    """

    n_fixed: float
    n_max: float
    information_fixed: float
    information_max: float
    null: Vector
    null_infinite: tuple[int, ...]
    null_rivals: Matrix
    null_rivals_infinite: tuple[tuple[int, ...], ...] = ()
    type1_error: float
    power: float
    looks: tuple[PlannedLook, ...]
    route: str
    numerical_error: float
    standard_error: float | None
    warnings: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class LookBoundaries(Boundaries):
    """The boundaries that a look's Σ̂ gives. `tested` is false when information had not risen."""

    look: int
    final: bool
    tested: bool
    rules: int = 1  # the edition in engine/rules.py, which the first release did not store
    sigma: Matrix
    route: str
    numerical_error: float
    standard_error: float | None
    warnings: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class LookResult(LookBoundaries):
    """An analysed look. `p_value` is the stage-wise ordered one, given once the trial stops."""

    theta: Vector
    n_control: int | None
    n_treatment: int | None
    degrees_of_freedom: float | None
    skewness: Vector | None = None
    statistic: float
    statistic_nominal: float | None
    decision: Decision
    p_value: float | None
    alpha_attained: float | None = None


_Look = TypeVar("_Look", bound=Boundaries)


def reachable(looks: Sequence[_Look]) -> Sequence[_Look]:
    """The looks up to the first whose boundaries meet, which stops the trial either way."""
    for number, look in enumerate(looks, start=1):
        if look.futility is not None and look.futility == look.efficacy:
            return looks[:number]
    return looks
