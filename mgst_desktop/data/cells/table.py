"""A table of cells as a file holds them, which knows where each one came from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.rules import RULES
from mgst_desktop.files.source import FileError
from mgst_desktop.files.text import WINDOWS_CODE_PAGE, fold, quoted, suggestion

Cell = str | float
"""A number where the format has typed cells, and otherwise text. A blank cell is ""."""

CODE_SUFFIX = ".code"
"""Added to the name of a column with value labels, it names the column of their codes."""


class Unreadable(str):
    """Stands in for a cell that has no usable value. `cause` continues a sentence about it."""

    cause: str

    def __new__(cls, text: str, cause: str = "") -> "Unreadable":
        cell = super().__new__(cls, text)
        cell.cause = cause
        return cell


def cell_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def cell_array(cells: Sequence[Cell]) -> Array:
    """Equal cells share one object, which is what keeps a long file small in memory."""
    pool: dict[Cell, Cell] = {}
    return np.fromiter(map(pool.setdefault, cells, cells), dtype=object, count=len(cells))


@dataclass(frozen=True)
class Request:
    """What a reader of files is asked for.

    `names` help to find the header, and are the only columns kept unless `every_column`.
    `code_page` is for text that is not Unicode. `rules` is the edition to read by: a stored
    look's files must give the cells that they gave on the day, right or wrong.
    """

    names: Sequence[str] = ()
    every_column: bool = False
    code_page: str | None = None
    rules: int = RULES

    def matches(self, cells: Iterable[str]) -> int:
        """How many of the names stand in a row."""
        return len(set(map(fold, self.names)) & set(map(fold, cells)))

    def positions(self, header: Sequence[str]) -> list[int]:
        wanted = set(map(fold, header if self.every_column else self.names))
        return [k for k, name in enumerate(header) if name and fold(name) in wanted]


class Column(NamedTuple):
    """A column as its distinct cells, in order of appearance, and each row's index among them."""

    table: "Table"
    name: str
    levels: list[Cell]
    codes: Array

    @property
    def holds_dates(self) -> bool:
        """Whether the file declares dates or date-times here. Plain text declares nothing."""
        return any(self.table.header[k] == self.name for k in self.table.date_columns)

    def rows_among(self, marked: dict[int, Array]) -> Array:
        """Which of its rows are in one of the table's lists, such as `percent_rows`."""
        lists = [rows for k, rows in marked.items() if self.table.header[k] == self.name]
        return np.isin(self.table.row_numbers, lists[0] if lists else [])

    def place(self, level: int) -> str:
        return (
            f"{self.table.place(int(np.argmax(self.codes == level)))}, column {quoted(self.name)}"
        )

    def refusal(self, level: int, cause: str) -> FileError:
        """Names the first row with this cell; `cause` continues a sentence that starts with it."""
        text = cell_text(self.levels[level]).strip()
        shown = quoted(text) if text else "an empty cell"
        if self.table.has(codes := self.name + CODE_SUFFIX):
            cause += f" (This column gives value labels; their codes are in {quoted(codes)}.)"
        return self.table.refusal(f"{shown} {cause}", self.place(level))


@dataclass(frozen=True, eq=False)
class Table:
    """`cells` holds the columns that were asked for, by their position in `header`.

    `row_numbers` are those that a spreadsheet shows, and `titles` the rows above the header.
    `decimal` is the format's usual mark, and `text_columns` those that it declares to be text.
    `date_columns` are those that it declares to hold dates or date-times, given as ISO 8601 text.
    `percent_rows` and `merged_rows` list, by position, the numbers of a sheet's rows that are
    formatted as per cent, and that repeat a merged cell above. `member` is its file within a zip.
    """

    file: str
    header: tuple[str, ...]
    cells: dict[int, Array]
    row_numbers: Array
    sheet: str | None = None
    member: str | None = None
    header_row: int = 0
    titles: tuple[tuple[int, tuple[str, ...]], ...] = ()
    labels: tuple[str, ...] = ()
    labelled_by_rows: bool = False  # under the header, where a label may be a mere unit
    text_columns: frozenset[int] = frozenset()
    date_columns: frozenset[int] = frozenset()
    percent_rows: dict[int, Array] = field(default_factory=dict)
    merged_rows: dict[int, Array] = field(default_factory=dict)
    decimal: str = "."
    encoding: str | None = None
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.row_numbers)

    @property
    def name(self) -> str:
        file = f"{self.file}, {self.member}" if self.member else self.file
        alone = self.sheet is None or (self.member and self.sheet in (self.stem, self.member))
        return file if alone else f"{file}, sheet {quoted(self.sheet or '')}"

    @property
    def stem(self) -> str:
        return PurePath(self.member or self.file).stem

    def place(self, row: int) -> str:
        return f"{self.name}, row {self.row_numbers[row]}"

    def refusal(self, cause: str, place: str | None = None) -> FileError:
        if self.encoding == WINDOWS_CODE_PAGE and not cause.isascii():
            cause += f" (Read as {self.encoding}; `data.encoding` can name another code page.)"
        return FileError(cause, None, place or self.name)

    def has(self, name: str) -> bool:
        return fold(name) in map(fold, self.header)

    def position(self, name: str) -> int:
        found = [k for k, heading in enumerate(self.header) if fold(heading) == fold(name)]
        if not found:
            hint = suggestion(name, filter(None, self.header))
            raise self.refusal(f"has no column {quoted(name)}; {hint}")
        if len(found) > 1:
            raise self.refusal(
                f"has column {quoted(name)} twice, at positions {found[0] + 1} and {found[1] + 1}; "
                "rename one"
            )
        return found[0]

    def column(self, name: str) -> Column:
        """A column to be analysed, which therefore may not hold an `Unreadable` cell."""
        column = self.column_at(self.position(name))
        for k, cell in enumerate(column.levels):
            if type(cell) is Unreadable:
                raise column.refusal(k, cell.cause)
        return column

    def column_at(self, position: int) -> Column:
        cells = self.cells[position].tolist()
        index: dict[Cell, int] = {}
        codes = np.array([index.setdefault(cell, len(index)) for cell in cells], dtype=np.intp)
        return Column(self, self.header[position], list(index), codes)

    def take(self, rows: Array | slice) -> "Table":
        cells = {position: column[rows] for position, column in self.cells.items()}
        return replace(self, cells=cells, row_numbers=self.row_numbers[rows])
