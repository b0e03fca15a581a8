"""Dataset-JSON, R, Parquet, Stata and SPSS give what the same patients give as CSV."""

import datetime
import random
import zlib

import numpy as np
import pandas
import pytest
from arro3.core import Array, DataType

from engine.errors import Cancelled, InputError
from mgst_desktop.data.cells.table import Request
from mgst_desktop.data.preview import preview_file
from mgst_desktop.data.readers import read_tables, separate_process
from mgst_desktop.files.source import DataFile, holds_dataset_json, read_file
from tests.support.file_formats import (
    R_FILES,
    ROWS,
    cells_of,
    columns,
    dataset,
    json_file,
    ndjson,
    parquet_arrays,
    parquet_file,
    readstat_file,
    table_of,
)
from tests.support.patient_files import PRESSURE, RESPONSE, cut_of, shared_file

SAVED = {
    "json": lambda _: json_file(dataset()),
    "json in UTF-16": lambda _: json_file(dataset(), "utf-16", ensure_ascii=False, indent=2),
    "json with its rows first": lambda _: json_file(dict(reversed(dataset().items()))),
    "ndjson": lambda _: DataFile("cut.ndjson", ndjson(dataset())),
    "dsjc": lambda _: DataFile("cut.dsjc", zlib.compress(ndjson(dataset()), 9)),
    "parquet": lambda _: parquet_file(parquet_arrays()),
    "parquet in groups": lambda _: parquet_file(
        parquet_arrays(), compression="zstd(3)", max_row_group_size=7, writer_version="parquet_2_0"
    ),
    "dta": lambda folder: readstat_file(folder / "cut.dta", columns()),
    "Stata 12": lambda folder: readstat_file(folder / "cut.dta", columns(), version=12),
    "sav": lambda folder: readstat_file(folder / "cut.sav", columns(), row_compress=True),
    "zsav": lambda folder: readstat_file(folder / "cut.zsav", columns(), compress=True),
    **{
        name: lambda _, name=name: read_file(R_FILES / name)
        for name in ("simulated.rds", "version-2.rds", "workspace.rda", "list.rds")
    },
}


@pytest.mark.parametrize("name", SAVED)
def test_each_format_gives_the_same_estimate_and_the_same_patients(name, tmp_path):
    clean = cut_of(ROWS)
    cut = cut_of(SAVED[name](tmp_path), previous=clean)
    assert cut.estimate == clean.estimate
    assert cut.summary.changes.same_data


@pytest.mark.parametrize("name", ["json", "ndjson", "dsjc", "parquet", "dta", "sav", "list.rds"])
def test_a_file_cut_short_is_refused(name, tmp_path):
    file = SAVED[name](tmp_path)
    for share in (0.4, 0.9):
        with pytest.raises(InputError, match=file.name):
            cut_of(DataFile(file.name, file.content[: int(share * len(file.content))]))


@pytest.mark.parametrize("name", ["json", "simulated.rds"])
def test_random_damage_gives_a_table_or_a_refusal(name, tmp_path):
    file, rng, refused = SAVED[name](tmp_path), random.Random(1), 0
    whole = zlib.decompress(file.content, 31) if name.endswith(".rds") else file.content
    for _ in range(60):
        content = bytearray(whole)
        for _ in range(3):
            content[rng.randrange(len(content))] = rng.randrange(256)
        try:
            preview_file(DataFile(file.name, bytes(content)))
        except InputError:
            refused += 1
    assert refused > 5


def test_damage_that_crashes_a_library_is_a_refusal(tmp_path):
    content = bytearray(SAVED["sav"](tmp_path).content)
    content[content.index(b"EVENT   ") - 18] = 0x99  # its width, on which ReadStat has crashed
    with pytest.raises(InputError, match=r"cut\.sav: is damaged"):
        cut_of(DataFile("cut.sav", bytes(content)))


def test_a_separate_reader_can_be_cancelled(monkeypatch):
    def cancel(done, step):
        raise Cancelled

    monkeypatch.setattr(separate_process, "_START", "import time; time.sleep(600)")
    with pytest.raises(Cancelled):
        read_tables(SAVED["parquet"](None), Request(), cancel)


def test_an_old_stata_file_keeps_an_accent_at_the_end_of_a_word(tmp_path):
    frame = pandas.DataFrame({"text": ["Traité"], "labelled": pandas.Categorical(["Décédé"])})
    frame.to_stata(tmp_path / "a.dta", version=114, write_index=False)
    cells = cells_of(table_of(read_file(tmp_path / "a.dta")))
    assert (cells["text"], cells["labelled"]) == (["Traité"], ["Décédé"])


def test_cdisc_s_own_dataset_json_agrees_with_its_transport_file():
    ours, theirs = (table_of(shared_file(f"cdisc/adsl.{kind}")) for kind in ("ndjson", "xpt"))
    for name in ("USUBJID", "TRT01P", "AGE", "TRTSDT"):
        assert cells_of(ours)[name] == cells_of(theirs)[name]
    assert ours.column("TRTSDT").holds_dates and theirs.column("TRTSDT").holds_dates


def test_the_types_of_dataset_json():
    document = dataset(
        {"a": ["1.250", ""], "b": [True, None], "c": ["2024-05-31", ""], "d": [23527, None],
         "e": [2**53 + 1, 7], "f": ["\ud800", "b"]}
    )  # fmt: skip
    kinds = ("decimal", "boolean", "date", "integer", "integer", "string")
    for column, kind in zip(document["columns"], kinds, strict=True):
        column["dataType"] = kind
    document["columns"][3]["displayFormat"] = "DATE9."
    table = table_of(json_file(document))
    assert cells_of(table) == {
        "a": [1.25, ""],
        "b": ["TRUE", ""],
        "c": ["2024-05-31", ""],
        "d": ["2024-05-31", ""],
        "e": ["9007199254740993", 7.0],
        "f": ["\\ud800", "b"],
    }
    assert (table.date_columns, table.text_columns) == ({2, 3}, {5})


def changed(**entries):
    return {key: value for key, value in (dataset() | entries).items() if value is not None}


FIRST = dataset()["rows"][0]
FAULTY_JSON = {
    'has 30 rows, but its "records" says "31"': json_file(changed(records=31)),
    "has 29 rows": DataFile("cut.json", b"".join(ndjson(dataset()).splitlines(True)[:-1])),
    "may have been cut short": DataFile("cut.json", ndjson(changed(records=None))),
    "row 2 has 7 values for 8 columns": json_file(changed(rows=[FIRST, FIRST[1:]])),
    "row 1 is not a list": json_file(changed(rows=[{"subject": "1"}])),
    'column "sbp": "a list or an object" is not a single value': json_file(
        dataset(columns() | {"sbp": [[1, 2]] * 30})
    ),
    'the key "rows" twice': DataFile(
        "cut.json", json_file(dataset()).content[:-1] + b', "rows": []}'
    ),
    "Something follows": DataFile("cut.json", json_file(dataset()).content * 2),
    "Dataset-JSON 1.0": json_file({"clinicalData": {}}),
    'version "2.0"': json_file(changed(datasetJSONVersion="2.0")),
    "not CDISC Dataset-JSON": json_file([{"subject": 1}]),
    'no "dataType"': json_file(changed(columns=[{"name": "subject"}])),
    "nested too deeply": DataFile("cut.json", b'{"a":' + b"[" * 100_000),
}


@pytest.mark.parametrize("cause", FAULTY_JSON)
def test_faulty_json_is_refused(cause):
    with pytest.raises(InputError, match=f"^cut.json.*{cause}"):
        cut_of(FAULTY_JSON[cause])


def test_dataset_json_is_told_from_estimates(tmp_path):
    (tmp_path / "a.json").write_bytes(json_file(dataset(), "utf-16").content)
    (tmp_path / "b.json").write_bytes(json_file({"theta": [1], "note": "dataType"}).content)
    assert [holds_dataset_json(tmp_path / f"{name}.json") for name in "abc"] == [True, False, False]


def test_each_kind_of_r_column():
    """`files/write.R` shows what R was given."""
    table = table_of(read_file(R_FILES / "kinds.rds"))
    assert cells_of(table) == {
        "sequence": [1, 2, 3],
        "deferred": ["10", "", "30"],
        "sorted": [1.5, 2.5, 3.5],
        "factor": ["20", "", "10"],
        "logical": ["TRUE", "", "FALSE"],
        "integer": [1, "", 3],
        "latin": ["Placébo", "", "b"],
        "date": ["2024-05-31", "", "1969-12-31"],
        "moment": ["2024-05-31T23:30:00-04:00", "", "2024-01-01T00:00:00-05:00"],
        "duration": [1, "", 2.5],
        "labelled": ["No", "", "Yes"],
        "labelled.code": [1, "", 2],
        "wide": [7, "", 1],
        "matrix": ["a list or an object"] * 3,
        "list": ["a list or an object"] * 3,
    }
    assert {table.header[k] for k in table.date_columns} == {"date", "moment"}
    assert table.position("factor") in table.text_columns
    assert 'Column "duration" is a duration in "weeks".' in table.notes


def test_an_r_file_needs_a_data_frame_and_names_what_else_it_holds():
    with pytest.raises(InputError, match="without a data frame"):
        cut_of(read_file(R_FILES / "vector.rds"))
    notes = cut_of(read_file(R_FILES / "workspace.rda")).summary.files[0].notes
    assert 'Objects that are not data frames, not read: "helper".' in notes


def test_the_types_of_parquet():
    days = Array([19874, None], DataType.int32()).cast(DataType.date32())
    moments = Array([86_400_000_000_000, None], DataType.int64())
    words = Array(["2", None], DataType.string())
    file = parquet_file(
        {
            "date": days,
            "moment": moments.cast(DataType.timestamp("ns")),
            "zoned": moments.cast(DataType.timestamp("ns", tz="UTC")),
            "factor": words.cast(DataType.dictionary(DataType.int32(), DataType.string())),
            "flag": Array([True, None], DataType.bool()),
            "number": Array(np.array([1.5, np.nan])),
        }
    )
    table = table_of(file)
    assert cells_of(table) == {
        "date": ["2024-05-31", ""],
        "moment": ["1970-01-02T00:00:00", ""],
        "zoned": ["1970-01-02T00:00:00+00:00", ""],
        "factor": ["2", ""],
        "flag": ["TRUE", ""],
        "number": [1.5, ""],
    }
    assert (table.date_columns, table.text_columns) == ({0, 1, 2}, {3})


@pytest.mark.parametrize("suffix", ["dta", "sav"])
def test_value_labels_are_read_and_their_codes_can_be_asked_for(suffix, tmp_path):
    values = columns()
    values["arm"] = [1 + (arm == "Active") for arm in values["arm"]]
    values["response"] = [{"Yes": 0, "No": 1}.get(word) for word in values["response"]]
    labels = {"arm": {1: "Placébo", 2: "Active"}, "response": {0: "Yes", 1: "No"}}
    file = readstat_file(tmp_path / f"cut.{suffix}", values, variable_value_labels=labels)
    clean = cut_of(ROWS, RESPONSE).estimate
    assert cut_of(file, RESPONSE).estimate == clean
    assert cut_of(file, RESPONSE, arm="arm.code", control="1", treatment="2").estimate == clean
    with pytest.raises(InputError, match=r'not an arm.*their codes are in "arm\.code"'):
        cut_of(file, RESPONSE, control="1", treatment="2")


@pytest.mark.parametrize("suffix", ["dta", "sav"])
def test_a_labelled_code_is_not_taken_for_a_measurement(suffix, tmp_path):
    values = columns() | {"sbp": [value or 999 for value in columns()["sbp"]]}
    labels = {"sbp": {999: "Not done"}}
    file = readstat_file(tmp_path / f"cut.{suffix}", values, variable_value_labels=labels)
    with pytest.raises(InputError, match='row 5, column "sbp": "Not done" is not a number'):
        cut_of(file, PRESSURE)
    cut = cut_of(file, PRESSURE, missing_values=["Not done"])
    assert cut.estimate == cut_of(ROWS, PRESSURE).estimate


def test_user_missing_codes_are_missing(tmp_path):
    values = {"x": [1.0, 99.0, -5.0], "s": ["a", "?", "b"]}
    ranges = {"x": [99, {"lo": -9, "hi": -1}], "s": ["?"]}
    spss = readstat_file(tmp_path / "a.sav", values, missing_ranges=ranges)
    assert cells_of(table_of(spss)) == {"x": [1, "", ""], "s": ["a", "", "b"]}
    stata = readstat_file(tmp_path / "a.dta", {"x": [1, "a"]}, missing_user_values={"x": ["a"]})
    assert cells_of(table_of(stata)) == {"x": [1, ""]}


@pytest.mark.parametrize("suffix", ["dta", "sav"])
def test_stata_and_spss_dates(suffix, tmp_path):
    values = {"d": [datetime.date(2024, 5, 31)], "t": [datetime.datetime(2024, 5, 31, 8, 30)]}
    table = table_of(readstat_file(tmp_path / f"a.{suffix}", values))
    assert cells_of(table) == {"d": ["2024-05-31"], "t": ["2024-05-31T08:30:00"]}
    assert table.date_columns == {0, 1}


def test_a_stata_month_is_not_a_number(tmp_path):
    file = readstat_file(tmp_path / "a.dta", {"m": [772.0]}, variable_format={"m": "%tm"})
    assert cells_of(table_of(file)) == {"m": ["period 772 (%tm)"]}
