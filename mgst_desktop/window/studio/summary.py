"""The first tab: key figures, boundaries, what a rejection shows, and the protocol's paragraph."""

from PySide6.QtWidgets import QApplication, QWidget

from mgst_desktop.content import boundaries, charts, sentences
from mgst_desktop.content.blocks import section
from mgst_desktop.content.design import planning, studies
from mgst_desktop.content.labels import choices, term
from mgst_desktop.content.looks import glance
from mgst_desktop.studio.results import PlannedDesign
from mgst_desktop.window.kit.content import ChartPanel, ContentView
from mgst_desktop.window.kit.forms import Choice
from mgst_desktop.window.kit.layouts import column, row
from mgst_desktop.window.kit.widgets import ElidedLabel, Label, button, set_help

CHART_LINES = 17


class SummaryTab(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.figures = [
            (ElidedLabel(role="muted"), ElidedLabel(role="title"), ElidedLabel(role="caption"))
            for _ in range(4)
        ]
        self.leading, self.trailing = ContentView(), ContentView()
        self.scale = Choice(dict[object, str](choices("studio.scale").items()))
        self.chart = ChartPanel(None, self.scale)
        self.protocol = Label(wrap=True)
        self._planned: PlannedDesign | None = None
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

    def show_planned(self, planned: PlannedDesign) -> None:
        design, plan, before = planned.design, planned.plan, self._planned
        self._planned = planned
        figures = glance.plan_figures(design, plan, planned.evaluation)
        for labels, texts in zip(self.figures, figures, strict=True):
            for label, text in zip(labels, texts, strict=True):
                label.setText(text)
        claim = studies.claim_section(
            design, planned.evaluation.claim if planned.evaluation else None
        )
        details = section(
            "In detail",
            planning.plan_facts(design, plan),
            boundaries.spending_table(design.test, plan.looks),
        )
        self.trailing.set_content((claim, details))
        if before is None or (before.design, before.plan) != (design, plan):
            table = planning.plan_table(design, plan)
            self.leading.set_content((*sentences.notices(plan.warnings), table))
            self.protocol.setText(sentences.protocol_paragraph(design, plan))
            self._show_chart()

    def _show_chart(self) -> None:
        if planned := self._planned:
            self.scale.setVisible(offered := boundaries.has_nominal(planned.plan.looks))
            nominal = offered and self.scale.value() == "nominal"
            chart = charts.boundary_chart(planned.design, planned.plan, nominal=nominal)
            self.chart.set_chart(chart)

    def _copy(self) -> None:
        QApplication.clipboard().setText(self.protocol.text())
