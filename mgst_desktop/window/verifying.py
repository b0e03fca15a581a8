"""Full verification of a trial file or an audit export."""

from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QLineEdit, QWidget

from engine.progress import Progress
from mgst_desktop.window.kit import dialogs
from mgst_desktop.window.kit.forms import FormDialog
from mgst_desktop.window.kit.results import show_content
from mgst_desktop.window.opening import with_passphrase

if TYPE_CHECKING:
    from mgst_desktop.record.views import Verification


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
