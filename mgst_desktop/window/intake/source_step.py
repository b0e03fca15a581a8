"""The first step of a look: data files or typed estimates, and the rule to analyse them under."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from itertools import combinations
from pathlib import Path
from typing import Literal

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QLayout, QLineEdit, QTabWidget, QWidget

from engine.errors import InputError
from engine.estimate import Estimate
from mgst_desktop.content import effect_words
from mgst_desktop.content.labels import term
from mgst_desktop.content.looks import intake
from mgst_desktop.content.sentences import sentence
from mgst_desktop.data.estimates_file import estimate_from
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.files.source import holds_dataset_json
from mgst_desktop.record.amendment import changes
from mgst_desktop.record.views import EstimatesFile, TrialRecord
from mgst_desktop.trial.api import Amendment
from mgst_desktop.window.intake.further_estimates import FurtherEstimates
from mgst_desktop.window.intake.patient_data import PatientData
from mgst_desktop.window.kit import dialogs
from mgst_desktop.window.kit.forms import Choice, NumberField, add_field, form_layout
from mgst_desktop.window.kit.layouts import column, framed, row, scrolled
from mgst_desktop.window.kit.theme import set_invalid
from mgst_desktop.window.kit.widgets import Banner, Card, Label, button, set_help

COUNTS = ("n_control", "n_treatment", "degrees_of_freedom")


class TypedEstimates(QWidget):
    def __init__(self, design: TrialDesign) -> None:
        super().__init__()
        self._design = design
        self.file: Path | None = None
        titles = [endpoint.title for endpoint in design.endpoints]
        self.theta = [NumberField(f"Estimate for {title}") for title in titles]
        self.errors = [NumberField(f"Standard error for {title}") for title in titles]
        self.correlations = {
            (i, j): NumberField(f"Correlation of {titles[i]} with {titles[j]}")
            for i, j in combinations(range(len(titles)), 2)
        }
        needed = COUNTS[:2] if design.test.spend_by == "patients" else ()
        self.counts = {
            key: NumberField(term(key).label, "" if key in needed else "optional") for key in COUNTS
        }
        self._chosen = Banner()
        self._chosen.body.addWidget(button("Type them instead", self.use_file, "link"))
        lower = row(self._card("Patients", self._counts()), spacing=10)
        if self.correlations:
            lower.insertWidget(0, self._card("Correlations of the estimates", self._triangle()))
        self.further = FurtherEstimates(design)
        effects = self._card("Effects", self._effects())
        self._form = framed(column(effects, self.further, lower, spacing=10))
        load = button("Use an estimates file…", self.choose_file, help="JSON with theta and sigma.")
        self.setLayout(
            column(scrolled(framed(column(self._chosen, self._form, row(load, None), None))))
        )

    def choose_file(self) -> None:
        if path := dialogs.open_path(self, "Choose the estimates", dialogs.JSON_FILTER):
            self.use_file(path)

    def use_file(self, path: Path | None = None) -> None:
        self.file = path
        self._form.setEnabled(path is None)
        self._chosen.show_message("info", f"The estimates come from {path.name}." if path else "")

    def source(self) -> Estimate | EstimatesFile:
        if self.file is not None:
            return EstimatesFile(self.file)
        theta = [field.required() for field in self.theta]
        errors = [field.required() for field in self.errors]
        correlation = [[1.0] * len(theta) for _ in theta]
        for (i, j), field in self.correlations.items():
            correlation[i][j] = correlation[j][i] = field.required()
        given = {"theta": theta, "standard_errors": errors, "correlation": correlation}
        counts = {key: field.optional() for key, field in self.counts.items()}
        return estimate_from(given | counts | self.further.values(), self._design)

    def _card(self, title: str, content: QLayout) -> Card:
        card = Card(title)
        card.body.addLayout(content)
        card.body.addStretch()
        return card

    def _effects(self) -> QLayout:
        grid = QGridLayout()
        grid.setHorizontalSpacing(16)
        for place, key in enumerate(("endpoint", "theta", "standard_error")):
            grid.addWidget(Label(term(key).heading, "muted"), 0, place)
        for place, endpoint in enumerate(self._design.endpoints):
            benefit = effect_words.benefit(endpoint, self._design.data) if endpoint.better else ""
            direction = Label(benefit, "muted", wrap=True)
            title = Label(effect_words.effect_title(endpoint), wrap=True)
            for across, cell in enumerate(
                (title, self.theta[place], self.errors[place], direction)
            ):
                grid.addWidget(cell, place + 1, across)
        grid.setColumnStretch(0, 1)
        grid.setColumnStretch(3, 3)
        advice = (
            "Orient each effect so that positive means benefit, whatever sign the model gave it."
        )
        return column(Label(advice, wrap=True), grid)

    def _triangle(self) -> QLayout:
        grid, names = QGridLayout(), self._design.test.endpoints
        for place in range(1, len(names)):
            grid.addWidget(Label(names[place - 1], "muted"), 0, place, Qt.AlignmentFlag.AlignRight)
            grid.addWidget(Label(names[place], "muted"), place, 0)
        for (i, j), field in self.correlations.items():
            grid.addWidget(field, j, i + 1)
        note = "Between the effects as oriented: reversing one effect reverses its correlations."
        return column(row(grid, None), Label(note, "caption", wrap=True))

    def _counts(self) -> QLayout:
        form = form_layout()
        for key, field in self.counts.items():
            add_field(form, term(key).label, field, term(key).help)
        return form


Purpose = Literal["look", "supplement", "review"]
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
    def __init__(self, record: TrialRecord, purpose: Purpose) -> None:
        super().__init__()
        self.record = record
        tests = purpose != "review"
        self.patients = PatientData(record.design, record.frozen, report=True, endpoints=tests)
        self.estimates = TypedEstimates(record.design)
        self.tabs = QTabWidget()
        self.tabs.setObjectName("bare")
        self.tabs.addTab(self.patients, "Patient data")
        self.tabs.addTab(self.estimates, "Estimates from an outside model")
        self.tabs.tabBar().setVisible(tests)
        if tests and record.looks and record.look().summary is None:
            self.tabs.setCurrentWidget(self.estimates)
        self.problem, self.amendment = Banner("bad"), Banner("warning")
        self.reason = QLineEdit("" if record.unblinded else FIRST_REASON, placeholderText="Reason")
        self.reason.setCursorPosition(0)
        self._previewed: TrialDesign | None = None
        set_help(self.reason, "Why the columns differ from the design's.", "Amendment's reason")
        self.amendment.body.addWidget(self.reason, 1)
        self.cutoff, self.kind = QLineEdit(placeholderText="YYYY-MM-DD"), Choice(KINDS)
        self.options = self._options(purpose)
        self._takes_estimates = tests
        self.setLayout(column(self.tabs, self.amendment, self.problem))
        self.patients.changed.connect(self.review)
        self.patients.refused.connect(self.refuse)
        self.tabs.currentChanged.connect(self.review)

    def take_files(self, paths: list[Path]) -> None:
        is_json = paths[0].suffix.lower() == ".json"
        if self._takes_estimates and is_json and not holds_dataset_json(paths[0]):
            self.tabs.setCurrentWidget(self.estimates)
            self.estimates.use_file(paths[0])
        else:
            self.tabs.setCurrentWidget(self.patients)
            self.patients.add_files(paths)

    def follow(self, record: TrialRecord) -> None:
        if record.unblinded and not self._previewed and self.reason.text() == FIRST_REASON:
            self.reason.clear()
        self.record = record
        self.review()

    def mark_previewed(self, request: Request | None) -> None:
        """The reason then belongs to the columns of this request, and to no others."""
        self._previewed = None
        if request:
            self._previewed = request.amendment[0] if request.amendment else self.record.design

    def review(self) -> None:
        """Say whether the columns as chosen would amend the design."""
        self.problem.show_message("bad", "")
        design, text = self.record.design, ""
        with suppress(InputError):  # the form is not finished; `request` says what is missing
            chosen = self.patients.design() if self._from_patients() else design
            if self._previewed and changes(self._previewed, chosen):
                self._previewed = None
                self.reason.clear()
            text = intake.amendment(design, chosen, self.record.unblinded and not self._previewed)
        self.amendment.show_message("warning" if design.data else "info", text)

    def refuse(self, error: InputError) -> None:
        form = self.patients.form if self._from_patients() else None
        text = form.in_words(error) if form else intake.refusal(error, self.record.design)
        self.problem.show_message("bad", sentence(text))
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

    def _options(self, purpose: Purpose) -> QWidget:
        cutoff = term("cutoff")
        self.cutoff.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 15))
        set_help(self.cutoff, cutoff.help, cutoff.label)
        set_help(self.kind, term("final").help, "Kind of look")
        layout = row(Label(cutoff.label), self.cutoff)
        if purpose == "look":
            layout.addSpacing(14)
            layout.addLayout(row(Label("Kind of look"), self.kind))
        return framed(layout)
