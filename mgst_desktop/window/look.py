"""One look's tabs, whether it is recorded or only previewed."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtWidgets import QLayout, QWidget

from engine.errors import InputError
from engine.inference.at_look.conditional import conditional_power, conditional_power_surface
from engine.inference.results import Outlook
from engine.progress import Progress
from mgst_desktop.content import (
    charts,
    effect_charts,
    effect_words,
    key_figures,
    numbers,
    sentences,
)
from mgst_desktop.content.blocks import Block, Chart, Section
from mgst_desktop.content.boundaries import NOMINAL_SCALE, STATISTIC_SCALE, has_nominal
from mgst_desktop.content.looks import inference, reviews, sections
from mgst_desktop.content.looks.view import LookView
from mgst_desktop.record.views import Look, Review, TrialRecord
from mgst_desktop.window.kit.content import ChartPanel, ContentView, content_sheet
from mgst_desktop.window.kit.forms import Choice, NumberField
from mgst_desktop.window.kit.layouts import column, framed, row, sheet
from mgst_desktop.window.kit.slices import SlicePicker
from mgst_desktop.window.kit.widgets import Banner, Label, button, set_help
from mgst_desktop.window.kit.worker import ProgressStrip, Worker


class OutlookTab(QWidget):
    def __init__(
        self, view: LookView, outlook: Outlook, content: Sequence[Block | Section]
    ) -> None:
        super().__init__()
        self._view, self._outlook = view, outlook
        self._asked: dict[tuple[float, ...], float] = {}
        self._plotter, self._calculator = Worker(self), Worker(self)
        self.slices = SlicePicker(view.design)
        self.slices.chosen.connect(self._plot)
        self.chart = ChartPanel(None, self.slices)
        self._plotter.cancelled.connect(lambda: self.chart.set_chart(None, "Cancelled."))
        self.theta = [NumberField(effect_words.effect_title(one)) for one in view.design.endpoints]
        self.answers, self.problem = ContentView(), Banner("bad")
        later = (
            inference.projected_table(view.design, outlook),
            inference.patients_needed(view.design, outlook),
        )
        chances = ContentView(block for block in content if block not in later)
        figures = sheet(chances, self._question(), ContentView(later))
        plot = framed(column(self.chart, ProgressStrip(self._plotter)), margins=(14, 12))
        self.setLayout(row(figures, plot, spacing=0, stretch=[1, 1]))
        self._plot()

    def calculate(self) -> None:
        self.problem.show_message("bad", "")
        try:
            theta = tuple(field.required() for field in self.theta)
        except InputError as error:
            self._refuse(error)
            return
        test, results, outlook = self._view.design.test, self._view.results, self._outlook
        self._calculator.run(
            lambda progress: conditional_power(test, results, outlook, theta, progress=progress),
            lambda power: self._answer(theta, power.value),
            self._refuse,
        )

    def _question(self) -> QLayout:
        fields = column(spacing=5)
        for field, value in zip(self.theta, self._view.design.test.alternative, strict=True):
            field.setText(numbers.given(value, 6))
            field.returnPressed.connect(self.calculate)
            set_help(field, "A true effect; positive means benefit.")
            fields.addLayout(row(Label(field.accessibleName(), wrap=True), field, stretch=[1]))
        return column(
            Label("If the true effects are something else", "strong", wrap=True),
            row(fields, column(None, button("Calculate", self.calculate))),
            ProgressStrip(self._calculator),
            self.problem,
            self.answers,
        )

    def _answer(self, theta: tuple[float, ...], power: float) -> None:
        self._asked[theta] = power
        self.answers.set_content([inference.conditional_power_facts([*self._asked.items()][::-1])])

    def _refuse(self, error: InputError) -> None:
        self.problem.show_message("bad", sentences.sentence(str(error)))

    def _plot(self) -> None:
        view, outlook, axes = self._view, self._outlook, self.slices.axes()

        def task(progress: Progress) -> Chart:
            surface = conditional_power_surface(
                view.design.test, view.plan, view.results, outlook, axes=axes, progress=progress
            )
            return effect_charts.conditional_power_chart(
                view.design, view.plan, view.look.result, surface
            )

        self.chart.set_chart(None, "Computing the plot…")
        self._plotter.run(task, self.chart.set_chart, lambda e: self.chart.set_chart(None, str(e)))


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
        chart = partial(effect_charts.regions_chart, view.design, view.plan, view.results)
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


def review_tabs(record: TrialRecord, review: Review) -> dict[str, Callable[[], QWidget]]:
    """A review's tabs, whether it is recorded or only previewed."""
    return {
        title: partial(content_sheet, sections.under_tab(title, parts))
        for title, parts in reviews.tabs(record, review).items()
    }
