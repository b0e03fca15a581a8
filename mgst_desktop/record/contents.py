"""A trial's rows and the links between them, whether they come from its file or from an export."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from db.audit import seals_of
from db.rows import Blob, Row
from db.snapshot import LOG, Snapshot
from mgst_desktop.files.source import DataFile


@dataclass(frozen=True)
class Contents:
    """`read` fetches the bytes for which a `Blob` stands."""

    snapshot: Snapshot
    read: Callable[[Blob], bytes]

    @cached_property
    def entry_numbers(self) -> dict[tuple[str, int], int]:
        """The log entry that stored each row, by the row's table and id."""
        return {
            (table, number): entry.get("id", 0)
            for entry in self.snapshot.rows(LOG)
            for table, rows in seals_of(entry).rows.items()
            for number in rows
        }

    def rows(self, table: str, **equal: object) -> list[Row]:
        """The rows with these values, leaving out any that the log does not know."""
        return [
            row
            for row in self.snapshot.rows(table)
            if (table, row["id"]) in self.entry_numbers
            and all(row[column] == value for column, value in equal.items())
        ]

    def row(self, table: str, number: int) -> Row:
        (row,) = self.rows(table, id=number)
        return row

    def standing_looks(self) -> list[Row]:
        return [look for look in self.rows("look") if not self.rows("voiding", look_id=look["id"])]

    def files(self, cut_id: int) -> list[DataFile]:
        rows = self.rows("data_file", cut_id=cut_id)
        return [DataFile(row["name"], self.read(row["content"])) for row in rows]

    def latest_patients(self) -> bytes | None:
        """The rows analysed at the latest standing look that had patient data."""
        cuts = (self.row("data_cut", look["cut_id"]) for look in reversed(self.standing_looks()))
        return next((self.read(cut["analysed_rows"]) for cut in cuts if cut["analysed_rows"]), None)
