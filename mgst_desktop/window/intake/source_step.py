"""The first step of a look: what to analyse, and under which rule."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from PySide6.QtWidgets import QLineEdit, QTabWidget, QWidget

from engine.errors import InputError
from engine.estimate import Estimate
from mgst_desktop.content.labels import term
from mgst_desktop.content.looks import intake
from mgst_desktop.record.amendment import changes
from mgst_desktop.record.views import EstimatesFile, TrialRecord
from mgst_desktop.trial.api import Amendment
from mgst_desktop.window.intake.patient_data import PatientData
from mgst_desktop.window.intake.typed_estimates import TypedEstimates
from mgst_desktop.window.kit.forms import Choice
from mgst_desktop.window.kit.layouts import column, framed, row
from mgst_desktop.window.kit.theme import set_invalid
from mgst_desktop.window.kit.widgets import Banner, Label, set_help

KINDS: dict[object, str] = {None: "As the design says", False: "Interim", True: "Final"}
FIRST_REASON = "Columns matched to the data files before the first look."


@dataclass(frozen=True)
class Request:
    """There is an `amendment` where the columns chosen differ from the trial's."""

    source: list[Path] | Estimate | EstimatesFile
    final: bool | None
    cutoff: date | None
    amendment: Amendment | None = None


class SourceStep(QWidget):
    def __init__(self, record: TrialRecord, supplementary: bool) -> None:
        super().__init__()
        self.record = record
        self.patients = PatientData(record.design, record.frozen)
        self.estimates = TypedEstimates(record.design)
        self.tabs = QTabWidget()
        self.tabs.setObjectName("bare")
        self.tabs.addTab(self.patients, "Patient data")
        self.tabs.addTab(self.estimates, "Estimates from an outside model")
        if record.looks and record.look().summary is None:
            self.tabs.setCurrentWidget(self.estimates)
        self.problem, self.amendment = Banner("bad"), Banner("warning")
        self.reason = QLineEdit("" if record.frozen else FIRST_REASON, placeholderText="Reason")
        self.reason.setCursorPosition(0)
        set_help(self.reason, "Why the columns differ from the design's.", "Amendment's reason")
        self.amendment.body.addWidget(self.reason, 1)
        self.cutoff, self.kind = QLineEdit(placeholderText="YYYY-MM-DD"), Choice(KINDS)
        self.options = self._options(supplementary)
        self.setLayout(column(self.tabs, self.amendment, self.problem))
        self.patients.changed.connect(self.review)
        self.patients.refused.connect(self.refuse)
        self.tabs.currentChanged.connect(self.review)

    def take_files(self, paths: list[Path]) -> None:
        if paths[0].suffix.lower() == ".json":
            self.tabs.setCurrentWidget(self.estimates)
            self.estimates.use_file(paths[0])
        else:
            self.tabs.setCurrentWidget(self.patients)
            self.patients.add_files(paths)

    def follow(self, record: TrialRecord) -> None:
        """A reason that has gone into an amendment must not be reused unnoticed for the next."""
        if record.frozen and len(record.design_versions) > len(self.record.design_versions):
            self.reason.clear()
        self.record = record
        self.review()

    def review(self) -> None:
        """Say whether the columns as chosen would amend the design."""
        self.problem.show_message("bad", "")
        design, text = self.record.design, ""
        with suppress(InputError):  # the form is not finished; `request` says what is missing
            text = intake.amendment(design, self.patients.design()) if self._from_patients() else ""
        self.amendment.show_message("warning" if design.data else "info", text)

    def refuse(self, error: InputError) -> None:
        self.problem.show_message("bad", intake.refusal(error, self.record.design))
        if self._from_patients():
            self.patients.point_at(error)

    def request(self) -> Request:
        final = self.kind.value()
        final, cutoff = None if final is None else bool(final), self._cutoff()
        if not self._from_patients():
            return Request(self.estimates.source(), final, cutoff)
        chosen = self.patients.design()
        amended, reason = bool(changes(self.record.design, chosen)), self.reason.text().strip()
        set_invalid(self.reason, amended and not reason)
        if amended and not reason:
            self.reason.setFocus()
            raise InputError("Give the reason for the amendment, or choose the design's columns.")
        amendment = (chosen, reason) if amended else None
        return Request(list(self.patients.paths), final, cutoff, amendment)

    def _from_patients(self) -> bool:
        return self.tabs.currentWidget() is self.patients

    def _cutoff(self) -> date | None:
        text = self.cutoff.text().strip()
        try:
            return date.fromisoformat(text) if text else None
        except ValueError:
            self.cutoff.setFocus()
            raise InputError(f"The data cut-off “{text}” is not a date like 2025-03-28.") from None

    def _options(self, supplementary: bool) -> QWidget:
        cutoff = term("cutoff")
        self.cutoff.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 15))
        set_help(self.cutoff, cutoff.help, cutoff.label)
        set_help(self.kind, term("final").help, "Kind of look")
        layout = row(Label(cutoff.label), self.cutoff)
        if not supplementary:
            layout.addSpacing(14)
            layout.addLayout(row(Label("Kind of look"), self.kind))
        return framed(layout)
