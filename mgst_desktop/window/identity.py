"""Who is at the keyboard: the name that goes in the log, and the signing key."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import QCoreApplication
from PySide6.QtWidgets import QLineEdit, QWidget

from engine.progress import Progress
from mgst_desktop.content.blocks import Facts, Paragraph, Section
from mgst_desktop.window.kit import dialogs, settings
from mgst_desktop.window.kit.forms import FormDialog, NewPassphrase
from mgst_desktop.window.kit.results import show_content
from mgst_desktop.window.libraries import run_loaded

USER = "user"
KEY_FILTER = "Signing keys (*.mgstkey);;All files (*)"


def user() -> str | None:
    """None stands for the account's name."""
    return _application().property(USER) or settings.recall(USER) or None


def _application() -> QCoreApplication:
    app = QCoreApplication.instance()
    assert app is not None
    return app


def change_user(parent: QWidget) -> None:
    from mgst_desktop.trial.software import account_name

    explanation = "The log records this name beside everything that you do to a trial."
    dialog = FormDialog(parent, "Your name in the log", explanation, "Save")
    name = QLineEdit(user() or "", placeholderText=account_name())
    dialog.add("Name", name, "Left empty, the name of your account on this computer is used.")
    if dialog.ask():
        _application().setProperty(USER, None)
        settings.remember(USER, name.text().strip())


class KeyDialog(FormDialog):
    def __init__(self, parent: QWidget) -> None:
        explanation = (
            "A signing key is a small file that you keep apart from the trial, under a passphrase "
            "of your own. Whoever has both can sign in your name."
        )
        super().__init__(parent, "Create a signing key", explanation, "Choose where to save…")
        self.name = QLineEdit(user() or "")
        self.add("Your full name", self.name, "The name that your signatures will show.")
        self.passphrase = NewPassphrase(self.form)
        self.check = self._problem

    def _problem(self) -> str:
        if not self.name.text().strip():
            return "Type the name that your signatures are to show."
        return self.passphrase.problem() if self.passphrase.value() else "Choose a passphrase."


def create_key(parent: QWidget, on_created: Callable[[Path], object] | None = None) -> None:
    dialog = KeyDialog(parent)
    if not dialog.ask():
        return
    name, passphrase = dialog.name.text().strip(), dialog.passphrase.value() or ""
    path = dialogs.save_path(parent, "Save the signing key", f"{name}.mgstkey", KEY_FILTER)
    if path is None:
        return

    def task(progress: Progress) -> Any:
        from mgst_desktop.record import signing

        return signing.create_key(path, name, passphrase)

    def created(key: Any) -> None:
        settings.remember("key", str(path))
        facts = Facts((("Name", key.name), ("File", str(path)), ("Fingerprint", key.fingerprint)))
        advice = "Give the fingerprint to whoever is to recognise your signatures."
        title = "Your signing key"
        show_content(parent, title, [Section(title, (facts, Paragraph(advice)))], letters=90)
        if on_created:
            on_created(path)

    run_loaded(parent, "Creating the key", task, created)
