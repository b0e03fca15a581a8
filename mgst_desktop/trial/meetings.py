"""What a meeting is shown beyond the test: its tables, a review between looks, and the forecast.

`look_tables` and `review_tables` serve both for recording and for verification.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING

import msgspec

from engine.errors import InputError
from engine.progress import Progress
from engine.rules import RULES
from mgst_desktop.data.conduct.tables import MeetingTables
from mgst_desktop.data.cut import Cut
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.files.source import DataFile
from mgst_desktop.record import analyses
from mgst_desktop.record.actions import Action, Pending
from mgst_desktop.record.tables import TrialTables
from mgst_desktop.record.views import Look, Meeting, ReviewPreview, TrialRecord
from mgst_desktop.trial.mapping_checks import original_files

if TYPE_CHECKING:
    from mgst_desktop.studies.forecast import Forecast


def previous_tables(
    record: TrialRecord, cutoff: date | None, before: float = math.inf
) -> MeetingTables | None:
    """Those with which "what is new" compares, as the record stood at a log entry.

    A look's data may have been cut before those of a review that was recorded earlier.
    """
    for meeting in reversed(record.every_meeting):
        voided = meeting.voiding and meeting.voiding.stamp.number < before
        later = cutoff and meeting.cutoff and meeting.cutoff > cutoff
        known = meeting.stamp and meeting.stamp.number < before
        if known and meeting.tables and not (voided or later):
            return meeting.tables
    return None


def look_tables(
    design: TrialDesign,
    cut: Cut,
    cutoff: date | None,
    previous: MeetingTables | None,
    progress: Progress,
    rules: int = RULES,
) -> MeetingTables | str:
    """The tables, or why there are none.

    A look cannot gain its tables later, so a fault refuses it if the design asks for them.
    """
    from mgst_desktop.data.conduct.meeting import meeting_tables  # the readers are slow to import

    files = cut.read or cut.files
    try:
        return meeting_tables(
            design, files, cutoff, previous, efficacy=True, rules=rules, progress=progress
        )
    except InputError as error:
        if not analyses.asks_for_tables(design):
            return f"The report has no descriptive tables; the test is not affected. {error}"
        error.cause = (
            f"{error.cause.rstrip('.')}. Only the report's tables need this, and not the test: "
            "correct the file, or amend `[report]`, `entry_date` or `site`, which is no deviation."
        )
        raise


def review_tables(
    design: TrialDesign,
    files: Sequence[DataFile],
    cutoff: date | None,
    previous: MeetingTables | None,
    progress: Progress,
) -> MeetingTables:
    from mgst_desktop.data.conduct.meeting import meeting_tables

    return meeting_tables(design, files, cutoff, previous, efficacy=False, progress=progress)


def prepare_review(
    tables: TrialTables,
    record: TrialRecord,
    files: Sequence[DataFile],
    cutoff: date | None,
    progress: Progress,
) -> ReviewPreview:
    """It stores nothing: the preview carries the rows that recording it would store."""
    if not record.locked:
        raise InputError("the design is still a draft; lock it before a review")
    found = review_tables(record.design, files, cutoff, previous_tables(record, cutoff), progress)
    rows = analyses.review_rows(record, files, found)
    after = tables.with_rows(rows)
    row = after.rows("review")[-1]
    review = analyses.read_review(after, row, record.design_versions, record.looks)
    summary = f"Recorded {review.name}, of conduct and safety, from {_names(review)}."
    return ReviewPreview(review, record, Pending(record.head, Action.REVIEW, summary, rows))


def previewing(preview: ReviewPreview) -> Pending:
    """It is logged because it shows safety by arm."""
    review = preview.review
    summary = f"Previewed {review.name}, with safety by arm, from {_names(review)}."
    details = {"review": review.number, "files": msgspec.to_builtins(review.files)}
    return Pending(preview.pending.basis, Action.REVIEW_PREVIEW, summary, details=details)


def _names(meeting: Meeting) -> str:
    return ", ".join(file.name for file in meeting.files)


def forecast_next(
    tables: TrialTables,
    record: TrialRecord,
    files: Sequence[DataFile] | None,
    cutoff: date | None,
    progress: Progress,
) -> "Forecast":
    """From `files`, or else from those of the latest meeting that holds the endpoints."""
    from mgst_desktop.studies.forecast import forecast_looks

    if record.obstacle:
        raise InputError(f"there is no look to forecast: {record.obstacle}")
    design = record.design
    if not (design.data and design.data.entry_date):
        cause = "is needed for a forecast: amend the design to name the column of entry dates"
        raise InputError(cause, "data.entry_date")
    notes = []
    if halt := record.halted_at:
        notes.append(f"This assumes that the trial goes on, though {halt.name} advised stopping.")
    if files is None:
        meeting = next(filter(_holds_endpoints, reversed(record.meetings)), None)
        if meeting is None:
            raise InputError(
                "no look or review holds patient data with the endpoints; give the data files "
                "to forecast from"
            )
        if cutoff and meeting.cutoff and cutoff != meeting.cutoff:
            raise InputError(
                f"the files of {meeting.name} were cut on {meeting.cutoff}; to forecast from "
                "another date, give the data of that date"
            )
        if record.looks and record.look().cut_id > meeting.cut_id:
            notes.append(f"It rests on the data of {meeting.name}: later looks had only estimates.")
        files, cutoff = original_files(tables, meeting), cutoff or meeting.cutoff
        design = _reading(meeting.design, design)
    found = forecast_looks(design, record.plan, record.looks, files, cutoff, progress)
    return replace(found, warnings=(*notes, *found.warnings))


def _reading(then: TrialDesign, now: TrialDesign) -> TrialDesign:
    """Stored files have the columns of their day, unless that design had no dates of entry."""
    return then if then.data and then.data.entry_date and then.test == now.test else now


def _holds_endpoints(meeting: Meeting) -> bool:
    if isinstance(meeting, Look):
        return meeting.summary is not None
    held = {one.endpoint for one in meeting.tables.completeness or ()}
    return held >= {endpoint.name for endpoint in meeting.design.endpoints}


def forecast_at(
    tables: TrialTables, record: TrialRecord, meeting: Meeting, blind: bool, progress: Progress
) -> "Forecast | None":
    """The forecast for a meeting's report, or None if there can be none.

    A `blind` one takes each look to have come as planned, and the trial to go on, so that it rests
    on nothing but the plan and pooled data.
    """
    from mgst_desktop.studies.forecast import forecast_looks

    design, plan = meeting.design, record.plan
    if not (design.data and design.data.entry_date and _holds_endpoints(meeting)):
        return None
    looks = [look for look in record.looks if look.cut_id <= meeting.cut_id]
    if blind:
        if len(looks) >= len(plan.looks):
            return None
        looks = [
            replace(look, summary=None, result=replace(look.result, fraction=planned.fraction))
            for look, planned in zip(looks, plan.looks, strict=False)
        ]
    elif replace(record, looks=tuple(looks)).obstacle:
        return None
    if design.test != record.design.test:  # a review under a plan that has since been replaced
        return None
    files = original_files(tables, meeting)
    try:
        return forecast_looks(design, plan, looks, files, meeting.cutoff, progress)
    except InputError:
        return None
