"""A cut's files, read once for both the analysis and the meeting's tables."""

from collections.abc import Sequence
from dataclasses import replace

from engine.errors import InputError
from engine.progress import Progress, silent
from engine.rules import RULES
from mgst_desktop.data.cells.numbers import CellReader
from mgst_desktop.data.cells.table import Table
from mgst_desktop.data.patients import datasets
from mgst_desktop.data.patients.advice import missing_column
from mgst_desktop.data.patients.columns import own_columns
from mgst_desktop.data.patients.matching import MatchedFiles
from mgst_desktop.data.patients.rows import Rows
from mgst_desktop.design.file_order import in_file_order
from mgst_desktop.design.keys.report import AdverseEvents, Report
from mgst_desktop.design.model import Endpoint, TrialDesign
from mgst_desktop.files.source import DataFile
from mgst_desktop.files.text import quoted

ONSET = "ASTDT"  # ADaM's date on which an event began


class MeetingFiles:
    """`events` is the table of adverse events, if the design has them and a file holds them.

    `tables` are the others. Patients come from these alone, so that an event cannot add one.
    """

    def __init__(
        self,
        design: TrialDesign,
        files: Sequence[DataFile],
        progress: Progress = silent,
        rules: int = RULES,
    ) -> None:
        if design.data is None:
            raise InputError("is needed, to name the subject and arm columns and the arms", "data")
        self.design, self.files, self.layout = design, files, design.data
        self.report = design.report or Report()
        self.reader = CellReader(self.layout, rules)
        mapped = [endpoint for endpoint in design.all_endpoints if endpoint.column]
        also = [*self.patient_columns, *self.layout.population, *self._event_columns]
        self._all = datasets.read_all(self.layout, mapped, files, rules, progress, also)
        self.events = self._find_events(self.report.adverse_events)
        self.tables = [table for table in self._all if table is not self.events]
        self.matched: MatchedFiles | None = None

    @property
    def patient_columns(self) -> list[str]:
        """The columns that describe a patient to the report."""
        layout, report = self.layout, self.report
        names = [layout.entry_date, layout.site, report.disposition]
        names += (*report.baseline, *report.subgroups)
        if events := report.adverse_events:
            names += (events.arm, *events.population)
        return list(filter(None, names))

    @property
    def _event_columns(self) -> list[str]:
        if (keys := self.report.adverse_events) is None:
            return []
        names = (keys.term, keys.group, keys.serious, keys.severity, *keys.where, ONSET)
        return list(filter(None, names))

    def match(self, progress: Progress = silent) -> MatchedFiles:
        """The primary endpoints' values, which are kept as `matched` for the tables to share."""
        self.matched = self._match(in_file_order(self.design), progress)
        return self.matched

    def values_of(self, endpoint: Endpoint) -> Rows:
        if self.matched is None:
            return self._match([replace(endpoint, role="primary")]).rows
        return (self.matched if endpoint.is_primary else self.matched.of_secondary(endpoint)).rows

    def _match(self, endpoints: Sequence[Endpoint], progress: Progress = silent) -> MatchedFiles:
        reported = [t for t in self._all if t is self.events or self._describes_patients(t)]
        tables = self._all if any(map(self._is_among_events, endpoints)) else self.tables
        return MatchedFiles(
            self.layout,
            endpoints,
            self.files,
            progress,
            self.reader.rules,
            tables=tables or self._all,
            reported=reported,
        )

    def holds(self, endpoint: Endpoint) -> bool:
        """Whether any table that the endpoint may come from has its column."""
        tables = self._all
        if endpoint.dataset and len(tables) > 1:
            tables = datasets.named_tables(endpoint.dataset, tables)
        return any(endpoint.column and table.has(endpoint.column) for table in tables)

    def _describes_patients(self, table: Table) -> bool:
        return table.has(self.layout.subject) and any(map(table.has, self.patient_columns))

    def _is_among_events(self, endpoint: Endpoint) -> bool:
        """As a first event of some kind may be."""
        if self.events is None or endpoint.column is None:
            return False
        named = datasets.named_tables(endpoint.dataset, self._all) if endpoint.dataset else None
        fitting = [t for t in named or self._all if all(map(t.has, own_columns(endpoint)))]
        return fitting == [self.events]

    def _find_events(self, keys: AdverseEvents | None) -> Table | None:
        if keys is None:
            return None
        named = datasets.named_tables(keys.dataset, self._all) if keys.dataset else self._all
        found = [table for table in named if table.has(keys.term)]
        if keys.dataset and not found:
            if named:
                raise missing_column(keys.term, named)
            if other := next((table for table in self._all if table.has(keys.term)), None):
                raise InputError(
                    f"is {quoted(keys.dataset)}, but no file or sheet has that name. Column "
                    f"{quoted(keys.term)} is in {other.name}",
                    "report.adverse_events.dataset",
                )
        if len(found) > 1:
            raise InputError(
                f"The adverse events could be in {found[0].name} or in {found[1].name}: both have "
                f"column {quoted(keys.term)}. Give one cumulative file, or name the right one in "
                "`report.adverse_events.dataset`."
            )
        return found[0] if found else None
