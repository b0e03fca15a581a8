"""Simulated patients written in each format, and workbooks as other programs write them."""

import io
import json
import re
import zipfile

from mgst_desktop.data.cells.table import Request
from mgst_desktop.data.readers import read_tables
from mgst_desktop.files.source import DataFile
from tests.support.patient_files import FILES, simulated_rows, xlsx_file

R_FILES = FILES.parent / "readers" / "files"
ROWS = simulated_rows()
NUMERIC = ("age", "sbp", "days", "event")


def columns():
    """The simulated patients by column, with None where a value is missing."""
    return {
        name: [(float(cell) if name in NUMERIC else cell) if cell else None for cell in cells]
        for name, *cells in zip(*ROWS, strict=True)
    }


def table_of(file, **request):
    (table,) = read_tables(file, Request(every_column=True, **request))
    return table


def cells_of(table):
    return {table.header[k]: cells.tolist() for k, cells in table.cells.items()}


def zipped(members, method=zipfile.ZIP_DEFLATED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", method) as packed:
        for name, content in members.items():
            packed.writestr(name, content)
    return stream.getvalue()


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as packed:
        return {name: packed.read(name) for name in packed.namelist()}


def edited(file, *changes):
    """A workbook with each (pattern, replacement) applied to its XML."""
    parts = unzipped(file.content)
    for pattern, replacement in changes:
        changed = {name: re.sub(pattern, replacement, part) for name, part in parts.items()}
        assert changed != parts, pattern
        parts = changed
    return DataFile(file.name, zipped(parts))


def sheet_file(rows, edit=lambda sheet: None):
    return xlsx_file({"Data": rows}, edit=lambda book: edit(book["Data"]))


def xls_with_error():
    """The first patient's days are #DIV/0!, and the event is blank."""
    numbers = bytes.fromhex("bd001200 01000600 11001f900100 110006000000 0700")  # a MULRK record
    # A BOOLERR record, and then an idle one that keeps the length.
    error = bytes.fromhex("05020800 01000600 1100 0701 c1000600 000000000000")
    content = (FILES / "simulated.xls").read_bytes()
    assert numbers in content
    return DataFile("cut.xls", content.replace(numbers, error))


def dataset(values=None):
    values = values or columns()
    rows = list(map(list, zip(*values.values(), strict=True)))
    return {
        "datasetJSONVersion": "1.1.0",
        "records": len(rows),
        "name": "SIMULATED",
        "columns": [
            {"name": name, "label": name, "dataType": "float" if name in NUMERIC else "string"}
            for name in values
        ],
        "rows": rows,
    }


def json_file(document, encoding="utf-8", **options):
    return DataFile("cut.json", json.dumps(document, **options).encode(encoding))


def ndjson(document):
    about = {key: value for key, value in document.items() if key != "rows"}
    return "".join(json.dumps(line) + "\r\n" for line in [about, *document["rows"]]).encode()


def parquet_file(arrays, **options):
    from arro3.core import Table
    from arro3.io import write_parquet

    stream = io.BytesIO()
    write_parquet(Table.from_pydict(arrays), stream, **options)
    return DataFile("cut.parquet", stream.getvalue())


def parquet_arrays():
    from arro3.core import Array, DataType

    return {
        name: Array(values, DataType.float64() if name in NUMERIC else DataType.string())
        for name, values in columns().items()
    }


def readstat_file(path, values, **options):
    import pandas
    import pyreadstat

    kind = {".xpt": "xport", ".zsav": "sav"}.get(path.suffix, path.suffix[1:])
    getattr(pyreadstat, f"write_{kind}")(pandas.DataFrame(values), path, **options)
    return DataFile(path.name, path.read_bytes())
