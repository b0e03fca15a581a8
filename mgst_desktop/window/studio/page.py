"""The design studio: inputs on the left, and on the right results that follow them."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QApplication, QFrame, QSplitter, QTabWidget, QWidget

from engine.design.specification import Design
from engine.errors import InputError
from mgst_desktop.studio import edits
from mgst_desktop.studio.editor import Editor
from mgst_desktop.studio.results import LiveResults, PlannedDesign
from mgst_desktop.studio.review import locate
from mgst_desktop.studio.studies import STUDIES
from mgst_desktop.trial.api import Trial
from mgst_desktop.window.intake.patient_data import FILTER
from mgst_desktop.window.kit import dialogs, settings
from mgst_desktop.window.kit.layouts import column, framed, order_focus, row, sheet
from mgst_desktop.window.kit.results import open_outside
from mgst_desktop.window.kit.theme import set_role, text_width
from mgst_desktop.window.kit.widgets import (
    Banner,
    ElidedLabel,
    Label,
    action,
    action_button,
    button,
    set_help,
    tooltip,
)
from mgst_desktop.window.kit.worker import ProgressStrip, Worker
from mgst_desktop.window.studio.form import DesignForm
from mgst_desktop.window.studio.pilot import ColumnsDialog
from mgst_desktop.window.studio.saving import Saving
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
        best = planned or self.live.coarse
        relabelled = best and shown and best.design.test == shown.design.test
        if best and best != shown and not (relabelled and self.pause.isActive()):
            self._shown = best
            self.summary.show_planned(best)
            self.regions.show_planned(best)
        for tab, current in ((self.summary, best), (self.regions, planned)):
            tab.setEnabled(current is not None)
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


WELCOME = "Results follow as you type. Help on the field in focus appears here."
FORM_LETTERS = 76
LEAST_FORM_LETTERS = 68


class HelpLine(QFrame):
    """The line under the studio: help on the control in focus, or word of what was just saved."""

    def __init__(self, page: QWidget) -> None:
        super().__init__()
        self.words = Label(WELCOME, "caption", wrap=True)
        self.open_button = button("Open it", self._open, "link", "Open the file that was saved.")
        self._page, self._file = page, Path()
        self._focused: QWidget | None = None
        layout = row(self.open_button, self.words, stretch=[0, 1])
        layout.setContentsMargins(16, 0, 16, 4)
        self.setLayout(layout)
        self.open_button.hide()
        self.setMinimumHeight(2 * self.fontMetrics().height() + 4)
        app = QApplication.instance()
        assert isinstance(app, QApplication)
        app.focusChanged.connect(self._follow_focus)

    def announce(self, text: str, file: Path | None) -> None:
        self._file = file or Path()
        self.open_button.setVisible(file is not None)
        self.words.setText(f"✓  {text}")
        set_role(self.words, "strong")

    def _follow_focus(self, _: QWidget | None, now: QWidget | None) -> None:
        """Focus that only returns from a dialog leaves an announcement standing."""
        if now in (None, self._focused, self.open_button) or not self._page.isAncestorOf(now):
            return
        self._focused = now
        name, help = now.accessibleName(), now.accessibleDescription()
        self.words.setText((f"{name}: {help}" if name else help) if help else WELCOME)
        set_role(self.words, "caption")
        self.open_button.hide()

    def _open(self) -> None:
        open_outside(self._file)


class StudioPage(QWidget):
    title_changed = Signal(str)
    modified_changed = Signal(bool)
    trial_locked = Signal(object)

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.editor = Editor()
        self.form, self.results = DesignForm(self.editor), ResultsPane(self.editor)
        self.saving, self.help_line = Saving(self, self.editor), HelpLine(self)
        self._name, self._state = ElidedLabel(role="heading"), ElidedLabel(role="caption")
        self._announced = self.title, self.modified
        self._make_actions()
        body = framed(column(self._make_splitter()), margins=(10, 8))
        layout = column(self._make_header(), body, self.help_line, spacing=0, stretch=[0, 1])
        self.setLayout(layout)
        self._connect()
        self._follow_editor()

    @property
    def title(self) -> str:
        return self.editor.name

    @property
    def modified(self) -> bool:
        return self.editor.modified

    def new_design(self) -> None:
        self.open_document(edits.NEW_DESIGN)
        self.form.go_to(("name",))

    def open_document(self, document: Mapping[str, Any]) -> None:
        self.saving.forget_files()
        self.editor.open(document)
        self.results.calculate()

    def open_design(self, path: Path) -> None:
        self.saving.forget_files()
        self.saving.import_design(path)

    def open_draft(self, trial: Trial) -> None:
        self.saving.open_trial(trial)

    def confirm_close(self) -> bool:
        answer = dialogs.ask_unsaved(self, f"“{self.title}”") if self.modified else "discard"
        return answer == "discard" or (answer == "save" and self.saving.save_before_leaving())

    def focusNextPrevChild(self, forwards: bool) -> bool:
        order_focus(self)
        return super().focusNextPrevChild(forwards)

    def _make_actions(self) -> None:
        make, saving = partial(action, self), self.saving
        self.undo_action = make("&Undo", self.editor.undo, help="Take back the last change.")
        self.redo_action = make("&Redo", self.editor.redo, help="Make the change again.")
        self.undo_action.setShortcuts(QKeySequence.StandardKey.Undo)
        self.redo_action.setShortcuts(QKeySequence.StandardKey.Redo)
        self.import_action = make("&Import…", self._import, "Ctrl+I", "Read a TOML design file.")
        self.export_action = make(
            "&Export…", saving.export_design, "Ctrl+E", "Write the design as a TOML design file."
        )
        self.report_action = make(
            "Re&port…",
            self._report,
            "Ctrl+P",
            "Save a PDF of the design and the studies run on it.",
        )
        self.save_action = make(
            "&Save draft", saving.save_draft, "Ctrl+S", "Keep this version in a trial file."
        )
        self.versions_action = make(
            "Draft &versions…", saving.choose_version, help="Go back to a saved version."
        )
        self.lock_action = make(
            "&Lock…", self._lock, "Ctrl+L", "Put the design on record, and start monitoring."
        )
        self.menu_actions: list[QAction | None] = [
            *(self.undo_action, self.redo_action, None),
            *(self.import_action, self.export_action, self.report_action, None),
            *(self.save_action, self.versions_action, self.lock_action),
        ]
        self.addActions([one for one in self.menu_actions if one])

    def _make_header(self) -> QWidget:
        plain = (self.import_action, self.export_action, self.report_action, self.save_action)
        buttons = [*map(action_button, plain), action_button(self.lock_action, "primary")]
        layout = row(column(self._name, self._state, spacing=0), *buttons, stretch=[1])
        return framed(layout, "bar", (16, 5))

    def _make_splitter(self) -> QSplitter:
        self.form.setMinimumWidth(text_width(self, LEAST_FORM_LETTERS))
        splitter = QSplitter(Qt.Orientation.Horizontal, childrenCollapsible=False)
        splitter.addWidget(self.form)
        splitter.addWidget(self.results)
        splitter.setStretchFactor(1, 1)
        remembered = settings.recall("studio/form-width")
        width = int(remembered) if remembered.isdecimal() else text_width(self, FORM_LETTERS)
        splitter.setSizes([width, 1])
        splitter.splitterMoved.connect(
            lambda place, _: settings.remember("studio/form-width", str(place))
        )
        return splitter

    def _connect(self) -> None:
        self.editor.listeners.append(self._follow_editor)
        self.form.pilot_wanted.connect(lambda: self._read_data(estimate=True))
        self.form.columns_wanted.connect(lambda: self._read_data(estimate=False))
        self.results.changed.connect(self._follow_results)
        self.results.field_wanted.connect(self.form.go_to)
        self.results.compare.edit_wanted.connect(self._edit)
        self.saving.done.connect(self.help_line.announce)
        self.saving.locked.connect(self.trial_locked)

    def _follow_editor(self) -> None:
        self.form.refresh()
        self.results.follow_editor()
        self._name.setText(self.title)
        changed = "; has unsaved changes" if self.modified else ""
        self._state.setText(self.saving.whereabouts + changed)
        (title, modified), self._announced = self._announced, (self.title, self.modified)
        if title != self.title:
            self.title_changed.emit(self.title)
        if modified != self.modified:
            self.modified_changed.emit(self.modified)

    def _follow_results(self) -> None:
        design, ready = self.editor.review.design, self.results.planned is not None
        self.form.show_problems(self.results.live.problems)
        self.form.show_plots(design, redraw=not self.results.pause.isActive())
        self.undo_action.setEnabled(self.editor.can_undo)
        self.redo_action.setEnabled(self.editor.can_redo)
        self.versions_action.setEnabled(self.saving.draft_file is not None)
        self.report_action.setEnabled(ready)
        self.lock_action.setEnabled(ready)

    def _import(self) -> None:
        if self.confirm_close() and (
            path := dialogs.open_path(self, "Import", dialogs.DESIGN_FILTER)
        ):
            self.saving.import_design(path)

    def _report(self) -> None:
        if self.results.planned:
            self.saving.save_report(self.results.planned, self.results.for_report())

    def _lock(self) -> None:
        if self.results.planned:
            self.saving.lock(self.results.planned)

    def _edit(self, planned: PlannedDesign) -> None:
        self.editor.change(edits.opened(planned.design.document))

    def _read_data(self, *, estimate: bool) -> None:
        if not (paths := dialogs.open_paths(self, "Choose the data", FILTER)):
            return
        try:
            dialog = ColumnsDialog(self, self.editor.draft, paths, estimate)
        except InputError as error:
            problem = locate(self.editor.draft, error)
            dialogs.show_error(self, InputError(f"The endpoints must be complete first. {problem}"))
            return
        if dialogs.run_dialog(dialog):
            self.editor.change(dialog.draft)
        dialog.deleteLater()
