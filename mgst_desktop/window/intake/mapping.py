"""The form that says where patients, arms and endpoints are found in the data files."""

import re
from collections.abc import Mapping, Sequence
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
from mgst_desktop.design.keys.endpoints import Visit, spelt_values
from mgst_desktop.design.keys.schema import Key
from mgst_desktop.design.model import DataLayout, Endpoint, TrialDesign
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.files.text import fold
from mgst_desktop.window.intake.fields import (
    CHOOSE,
    NONE,
    Pick,
    PickSeveral,
    TableEditor,
    column_names,
    find_column,
    levels,
    missing_codes,
    spelt,
)
from mgst_desktop.window.kit.forms import Choice
from mgst_desktop.window.kit.layouts import clear, column, framed, row
from mgst_desktop.window.kit.theme import set_invalid
from mgst_desktop.window.kit.widgets import Card, Label, button

Tables = Sequence[TablePreview]
_DATA = keys.fields_under("data")
READING_KEYS = tuple(name for name, row in _DATA.items() if row.section == "reading")
_CONDUCT_KEYS = ("entry_date", "site")  # under [data], but shown with the report's columns
_EVENTS = "report.adverse_events"
_BLANKS = {
    f"{_EVENTS}.dataset": "The file with the term column",
    f"{_EVENTS}.arm": "As randomised",
    "column": CHOOSE,
    "dataset": "Any",
    "event_value": "1, where values are 0 and 1",
    "exposure": "The same for every patient",
    "visit.values": CHOOSE,
    "visit.at": CHOOSE,
}
# Most trials do without these, so each waits behind a link until the design uses it.
_OCCASIONAL = {
    "strata": "strata",
    "visit.column": "repeated measures",
    "population": "a population",
}


class NamesEditor(TableEditor):
    """Fields for design keys that name something in the data files, made from the keys' rows."""

    def __init__(self, prefix: str, entries: dict[str, Any], tables: Tables) -> None:
        super().__init__(prefix, entries)
        self._tables = tables
        self._revealed: set[str] = set()
        self.more = button("", self._reveal, "link", "Show the fields that few trials need.")
        self.body = column(self.form, row(self.more, None), spacing=4)

    def tables(self, key: str = "") -> Tables:
        """Those that `dataset` allows, unless the key's columns may be in any file."""
        wanted = "" if key == "population" else fold(self.entries.get("dataset", ""))
        return [one for one in self._tables if fold(one.dataset) == wanted] or self._tables

    def add_keys(self, rows: Mapping[str, Key]) -> None:
        for name, key in rows.items():
            if key.names == "filter":
                self.add(name, FilterEditor(self, name))
            elif key.names == "dataset" and len(self._tables) < 2 and not self.value(name):
                continue
            elif key.names:
                blank = _BLANKS.get(name, CHOOSE if key.required and "." not in name else NONE)
                pick = PickSeveral(blank, bare=str in key.forms) if key.is_list else Pick(blank)
                self.add_pick(name, pick, partial(self.on_offer, name, key))

    def on_offer(self, name: str, key: Key) -> Sequence[str]:
        if key.names == "dataset":
            return [table.dataset for table in self._tables]
        if not key.within:
            # What describes the patient, such as a covariate, may be in any of the files.
            anywhere = key.is_list or name in ("baseline", "exposure")
            return column_names(self._tables if anywhere else self.tables())
        table, dot, _ = name.rpartition(".")
        source = self.value(table + dot + key.within)
        if name == "factors":
            return [*spelt_values(source), *spelt_values(self.value("visit_covariates"))]
        if key.names != "value" or isinstance(source, list):
            return spelt_values(source)
        codes = missing_codes(self.tables(), source) if name == "non_event_values" else []
        return [*levels(self.tables(), source), *codes]

    def store(self, key: str, value: object) -> None:
        if key == "visit.column" and value is None:
            self.entries.pop("visit_covariates", None)
            key = "visit"
        super().store(key, value)

    def refresh(self) -> None:
        super().refresh()
        self._revealed |= {name for name in _OCCASIONAL if self.value(name)}
        hidden = [name for name in _OCCASIONAL if name in self.fields.keys() - self._revealed]
        self.more.setText(f"Add {' or '.join(_OCCASIONAL[name] for name in hidden)}…")
        self.more.setVisible(bool(hidden))
        hidden += () if self.value("visit.column") else keys.VISIT_DETAILS
        for name, field in self.fields.items():
            self.form.setRowVisible(field, name not in hidden)
            if isinstance(field, FilterEditor):
                field.refresh()

    def _reveal(self) -> None:
        self._revealed |= set(_OCCASIONAL)
        self.refresh()


class ArmsEditor(NamesEditor):
    def __init__(self, entries: dict[str, Any], tables: Tables) -> None:
        super().__init__("data.", entries, tables)
        elsewhere = (*READING_KEYS, *_CONDUCT_KEYS)
        self.add_keys({name: key for name, key in _DATA.items() if name not in elsewhere})
        self.setLayout(self.body)
        self.refresh()

    def on_offer(self, name: str, key: Key) -> Sequence[str]:
        offered = super().on_offer(name, key)
        if name != "ignore_arms":
            return offered
        compared = {spelt(self.entries.get(role)) for role in ("control", "treatment")}
        return [arm for arm in offered if spelt(arm) not in compared]


class ReportEditor(NamesEditor):
    """It edits the whole document, so that `[report]` exists only while something is chosen."""

    def __init__(self, document: dict[str, Any], tables: Tables) -> None:
        super().__init__("", document, tables)
        rows = {f"data.{name}": _DATA[name] for name in _CONDUCT_KEYS}
        rows |= {f"report.{name}": key for name, key in keys.fields_under("report").items()}
        details = [name for name in rows if name.startswith(_EVENTS) and name != f"{_EVENTS}.term"]
        self.add_keys({name: rows[name] for name in sorted(rows, key=details.__contains__)})
        self._heading = Label("Adverse events", "strong")
        self.form.insertRow(list(self.fields).index(f"{_EVENTS}.term"), self._heading)
        self.is_open = any(map(self.value, rows))
        self.more.setToolTip("Choose the columns of enrolment, baseline and adverse events.")
        self.setLayout(self.body)
        self.refresh()

    def tables(self, key: str = "") -> Tables:
        """An event's columns are beside its term, and a patient's are in the other files."""
        term = self.value(f"{_EVENTS}.term")
        events = [table for table in self._tables if term and find_column([table], term)]
        if key in (f"{_EVENTS}.term", f"{_EVENTS}.dataset"):
            return self._tables
        of_event = key.startswith(_EVENTS) and not key.endswith(("arm", "population"))
        return [table for table in self._tables if (table in events) == of_event] or self._tables

    def on_offer(self, name: str, key: Key) -> Sequence[str]:
        if key.names == "dataset":
            return super().on_offer(name, key)
        return column_names(self.tables(name))

    def store(self, key: str, value: object) -> None:
        super().store(_EVENTS if key == f"{_EVENTS}.term" and value is None else key, value)

    def refresh(self) -> None:
        super().refresh()
        self.more.setText("Add enrolment, baseline or adverse events…")
        self.more.setVisible(not self.is_open)
        self.form.setRowVisible(self._heading, self.is_open)
        for name, field in self.fields.items():
            is_detail = name.startswith(_EVENTS) and not name.endswith(".term")
            waits = is_detail and not self.value(f"{_EVENTS}.term")
            self.form.setRowVisible(field, self.is_open and not waits)

    def _reveal(self) -> None:
        self.is_open = True
        self.refresh()


class ReadingEditor(TableEditor):
    def __init__(self, entries: dict[str, Any]) -> None:
        super().__init__("data.", entries)
        for name in READING_KEYS:
            key = _DATA[name]
            if key.choices:
                self.add_pick(name, Pick(key.placeholder.capitalize()), partial(list, key.choices))
            else:
                self.add_text(name, key.placeholder.capitalize(), several=key.is_list)
        self.setLayout(self.form)
        self.refresh()


class FilterEditor(QWidget):
    """A filter such as `where`: one row for each column that is filtered on.

    `pending` is a column that has been added, but whose value is still to be chosen.
    """

    def __init__(self, owner: NamesEditor, key: str) -> None:
        super().__init__()
        self._owner, self._key = owner, key
        self._rows = column(spacing=4)
        self.values: dict[str, Pick] = {}
        self.pending: str | None = None
        of_patients = key.endswith("population")
        self.adder = Pick("Add a flag…" if of_patients else "Add a filter…")
        self.adder.setAccessibleName("Add a population flag" if of_patients else "Add a row filter")
        self.adder.chosen.connect(self._add)
        self.setLayout(column(self._rows, self.adder, spacing=4))

    def refresh(self) -> None:
        where, tables = self._owner.value(self._key) or {}, self._owner.tables(self._key)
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
            line = row(Label(f"{name} ="), pick, remove, spacing=4, stretch=[0, 1])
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
        where = {**(self._owner.value(self._key) or {}), name: value}
        self._owner.store(self._key, {k: v for k, v in where.items() if v is not None} or None)


class EndpointEditor(NamesEditor):
    def __init__(
        self, entries: dict[str, Any], endpoint: Endpoint, tables: Tables, frozen: bool
    ) -> None:
        super().__init__("endpoints.", entries, tables)
        self._endpoint, self.title, self.is_primary = endpoint, endpoint.title, endpoint.is_primary
        self.benefit = Label(role="muted", wrap=True)
        rows = keys.fields_under("endpoints")
        names = [name for name in rows if keys.applies(name, endpoint)]
        names.sort(key=lambda name: _place(name, rows[name]))
        self.add_keys({name: rows[name] for name in names})
        self._add_direction(fixed=endpoint.better is not None and frozen)
        self.setLayout(column(self.body, self.benefit))
        self.refresh()

    def refresh(self) -> None:
        super().refresh()
        set_invalid(self.fields["better"], "better" not in self.entries)

    def describe(self, layout: DataLayout) -> None:
        at = self.value("visit.at")
        endpoint = replace(
            self._endpoint,
            better=self.value("better"),
            baseline=self.value("baseline"),
            event_value=spelt_values(self.value("event_value")),
            visit=None if at is None else Visit(column="", values=(), at=str(at)),
        )
        self.benefit.setText(effect_words.benefit(endpoint, layout) if endpoint.better else "")

    def _add_direction(self, fixed: bool) -> None:
        better = Choice({None: CHOOSE} | choices("endpoints.better"))
        better.set_value(self.entries.get("better"))
        better.setEnabled(not fixed)
        better.chosen.connect(lambda: self.store("better", better.value()))
        self.add("better", better)


def _place(name: str, key: Key) -> int:
    """The outcome and its coding come first, then its rows and patients, then the adjustment."""
    if key.names == "filter" or name.startswith("visit."):
        return 2 if name == "population" else 1
    return 3 if key.is_list and key.names == "column" else 0


class MappingForm(QWidget):
    """Edits `document`, a copy of the design's."""

    edited = Signal()
    reading_changed = Signal()

    def __init__(
        self,
        design: TrialDesign,
        document: Mapping[str, Any],
        tables: Tables,
        frozen: bool,
        *,
        report: bool = True,
        endpoints: bool = True,
    ) -> None:
        super().__init__()
        self.document: dict[str, Any] = deepcopy(dict(document))
        data = self.document.setdefault("data", {})
        self.arms, self.reading = ArmsEditor(data, tables), ReadingEditor(data)
        named = {endpoint.name: endpoint for endpoint in design.all_endpoints}
        self.endpoints = [
            EndpointEditor(entries, named[entries["name"].strip()], tables, frozen)
            for entries in (self.document["endpoints"] if endpoints else ())
        ]
        # Each editor, by what a refusal's field starts with when it is about one of its keys.
        self._editors: list[tuple[str, TableEditor]] = [
            ("data.", self.arms),
            *((f"endpoints[{number}].", one) for number, one in enumerate(self.endpoints, 1)),
        ]
        titles = ["Patients and arms"]
        titles += (one.title + " (secondary)" * (not one.is_primary) for one in self.endpoints)
        self.report = ReportEditor(self.document, tables) if report else None
        if self.report:
            self._editors.append(("", self.report))
            titles.append("Conduct and safety")
        self._editors.append(("data.", self.reading))
        editors = [editor for _, editor in self._editors]
        cards = [Card(title) for title in (*titles, "Reading the files")]
        for card, editor in zip(cards, editors, strict=True):
            card.body.addWidget(editor)
            editor.edited.connect(self.edited)
        self.reading.edited.connect(self.reading_changed)
        self.edited.connect(self._describe)
        self._describe()
        _align_labels(editors)
        self.setLayout(column(framed(column(*cards, spacing=10)), None))

    def design(self) -> TrialDesign:
        """The design as the form stands, which must name every primary endpoint's column."""
        design = parse_design(self.document)
        for number, editor in enumerate(self.endpoints, start=1):
            if editor.is_primary and "column" not in editor.entries:
                raise InputError("is required, but is missing", f"endpoints[{number}].column")
        for start, one in self._editors:
            for name, field in one.fields.items():
                if isinstance(field, FilterEditor) and field.pending:
                    raise InputError(f"needs a value for {field.pending}", start + name)
        return design

    def field_of(self, error: InputError) -> QWidget | None:
        """The field that a refusal is about, such as that of `endpoints[2].column`."""
        fields = {
            start + name: field
            for start, one in self._editors
            for name, field in one.fields.items()
        }
        return fields.get(error.field or "")

    def in_words(self, error: InputError) -> str:
        """A refusal with the form's labels in place of the design file's keys."""
        text = re.sub(r"`([\w.]+)`", lambda name: _labelled(name[1]) or name[0], error.cause)
        label = _labelled(re.sub(r"\[\d+\]", "", error.field or ""))
        if not label:
            return str(error).replace(error.cause, text)
        if self.endpoints and (number := re.match(r"endpoints\[(\d+)\]", error.field or "")):
            label += f" of {self.endpoints[int(number[1]) - 1].title}"
        return f"{label} {text}"

    def _describe(self) -> None:
        for editor in self.endpoints:
            editor.describe(partial_layout(self.document))


def _labelled(key: str) -> str:
    row = next(
        filter(None, (keys.KEYS.get(f"{t}{key}") for t in ("endpoints.", "", "data."))), None
    )
    return f"“{row.label}”" if row else ""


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
