"""Under the first rules a file gives what release 0.1.0 gave, wrong readings included.

`files/first_rules.json` holds the `digest` of each input as that release read it.
"""

import datetime
import hashlib
import json

import pytest

from mgst_desktop.data.cells.numbers import CellReader
from mgst_desktop.data.cells.table import Request
from mgst_desktop.data.readers import read_tables
from mgst_desktop.files.source import DataFile, read_file
from tests.support.file_formats import (
    R_FILES,
    ROWS,
    edited,
    readstat_file,
    sheet_file,
    table_of,
    xls_with_error,
)
from tests.support.patient_files import FILES, csv_file, with_cell


def percent(sheet):
    sheet["E5"].number_format = "0%"


def transport(folder, change=lambda content: content, **options):
    values = {"ID": ["é1", "é2"], "Y": [23527.0, 1.0]}
    file = readstat_file(folder / "a.xpt", values, file_format_version=5, **options)
    return DataFile(file.name, change(file.content))


INPUTS = {
    **{k: lambda _, k=k: read_file(FILES / f"simulated.{k}") for k in ("csv", "xls", "sas7bdat")},
    "units": lambda _: csv_file([ROWS[0], ["", "", "", "years", "mmHg", "", "", ""], *ROWS[1:]]),
    "title like HTML": lambda _: csv_file([["<table>"], *ROWS]),
    "error in xls": lambda _: xls_with_error(),
    "error": lambda _: sheet_file(with_cell(ROWS, 2, "sbp", "#REF!")),
    "error without address": lambda _: edited(
        sheet_file(with_cell(ROWS, 2, "sbp", "#REF!")), (rb'<c r="E2"', b"<c")
    ),
    "uncalculated": lambda _: sheet_file(with_cell(ROWS, 2, "site", "=A1")),
    "placeholder": lambda _: edited(
        sheet_file(with_cell(ROWS, 2, "sbp", "=A1")), (rb"</f><v ?/>|</f><v></v>", b"</f><v>0</v>")
    ),
    "per cent": lambda _: sheet_file(ROWS, percent),
    "merged": lambda _: sheet_file(ROWS, lambda sheet: sheet.merge_cells("E2:E4")),
    "date cell": lambda _: sheet_file(with_cell(ROWS, 2, "days", datetime.date(2024, 5, 31))),
    "SAS date": lambda folder: transport(folder, variable_format={"Y": "DATE9."}),
    "zero padding": lambda folder: transport(folder, lambda c: c[:-58] + bytes(58)),
    "cut label": lambda folder: transport(
        folder, lambda c: c.replace(b"xxx", b"x\xc3x"), column_labels=["xxx", "Y"]
    ),
}


def digest(tables):
    seen = [
        [t.sheet, t.header, t.titles, t.labels, sorted(t.text_columns), t.decimal, t.encoding,
         t.notes, t.row_numbers.tolist(), [cells.tolist() for cells in t.cells.values()]]
        for t in tables
    ]  # fmt: skip
    return hashlib.sha256(json.dumps(seen).encode()).hexdigest()[:16]


@pytest.mark.parametrize("name", INPUTS)
def test_the_first_rules_read_as_the_release_did(name, tmp_path):
    released = json.loads((R_FILES / "first_rules.json").read_text())
    tables = read_tables(INPUTS[name](tmp_path), Request(every_column=True, rules=1))
    assert digest(tables) == released[name]


def test_the_first_rules_refuse_no_cell_that_the_release_accepted():
    reader = CellReader(None, rules=1)
    for name, column in (("per cent", "sbp"), ("merged", "sbp"), ("placeholder", "sbp")):
        assert len(reader.numbers(table_of(INPUTS[name](None), rules=1).column(column))) > 20
    assert "#ref!" in reader.keys(table_of(INPUTS["error"](None), rules=1).column("sbp"))
    site = table_of(INPUTS["uncalculated"](None), rules=1).column("site")
    assert reader.keys(site)[0] == "a formula that was never calculated"
