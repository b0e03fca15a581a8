"""A workbook gives what its sheet shows, whoever wrote it, or else a refusal."""

import datetime

import pytest

from engine.errors import InputError
from mgst_desktop.data.preview import preview_file
from mgst_desktop.files.source import DataFile
from tests.support.file_formats import (
    ROWS,
    edited,
    sheet_file,
    table_of,
    unzipped,
    xls_with_error,
    zipped,
)
from tests.support.patient_files import (
    PRESSURE,
    RESPONSE,
    csv_file,
    cut_of,
    with_cell,
    with_column,
)

CLEAN = sheet_file(ROWS)
PARTS = unzipped(CLEAN.content)
BY_ARM = [ROWS[0], *sorted(ROWS[1:], key=lambda cells: cells[1])]
LABELS = ["Patient no.", "Treatment", "Centre", "Age", "SBP at week 12", "Response", "Days", "Died"]
UNITS = ["", "", "", "years", "(mmHg)", "", "days", ""]
# A cell without an address follows the one before it, so none may be left out.
FILLED = [[cell or "NA" for cell in cells] for cells in ROWS]
NO_ADDRESSES = (rb'<(c|row) r="\w+"', rb"<\1")
CALCULATED = (rb' fullCalcOnLoad="1"', b"")


@pytest.fixture(scope="module")
def clean():
    return cut_of(ROWS).estimate


def moved_to_the_root():
    parts = unzipped(edited(CLEAN, (rb'(Target|PartName)="(/?)xl/', rb'\1="\2')).content)
    return zipped({name.removeprefix("xl/"): part for name, part in parts.items()})


OTHER_WRITERS = {
    "parts outside xl": moved_to_the_root(),
    "backslashes": zipped({name.replace("/", "\\"): part for name, part in PARTS.items()}),
    "backslashes in one header": CLEAN.content.replace(b"xl/styles.xml", b"xl\\styles.xml", 1),
    "capitals": zipped({name.upper(): part for name, part in PARTS.items()}),
    "leading slashes": zipped({f"/{name}": part for name, part in PARTS.items()}),
    "marked as spanned": b"PK\x07\x08" + CLEAN.content,
    "no addresses": edited(sheet_file(FILLED), NO_ADDRESSES).content,
    "prefixes": edited(
        CLEAN,
        (rb"<(/?)(worksheet|sheetData|row|c|v|is|t)\b", rb"<\1x:\2"),
        (rb"<x:worksheet xmlns=", b"<x:worksheet xmlns:x="),
    ).content,
}


@pytest.mark.parametrize("name", OTHER_WRITERS)
def test_another_writer_s_workbook_is_read(name, clean):
    assert cut_of(DataFile("cut.xlsx", OTHER_WRITERS[name])).estimate == clean


def with_saved_formula(value, *changes):
    file = sheet_file(with_cell(ROWS, 2, "sbp", "=1+1"))
    return edited(file, (rb"</f><v ?/>|</f><v></v>", b"</f><v>%s</v>" % value), *changes)


def test_a_formula_counts_only_if_the_workbook_stands_by_its_value(clean):
    assert cut_of(with_saved_formula(b"124.5", CALCULATED)).estimate == clean
    for stale in (b"0", b"124.5"):
        with pytest.raises(InputError, match=r'row 2, column "sbp".*marked for recalculation'):
            cut_of(with_saved_formula(stale))


def test_a_stale_formula_is_shown_in_the_preview_and_harmless_in_an_unused_column():
    file = with_saved_formula(b"0")
    assert "marked for recalculation" in preview_file(file)[0].rows[0][4]
    assert cut_of(file, RESPONSE).estimate == cut_of(ROWS, RESPONSE).estimate


@pytest.mark.parametrize("column", ["subject", "site", "sbp", "response", "event"])
@pytest.mark.parametrize("cell", ["#REF!", "=A1"])
def test_a_faulty_cell_without_an_address_is_refused_in_any_role(column, cell):
    file = edited(sheet_file(with_cell(FILLED, 7, column, cell)), NO_ADDRESSES)
    with pytest.raises(InputError, match=f'row 7, column "{column}": "(#REF!|a formula)'):
        cut_of(file)


def test_a_last_row_of_nothing_but_formulas_is_not_lost():
    with pytest.raises(InputError, match=r"row 32.*never calculated"):
        cut_of(sheet_file([*ROWS, ["=A1"] * 8]))


def test_an_error_value_in_an_xls_file_is_refused():
    with pytest.raises(InputError, match='row 2, column "days": "#DIV/0!"'):
        cut_of(xls_with_error())


def formatted(code, rows, data=ROWS):
    def edit(sheet):
        for row in rows:
            sheet.cell(row, 5).number_format = code

    return sheet_file(data, edit)


@pytest.mark.parametrize("code", ["0%", "0.0%;[Red]-0.0%"])
def test_a_column_partly_in_per_cent_is_refused(code):
    with pytest.raises(InputError, match=r'row 20, column "sbp".*percentage.*row 2 is not'):
        cut_of(formatted(code, range(20, 32)))


def test_per_cent_throughout_is_noted_and_a_sign_that_is_only_shown_is_nothing(clean):
    cut = cut_of(formatted("0%", range(2, 32)))
    assert cut.estimate == clean
    assert 'so that 50% is 0.5, in "sbp".' in cut.summary.files[0].notes[-1]
    assert cut_of(formatted('0.0"%"', range(20, 32))).estimate == clean


def test_per_cent_is_judged_among_the_rows_that_an_endpoint_reads():
    long = [[*ROWS[0], "test"], *([*cells, test] for test in "ab" for cells in ROWS[1:])]
    cut = cut_of(formatted("0%", range(32, 62), long), PRESSURE | {"where": {"test": "a"}})
    assert cut.estimate == cut_of(ROWS, PRESSURE).estimate


def merged(rows, *ranges):
    return sheet_file(rows, lambda sheet: [sheet.merge_cells(cells) for cells in ranges])


def test_a_merged_arm_holds_for_its_rows_and_no_further(clean):
    cut = cut_of(merged(BY_ARM, "B2:B16", "B17:B31"))
    assert cut.estimate == clean
    assert 'Merged cells were repeated down their rows in "arm".' in cut.summary.files[0].notes
    with pytest.raises(InputError, match="row 31"):
        cut_of(merged(with_cell(BY_ARM, 31, "arm", ""), "B2:B16", "B17:B30"))


def test_a_header_of_two_merged_rows(clean):
    upper = [*ROWS[0][:4], "Week 12", "", "Follow-up", ""]
    rows = [["Study 12"], upper, ["", "", "", "", *ROWS[0][4:]], *ROWS[1:]]
    file = merged(rows, "A1:H1", "A2:A3", "B2:B3", "C2:C3", "D2:D3", "E2:F2", "G2:H2")
    assert cut_of(file).estimate == clean


def test_a_merge_that_could_mean_two_things_is_refused():
    with pytest.raises(InputError, match='row 3, column "sbp": a number is merged across rows'):
        cut_of(merged(ROWS, "E2:E3"))
    with pytest.raises(InputError, match='"sbp" is merged across several columns'):
        cut_of(merged(ROWS, "E1:F1"), PRESSURE)
    hiding = edited(
        CLEAN, (rb"</sheetData>", rb'\g<0><mergeCells><mergeCell ref="B2:B3"/></mergeCells>')
    )
    with pytest.raises(InputError, match=r'row 3, column "arm".*hidden under a merged cell'):
        cut_of(hiding)


@pytest.mark.parametrize("write", [csv_file, sheet_file])
@pytest.mark.parametrize("extra", [[LABELS], [UNITS], [LABELS, UNITS], [ROWS[0]], [["-"] * 8]])
def test_labels_and_units_under_the_header_are_skipped_with_a_note(write, extra, clean):
    cut = cut_of(write([ROWS[0], *extra, *ROWS[1:]]))
    assert cut.estimate == clean
    skipped = [note for note in cut.summary.files[0].notes if note.startswith("Skipped")]
    assert len(skipped) == len(extra) and "row 2, of labels or units" in skipped[0]


@pytest.mark.parametrize(
    "first",
    [
        ["S-1", "Other", "not done"],
        ["pilot", "Active", "not done"],
        ["pilot", "Activ", "not done"],
        ["X9", "", "NA"],
        ["", "", "<5"],
        ["pilot", "Other", "3"],
    ],
)
def test_a_row_that_could_be_a_patient_is_kept(first):
    rows = [["subject", "arm", "sbp"], first, *([f"S-{k}", "Active", k] for k in range(2, 9))]
    assert len(table_of(csv_file(rows))) == 8


def test_a_stray_full_stop_does_not_make_a_category():
    with pytest.raises(InputError, match=r'row 4, column "site": "Nord\." differs from "Nord"'):
        cut_of(sheet_file(with_cell(ROWS, 4, "site", "Nord.")))


def test_date_cells_make_a_column_of_dates():
    start = datetime.datetime(2024, 5, 31, 8, 30)
    table = table_of(sheet_file(with_column(ROWS, "days", lambda _: start)))
    assert [table.header[k] for k in table.date_columns] == ["days"]
