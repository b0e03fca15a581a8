"""The dialogs of the Trial menu. Each only gathers values."""

from copy import deepcopy
from pathlib import Path
from textwrap import shorten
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
from mgst_desktop.record.text import checked_commentary, checked_line
from mgst_desktop.record.views import MEANINGS, Look, Meeting, TrialRecord
from mgst_desktop.window import identity
from mgst_desktop.window.kit import dialogs, settings
from mgst_desktop.window.kit.forms import Choice, FormDialog, NewPassphrase, passphrase_field
from mgst_desktop.window.kit.layouts import framed, row
from mgst_desktop.window.kit.widgets import Banner, ElidedLabel, Label, button

_ANNEX_FILTERS = {
    "table": "Tables (*.csv *.tsv *.txt *.xlsx *.xls)",
    "figure": "Images (*.png *.jpg *.jpeg)",
}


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
    def __init__(self, parent: QWidget, meeting: Meeting) -> None:
        kind = "look" if isinstance(meeting, Look) else "review"
        explanation = (
            f"For a {kind} that was recorded in error, such as from the wrong file. It stays "
            f"visible in the record and in closed reports, and the next {kind} takes its place."
        )
        super().__init__(parent, f"Void {meeting.name}", explanation, f"Void the {kind}")
        self.add_reason()


class RecommendationDialog(ReasonDialog):
    def __init__(self, parent: QWidget, meeting: Meeting) -> None:
        self._design = meeting.design
        self._result = result = meeting.result if isinstance(meeting, Look) else None
        explanation = "A review has no boundary result. After a stop, the next look must be final."
        if result:
            explanation = (
                "The committee's recommendation is recorded apart from the boundary result, which "
                f"is: {sentences.outcome(result)}."
            )
        super().__init__(parent, f"Recommendation after {meeting.name}", explanation, "Record")
        self.recommendation = Choice(choices("recommendation"))
        stops = result and result.decision != "continue"
        self.recommendation.set_value("stop" if stops else "continue")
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
        wanted = actions.needs_reason(self._result, self.action())
        return "This recommendation needs a reason." if wanted and not self.reason() else ""

    def _advise(self) -> None:
        text, result = "", self._result
        if result and actions.may_settle_claims(result):
            text = (
                "Claims are still open. Going on to settle them is no deviation: H0 stays rejected."
            )
        elif result and actions.departs(result, self.action()):
            reason = sentences.verdict(self._design, result).reason
            text = f"This departs from the boundary result. {reason}"
        self.advice.show_message("warning", text)


class AnnexDialog(FormDialog):
    def __init__(self, parent: QWidget, meeting: Meeting) -> None:
        explanation = (
            "Your commentary, or a table or figure made elsewhere. It is printed in this meeting's "
            "report and kept in the trial file. It can be withdrawn, but not erased."
        )
        super().__init__(parent, f"Add an annex to {meeting.name}", explanation, "Add")
        self.file: Path | None = None
        self.kind, self.audience = Choice(choices("annex")), Choice(choices("audience"))
        self.title, self.text = QLineEdit(), QPlainTextEdit(tabChangesFocus=True)
        self._file_name, self._caution = ElidedLabel(role="muted"), Banner("warning")
        choose = button("Choose a file…", self.choose_file)
        self._chooser = framed(row(choose, self._file_name, stretch=[0, 1]))
        self.add(term("annex").label, self.kind, term("annex").help)
        self.add("Title", self.title, "Its heading in the report.")
        self.add("Text", self.text, "Plain text. An empty line starts a paragraph.")
        self.add("File", self._chooser, "A table as CSV or one sheet; a figure as PNG or JPEG.")
        self.add(term("audience").label, self.audience, term("audience").help)
        self.form.addRow(self._caution)
        self.kind.chosen.connect(self._show_kind)
        self.audience.chosen.connect(self._show_audience)
        self.check = self._problem
        self._show_kind()

    def choose_file(self) -> None:
        kind = str(self.kind.value())
        if path := dialogs.open_path(self, f"Choose the {kind}", _ANNEX_FILTERS[kind]):
            self.file = path
            self._file_name.setText(path.name)

    def arguments(self) -> dict[str, Any]:
        """Those of `Trial.annex`."""
        kind = str(self.kind.value())
        content = {kind: self.file} if self.file else {"text": self.text.toPlainText()}
        return {"title": self.title.text(), "audience": self.audience.value(), **content}

    def _show_kind(self) -> None:
        self.file, typed = None, self.kind.value() == "commentary"
        self._file_name.setText("")
        self.form.setRowVisible(self.text, typed)
        self.form.setRowVisible(self._chooser, not typed)

    def _show_audience(self) -> None:
        wider = self.audience.value() != "closed"
        self._caution.show_message("warning", term("audience").help if wider else "")

    def _problem(self) -> str:
        if self.kind.value() != "commentary" and self.file is None:
            return "Choose the file."
        try:  # here, so that what was typed is not lost to a refusal
            checked_line(self.title.text(), "the title")
            if self.file is None:
                checked_commentary(self.text.toPlainText())
        except InputError as error:
            return sentences.sentence(str(error))
        return ""


class WithdrawalDialog(ReasonDialog):
    def __init__(self, parent: QWidget, record: TrialRecord) -> None:
        explanation = "Reports issued from now on leave it out. The trial file keeps it."
        super().__init__(parent, "Withdraw an annex", explanation, "Withdraw")
        names = {
            annex.id: f"{meeting.name.capitalize()}: {shorten(annex.title, 60)}"
            for meeting in reversed(record.meetings)
            for annex in meeting.annexes
            if not annex.withdrawal
        }
        self.annex = Choice(names)
        self.add("Annex", self.annex, "The annex to withdraw.")
        self.add_reason()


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
    def __init__(self, parent: QWidget, meeting: Meeting) -> None:
        explanation = (
            "Your name, the time and the meaning are bound to this meeting's hash, and shown on "
            "screen and in the closed report. A signature cannot be withdrawn."
        )
        super().__init__(parent, f"Sign {meeting.name}", explanation, "Sign")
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
