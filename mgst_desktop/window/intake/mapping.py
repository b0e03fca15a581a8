"""The form that says where patients, arms and endpoints are found in the data files."""

from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLabel, QWidget

from engine.errors import InputError
from mgst_desktop.content import effect_words
from mgst_desktop.content.labels import choices
from mgst_desktop.data.preview import TablePreview
from mgst_desktop.design import keys
from mgst_desktop.design.model import DataLayout, Endpoint, TrialDesign
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.files.text import fold
from mgst_desktop.window.intake.fields import (
    CHOOSE,
    NONE,
    Offer,
    Pick,
    PickSeveral,
    TableEditor,
    column_names,
    find_column,
    levels,
    spelt,
)
from mgst_desktop.window.kit.forms import Choice
from mgst_desktop.window.kit.layouts import clear, column, framed, row
from mgst_desktop.window.kit.theme import set_invalid
from mgst_desktop.window.kit.widgets import Card, Label, button

Tables = Sequence[TablePreview]
READING_KEYS = ("encoding", "decimal", "missing_values")


class ArmsEditor(TableEditor):
    def __init__(self, entries: dict[str, Any], tables: Tables) -> None:
        super().__init__("data", entries)
        for key in ("subject", "arm"):
            self.add_pick(key, Pick(), partial(column_names, tables))
        self._arms = lambda: levels(tables, entries.get("arm"))
        for key in ("control", "treatment"):
            self.add_pick(key, Pick(), self._arms)
        self.add_pick("ignore_arms", PickSeveral(), self._other_arms)
        self.setLayout(self.form)
        self.refresh()

    def _other_arms(self) -> list[str]:
        compared = {spelt(self.entries.get(key)) for key in ("control", "treatment")}
        return [arm for arm in self._arms() if spelt(arm) not in compared]


class ReadingEditor(TableEditor):
    def __init__(self, entries: dict[str, Any]) -> None:
        super().__init__("data", entries)
        self.add_text("encoding", "Detected")
        self.add_pick("decimal", Pick("Detected"), lambda: (".", ","))
        self.add_text("missing_values", "The usual ones", several=True)
        self.setLayout(self.form)
        self.refresh()


class FilterEditor(QWidget):
    """The `where` table: one row for each column that is filtered on.

    `pending` is a column that has been added, but whose value is still to be chosen.
    """

    def __init__(self, owner: "EndpointEditor") -> None:
        super().__init__()
        self._owner = owner
        self._rows = column(spacing=4)
        self.values: dict[str, Pick] = {}
        self.pending: str | None = None
        self.adder = Pick("Add a filter…")
        self.adder.setAccessibleName("Add a row filter")
        self.adder.chosen.connect(self._add)
        self.setLayout(column(self._rows, self.adder, spacing=4))

    def refresh(self) -> None:
        where, tables = self._owner.entries.get("where", {}), self._owner.tables()
        where = {**where, self.pending: None} if self.pending else where
        clear(self._rows)
        self.values = {}
        for name, value in where.items():
            pick = self.values[name] = Pick()
            pick.setAccessibleName(f"Value of {name}")
            found = find_column(tables, name)
            pick.offer([*levels(tables, name), *([""] if found and found.missing else [])], value)
            pick.chosen.connect(lambda name=name, pick=pick: self._set(name, pick.value()))
            remove = button("✕", partial(self._set, name, None), "link", "Remove this filter.")
            remove.setAccessibleName(f"Remove the filter on {name}")
            line = row(Label(f"{name} ="), pick, remove, spacing=4)
            line.setStretch(1, 1)
            self._rows.addLayout(line)
        unused = (name for name in column_names(tables) if fold(name) not in map(fold, where))
        self.adder.offer([name for name in unused if levels(tables, name)], None)

    def _add(self) -> None:
        if (name := self.adder.value()) is not None:
            self.pending = str(name)
            self.refresh()
            self.values[self.pending].setFocus()

    def _set(self, name: str, value: object) -> None:
        self.pending = None if name == self.pending else self.pending
        where = {**self._owner.entries.get("where", {}), name: value}
        self._owner.store("where", {k: v for k, v in where.items() if v is not None} or None)


class EndpointEditor(TableEditor):
    def __init__(
        self, entries: dict[str, Any], endpoint: Endpoint, tables: Tables, frozen: bool
    ) -> None:
        super().__init__("endpoints", entries)
        self._endpoint, self._tables = endpoint, tables
        self.benefit = Label(role="muted", wrap=True)
        self.filters = FilterEditor(self)
        if len(tables) > 1 or "dataset" in entries:
            self.add_pick("dataset", Pick("Any"), lambda: [table.dataset for table in tables])
        self.add_pick("column", Pick(), self._columns)
        self._add_type_fields(endpoint.type)
        self.add("where", self.filters)
        self._add_direction(fixed=endpoint.better is not None and frozen)
        self.setLayout(column(self.form, self.benefit))
        self.refresh()

    def tables(self) -> Tables:
        """Those that may hold this endpoint."""
        wanted = fold(self.entries.get("dataset", ""))
        return [one for one in self._tables if fold(one.dataset) == wanted] or self._tables

    def refresh(self) -> None:
        super().refresh()
        self.filters.refresh()
        set_invalid(self.fields["better"], "better" not in self.entries)

    def describe(self, layout: DataLayout) -> None:
        chosen = {key: self.entries.get(key) for key in ("better", "baseline", "event_value")}
        endpoint = replace(self._endpoint, **chosen)  # type: ignore[arg-type]
        self.benefit.setText(effect_words.benefit(endpoint, layout) if endpoint.better else "")

    def _columns(self) -> list[str]:
        return column_names(self.tables())

    def _responses(self) -> list[str]:
        return levels(self.tables(), self.entries.get("column"))

    def _add_type_fields(self, kind: str) -> None:
        fields: dict[str, tuple[Callable[[], Pick], Offer]] = {
            "baseline": (partial(Pick, NONE), self._columns),
            "event_value": (partial(Pick, "1, where values are 0 and 1"), self._responses),
            "non_event_values": (PickSeveral, self._responses),
            "event_column": (partial(Pick, NONE), self._columns),
            "censor_column": (partial(Pick, NONE), self._columns),
            "covariates": (PickSeveral, lambda: column_names(self._tables)),
            "factors": (PickSeveral, lambda: self.entries.get("covariates", ())),
        }
        for key, (make, offer) in fields.items():
            if key in keys.KEYS_BY_TYPE[kind]:
                self.add_pick(key, make(), offer)

    def _add_direction(self, fixed: bool) -> None:
        better = Choice({None: CHOOSE} | choices("endpoints.better"))
        better.set_value(self.entries.get("better"))
        better.setEnabled(not fixed)
        better.chosen.connect(lambda: self.store("better", better.value()))
        self.add("better", better)


class MappingForm(QWidget):
    """Edits `document`, a copy of the design's."""

    edited = Signal()
    reading_changed = Signal()

    def __init__(
        self, design: TrialDesign, document: Mapping[str, Any], tables: Tables, frozen: bool
    ) -> None:
        super().__init__()
        self.document: dict[str, Any] = deepcopy(dict(document))
        data = self.document.setdefault("data", {})
        self.arms, self.reading = ArmsEditor(data, tables), ReadingEditor(data)
        self.endpoints = [
            EndpointEditor(entries, endpoint, tables, frozen)
            for entries, endpoint in zip(self.document["endpoints"], design.endpoints, strict=True)
        ]
        titles = (
            "Patients and arms",
            *(one.title for one in design.endpoints),
            "Reading the files",
        )
        editors = (self.arms, *self.endpoints, self.reading)
        cards = [Card(title) for title in titles]
        for card, editor in zip(cards, editors, strict=True):
            card.body.addWidget(editor)
            editor.edited.connect(self.edited)
        self.reading.edited.connect(self.reading_changed)
        self.edited.connect(self._describe)
        self._describe()
        _align_labels(editors)
        self.setLayout(column(framed(column(*cards, spacing=10)), None))

    def design(self) -> TrialDesign:
        """The design as the form stands, which must name every endpoint's column."""
        design = parse_design(self.document)
        for number, editor in enumerate(self.endpoints, start=1):
            if "column" not in editor.entries:
                raise InputError("is required, but is missing", f"endpoints[{number}].column")
            if pending := editor.filters.pending:
                raise InputError(f"needs a value for {pending}", f"endpoints[{number}].where")
        return design

    def field_of(self, error: InputError) -> QWidget | None:
        """The field that a refusal is about, such as that of `endpoints[2].column`."""
        editors: dict[str, TableEditor] = {
            f"endpoints[{number}]": one for number, one in enumerate(self.endpoints, start=1)
        }
        table, _, key = (error.field or "").partition(".")
        editors["data"] = self.reading if key in READING_KEYS else self.arms
        return editors[table].fields.get(key) if table in editors else None

    def _describe(self) -> None:
        for editor in self.endpoints:
            editor.describe(partial_layout(self.document))


def partial_layout(document: Mapping[str, Any]) -> DataLayout:
    """The `[data]` table as far as it has been filled in. A key stands in for its missing value."""
    data = document.get("data", {})
    subject, arm, control, treatment = (
        str(data.get(key, key)) for key in ("subject", "arm", "control", "treatment")
    )
    reading = {key: data[key] for key in READING_KEYS if key in data}
    return DataLayout(subject=subject, arm=arm, control=control, treatment=treatment, **reading)


def _align_labels(editors: Sequence[TableEditor]) -> None:
    labels = [one.form.labelForField(field) for one in editors for field in one.fields.values()]
    widest = max(label.sizeHint().width() for label in labels if isinstance(label, QLabel))
    for label in labels:
        label.setMinimumWidth(widest)
