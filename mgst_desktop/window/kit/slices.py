"""The choice of two endpoints for a plot of a plane."""

from itertools import combinations
from typing import cast

from mgst_desktop.content.labels import term
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.window.kit.forms import Choice
from mgst_desktop.window.kit.theme import text_width
from mgst_desktop.window.kit.widgets import set_help


class SlicePicker(Choice):
    """Hidden unless the design has more than two endpoints."""

    def __init__(self, design: TrialDesign | None = None) -> None:
        super().__init__()
        set_help(self, "The two endpoints on the plot's axes.", term("studio.axes").label)
        self.setMaximumWidth(text_width(self, 38))
        if design is not None:
            self.set_design(design)

    def set_design(self, design: TrialDesign | None) -> None:
        names = [endpoint.name for endpoint in design.endpoints] if design else []
        pairs = list(combinations(range(len(names)), 2))
        before = self.value()
        self.set_options({pair: f"{names[pair[0]]} and {names[pair[1]]}" for pair in pairs})
        if before in pairs:
            self.set_value(before)
        if len(pairs) < 2 or self.parentWidget():  # showing an orphan would open a window
            self.setVisible(len(pairs) > 1)

    def axes(self) -> tuple[int, int]:
        return cast(tuple[int, int], self.value() or (0, 1))
