"""What a qualification run finds."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

Status = Literal["pass", "fail", "skipped"]
Outcome = Literal["passed", "failed", "incomplete"]


@dataclass(frozen=True)
class Check:
    """One expected value beside the one obtained. Words have no tolerance: they must be equal."""

    case: str
    quantity: str
    expected: float | str
    obtained: float | str | None
    tolerance: float | None
    status: Status
    note: str = ""


@dataclass(frozen=True)
class CaseGroup:
    """Checks whose expected values come from one `source`."""

    title: str
    source: str
    checks: tuple[Check, ...]


@dataclass(frozen=True)
class Qualification:
    groups: tuple[CaseGroup, ...]
    run_at: datetime
    user: str
    versions: dict[str, str]

    @property
    def checks(self) -> tuple[Check, ...]:
        return tuple(check for group in self.groups for check in group.checks)

    def count(self, status: Status) -> int:
        return sum(check.status == status for check in self.checks)

    @property
    def outcome(self) -> Outcome:
        if self.count("fail"):
            return "failed"
        return "incomplete" if self.count("skipped") or not self.checks else "passed"
