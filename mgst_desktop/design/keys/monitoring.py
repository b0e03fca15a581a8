"""The keys of `[hypothesis]`, `[accrual]`, `[monitoring]` and `[claims]`, and of a harm boundary.

Each goes to the field of the same name in the engine's `Design`, which checks them together.
"""

from collections.abc import Mapping

from engine import limits
from engine.arrays import Matrix, Vector
from engine.design.specification import Design
from engine.design.spending import Spending
from mgst_desktop.design.keys.schema import key, table

_ERROR_RATES = (limits.MIN_ERROR_RATE, 0.5)
_SPENDING_EXAMPLE = '{ family = "obrien-fleming" }'


@table
class PilotFile:
    file: str = key("Pilot file", "The file's name.")
    sha256: str = key("Checksum", "The SHA-256 of the file's content.")


@table
class Hypothesis:
    statistic: str = key(
        "Statistic",
        "The one number that decides; large values speak for the treatment. Use endpoint names, "
        "z(name) for an effect in standard errors, numbers, + - * / ^, brackets, min, max, abs, "
        "sqrt, exp, log, sign, where(test, a, b) and signed_product(a, b), in at most "
        "<MAX_FORMULA_LENGTH> characters.",
        symbol="Δ",
    )
    alternative: Vector | None = key(
        "Alternative",
        "The effects at which the trial is to have its power, one per endpoint, with positive "
        "meaning benefit. It must lie outside the null region.",
        symbol="θA",
    )
    covariance: Matrix | None = key(
        "Planning covariance",
        "The covariance of the estimated effects times the number of control patients. Symmetric "
        "and positive definite.",
        planning=True,
        symbol="M",
    )
    correlation: float | Matrix | None = key(
        "Correlation",
        "The planned correlation between a patient's endpoints as they are measured, strictly "
        "between −1 and 1: one number for all pairs, or a matrix.",
        planning=True,
        symbol="ρ",
    )
    pilot: str | tuple[str, ...] | None = key(
        "Pilot data",
        "A data file from which the planning inputs that are left out are estimated.",
        planning=True,
    )
    estimated_from: tuple[PilotFile, ...] = key(
        "Planning inputs estimated from",
        "The pilot files behind the planning inputs, with their checksums.",
        default=(),
        planning=True,
    )
    null_region: str = key(
        "Null region",
        "The effects over which α is controlled, which decides what a rejection shows. Default: "
        "no endpoint benefits.",
        default=Design.null_region,
        choices={"no-benefit": "No endpoint benefits", "statistic": "The statistic is at most 0"},
    )
    null: Vector | None = key(
        "Null point",
        "The point of the null region at which α is spent. Default: the least favourable point, "
        "which is searched for. A point that you give is checked.",
        placeholder="least favourable",
        symbol="θ0",
    )


@table
class SpendingKeys:
    family: str = key(
        "Family",
        "The shape of the spending function. The O'Brien-Fleming type saves most of the error for "
        "the end, and the Pocock type spends it early. Both are the Lan-DeMets functions, not the "
        "classical boundaries.",
        choices={
            "obrien-fleming": "O'Brien-Fleming type (Lan-DeMets)",
            "pocock": "Pocock type (Lan-DeMets)",
            "power": "Power family",
            "hwang-shih-decani": "Hwang-Shih-DeCani",
            "custom": "Custom",
        },
    )
    parameter: float | None = key(
        "Parameter",
        "Power family: the exponent ρ of t, from 0.01 to 20; 1 is close to Pocock and 3 to "
        "O'Brien-Fleming. Hwang-Shih-DeCani: γ, from −40 to 40; 1 is close to Pocock and −4 to "
        "O'Brien-Fleming.",
    )
    cumulative: Vector | None = key(
        "Cumulative error",
        "The error spent by each planned look, never falling and ending at the whole error rate. "
        "It is linear in between.",
    )


@table
class Harm:
    alpha: float = key(
        "Harm level",
        "The one-sided chance, over all looks, of crossing this endpoint's harm boundary when the "
        "treatment has no effect on it. Default: no harm boundary.",
        between=(limits.MIN_ERROR_RATE, 0.49),
        placeholder="no harm boundary",
    )
    spending: Spending = key(
        "Harm spending",
        "How much of the harm level may have been used by each look.",
        rows=SpendingKeys,
        example='{ family = "pocock" }',
    )


@table
class AccrualKeys:
    durations: Vector = key(
        "Periods of accrual", "The length of each of 1 to <MAX_PERIODS> periods of recruitment."
    )
    rates: Vector | None = key(
        "Relative rates",
        "The rate of entry in each period. Only their ratios matter. Default: one steady rate.",
        placeholder="steady",
    )
    unit: str = key(
        "Unit of time",
        "The unit of every planning time and rate. Default: month.",
        default="month",
        choices={"day": "Days", "week": "Weeks", "month": "Months", "year": "Years"},
    )
    study_duration: float | None = key(
        "Study duration",
        "The time of the last look, counted from the first patient's entry.",
        placeholder="solved",
    )


@table
class ClaimsKeys:
    procedure: str = key(
        "Procedure",
        "How α is shared between the claims on single endpoints.",
        choices={"holm": "Holm", "graph": "Graph"},
    )
    weights: Vector | None = key(
        "Weights", "Each primary endpoint's first share of α. They add up to at most 1."
    )
    transitions: Matrix | None = key(
        "Transitions, from row to column",
        "Row i gives the shares in which endpoint i passes on its α once it is shown. Each row "
        "adds up to at most 1, with 0 on the diagonal.",
    )


@table
class Monitoring:
    alpha: float = key(
        "Significance level",
        "The one-sided chance of rejecting H0 when it is true, over all looks. From "
        "<MIN_ERROR_RATE> to below 0.5; 0.025 is usual.",
        between=_ERROR_RATES,
        symbol="α",
    )
    beta: float = key(
        "Type II error rate",
        "One minus the power at the alternative. From <MIN_ERROR_RATE> to 0.5; 0.1 gives 90% "
        "power.",
        between=_ERROR_RATES,
        symbol="β",
    )
    timing: Vector | None = key(
        "Timing of looks",
        "The planned fraction of the trial at each of 1 to <MAX_LOOKS> looks, rising and ending "
        "at 1: of the information, unless error is spent by patients or events. Boundaries are "
        "recalculated for what is really observed.",
        symbol="t",
    )
    look_times: Vector | None = key(
        "Times of looks",
        "The time of each look since the first patient entered, in the unit of the accrual.",
    )
    look_events: Mapping[str, Vector] | None = key(
        "Events at looks",
        "The number of events of one time-to-event endpoint, in both arms, at each look.",
    )
    spend_by: str = key(
        "Spend error by",
        "What the spending functions take as the share of the trial that is done: information, "
        "patients, or the name of a time-to-event endpoint, for its events. Default: information.",
        default=Design.spend_by,
        placeholder="information",
    )
    futility: str = key(
        "Futility rule",
        "A non-binding rule may be overruled without raising α. A binding one lowers the efficacy "
        "boundaries and must be obeyed. Default: non-binding.",
        default=Design.futility,
        choices={"non-binding": "Non-binding", "binding": "Binding", "none": "None"},
    )
    alpha_spending: Spending = key(
        "α spending",
        "How much of α may have been used by each information fraction. It sets the efficacy "
        "boundaries.",
        rows=SpendingKeys,
        example=_SPENDING_EXAMPLE,
    )
    beta_spending: Spending | None = key(
        "β spending",
        "How much of β may have been used by each information fraction. It sets the futility "
        "boundaries.",
        rows=SpendingKeys,
        example=_SPENDING_EXAMPLE,
    )
    n_max: float | None = key(
        "Maximum sample size",
        "The number of control patients at the last look. Default: solved for the power.",
    )
    efficacy_looks: tuple[int, ...] | None = key(
        "Looks that test efficacy",
        "The looks that may stop for efficacy; α not spent carries forward. The final look always "
        "tests. Default: all.",
        placeholder="all",
    )
    futility_looks: tuple[int, ...] | None = key(
        "Looks that test futility",
        "The looks that may stop for futility; β not spent carries forward. Default: all.",
        placeholder="all",
    )
    allocation: float = key(
        "Allocation ratio",
        "Treatment patients per control patient, from <MIN_ALLOCATION> to <MAX_ALLOCATION>. "
        "Default: 1.",
        default=Design.allocation,
        between=(limits.MIN_ALLOCATION, limits.MAX_ALLOCATION),
    )
    method: str = key(
        "Method",
        "How crossing probabilities are computed. Exact is the default and the most accurate; the "
        "other three are those of Burdon and Jaki, for comparison.",
        default=Design.method,
        choices={
            "exact": "Exact",
            "simpson": "Multivariate Simpson",
            "delta": "Delta approximation",
            "monte-carlo": "Monte Carlo",
        },
    )
    r: int = key(
        "Grid size",
        "The fineness of Simpson's grid, from 2 to <MAX_SIMPSON_R>. Default: 16.",
        default=Design.r,
        between=(2, limits.MAX_SIMPSON_R),
        symbol="r",
    )
    replicates: int = key(
        "Replicates",
        "The number of Monte Carlo paths, from <MIN_REPLICATES> to <MAX_REPLICATES>. Default: "
        "1000000.",
        default=Design.replicates,
        between=(limits.MIN_REPLICATES, limits.MAX_REPLICATES),
    )
    seed: int = key(
        "Seed",
        "A whole number, 0 or more. The same seed gives the same result. Default: 1.",
        default=Design.seed,
        between=(0, limits.MAX_SEED),
        style="given",
    )
    small_sample: bool = key(
        "Small-sample correction",
        "Allows for the variances being estimated and for the skewness of score tests, which "
        "otherwise raise α in small trials. Default: off.",
        default=Design.small_sample,
    )
    across_looks: str = key(
        "Correlation across looks",
        "How each look's estimates are tied to the earlier ones. The canonical law holds when "
        "every patient yields every endpoint at once. Estimate it from the patients if endpoints "
        "mature at different times. Default: canonical.",
        default=Design.across_looks,
        choices={"canonical": "Canonical law", "estimated": "Estimated from the patients"},
    )
