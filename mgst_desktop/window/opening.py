"""Opening trial files, design files and examples, and verifying a trial file or an export."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from PySide6.QtCore import QStandardPaths
from PySide6.QtWidgets import QLineEdit, QWidget

from engine.errors import InputError
from engine.progress import Progress
from mgst_desktop.record.errors import PassphraseNeeded, TamperedError, WrongPassphrase
from mgst_desktop.window import identity
from mgst_desktop.window.kit import dialogs
from mgst_desktop.window.kit.forms import FormDialog, passphrase_field
from mgst_desktop.window.kit.results import show_content
from mgst_desktop.window.libraries import run_loaded

if TYPE_CHECKING:
    from mgst_desktop.examples.demo import ExampleFiles
    from mgst_desktop.record.views import TrialRecord
    from mgst_desktop.trial.api import Trial

T = TypeVar("T")
Opened = Callable[..., object]
"""Receives the trial and its record, and with an example its files too."""

SUFFIXES = (".mgst", ".toml", ".zip")
FILTER = "Trial and design files (*.mgst *.toml);;Audit exports (*.zip);;All files (*)"
EXAMPLE_LOOKS = 2


def open_design(parent: QWidget, path: Path, on_readable: Callable[[], object]) -> None:
    """Read it first, so that a file that is no design does not close what is open."""

    def task(progress: Progress) -> object:
        from mgst_desktop.data.pilot import read_document

        return read_document(path)

    run_loaded(parent, f"Opening {path.name}", task, lambda _: on_readable())


def open_trial(parent: QWidget, path: Path, on_opened: Opened) -> None:
    user = identity.user()

    def task(passphrase: str | None, progress: Progress) -> tuple["Trial", "TrialRecord"]:
        from mgst_desktop.trial.api import Trial

        trial = Trial.open(path, passphrase=passphrase, user=user)
        progress(0.0, "Checking the record")
        return trial, trial.record()

    with_passphrase(parent, f"Opening {path.name}", task, lambda opened: on_opened(*opened))


def read(parent: QWidget, trial: "Trial", on_opened: Opened) -> None:
    run_loaded(
        parent,
        f"Opening {trial.path.name}",
        lambda _: trial.record(),
        lambda record: on_opened(trial, record),
    )


def examples_folder() -> Path:
    documents = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
    return Path(documents) / "MGST examples"


def open_example(parent: QWidget, key: str, on_opened: Opened) -> None:
    """Each opening makes a fresh copy, so that an example can be spoilt freely."""
    folder, user = examples_folder(), identity.user()

    def task(progress: Progress) -> tuple["Trial", "TrialRecord", "ExampleFiles"]:
        from mgst_desktop.examples.demo import run_demo
        from mgst_desktop.trial.api import Trial

        demo = run_demo(
            folder, key, looks=EXAMPLE_LOOKS, report=False, user=user, progress=progress
        )
        trial = Trial.open(demo.trial, user=user)
        return trial, trial.record(), demo.files

    run_loaded(parent, "Simulating the example", task, lambda opened: on_opened(*opened))


def with_passphrase(
    parent: QWidget,
    title: str,
    task: Callable[[str | None, Progress], T],
    on_result: Callable[[T], object],
    passphrase: str | None = None,
) -> None:
    """Run a task on a trial file, asking for the passphrase for as long as one is wanted."""

    def refused(error: InputError) -> None:
        if isinstance(error, PassphraseNeeded | WrongPassphrase):
            if typed := _ask_passphrase(parent, title, wrong=isinstance(error, WrongPassphrase)):
                with_passphrase(parent, title, task, on_result, typed)
        elif isinstance(error, TamperedError) and error.problems:
            _show_damage(parent, error)
        else:
            dialogs.show_error(parent, error)

    run_loaded(parent, title, lambda progress: task(passphrase, progress), on_result, refused)


def _ask_passphrase(parent: QWidget, title: str, wrong: bool) -> str | None:
    dialog = FormDialog(parent, title, "This trial file is encrypted.", "Open")
    field = passphrase_field()
    dialog.add("Passphrase", field, "The passphrase that was set for this trial file.")
    dialog.problem.show_message("bad", "That passphrase does not open the file." if wrong else "")
    dialog.check = lambda: "" if field.text() else "Type the passphrase."
    return field.text() if dialog.ask() else None


def _show_damage(parent: QWidget, error: TamperedError) -> None:
    from mgst_desktop.content.blocks import Verdict
    from mgst_desktop.content.sentences import notices

    verdict = Verdict("The record has been altered or damaged", str(error), "failed")
    show_content(parent, "Check on opening", (verdict, *notices(error.problems, "Problem")))


if TYPE_CHECKING:
    from mgst_desktop.record.findings import Verification


class VerifyDialog(FormDialog):
    def __init__(self, parent: QWidget, path: Path) -> None:
        explanation = (
            "Every stored row is checked against the log, and every look is recomputed from its "
            "data. To detect an older or a rebuilt copy as well, give the head printed on a report."
        )
        super().__init__(parent, f"Verify {path.name}", explanation, "Verify")
        self.head_field = QLineEdit(placeholderText="optional")
        self.add("Log head", self.head_field, "The hash that an earlier report prints as its head.")

    def head(self) -> str | None:
        return self.head_field.text().strip() or None


def choose_and_verify(parent: QWidget) -> None:
    name_filter = "Trial files and audit exports (*.mgst *.zip);;All files (*)"
    if path := dialogs.open_path(parent, "Verify", name_filter):
        verify_file(parent, path)


def verify_file(parent: QWidget, path: Path) -> None:
    dialog = VerifyDialog(parent, path)
    if not dialog.ask():
        return
    head = dialog.head()

    def task(passphrase: str | None, progress: Progress) -> "Verification":
        from mgst_desktop.trial.audit.verification import verify

        return verify(path, head=head, passphrase=passphrase, progress=progress)

    with_passphrase(
        parent, f"Verifying {path.name}", task, lambda result: show_verification(parent, result)
    )


def show_verification(parent: QWidget, verification: "Verification") -> None:
    from mgst_desktop.content.looks.audit import verification_sections

    show_content(parent, "Verification", verification_sections(verification))
