"""Typed estimates that only some designs need: secondary endpoints, and a count of events."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtWidgets import QGridLayout, QWidget

from engine.design.specification import SPENDING_CLOCKS
from mgst_desktop.content import effect_words
from mgst_desktop.content.labels import term
from mgst_desktop.data.estimates_file import tested_at_margin
from mgst_desktop.design.model import Endpoint, TrialDesign
from mgst_desktop.window.kit.forms import NumberField, add_field, form_layout
from mgst_desktop.window.kit.layouts import column
from mgst_desktop.window.kit.widgets import Card, Label

_Fields = dict[str, tuple[NumberField, NumberField]]


class FurtherEstimates(QWidget):
    """Hidden for a design that needs none."""

    def __init__(self, design: TrialDesign) -> None:
        super().__init__()
        self._body = column(spacing=10)
        self.setLayout(self._body)
        self.groups = {
            "secondary": self._add_group("secondary", design.secondary),
            "without_margin": self._add_group("without_margin", tested_at_margin(design)),
        }
        self.events: dict[str, NumberField] = {}
        if design.test.spend_by not in SPENDING_CLOCKS:
            self._add_events(next(e for e in design.endpoints if e.name == design.test.spend_by))
        if not self._body.count():
            self.hide()

    def values(self) -> dict[str, Any]:
        """As the keys of an estimates file. An endpoint left blank is left out."""
        found: dict[str, Any] = {"events": {n: f.required() for n, f in self.events.items()}}
        for key, fields in self.groups.items():
            found[key] = [
                {"endpoint": name, "theta": theta.required(), "standard_error": error.required()}
                for name, (theta, error) in fields.items()
                if theta.text().strip() or error.text().strip()
            ]
        return {key: value for key, value in found.items() if value}

    def _add_group(self, key: str, endpoints: Sequence[Endpoint]) -> _Fields:
        fields: _Fields = {}
        if not endpoints:
            return fields
        card, grid = Card(term(key).label), QGridLayout()
        grid.setHorizontalSpacing(16)
        for place, heading in enumerate(("endpoint", "theta", "standard_error")):
            grid.addWidget(Label(term(heading).heading, "muted"), 0, place)
        for place, endpoint in enumerate(endpoints, 1):
            title = endpoint.title + " at zero effect" * endpoint.is_primary
            pair = NumberField(f"Estimate for {title}"), NumberField(f"Standard error for {title}")
            fields[endpoint.name] = pair
            name = Label(effect_words.effect_title(endpoint), wrap=True)
            direction = Label(effect_words.benefit(endpoint), "muted", wrap=True)
            for across, cell in enumerate((name, *pair, direction)):
                grid.addWidget(cell, place, across)
        grid.setColumnStretch(0, 1)
        grid.setColumnStretch(3, 3)
        card.body.addLayout(column(Label(term(key).help, wrap=True), grid))
        self._body.addWidget(card)
        return fields

    def _add_events(self, endpoint: Endpoint) -> None:
        card, form, label = Card("Events"), form_layout(), f"Events of {endpoint.title}"
        self.events[endpoint.name] = NumberField(label)
        add_field(form, label, self.events[endpoint.name], "In both arms. Error is spent by them.")
        card.body.addLayout(form)
        self._body.addWidget(card)
