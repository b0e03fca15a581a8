"""The tab of one study: its inputs, its button and what it found."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent, QShowEvent
from PySide6.QtWidgets import QWidget

from engine.errors import InputError
from mgst_desktop.content.sentences import sentence
from mgst_desktop.studio.draft import Slot
from mgst_desktop.studio.inquiry import Answer, Inquiry
from mgst_desktop.studio.results import PlannedDesign
from mgst_desktop.studio.review import remarks
from mgst_desktop.studio.studies import Study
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
        self.inquiry, self.worker = Inquiry(study), Worker(self)
        self.rows: dict[Slot, FieldRow] = {}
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
        self.inquiry.follow(planned)
        if self.inquiry.asked_of is None:
            self.worker.cancel()
        if self.isVisible():
            self._catch_up()

    def run(self) -> None:
        if self.inquiry.ready:
            self.worker.run(self.inquiry.ask(), self._answered, self._refused)

    def showEvent(self, event: QShowEvent) -> None:
        self._catch_up()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.run()
        else:
            super().keyPressEvent(event)

    def _catch_up(self) -> None:
        inquiry = self.inquiry
        if inquiry.study.quick and not inquiry.asked_of and not inquiry.finding:
            self.run()
        self._refresh()

    def _enter(self, slot: Slot, text: str) -> None:
        self.inquiry.enter(slot, text)
        self._refresh()

    def _answered(self, answer: Answer) -> None:
        self.inquiry.answer = answer
        self.content.set_content(answer.finding.content)
        self._refresh()

    def _refused(self, error: InputError) -> None:
        self.inquiry.refuse(error)
        if self.inquiry.answer is None:
            self.content.set_content(())
        self._refresh()

    def _refresh(self) -> None:
        inquiry, refusal = self.inquiry, self.inquiry.refusal
        self._show_fields()
        self.run_button.setEnabled(inquiry.ready)
        self.content.setEnabled(inquiry.finding is not None)
        if refusal and refusal.slot is None:
            self.banner.show_message("info", sentence(refusal.cause))
        else:
            outdated = inquiry.answer and not inquiry.finding
            self.banner.show_message("warning", OUTDATED if outdated else "")

    def _show_fields(self) -> None:
        inquiry = self.inquiry
        found = remarks((*inquiry.problems, *filter(None, [inquiry.refusal])))
        for field in inquiry.fields:
            if field.slot not in self.rows:
                made = self.rows[field.slot] = FieldRow(field, self._enter)
                made.setMaximumWidth(text_width(self, INPUT_LETTERS))
                self._fields.addWidget(made)
            self.rows[field.slot].show_field(field, inquiry.inputs)
            self.rows[field.slot].show_problem(found.get(field.slot, ""))
