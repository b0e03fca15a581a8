"""The search for faulty .xlsx cells under the first edition of the rules.

Looks recorded under that edition are verified with it, so it must go on missing what it missed,
such as an error cell without an address. `xlsx_scan` serves the later editions.
"""

import io
import posixpath
import re
from collections.abc import Iterator
from xml.etree import ElementTree
from zipfile import ZipFile

from engine.errors import InputError
from mgst_desktop.data.readers.archives import refusing_damage
from mgst_desktop.data.readers.limits import Allowance, check_shape
from mgst_desktop.data.readers.sheet_marks import Faults
from mgst_desktop.data.readers.xlsx_scan import column_index
from mgst_desktop.files.source import MEGABYTE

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


def scan_by_first_rules(content: bytes) -> dict[str, Faults]:
    """Refuse a workbook that is too large, and find the faulty cells of each sheet."""
    with refusing_damage(), ZipFile(io.BytesIO(content)) as archive:
        Allowance().unpack(sum(member.file_size for member in archive.infolist()))
        paths = _sheet_paths(archive)
        for name in set(archive.namelist()) - set(paths.values()):
            for _ in _blocks(archive, name):  # fails if its declared size is false
                pass
        return {sheet: _scan_sheet(archive, path) for sheet, path in paths.items()}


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
            columns = max(columns, *(column_index(name.decode()) + 1 for name in letters))
            check_shape(rows, columns, columns)
        if b"f>" in block:
            for match in _BARE_FORMULA.finditer(block):
                if match.end() < len(block) - 20:  # or else its value may be in the next block
                    faults.setdefault(int(match[2]), {})[column_index(match[1].decode())] = (
                        _UNCALCULATED
                    )
        if b">#" in block:
            for name, number, text in _ERROR_CELL.findall(block):
                faults.setdefault(int(number), {})[column_index(name.decode())] = text.decode()
    return faults
