"""Designs set aside, to be compared with each other and with the one in the form."""

from string import ascii_uppercase

from engine.errors import InputError
from mgst_desktop.content import charts
from mgst_desktop.content.blocks import Block
from mgst_desktop.content.design.side_by_side import NamedDesign, designs_table
from mgst_desktop.studio.results import PlannedDesign, same_trial

MOST_KEPT = 4
CURRENT = "In the form"


class Shortlist:
    def __init__(self) -> None:
        self.kept: dict[str, PlannedDesign] = {}

    def holds(self, planned: PlannedDesign) -> bool:
        return any(same_trial(one.design, planned.design) for one in self.kept.values())

    def keep(self, planned: PlannedDesign) -> None:
        if len(self.kept) == MOST_KEPT:
            raise InputError(f"at most {MOST_KEPT} designs can be set aside; remove one first")
        names = (f"Design {letter}" for letter in ascii_uppercase)
        self.kept[next(name for name in names if name not in self.kept)] = planned

    def beside(self, current: PlannedDesign | None) -> tuple[Block, ...]:
        """Those set aside, then the design in the form unless it is one of them."""
        if not self.kept:
            return ()
        shown = dict(sorted(self.kept.items()))
        if current and not self.holds(current):
            shown[CURRENT] = current
        named = [
            NamedDesign(name, one.design, one.plan, one.evaluation) for name, one in shown.items()
        ]
        return designs_table(named), charts.designs_chart(named)
