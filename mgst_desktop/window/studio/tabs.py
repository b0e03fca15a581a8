"""The tabs of the studio's results."""

from dataclasses import replace
from functools import partial
from typing import TypeVar

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent, QShowEvent
from PySide6.QtWidgets import QApplication, QWidget

from engine.boundaries.results import reachable
from engine.errors import InputError
from engine.progress import Progress
from mgst_desktop.content import boundaries, charts, effect_charts, key_figures, sentences
from mgst_desktop.content.blocks import Chart, Notice, Table, section
from mgst_desktop.content.design import calendar, planning, studies
from mgst_desktop.content.design.endpoint_tests import endpoint_sections
from mgst_desktop.content.design.protocol import protocol_paragraph
from mgst_desktop.content.labels import choices, term
from mgst_desktop.content.sentences import sentence
from mgst_desktop.data.pilot import read_design
from mgst_desktop.studio.draft import FieldId
from mgst_desktop.studio.results import MOST_KEPT, PlannedDesign, Shortlist, evaluated, plan_of
from mgst_desktop.studio.review import remarks
from mgst_desktop.studio.studies import Answer, Study, StudyRunner
from mgst_desktop.window.kit import dialogs
from mgst_desktop.window.kit.content import ChartPanel, ContentView
from mgst_desktop.window.kit.forms import Choice
from mgst_desktop.window.kit.layouts import clear, column, row
from mgst_desktop.window.kit.slices import SlicePicker
from mgst_desktop.window.kit.theme import text_width
from mgst_desktop.window.kit.widgets import Banner, ElidedLabel, Label, button, set_help
from mgst_desktop.window.kit.worker import ProgressStrip, Worker, run_modal
from mgst_desktop.window.studio.controls import FieldRow

CHART_LINES = 17
INPUT_LETTERS = 74
COARSE = Notice("These figures are approximate. The exact ones will replace them.", "First answer")
OUTDATED = "Outdated: the design or these inputs have changed since this was calculated."

Titled = TypeVar("Titled", Table, Chart)


def _marked(block: Titled, planned: PlannedDesign) -> Titled:
    """The mark is in the title, so that it goes along with a copy."""
    return replace(block, title=f"{block.title} (approximate)") if planned.coarse else block


class SummaryTab(QWidget):
    """Key figures, boundaries, what a rejection shows, and the protocol's paragraph."""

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
        figures = row(
            *(column(*labels, spacing=0) for labels in self.figures),
            spacing=12,
            stretch=[1] * len(self.figures),
        )
        parts = (figures, self.leading, self.chart, self.trailing, heading, self.protocol, None)
        self.setLayout(column(*parts, spacing=12))

    def show_planned(self, planned: PlannedDesign) -> None:
        design, plan, before = planned.design, planned.plan, self._planned
        self._planned = planned
        figures = key_figures.plan_figures(design, plan, planned.evaluation)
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
        tests = endpoint_sections(design, planned.evaluation) if planned.evaluation else ()
        self.trailing.set_content(
            (*filter(None, [calendar.course_chart(design, plan)]), claim, *tests, details)
        )
        self.trailing.setVisible(not planned.coarse)
        self.copy_button.setEnabled(not planned.coarse)
        if before is None or (before.design, before.plan, before.coarse) != (
            design,
            plan,
            planned.coarse,
        ):
            tables = calendar.course_table(design, plan), planning.plan_table(design, plan)
            notices = (COARSE,) if planned.coarse else sentences.notices(plan.warnings)
            self.leading.set_content((*notices, *(_marked(one, planned) for one in tables if one)))
            self.protocol.setText("" if planned.coarse else protocol_paragraph(design, plan))
            self._show_chart()

    def _show_chart(self) -> None:
        if planned := self._planned:
            self.scale.setVisible(offered := boundaries.has_nominal(planned.plan.looks))
            nominal = offered and self.scale.value() == "nominal"
            chart = charts.boundary_chart(planned.design, planned.plan, nominal=nominal)
            self.chart.set_chart(_marked(chart, planned))

    def _copy(self) -> None:
        QApplication.clipboard().setText(self.protocol.text())


class RegionsTab(QWidget):
    """The decision regions at any planned look, or the statistic itself."""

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
                chart = effect_charts.regions_chart(
                    planned.design, planned.plan, axes=axes, look=look
                )
            else:
                chart = effect_charts.statistic_chart(planned.design, axes)
            self.chart.set_chart(chart)


class StudyTab(QWidget):
    """One study: its inputs, its button and what it found."""

    def __init__(self, study: Study) -> None:
        super().__init__()
        self.runner, self.worker = StudyRunner(study), Worker(self)
        self.rows: dict[FieldId, FieldRow] = {}
        self.banner, self.content = Banner(), ContentView()
        self.run_button = button(study.verb, self.run, "primary", study.purpose)
        self._fields = column(spacing=6)
        self.worker.busy_changed.connect(self._refresh)
        controls = row(
            self.run_button, ProgressStrip(self.worker), None, spacing=14, stretch=[0, 100]
        )
        purpose = Label(study.purpose, "muted", wrap=True)
        parts = (purpose, self._fields, controls, self.banner, self.content, None)
        self.setLayout(column(*parts, spacing=10))

    def follow(self, planned: PlannedDesign | None) -> None:
        self.runner.follow(planned)
        if self.runner.asked_of is None:
            self.worker.cancel()
        if self.isVisible():
            self._catch_up()

    def run(self) -> None:
        if self.runner.ready:
            self.worker.run(self.runner.ask(), self._answered, self._refused)

    def showEvent(self, event: QShowEvent) -> None:
        self._catch_up()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.run()
        else:
            super().keyPressEvent(event)

    def _catch_up(self) -> None:
        runner = self.runner
        if runner.study.quick and not runner.asked_of and not runner.finding:
            self.run()
        self._refresh()

    def _enter(self, field_id: FieldId, text: str) -> None:
        self.runner.enter(field_id, text)
        self._refresh()

    def _answered(self, answer: Answer) -> None:
        self.runner.answer = answer
        self.content.set_content(answer.finding.content)
        self._refresh()

    def _refused(self, error: InputError) -> None:
        self.runner.refuse(error)
        if self.runner.answer is None:
            self.content.set_content(())
        self._refresh()

    def _refresh(self) -> None:
        runner, refusal = self.runner, self.runner.refusal
        self._show_fields()
        self.run_button.setEnabled(runner.ready)
        self.content.setEnabled(runner.finding is not None)
        if refusal and refusal.field_id is None:
            self.banner.show_message("info", sentence(refusal.cause))
        else:
            outdated = runner.answer and not runner.finding
            self.banner.show_message("warning", OUTDATED if outdated else "")

    def _show_fields(self) -> None:
        runner = self.runner
        found = remarks((*runner.problems, *filter(None, [runner.refusal])))
        for field in runner.fields:
            if field.id not in self.rows:
                made = self.rows[field.id] = FieldRow(field, self._enter)
                made.setMaximumWidth(text_width(self, INPUT_LETTERS))
                self._fields.addWidget(made)
            self.rows[field.id].show_field(field, runner.inputs)
            self.rows[field.id].show_problem(found.get(field.id, ""))


class CompareTab(QWidget):
    """Designs side by side."""

    edit_wanted = Signal(PlannedDesign)

    def __init__(self) -> None:
        super().__init__()
        self.shortlist, self.content = Shortlist(), ContentView()
        self._planned: PlannedDesign | None = None
        self.keep_button = button(
            "Set this design aside",
            lambda: self._keep(self._planned) if self._planned else None,
            "primary",
            "Keep the design as it is now, to compare with what you change it into.",
        )
        self.add_button = button(
            "Add a design file…", self._add_file, help="Compare with a design saved as TOML."
        )
        self._kept = column(spacing=0)
        purpose = "Set a design aside, change the form, and see them side by side."
        controls = row(self.keep_button, self.add_button, None)
        parts = (Label(purpose, "muted", wrap=True), controls, self._kept, self.content, None)
        self.setLayout(column(*parts, spacing=10))
        self._refresh()

    def follow(self, planned: PlannedDesign | None) -> None:
        """`planned` is None while the design has no current plan, and is then left out."""
        if planned != self._planned:
            self._planned = planned
            self._refresh()

    def _add_file(self) -> None:
        if path := dialogs.open_path(self, "Add a design to the comparison", dialogs.DESIGN_FILTER):

            def task(progress: Progress) -> PlannedDesign:
                return evaluated(plan_of(read_design(path), progress), progress)

            run_modal(self, f"Calculating {path.name}", task, self._keep)

    def _keep(self, planned: PlannedDesign) -> None:
        self.shortlist.keep(planned)
        self._refresh()

    def _remove(self, name: str) -> None:
        del self.shortlist.kept[name]
        self._refresh()

    def _refresh(self) -> None:
        room, planned = len(self.shortlist.kept) < MOST_KEPT, self._planned
        ready = bool(planned and planned.evaluation and not self.shortlist.holds(planned))
        self.add_button.setEnabled(room)
        self.keep_button.setEnabled(room and ready)
        clear(self._kept)
        for name, kept in sorted(self.shortlist.kept.items()):
            edit = partial(self.edit_wanted.emit, kept)
            line = row(
                Label(name, "strong"),
                ElidedLabel(kept.design.name, "muted"),
                button("Put in the form", edit, "link", f"Go on working from {name}."),
                button("Remove", partial(self._remove, name), "link", f"Forget {name}."),
            )
            line.setStretch(1, 1)
            self._kept.addLayout(line)
        self.content.set_content(self.shortlist.beside(planned))
