"""What inference at a look and the studies of a design return. All of it converts to strict JSON.

A study's sample sizes are the control arm's, unrounded, and take a futility rule to be obeyed.
"""

from dataclasses import dataclass
from typing import Literal

from engine.arrays import Matrix, Vector
from engine.boundaries.results import LookBoundaries
from engine.estimate import EndpointEstimate

Harm = Literal["none", "possible", "shown"]


@dataclass(frozen=True)
class Interval:
    """An end is None where the interval has no limit."""

    lower: float | None
    upper: float | None

    def covers(self, value: float) -> bool:
        above = self.lower is None or value >= self.lower
        return above and (self.upper is None or value <= self.upper)


@dataclass(frozen=True, kw_only=True)
class ConditionalPower:
    """The chance of rejecting H0 at a later look if θ is θ0, θA or the current estimate."""

    null: float
    alternative: float
    current: float


@dataclass(frozen=True, kw_only=True)
class PatientsNeeded:
    """Further patients who would bring the maximum information at the rate seen so far.

    `counted` is false when the look gave no patient counts, so that the planned rate was used.
    """

    control: int
    treatment: int
    counted: bool


@dataclass(frozen=True, kw_only=True)
class Outlook:
    """The rest of the trial, if Σ̂ keeps its shape and the futility rule is obeyed from now on.

    `predictive_power` is the conditional power averaged over θ under a flat prior.
    """

    conditional_power: ConditionalPower
    predictive_power: float
    projected_looks: tuple[LookBoundaries, ...]
    patients_needed: PatientsNeeded
    numerical_error: float


@dataclass(frozen=True, kw_only=True)
class EndpointEffect:
    """One row of the forest plot.

    `repeated` holds at all looks at once; `naive` ignores the other looks. `harm` is "possible"
    when the estimate is negative, and "shown" when all of the repeated interval is.
    """

    name: str
    estimate: float
    standard_error: float
    naive: Interval
    repeated: Interval
    harm: Harm


@dataclass(frozen=True, kw_only=True)
class RepeatedConfidence:
    """Each endpoint's interval, and the region, have two-sided confidence `level` = 1 − 2α.

    The region is every θ with (θ − θ̂)ᵀ Σ̂⁻¹ (θ − θ̂) ≤ `region_radius`², and `statistic` is the
    range of Δ(θ) over it. A look that spends no α limits nothing: the radius is then None.
    """

    level: float
    endpoints: tuple[EndpointEffect, ...]
    region_radius: float | None
    statistic: Interval


@dataclass(frozen=True, kw_only=True)
class BiasAdjusted:
    """The θ at which the mean of the naive estimate, over the stopping rule, is the one seen.

    `statistic` is Δ there, and `numerical_error` is on each endpoint's scale.
    """

    theta: Vector
    statistic: float
    numerical_error: Vector


@dataclass(frozen=True, kw_only=True)
class StageWise:
    """For one endpoint: what the stage-wise ordering gives, at two-sided confidence `level`."""

    median_unbiased: float
    interval: Interval
    level: float


@dataclass(frozen=True, kw_only=True)
class FinalEstimates:
    naive: Vector
    bias_adjusted: BiasAdjusted | None
    stage_wise: StageWise | None


@dataclass(frozen=True)
class Absence:
    """A result that was due but could not be computed: the name of its field, and why."""

    part: str
    reason: str


@dataclass(frozen=True, kw_only=True)
class LookInference:
    """Everything that is stored with a look beside its decision.

    `outlook` is due while the trial continues, and at an interim crossing of a non-binding
    futility boundary, which the committee may overrule. `estimates` is due after any stop.
    """

    outlook: Outlook | None
    confidence: RepeatedConfidence | None
    estimates: FinalEstimates | None
    absences: tuple[Absence, ...]


@dataclass(frozen=True, kw_only=True)
class Supplementary:
    """The stopping look, analysed again with the data that arrived later. It decides nothing.

    `p_value` is stage-wise ordered, with these data in the place of look `replaces_look`. It is
    None unless it was the global test that ended the trial at that look.
    """

    replaces_look: int
    rules: int = 1  # as in `LookBoundaries`
    theta: Vector
    sigma: Matrix
    n_control: int | None
    n_treatment: int | None
    information: float
    fraction: float
    statistic: float
    p_value: float | None
    level: float
    intervals: tuple[Interval, ...]
    stage_wise: StageWise | None
    numerical_error: float
    warnings: tuple[str, ...]
    secondary: tuple[EndpointEstimate, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class Surface:
    """A probability over θ: `values[i][j]` belongs to `y[i]` and `x[j]`, as contour plots expect.

    `axes` numbers the endpoints along x and y from 0; the others are held at their place in
    `through`. With one endpoint, `axes` has one entry, `y` is empty and `values` has one row.
    """

    axes: tuple[int, ...]
    x: Vector
    y: Vector
    through: Vector
    values: Matrix
    numerical_error: float


Procedure = Literal["global", "bonferroni-any", "bonferroni-all", "co-primary"]


@dataclass(frozen=True, kw_only=True)
class ClaimPower:
    """The chances of showing a benefit on `each` endpoint, on `any` and on `all`.

    `conduct` is "stopping" at the global rejection, "going-on" after it to settle the claims, or
    "graph-alone": the same graph with no global test, and so no futility rule either.
    """

    conduct: str
    each: Vector
    any: float
    all: float
    family_wise_error: float


@dataclass(frozen=True, kw_only=True)
class HarmStops:
    """The chance of a stop for harm before the global test ends, in all and by harm rule.

    `power_lost` is the chance that it comes no later than a rejection would have. A secondary
    endpoint is taken to have no effect, and to be independent of the others.
    """

    probability: float
    by_endpoint: Vector
    power_lost: float


@dataclass(frozen=True, kw_only=True)
class EndpointTests:
    """Claims count only if they come before any stop for harm."""

    claims: tuple[ClaimPower, ...]
    harm: HarmStops | None
    numerical_error: float


@dataclass(frozen=True, kw_only=True)
class OperatingPoint:
    """How the design behaves at one θ. The two tuples give the chance of stopping at each look.

    These are the global test's alone; `endpoint_tests` adds any claims and harm boundaries. In
    calendar time `expected_n` counts all who have been enrolled, whether or not followed up.
    """

    theta: Vector
    rejection_probability: float
    expected_n: float
    stop_efficacy: Vector
    stop_futility: Vector
    numerical_error: float
    expected_duration: float | None = None
    endpoint_tests: EndpointTests | None = None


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
