"""CSV, TSV and other delimited text."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from engine.errors import InputError
from engine.progress import Progress
from mgst_desktop.data.cells.table import Request, Table
from mgst_desktop.data.readers.grid import (
    SAMPLE_ROWS,
    Row,
    build_table,
    is_blank,
)
from mgst_desktop.data.readers.limits import check_shape
from mgst_desktop.files.source import DataFile
from mgst_desktop.files.text import decode, quoted

_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "vertical bars"}
_DECLARED = re.compile(rb'"?sep=([\t;,|])"?[\t;,| ]*[\r\n]', re.IGNORECASE)  # Excel's convention
_LONGEST_LINE = 1_000_000
_SAMPLE_BYTES = 500_000


def read_delimited(file: DataFile, request: Request, progress: Progress) -> Table:
    text, encoding = decode(file.content, request.code_page)
    content = text.encode()  # io.StringIO would take four bytes for each character
    del text
    if b"\r\r\n" in content[:_SAMPLE_BYTES]:  # Windows line ends that were translated twice
        content = content.replace(b"\r\r\n", b"\n")
    lines = max(content.count(b"\n"), content.count(b"\r"))
    check_shape(lines - 1, 0, 0)
    declared = _DECLARED.match(content)
    separator = declared[1].decode() if declared else _separator(content[:_SAMPLE_BYTES], request)
    table = build_table(
        file.name,
        _rows(content, separator),
        request,
        lambda row: progress(row / (lines + 1), f"Reading {file.name}"),
    )
    if table is None:
        raise InputError("is empty")
    note = f"Text separated by {_SEPARATORS[separator]}, read as {encoding.upper()}."
    decimal = "," if separator == ";" else "."
    return replace(table, decimal=decimal, encoding=encoding, notes=(note, *table.notes))


def _separator(start: bytes, request: Request) -> str:
    """The one that reveals most wanted names, or else splits most rows alike."""

    def merit(separator: str) -> tuple[int, int, int]:
        lines = start.decode(errors="ignore").splitlines()
        rows: list[list[str]] = []
        for line in islice(filter(str.strip, lines), SAMPLE_ROWS):
            rows += csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True)
        widths = Counter(len(row) for row in rows if len(row) > 1)
        width, count = widths.most_common(1)[0] if widths else (0, 0)
        return max((request.matches(row) for row in rows), default=0), count, width

    return max(_SEPARATORS, key=merit)


def _lines(content: bytes) -> Iterator[str]:
    stream = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8")
    while line := stream.readline(_LONGEST_LINE):
        if len(line) == _LONGEST_LINE:
            raise InputError(f"has a line of over {_LONGEST_LINE:,} characters, which is the limit")
        yield line


def _rows(content: bytes, separator: str) -> Iterator[Row]:
    reader = csv.reader(_lines(content), delimiter=separator, skipinitialspace=True)
    number = lines_read = 0
    try:
        for number, cells in enumerate(reader, 1):
            if reader.line_num > lines_read + 1:
                _check_quotes(number, cells, separator)
            lines_read = reader.line_num
            if not is_blank(cells):
                yield number, cells
    except csv.Error as error:
        raise InputError(
            f"row {number + 1} cannot be read ({error}); a quotation mark there may not be closed"
        ) from None


def _check_quotes(number: int, cells: list[str], separator: str) -> None:
    """A cell may span lines, but a stray quotation mark would swallow whole patients."""
    for cell in cells:
        first, *rest = cell.split("\n")
        if any(line.count(separator) >= max(len(cells) - 1, 1) for line in rest):
            raise InputError(
                f"row {number} has a quotation mark that is not closed, before {quoted(first)}, "
                "so the rows after it would be read as one value"
            )
