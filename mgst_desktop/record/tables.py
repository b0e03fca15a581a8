"""The rows of a trial's tables, whether they come from its file or from an export."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

from db.audit import sealed_rows
from db.rows import Blob, NewRow, Row
from db.snapshot import Snapshot


@dataclass(frozen=True)
class TrialTables:
    """`read` fetches the bytes for which a `Blob` stands. A `preview` has rows not yet logged."""

    snapshot: Snapshot
    read: Callable[[Blob], bytes]
    preview: bool = False

    @cached_property
    def entry_numbers(self) -> dict[tuple[str, int], int]:
        """The log entry that stored each row, by the row's table and id."""
        return {key: entry.get("id", 0) for key, _, entry in sealed_rows(self.snapshot)}

    def rows(self, table: str, **equal: object) -> list[Row]:
        """The rows with these values, leaving out any that the log does not know."""
        return [
            row
            for row in self.snapshot.rows(table)
            if (self.preview or (table, row["id"]) in self.entry_numbers)
            and all(row[column] == value for column, value in equal.items())
        ]

    def row(self, table: str, number: int) -> Row:
        (row,) = self.rows(table, id=number)
        return row

    def with_rows(self, rows: Iterable[NewRow]) -> "TrialTables":
        """The tables as they would be with these rows, so that a preview is read like a record."""
        snapshot = self.snapshot
        for table, row in self.snapshot.numbered(rows):
            snapshot = snapshot.with_row(table, row)
        return TrialTables(snapshot, self.read, preview=True)
