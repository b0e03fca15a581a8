"""A look's tabs: its overview, then each that `content.looks.sections` has something for."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtWidgets import QLayout, QWidget

from mgst_desktop.content import charts, key_figures, sentences
from mgst_desktop.content.blocks import Block, Chart, Section
from mgst_desktop.content.boundaries import NOMINAL_SCALE, STATISTIC_SCALE, has_nominal
from mgst_desktop.content.looks import sections
from mgst_desktop.content.looks.view import LookView
from mgst_desktop.record.views import Look
from mgst_desktop.window.kit.content import ChartPanel, ContentView, content_sheet
from mgst_desktop.window.kit.forms import Choice
from mgst_desktop.window.kit.layouts import column, framed, row, sheet
from mgst_desktop.window.kit.slices import SlicePicker
from mgst_desktop.window.kit.widgets import Label, set_help
from mgst_desktop.window.look.outlook import OutlookTab

LEAST_CHART_LINES = 15


class Overview(QWidget):
    """The key figures, any warnings, the boundary chart and the decision regions."""

    def __init__(self, view: LookView, content: Sequence[Block | Section]) -> None:
        super().__init__()
        self._view = view
        self.scale = Choice({False: STATISTIC_SCALE, True: NOMINAL_SCALE}, "Scale of the chart")
        self.scale.setEnabled(has_nominal(view.results or view.plan.looks))
        self.slices = SlicePicker(view.design)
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
        if view.looks:
            body.addLayout(_figures(view.look))
            if view.look.result.decision == "stop-efficacy":
                body.addWidget(Label(sentences.claim(view.design), "muted", wrap=True))
        if content:
            body.addWidget(ContentView(content))
        body.addLayout(plots, 1)
        self.setLayout(column(sheet(body)))

    def _boundary_chart(self) -> Chart:
        view = self._view
        return charts.boundary_chart(view.design, view.plan, view.results, bool(self.scale.value()))

    def _draw_regions(self) -> None:
        view = self._view
        inference = view.look.inference if view.looks else None
        chart = partial(charts.regions_chart, view.design, view.plan, view.results)
        self.regions.set_chart(chart(self.slices.axes(), inference=inference))


def _figures(look: Look) -> QLayout:
    strip = row(spacing=16)
    for label, value, help in key_figures.look_figures(look):
        figure = framed(
            column(Label(label, "caption", True), None, Label(value, "title"), spacing=0)
        )
        set_help(figure, help, f"{label}: {value}")
        strip.addWidget(figure, 1)
    return strip


def look_tabs(view: LookView) -> dict[str, Callable[[], QWidget]]:
    tabs: dict[str, Callable[[], QWidget]] = {}
    for title in sections.tab_titles():
        content = sections.tab_content(view, title)
        if title == sections.OVERVIEW:
            tabs[title] = partial(Overview, view, content)
        elif title == sections.OUTLOOK and content and (outlook := view.look.inference.outlook):
            tabs[title] = partial(OutlookTab, view, outlook, content)
        elif content:
            tabs[title] = partial(content_sheet, content)
    return tabs
