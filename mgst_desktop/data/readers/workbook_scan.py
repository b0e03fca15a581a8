"""A pass over an .xlsx file's XML for what the workbook reader would get wrong.

The reader allocates the whole rectangle between a sheet's outermost cells, however few they are,
and it returns an error value or an uncalculated formula as a blank, which would count as missing.
"""

import io
import posixpath
import re
import zlib
from collections.abc import Iterator
from xml.etree import ElementTree
from zipfile import BadZipFile, ZipFile

from engine.errors import InputError
from mgst_desktop.data.readers.grid import check_shape
from mgst_desktop.files.source import MAX_UNPACKED_BYTES, MEGABYTE

Faults = dict[int, dict[int, str]]
"""Text to put in place of a blank, by row number and then by column index."""

_BLOCK = 4 * MEGABYTE
_WORKBOOK = "xl/workbook.xml"
_RELATIONS = "xl/_rels/workbook.xml.rels"
_UNCALCULATED = "a formula that was never calculated"
_CELL = rb"""<(?:\w+:)?c\s(?=[^<>]*?\br=["']([A-Z]{1,7})(\d{1,10})["'])"""
_FILLED_CELL = re.compile(_CELL + rb"[^<>]*(?<!/)>")
_FORMULA = rb"<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*</(?:\w+:)?f>)\s*"
_VALUE = rb"<(?:\w+:)?v>([^<]+)"
_ERROR_CELL = re.compile(
    _CELL + rb"""[^<>]*\bt=["']e["'][^<>]*>\s*(?:%s)?%s""" % (_FORMULA, _VALUE)
)
_BARE_FORMULA = re.compile(
    _CELL + rb"""(?![^<>]*\bt=["']str)[^<>]*>\s*%s(?!\s*%s)""" % (_FORMULA, _VALUE)
)


def scan_workbook(content: bytes) -> dict[str, Faults]:
    """Refuse a workbook that is too large, and find the faulty cells of each sheet."""
    try:
        with ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            if unpacked > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"unpacks to {unpacked // MEGABYTE:,} MB, over the limit of "
                    f"{MAX_UNPACKED_BYTES // MEGABYTE} MB; save the data as CSV"
                )
            if _WORKBOOK not in archive.namelist():
                raise InputError(
                    "is a zip archive but not an .xlsx workbook; unpack it, or save the data as "
                    ".xlsx or CSV"
                )
            paths = _sheet_paths(archive)
            for name in set(archive.namelist()) - set(paths.values()):
                for _ in _blocks(archive, name):  # fails if its declared size is false
                    pass
            return {sheet: _scan_sheet(archive, path) for sheet, path in paths.items()}
    except InputError:
        raise
    except (BadZipFile, zlib.error, SyntaxError, LookupError, ValueError, EOFError, OSError,
            RuntimeError) as error:  # fmt: skip
        raise InputError(f"is damaged, or was cut short: {error!s:.200}") from None


def _sheet_paths(archive: ZipFile) -> dict[str, str]:
    if max(archive.getinfo(name).file_size for name in (_WORKBOOK, _RELATIONS)) > 5 * _BLOCK:
        raise InputError("has too many sheets or defined names; save the data as CSV")
    relations = ElementTree.fromstring(archive.read(_RELATIONS))
    targets = {r.get("Id"): posixpath.join("/xl", r.get("Target", "")) for r in relations}
    return {
        sheet.attrib["name"]: posixpath.normpath(targets[value]).lstrip("/")
        for sheet in ElementTree.fromstring(archive.read(_WORKBOOK)).iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id") and value
    }


def _blocks(archive: ZipFile, name: str) -> Iterator[bytes]:
    """The member in pieces that overlap by more than any cell's length."""
    with archive.open(name) as member:
        tail = b""
        while block := member.read(_BLOCK):
            yield tail + block
            tail = block[-20_000:]


def _scan_sheet(archive: ZipFile, path: str) -> Faults:
    faults: Faults = {}
    rows = columns = 0
    for block in _blocks(archive, path):
        if found := _FILLED_CELL.findall(block):
            letters, numbers = map(set, zip(*found, strict=True))
            rows = max(rows, *map(int, numbers))
            columns = max(columns, *(_column_index(name) + 1 for name in letters))
            check_shape(rows, columns, columns)
        if b"f>" in block:
            for match in _BARE_FORMULA.finditer(block):
                if match.end() < len(block) - 20:  # or else its value may be in the next block
                    faults.setdefault(int(match[2]), {})[_column_index(match[1])] = _UNCALCULATED
        if b">#" in block:
            for name, number, text in _ERROR_CELL.findall(block):
                faults.setdefault(int(number), {})[_column_index(name)] = text.decode()
    return faults


def _column_index(letters: bytes) -> int:
    index = 0
    for letter in letters:
        index = 26 * index + letter - ord("A") + 1
    return index - 1
