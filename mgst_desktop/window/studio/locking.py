"""The confirmation before a design is locked."""

from PySide6.QtWidgets import QCheckBox, QWidget

from mgst_desktop.content import sentences
from mgst_desktop.content.blocks import Paragraph
from mgst_desktop.content.design.planning import benefit_facts
from mgst_desktop.content.looks import glance
from mgst_desktop.studio.results import PlannedDesign
from mgst_desktop.studio.storing import DraftFile
from mgst_desktop.window.kit.content import ContentView
from mgst_desktop.window.kit.forms import FormDialog, NewPassphrase
from mgst_desktop.window.kit.layouts import column, framed, scrolled
from mgst_desktop.window.kit.theme import text_width
from mgst_desktop.window.kit.widgets import set_help

REVIEW_LINES = 19
REVIEW_LETTERS = 125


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
                Paragraph(f"{glance.plan_headline(plan)}."),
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
