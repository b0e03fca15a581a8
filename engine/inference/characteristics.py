"""What the studies of a design return. Everything here converts to strict JSON.

Sample sizes are those of the control arm, unrounded. A futility rule is taken to be obeyed.
"""

from dataclasses import dataclass
from typing import Literal

from engine.arrays import Matrix, Vector

Procedure = Literal["global", "bonferroni-any", "bonferroni-all", "co-primary"]


@dataclass(frozen=True, kw_only=True)
class OperatingPoint:
    """How the design behaves at one θ. The two tuples give the chance of stopping at each look."""

    theta: Vector
    rejection_probability: float
    expected_n: float
    stop_efficacy: Vector
    stop_futility: Vector
    numerical_error: float


@dataclass(frozen=True, kw_only=True)
class ClaimExample:
    """A θ at which not every endpoint benefits: `endpoint` alone does, or it alone is harmed."""

    kind: Literal["only-benefit", "harm"]
    endpoint: str
    theta: Vector
    in_null_region: bool
    rejection_probability: float
    numerical_error: float


@dataclass(frozen=True, kw_only=True)
class Claim:
    """What a rejection shows, and figures on what it does not. One endpoint needs no examples.

    "some-benefit": at least one effect is above minus its margin. "statistic-positive": Δ(θ) > 0.
    """

    kind: Literal["some-benefit", "statistic-positive"]
    examples: tuple[ClaimExample, ...]


@dataclass(frozen=True, kw_only=True)
class SensitivityPoint:
    """The design at θA when M is really `covariance`, with boundaries recalculated at each look.

    `power`, `looks` and `expected_n` hold when the looks come at the planned numbers of patients,
    of whom the last would give the information fraction `fraction`. If recruitment instead follows
    the information, the trial needs `n_full_information` and has `power_full_information`.
    """

    value: float
    covariance: Matrix
    power: float
    looks: int
    expected_n: float
    fraction: float
    n_full_information: float
    power_full_information: float


@dataclass(frozen=True, kw_only=True)
class Sensitivity:
    """`value` is the true correlation of every pair in `correlation` (empty for one endpoint), and
    the factor on the variance of `endpoint` (None: of all) in `variance`.
    """

    planned_power: float
    planned_correlation: float | None
    correlation: tuple[SensitivityPoint, ...]
    endpoint: str | None
    variance: tuple[SensitivityPoint, ...]
    numerical_error: float


@dataclass(frozen=True, kw_only=True)
class ProcedureRow:
    """One way of testing, with a single analysis. `n_fixed` is None if no size gives the power.

    "global" is this design's test. "bonferroni-any" and "bonferroni-all" test each endpoint at
    α/p and succeed when at least one, or every one, is significant: each significant endpoint is
    shown to benefit. "co-primary" tests each at α and shows that all benefit, or nothing.
    """

    procedure: Procedure
    level: float
    n_fixed: float | None
    power: float


@dataclass(frozen=True, kw_only=True)
class BonferroniComparison:
    """Each `power` is at θA with `n` control patients; each `n_fixed` gives `target_power`."""

    n: float
    target_power: float
    rows: tuple[ProcedureRow, ...]
    endpoint_power: Vector
    numerical_error: float
