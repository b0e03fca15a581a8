"""What is known about a data cut besides its estimates. Everything here converts to JSON."""

from collections.abc import Sequence
from dataclasses import dataclass

from engine.estimators.descriptive import wald_interval

LEFT_OUT = ("outside_population", "no_row", "missing_value", "missing_covariate")
ACCOUNT = ("patients", "analysed", *LEFT_OUT)
ORDINARY_LEVEL = 0.95


@dataclass(frozen=True, kw_only=True)
class FileSummary:
    """`rows` counts data rows. `notes` say how the file was read: encoding, title rows skipped."""

    name: str
    sha256: str
    size: int
    rows: int
    notes: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class ArmSummary:
    """One endpoint in one arm, as measured and not oriented.

    `patients` are those `analysed` and those of each reason in `LEFT_OUT`. A missing baseline or
    stratum counts as a missing covariate, and a missing or zero exposure as a missing value.

    Continuous endpoints have `mean` and `sd`; with repeated measures these are of the patients
    observed `at_visit`, the visit tested. Binary ones have `events` and `rate`. Survival ones have
    `events`, `follow_up` (the total time at risk), `median_time` (Kaplan-Meier; None until it is
    reached) and any `restricted_mean`. Counts have `events`, `mean`, any `follow_up` (the total
    exposure) and `event_rate`, per unit of it.
    """

    patients: int
    analysed: int
    no_row: int
    missing_value: int
    missing_covariate: int
    mean: float | None = None
    sd: float | None = None
    events: int | None = None
    rate: float | None = None
    follow_up: float | None = None
    median_time: float | None = None
    outside_population: int = 0
    event_rate: float | None = None
    restricted_mean: float | None = None
    at_visit: int | None = None


@dataclass(frozen=True, kw_only=True)
class OrdinaryEstimate:
    """The oriented Wald estimate and its two-sided interval, which ignores the repeated looks."""

    theta: float
    standard_error: float
    level: float
    lower: float
    upper: float


def ordinary_estimate(theta: float, error: float, freedom: float | None = None) -> OrdinaryEstimate:
    _, lower, upper = wald_interval(theta, error, ORDINARY_LEVEL, freedom)
    return OrdinaryEstimate(
        theta=theta,
        standard_error=error,
        level=ORDINARY_LEVEL,
        lower=lower,
        upper=upper,
    )


@dataclass(frozen=True, kw_only=True)
class EndpointSummary:
    """`source` and `method` say in words where the values were found and how they were compared.

    Of the `rows_in_file` rows, `rows_selected` passed the endpoint's filter, ignored arms included.
    `theta` and `standard_error` are the quantities tested. Beside those of a score test stands the
    `ordinary` estimate, unless it is not finite. A secondary endpoint has that whatever its test,
    and none of the three if it could not be estimated.
    """

    name: str
    source: str
    method: str
    rows_in_file: int
    rows_selected: int
    control: ArmSummary
    treatment: ArmSummary
    theta: float | None
    standard_error: float | None
    degrees_of_freedom: float | None
    ordinary: OrdinaryEstimate | None = None


@dataclass(frozen=True)
class IgnoredArm:
    arm: str
    patients: int


@dataclass(frozen=True, kw_only=True)
class CutDifference:
    """One kind of difference from the previous cut: how many patients, and the first few in words.

    `kind` is vanished, changed-arm, left-population, changed-value or lost-value. The last three
    name an `endpoint`.
    """

    kind: str
    endpoint: str | None
    patients: int
    examples: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class CutChanges:
    """How a cut differs from the one before.

    `updated_patients` gained a value or follow-up, as is expected. `differences` are not expected.
    """

    previous_patients: int
    new_patients: int
    updated_patients: int
    same_data: bool
    increment: bool
    differences: tuple[CutDifference, ...]
    warnings: tuple[str, ...]

    @property
    def suspect(self) -> bool:
        """Whether this looks like the wrong file altogether."""
        return self.same_data or self.increment


@dataclass(frozen=True, kw_only=True)
class CutSummary:
    """`n_control` and `n_treatment` count the arm's patients in a primary endpoint's population.

    Patients `without_arm` are outside every population, and have none of the design's arms.
    `warnings` include those of `changes`, and may unblind. `endpoints` are the primary ones, and
    `secondary` has those others for which each arm has two patients or more.
    """

    files: tuple[FileSummary, ...]
    control: str
    treatment: str
    n_control: int
    n_treatment: int
    ignored_arms: tuple[IgnoredArm, ...]
    endpoints: tuple[EndpointSummary, ...]
    changes: CutChanges | None
    warnings: tuple[str, ...]
    without_arm: int = 0
    secondary: tuple[EndpointSummary, ...] = ()


@dataclass(frozen=True)
class Completeness:
    name: str
    analysed: int
    missing: int


@dataclass(frozen=True)
class PooledCounts:
    """Counts over both arms together, from which no effect can be inferred."""

    patients: int
    endpoints: tuple[Completeness, ...]


def pooled_counts(summary: CutSummary) -> PooledCounts:
    """Patients outside an endpoint's population are not missing from it."""

    def completeness(endpoint: EndpointSummary) -> Completeness:
        arms = (endpoint.control, endpoint.treatment)
        analysed = sum(arm.analysed for arm in arms)
        expected = sum(arm.patients - arm.outside_population for arm in arms)
        return Completeness(endpoint.name, analysed, expected - analysed)

    patients = summary.n_control + summary.n_treatment
    return PooledCounts(patients, tuple(map(completeness, summary.endpoints)))


def pooled_arms(arms: Sequence[ArmSummary]) -> ArmSummary:
    """The SD is that within arms, and a survival curve cannot be had from the arms' summaries."""
    if len(arms) == 1:
        return arms[0]
    counts = {key: sum(getattr(arm, key) for arm in arms) for key in ACCOUNT}
    sizes = [arm.analysed if arm.at_visit is None else arm.at_visit for arm in arms]
    weights = [size / max(sum(sizes), 1) for size in sizes]

    def total(key: str, weights: Sequence[float] = (1, 1), power: int = 1) -> float | None:
        values = [getattr(arm, key) for arm in arms]
        if None in values:
            return None
        return sum(w * value**power for w, value in zip(weights, values, strict=True)) ** (
            1 / power
        )

    events, follow_up = total("events"), total("follow_up")
    is_count = arms[0].event_rate is not None
    return ArmSummary(
        **counts,
        mean=total("mean", weights),
        sd=total("sd", weights, 2),
        events=None if events is None else round(events),
        rate=total("rate", weights),
        follow_up=follow_up,
        event_rate=(events or 0) / (follow_up or counts["analysed"]) if is_count else None,
        at_visit=None if arms[0].at_visit is None else sum(sizes),
    )
