"""What planning and monitoring return. Everything here converts to strict JSON.

`fraction` is the spending time: the information fraction, unless the design spends by patients or
events. A boundary that cannot be crossed is None. `alpha_spent` and `beta_spent` belong to one
look, and `alpha_cumulative` and `beta_cumulative` to all looks so far. A nominal level is the
one-sided probability, at θ0 and ignoring other looks, that the statistic reaches a value.
`numerical_error` bounds the error in any probability of the result, totals included. Where they
are simulated it is a few standard errors, and `standard_error` is that of the total α.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

from engine.arrays import Matrix, Vector
from engine.estimate import EndpointEstimate

Decision = Literal["continue", "stop-efficacy", "stop-futility", "stop-harm"]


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
    """`n` is the unrounded size of the control arm; the other two are whole numbers to recruit.

    The rest are for a plan in calendar time, and are expected values for both arms together under
    the alternative. `measured` and `events` go by endpoint name, and `sigma` is Σ(k).
    """

    n: float
    n_control: int
    n_treatment: int
    time: float | None = None
    enrolled: float | None = None
    measured: dict[str, float] | None = None
    events: dict[str, float] | None = None
    sigma: Matrix | None = None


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
class EndpointClaim:
    """Whether an endpoint is shown to be above minus its margin, and `since` which look.

    `alpha` is the level at which it is now tested over all looks, `boundary` what that asks of `z`
    at this one, and `nominal` the boundary's one-sided normal tail.
    """

    endpoint: str
    shown: bool
    since: int | None
    z: float
    alpha: float
    boundary: float | None
    nominal: float | None


@dataclass(frozen=True, kw_only=True)
class HarmTest:
    """`z` is taken at zero effect, and is None if the look has no estimate of the endpoint."""

    endpoint: str
    z: float | None
    boundary: float | None
    crossed: bool


@dataclass(frozen=True, kw_only=True)
class LookResult(LookBoundaries):
    """An analysed look. `p_value` is the stage-wise ordered one, given once the global test ends.

    `rejected` is the global test's result, even when the `decision` is to stop for harm. If it came
    at an earlier look, `rejected_at`, this one has no boundaries and only settles `claims`.
    """

    theta: Vector
    n_control: int | None
    n_treatment: int | None
    degrees_of_freedom: float | None
    skewness: Vector | None = None
    statistic: float
    statistic_nominal: float | None
    decision: Decision
    p_value: float | None
    events: dict[str, int] | None = None
    alpha_attained: float | None = None
    rejected: bool = False
    rejected_at: int | None = None
    secondary: tuple[EndpointEstimate, ...] | None = None
    without_margin: tuple[EndpointEstimate, ...] | None = None
    claims: tuple[EndpointClaim, ...] = ()
    harm: tuple[HarmTest, ...] = ()

    def __post_init__(self) -> None:
        if self.decision == "stop-efficacy" and not self.rejected:  # format 1 stored neither
            object.__setattr__(self, "rejected", True)
            object.__setattr__(self, "rejected_at", self.look)

    @property
    def global_decision(self) -> Decision:
        """The `decision` as it would be without harm boundaries."""
        if self.decision != "stop-harm":
            return self.decision
        if self.rejected:
            return "stop-efficacy"
        return decide(self.statistic, self.futility, None, self.final)

    @property
    def after_rejection(self) -> bool:
        return self.rejected_at is not None and self.rejected_at < self.look

    @property
    def is_global_test(self) -> bool:
        """Whether boundaries of the global test were computed at this look."""
        return self.tested and not self.after_rejection

    @property
    def has_open_claims(self) -> bool:
        """Whether a later look could still show a benefit on some endpoint."""
        return not self.final and any(not claim.shown for claim in self.claims)


def decide(
    statistic: float, futility: float | None, efficacy: float | None, final: bool
) -> Decision:
    """The stopping rule of Burdon and Jaki, section 2.3."""
    if efficacy is not None and statistic >= efficacy:
        return "stop-efficacy"
    if final or (futility is not None and statistic < futility):
        return "stop-futility"
    return "continue"


_Look = TypeVar("_Look", bound=Boundaries)


def reachable(looks: Sequence[_Look]) -> Sequence[_Look]:
    """The looks up to the first whose boundaries meet, which stops the trial either way."""
    for number, look in enumerate(looks, start=1):
        if look.futility is not None and look.futility == look.efficacy:
            return looks[:number]
    return looks
