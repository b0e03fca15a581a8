"""Dates arrive as ISO text from every format, and are read as dates and never as numbers."""

import numpy as np
import pandas
import pyreadstat
import pytest

from engine.errors import InputError
from mgst_desktop.data.cells.numbers import CellReader
from mgst_desktop.data.cells.table import Request
from mgst_desktop.data.readers import read_tables
from mgst_desktop.files.source import read_file
from tests.support.patient_files import csv_file


def dates_in(text):
    (table,) = read_tables(csv_file([["id", "day"], ["1", text]]), Request(["id", "day"]))
    return CellReader(None).dates(table.column("day"))


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        ("2024-05-31", "2024-05-31T00:00:00"),
        ("2024-05-31T08:30", "2024-05-31T08:30:00"),
        ("2024-05-31 08:30:15.25", "2024-05-31T08:30:15"),
        ("2024-05-31T23:30:00-05:00", "2024-05-31T23:30:00"),
        ("NA", "NaT"),
    ],
)
def test_iso_text_is_a_date(text, moment):
    assert str(dates_in(text)[0]) == moment


@pytest.mark.parametrize("text", ["01/02/2024", "2024-05", "2024-02-30", "19000", "2024-05-31-12"])
def test_a_date_that_is_partial_or_could_mean_two_days_is_refused(text):
    with pytest.raises(InputError, match=f'row 2, column "day": "{text}" is not a whole date'):
        dates_in(text)


def test_a_sas_format_makes_a_number_a_date_except_under_the_first_rules(tmp_path):
    frame = pandas.DataFrame({"ADT": [23527.0, None], "ADTM": [86461.0, 0.0], "AVAL": [3.0, 4.0]})
    formats = {"ADT": "DATE9.", "ADTM": "E8601DT19.", "AVAL": "BEST12."}
    pyreadstat.write_xport(frame, tmp_path / "a.xpt", variable_format=formats)
    file = read_file(tmp_path / "a.xpt")
    (table,) = read_tables(file, Request(every_column=True))
    assert [table.column(name).holds_dates for name in frame] == [True, True, False]
    assert table.cells[1].tolist() == ["1960-01-02T00:01:01", "1960-01-01T00:00:00"]
    assert CellReader(None).dates(table.column("ADT"))[0] == np.datetime64("2024-05-31")
    with pytest.raises(InputError, match='"2024-05-31" is not a number but a date'):
        CellReader(None).numbers(table.column("ADT"))
    (first,) = read_tables(file, Request(every_column=True, rules=1))
    assert first.cells[0].tolist() == [23527.0, ""] and not first.date_columns
