"""Small files that would grow hugely are refused, by a process whose memory and time are capped."""

import gzip
import struct
import subprocess
import sys
import zlib

import pytest
from arro3.core import Array, DataType

from engine.errors import InputError
from mgst_desktop.data.cells.table import Request
from mgst_desktop.data.readers import Allowance, read_tables
from mgst_desktop.design.toml_file import read_toml
from mgst_desktop.files import source
from mgst_desktop.files.source import DataFile, read_files
from tests.support.file_formats import (
    R_FILES,
    ROWS,
    dataset,
    edited,
    json_file,
    parquet_file,
    sheet_file,
    unzipped,
    zipped,
)
from tests.support.patient_files import REPOSITORY, csv_file, xlsx_file

CAPPED = """
import resource, sys
from pathlib import Path
resource.setrlimit(resource.RLIMIT_DATA, (1_200_000_000,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (90, 90))
from engine.errors import InputError
from mgst_desktop.data.preview import preview_file
from mgst_desktop.design.toml_file import read_toml
from mgst_desktop.files.source import read_file
for path in Path(sys.argv[1]).iterdir():
    try:
        read_toml(path) if path.suffix == ".toml" else preview_file(read_file(path))
        print(path.name, "was read", sep="|", flush=True)
    except InputError as error:
        print(path.name, error, sep="|", flush=True)
"""


def shared_string(length, uses, declared=1):
    cells = b'<row><c t="s"><v>0</v></c></row>' * uses
    file = edited(sheet_file([["a"]]), (rb"</sheetData>", cells + b"</sheetData>"))
    strings = b'<sst uniqueCount="%d"><si><t>%s</t></si></sst>' % (declared, b"x" * length)
    return zipped(unzipped(file.content) | {"xl/sharedStrings.xml": strings})


def declaring(content, size):
    changed = bytearray(content)
    struct.pack_into("<I", changed, content.index(b"PK\x01\x02") + 24, size)
    return bytes(changed)


def deflated_zeros():
    packer = zlib.compressobj(9)
    first = packer.compress(bytes(10**7)) + packer.flush(zlib.Z_FULL_FLUSH)
    return first + first[2:] * 300


def parquet_repeating(length, uses):
    kind = DataType.dictionary(DataType.int32(), DataType.string())
    once = Array(["x" * length], DataType.string()).cast(kind)
    column = once.take(Array([0] * uses, DataType.int32()))
    return parquet_file(
        {"a": column}, dictionary_page_size_limit=10**8, skip_arrow_metadata=True
    ).content


def stata_repeating(folder):
    import pandas

    frame = pandas.DataFrame({"a": ["x" * 10**6] * 3000}, dtype=object)
    frame.to_stata(folder / "a.dta", version=118, convert_strl=["a"], write_index=False)
    return (folder / "a.dta").read_bytes()


def r_object(*integers):
    return b"X\n" + struct.pack(f">{3 + len(integers)}i", 2, 0, 0, *integers)


def stray_cells(book):
    for sheet in book:
        sheet.cell(20_000, 1000, "x")


TEXT, UNPACKS = "500 MB of text", "unpacks to"
GROWING = {
    "shared.xlsx": (TEXT, lambda _: shared_string(10**6, 30_000)),
    "declared.xlsx": ("was read", lambda _: shared_string(1, 1, declared=4 * 10**9)),
    "sheets.xlsx": (
        "30,000,000 cells",
        lambda _: xlsx_file(dict.fromkeys("abc", ROWS), edit=stray_cells).content,
    ),
    "entities.xlsx": (
        "defines entities",
        lambda _: edited(sheet_file(ROWS), (b"<worksheet", b"<!DOCTYPE a []><worksheet")).content,
    ),
    "zeros.gz": (UNPACKS, lambda _: gzip.compress(bytes(10**7)) * 300),
    "zeros.dsjc": (UNPACKS, lambda _: deflated_zeros()),
    "large.zip": (UNPACKS, lambda _: declaring(zipped({"a.csv": "a"}), 2 * 10**9)),
    "understated.zip": ("damaged", lambda _: declaring(zipped({"a.csv": bytes(10**6)}), 10)),
    "many.zip": ("100 data files", lambda _: zipped({f"{k}.csv": "a" for k in range(101)})),
    "declared.json": (
        "5,000,000 rows",
        lambda _: json_file(dataset() | {"records": 10**9}).content,
    ),
    "row.json": (
        "5,000,000 characters",
        lambda _: b'{"rows": [[' + b"[]," * 10**5 + b" " * 10**7 + b"1]]}",
    ),
    "sequence.rds": ("5,000,000 rows", lambda _: (R_FILES / "long.rds").read_bytes()),
    "numbers.rds": ("damaged", lambda _: r_object(14, 2**31 - 1)),
    "strings.rds": ("5,000,000 rows", lambda _: r_object(16, 2**31 - 1, 9, 0)),
    "bytecode.rds": ("R objects", lambda _: r_object(21, 2**31 - 1, 254, 0)),
    "shared.parquet": (TEXT, lambda _: parquet_repeating(10**6, 1500)),
    "shared.dta": (TEXT, stata_repeating),
    "key.toml": ("nested too deeply", lambda _: b"a." * 200_000 + b"a=1"),
    "table.toml": ("nested too deeply", lambda _: b"[" + b'"a" . ' * 100_000 + b"a]"),
    "quotes.toml": ("not valid TOML", lambda _: b'a = "' + b'\\"' * 400_000),
}


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("only Linux enforces a cap on a process's memory")
    folder, scratch = tmp_path_factory.mktemp("growing"), tmp_path_factory.mktemp("scratch")
    for name, (_, make) in GROWING.items():
        (folder / name).write_bytes(make(scratch))
    command = [sys.executable, "-c", CAPPED, folder]
    done = subprocess.run(command, cwd=REPOSITORY, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return dict(line.split("|", 1) for line in done.stdout.splitlines())


@pytest.mark.parametrize("name", GROWING)
def test_a_file_that_would_grow_hugely_stays_within_the_caps(outcomes, name):
    assert GROWING[name][0] in outcomes[name]


def test_the_first_rules_refuse_a_workbook_that_would_exhaust_memory():
    with pytest.raises(InputError, match="4,000 MB of text"):
        read_tables(DataFile("a.xlsx", shared_string(10**6, 30_000)), Request(rules=1))


def test_no_file_is_read_until_their_total_is_known_to_fit(tmp_path, monkeypatch):
    paths = [tmp_path / f"{k}.csv" for k in range(3)]
    for path in paths:
        path.write_bytes(bytes(400_000))
    monkeypatch.setattr(source, "MAX_FILE_BYTES", 10**6)
    assert len(read_files(paths[:2])) == 2
    monkeypatch.setattr(source, "read_file", lambda path: pytest.fail(f"{path} was read"))
    with pytest.raises(InputError, match="3 data files have 1,200,000 bytes together"):
        read_files(paths)


def test_files_read_together_share_the_limit_on_unpacking():
    content = csv_file(ROWS).content
    file = DataFile("a.gz", gzip.compress(content))
    allowance = Allowance(unpacked=source.MAX_UNPACKED_BYTES - len(content))
    read_tables(file, Request(), allowance=allowance)
    with pytest.raises(InputError, match="together with what was unpacked before"):
        read_tables(file, Request(), allowance=allowance)


def test_dots_in_a_design_s_text_comments_and_numbers_are_not_keys(tmp_path):
    dots = "a." * 50
    (tmp_path / "d.toml").write_text(
        f"# {dots}\nname = '''\n{dots}\"'''\ndata.subject = \"\\\"{dots}\"\n"
        f"monitoring.timing = [{'0.5, ' * 50}]"
    )
    document = read_toml(tmp_path / "d.toml")
    assert (document["name"], document["data"]["subject"]) == (f'{dots}"', f'"{dots}')
