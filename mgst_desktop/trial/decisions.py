"""Creating a trial; saving, locking and amending its design; recommending; and voiding.

Each function checks the request and returns the `Pending` action that would store it.
"""

import secrets
import uuid
from dataclasses import replace
from typing import Any

from db.rows import NewRow
from engine import checks
from engine.boundaries.results import Plan
from engine.errors import InputError
from engine.planning.plan import plan_design
from engine.progress import Progress
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.record import actions
from mgst_desktop.record.actions import Action, Pending
from mgst_desktop.record.amendment import changes, check_frozen
from mgst_desktop.record.analyses import link_to, table_of
from mgst_desktop.record.stored import from_json, to_json
from mgst_desktop.record.text import checked_reason
from mgst_desktop.record.views import RECOMMENDATIONS, DesignVersion, Look, Meeting, TrialRecord


def creation() -> Pending:
    values = {"identifier": str(uuid.uuid4()), "treatment_code": secrets.choice("AB")}
    return Pending(None, Action.CREATE, "Created the trial file.", (NewRow("trial", values),))


def drafting(record: TrialRecord | None, design: TrialDesign) -> Pending:
    """`record` is None, here and in `locking`, for a trial that is being created."""
    basis, version = _next_draft(record)
    row = _row(_as_stored(design), "draft", None)
    return Pending(basis, Action.DRAFT, f"Saved design version {version} as a draft.", (row,))


def locking(record: TrialRecord | None, design: TrialDesign, progress: Progress) -> Pending:
    basis, version = _next_draft(record)
    design = _as_stored(design)
    row = _row(design, "locked", plan_design(design.test, progress=progress))
    return Pending(basis, Action.LOCK, f"Locked design version {version}.", (row,))


def amending(
    record: TrialRecord, design: TrialDesign, reason: str, progress: Progress
) -> tuple[Pending, TrialRecord]:
    """The amendment, and the record to compute from as if it were in force already."""
    if not record.locked:
        raise InputError("the design is still a draft, so it needs no amendment; save or lock it")
    design, reason = _as_stored(design), checked_reason(reason, "the reason for the amendment")
    if not (differences := changes(record.design, design)):
        raise InputError("the amendment changes nothing")
    for look in (*record.looks, *record.voided_looks):
        check_frozen(look.design, design)
    same_test = design.test == record.design.test
    plan = record.plan if same_test else plan_design(design.test, progress=progress)
    version = DesignVersion(
        version=len(record.design_versions) + 1,
        status="amended",
        design=design,
        plan=plan,
        reason=reason,
        changes=differences,
        stamp=replace(record.log[-1], number=len(record.log) + 1),  # it is not logged yet
    )
    summary = f"Amended the design to version {version.version}."
    action = Pending(record.head, Action.AMEND, summary, (_row(design, "amended", plan, reason),))
    return action, replace(record, design_versions=(*record.design_versions, version))


def amended_document(amendment: Pending) -> dict[str, Any]:
    return from_json(amendment.rows[0].values["document"], dict)


def _next_draft(record: TrialRecord | None) -> tuple[str | None, int]:
    if record is None:
        return None, 1
    if record.locked:
        raise InputError("the design is already locked; it changes only by an amendment")
    return record.head, len(record.design_versions) + 1


def _as_stored(design: TrialDesign) -> TrialDesign:
    """Only the document is stored, so a design that says anything else is refused."""
    stored = parse_design(design.document)
    if stored != design:
        raise InputError("the design differs from its own document; make it with parse_design")
    return stored


def _row(design: TrialDesign, status: str, plan: Plan | None, reason: str = "") -> NewRow:
    values = {
        "status": status,
        "reason": reason,
        "document": to_json(dict(design.document)),
        "plan": to_json(plan) if plan else None,
    }
    return NewRow("design", values)


def recommending(record: TrialRecord, meeting: Meeting, action: str, reason: str) -> Pending:
    checks.one_of(action, RECOMMENDATIONS, "recommendation")
    _require_latest(record, meeting, "take a recommendation")
    result = meeting.result if isinstance(meeting, Look) else None
    if not reason.strip() and actions.needs_reason(result, action):
        why = ""
        if result and actions.departs(result, action):
            why = f" departs from the boundary result ({result.decision}), so it"
        raise InputError(f"a recommendation to {action}{why} needs a reason")
    values = {"action": action, "reason": checked_reason(reason) if reason.strip() else ""}
    row = NewRow(table_of(meeting, "recommendation"), link_to(meeting) | values)
    summary = f"Recorded the committee's recommendation at {meeting.name}."
    return Pending(record.head, Action.RECOMMEND, summary, (row,))


def voiding(record: TrialRecord, meeting: Meeting, reason: str) -> Pending:
    _require_latest(record, meeting, "be voided")
    is_look = isinstance(meeting, Look)
    reason = checked_reason(reason, f"the reason for voiding the {'look' if is_look else 'review'}")
    row = NewRow(table_of(meeting, "voiding"), {**link_to(meeting), "reason": reason})
    action = Action.VOID if is_look else Action.VOID_REVIEW
    return Pending(record.head, action, f"Voided {meeting.name}.", (row,))


def _require_latest(record: TrialRecord, meeting: Meeting, to_do: str) -> None:
    latest = record.look() if isinstance(meeting, Look) else record.review()
    if meeting.number != latest.number:
        raise InputError(f"{meeting.name} cannot {to_do}, since {latest.name} has followed it")
