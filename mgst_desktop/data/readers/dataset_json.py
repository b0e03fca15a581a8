"""CDISC Dataset-JSON 1.1: one JSON object, or NDJSON with a row on each line after the first."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.errors import InputError
from engine.progress import Progress
from engine.words import counted
from mgst_desktop.data.cells.table import Cell, Request, Table, cell_array, cell_text
from mgst_desktop.data.readers.date_formats import sas_calendar
from mgst_desktop.data.readers.limits import check_shape
from mgst_desktop.data.readers.typed import Kind, Variable, typed_cell, typed_table, wanted
from mgst_desktop.files.source import DataFile
from mgst_desktop.files.text import decode, quoted, typing_hint

_START = re.compile(r'\{\s*"|\[\s*[\[{]')
_SPACE = re.compile(r"[ \t\r\n]*")
_DECIMAL = re.compile(r"[-+]?\d{1,15}(\.\d+)?", re.ASCII)
_LONGEST_VALUE = 5_000_000
_MAX_KEYS = 1000
_CHUNK_CELLS = 200_000
_KINDS: dict[str, Kind] = {
    **dict.fromkeys(("integer", "decimal", "float", "double", "boolean"), "number"),
    **dict.fromkeys(("string", "time", "uri"), "text"),
    **dict.fromkeys(("date", "datetime"), "date"),
}


def is_json(name: str, start: str) -> bool:
    return bool(_START.match(start)) or name.lower().endswith((".json", ".ndjson", ".dsjc"))


def read_dataset_json(file: DataFile, request: Request, progress: Progress) -> Table:
    text, encoding = decode(file.content, request.code_page)
    cursor = _Cursor(text)
    about, rows = _contents(cursor)
    columns = _columns(about)
    variables = [_variable(column) for column in columns]
    parts: dict[int, list[Array]] = {k: [cell_array([])] for k in wanted(variables, request)}
    declared = about.get("records")
    check_shape(declared if isinstance(declared, int) else 0, len(columns), len(parts))
    count = 0
    while chunk := list(islice(rows, _CHUNK_CELLS // len(columns) + 1)):
        _check_rows(chunk, count, len(columns))
        count += len(chunk)
        check_shape(count, len(columns), len(parts))
        for k, part in parts.items():
            part.append(cell_array(_cells([row[k] for row in chunk], columns[k])))
        progress(cursor.position / len(text), f"Reading {file.name}")
    _check_count(about, count)
    cells = {k: np.concatenate(part) for k, part in parts.items()}
    table = typed_table(
        file.name, variables, cells, count, [f"Dataset-JSON, read as {encoding.upper()}."]
    )
    return replace(table, encoding=encoding)


class _Cursor:
    """Parses one value at a time, from a window of the text that bounds the memory it can take."""

    def __init__(self, text: str) -> None:
        self.position = 0
        self._text = text
        self._window, self._offset = "", 0
        self._decoder = json.JSONDecoder(object_pairs_hook=_unique_keys)

    def peek(self) -> str:
        """The next character that is not a space, and "" at the end."""
        self.position = _SPACE.match(self._text, self.position).end()  # type: ignore[union-attr]
        return self._text[self.position : self.position + 1]

    def take(self, character: str) -> bool:
        found = self.peek() == character
        self.position += found
        return found

    def expect(self, character: str) -> None:
        if not self.take(character):
            raise self.refusal(f"Expecting '{character}'", self.position)

    def value(self) -> Any:
        self.peek()
        end = min(self.position + _LONGEST_VALUE, len(self._text))
        if self.position < self._offset or end > self._offset + len(self._window):
            self._offset = self.position
            self._window = self._text[self._offset : self._offset + 2 * _LONGEST_VALUE]
        try:
            value, after = self._decoder.raw_decode(self._window, self.position - self._offset)
        except json.JSONDecodeError as error:
            cut_off = error.pos > len(self._window) - 10 or error.msg.startswith("Unterminated")
            if cut_off and self._offset + len(self._window) < len(self._text):
                raise InputError(
                    f"has a row or an entry of over {_LONGEST_VALUE:,} characters, which is the "
                    "limit"
                ) from None
            raise self.refusal(error.msg, self._offset + error.pos) from None
        except InputError:
            raise
        except (ValueError, RecursionError):
            raise InputError("is nested too deeply, or has a number with too many digits") from None
        self.position = self._offset + after
        return value

    def items(self) -> Iterator[Any]:
        """The values of the list that starts here."""
        self.expect("[")
        if self.take("]"):
            return
        yield self.value()
        while self.take(","):
            yield self.value()
        self.expect("]")

    def refusal(self, cause: str, position: int) -> InputError:
        line = self._text.count("\n", 0, position) + 1
        near = self._text[max(position - 30, 0) : position + 30].strip()
        shown = f", near {quoted(near)}{typing_hint(near)}" if near else ""
        return InputError(f"is not valid JSON, or was cut short, at line {line}: {cause}{shown}")


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        _check_new(key, table)
        table[key] = value
    return table


def _check_new(key: str, table: dict[str, Any]) -> None:
    if key in table:
        raise InputError(f"has the key {quoted(key)} twice")


def _contents(cursor: _Cursor) -> tuple[dict[str, Any], Iterator[Any]]:
    """The metadata, and the rows. Keys that follow the rows are added once those have been read."""
    if not cursor.peek():
        raise InputError("is empty")
    if cursor.peek() == "[":
        raise _not_dataset_json({})
    about: dict[str, Any] = {}
    keys = _keys(cursor, about)
    if not next(keys, False):
        return about, _lines(cursor)
    if "columns" in about:
        return about, _listed_rows(cursor, keys)
    start = cursor.position
    for count, _ in enumerate(_listed_rows(cursor, keys), 1):
        check_shape(count, 0, 0)
    cursor.position = start
    return about, cursor.items()


def _keys(cursor: _Cursor, about: dict[str, Any]) -> Iterator[bool]:
    """Reads the outer object into `about`, and pauses at `rows` for the caller to read them."""
    cursor.expect("{")
    more = cursor.peek() != "}"
    while more:
        if cursor.peek() != '"':
            raise cursor.refusal("Expecting a key in double quotes", cursor.position)
        key = cursor.value()
        _check_new(key, about)
        cursor.expect(":")
        if key in ("clinicalData", "referenceData"):
            raise InputError("is Dataset-JSON 1.0; export it as version 1.1, or as SAS transport")
        if len(about) > _MAX_KEYS:
            raise _not_dataset_json(about)
        if key == "rows":
            about[key] = None
            yield True
        else:
            value = cursor.value()
            about[key] = value if key in ("columns", "records", "datasetJSONVersion") else None
        more = cursor.take(",")
    cursor.expect("}")


def _listed_rows(cursor: _Cursor, keys: Iterator[bool]) -> Iterator[Any]:
    yield from cursor.items()
    next(keys, None)
    if cursor.peek():
        raise cursor.refusal("Something follows the data set", cursor.position)


def _lines(cursor: _Cursor) -> Iterator[Any]:
    while cursor.peek():
        yield cursor.value()


def _not_dataset_json(about: dict[str, Any]) -> InputError:
    if "theta" in about:
        return InputError("is JSON, not a table of patients; load it as estimates instead")
    return InputError(
        'is JSON, but not CDISC Dataset-JSON 1.1, which has "columns" with a "name" and a '
        '"dataType" each, and "rows"; export it as that, or as CSV'
    )


def _columns(about: dict[str, Any]) -> list[dict[str, Any]]:
    columns = about.get("columns")
    if not (columns and isinstance(columns, list)):
        raise _not_dataset_json(about)
    for column in columns:
        if not isinstance(column, dict) or not isinstance(column.get("name"), str):
            raise _not_dataset_json(about)
        if _data_type(column) not in _KINDS:
            raise InputError(
                f'column {quoted(column["name"])} has no "dataType" that Dataset-JSON 1.1 knows'
            )
    return columns


def _text(column: dict[str, Any], key: str) -> str:
    return cell_text(typed_cell(column.get(key)))


def _data_type(column: dict[str, Any]) -> str:
    return _text(column, "dataType").strip().lower()


def _variable(column: dict[str, Any]) -> Variable:
    kind = _KINDS[_data_type(column)]
    if kind == "number" and sas_calendar(_text(column, "displayFormat")):
        kind = "date"
    return Variable(_text(column, "name"), _text(column, "label"), kind)


def _cells(values: list[Any], column: dict[str, Any]) -> list[Cell]:
    cells = list(map(typed_cell, values))
    if _data_type(column) == "decimal":  # written as text, always with a decimal point
        cells = [float(c) if isinstance(c, str) and _DECIMAL.fullmatch(c) else c for c in cells]
    if _variable(column).kind != "date":
        return cells
    if calendar := sas_calendar(_text(column, "displayFormat")):
        return calendar.cells(cells)
    return [c if isinstance(c, str) else f"a date stored as {cell_text(c)}" for c in cells]


def _check_rows(chunk: list[Any], before: int, width: int) -> None:
    for number, row in enumerate(chunk, before + 1):
        if not isinstance(row, list):
            raise InputError(f"row {number} is not a list of values")
        if len(row) != width:
            raise InputError(
                f"row {number} has {counted(len(row), 'value')} for {counted(width, 'column')}"
            )


def _check_count(about: dict[str, Any], count: int) -> None:
    """Nothing else shows that NDJSON was cut at the end of a line."""
    version = _text(about, "datasetJSONVersion").strip()
    if version and not re.fullmatch(r"1\.1(\..*)?", version):
        raise InputError(f"is Dataset-JSON version {quoted(version)}; only 1.1 can be read")
    declared = _text(about, "records").strip()
    if not declared and "rows" not in about:
        raise InputError('does not give its number of "records", so it may have been cut short')
    if declared and declared != str(count):
        raise InputError(
            f'has {counted(count, "row")}, but its "records" says {quoted(declared)}; it was cut '
            "short or edited, so export it again"
        )
