"""What is known about a data cut besides its estimates. Everything here converts to JSON."""

from collections.abc import Sequence
from dataclasses import dataclass

ACCOUNT = ("patients", "analysed", "no_row", "missing_value", "missing_covariate")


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

    `patients` = `analysed` + `no_row` + `missing_value` + `missing_covariate`, where a missing
    baseline counts as a missing covariate. Continuous endpoints have `mean` and `sd`, binary ones
    `events` and `rate`, and survival ones `events`, `follow_up` (the total time at risk) and
    `median_time` (Kaplan-Meier; None until it is reached).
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


@dataclass(frozen=True, kw_only=True)
class EndpointSummary:
    """`source` and `method` say in words where the values were found and how they were compared.

    Of the `rows_in_file` rows, `rows_selected` passed the endpoint's filter, ignored arms included.
    """

    name: str
    source: str
    method: str
    rows_in_file: int
    rows_selected: int
    control: ArmSummary
    treatment: ArmSummary
    theta: float
    standard_error: float
    degrees_of_freedom: float | None


@dataclass(frozen=True)
class IgnoredArm:
    arm: str
    patients: int


@dataclass(frozen=True, kw_only=True)
class CutDifference:
    """One kind of difference from the previous cut: how many patients, and the first few in words.

    `kind` is vanished, changed-arm, changed-value or lost-value; the last two name an `endpoint`.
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
    """`n_control` and `n_treatment` count every patient of the arm, analysed or not.

    `warnings` include those of `changes`, and may unblind.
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
    patients = summary.n_control + summary.n_treatment
    analysed = {e.name: e.control.analysed + e.treatment.analysed for e in summary.endpoints}
    return PooledCounts(
        patients, tuple(Completeness(name, n, patients - n) for name, n in analysed.items())
    )


def pooled_arms(arms: Sequence[ArmSummary]) -> ArmSummary:
    """The SD is that within arms, and a median cannot be had from the arms' medians."""
    if len(arms) == 1:
        return arms[0]
    counts = {key: sum(getattr(arm, key) for arm in arms) for key in ACCOUNT}
    weights = [arm.analysed / counts["analysed"] for arm in arms]

    def total(key: str, weights: Sequence[float] = (1, 1), power: int = 1) -> float | None:
        values = [getattr(arm, key) for arm in arms]
        if None in values:
            return None
        return sum(w * value**power for w, value in zip(weights, values, strict=True)) ** (
            1 / power
        )

    events = total("events")
    return ArmSummary(
        **counts,
        mean=total("mean", weights),
        sd=total("sd", weights, 2),
        events=None if events is None else round(events),
        rate=total("rate", weights),
        follow_up=total("follow_up"),
    )
