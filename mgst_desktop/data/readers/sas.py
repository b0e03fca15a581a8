"""SAS transport (XPORT versions 5 and 8) and sas7bdat files."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from engine.errors import InputError
from mgst_desktop.data.cells.table import Cell, Request, Table, cell_array
from mgst_desktop.data.readers.date_formats import sas_calendar
from mgst_desktop.data.readers.limits import check_shape
from mgst_desktop.data.readers.readstat import (
    BYTE_FOR_BYTE,
    check_strings,
    decoded,
    own_or,
    read_with,
)
from mgst_desktop.files.source import DataFile
from mgst_desktop.files.text import tidy

_XPORT = b"HEADER RECORD*******LIB"
_SAS7BDAT = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
_RECORD = 80


def is_sas(content: bytes) -> bool:
    return content.startswith((_XPORT, _SAS7BDAT))


def read_sas(file: DataFile, request: Request) -> Table:
    content, transport = file.content, file.content.startswith(_XPORT)
    # A transport file records no encoding, and SAS cuts labels at a byte, even inside a character.
    undecoded = transport and request.rules >= 2
    encodings = (BYTE_FOR_BYTE,) if undecoded else own_or(request.code_page)

    def read(**options: Any) -> tuple[Any, Any, str | None]:
        function = "read_xport" if transport else "read_sas7bdat"
        return read_with(function, content, encodings, **options)

    _, about, _ = read(metadataonly=True)
    names = [name or "" for name in about.column_names]
    header = tuple(decoded(names, request.code_page)[0] if undecoded else names)
    if undecoded:
        content = _without_zero_padding(content, about)
    rows = _transport_rows(content, about) if transport else about.number_rows or 0
    kept = request.positions(header)
    check_shape(rows, len(header), len(kept))
    used = [names[k] for k in kept] or names[:1]
    text = [k for k in kept if about.readstat_variable_types[names[k]] == "string"]
    if request.rules >= 2:
        width = sum(about.variable_storage_width[names[k]] for k in text)
        check_strings(lambda **part: read(usecols=used, **part)[0], rows, width)
    columns, _, encoding = read(usecols=used)
    count = len(next(iter(columns.values()), ()))
    if count < rows:
        raise InputError(f"is damaged: only {count:,} of its {rows:,} rows can be read")
    table = Table(
        file.name,
        header,
        {k: cell_array(_cells(columns.pop(names[k]))) for k in kept},
        np.arange(1, count + 1),
        labels=tuple(label or "" for label in about.column_labels),
        text_columns=frozenset(text),
        encoding=encoding,
    )
    if undecoded:
        table = _with_text_decoded(table, request)
    if request.rules >= 2:
        table = _with_dates(table, [about.original_variable_types.get(name) for name in names])
    kind = "SAS transport file" if transport else "SAS data set"
    note = f"{kind}, read as {table.encoding.upper()}." if table.encoding else f"{kind}."
    return replace(table, labels=tuple(map(tidy, table.labels)), notes=(note,))


def _cells(values: list[Any]) -> list[Cell]:
    return ["" if v is None or v != v else v for v in values]


def _with_dates(table: Table, formats: list[str | None]) -> Table:
    dates = {
        k: cell_array(calendar.cells(cells))
        for k, cells in table.cells.items()
        if k not in table.text_columns and (calendar := sas_calendar(formats[k] or ""))
    }
    return replace(table, cells=table.cells | dates, date_columns=frozenset(dates))


def _with_text_decoded(table: Table, request: Request) -> Table:
    """The values alone decide their encoding, so that a damaged label cannot garble them."""
    accented = [v for k in table.text_columns for v in set(table.cells[k]) if not v.isascii()]
    texts, encoding = decoded(accented, request.code_page)
    spelling = dict(zip(accented, texts, strict=True))
    cells = {
        k: cell_array([spelling.get(cell, cell) for cell in table.cells[k]])
        for k in (table.text_columns if accented else ())
    }
    labels, _ = decoded(table.labels, request.code_page, "ignore")
    return replace(table, cells=table.cells | cells, labels=tuple(labels), encoding=encoding)


def _row_layout(content: bytes, about: Any) -> tuple[int, int]:
    """Where the rows start, and the bytes in each."""
    if content.count(b"HEADER RECORD*******MEMB") > 1:
        raise InputError("holds several data sets; export each to a transport file of its own")
    header = re.search(rb"HEADER RECORD\*{7}OBS", content)
    width = sum(about.variable_storage_width.values())
    if header is None or width == 0:
        raise _not_whole_records()
    return header.start() + _RECORD, width


def _not_whole_records() -> InputError:
    return InputError("was cut short, or was altered in transfer: it is not whole records")


def _without_zero_padding(content: bytes, about: Any) -> bytes:
    """With the blanks that the format asks for, since zero bytes would be read as more rows."""
    if not content.endswith(b"\0"):
        return content
    start, width = _row_layout(content, about)
    filled = max(len(content.rstrip(b" \0")), start)
    end = filled + (start - filled) % width  # a row may itself end in blanks or the number 0
    if end > len(content):
        raise InputError(f"was cut short in row {(end - start) // width}")
    whole = end + -end % _RECORD
    # Zeros past the last record are padding only if blanks show that the rows had ended.
    if len(content) > whole and set(content[end:whole]) != set(b" "):
        raise InputError(
            f"ends in {len(content) - end:,} zero bytes, as a copy does that was interrupted; "
            "copy or export it again"
        )
    if len(content) < whole:
        raise _not_whole_records()
    return content[:end].ljust(whole)


def _transport_rows(content: bytes, about: Any) -> int:
    """The format has no row count, and its reader ignores a partial row without a word."""
    start, width = _row_layout(content, about)
    if len(content) % _RECORD:
        raise _not_whole_records()
    size = len(content) - start
    rows, rest = divmod(size, width)
    if rest >= _RECORD or content[len(content) - rest :].strip(b" \0"):
        raise InputError(f"was cut short in row {rows + 1}")
    padding = _RECORD - len(content[-_RECORD:].rstrip(b" "))
    return min(rows, -(-(size - padding) // width))
