"""Each endpoint's columns, laid out with one value for each patient."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.errors import InputError
from engine.progress import Progress, portion, silent
from mgst_desktop.data.cells.numbers import CellReader
from mgst_desktop.data.cells.table import Table, cell_text
from mgst_desktop.data.patients import datasets
from mgst_desktop.data.patients.columns import ROLES, columns_of, own_columns
from mgst_desktop.data.patients.roster import build_roster
from mgst_desktop.data.patients.rows import Rows, Variable
from mgst_desktop.design.model import DataLayout, Endpoint
from mgst_desktop.files.source import DataFile, FileError
from mgst_desktop.files.text import quoted


@dataclass(frozen=True, eq=False)
class Origin:
    """Where an endpoint was found. `has_row` has one entry for each patient."""

    table: str
    rows_in_file: int
    rows_selected: int
    has_row: Array


class MatchedFiles:
    """A cut's files, read and matched to patients.

    `rows` are the values found, and `origins` say where. Of all the `tables`, some are `used`.
    """

    def __init__(
        self,
        layout: DataLayout | None,
        endpoints: Sequence[Endpoint],
        files: Sequence[DataFile],
        progress: Progress = silent,
    ) -> None:
        self.layout = layout = _checked_mapping(layout, endpoints)
        self.tables = datasets.read_all(layout, endpoints, files, portion(progress, 0, 0.5))
        self._reader = CellReader(layout)
        candidates = datasets.with_patients(self.tables, layout)
        own_tables = datasets.locate(endpoints, candidates, self._reader)
        self.used = datasets.tables_used(layout, endpoints, candidates, own_tables)
        self.warnings = [
            f"{file.name} was not used: no endpoint, covariate or arm is read from it."
            for file in files
            if all(table.file != file.name for table in self.used)
        ]
        progress(0.5, "Matching patients")
        self.roster = build_roster(self.used, layout, self._reader, self.warnings)
        self.origins: list[Origin] = []
        variables = []
        for k, (endpoint, own) in enumerate(zip(endpoints, own_tables, strict=True)):
            progress(0.6 + 0.4 * k / len(endpoints), f"Reading {endpoint.title}")
            found, origin = self._endpoint(endpoint, own)
            variables += found
            self.origins.append(origin)
        self.rows = Rows(self.roster.subjects, self.roster.treated, tuple(variables))

    def _endpoint(self, endpoint: Endpoint, own: Table) -> tuple[list[Variable], Origin]:
        for name in own_columns(endpoint):
            own.position(name)  # refuses a column that is absent or doubled
        selected = datasets.selected_rows(endpoint, own, self._reader)
        table, patients = self._in_arms(own, selected)
        self._check_once_each(endpoint, table, patients)
        variables = [
            self._variable(endpoint, role, name, table, patients)
            if own.has(name)
            else self._from_other_tables(endpoint, role, name, own)
            for role, name in columns_of(endpoint)
        ]
        has_row = np.zeros(len(self.roster.subjects), bool)
        has_row[patients] = True
        return variables, Origin(own.name, len(own), int(selected.sum()), has_row)

    def _in_arms(self, table: Table, selected: Array | bool = True) -> tuple[Table, Array]:
        """The selected rows that belong to the two arms, and the patient of each."""
        keep = selected & (self.roster.index[table] >= 0)
        return table.take(keep), self.roster.index[table][keep]

    def _variable(
        self, endpoint: Endpoint, role: str, name: str, table: Table, patients: Array
    ) -> Variable:
        column = table.column(name)
        found, levels = ROLES[role].read(column, self._reader, endpoint, self.warnings)
        by_patient = np.full(len(self.roster.subjects), np.nan)
        present = ~np.isnan(found)
        by_patient[patients[present]] = found[present]
        if (differs := present & (by_patient[patients] != found)).any():
            row = int(differs.argmax())
            raise FileError(
                f"{quoted(cell_text(column.levels[column.codes[row]]))} differs from another row "
                f"of patient {quoted(self.roster.subjects[patients[row]])}, but a {role} taken "
                "from another file needs one value for each patient.",
                None,
                f"{table.place(row)}, column {quoted(name)}",
            )
        return Variable(endpoint.name, role, name, by_patient, levels)

    def _from_other_tables(self, endpoint: Endpoint, role: str, name: str, own: Table) -> Variable:
        """The fullest copy of a subject-level column, with which every other copy must agree."""
        tables = datasets.tables_with(name, own, self.used)
        found = [self._variable(endpoint, role, name, *self._in_arms(table)) for table in tables]
        fullest = min(found, key=lambda variable: np.isnan(variable.values).sum())
        source = tables[found.index(fullest)]
        for table, other in zip(tables, found, strict=True):
            if other is fullest:
                continue
            for subject, a, b in zip(
                self.roster.subjects, fullest.cells(), other.cells(), strict=True
            ):
                if b is not None and a != b:
                    raise table.refusal(
                        f"column {quoted(name)} disagrees with {source.name} for "
                        f"patient {quoted(subject)}; keep the column in one of them."
                    )
        return fullest

    def _check_once_each(self, endpoint: Endpoint, table: Table, patients: Array) -> None:
        repeated = np.bincount(patients, minlength=1)[patients] > 1
        if not repeated.any():
            return
        first, second = np.flatnonzero(patients == patients[repeated.argmax()])[:2].tolist()
        raise FileError(
            f"patient {quoted(self.roster.subjects[patients[first]])} appears twice for endpoint "
            f'"{endpoint.name}", in rows {table.row_numbers[first]} and '
            f"{table.row_numbers[second]}. Remove the duplicate or, in a long file, narrow "
            "`where` to one row for each patient.",
            None,
            f"{table.place(second)}, column {quoted(self.layout.subject)}",
        )


def _checked_mapping(layout: DataLayout | None, endpoints: Sequence[Endpoint]) -> DataLayout:
    if layout is None:
        raise InputError(
            "is needed to analyse patient files: the design's [data] table must name the subject "
            "and arm columns and the two arms. Estimates can be entered without it",
            "data",
        )
    for k, endpoint in enumerate(endpoints, 1):
        if endpoint.column is None:
            cause = f'is needed to find endpoint "{endpoint.name}" in patient files'
            raise InputError(cause, f"endpoints[{k}].column")
    return layout
