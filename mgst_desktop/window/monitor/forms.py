"""The dialogs of the Trial menu. Each only gathers values."""

from copy import deepcopy
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QComboBox, QLineEdit, QPlainTextEdit, QWidget

from engine.errors import InputError
from mgst_desktop.content import sentences
from mgst_desktop.content.labels import choices, term
from mgst_desktop.design.file_order import in_file_order
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.record import actions, signing
from mgst_desktop.record.amendment import changes
from mgst_desktop.record.views import MEANINGS, Look, TrialRecord
from mgst_desktop.window import identity
from mgst_desktop.window.kit import dialogs, settings
from mgst_desktop.window.kit.forms import Choice, FormDialog, NewPassphrase, passphrase_field
from mgst_desktop.window.kit.layouts import framed, row
from mgst_desktop.window.kit.widgets import Banner, ElidedLabel, Label, button


class ReasonDialog(FormDialog):
    """`add_reason` comes last, after a subclass's own fields."""

    def add_reason(self) -> None:
        self.reason_field = QPlainTextEdit(tabChangesFocus=True)
        self.reason_field.setFixedHeight(4 * self.fontMetrics().lineSpacing() + 12)
        self.add("Reason", self.reason_field, "It is kept in the log and printed in reports.")
        self.check = lambda: "" if self.reason() else "Give the reason."

    def reason(self) -> str:
        return self.reason_field.toPlainText().strip()


class VoidDialog(ReasonDialog):
    def __init__(self, parent: QWidget, look: Look) -> None:
        explanation = (
            "For a look that was recorded in error, such as from the wrong file. It stays visible "
            "in the record and in closed reports, and the next analysis takes its place."
        )
        super().__init__(parent, f"Void look {look.number}", explanation, "Void the look")
        self.add_reason()


class RecommendationDialog(ReasonDialog):
    def __init__(self, parent: QWidget, look: Look) -> None:
        explanation = (
            "The committee's recommendation is recorded apart from the boundary result, which is: "
            f"{sentences.outcome(look.result)}."
        )
        super().__init__(parent, f"Recommendation after look {look.number}", explanation, "Record")
        self._look = look
        self.recommendation = Choice(choices("recommendation"))
        self.recommendation.set_value("continue" if look.result.decision == "continue" else "stop")
        self.recommendation.chosen.connect(self._advise)
        self.add("Recommendation", self.recommendation, term("recommendation").help)
        self.add_reason()
        self.check = self._problem
        self.advice = Banner()
        self.form.addRow(self.advice)
        self._advise()

    def action(self) -> str:
        return str(self.recommendation.value())

    def _problem(self) -> str:
        wanted = actions.needs_reason(self._look.result, self.action())
        return "This recommendation needs a reason." if wanted and not self.reason() else ""

    def _advise(self) -> None:
        text = ""
        if actions.may_settle_claims(self._look.result):
            text = (
                "Claims are still open. Going on to settle them is no deviation: H0 stays rejected."
            )
        elif actions.departs(self._look.result, self.action()):
            reason = sentences.verdict(self._look.design, self._look.result).reason
            text = f"This departs from the boundary result. {reason}"
        self.advice.show_message("warning", text)


class AmendmentDialog(ReasonDialog):
    def __init__(self, parent: QWidget, record: TrialRecord) -> None:
        explanation = (
            "Labels can change at any time, and columns are amended where the data are loaded. "
            "The test itself can change only before the first look, from a design file."
        )
        super().__init__(parent, "Amend the design", explanation, "Amend")
        self._record = record
        self.file: Path | None = None
        self.name = QLineEdit(record.design.name)
        self.add(term("name").label, self.name, term("name").help)
        self.labels = [
            (QLineEdit(one.label), QLineEdit(one.unit)) for one in in_file_order(record.design)
        ]
        for endpoint, pair in zip(in_file_order(record.design), self.labels, strict=True):
            for key, field in zip(("label", "unit"), pair, strict=True):
                field.setPlaceholderText(term(f"endpoints.{key}").label)
                field.setAccessibleName(f"{field.placeholderText()} of {endpoint.name}")
            self.add(endpoint.name, framed(row(*pair, stretch=[3, 1])))
        self._file_name = ElidedLabel(role="muted")
        choose = button("Choose a design file…", self.choose_file)
        chooser = row(choose, self._file_name, stretch=[0, 1])
        self.add("Or instead", framed(chooser), "Take the whole amended design from a TOML file.")
        self.add_reason()
        self.check = self._problem

    def choose_file(self) -> None:
        self.file = dialogs.open_path(self, "Choose the amended design", dialogs.DESIGN_FILTER)
        self._file_name.setText(self.file.name if self.file else "")
        for field in (self.name, *(field for pair in self.labels for field in pair)):
            field.setEnabled(self.file is None)

    def relabelled(self) -> TrialDesign:
        document: dict[str, Any] = deepcopy(dict(self._record.design.document))
        document["name"] = self.name.text()
        for entries, (label, unit) in zip(document["endpoints"], self.labels, strict=True):
            entries.update(label=label.text() or None, unit=unit.text() or None)
        return parse_design(document)

    def _problem(self) -> str:
        try:
            if self.file is None and not changes(self._record.design, self.relabelled()):
                return "Nothing has been changed."
        except InputError as error:
            return str(error)
        return "" if self.reason() else "Give the reason."


class SignDialog(FormDialog):
    def __init__(self, parent: QWidget, look: Look) -> None:
        explanation = (
            "Your name, the time and the meaning are bound to this look's hash, and shown on "
            "screen and in the closed report. A signature cannot be withdrawn."
        )
        super().__init__(parent, f"Sign look {look.number}", explanation, "Sign")
        self.key: Path | None = None
        self._signer = ElidedLabel("No key chosen")
        create = button("Create…", lambda: identity.create_key(self, self.use_key))
        chooser = row(self._signer, button("Choose…", self.choose_key), create, stretch=[1])
        self.add("Signing key", framed(chooser), "The key file that you keep apart from the trial.")
        self._fingerprint = Label(role="muted", wrap=True)
        self.add("Fingerprint", self._fingerprint, "Identifies the key on every signature.")
        self.meaning = QComboBox(editable=True)
        self.meaning.addItems(MEANINGS)
        self.add("Meaning", self.meaning, "What the signature attests. You may type your own.")
        self.passphrase = passphrase_field()
        self.add("Key's passphrase", self.passphrase, "The passphrase of your signing key.")
        self.check = self._problem
        if (last := Path(settings.recall("key"))).is_file():
            self.use_key(last)
            self.passphrase.setFocus()

    def choose_key(self) -> None:
        if path := dialogs.open_path(self, "Choose your signing key", identity.KEY_FILTER):
            self.use_key(path)

    def use_key(self, path: Path) -> None:
        try:
            key = signing.describe_key(path)
        except InputError as error:
            self.problem.show_message("bad", str(error))
        else:
            self.key = path
            self._signer.setText(key.name)
            self._fingerprint.setText(key.fingerprint)
            self.problem.show_message("bad", "")
            settings.remember("key", str(path))

    def _problem(self) -> str:
        if self.key is None:
            return "Choose your signing key, or create one."
        if not self.meaning.currentText().strip():
            return "Say what the signature means."
        return "" if self.passphrase.text() else "Type the key's passphrase."


class PassphraseDialog(FormDialog):
    def __init__(self, parent: QWidget, encrypted: bool) -> None:
        explanation = (
            "A passphrase encrypts the whole trial file. Without it nobody can open the file."
        )
        if encrypted:
            explanation += " Leave both fields empty to remove the encryption."
        title = "Change the passphrase" if encrypted else "Set a passphrase"
        super().__init__(parent, title, explanation, "Apply")
        self.passphrase = NewPassphrase(self.form)
        wanted = "" if encrypted else "Choose a passphrase."
        self.check = lambda: (
            self.passphrase.problem() or ("" if self.passphrase.value() else wanted)
        )
