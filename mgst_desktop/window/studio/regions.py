"""The tab that draws the decision regions at any planned look, or the statistic itself."""

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from engine.boundaries.results import reachable
from mgst_desktop.content import charts
from mgst_desktop.studio.results import PlannedDesign
from mgst_desktop.window.kit.content import ChartPanel
from mgst_desktop.window.kit.forms import Choice
from mgst_desktop.window.kit.layouts import column
from mgst_desktop.window.kit.slices import SlicePicker
from mgst_desktop.window.kit.widgets import set_help


class RegionsTab(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.look, self.slice = Choice(), SlicePicker()
        self.chart = ChartPanel(None, self.slice, self.look)
        self._planned: PlannedDesign | None = None
        set_help(self.look, "The planned look whose regions are drawn, or the formula.", "Show")
        self.look.chosen.connect(self._show_chart)
        self.slice.chosen.connect(self._show_chart)
        self.setLayout(column(self.chart))

    def show_planned(self, planned: PlannedDesign) -> None:
        chosen = self.look.value() if self._planned else None
        self._planned = planned
        if not self.isVisible():
            self.chart.set_chart(None)  # or the old picture would pass for the new design
        count = len(reachable(planned.plan.looks))
        options: dict[object, str] = {look: f"Look {look}" for look in range(1, count + 1)}
        if len(planned.design.endpoints) == 1:
            options = {1: "Every look"}
        options[0] = "The statistic"
        self.look.set_options(options)
        self.look.set_value(chosen if chosen in options else len(options) // 2)
        self.slice.set_design(planned.design)
        self._show_chart()

    def showEvent(self, event: QShowEvent) -> None:
        self._show_chart()

    def _show_chart(self) -> None:
        if (planned := self._planned) and self.isVisible():
            look, axes = self.look.value(), self.slice.axes()
            if isinstance(look, int) and look:
                chart = charts.regions_chart(planned.design, planned.plan, axes=axes, look=look)
            else:
                chart = charts.statistic_chart(planned.design, axes)
            self.chart.set_chart(chart)
