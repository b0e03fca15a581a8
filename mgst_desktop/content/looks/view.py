"""What a section is built from: one look, and the trial's record as it stood at that look."""

from dataclasses import dataclass, replace
from typing import Literal, Self, TypeVar

from engine.boundaries.results import LookResult, Plan
from engine.errors import InputError
from engine.inference.results import Claim, Surface
from mgst_desktop.content.meeting import arms
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.record.actions import UNBLINDING, Action
from mgst_desktop.record.amendment import paired_endpoints
from mgst_desktop.record.views import Look, Meeting, TrialRecord
from mgst_desktop.studies.forecast import Forecast

_M = TypeVar("_M", bound=Meeting)
Medium = Literal["report", "tab", "terminal"]
_NEW_DATA = (*UNBLINDING, Action.REVIEW_PREVIEW, Action.REVIEW)


@dataclass(frozen=True)
class LookView:
    """One look of a trial, for showing in one `medium`.

    `looks` run up to that look, and are empty before the first. `record` stops there too if the
    view is `recorded`, while `full_record` always has everything since. `claim` and
    `conditional_power` are the closed report's further studies, or why they could not be computed.
    """

    record: TrialRecord
    full_record: TrialRecord
    looks: tuple[Look, ...]
    medium: Medium = "tab"
    coded: bool = False
    claim: Claim | InputError | None = None
    conditional_power: Surface | InputError | None = None
    forecast: Forecast | None = None

    @classmethod
    def recorded(cls, record: TrialRecord, number: int | None) -> Self:
        """The look with this number, or the latest, with nothing of any later one."""
        then = as_of_look(record, number)
        return cls(then, record, then.looks)

    @classmethod
    def of(cls, record: TrialRecord, look: Look) -> Self:
        """A look that need not stand in `record`, such as a preview or a voided look."""
        return cls(record, record, (*record.looks[: look.number - 1], look))

    @property
    def look(self) -> Look:
        return self.looks[-1]

    @property
    def design(self) -> TrialDesign:
        """The design under which the look was analysed."""
        return self.look.design if self.looks else self.record.design

    @property
    def arms(self) -> arms.Arms:
        return arms.POOLED if self.coded else arms.named(self.design)

    @property
    def plan(self) -> Plan:
        return self.record.plan

    @property
    def results(self) -> tuple[LookResult, ...]:
        return tuple(look.result for look in self.looks)


def as_of_look(record: TrialRecord, number: int | None) -> TrialRecord:
    """The record up to the moment when data later than this look's were first analysed.

    The look keeps signatures that were added since, and takes the labels then in force. Later
    amendments are still listed, but the record's `design` is the look's own.
    """
    if (number is not None or record.looks) and record.look(number) is not record.meetings[-1]:
        record = _cut_after(record, record.look(number))
    if not record.looks:
        return record
    *earlier, last = record.looks
    *versions, latest = record.design_versions
    design = _relabelled(last, latest.design)
    return replace(
        record,
        looks=(*earlier, replace(last, design=design)),
        design_versions=(*versions, replace(latest, design=design)),
    )


def as_of_review(record: TrialRecord, number: int) -> TrialRecord:
    """Likewise for a review, which keeps the design that it was made under."""
    review = record.review(number)
    return record if review is record.meetings[-1] else _cut_after(record, review)


def _cut_after(record: TrialRecord, meeting: Meeting) -> TrialRecord:
    start = meeting.stamp.number if meeting.stamp else 0
    analyses = (e.number for e in record.log if e.action in _NEW_DATA)
    end = min((entry for entry in analyses if entry > start), default=start + 1)

    def until_then(meetings: tuple[_M, ...]) -> tuple[_M, ...]:
        return tuple(one for one in meetings if one.stamp and one.stamp.number < end)

    advice = {
        each.stamp.number for kept in until_then(record.meetings) for each in kept.recommendations
    }
    return replace(
        record,
        design_versions=tuple(v for v in record.design_versions if v.stamp.number < end),
        looks=until_then(record.looks),
        voided_looks=until_then(record.voided_looks),
        reviews=until_then(record.reviews),
        voided_reviews=until_then(record.voided_reviews),
        deviations=tuple(
            d for d in record.deviations if d.stamp.number < end or d.stamp.number in advice
        ),
        reports=tuple(report for report in record.reports if report.stamp.number < end),
        log=tuple(entry for entry in record.log if entry.number < end),
    )


def _relabelled(look: Look, current: TrialDesign) -> TrialDesign:
    """Amended labels apply to a look; amended column mappings did not produce it.

    An endpoint that now has other columns keeps the label and unit that describe the old ones.
    """
    design, shown = look.design, {}
    for old, new in paired_endpoints(design, current):
        relabelled = replace(old, label=new.label, unit=new.unit)
        shown[old.name] = relabelled if relabelled == new or old.column is None else old
    return replace(
        design,
        name=current.name,
        endpoints=tuple(shown[one.name] for one in design.endpoints),
        secondary=tuple(shown.get(one.name, one) for one in design.secondary),
    )
