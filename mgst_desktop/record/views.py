"""A trial's record as read-only values. Times are in UTC, and sequences run oldest first."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Any, Literal

from engine.boundaries.results import LookResult, Plan
from engine.errors import InputError
from engine.inference.results import LookInference, Supplementary
from mgst_desktop.data.conduct.tables import MeetingTables
from mgst_desktop.data.summary import CutSummary
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.files.disk import PathLike
from mgst_desktop.record.actions import UNBLINDING, Action, Pending, obstacle_after

RECOMMENDATIONS = ("continue", "modify", "pause", "stop")
MEANINGS = ("Authorship", "Review", "Approval")

Phase = Literal["draft", "running", "stopped"]
ReportKind = Literal["closed", "coded", "open-session", "letter"]
Paper = Literal["a4", "letter"]
AnnexKind = Literal["commentary", "table", "figure"]
Audience = Literal["closed", "coded", "open-session"]

AUDIENCES: tuple[Audience, ...] = ("closed", "coded", "open-session")  # ever wider


@dataclass(frozen=True)
class EstimatesFile:
    """Marks a file as holding θ̂ and Σ̂ rather than patients."""

    path: PathLike


@dataclass(frozen=True, kw_only=True)
class LogEntry:
    """Who did what and when. `hash` covers the rows that it stored, and every earlier entry.

    `summary` is one sentence without estimates; `details` may unblind.
    """

    number: int
    time: datetime
    user: str
    action: str
    summary: str
    details: Mapping[str, Any] = field(repr=False)
    versions: Mapping[str, str] = field(repr=False)
    hash: str


@dataclass(frozen=True)
class Change:
    """One key of the design, before and after, as text; empty where the key is absent."""

    key: str
    before: str
    after: str


@dataclass(frozen=True, kw_only=True)
class DesignVersion:
    """`changes` are those from the version before. Only a draft has no `plan`."""

    version: int
    status: Literal["draft", "locked", "amended"]
    design: TrialDesign
    reason: str
    changes: tuple[Change, ...]
    plan: Plan | None
    stamp: LogEntry


@dataclass(frozen=True)
class StoredFile:
    name: str
    sha256: str
    size: int


@dataclass(frozen=True, kw_only=True)
class Recommendation:
    """What the committee advised, and whether that `departs` from the boundary result.

    At a `review`, here and in a signature, `look` counts the looks before it.
    """

    look: int
    action: str
    reason: str
    departs: bool
    stamp: LogEntry
    review: int | None = None


@dataclass(frozen=True, kw_only=True)
class Signature:
    """`look_hash` is the hash of the look's log entry, and `fingerprint` identifies the key."""

    look: int
    name: str
    time: datetime
    meaning: str
    fingerprint: str
    look_hash: str
    valid: bool
    stamp: LogEntry
    review: int | None = None


@dataclass(frozen=True)
class Voiding:
    reason: str
    stamp: LogEntry


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """What a look and a supplementary analysis share: a data cut, and the design then in force.

    Estimates that were entered directly have no `summary`. The ids are those of its stored rows.
    """

    design: TrialDesign
    design_version: int
    result: LookResult | Supplementary
    summary: CutSummary | None
    files: tuple[StoredFile, ...]
    cutoff: date | None
    id: int = field(repr=False, compare=False)
    cut_id: int = field(repr=False, compare=False)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those about the data, then those about the test."""
        return (*(self.summary.warnings if self.summary else ()), *self.result.warnings)


@dataclass(frozen=True, kw_only=True)
class Supplement(Analysis):
    """A recorded analysis of data that arrived after the stop. It leaves the decision alone."""

    result: Supplementary
    stamp: LogEntry


@dataclass(frozen=True, kw_only=True)
class Annex:
    """The statistician's addition to a report: `text`, `rows` with the header first, or an `image`.

    `audience` is the widest report that shows it. An unsound file gives no image.
    """

    id: int
    kind: AnnexKind
    title: str
    audience: Audience
    text: str = ""
    rows: tuple[tuple[str, ...], ...] = ()
    image: bytes | None = field(default=None, repr=False)
    file: StoredFile | None = None
    stamp: LogEntry
    withdrawal: Voiding | None = None

    def shown_in(self, report: ReportKind) -> bool:
        return not self.withdrawal and report in AUDIENCES[: AUDIENCES.index(self.audience) + 1]


@dataclass(frozen=True, kw_only=True)
class Minutes:
    """What a look and a review gather. `stamp` is the log entry, which a preview does not have."""

    stamp: LogEntry | None
    recommendations: tuple[Recommendation, ...] = ()
    signatures: tuple[Signature, ...] = ()
    annexes: tuple[Annex, ...] = ()
    voiding: Voiding | None = None

    @property
    def recommendation(self) -> Recommendation | None:
        """The recommendation in force, which is the latest. Earlier ones are kept too."""
        return self.recommendations[-1] if self.recommendations else None


@dataclass(frozen=True, kw_only=True)
class Look(Analysis, Minutes):
    """An interim or final analysis. Estimates, and looks of format 1, have no `tables`."""

    result: LookResult
    inference: LookInference
    supplements: tuple[Supplement, ...] = ()
    tables: MeetingTables | None = field(default=None, repr=False)
    tables_omitted: str | None = None

    @property
    def number(self) -> int:
        return self.result.look

    @property
    def name(self) -> str:
        return f"look {self.number}"

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those about the data, the test, and then the tables."""
        own = super().warnings
        further = self.tables.warnings if self.tables else filter(None, [self.tables_omitted])
        return (*own, *(text for text in further if text not in own))


@dataclass(frozen=True, kw_only=True)
class Review(Minutes):
    """A meeting on conduct and safety, which tests nothing. `after_look` is 0 before the first."""

    number: int
    after_look: int
    design: TrialDesign
    design_version: int
    files: tuple[StoredFile, ...]
    cutoff: date | None
    tables: MeetingTables = field(repr=False)
    id: int = field(repr=False, compare=False)
    cut_id: int = field(repr=False, compare=False)

    @property
    def name(self) -> str:
        return f"review {self.number}"

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.tables.warnings


Meeting = Look | Review


def numbers_of(meeting: Meeting | None) -> tuple[int | None, int | None]:
    """The `look` and `review` arguments that choose this meeting."""
    if isinstance(meeting, Review):
        return None, meeting.number
    return meeting.number if meeting else None, None


@dataclass(frozen=True)
class Deviation:
    """A departure from the design, in a sentence. It belongs on every closed report."""

    text: str
    stamp: LogEntry
    design_version: int | None = None  # if it is an amendment


@dataclass(frozen=True)
class MappingCheck:
    """Why an amendment of columns, filters or codes is no mere renaming; empty if it is one."""

    design_version: int
    objection: str
    log_entry: int


@dataclass(frozen=True, kw_only=True)
class KeptReport:
    """An issued PDF on a `look`, a `review` or neither. `head` is the log head on it."""

    id: int
    kind: ReportKind
    look: int | None
    head: str
    sha256: str
    size: int
    stamp: LogEntry
    review: int | None = None
    paper: Paper = "a4"


@dataclass(frozen=True, kw_only=True)
class TrialRecord:
    """All that a trial file holds, bar the contents of files.

    `looks` and `reviews` leave out the voided ones, whose numbers are used again.
    `problems` is what the hash check found, and is empty for a sound file.
    `arm_codes` maps "control" and "treatment" to "A" and "B", at random but once and for all.
    """

    identifier: str
    design_versions: tuple[DesignVersion, ...]
    looks: tuple[Look, ...]
    voided_looks: tuple[Look, ...]
    deviations: tuple[Deviation, ...]
    reports: tuple[KeptReport, ...]
    arm_codes: Mapping[str, str]
    log: tuple[LogEntry, ...]
    problems: tuple[str, ...]
    mapping_checks: tuple[MappingCheck, ...] = ()
    reviews: tuple[Review, ...] = ()
    voided_reviews: tuple[Review, ...] = ()

    @property
    def design(self) -> TrialDesign:
        return self.design_versions[-1].design

    @property
    def locked(self) -> bool:
        return self.design_versions[-1].status != "draft"

    @property
    def plan(self) -> Plan:
        """The locked design's plan. Ask `locked` first: a draft has none."""
        plan = self.design_versions[-1].plan
        if plan is None:
            raise InputError("the design is still a draft; lock it first")
        return plan

    @property
    def amendments(self) -> tuple[DesignVersion, ...]:
        return tuple(version for version in self.design_versions if version.status == "amended")

    @property
    def frozen(self) -> bool:
        """Whether the test can no longer be amended. Voiding a look does not undo seeing it."""
        return bool(self.looks or self.voided_looks)

    @property
    def unblinded(self) -> bool:
        """Whether anybody has seen a result, if only in a preview."""
        return any(entry.action in UNBLINDING for entry in self.log)

    @property
    def results(self) -> tuple[LookResult, ...]:
        return tuple(look.result for look in self.looks)

    @property
    def supplements(self) -> tuple[Supplement, ...]:
        return tuple(supplement for look in self.looks for supplement in look.supplements)

    @property
    def previews(self) -> tuple[LogEntry, ...]:
        return tuple(entry for entry in self.log if entry.action == Action.PREVIEW)

    @property
    def head(self) -> str:
        return self.log[-1].hash

    @property
    def phase(self) -> Phase:
        if not self.locked:
            return "draft"
        return "stopped" if self.obstacle else "running"

    @property
    def obstacle(self) -> str | None:
        """Why the trial takes no further look, with the way on; None when it takes one."""
        if not self.locked:
            return "the design is still a draft; lock it before the first look"
        if not self.looks:
            return None
        latest = self.looks[-1]
        advice = latest.recommendation.action if latest.recommendation else None
        obstacle = obstacle_after(latest.result, advice)
        if obstacle and self.meeting() is not latest and not obstacle_after(latest.result, "pause"):
            return f"{obstacle} The recommendation must be on {latest.name}, and not on a review."
        return obstacle

    @property
    def meetings(self) -> tuple[Meeting, ...]:
        """The looks and reviews that are not voided, in the order of their recording."""
        return tuple(meeting for meeting in self.every_meeting if not meeting.voiding)

    @property
    def every_meeting(self) -> tuple[Meeting, ...]:
        looks, reviews = self.looks + self.voided_looks, self.reviews + self.voided_reviews
        every: list[Meeting] = [*looks, *reviews]
        return tuple(sorted(every, key=lambda meeting: meeting.cut_id))

    @property
    def halted_at(self) -> Review | None:
        """The review since the last look at which the committee's last word was to stop."""
        since = (one for one in reversed(self.reviews) if one.after_look == len(self.looks))
        for review in since:
            if review.recommendation:
                return review if review.recommendation.action == "stop" else None
        return None

    def patient_analyses(self, before: float = math.inf) -> list[Look | Supplement]:
        """The analyses of patient data up to a log entry, voided or not, oldest first."""
        looks = (*self.looks, *self.voided_looks)
        every: list[Look | Supplement] = [*looks, *(s for look in looks for s in look.supplements)]
        found = (one for one in every if one.summary and one.stamp and one.stamp.number < before)
        return sorted(found, key=lambda one: one.cut_id)

    def mapping_check(self, version: int) -> MappingCheck | None:
        """The latest, since a check on new data replaces that on the earlier files."""
        checks = reversed(self.mapping_checks)
        return next((check for check in checks if check.design_version == version), None)

    def look(self, number: int | None = None) -> Look:
        """The look with this number, or the latest, of those that are not voided."""
        return self.looks[_place("look", number, len(self.looks))]

    def review(self, number: int | None = None) -> Review:
        return self.reviews[_place("review", number, len(self.reviews))]

    def meeting(self, look: int | None = None, review: int | None = None) -> Meeting:
        """The look or the review with this number, or else the latest of either kind."""
        if look is not None and review is not None:
            raise InputError("choose a look or a review, not both")
        if review is not None:
            return self.review(review)
        return self.meetings[-1] if look is None and self.reviews else self.look(look)

    def look_or_review(self, look: int | None = None, review: int | None = None) -> Meeting:
        """As `meeting`, but by default the latest look, and a review only before the first."""
        latest = len(self.looks) or None
        return self.meeting(latest if look is None and review is None else look, review)


def _place(kind: str, number: int | None, count: int) -> int:
    if not count:
        raise InputError(f"no {kind} has been recorded yet")
    if number is not None and not 1 <= number <= count:
        raise InputError(f"there is no {kind} {number}: the latest is {kind} {count}")
    return (number or count) - 1


@dataclass(frozen=True)
class Preview:
    """A look that has been computed and logged, but not recorded.

    `record` is the trial so far, with any amendment and deviation that recording the look would
    add. `unexpected_end` is a warning that a person should confirm before it is recorded.
    """

    look: Look
    record: TrialRecord
    pending: Pending = field(repr=False, compare=False)
    unexpected_end: str | None = None

    @property
    def results(self) -> tuple[LookResult, ...]:
        """The results as they would stand with this look."""
        return (*self.record.results, self.look.result)


@dataclass(frozen=True, kw_only=True)
class SupplementPreview(Analysis):
    """A supplementary analysis that has been computed, but not recorded; `record` as above."""

    result: Supplementary
    record: TrialRecord = field(repr=False, compare=False)
    pending: Pending = field(repr=False, compare=False)


@dataclass(frozen=True)
class ReviewPreview:
    """A review that has been computed, but not recorded; `record` as above."""

    review: Review
    record: TrialRecord
    pending: Pending = field(repr=False, compare=False)


@dataclass(frozen=True)
class AmendmentPreview:
    """The `record` as an amendment would leave it. Nothing is stored or logged."""

    record: TrialRecord
    pending: Pending = field(repr=False, compare=False)

    @property
    def deviation(self) -> Deviation | None:
        version = self.record.design_versions[-1].version
        return next((d for d in self.record.deviations if d.design_version == version), None)


LateAnalysis = Supplement | SupplementPreview


@dataclass(frozen=True)
class IssuedReport:
    """`kept` is false when the trial file is read-only, and so could not keep or log the PDF."""

    path: Path
    sha256: str
    head: str
    kept: bool
