"""Each endpoint's columns, laid out with one value for each patient."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from mgst_desktop.data import datasets, values
from mgst_desktop.data.numbers import CellReader
from mgst_desktop.data.patients import Roster
from mgst_desktop.data.rows import Role, Variable
from mgst_desktop.data.table import Column, Table, cell_text
from mgst_desktop.design.model import DataLayout, Endpoint
from mgst_desktop.files.source import FileError
from mgst_desktop.files.text import quoted


@dataclass(frozen=True, eq=False)
class Origin:
    """Where an endpoint was found. `has_row` has one entry for each patient."""

    table: str
    rows_in_file: int
    rows_selected: int
    has_row: Array


@dataclass
class Gatherer:
    layout: DataLayout
    tables: Sequence[Table]
    roster: Roster
    reader: CellReader
    warnings: list[str]

    def endpoint(self, endpoint: Endpoint, home: Table) -> tuple[list[Variable], Origin]:
        for name in datasets.own_columns(endpoint):
            home.position(name)
        selected = datasets.selected_rows(endpoint, home, self.reader)
        keep = selected & (self.roster.index[home] >= 0)
        table, patients = home.take(keep), self.roster.index[home][keep]
        self._check_once_each(endpoint, table, patients)
        variables = []
        for role, name in _roles(endpoint):
            if home.has(name):
                variables.append(self._variable(endpoint, role, name, table, patients))
            else:
                variables.append(self._borrowed(endpoint, role, name, home))
        has_row = np.zeros(len(self.roster.subjects), bool)
        has_row[patients] = True
        return variables, Origin(home.name, len(home), int(selected.sum()), has_row)

    def _variable(
        self, endpoint: Endpoint, role: Role, name: str, table: Table, patients: Array
    ) -> Variable:
        found, levels = self._read(endpoint, role, table.column(name))
        by_patient = np.full(len(self.roster.subjects), np.nan)
        present = ~np.isnan(found)
        by_patient[patients[present]] = found[present]
        if (differs := present & (by_patient[patients] != found)).any():
            row = int(differs.argmax())
            column = table.column(name)
            raise FileError(
                f"{quoted(cell_text(column.levels[column.codes[row]]))} differs from another row "
                f"of patient {quoted(self.roster.subjects[patients[row]])}, but a {role} taken "
                "from another file needs one value for each patient.",
                None,
                f"{table.place(row)}, column {quoted(name)}",
            )
        return Variable(endpoint.name, role, name, by_patient, levels)

    def _borrowed(self, endpoint: Endpoint, role: Role, name: str, home: Table) -> Variable:
        found = []
        lenders = datasets.lender(name, home, self.tables)
        for lender in lenders:
            keep = self.roster.index[lender] >= 0
            patients = self.roster.index[lender][keep]
            found.append(self._variable(endpoint, role, name, lender.take(keep), patients))
        fullest = min(found, key=lambda variable: np.isnan(variable.values).sum())
        source = lenders[found.index(fullest)]
        for lender, other in zip(lenders, found, strict=True):
            if other is fullest:
                continue
            for subject, a, b in zip(
                self.roster.subjects, fullest.shown(), other.shown(), strict=True
            ):
                if b is not None and a != b:
                    raise lender.refusal(
                        f"column {quoted(name)} disagrees with {source.name} for "
                        f"patient {quoted(subject)}; keep the column in one of them."
                    )
        return fullest

    def _read(
        self, endpoint: Endpoint, role: Role, column: Column
    ) -> tuple[Array, tuple[str, ...] | None]:
        if role == "covariate":
            return values.covariate(column, self.reader, endpoint, self.warnings)
        if role == "event":
            censoring = endpoint.censor_column is not None
            return values.statuses(column, self.reader, censoring=censoring), None
        if endpoint.type == "binary":
            return values.responses(column, self.reader, endpoint), None
        read = values.times if endpoint.type == "survival" else values.measurements
        return read(column, self.reader), None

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


def _roles(endpoint: Endpoint) -> list[tuple[Role, str]]:
    named: list[tuple[Role, str | None]] = [
        ("value", endpoint.column),
        ("baseline", endpoint.baseline),
        ("event", endpoint.event_column or endpoint.censor_column),
    ]
    named += [("covariate", name) for name in endpoint.covariates]
    return [(role, name) for role, name in named if name]
