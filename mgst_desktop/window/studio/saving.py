"""The ways into and out of the studio: design files, draft versions, the report and locking."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QCheckBox, QWidget

from engine.errors import InputError
from engine.progress import Progress, silent
from mgst_desktop.content import key_figures, numbers, sentences
from mgst_desktop.content.blocks import Paragraph
from mgst_desktop.content.design.planning import benefit_facts
from mgst_desktop.content.sentences import sentence
from mgst_desktop.data.pilot import read_document
from mgst_desktop.design.toml_file import design_to_toml
from mgst_desktop.files import disk
from mgst_desktop.record.errors import tampered
from mgst_desktop.studio import edits
from mgst_desktop.studio.editor import Editor
from mgst_desktop.studio.results import PlannedDesign
from mgst_desktop.studio.storing import DraftFile, write_report
from mgst_desktop.trial.api import Trial
from mgst_desktop.window import identity
from mgst_desktop.window.kit import dialogs, settings
from mgst_desktop.window.kit.content import ContentView
from mgst_desktop.window.kit.forms import Choice, FormDialog, NewPassphrase
from mgst_desktop.window.kit.layouts import column, framed, scrolled
from mgst_desktop.window.kit.theme import text_width
from mgst_desktop.window.kit.widgets import set_help
from mgst_desktop.window.kit.worker import run_modal

REVIEW_LINES = 19
REVIEW_LETTERS = 125
TRIAL_FILTER = f"Trial files (*{disk.TRIAL_SUFFIX})"


class LockDialog(FormDialog):
    """Spells out what is about to be fixed, above all each endpoint's direction of benefit."""

    def __init__(
        self, parent: QWidget, planned: PlannedDesign, draft_file: DraftFile | None
    ) -> None:
        explanation = (
            "A locked design is on record and monitoring can begin. Any later change is a logged "
            "amendment, and after the first look the test itself cannot change."
        )
        super().__init__(parent, "Lock the design", explanation, "Lock" if draft_file else "Lock…")
        design, plan = planned.design, planned.plan
        self.review = ContentView(
            (
                *sentences.notices(plan.warnings),
                Paragraph(f"{key_figures.plan_headline(plan)}."),
                benefit_facts(design),
                Paragraph(f"{sentences.hypothesis(design, plan)} {sentences.claim(design)}"),
                Paragraph(sentences.stopping_rules(design.test)),
            )
        )
        area = scrolled(framed(column(self.review), "card", (14, 10)))
        area.setFixedHeight(REVIEW_LINES * self.fontMetrics().height())
        area.setMinimumWidth(text_width(self, REVIEW_LETTERS))
        area.setAccessibleName("The design to be locked")
        self.protect = QCheckBox("Encrypt the trial file with a passphrase")
        set_help(
            self.protect, "The file will hold unblinded results. A lost passphrase loses them."
        )
        self._passphrase = NewPassphrase()
        for widget in (area, self.protect, self._passphrase):
            self.form.addRow(widget)
        self.protect.toggled.connect(lambda on: self.form.setRowVisible(self._passphrase, on))
        self.form.setRowVisible(self._passphrase, False)
        self.form.setRowVisible(self.protect, not (draft_file and draft_file.trial.encrypted))
        self.check = self._problem

    def passphrase(self) -> str | None:
        return self._passphrase.value() if self.protect.isChecked() else None

    def _problem(self) -> str:
        if not self.protect.isChecked():
            return ""
        return self._passphrase.problem() or ("" if self.passphrase() else "Type a passphrase.")


class Saving(QObject):
    """`done` carries a sentence on what was done, and the file if it is one to open elsewhere."""

    done = Signal(str, object)
    locked = Signal(object)

    def __init__(self, page: QWidget, editor: Editor) -> None:
        super().__init__(page)
        self.draft_file: DraftFile | None = None
        self.design_path: Path | None = None
        self._page, self._editor = page, editor

    @property
    def whereabouts(self) -> str:
        if self.draft_file and self.draft_file.problems:
            return f"{self.draft_file.trial.path.name} fails its integrity check"
        if self.draft_file:
            return f"Draft {len(self.draft_file.versions)} in {self.draft_file.trial.path.name}"
        return self.design_path.name if self.design_path else "Not in a file yet"

    def forget_files(self) -> None:
        self.draft_file = self.design_path = None

    def open_trial(self, trial: Trial) -> None:
        def show(draft_file: DraftFile) -> None:
            self.draft_file, self.design_path = draft_file, None
            self._editor.open(draft_file.document)
            if draft_file.problems:
                dialogs.show_error(self._page, tampered(draft_file.problems, trial.path))

        run_modal(self._page, "Opening the draft", lambda _: DraftFile.of(trial), show)

    def import_design(self, path: Path) -> None:
        """Into a trial file's draft, if one is open, as a change that is yet to be saved."""

        def show(document: dict[str, Any]) -> None:
            try:
                self._editor.open(document)
            except InputError as error:
                dialogs.show_error(self._page, InputError(f"{path}: {error}"))
                return
            self.design_path = path
            self._editor.mark_saved(
                self.draft_file.document if self.draft_file else self._editor.document
            )

        run_modal(self._page, f"Reading {path.name}", lambda _: read_document(path), show)

    def export_design(self) -> bool:
        """Works on an unfinished design too."""
        name = self.design_path.name if self.design_path else f"{self._editor.name}.toml"
        if not (
            path := dialogs.save_path(self._page, "Export the design", name, dialogs.DESIGN_FILTER)
        ):
            return False
        if not self._attempt(partial(disk.write_file, path, design_to_toml(self._editor.document))):
            return False
        self.design_path = path
        settings.add_recent_file(path)
        self._editor.mark_saved(self._editor.document)
        unfinished = "" if self._editor.review.design else " It is unfinished, and kept as typed."
        self.done.emit(f"Exported the design to {path.name}.{unfinished}", None)
        return True

    def save_draft(self) -> None:
        if problems := self._editor.review.problems:
            text = (
                f"A trial file takes only a complete design. {sentence(str(problems[0]))}\n\n"
                "It can be exported as a design file just as it is."
            )
            if dialogs.confirm(self._page, "The design is unfinished", text, "Export…"):
                self.export_design()
        elif task := self._draft_task():
            run_modal(self._page, "Saving the draft", task, self._draft_saved)

    def save_before_leaving(self) -> bool:
        """Where the design came from, or as a design file if a trial file would not take it."""
        if not self._editor.review.design or (self.design_path and not self.draft_file):
            return self.export_design()
        task = self._draft_task()
        return task is not None and self._attempt(lambda: self._draft_saved(task(silent)))

    def choose_version(self) -> None:
        assert self.draft_file is not None
        versions: dict[object, str] = {
            one.version: f"{one.version}: {numbers.timestamp(one.stamp.time)}, {one.stamp.user}"
            for one in reversed(self.draft_file.versions)
        }
        explanation = "The version is put in the form. Every saved version stays in the trial file."
        dialog = FormDialog(
            self._page, "Go back to a draft version", explanation, "Put in the form"
        )
        dialog.add("Version", choice := Choice(versions), "The saved versions, newest first.")
        if dialog.ask():
            chosen = next(one for one in self.draft_file.versions if one.version == choice.value())
            self._editor.change(edits.opened(chosen.design.document))

    def save_report(self, planned: PlannedDesign, findings: dict[str, Any]) -> None:
        name = f"{self._editor.name} design.pdf"
        if path := dialogs.save_path(
            self._page, "Save the design report", name, dialogs.PDF_FILTER
        ):
            task = partial(write_report, path, planned, {**findings, "paper": settings.paper()})
            saved = partial(self.done.emit, f"Saved the design report as {path.name}.")
            run_modal(self._page, "Writing the design report", task, saved)

    def lock(self, planned: PlannedDesign) -> None:
        dialog = LockDialog(self._page, planned, self.draft_file)
        if not dialog.ask():
            return
        passphrase = dialog.passphrase()
        if self.draft_file:
            task = partial(self.draft_file.lock, planned.design, passphrase)
        elif path := self._new_trial_path():
            task = partial(
                Trial.create, path, planned.design, passphrase=passphrase, user=identity.user()
            )
        else:
            return
        run_modal(
            self._page, "Locking the design", lambda progress: task(progress=progress), self._locked
        )

    def _locked(self, trial: Trial) -> None:
        self._editor.mark_saved(self._editor.document)
        self.locked.emit(trial)

    def _draft_task(self) -> Callable[[Progress], DraftFile] | None:
        design = self._editor.review.design
        assert design is not None
        if self.draft_file:
            return partial(self.draft_file.with_draft, design)
        path = self._new_trial_path()
        return partial(DraftFile.create, path, design, identity.user()) if path else None

    def _draft_saved(self, draft_file: DraftFile) -> None:
        self.draft_file = draft_file
        settings.add_recent_file(draft_file.trial.path)
        self._editor.mark_saved(self._editor.document)
        self.done.emit(
            f"Saved draft {len(draft_file.versions)} in {draft_file.trial.path.name}.", None
        )

    def _new_trial_path(self) -> Path | None:
        name = f"{self._editor.name}{disk.TRIAL_SUFFIX}"
        while path := dialogs.save_path(self._page, "Name the new trial file", name, TRIAL_FILTER):
            if self._attempt(partial(disk.check_output, path, overwrite=False)):
                return path
        return None

    def _attempt(self, step: Callable[[], object]) -> bool:
        try:
            step()
        except InputError as error:
            dialogs.show_error(self._page, error)
            return False
        return True
