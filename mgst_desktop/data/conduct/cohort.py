"""The patients whom a table counts, and their one value each of a column in any of the files."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from engine.arrays import Array
from engine.errors import InputError
from mgst_desktop.data.cells.numbers import numeric_levels
from mgst_desktop.data.cells.table import Column, Table, cell_text
from mgst_desktop.data.conduct.files import MeetingFiles
from mgst_desktop.data.conduct.tables import Counts
from mgst_desktop.data.patients import datasets
from mgst_desktop.data.patients.advice import missing_column
from mgst_desktop.data.patients.roster import build_roster
from mgst_desktop.design.model import DataLayout
from mgst_desktop.files.text import (
    GARBLED,
    WINDOWS_CODE_PAGE,
    fold,
    label_key,
    natural_order,
    quoted,
    tidy,
)

_FEW_CODES = 6  # so many single digits are a scale's categories, as for ECOG status
_FEW_MIXED = 12  # so many numbers and words are categories too, as 0, 1 and 2+ are
_ENTRY_YEARS = (np.datetime64("1940"), np.datetime64("2100"))


class Categories(NamedTuple):
    """`codes` index `names`, which are in natural order, and are -1 where the value is missing."""

    names: list[str]
    codes: Array

    @classmethod
    def of(cls, texts: Array) -> "Categories":
        """Values that compare alike are one, under a spelling that the rows' order cannot sway."""
        keys = {text: label_key(text) for text in set(texts.tolist()) - {""}}
        spelling = {keys[text]: text for text in sorted(keys, reverse=True)}
        names = sorted(spelling.values(), key=lambda name: (natural_order(name), name))
        place = {keys[name]: k for k, name in enumerate(names)}
        code = {text: place[key] for text, key in keys.items()}
        return cls(names, np.array([code.get(text, -1) for text in texts.tolist()], np.intp))


class Cohort:
    """The patients of the two arms of `layout` who are in its population, if it has one.

    `index` gives the patient of each row of each table, or -1 for someone else.
    """

    def __init__(
        self, read: MeetingFiles, layout: DataLayout | None = None, events: Table | None = None
    ) -> None:
        self.layout = layout = layout or read.layout
        self._read, self.reader, self.warnings = read, read.reader, list[str]()
        self.tables = patient_tables(read)
        for name in (layout.arm, *layout.population):
            if not any(table.has(name) for table in self.tables):
                raise missing_column(name, self.tables)
        # The roster asks no arm of those outside every endpoint's population.
        endpoints = [
            one
            if self._has(one.population) and not layout.population
            else replace(one, population={})
            for one in read.design.endpoints
        ]
        tables = [*self.tables, *([events] if events else [])]
        self.roster = roster = build_roster(tables, layout, endpoints, self.reader, self.warnings)
        inside = np.ones(len(roster.subjects), bool)
        if layout.population:
            inside = roster.populations[endpoints[0].name].inside
        self.subjects = [roster.subjects[k] for k in np.flatnonzero(inside).tolist()]
        self.treated: Array = roster.treated[inside]
        position = np.append(np.where(inside, np.cumsum(inside) - 1, -1), -1)
        self.index = {table: position[patients] for table, patients in roster.index.items()}

    def __len__(self) -> int:
        return len(self.subjects)

    def count(self, marked: Array | bool = True) -> Counts:
        return Counts.of(self.treated, marked)

    def positions(self, subjects: Sequence[str]) -> Array:
        """Where each of another list of patients stands here, or -1. Files may drop zeros."""
        exact = {fold(subject): k for k, subject in enumerate(self.subjects)}
        known = {fold(subject) for subject in subjects}
        loose = {label_key(name): k for name, k in exact.items() if name not in known}
        return np.array(
            [exact.get(fold(s), loose.get(label_key(s), -1)) for s in subjects], np.intp
        )

    def label(self, name: str) -> str:
        """The description that a file gives the column, or else its name."""
        for table in self._holding(name):
            label = table.labels[table.position(name)] if table.labels else ""
            if label.strip("-–—= "):
                return f"{name} ({label.strip('()[]')})" if table.labelled_by_rows else label
        return name

    def categories(self, name: str) -> Categories:
        texts = self._by_patient(name, self.texts, "", label_key)
        return Categories.of(texts)

    def texts(self, column: Column) -> Array:
        """Each level as it is spelt, and "" if it is missing."""
        texts = [tidy(cell_text(cell)) for cell in column.levels]
        missing = [not key for key in self.reader.keys(column)]
        if "NA" in texts and missing[texts.index("NA")]:
            self.warnings.append(
                f'"NA" in column {quoted(column.name)} was read as missing. If it is a category, '
                "such as North America, set `data.missing_values` without it."
            )
        guessed = column.table.encoding == WINDOWS_CODE_PAGE and not self.layout.encoding
        if guessed and any(map(GARBLED.search, texts)):
            self.warnings.append(
                f"Column {quoted(column.name)} looks garbled, read as {WINDOWS_CODE_PAGE}. Name "
                "the file's code page in `data.encoding`, or save it as UTF-8."
            )
        return np.where(missing, "", np.array(texts, object))

    def values(self, name: str) -> Array | Categories:
        """Numbers, with NaN for missing, unless the column holds categories."""
        columns = [column for column, _ in self._columns(name)]
        factors = (f for endpoint in self._read.design.all_endpoints for f in endpoint.factors)
        declared = fold(name) in map(fold, (*factors, self.layout.site or ""))
        declared |= any(c.table.position(name) in c.table.text_columns for c in columns)
        cells = {
            key: cell
            for column in columns
            for key, cell in zip(self.reader.every_key(column), column.levels, strict=True)
            if key
        }
        numeric = numeric_levels(list(cells.values()))
        are_codes = len(cells) <= _FEW_CODES and all(len(key) == 1 for key in cells)
        are_words = not numeric.any() or (not numeric.all() and len(cells) <= _FEW_MIXED)
        if declared or are_codes or are_words:
            return self.categories(name)
        numbers = self._by_patient(name, lambda c: _or_none(self.reader.numbers(c)), None)
        return numbers.astype(float)

    def entry_dates(self) -> Array | None:
        """As `datetime64[D]`, with NaT for missing. None if the design names no such column."""
        if (name := self.layout.entry_date) is None:
            return None
        return self._by_patient(name, self._days, None).astype("datetime64[D]")

    def _days(self, column: Column) -> Array:
        days = self.reader.dates(column).astype("datetime64[D]")
        if (odd := (days < _ENTRY_YEARS[0]) | (days >= _ENTRY_YEARS[1])).any():
            raise column.refusal(int(odd.argmax()), "cannot be a date of entry. Correct it.")
        return days.astype(object)

    def _has(self, names: Iterable[str]) -> bool:
        return all(any(table.has(name) for table in self.tables) for name in names)

    def _holding(self, name: str) -> list[Table]:
        """Those with one row for each patient, such as ADSL, or failing that the long ones."""
        found = [table for table in self.tables if table.has(name)]
        if not found:
            raise missing_column(name, self.tables)
        rows = (self.index[table][self.index[table] >= 0] for table in found)
        wide = [t for t, own in zip(found, rows, strict=True) if len(np.unique(own)) == len(own)]
        return wide or found

    def _columns(self, name: str) -> list[tuple[Column, Array]]:
        """Each copy of the column on this cohort's rows, and the patients of those rows."""
        kept = ((table, self.index[table] >= 0) for table in self._holding(name))
        return [(table.take(keep).column(name), self.index[table][keep]) for table, keep in kept]

    def _by_patient(
        self,
        name: str,
        read: Callable[[Column], Array],
        missing: object,
        compared: Callable[[Any], object] = lambda value: value,
    ) -> Array:
        """`read` gives an object for each level. Every row that is filled in must agree."""
        found = np.full(len(self), missing, object)
        for column, patients in self._columns(name):
            levels = read(column)
            pairs = np.unique(patients * len(levels) + column.codes)
            for patient, level in (divmod(pair, len(levels)) for pair in pairs.tolist()):
                if (value := levels[level]) == missing:
                    continue
                if found[patient] == missing:
                    found[patient] = value
                elif compared(found[patient]) != compared(value):
                    row = int(((patients == patient) & (column.codes == level)).argmax())
                    raise column.table.refusal(
                        f"{quoted(cell_text(column.levels[level]))} differs from another row or "
                        f"file for patient {quoted(self.subjects[patient])}, but the report needs "
                        "one value for each patient.",
                        f"{column.table.place(row)}, column {quoted(name)}",
                    )
        return found


def _or_none(numbers: Array) -> Array:
    return np.array([None if value != value else value for value in numbers.tolist()], object)


def patient_tables(read: MeetingFiles) -> list[Table]:
    """Those with the arm, a flag or a column of the report.

    A sheet that the analysis passed over may be an old cut, and is used only for want of a column.
    """
    layout = read.layout
    if not read.tables:
        raise InputError(
            "The adverse events do not say who was at risk. Add a file with a row for every "
            "patient, such as ADSL."
        )
    tables = datasets.with_patients(read.tables, layout)
    names = [layout.arm, *layout.population, *read.patient_columns]
    names += (flag for endpoint in read.design.endpoints for flag in endpoint.population)
    names += filter(None, [datasets.subject_level_arm(layout)])
    sure = [t for t in tables if not read.matched or t.sheet is None or t in read.matched.used]
    lacking = [name for name in names if not any(table.has(name) for table in sure)]
    return [t for t in tables if any(map(t.has, names if t in sure else lacking))] or tables
