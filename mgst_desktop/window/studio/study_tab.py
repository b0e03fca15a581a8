"""The tab of one study: its inputs, its button and what it found."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent, QShowEvent
from PySide6.QtWidgets import QWidget

from engine.errors import InputError
from mgst_desktop.content.sentences import sentence
from mgst_desktop.studio.draft import FieldId
from mgst_desktop.studio.results import PlannedDesign
from mgst_desktop.studio.review import remarks
from mgst_desktop.studio.studies import Answer, Study, StudyRunner
from mgst_desktop.window.kit.content import ContentView
from mgst_desktop.window.kit.layouts import column, row
from mgst_desktop.window.kit.theme import text_width
from mgst_desktop.window.kit.widgets import Banner, Label, button
from mgst_desktop.window.kit.worker import ProgressStrip, Worker
from mgst_desktop.window.studio.rows import FieldRow

INPUT_LETTERS = 74
OUTDATED = "Outdated: the design or these inputs have changed since this was calculated."


class StudyTab(QWidget):
    def __init__(self, study: Study) -> None:
        super().__init__()
        self.runner, self.worker = StudyRunner(study), Worker(self)
        self.rows: dict[FieldId, FieldRow] = {}
        self.banner, self.content = Banner(), ContentView()
        self.run_button = button(study.verb, self.run, "primary", study.purpose)
        self._fields = column(spacing=6)
        self.worker.busy_changed.connect(self._refresh)
        controls = row(self.run_button, ProgressStrip(self.worker), None, spacing=14)
        controls.setStretch(1, 100)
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
