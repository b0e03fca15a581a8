"""Stata and SPSS files. A value that the file declares to be missing is read as missing."""

import re
from dataclasses import replace
from typing import Any

from engine.errors import InputError
from mgst_desktop.data.cells.table import Cell, Request, Table, cell_array, cell_text
from mgst_desktop.data.readers.date_formats import is_stata_period, spss_calendar, stata_calendar
from mgst_desktop.data.readers.limits import check_shape, check_text
from mgst_desktop.data.readers.readstat import (
    BYTE_FOR_BYTE,
    check_strings,
    decoded,
    own_or,
    read_with,
)
from mgst_desktop.data.readers.typed import Kind, Variable, typed_cell, typed_table, wanted
from mgst_desktop.files.source import DataFile

_STATA = re.compile(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01")  # since, and before, Stata 13
_SPSS = (b"$FL2", b"$FL3")


def is_stata_or_spss(content: bytes) -> bool:
    return content.startswith(_SPSS) or bool(_STATA.match(content))


def read_stata_or_spss(file: DataFile, request: Request) -> Table:
    spss = file.content.startswith(_SPSS)
    program = "SPSS" if spss else "Stata"
    # Before version 14, Stata wrote the computer's code page and did not record it.
    unicode = spss or re.match(rb"<stata_dta><header><release>(?!117)", file.content)
    encodings = own_or(request.code_page) if unicode else (BYTE_FOR_BYTE,)

    def read(**options: Any) -> tuple[Any, Any, str | None]:
        return read_with("read_sav" if spss else "read_dta", file.content, encodings, **options)

    _, about, _ = read(metadataonly=True)
    variables = [_variable(about, k, spss) for k in range(len(about.column_names))]
    kept, rows = wanted(variables, request), about.number_rows
    if rows is None or rows < 0:
        raise InputError(
            f"does not give its number of rows, so it may have been cut short; save it again from "
            f"{program}"
        )
    check_shape(rows, len(variables), len(kept))
    check_text(rows * len(variables))  # a compressed value takes at least a byte to pass over
    used = [variables[k].name for k in kept]
    longest = 0 if spss else _longest_shared_string(file.content)
    text = [variables[k].name for k in kept if variables[k].kind == "text"]
    width = sum(max(about.variable_storage_width[name], longest) for name in text)
    check_strings(lambda **part: read(usecols=used, **part)[0], rows, width)
    columns, _, encoding = read(usecols=used) if used else ({}, None, None)
    if not unicode:
        variables, encoding = _decode(variables, columns, request.code_page)
    cells = {
        k: cell_array(_cells(columns.pop(name), _display_format(about, name), spss))
        for k, name in zip(kept, used, strict=True)
    }
    note = f"{program} file, read as {encoding.upper()}." if encoding else f"{program} file."
    return replace(typed_table(file.name, variables, cells, rows, [note]), encoding=encoding)


def _decode(
    variables: list[Variable], columns: dict[str, list[Any]], code_page: str | None
) -> tuple[list[Variable], str | None]:
    """Decodes `columns` in place. Gives the variables with decoded labels, and the code page."""
    used = [variable for variable in variables if variable.name in columns]
    texts = {value for v in used if v.kind == "text" for value in columns[v.name] if value}
    texts.update(label for v in used for label in v.value_labels.values())
    accented = [text for text in texts if not text.isascii()]
    words, encoding = decoded(accented, code_page)
    spelling = dict(zip(accented, words, strict=True))
    for name, values in columns.items():
        columns[name] = [spelling.get(value, value) for value in values]
    labels, _ = decoded([variable.label for variable in variables], code_page, "ignore")
    return [
        replace(
            v, label=label, value_labels={k: spelling.get(w, w) for k, w in v.value_labels.items()}
        )
        for v, label in zip(variables, labels, strict=True)
    ], encoding


def _display_format(about: Any, name: str) -> str:
    return about.original_variable_types.get(name) or ""


def _variable(about: Any, position: int, spss: bool) -> Variable:
    name = about.column_names[position] or ""
    shown = _display_format(about, name)
    kind: Kind = "number"
    if about.readstat_variable_types.get(name) == "string":
        kind = "text"
    elif spss_calendar(shown) if spss else stata_calendar(shown) or is_stata_period(shown):
        kind = "date"
    labels = {} if kind == "date" else about.variable_value_labels.get(name, {})
    value_labels = {typed_cell(code): label for code, label in labels.items()}
    return Variable(name, about.column_labels[position] or "", kind, value_labels)


def _cells(values: list[Any], shown: str, spss: bool) -> list[Cell]:
    cells = list(map(typed_cell, values))
    if calendar := spss_calendar(shown) if spss else stata_calendar(shown):
        return calendar.cells(cells)
    if is_stata_period(shown):
        return [cell if cell == "" else f"period {cell_text(cell)} ({shown})" for cell in cells]
    return cells


def _longest_shared_string(content: bytes) -> int:
    """Stata stores a long string (strL) once, after "GSO", its address, its type and its length."""
    start = content.find(b"</data><strls>")
    if start < 0:
        return 0
    big_endian = b"<byteorder>MSF" in content[:100]
    address = 8 if b"<release>117" in content[:100] else 12
    entries = re.compile(rb"GSO(?=.{%d}[\x81\x82](.{4}))" % address, re.DOTALL)
    lengths = (
        int.from_bytes(entry[1], "big" if big_endian else "little")
        for entry in entries.finditer(content, start)
    )
    return min(max(lengths, default=0), len(content))
