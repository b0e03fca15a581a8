"""What people decide about the latest look: the committee's recommendation, or to void it."""

from db.rows import NewRow
from engine import checks
from engine.errors import InputError
from mgst_desktop.record import rules
from mgst_desktop.record.actions import Action, Pending
from mgst_desktop.record.text import checked_reason
from mgst_desktop.record.views import RECOMMENDATIONS, TrialRecord


def recommending(record: TrialRecord, action: str, reason: str) -> Pending:
    checks.one_of(action, RECOMMENDATIONS, "recommendation")
    look = record.look()
    if not reason.strip() and rules.needs_reason(look.result, action):
        against = rules.departs(look.result, action)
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
