"""The studio's right side: results that follow the form, and say so when they no longer do."""

from functools import partial
from typing import Any

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QTabWidget, QWidget

from engine.errors import InputError
from mgst_desktop.drafting.editor import Editor
from mgst_desktop.drafting.results import Outcome, Outcomes, evaluated, planned
from mgst_desktop.drafting.review import Problem, locate
from mgst_desktop.drafting.studies import STUDIES
from mgst_desktop.presentation.numbers import counted
from mgst_desktop.window.kit.labels import Banner, button, column, framed, scrolled, tooltip
from mgst_desktop.window.kit.worker import ProgressStrip, Worker
from mgst_desktop.window.studio.compare import CompareTab
from mgst_desktop.window.studio.study_tab import StudyTab
from mgst_desktop.window.studio.summary import RegionsTab, SummaryTab

TYPING_PAUSE_MS = 300


class ResultsPane(QWidget):
    """`outcome` is that of the design now in the form, or None; `problems` then says why not."""

    changed = Signal()
    field_wanted = Signal(object)

    def __init__(self, editor: Editor) -> None:
        super().__init__()
        self.outcome: Outcome | None = None
        self.problems: tuple[Problem, ...] = ()
        self.worker = Worker(self)
        self.pause = QTimer(self, singleShot=True, interval=TYPING_PAUSE_MS)
        self.summary, self.regions, self.compare = SummaryTab(), RegionsTab(), CompareTab()
        self.studies = {study.title: StudyTab(study) for study in STUDIES}
        self.status, self.tabs = Banner(), QTabWidget()
        self._editor, self._outcomes = editor, Outcomes()
        self._shown: Outcome | None = None
        self._failure = ""
        self._make_status()
        self._make_tabs()
        self.setLayout(column(self.status, self.tabs))
        self.pause.timeout.connect(self.calculate)
        self.worker.busy_changed.connect(self._show_status)

    def follow_editor(self) -> None:
        """Results that no longer hold are marked at once; new ones wait for a pause in typing."""
        design, before = self._editor.review.design, self.outcome
        self.outcome = design and self._outcomes.recall(design)
        self._failure = ""
        if design:
            self.problems = ()
        if not (before and self.outcome and before.design.test == self.outcome.design.test):
            self.worker.cancel()
        self.pause.start()
        self._show(content=False)

    def calculate(self) -> None:
        self.pause.stop()
        design = self._editor.review.design
        self.problems, self._failure = self._editor.review.problems, ""
        if design and not self.outcome:
            task = partial(planned, design)
            self.worker.run(task, self._receive, self._refuse, title="Planning")
        elif self.outcome and not self.outcome.evaluation and not self.worker.busy:
            task = partial(evaluated, self.outcome)
            self.worker.run(task, self._receive, self._fail, title="Evaluating")
        self._show(content=True)

    def for_report(self) -> dict[str, Any]:
        """The results that hold for the present design, as the design report takes them."""
        found = {"evaluation": self.outcome and self.outcome.evaluation}
        for tab in self.studies.values():
            found |= tab.finding.for_report if tab.finding else {}
        return found

    def _receive(self, outcome: Outcome) -> None:
        self._outcomes.remember(outcome)
        design = self._editor.review.design
        self.outcome = design and self._outcomes.recall(design)
        self.calculate()

    def _refuse(self, error: InputError) -> None:
        self.problems = (locate(self._editor.draft, error, self._editor.edited),)
        self._show(content=False)

    def _fail(self, error: InputError) -> None:
        self._failure = f"The operating characteristics could not be calculated: {error}"
        self._show_status()

    def _show(self, *, content: bool) -> None:
        """Unless `content` is asked for, it is redrawn only where it would otherwise be wrong."""
        outcome, shown = self.outcome, self._shown
        if outcome and outcome != shown and (content or not shown or outcome.plan != shown.plan):
            self._shown = outcome
            self.summary.show_outcome(outcome)
            self.regions.show_outcome(outcome)
        for tab in (self.summary, self.regions):
            tab.setEnabled(outcome is not None)
            tab.setVisible(self._shown is not None)
        for follower in (self.compare, *self.studies.values()):
            follower.follow(outcome)
        self._show_status()
        self.changed.emit()

    def _show_status(self) -> None:
        waiting = self.worker.busy or self.pause.isActive()
        stale = "Outdated. " if self._shown else ""
        if self.outcome and self._failure:
            self.status.show_message("warning", f"{self.outcome.headline}. {self._failure}")
        elif self.outcome:
            warnings = len(self.outcome.plan.warnings)
            extra = f"; {counted(warnings, 'warning')} in the summary" if warnings else ""
            self.status.show_message("info" if warnings else "good", self.outcome.headline + extra)
        elif self.problems:
            self.status.show_message("bad", f"{stale}{self.problems[0]}")
        else:
            state = "Calculating…" if waiting else "The calculation was stopped."
            self.status.show_message("warning" if stale else "info", stale + state)
        self.show_button.setVisible(bool(self.problems and self.problems[0].slot))
        unfinished = not (self.outcome and self.outcome.evaluation)
        self.again_button.setVisible(unfinished and not (waiting or self.problems or self._failure))

    def _make_status(self) -> None:
        self.show_button = button(
            "Go to the field",
            lambda: self.field_wanted.emit(self.problems[0].slot),
            "link",
            "Show the field that needs attention.",
        )
        self.again_button = button("Calculate", self.calculate, "link", "Calculate this design.")
        self.progress = ProgressStrip(self.worker)
        self.progress.setFixedWidth(56 * self.fontMetrics().averageCharWidth())
        for widget in (self.progress, self.show_button, self.again_button):
            self.status.body.addWidget(widget)
        self.status.body.setContentsMargins(12, 3, 6, 3)
        self.status.setMinimumHeight(self.again_button.sizeHint().height() + 10)
        self.status.setAccessibleName("State of the results")

    def _make_tabs(self) -> None:
        self.tabs.setAccessibleName("Results")
        pages = (
            ("Summary", self.summary, "Sample size, boundaries and what a rejection shows."),
            ("Regions", self.regions, "The estimates that would stop or continue the trial."),
            *((title, tab, tab.study.purpose) for title, tab in self.studies.items()),
            ("Compare", self.compare, "Designs side by side."),
        )
        for title, page, help in pages:
            area = scrolled(framed(column(page), margins=(16, 12)))
            area.setAccessibleName(title)
            area.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            self.tabs.setTabToolTip(self.tabs.addTab(area, title), tooltip(help))
