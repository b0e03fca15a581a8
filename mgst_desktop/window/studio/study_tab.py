"""The tab of one study: its inputs, its button and what it found."""

from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent, QShowEvent
from PySide6.QtWidgets import QWidget

from engine.errors import InputError
from mgst_desktop.drafting.draft import Draft, Slot
from mgst_desktop.drafting.results import Outcome, same_trial
from mgst_desktop.drafting.review import Problem, causes
from mgst_desktop.drafting.studies import Finding, Study, Values
from mgst_desktop.presentation.sentences import sentence
from mgst_desktop.trial_design import TrialDesign
from mgst_desktop.window.kit.content import ContentView
from mgst_desktop.window.kit.labels import Banner, Label, button, column, row
from mgst_desktop.window.kit.worker import ProgressStrip, Worker
from mgst_desktop.window.studio.rows import FieldRow

INPUT_LETTERS = 70


@dataclass(frozen=True)
class _Question:
    design: TrialDesign
    values: Values


class StudyTab(QWidget):
    def __init__(self, study: Study) -> None:
        super().__init__()
        self.study, self.rows = study, dict[Slot, FieldRow]()
        self.worker = Worker(self)
        self.banner, self.content = Banner(), ContentView()
        self.run_button = button(study.verb, self.run, "primary", study.purpose)
        self._inputs = Draft()
        self._outcome: Outcome | None = None
        self._design: TrialDesign | None = None
        self._asked: _Question | None = None
        self._answer: tuple[_Question, Finding] | None = None
        self._refusal: Problem | None = None
        self._fields = column(spacing=6)
        self.worker.busy_changed.connect(self._refresh)
        controls = row(self.run_button, ProgressStrip(self.worker), None, spacing=14)
        controls.setStretch(1, 100)
        purpose = Label(study.purpose, "muted", wrap=True)
        parts = (purpose, self._fields, controls, self.banner, self.content, None)
        self.setLayout(column(*parts, spacing=10))
        self._refresh()

    @property
    def finding(self) -> Finding | None:
        """What was found, as long as it answers the question now being asked."""
        return self._answer[1] if self._answer and self._is_current(self._answer[0]) else None

    def follow(self, outcome: Outcome | None) -> None:
        """`outcome` is None while the design has no current plan."""
        self._outcome = outcome
        if outcome:
            self._design = outcome.design
        if self._asked and not (outcome and same_trial(outcome.design, self._asked.design)):
            self.worker.cancel()
            self._asked = self._refusal = None
        self._refresh()
        self._run_if_quick()

    def run(self) -> None:
        if not (outcome := self._outcome) or self.study.problems(outcome.design, self._inputs):
            return
        values = self.study.values(outcome.design, self._inputs)
        self._asked, self._refusal = _Question(outcome.design, values), None
        task = partial(self.study.run, outcome, values)
        self.worker.run(task, partial(self._found, self._asked), self._refused)

    def showEvent(self, event: QShowEvent) -> None:
        self._run_if_quick()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.run_button.click()
        else:
            super().keyPressEvent(event)

    def _run_if_quick(self) -> None:
        if self.study.quick and self.isVisible() and not self._asked and not self.finding:
            self.run()

    def _enter(self, slot: Slot, text: str) -> None:
        assert self._design is not None
        field = next(
            one for one in self.study.fields(self._design, self._inputs) if one.slot == slot
        )
        self._inputs = self._inputs.with_entries({slot: field.read(text)})
        self._refusal = None
        self._refresh()

    def _is_current(self, question: _Question) -> bool:
        if not self._outcome or not same_trial(self._outcome.design, question.design):
            return False
        readable = not self.study.problems(question.design, self._inputs)
        return readable and self.study.values(question.design, self._inputs) == question.values

    def _found(self, question: _Question, finding: Finding) -> None:
        self._answer = question, finding
        self.content.set_content(finding.content)
        self._refresh()

    def _refused(self, error: InputError) -> None:
        assert self._design is not None
        self._refusal = self.study.locate(self._design, self._inputs, error)
        if self._refusal.slot is None:
            self._answer = None
            self.content.set_content(())
        self._refresh()

    def _refresh(self) -> None:
        problems = self._show_fields(self._design) if self._design else ()
        self.run_button.setEnabled(bool(self._outcome) and not problems)
        self.content.setEnabled(self.finding is not None)
        if self._refusal and self._refusal.slot is None:
            self.banner.show_message("bad", sentence(self._refusal.cause))
        elif self._answer and not self.finding and not self.worker.busy:
            text = "Outdated: the design or these inputs have changed since this was calculated."
            self.banner.show_message("warning", text)
        else:
            self.banner.show_message("info", "")

    def _show_fields(self, design: TrialDesign) -> tuple[Problem, ...]:
        problems = self.study.problems(design, self._inputs)
        found = causes((*problems, self._refusal) if self._refusal else problems)
        for field in self.study.fields(design, self._inputs):
            if field.slot not in self.rows:
                made = self.rows[field.slot] = FieldRow(field, self._enter)
                made.setMaximumWidth(INPUT_LETTERS * self.fontMetrics().averageCharWidth())
                self._fields.addWidget(made)
                QWidget.setTabOrder(self.run_button.previousInFocusChain(), made.control)
            self.rows[field.slot].show_field(field, self._inputs)
            self.rows[field.slot].show_problem(found.get(field.slot, ""))
        return problems
