"""A file as people save it gives what the clean file gives, or a refusal that names the cause."""

import datetime
import io
import random
import zipfile

import pytest

from engine.errors import Cancelled, InputError
from mgst_desktop.data.cut import analyse_cut
from mgst_desktop.data.readers import grid
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.files.source import DataFile, read_file
from tests.support.patient_files import (
    FILES,
    csv_file,
    cut_of,
    document,
    simulated_rows,
    with_cell,
    with_column,
    xlsx_file,
)

ROWS = simulated_rows()
COMMAS = [[cell.replace(".", ",") for cell in cells] for cells in ROWS]
TITLED = [["Study 12, data cut 2"], [], ["Unblinded", "do not forward"], *ROWS]


def every_cell(change, rows=ROWS):
    return [[change(cell) for cell in cells] for cells in rows]


SAVED = {
    **{
        name: csv_file(ROWS, encoding=name)
        for name in ("utf-8-sig", "utf-16-be", "utf-32", "cp1252")
    },
    "Excel's Unicode text": csv_file(ROWS, "cut.txt", "\t", "utf-16", "\r\n"),
    "old Mac lines": csv_file(ROWS, newline="\r"),
    "doubled line ends": csv_file(ROWS, newline="\r\r\n"),
    "semicolons": csv_file(ROWS, separator=";"),
    "semicolons and decimal commas": csv_file(COMMAS, separator=";"),
    "tabs and decimal commas": csv_file(COMMAS, separator="\t"),
    "quoted decimal commas": csv_file(every_cell('"{}"'.format, COMMAS)),
    "declared separator": csv_file([["sep=|"], *ROWS], separator="|"),
    "titles": csv_file(TITLED, separator=";"),
    "labels above the header": csv_file([[f"The {name}" for name in ROWS[0]], *ROWS]),
    "empty rows": csv_file([*ROWS[:5], [], [""] * 8, [" "], *ROWS[5:], [""] * 8]),
    "trailing separators": csv_file([ROWS[0], *([*cells, ""] for cells in ROWS[1:])]),
    "R's row names": csv_file([[k or '""', *cells] for k, cells in enumerate(ROWS)]),
    "comments over two lines": csv_file([[*cells, '"a, b\nc"'] for cells in ROWS]),
    "capitals": csv_file(every_cell(str.upper)),
    "spaces": csv_file(every_cell("  {}\u00a0".format)),
    "decomposed accents": csv_file(every_cell(lambda cell: cell.replace("é", "e\u0301"))),
    **{f"{c} for missing": csv_file(every_cell(lambda x, c=c: x or c)) for c in ("NA", ".", ".A")},
    "1.0 for 1": csv_file(with_column(ROWS, "event", float)),
    "TRUE for 1": csv_file(with_column(ROWS, "event", lambda cell: cell == "1")),
    "Y for Yes": csv_file(with_column(ROWS, "response", lambda cell: cell[:1])),
    "exponents": csv_file(with_column(ROWS, "days", lambda cell: f"{float(cell):+.6E}")),
    "lost leading zeros": csv_file(with_column(ROWS, "subject", int)),
    "another order": csv_file([cells[::-1] for cells in [ROWS[0], *ROWS[:0:-1]]]),
    "CSV named as a workbook": csv_file(ROWS, "cut.xls"),
    **{kind: read_file(FILES / f"simulated.{kind}") for kind in ("xls", "xpt", "sas7bdat")},
    "xpt in a code page": DataFile(
        "cut.xpt",
        (FILES / "simulated.xpt")
        .read_bytes()
        .replace("Placébo".encode(), "Placébo ".encode("cp1252"))
        .replace("Île".encode(), "Île ".encode("cp1252")),
    ),
}


@pytest.fixture(scope="module")
def clean():
    return cut_of(ROWS)


@pytest.mark.parametrize("name", SAVED)
def test_each_way_of_saving_gives_the_same_estimate_and_the_same_patients(clean, name):
    cut = cut_of(SAVED[name], previous=clean)
    assert cut.estimate == clean.estimate
    assert cut.summary.changes.same_data


def test_a_workbook_with_titles_margins_and_other_sheets(clean):
    sheets = {"Notes": [["Read me"]], "Data": [["", *cells] for cells in TITLED], "Old": ROWS[:9]}
    file = xlsx_file(sheets, edit=lambda book: setattr(book["Old"], "sheet_state", "hidden"))
    cut = cut_of(file)
    assert cut.estimate == clean.estimate
    assert cut.summary.files[0].rows == 30
    assert cut.summary.files[0].notes == (
        "Excel workbook.",
        'Hidden sheets not read: "Old".',
        'Skipped 2 title rows above the header: "Study 12, data cut 2".',
        'Sheets not used: "Notes".',
    )


def test_another_code_page_is_named_in_the_design(clean):
    file = csv_file(every_cell(lambda cell: cell.replace("Placébo", "Placěbo")), encoding="cp1250")
    with pytest.raises(InputError, match=r"Placìbo.*data\.encoding"):
        cut_of(file, control="Placěbo")
    assert cut_of(file, control="Placěbo", encoding="cp1250").estimate == clean.estimate


@pytest.mark.parametrize(
    ("cell", "shown"),
    [
        ("#DIV/0!", "#DIV/0!"),
        ("=1+1", "a formula that was never calculated"),
        (datetime.date(2024, 5, 1), "2024-05-01"),
        (True, "TRUE"),
    ],
)
def test_a_faulty_workbook_cell_is_neither_missing_nor_a_number(cell, shown):
    rows = [[], *(["", *cells] for cells in with_cell(ROWS, 7, "sbp", cell))]
    with pytest.raises(InputError, match=f'cut.xlsx, row 8, column "sbp": "{shown}" is not a '):
        cut_of(xlsx_file({"Data": rows}))


def archive(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in members.items():
            packed.writestr(name, content)
    return stream.getvalue()


XPT = (FILES / "simulated.xpt").read_bytes()
UNREADABLE = {
    "is empty": csv_file([[], [" "]]),
    "header but no rows": csv_file(ROWS[:1]),
    "row 4 has 9 fields where the header has 8": csv_file(with_cell(ROWS, 4, "sbp", "140,5")),
    "row 31 has 5 fields.*cut short": csv_file([*ROWS[:-1], ROWS[-1][:5]]),
    "row 5 has a quotation mark that is not closed": csv_file(with_cell(ROWS, 5, "event", '"1')),
    "row 1 looks like a patient": csv_file([ROWS[1], ROWS[0], *ROWS[2:]]),
    'column "sbp" twice': csv_file([[*cells, cells[4].upper()] for cells in ROWS]),
    "line 32 is not valid UTF-8": DataFile("cut.csv", csv_file(ROWS).content + b"\xe9"),
    "line of over 1,000,000 characters": DataFile("cut.csv", b"," * 2_000_000),
    "more than 5,000,000 rows": DataFile("cut.csv", b"a\n" * 5_000_002),
    "more than 5,000 columns": csv_file([ROWS[0] + ["x"] * 5000]),
    "zip archive without a data file": DataFile("cut.zip", archive({"a.pdf": "", "b.sas": ""})),
    "is damaged, or was cut short": DataFile("cut.xlsx", archive({"a": "b"})[:-30]),
    "not an Excel workbook": DataFile("cut.xls", (FILES / "simulated.xls").read_bytes()[:900]),
    "not whole records": DataFile("cut.xpt", XPT[:-7]),
    "cut short in row": DataFile("cut.xpt", XPT[:-160]),
    "several data sets": DataFile("cut.xpt", XPT + XPT[240:]),
    "is damaged": DataFile("cut.sas7bdat", (FILES / "simulated.sas7bdat").read_bytes()[:-900]),
    "CPORT": DataFile("cut.xpt", b"**COMPRESSED** **COMPRESSED**"),
    "load it as estimates": DataFile("cut.json", b'{"theta": [1]}'),
}


@pytest.mark.parametrize("cause", UNREADABLE)
def test_an_unreadable_file_is_refused_by_name(cause):
    with pytest.raises(InputError, match=f"^{UNREADABLE[cause].name}: .*{cause}"):
        cut_of(UNREADABLE[cause])


def test_a_workbook_is_measured_before_it_is_unpacked():
    content = bytearray(archive({"xl/workbook.xml": "x"}))
    size = content.index(b"PK\x01\x02") + 24
    content[size : size + 4] = (2 * 10**9).to_bytes(4, "little")
    with pytest.raises(InputError, match="unpacks to 2,000 MB, over the limit of 500 MB"):
        cut_of(DataFile("cut.xlsx", bytes(content)))


def test_one_stray_cell_cannot_make_a_sheet_exhaust_memory():
    file = xlsx_file({"Data": ROWS}, edit=lambda book: book["Data"].cell(1_000_000, 4000, "x"))
    with pytest.raises(InputError, match="more than 30,000,000 cells"):
        cut_of(file)


def test_a_file_over_the_limit_is_refused_before_it_is_read(tmp_path):
    with (tmp_path / "big.csv").open("wb") as stream:
        stream.truncate(2_000_001)
    with pytest.raises(InputError, match=r"big\.csv: has 2,000,001 bytes, over the limit of 2 MB"):
        read_file(tmp_path / "big.csv", 2_000_000)


def test_reading_in_chunks_reports_progress_and_can_be_cancelled(clean, monkeypatch):
    monkeypatch.setattr(grid, "_CHUNK_CELLS", 50)
    design, heard = parse_design(document()), []
    cut = analyse_cut(design, [csv_file(ROWS)], progress=lambda done, step: heard.append(done))
    assert cut == clean
    assert heard == sorted(heard) and len(heard) > 8 and heard[-1] <= 1

    def cancel(done, step):
        if done > 0:
            raise Cancelled

    with pytest.raises(Cancelled):
        analyse_cut(design, [xlsx_file({"Data": ROWS})], progress=cancel)


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_random_damage_gives_a_result_or_a_refusal(kind):
    whole = (xlsx_file({"Data": ROWS}) if kind == "xlsx" else csv_file(ROWS)).content
    rng, refused = random.Random(1), 0
    for _ in range(150):
        content = bytearray(whole)
        for _ in range(2):
            content[rng.randrange(len(content))] = rng.choice(b'\0\n\r",;.-e9 \xff')
        try:
            cut_of(DataFile(f"cut.{kind}", bytes(content)))
        except InputError:
            refused += 1
    assert refused > 50
