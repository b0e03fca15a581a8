"""The studio's right side: results that follow the form, and say so when they no longer do."""

from typing import Any

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QTabWidget, QWidget

from engine.design.specification import Design
from engine.errors import InputError
from mgst_desktop.studio.editor import Editor
from mgst_desktop.studio.results import LiveResults, PlannedDesign
from mgst_desktop.studio.studies import STUDIES
from mgst_desktop.window.kit.layouts import column, sheet
from mgst_desktop.window.kit.theme import text_width
from mgst_desktop.window.kit.widgets import Banner, button, set_help, tooltip
from mgst_desktop.window.kit.worker import ProgressStrip, Worker
from mgst_desktop.window.studio.tabs import CompareTab, RegionsTab, StudyTab, SummaryTab

TYPING_PAUSE_MS = 300
PROGRESS_LETTERS = 62


class ResultsPane(QWidget):
    changed = Signal()
    field_wanted = Signal(object)

    def __init__(self, editor: Editor) -> None:
        super().__init__()
        self.live, self.worker = LiveResults(editor), Worker(self)
        self.pause = QTimer(self, singleShot=True, interval=TYPING_PAUSE_MS)
        self.summary, self.regions, self.compare = SummaryTab(), RegionsTab(), CompareTab()
        self.studies = {study.title: StudyTab(study) for study in STUDIES}
        self.status, self.tabs = Banner(), QTabWidget()
        self._editor = editor
        self._calculating: Design | None = None
        self._shown: PlannedDesign | None = None
        self._make_status()
        self._make_tabs()
        self.setLayout(column(self.status, self.tabs, spacing=4))
        self.pause.timeout.connect(self.calculate)
        self.worker.busy_changed.connect(self._show_status)

    @property
    def planned(self) -> PlannedDesign | None:
        return self.live.planned

    def follow_editor(self) -> None:
        """Results that no longer hold are marked at once; new ones wait for a pause in typing."""
        design = self._editor.review.design
        self.live.edited()
        self.pause.start()
        if design is None or design.test != self._calculating:
            self.worker.cancel()
        self._show()

    def calculate(self) -> None:
        self.pause.stop()
        self.live.settle()
        design = self._editor.review.design
        if design and not self.worker.busy and (step := self.live.next_step()):
            self._calculating = design.test
            self.worker.run(step, self._receive, self._refuse, title="Calculating")
        self._show()

    def for_report(self) -> dict[str, Any]:
        """The results that hold for the present design, as the design report takes them."""
        found = {"evaluation": self.planned.evaluation if self.planned else None}
        for tab in self.studies.values():
            found |= tab.runner.finding.for_report if tab.runner.finding else {}
        return found

    def _receive(self, planned: PlannedDesign) -> None:
        self.live.receive(planned)
        self.calculate()

    def _refuse(self, error: InputError) -> None:
        self.live.refuse(error)
        self._show()

    def _show(self) -> None:
        """New labels for the same figures wait for the pause too, so that typing stays quick."""
        planned, shown = self.planned, self._shown
        relabelled = planned and shown and planned.design.test == shown.design.test
        if planned and planned != shown and not (relabelled and self.pause.isActive()):
            self._shown = planned
            self.summary.show_planned(planned)
            self.regions.show_planned(planned)
        for tab in (self.summary, self.regions):
            tab.setEnabled(planned is not None)
            tab.setVisible(self._shown is not None)
        self.compare.follow(planned)
        for study in self.studies.values():
            study.follow(planned)
        self._show_status()
        self.changed.emit()

    def _show_status(self) -> None:
        working, problems = self.worker.busy or self.pause.isActive(), self.live.problems
        self.status.show_message(*self.live.status(working=working))
        self.show_button.setVisible(bool(problems and problems[0].field_id))
        self.again_button.setVisible(not working and self.live.next_step() is not None)

    def _make_status(self) -> None:
        self.show_button = button(
            "Go to the field",
            lambda: self.field_wanted.emit(self.live.problems[0].field_id),
            "link",
            "Show the field that needs attention.",
        )
        self.again_button = button("Calculate", self.calculate, "link", "Calculate this design.")
        self.progress = ProgressStrip(self.worker)
        self.progress.setMaximumWidth(text_width(self, PROGRESS_LETTERS))
        self.status.body.addWidget(self.progress, 1)
        for widget in (self.show_button, self.again_button):
            self.status.body.addWidget(widget)
        self.status.body.setContentsMargins(12, 3, 6, 3)
        self.status.setMinimumHeight(self.again_button.sizeHint().height() + 8)
        self.status.setAccessibleName("State of the results")

    def _make_tabs(self) -> None:
        set_help(self.tabs.tabBar(), "The left and right arrow keys change the tab.", "Results")
        self.tabs.tabBar().setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        pages = (
            ("Summary", self.summary, "Sample size, boundaries and what a rejection shows."),
            ("Regions", self.regions, "The estimates that would stop or continue the trial."),
            *((title, tab, tab.runner.study.purpose) for title, tab in self.studies.items()),
            ("Compare", self.compare, "Designs side by side."),
        )
        for title, page, help in pages:
            area = sheet(page)
            area.setAccessibleName(title)
            area.setAccessibleDescription(help)
            area.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            self.tabs.setTabToolTip(self.tabs.addTab(area, title), tooltip(help))
