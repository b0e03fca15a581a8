"""The page for a locked trial. It shows the monitoring screen, a look's intake, or the cover."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QStackedLayout, QWidget

from engine.errors import InputError
from engine.progress import Progress
from mgst_desktop.content.blocks import Document
from mgst_desktop.record.views import TrialRecord, numbers_of
from mgst_desktop.trial.api import Trial
from mgst_desktop.window.intake.page import IntakePage
from mgst_desktop.window.intake.source_step import Purpose
from mgst_desktop.window.kit import dialogs
from mgst_desktop.window.kit.layouts import order_focus
from mgst_desktop.window.kit.widgets import button
from mgst_desktop.window.kit.worker import run_modal
from mgst_desktop.window.meeting import MeetingView, cover
from mgst_desktop.window.monitor.commands import Commands, TrialMenu
from mgst_desktop.window.monitor.screen import MonitorScreen
from mgst_desktop.window.open_trial import OpenTrial

if TYPE_CHECKING:
    from mgst_desktop.examples.demo import ExampleFiles


class MonitorPage(QWidget):
    """An `example` brings a data cut for each look."""

    title_changed = Signal(str)
    modified_changed = Signal(bool)
    design_wanted = Signal(object)

    def __init__(
        self, trial: Trial, record: TrialRecord, example: "ExampleFiles | None" = None
    ) -> None:
        super().__init__()
        self.opened = OpenTrial(self, trial, record)
        self.intake: IntakePage | None = None
        self.meeting: MeetingView | None = None
        self.covered = False
        self._example = example
        self.commands = Commands(self.opened, lambda: self.view.meeting())
        self.menu = TrialMenu(
            self,
            self.commands,
            analyse=self.analyse,
            review=self.review,
            supplement=self.supplement,
            show_meeting=self.show_meeting,
            toggle_cover=self.toggle_cover,
            copy_design=self.copy_design,
        )
        self.menu_actions = self.menu.items()
        self.view = MonitorScreen(self.opened, self.menu, self.commands)
        self._cover = cover(button("Show the results", self.toggle_cover))
        self._stack = QStackedLayout(self)
        self._stack.addWidget(self.view)
        self._stack.addWidget(self._cover)
        self.opened.changed.connect(self._refresh)
        self._refresh()
        if self._next_cut():
            self.view.tell("A simulated example. Its next data cut is ready to analyse.")

    @property
    def title(self) -> str:
        return f"{self.opened.record.design.name} ({self.opened.trial.path.name})"

    @property
    def modified(self) -> bool:
        return self.intake is not None and self.intake.preview is not None

    def confirm_close(self) -> bool:
        return self.intake is None or self.intake.confirm_leave()

    def focusNextPrevChild(self, forward: bool) -> bool:
        order_focus(self)
        return super().focusNextPrevChild(forward)

    def analyse(self) -> None:
        self._offer_example(self._begin_intake("look"))

    def review(self) -> None:
        self._offer_example(self._begin_intake("review"))

    def supplement(self) -> None:
        self._begin_intake("supplement")

    def take_files(self, paths: list[Path]) -> None:
        """Files that were dropped on the window."""
        if self.covered or self.modified:
            return
        if self.intake is None and not self.menu.analyse.isEnabled():
            cause = self.opened.record.obstacle or "this trial file cannot be written to"
            dialogs.show_error(self, InputError(cause))
            return
        (self.intake or self._begin_intake("look")).source.take_files(paths)

    def copy_design(self) -> None:
        self.design_wanted.emit(self.opened.record.design.document)

    def toggle_cover(self) -> None:
        self._set_covered(not self.covered)

    def show_meeting(self) -> None:
        record, trial = self.opened.record, self.opened.trial
        look, review = numbers_of(self.view.meeting())

        def prepare(progress: Progress) -> Document:
            from mgst_desktop.render.reports import closed_document  # ReportLab is slow to load

            forecast = trial.meeting_forecast(look=look, review=review) if look or review else None
            return closed_document(
                record, look=look, review=review, forecast=forecast, progress=progress
            )

        run_modal(self, "Preparing the meeting", prepare, self._meet)

    def _meet(self, document: Document) -> None:
        self.meeting = MeetingView(self, document)
        self.meeting.covered_changed.connect(self._set_covered)  # this may be on another screen
        self.meeting.showFullScreen()
        self.meeting.activateWindow()

    def _set_covered(self, covered: bool) -> None:
        self.covered = covered
        self._refresh()

    def _next_cut(self) -> tuple[Path, date] | None:
        cuts = (
            [*zip(self._example.cuts, self._example.cutoffs, strict=True)] if self._example else []
        )
        return next(iter(cuts[len(self.opened.record.looks) :]), None)

    def _offer_example(self, intake: IntakePage) -> None:
        if cut := self._next_cut():
            path, cutoff = cut
            intake.source.cutoff.setText(cutoff.isoformat())
            intake.source.take_files([path])

    def _begin_intake(self, purpose: Purpose) -> IntakePage:
        self.intake = IntakePage(self.opened, purpose)
        self.intake.finished.connect(self._end_intake)
        self.intake.previewed.connect(self._refresh)
        self._stack.addWidget(self.intake)
        self._refresh()
        self.intake.source.patients.choose_button.setFocus()
        return self.intake

    def _end_intake(self, recorded: bool) -> None:
        if self.intake is not None:
            if recorded:
                self.view.show_recorded(self.intake.name, self.intake.purpose == "supplement")
            self.intake.deleteLater()
        self.intake = None
        self._refresh()

    def _refresh(self) -> None:
        self._stack.setCurrentWidget(self._cover if self.covered else self.intake or self.view)
        self.menu.enable(self.opened, at_rest=not self.covered and self.intake is None)
        self.title_changed.emit(self.title)
        self.modified_changed.emit(self.modified)
