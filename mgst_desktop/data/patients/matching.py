"""Each endpoint's columns, laid out with one value for each patient."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Array
from engine.errors import InputError
from engine.progress import Progress, portion, silent
from engine.rules import RULES
from engine.words import counted
from mgst_desktop.data.cells.numbers import CellReader
from mgst_desktop.data.cells.table import Table, cell_text
from mgst_desktop.data.patients import datasets
from mgst_desktop.data.patients.columns import POPULATION, ROLES, columns_of
from mgst_desktop.data.patients.roster import build_roster
from mgst_desktop.data.patients.rows import Rows, Variable
from mgst_desktop.design.model import DataLayout, Endpoint, primaries
from mgst_desktop.files.source import DataFile, FileError
from mgst_desktop.files.text import quoted


@dataclass(frozen=True, eq=False)
class Origin:
    """Where an endpoint was found. `has_row` has one entry for each patient.

    `other_visits` passed the endpoint's filter, but are not among the visits that it models.
    """

    table: str
    rows_in_file: int
    rows_selected: int
    has_row: Array
    other_visits: tuple[str, ...] = ()


class MatchedFiles:
    """A cut's files, read and matched to patients.

    `rows` are the values found, and `origins` say where. Of all the `tables`, some are `used`.
    The tables may be given, if already read. Those `reported` are read for the meeting's tables.
    Only the primary `endpoints` are matched at first, so that no other can spoil them.
    """

    def __init__(
        self,
        layout: DataLayout | None,
        endpoints: Sequence[Endpoint],
        files: Sequence[DataFile],
        progress: Progress = silent,
        rules: int = RULES,
        *,
        tables: list[Table] | None = None,
        reported: Sequence[Table] = (),
    ) -> None:
        self.layout = layout = _checked_mapping(layout, endpoints)
        if tables is None:
            mapped = [endpoint for endpoint in endpoints if endpoint.column]
            tables = datasets.read_all(layout, mapped, files, rules, portion(progress, 0, 0.5))
        self.tables, self.reported = tables, reported
        self._reader, self._primary = CellReader(layout, rules), primaries(endpoints)
        self._match(self._primary, progress)

    def of_secondary(self, endpoint: Endpoint) -> "MatchedFiles":
        """The same files, matched for this one endpoint."""
        if endpoint.column is None:
            raise InputError("the design names no `column` for it.")
        other = copy(self)
        other._match([endpoint], silent, self._primary)
        return other

    def _match(
        self, endpoints: Sequence[Endpoint], progress: Progress, beside: Sequence[Endpoint] = ()
    ) -> None:
        """The endpoints `beside` are not read, but their tables list patients too."""
        layout, every = self.layout, [*beside, *endpoints]
        candidates = datasets.with_patients(self.tables, layout)
        located = datasets.locate(every, candidates, self._reader)
        self.used = datasets.tables_used(layout, every, candidates, located)
        own_tables = located[len(beside) :]
        self.warnings: list[str] = []
        progress(0.5, "Matching patients")
        self.roster = build_roster(self.used, layout, endpoints, self._reader, self.warnings)
        self.origins: list[Origin] = []
        variables = []
        for k, (endpoint, own) in enumerate(zip(endpoints, own_tables, strict=True)):
            progress(0.6 + 0.4 * k / len(endpoints), f"Reading {endpoint.title}")
            found, origin = self._endpoint(endpoint, own)
            variables += found
            self.origins.append(origin)
        self.rows = Rows(self.roster.subjects, self.roster.treated, tuple(variables))

    def _endpoint(self, endpoint: Endpoint, own: Table) -> tuple[list[Variable], Origin]:
        datasets.check_columns(endpoint, own, self.tables)
        filtered = datasets.selected_rows(endpoint, own, self._reader)
        visits = datasets.rows_of_visits(endpoint, own, filtered, self._reader)
        selected = np.logical_or.reduce(list(visits.values())) if visits else filtered
        table, patients = self._analysed(endpoint, own, selected)
        self._check_population_known(endpoint, table, patients)
        if not visits:
            self._check_once_each(endpoint, table, patients)
        variables: list[Variable] = []
        for role, name in columns_of(endpoint):
            if role == "value" and visits:
                variables += (self._at_visit(endpoint, name, own, *one) for one in visits.items())
            elif not own.has(name):
                variables.append(self._from_other_tables(endpoint, role, name, own))
            else:
                found = self._variable(endpoint, role, name, table, patients)
                variables.append(self._with_other_rows(endpoint, found, own, patients))
        self._check_exposure(variables, table, patients)
        if members := self.roster.populations.get(endpoint.name):
            flags = ", ".join(endpoint.population_under(self.layout))
            variables.append(Variable(endpoint.name, POPULATION, flags, members.inside * 1.0))
        has_row = np.zeros(len(self.roster.subjects), bool)
        has_row[patients] = True
        origin = Origin(own.name, len(own), int(selected.sum()), has_row)
        if endpoint.visit:
            others = datasets.values_in(own.column(endpoint.visit.column), filtered & ~selected)
            origin = replace(origin, other_visits=tuple(others))
        return variables, origin

    def _analysed(
        self, endpoint: Endpoint, table: Table, selected: Array | bool = True
    ) -> tuple[Table, Array]:
        """The selected rows of the endpoint's population in the two arms, and their patients."""
        patients = self.roster.index[table]
        keep = selected & (patients >= 0)
        if members := self.roster.populations.get(endpoint.name):
            keep[keep] = members.inside[patients[keep]]
        return table.take(keep), patients[keep]

    def _check_population_known(self, endpoint: Endpoint, table: Table, patients: Array) -> None:
        members = self.roster.populations.get(endpoint.name)
        if members and (unknown := members.unknown[patients]).any():
            row, wanted = int(unknown.argmax()), endpoint.population_under(self.layout)
            raise table.refusal(
                f"patient {quoted(self.roster.subjects[patients[row]])} has no row in the file "
                f"that says who has {datasets.filter_text(wanted)}, as `population` asks. Check "
                "that the files are of the same cut.",
                table.place(row),
            )

    def _check_exposure(self, variables: Sequence[Variable], table: Table, patients: Array) -> None:
        for exposure in (variable for variable in variables if variable.role == "exposure"):
            if (odd := ((exposure.values == 0) & (variables[0].values > 0))[patients]).any():
                row = int(odd.argmax())
                raise table.refusal(
                    f"patient {quoted(self.roster.subjects[patients[row]])} has events, but an "
                    f"exposure of 0 in column {quoted(exposure.column)}. Correct it.",
                    table.place(row),
                )

    def _at_visit(
        self, endpoint: Endpoint, name: str, own: Table, visit: str, rows: Array
    ) -> Variable:
        table, patients = self._analysed(endpoint, own, rows)
        self._check_once_each(endpoint, table, patients)
        return replace(self._variable(endpoint, "value", name, table, patients), visit=visit)

    def _with_other_rows(
        self, endpoint: Endpoint, found: Variable, own: Table, patients: Array
    ) -> Variable:
        """A covariate that no selected row has may be on another, such as REDCap's baseline row.

        Where only some lack it, the other rows may hold another measurement, and are not used.
        """
        lacking = np.unique(patients[np.isnan(found.values[patients])])
        if self._reader.rules < 2 or not ROLES[found.role].subject_level or not lacking.size:
            return found
        rows = datasets.rows_of_parameter(endpoint, own, self._reader)
        table, owners = self._analysed(endpoint, own, rows)
        column = table.column_at(table.position(found.column))
        filled = np.array(list(map(bool, self._reader.every_key(column))), bool)[column.codes]
        elsewhere = int(np.isin(lacking, owners[filled]).sum())
        if elsewhere and np.isnan(found.values).all():
            self.warnings.append(
                f"Column {quoted(found.column)} is empty on the rows of endpoint "
                f'"{endpoint.name}", and was taken from each patient\'s other rows in {own.name}.'
            )
            return self._variable(endpoint, found.role, found.column, table, owners)
        if elsewhere:
            self.warnings.append(
                f'Endpoint "{endpoint.name}" leaves out {counted(elsewhere, "patient")} with '
                f"{quoted(found.column)} on other rows of {own.name}, but not on its own. Fill it "
                "in on those rows too."
            )
        return found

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
                f"of patient {quoted(self.roster.subjects[patients[row]])}, but this {role} needs "
                "one value for each patient.",
                None,
                f"{table.place(row)}, column {quoted(name)}",
            )
        spellings = None
        if levels:
            spelt = dict(zip(self._reader.keys(column), column.levels, strict=True))
            spellings = tuple(cell_text(spelt[level]).strip() for level in levels)
        return Variable(endpoint.name, role, name, by_patient, levels, spellings=spellings)

    def _from_other_tables(self, endpoint: Endpoint, role: str, name: str, own: Table) -> Variable:
        """The fullest copy of a subject-level column, with which every other copy must agree."""
        tables = datasets.tables_with(name, own, self.used)
        found = [
            self._variable(endpoint, role, name, *self._analysed(endpoint, table))
            for table in tables
        ]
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
        each = "patient and visit" if endpoint.visit else "patient"
        repeated = np.bincount(patients, minlength=1)[patients] > 1
        if not repeated.any():
            return
        first, second = np.flatnonzero(patients == patients[repeated.argmax()])[:2].tolist()
        raise FileError(
            f"patient {quoted(self.roster.subjects[patients[first]])} appears twice for endpoint "
            f'"{endpoint.name}", in rows {table.row_numbers[first]} and '
            f"{table.row_numbers[second]}. Remove the duplicate or, in a long file, narrow "
            f"`where` to one row for each {each}.",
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
        if endpoint.is_primary and endpoint.column is None:
            cause = f'is needed to find endpoint "{endpoint.name}" in patient files'
            raise InputError(cause, f"endpoints[{k}].column")
    return layout
