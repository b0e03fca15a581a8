"""The things that can be done to a trial, as its log names them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from db.rows import NewRow


class Action(StrEnum):
    CREATE = "create"
    DRAFT = "save-draft"
    LOCK = "lock"
    AMEND = "amend"
    PREVIEW = "preview"
    LOOK = "record-look"
    VOID = "void-look"
    RECOMMEND = "recommend"
    SUPPLEMENT = "supplement"
    SIGN = "sign"
    REPORT = "issue-report"
    EXPORT = "export"
    PASSPHRASE = "set-passphrase"


OUTPUTS = (Action.REPORT, Action.EXPORT)
"""Actions that copy the record out. A report omits them, so that a reissue is identical."""

PASSIVE = (*OUTPUTS, Action.PREVIEW, Action.PASSPHRASE)
"""Actions that change nothing on which another action could depend."""


@dataclass(frozen=True)
class Pending:
    """An action that is ready to be stored, provided that nothing has changed since `basis`.

    `basis` is the log's head when the action was prepared, and None for a new trial.
    """

    basis: str | None
    action: Action
    summary: str
    rows: tuple[NewRow, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
