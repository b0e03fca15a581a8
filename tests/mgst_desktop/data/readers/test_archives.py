"""Packed files give what they hold, and other files are named for what they are."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import pytest

from engine.errors import InputError
from mgst_desktop.files.source import DataFile
from tests.support.file_formats import R_FILES, ROWS, dataset, json_file, sheet_file, zipped
from tests.support.patient_files import EVERY_TYPE, FILES, csv_file, cut_of, with_cell

CSV = csv_file(ROWS).content
CONTENTS = {
    "cut.csv": CSV,
    "cut.xlsx": sheet_file(ROWS).content,
    "cut.json": json_file(dataset()).content,
    "cut.xpt": (FILES / "simulated.xpt").read_bytes(),
    "cut.rds": (R_FILES / "simulated.rds").read_bytes(),
}
PACKERS = {
    "zip": lambda name, content: zipped({name: content}),
    "gz": lambda _, content: gzip.compress(content),
    "bz2": lambda _, content: bz2.compress(content),
    "xz": lambda _, content: lzma.compress(content, preset=0),
}


@pytest.mark.parametrize("name", CONTENTS)
@pytest.mark.parametrize("suffix", PACKERS)
def test_a_packed_file_gives_the_same_estimate(name, suffix):
    file = DataFile(f"{name}.{suffix}", PACKERS[suffix](name, CONTENTS[name]))
    assert cut_of(file).estimate == cut_of(ROWS).estimate


def test_a_zip_may_hold_several_data_sets():
    members = {
        "adam/adsl.csv": csv_file([cells[:4] for cells in ROWS]).content,
        "adam/adeff_june.csv": csv_file([[cells[0], *cells[4:]] for cells in ROWS]).content,
        "adam/adeff_may.csv": csv_file([[cells[0], *cells[4:]] for cells in ROWS[:9]]).content,
        "adam/define.xml": "<ODM/>",
        "README.txt": "a,b\nc,d,e",
        "__MACOSX/adam/._adsl.csv": b"\0\5",
    }
    file = DataFile("cut.zip", zipped(members))
    cut = cut_of(file, *(endpoint | {"dataset": "june"} for endpoint in EVERY_TYPE))
    assert cut.estimate == cut_of(ROWS).estimate
    notes = cut.summary.files[0].notes
    assert 'Files in the archive not read: "adam/define.xml", "README.txt".' in notes
    assert '"adeff_may"' in notes[-1]
    with pytest.raises(InputError, match=r"could be in cut\.zip, adam/adeff_june\.csv or in"):
        cut_of(file)


def test_a_refusal_names_the_file_within_the_zip():
    for rows, place in ((with_cell(ROWS, 4, "sbp", "x"), ", row 4"), ([*ROWS, ["a"]], ": row 32")):
        with pytest.raises(InputError, match=rf"^cut\.zip, a\.csv{place}"):
            cut_of(DataFile("cut.zip", zipped({"a.csv": csv_file(rows).content})))


def tar():
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w:gz") as packed:
        packed.addfile(tarfile.TarInfo("a.csv"))
    return stream.getvalue()


def locked():
    content = bytearray(zipped({"a.csv": CSV}))
    content[content.index(b"PK\x01\x02") + 8] |= 1
    return bytes(content)


COMPOUND = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600)
REFUSED = [
    ("archive inside an archive", zipped({"a.zip": zipped({"a.csv": CSV})})),
    ("archive inside an archive", gzip.compress(gzip.compress(CSV))),
    ("archive inside an archive", zipped({"a.csv.gz": gzip.compress(CSV)})),
    ("cut short", gzip.compress(CSV)[:-9]),
    ("password", locked()),
    ("password", COMPOUND + "EncryptedPackage".encode("utf-16-le")),
    ("unusual method", zipped({"a.csv": CSV}, zipfile.ZIP_BZIP2)),
    ("two files named", zipped({"a.csv": CSV, "A.CSV": CSV})),
    ("a tar archive", tar()),
    ("a web page", b'\xef\xbb\xbf\r\n<TABLE border="1"><tr><td>subject'),
    ("a web page", "<!-- saved --><html>".encode("utf-16")),
    ("a web page", b'<html xmlns:x="a"><xml><x:ExcelWorkbook>'),
    ("an XML spreadsheet", b'<?xml version="1.0"?><Workbook><Table><Column/><Row>'),
    ("an XML file", b'<?xml version="1.0"?><ODM>'),
    ("a PDF", b"%PDF-1.7"),
    ("a Word document", zipped({"word/document.xml": ""})),
    ("a Word document", COMPOUND + "WordDocument".encode("utf-16-le")),
    ("RTF", rb"{\rtf1"),
    ("OpenDocument", zipped({"META-INF/manifest.xml": ""})),
    ("xlsb", zipped({"xl/workbook.bin": ""})),
    ("a picture", b"\x89PNG\r\n"),
    ("a Python pickle", b"\x80\x04\x95"),
    ("an R file in text", b"A\n3\n263170\n197888\n"),
    ("neither text nor in a known format", bytes(range(256))),
]


@pytest.mark.parametrize(("cause", "content"), REFUSED, ids=[cause for cause, _ in REFUSED])
def test_anything_else_is_named_for_what_it_is(cause, content):
    with pytest.raises(InputError, match=f"^cut.xls.*{cause}") as refusal:
        cut_of(DataFile("cut.xls", content))
    assert "UTF-8" not in str(refusal.value)


@pytest.mark.parametrize(
    "title", ["PAR1", "x^2 tests", "[Confidential]", "{draft}", "<draft>", "X"]
)
def test_a_title_is_not_mistaken_for_a_signature(title):
    assert cut_of([[title], *ROWS]).estimate == cut_of(ROWS).estimate
