"""The look at a glance: its key figures, the boundary chart and the decision regions."""

from functools import partial

from PySide6.QtWidgets import QLayout, QWidget

from mgst_desktop.content import charts, sentences
from mgst_desktop.content.blocks import Chart
from mgst_desktop.content.boundaries import NOMINAL_SCALE, STATISTIC_SCALE, has_nominal
from mgst_desktop.content.looks import glance
from mgst_desktop.record.views import Look
from mgst_desktop.window.kit.content import ChartPanel, ContentView
from mgst_desktop.window.kit.forms import Choice
from mgst_desktop.window.kit.layouts import column, framed, row, sheet
from mgst_desktop.window.kit.slices import SlicePicker
from mgst_desktop.window.kit.widgets import Label, set_help
from mgst_desktop.window.look.contents import notices
from mgst_desktop.window.look.shown import Shown

LEAST_CHART_LINES = 15


class Overview(QWidget):
    def __init__(self, shown: Shown) -> None:
        super().__init__()
        self._shown = shown
        self.scale = Choice({False: STATISTIC_SCALE, True: NOMINAL_SCALE}, "Scale of the chart")
        self.scale.setEnabled(has_nominal(shown.results or shown.plan.looks))
        self.slices = SlicePicker(shown.design)
        self.boundaries = ChartPanel(self._boundary_chart(), self.scale)
        self.regions = ChartPanel(None, self.slices)
        self.scale.chosen.connect(lambda: self.boundaries.set_chart(self._boundary_chart()))
        self.slices.chosen.connect(self._draw_regions)
        self._draw_regions()
        plots = row(spacing=22)
        for panel in (self.boundaries, self.regions):
            panel.plot.setMinimumHeight(LEAST_CHART_LINES * self.fontMetrics().height())
            plots.addWidget(panel, 1)
        body = column(spacing=8)
        if shown.look is not None:
            body.addLayout(_figures(shown.look))
            if shown.look.result.decision == "stop-efficacy":
                body.addWidget(Label(sentences.claim(shown.design), "muted", wrap=True))
            if warnings := notices(shown):
                body.addWidget(ContentView(warnings))
        body.addLayout(plots, 1)
        self.setLayout(column(sheet(body)))

    def _boundary_chart(self) -> Chart:
        shown = self._shown
        return charts.boundary_chart(
            shown.design, shown.plan, shown.results, bool(self.scale.value())
        )

    def _draw_regions(self) -> None:
        shown = self._shown
        inference = shown.look.inference if shown.look else None
        chart = partial(charts.regions_chart, shown.design, shown.plan, shown.results)
        self.regions.set_chart(chart(self.slices.axes(), inference=inference))


def _figures(look: Look) -> QLayout:
    strip = row(spacing=16)
    for label, value, help in glance.look_figures(look):
        figure = framed(
            column(Label(label, "caption", True), None, Label(value, "title"), spacing=0)
        )
        set_help(figure, help, f"{label}: {value}")
        strip.addWidget(figure, 1)
    return strip
