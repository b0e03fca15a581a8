"""What a look's tabs are drawn from."""

from dataclasses import dataclass

from engine.boundaries.results import LookResult, Plan
from mgst_desktop.content.reports.history import as_of_look
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.record.views import Look, Preview, TrialRecord


@dataclass(frozen=True)
class Shown:
    """`results` run up to `look`, which is None before the first."""

    design: TrialDesign
    plan: Plan
    results: tuple[LookResult, ...]
    look: Look | None

    @classmethod
    def recorded(cls, record: TrialRecord, number: int | None) -> "Shown":
        if not record.looks:
            return cls(record.design, record.plan, (), None)
        then = as_of_look(record, number)
        return cls(then.look().design, then.plan, then.results, then.look())

    @classmethod
    def previewed(cls, preview: Preview) -> "Shown":
        return cls(preview.look.design, preview.record.plan, preview.results, preview.look)
