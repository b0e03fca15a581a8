"""Small designs and simulated patient files, for the tests of reading data."""

import io
import json
from pathlib import Path

import pytest

from mgst_desktop.data.cut import analyse_cut
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.files.source import DataFile, read_file

REPOSITORY = Path(__file__).parents[2]
FILES = REPOSITORY / "tests" / "mgst_desktop" / "data" / "files"
SHARED = REPOSITORY.parent / "shared"

LAYOUT = {"subject": "subject", "arm": "arm", "control": "Placébo", "treatment": "Active"}
PRESSURE = {"name": "bp", "column": "sbp", "better": "lower"}
RESPONSE = {"name": "r", "type": "binary", "column": "response", "better": "higher"}
TIME = {"name": "t", "type": "survival", "column": "days", "better": "higher"}
EVERY_TYPE = (
    {**PRESSURE, "covariates": ["site", "age"]},
    {**RESPONSE, "event_value": "Yes"},
    {**TIME, "event_column": "event"},
)


def document(*endpoints, **layout):
    endpoints = [dict(endpoint) for endpoint in endpoints or EVERY_TYPE]
    p = len(endpoints)
    return {
        "name": "Simulated trial",
        "data": {**LAYOUT, **layout},
        "endpoints": endpoints,
        "hypothesis": {
            "statistic": " + ".join(endpoint["name"] for endpoint in endpoints),
            "alternative": [0.2] * p,
            "covariance": [[float(i == j) for j in range(p)] for i in range(p)],
        },
        "monitoring": {
            "alpha": 0.025,
            "beta": 0.1,
            "timing": [0.5, 1],
            "futility": "none",
            "alpha_spending": {"family": "obrien-fleming"},
        },
    }


def simulated_rows():
    """The header and 30 patients. Subjects 005 and 010 lack sbp, and 008 lacks response."""
    lines = (FILES / "simulated.csv").read_text(encoding="utf-8").splitlines()
    return [line.split(",") for line in lines]


def with_cell(rows, row, column, value):
    """`row` counts as a spreadsheet does, from 1 at the header."""
    changed = [list(cells) for cells in rows]
    changed[row - 1][rows[0].index(column)] = value
    return changed


def with_column(rows, column, change):
    k = rows[0].index(column)
    return [rows[0], *([*cells[:k], change(cells[k]), *cells[k + 1 :]] for cells in rows[1:])]


def csv_file(rows, name="cut.csv", separator=",", encoding="utf-8", newline="\n"):
    text = "".join(separator.join(map(str, cells)) + newline for cells in rows)
    return DataFile(name, text.encode(encoding))


def xlsx_file(sheets, name="cut.xlsx", edit=lambda workbook: None):
    import openpyxl

    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for cells in rows:
            sheet.append([_typed(cell) for cell in cells])
    edit(workbook)
    stream = io.BytesIO()
    workbook.save(stream)
    return DataFile(name, stream.getvalue())


def _typed(cell):
    try:
        return float(cell) if isinstance(cell, str) else cell
    except ValueError:
        return cell or None


def cut_of(files, *endpoints, previous=None, **layout):
    """`files` is a file, a list of files, or the rows of one CSV file."""
    if isinstance(files, DataFile):
        files = [files]
    elif not isinstance(files[0], DataFile):
        files = [csv_file(files)]
    design = parse_design(document(*endpoints, **layout))
    return analyse_cut(design, files, previous_rows=previous and previous.rows)


def shared_file(name, rows=None):
    """A real trial's file, or its first so many patients."""
    path = SHARED / "trials" / name
    if not path.exists():
        pytest.skip(f"the real trial data are not in {path.parent}")
    file = read_file(path)
    if rows is None:
        return file
    return DataFile(file.name, b"".join(file.content.splitlines(keepends=True)[: rows + 1]))


def shared_cases(name):
    path = SHARED / "reference" / name
    if not path.exists():
        pytest.skip(f"the reference cases are not in {path.parent}")
    return json.loads(path.read_text(encoding="utf-8"))
