"""The tables of one meeting, as plain values that convert to JSON and back.

docs/meeting-tables.md defines each figure. Tuples are in the order in which to show them, and a
part with no data is None. Only `PooledTables` may be shown in an open session.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np

from engine.arrays import Array

LEVEL = 0.95  # of every interval here: two-sided, with no allowance for looks or multiplicity

Summary = dict[str, int | float | None]
"""Each category's patients; or for numbers n, mean, sd, median, minimum and maximum."""


@dataclass(frozen=True)
class Counts:
    control: int
    treatment: int

    @classmethod
    def of(cls, treated: Array, marked: Array | bool = True) -> "Counts":
        return cls(int(np.sum(marked & ~treated)), int(np.sum(marked & treated)))

    @property
    def total(self) -> int:
        return self.control + self.treatment


@dataclass(frozen=True)
class Tally:
    """Patients of both arms together."""

    name: str
    patients: int


@dataclass(frozen=True, kw_only=True)
class Enrolment:
    """Of both arms: `enrolled` patients had entered by each of `dates`, first entry to last."""

    dates: tuple[date, ...]
    enrolled: tuple[int, ...]
    undated: int
    after_cutoff: int


@dataclass(frozen=True)
class Site:
    name: str
    patients: Counts


@dataclass(frozen=True, kw_only=True)
class Flow:
    """Of those `randomised` to the two arms, the tables count those in the trial's population.

    Those `not_in_safety` or with the `other_treatment` are among the latter, by randomised arm.
    `reasons` orders the keys of the disposition, and those with `no_reason` have an empty cell.
    """

    randomised: Counts
    other_arms: int
    without_arm: int
    not_in_safety: Counts | None
    other_treatment: Counts | None
    reasons: tuple[str, ...]
    no_reason: Counts | None


@dataclass(frozen=True)
class Disposition:
    control: dict[str, int]
    treatment: dict[str, int]


@dataclass(frozen=True)
class Baseline:
    control: Summary
    treatment: Summary


@dataclass(frozen=True, kw_only=True)
class Characteristic:
    """A key of the baseline table. `categories` is None for numbers. An arm may lack some."""

    column: str
    label: str
    categories: tuple[str, ...] | None
    missing: Counts
    overall: Summary


@dataclass(frozen=True, kw_only=True)
class Currency:
    """Of a time to event: the days from last contact to the cut-off, among the event-free."""

    median_days: float
    longest_days: int
    share_within_90_days: float


@dataclass(frozen=True, kw_only=True)
class Completeness:
    """Of the `expected` patients, those `observed` have a value, at the visit tested if any.

    Those `due` entered at least the endpoint's `follow_up` ago, and the `overdue` lack the value.
    """

    endpoint: str
    expected: Counts
    observed: Counts
    due: Counts | None
    overdue: Counts | None
    currency: Currency | None


@dataclass(frozen=True, kw_only=True)
class Incidence:
    """The `patients` with such an event, their `events`, and the patients at the meeting `before`.

    `difference` is treatment's share minus control's; it is None while an arm has nobody.
    """

    name: str
    patients: Counts
    events: Counts
    difference: float | None
    lower: float | None
    upper: float | None
    before: Counts | None


@dataclass(frozen=True)
class BodySystem:
    """`overall` is None where the design names no column of body systems."""

    overall: Incidence | None
    terms: tuple[Incidence, ...]


@dataclass(frozen=True, kw_only=True)
class SeriousEvent:
    """`treated` is true in the treatment arm. `new` is None at the first meeting."""

    subject: str
    treated: bool
    term: str
    group: str | None
    severity: str | None
    onset: date | None
    new: bool | None


@dataclass(frozen=True, kw_only=True)
class Safety:
    """As treated. `patients` are the denominators, and every other `Counts` is of patients too.

    `overview` has rows named any, serious and severe. `terms` is for looking one up, and `systems`
    for showing them, commonest first. `new_terms` is None at the first meeting.
    """

    patients: Counts
    any: Counts
    serious: Counts | None
    severe: Counts | None
    terms: dict[str, Counts]
    overview: tuple[Incidence, ...]
    systems: tuple[BodySystem, ...]
    serious_events: tuple[SeriousEvent, ...]
    new_terms: tuple[str, ...] | None


@dataclass(frozen=True, kw_only=True)
class Curve:
    """Kaplan-Meier: 1 at time 0, `survival` from each of `times`, and flat from there to `end`."""

    patients: int
    events: int
    times: tuple[float, ...]
    survival: tuple[float, ...]
    end: float
    median: float | None
    at_risk: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class Curves:
    """Each arm's `at_risk` is at the `risk_times`."""

    risk_times: tuple[float, ...]
    control: Curve
    treatment: Curve


@dataclass(frozen=True, kw_only=True)
class Estimated:
    """A mean, a share or a rate in one arm of `n` patients, with its interval where it has one."""

    n: int
    value: float | None
    lower: float | None = None
    upper: float | None = None
    events: int | None = None
    exposure: float | None = None


@dataclass(frozen=True)
class ByArm:
    """`visit` is None for an endpoint that is measured once."""

    visit: str | None
    control: Estimated
    treatment: Estimated


@dataclass(frozen=True, kw_only=True)
class SubgroupEffect:
    """Treatment against control as the field writes it: a ratio such as 0.75, or a difference.

    Where the model cannot be fitted there is no estimate, and `not_fitted` gives the cause.
    """

    level: str
    patients: Counts
    events: Counts | None
    estimate: float | None = None
    lower: float | None = None
    upper: float | None = None
    not_fitted: str | None = None


@dataclass(frozen=True, kw_only=True)
class Subgroups:
    """`missing` patients were analysed overall, but have no value of the column."""

    column: str
    label: str
    effects: tuple[SubgroupEffect, ...]
    missing: Counts


@dataclass(frozen=True, kw_only=True)
class Efficacy:
    """One endpoint as observed: `means` if it is continuous, or else `rates`, and any `curves`.

    `overall` is the first row of the forest plot of `subgroups`, for a primary endpoint.
    """

    endpoint: str
    is_ratio: bool
    curves: Curves | None
    means: tuple[ByArm, ...]
    rates: ByArm | None
    overall: SubgroupEffect | None
    subgroups: tuple[Subgroups, ...]


@dataclass(frozen=True, kw_only=True)
class PooledCharacteristic:
    column: str
    label: str
    numbers: Summary | None
    categories: tuple[Tally, ...] | None
    missing: int


@dataclass(frozen=True, kw_only=True)
class PooledCompleteness:
    endpoint: str
    expected: int
    observed: int
    due: int | None
    overdue: int | None
    median_days_since_contact: float | None


@dataclass(frozen=True, kw_only=True)
class PooledTables:
    """For the open session. No field can hold an arm, an outcome, an adverse event or a warning.

    `disposition` leaves out the reasons that name an outcome, such as death, and a report says so.
    """

    cutoff: date | None
    patients: int
    enrolment: Enrolment | None
    sites: tuple[Tally, ...] | None
    disposition: tuple[Tally, ...] | None
    baseline: tuple[PooledCharacteristic, ...] | None
    completeness: tuple[PooledCompleteness, ...] | None


@dataclass(frozen=True)
class PreviousMeeting:
    cutoff: date | None
    patients: Counts


@dataclass(frozen=True, kw_only=True)
class MeetingTables:
    """By randomised arm, apart from `adverse_events`. `warnings` may unblind."""

    cutoff: date | None
    patients: Counts
    flow: Flow
    enrolment: Enrolment | None
    sites: tuple[Site, ...] | None
    disposition: Disposition | None
    baseline: dict[str, Baseline] | None
    characteristics: tuple[Characteristic, ...] | None
    completeness: tuple[Completeness, ...] | None
    adverse_events: Safety | None
    efficacy: tuple[Efficacy, ...] | None
    previous: PreviousMeeting | None
    pooled: PooledTables
    warnings: tuple[str, ...]
