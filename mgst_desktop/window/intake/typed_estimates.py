"""The form for θ̂, its standard errors and its correlations, from a model fitted elsewhere."""

from itertools import combinations
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QLayout, QWidget

from engine.estimate import Estimate
from mgst_desktop.content import effect_words
from mgst_desktop.content.labels import term
from mgst_desktop.data.estimates_file import estimate_from
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.record.views import EstimatesFile
from mgst_desktop.window.kit import dialogs
from mgst_desktop.window.kit.forms import NumberField, add_field, form_layout
from mgst_desktop.window.kit.layouts import column, framed, row, scrolled
from mgst_desktop.window.kit.widgets import Banner, Card, Label, button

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
        self.counts = {key: NumberField(term(key).label, "optional") for key in COUNTS}
        self._chosen = Banner()
        self._chosen.body.addWidget(button("Type them instead", self.use_file, "link"))
        lower = row(self._card("Patients", self._counts()), spacing=10)
        if self.correlations:
            lower.insertWidget(0, self._card("Correlations of the estimates", self._triangle()))
        self._form = framed(column(self._card("Effects", self._effects()), lower, spacing=10))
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
        return estimate_from(given | counts, self._design)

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
