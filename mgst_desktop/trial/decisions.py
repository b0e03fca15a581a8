"""Creating a trial; saving, locking and amending its design; recommending; and voiding a look.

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
from mgst_desktop.record.stored import from_json, to_json
from mgst_desktop.record.text import checked_reason
from mgst_desktop.record.views import RECOMMENDATIONS, DesignVersion, TrialRecord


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


def recommending(record: TrialRecord, action: str, reason: str) -> Pending:
    checks.one_of(action, RECOMMENDATIONS, "recommendation")
    look = record.look()
    if not reason.strip() and actions.needs_reason(look.result, action):
        against = actions.departs(look.result, action)
        why = (
            f" departs from the boundary result ({look.result.decision}), so it" if against else ""
        )
        raise InputError(f"a recommendation to {action}{why} needs a reason")
    values = {
        "look_id": look.id,
        "action": action,
        "reason": checked_reason(reason) if reason.strip() else "",
    }
    summary = f"Recorded the committee's recommendation at look {look.number}."
    return Pending(record.head, Action.RECOMMEND, summary, (NewRow("recommendation", values),))


def voiding(record: TrialRecord, reason: str) -> Pending:
    summary = f"Voided look {record.look().number}."
    values = {
        "look_id": record.look().id,
        "reason": checked_reason(reason, "the reason for voiding the look"),
    }
    return Pending(record.head, Action.VOID, summary, (NewRow("voiding", values),))
