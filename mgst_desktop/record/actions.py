"""What can be done to a trial, as its log names it, and what may follow a look."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from db.rows import NewRow
from engine.boundaries.results import LookResult


class Action(StrEnum):
    CREATE = "create"
    DRAFT = "save-draft"
    LOCK = "lock"
    AMEND = "amend"
    PREVIEW = "preview"
    LOOK = "record-look"
    VOID = "void-look"
    REVIEW_PREVIEW = "preview-review"
    REVIEW = "record-review"
    VOID_REVIEW = "void-review"
    ANNEX = "add-annex"
    WITHDRAW = "withdraw-annex"
    RECOMMEND = "recommend"
    SUPPLEMENT = "supplement"
    SIGN = "sign"
    REPORT = "issue-report"
    EXPORT = "export"
    PASSPHRASE = "set-passphrase"
    MIGRATE = "migrate"


UNBLINDING = (Action.PREVIEW, Action.LOOK)
"""Actions that show a comparison of efficacy. A review shows none."""

OUTPUTS = (Action.REPORT, Action.EXPORT, Action.MIGRATE)
"""Actions that only copy the record. A report omits them, so that a reissue is identical."""

PASSIVE = (*OUTPUTS, Action.PREVIEW, Action.REVIEW_PREVIEW, Action.PASSPHRASE)
"""Actions that change nothing on which another action could depend."""


@dataclass(frozen=True)
class Pending:
    """An action that is ready to be stored, provided that nothing has changed since `basis`.

    `basis` is the log's head when the action was prepared, and None for a new trial. An analysis
    may bring an `amendment`, which is stored just before it, or not at all.
    """

    basis: str | None
    action: Action
    summary: str
    rows: tuple[NewRow, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    amendment: "Pending | None" = None


_LATE_DATA = "Data that arrived later can be given a supplementary analysis."


def obstacle_after(result: LookResult, recommendation: str | None) -> str | None:
    """Why no look may follow this one, or None if one may."""
    stopped = f"the trial stopped for {result.decision.removeprefix('stop-')} at look {result.look}"
    if result.decision == "stop-efficacy" and result.after_rejection:
        stopped = f"the trial stopped at look {result.look}, after rejecting H0 at an earlier one"
    if not result.has_open_claims and result.rejected:
        return f"{stopped}, and takes no further test. {_LATE_DATA}"
    if result.final and result.decision == "stop-harm":
        return f"{stopped}, its final look. {_LATE_DATA}"
    if result.final:
        return f"the trial stopped at its final look, look {result.look}. {_LATE_DATA}"
    if recommendation == "stop":
        return (
            f"the trial stopped at look {result.look} on the committee's recommendation. "
            f"If it goes on after all, record a new recommendation first. {_LATE_DATA}"
        )
    if may_settle_claims(result) and recommendation is None:
        return (
            f"{stopped}. To go on and settle the claims that are still open, first record the "
            f"committee's recommendation to continue. {_LATE_DATA}"
        )
    if result.decision != "continue" and recommendation is None:
        return (
            f"{stopped}. To go on, first record the committee's recommendation to continue, with "
            f"its reason. {_LATE_DATA}"
        )
    return None


def may_settle_claims(result: LookResult) -> bool:
    """Whether the design leaves the committee free either to stop or to go on for open claims."""
    return result.decision == "stop-efficacy" and result.has_open_claims


def departs(result: LookResult, recommendation: str) -> bool:
    """Whether a recommendation goes against the boundary result."""
    if may_settle_claims(result):
        return False
    return (recommendation == "stop") == (result.decision == "continue")


def needs_reason(result: LookResult | None, recommendation: str) -> bool:
    """A review has no `result`, so only going on as planned needs no reason there."""
    if result is None:
        return recommendation != "continue"
    return departs(result, recommendation) or recommendation in ("modify", "pause")
