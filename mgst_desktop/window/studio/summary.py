"""The two tabs that follow the plan at once: its summary and its decision regions."""

from PySide6.QtWidgets import QApplication, QWidget

from mgst_desktop.drafting.results import Outcome
from mgst_desktop.presentation import boundaries, charts, planning, sentences, studies
from mgst_desktop.presentation.content import Paragraph, section
from mgst_desktop.presentation.labels import choices, term
from mgst_desktop.window.kit.content import ChartPanel, ContentView
from mgst_desktop.window.kit.forms import Choice
from mgst_desktop.window.kit.labels import ElidedLabel, Label, button, column, row, set_help
from mgst_desktop.window.kit.slices import SlicePicker

CHART_LINES = 18


class SummaryTab(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.figures = [
            (ElidedLabel(role="muted"), ElidedLabel(role="title"), ElidedLabel(role="caption"))
            for _ in range(4)
        ]
        self.leading, self.trailing = ContentView(), ContentView()
        self.scale = Choice(choices("studio.scale"))
        self.chart = ChartPanel(None, self.scale)
        self.protocol = Label(wrap=True)
        self._outcome: Outcome | None = None
        set_help(self.scale, term("studio.scale").help, term("studio.scale").label)
        self.scale.chosen.connect(self._show_chart)
        self.chart.plot.setFixedHeight(CHART_LINES * self.fontMetrics().height())
        self.copy_button = button(
            "Copy", self._copy, "link", "Copy the paragraph for the protocol."
        )
        heading = row(Label("For the protocol", "heading"), None, self.copy_button)
        figures = row(*(column(*labels, spacing=0) for labels in self.figures), spacing=12)
        for place in range(len(self.figures)):
            figures.setStretch(place, 1)
        parts = (figures, self.leading, self.chart, self.trailing, heading, self.protocol, None)
        self.setLayout(column(*parts, spacing=12))

    def show_outcome(self, outcome: Outcome) -> None:
        design, plan, before = outcome.design, outcome.plan, self._outcome
        self._outcome = outcome
        for labels, texts in zip(self.figures, outcome.key_figures(), strict=True):
            for label, text in zip(labels, texts, strict=True):
                label.setText(text)
        claim = section("What a rejection shows", Paragraph(sentences.claim(design)))
        if outcome.evaluation:
            claim = studies.claim_section(design, outcome.evaluation.claim)
        details = section(
            "In detail",
            planning.plan_facts(design, plan),
            boundaries.spending_table(plan.looks, "Planned error spending"),
        )
        self.trailing.set_content((claim, details))
        if before is None or (before.design, before.plan) != (design, plan):
            table = planning.plan_table(design, plan)
            self.leading.set_content((*sentences.notices(plan.warnings), table))
            self.protocol.setText(sentences.protocol_paragraph(design, plan))
            self._show_chart()

    def _show_chart(self) -> None:
        if outcome := self._outcome:
            self.scale.setVisible(offered := boundaries.has_nominal(outcome.plan.looks))
            nominal = offered and self.scale.value() == "nominal"
            chart = charts.boundary_chart(outcome.design, outcome.plan, nominal=nominal)
            self.chart.set_chart(chart)

    def _copy(self) -> None:
        QApplication.clipboard().setText(self.protocol.text())


class RegionsTab(QWidget):
    """The decision regions at any planned look, or the contours of the statistic itself."""

    def __init__(self) -> None:
        super().__init__()
        self.look, self.slice = Choice(), SlicePicker()
        self.chart = ChartPanel(None, self.slice, self.look)
        self._outcome: Outcome | None = None
        set_help(self.look, "The planned look whose regions are drawn, or the formula.", "Show")
        self.look.chosen.connect(self._show_chart)
        self.slice.chosen.connect(self._show_chart)
        self.setLayout(column(self.chart))

    def show_outcome(self, outcome: Outcome) -> None:
        self._outcome, chosen = outcome, self.look.value()
        count = len(outcome.plan.looks)
        options: dict[object, str] = {look: f"Look {look}" for look in range(1, count + 1)}
        if len(outcome.design.endpoints) == 1:
            options = {1: "Every look"}
        options[0] = "The statistic"
        self.look.set_options(options)
        self.look.set_value(chosen if chosen in options else len(options) // 2)
        self.slice.set_design(outcome.design)
        self._show_chart()

    def _show_chart(self) -> None:
        if outcome := self._outcome:
            look, axes = self.look.value(), self.slice.axes()
            if isinstance(look, int) and look:
                chart = charts.regions_chart(outcome.design, outcome.plan, axes=axes, look=look)
            else:
                chart = charts.statistic_chart(outcome.design, axes)
            self.chart.set_chart(chart)
