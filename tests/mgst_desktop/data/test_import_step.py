from mgst_desktop.data.guess import guess_mapping
from mgst_desktop.data.preview import preview_file
from mgst_desktop.design.model import DataLayout
from mgst_desktop.files.source import read_file
from tests.support.patient_files import (
    FILES,
    LAYOUT,
    csv_file,
    document,
    simulated_rows,
    with_cell,
    with_column,
    xlsx_file,
)

ROWS = simulated_rows()


def test_a_preview_finds_the_header_and_separator_unaided():
    rows = [
        [cell.replace(".", ",") for cell in cells] for cells in with_cell(ROWS, 3, "arm", "ACTIVE")
    ]
    (table,) = preview_file(csv_file([["Study 12, cut 2"], [], *rows], separator=";"), rows=2)
    assert (table.dataset, table.n_rows, table.row_numbers) == ("cut", 30, (4, 5))
    assert table.rows == (tuple(rows[1]), tuple(rows[2]))
    columns = {column.name: column for column in table.columns}
    assert list(columns) == ROWS[0]
    assert columns["arm"].levels == ("ACTIVE", "Placébo") and not columns["arm"].numeric
    assert columns["sbp"].numeric and columns["sbp"].missing == 2


def test_a_known_layout_finds_the_header_that_the_analysis_will_use():
    file = csv_file([[f"The {name}" for name in ROWS[0]], *ROWS])
    (table,) = preview_file(file, DataLayout(**LAYOUT))
    assert [column.name for column in table.columns] == ROWS[0]


def test_sheets_and_sas_labels_are_shown():
    tables = preview_file(xlsx_file({"Empty": [], "A": ROWS, "B": ROWS[:3]}))
    assert [(table.dataset, table.n_rows) for table in tables] == [("A", 30), ("B", 2)]
    (table,) = preview_file(read_file(FILES / "simulated.xpt"))
    assert table.columns[4].label == "Systolic pressure"


def guessed(endpoints, *files, **draft):
    previews = [table for file in files for table in preview_file(file)]
    return guess_mapping({"endpoints": endpoints, **draft}, previews)


def test_a_wide_file_is_guessed_from_names_and_labels_but_never_the_direction():
    endpoints = [
        {"name": "bp", "label": "Systolic pressure"},
        {"name": "responder", "type": "binary"},
        {"name": "os", "type": "survival"},
        {"name": "cholesterol"},
    ]
    file = read_file(FILES / "simulated.xpt")
    found = guessed(endpoints, file, data={"control": "Placébo"})
    assert found["data"] == LAYOUT
    assert found["endpoints"] == [
        {**endpoints[0], "column": "sbp"},
        {**endpoints[1], "column": "response", "event_value": "Yes"},
        {**endpoints[2], "column": "days", "event_column": "event"},
        endpoints[3],
    ]


def test_the_control_arm_is_guessed_only_when_its_name_says_so():
    def arms(names):
        rows = with_column(ROWS, "arm", dict(zip(("Placébo", "Active"), names, strict=True)).get)
        data = guessed([], csv_file(rows))["data"]
        return data.get("control"), data.get("treatment")

    assert arms(["Usual care", "Drug"]) == ("Usual care", "Drug")
    assert arms(["A", "B"]) == arms(["Drug + placebo", "Placebo"]) == (None, None)


def test_a_mapping_that_fits_is_kept():
    draft = document()
    assert guess_mapping(draft, preview_file(csv_file(ROWS))) == draft


def test_a_long_file_gets_its_filters():
    header = ["USUBJID", "TRTP", "PARAMCD", "AVISIT", "ANL01FL", "AVAL"]
    rows = [
        [k, ("Placebo", "Drug")[k % 2], code, f"Week {week}", "Y", k + week]
        for k in range(4)
        for code in ("ALT", "AST")
        for week in (2, 24)
    ]
    files = csv_file([header, *rows], "adlb.csv"), csv_file(ROWS)
    (endpoint,) = guessed([{"name": "alt", "label": "ALT, week 24"}], *files)["endpoints"]
    assert (endpoint["dataset"], endpoint["column"]) == ("adlb", "AVAL")
    assert endpoint["where"] == {"PARAMCD": "ALT", "AVISIT": "Week 24", "ANL01FL": "Y"}
