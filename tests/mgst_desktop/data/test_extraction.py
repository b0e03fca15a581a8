import json

import msgspec
import numpy as np
import pytest

from engine.errors import InputError
from mgst_desktop.data.cut import analyse_cut
from mgst_desktop.data.patients.rows import decode_rows, same_rows
from mgst_desktop.data.summary import CutSummary, IgnoredArm, pooled_counts
from mgst_desktop.design.parsing import parse_design
from tests.support.patient_files import (
    PRESSURE,
    RESPONSE,
    TIME,
    csv_file,
    cut_of,
    document,
    simulated_rows,
    with_cell,
    with_column,
    xlsx_file,
)

ROWS = simulated_rows()


def columns(*names):
    return [[cells[ROWS[0].index(name)] for name in names] for cells in ROWS]


@pytest.mark.parametrize(
    ("column", "value", "cause"),
    [
        ("sbp", "<5", '"<5" is not a number'),
        ("sbp", "inf", '"inf" is not a number'),
        ("sbp", "1_000", '"1_000" is not a number'),
        ("sbp", "1e999", "too large"),
        ("sbp", '"140,5"', '"140,5" does not fit: other values in its column have a decimal point'),
        ("sbp", '"1,405"', "could mean 1.405 or 1405"),
        ("age", ">89", '">89" is not a number, though other values of this covariate are'),
        ("days", "-3", '"-3" is a negative time'),
        ("event", "2", '"2" is not an event status'),
        ("response", "Yess", '"Yess" is neither the event'),
        ("arm", "Activ", '"Activ" is not an arm of the design.*slip for "Active"'),
        ("arm", "Low dose", '"Low dose" is not an arm.*ignore_arms'),
        ("subject", " ", "an empty cell is not a patient identifier"),
        ("subject", "001", 'patient "001" appears twice for endpoint "bp", in rows 2 and 4'),
    ],
)
def test_a_wrong_cell_is_refused_with_file_row_column_and_value(column, value, cause):
    with pytest.raises(InputError, match=f'^cut.csv, row 4, column "{column}": .*{cause}'):
        cut_of(with_cell(ROWS, 4, column, value))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (with_cell(ROWS, 1, "sbp", "sbp_1"), 'no column "sbp"; did you mean "sbp_1"'),
        (with_cell(ROWS, 1, "subject", "subj"), 'no column "subject"; did you mean "subj"'),
        (with_cell(ROWS, 1, "arm", "trt"), 'no column "arm"; the choices are "subject", "trt"'),
        (with_cell(ROWS, 1, "site", "sites"), 'no column "site"; did you mean "sites"'),
        (with_cell(ROWS, 4, "arm", ""), 'row 4: patient "003" has no arm'),
        (with_cell(ROWS, 3, "subject", "001"), 'row 2.*"001" appears twice with different.*row 3'),
        (with_column(ROWS, "arm", lambda arm: "Active"), 'no patient has "Placébo"'),
        (with_column(ROWS, "response", len), 'never holds the `event_value` "Yes"'),
        (with_column(ROWS, "event", lambda event: 0), 'Endpoint "t" has no events'),
    ],
)
def test_a_wrong_table_is_refused_by_name(rows, message):
    with pytest.raises(InputError, match=f"^cut.csv.*{message}"):
        cut_of(rows)


@pytest.mark.parametrize(
    ("cells", "separator", "settings", "expected"),
    [
        (["1.234", "2.345"], ",", {}, [1.234, 2.345]),
        (["1,234", "2,345"], ";", {}, [1.234, 2.345]),
        (["1.234", "0.345"], ";", {}, [1.234, 0.345]),
        (["1.234", "987"], ";", {}, "could mean"),
        (["1,234", "987"], "\t", {}, "could mean"),
        (["1.234", "987"], ";", {"decimal": ","}, [1234, 987]),
        (["1.234", "987"], ";", {"decimal": "."}, [1.234, 987]),
        (["1.5", "987"], ";", {"decimal": ","}, "does not fit"),
        (["1,234.5", "2,345"], "\t", {}, [1234.5, 2345]),
        (["1\u202f234,5", "−,5"], ";", {}, [1234.5, -0.5]),
        (['"1\n234"', "1"], ";", {}, "not a number"),
        (["1.2.3", "1"], ";", {}, "not a number"),
        (["-999.0", "ND", "7"], ",", {"missing_values": [-999, "nd"]}, [None, None, 7]),
    ],
)
def test_numbers_are_read_only_where_they_have_one_meaning(cells, separator, settings, expected):
    values = [*cells, 1, 2, 3, 4]
    rows = [(k, ("Active", "Placébo")[k % 2], value) for k, value in enumerate(values)]
    file = csv_file([("subject", "arm", "sbp"), *rows], separator=separator)
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            cut_of(file, PRESSURE, **settings)
    else:
        read = decode_rows(cut_of(file, PRESSURE, **settings).rows).variables[0].cells()
        assert read == [*expected, 1, 2, 3, 4]


def test_every_patient_is_accounted_for():
    rows = with_cell(with_cell(ROWS, 2, "age", "NA"), 3, "arm", "Low dose")
    rows = with_cell(with_cell(rows, 3, "sbp", "<5"), 5, "arm", "")
    summary = cut_of(rows, ignore_arms=["low dose", ""]).summary
    assert (summary.n_control, summary.n_treatment, summary.files[0].rows) == (15, 13, 30)
    assert summary.ignored_arms == (IgnoredArm("low dose", 1), IgnoredArm("", 1))
    control, treatment = summary.endpoints[0].control, summary.endpoints[0].treatment
    assert (control.analysed, control.missing_value, control.missing_covariate) == (13, 1, 1)
    assert (treatment.analysed, treatment.missing_value, treatment.no_row) == (12, 1, 0)
    used = [float(cells[4]) for cells in rows[2:] if cells[1] == "Placébo" and cells[4]]
    assert (control.mean, control.sd) == pytest.approx((np.mean(used), np.std(used, ddof=1)))
    assert (
        summary.endpoints[0].method == "Linear model, HC2 variance, adjusted for age, site (factor)"
    )
    pooled = pooled_counts(summary)
    assert pooled.patients == 28 and [e.missing for e in pooled.endpoints] == [3, 1, 0]
    assert msgspec.json.decode(msgspec.json.encode(summary), type=CutSummary) == summary


def test_the_rows_analysed_are_plain_json_that_reads_back_exactly():
    stored = cut_of(with_cell(ROWS, 2, "sbp", repr(0.1 + 0.2))).rows
    rows = decode_rows(stored)
    value, site = rows.variables[:2]
    assert (value.endpoint, value.role, value.column) == ("bp", "value", "sbp")
    assert (site.endpoint, site.role, site.column) == ("bp", "covariate", "site")
    assert (rows.subjects[0], rows.treated[0]) == ("001", False)
    assert (value.cells()[0], site.cells()[0]) == (0.1 + 0.2, ROWS[1][2].lower())
    assert same_rows(stored, json.dumps(json.loads(stored), indent=1).encode())
    assert not same_rows(stored, cut_of(ROWS).rows)
    with pytest.raises(InputError, match="cannot be read"):
        decode_rows(stored.replace(b'"001",', b""))


def test_identifiers_that_differ_only_in_zeros_stay_apart_with_a_warning():
    summary = cut_of(with_cell(ROWS, 3, "subject", "1")).summary
    assert summary.n_control + summary.n_treatment == 30
    assert any('"001" and "1"' in warning for warning in summary.warnings)


def test_a_code_for_missing_may_also_be_an_identifier():
    assert cut_of(ROWS, missing_values=[7]).estimate == cut_of(ROWS).estimate


def test_baseline_is_subtracted_and_censoring_is_the_reverse_of_an_event():
    changed = [ROWS[0], *([*c[:4], c[4] and float(c[4]) - int(c[3]), *c[5:]] for c in ROWS[1:])]
    expected = cut_of(changed, PRESSURE, {**TIME, "event_column": "event"}).estimate
    censored = with_column(ROWS, "event", lambda event: 0 if event == "1" else 2)
    found = cut_of(censored, {**PRESSURE, "baseline": "age"}, {**TIME, "censor_column": "event"})
    assert found.estimate == expected


def test_responses_of_more_than_two_values_must_all_be_listed():
    graded = with_cell(
        with_column(ROWS, "response", {"Yes": "CR", "No": "PD"}.get), 9, "response", ""
    )
    row = 1 + [cells[5] for cells in graded].index("PD")
    graded, endpoint = with_cell(graded, row, "response", "SD"), {**RESPONSE, "event_value": "CR"}
    with pytest.raises(InputError, match=f'row {row}.*"SD" is neither.*non_event_values'):
        cut_of(graded, endpoint)
    with pytest.raises(InputError, match="Say in `event_value`"):
        cut_of(graded, RESPONSE)
    listed = cut_of(graded, {**endpoint, "non_event_values": ["SD", "PD"]})
    assert listed.estimate == cut_of(ROWS, RESPONSE).estimate


def test_codes_become_factors_on_request_and_doubtful_levels_are_pointed_out():
    endpoint = {**PRESSURE, "covariates": ["site"]}
    expected = cut_of(ROWS, endpoint).estimate
    coded = with_column(ROWS, "site", {"Nord": "01", "Sud": "02", "Île": "03"}.get)
    assert cut_of(coded, {**endpoint, "factors": ["site"]}).estimate == expected
    assert "enters the model as a number" in cut_of(coded, endpoint).summary.warnings[0]
    regions = with_column(ROWS, "site", lambda site: site.replace("Nord", "NA"))
    assert "North America" in cut_of(regions, endpoint).summary.warnings[0]
    assert cut_of(regions, endpoint, missing_values=[]).estimate == expected
    assert '"Sudd"' in cut_of(with_cell(ROWS, 2, "site", "Sudd"), endpoint).summary.warnings[0]


LONG = [
    ["subject", "arm", "PARAMCD", "AVISITN", "DTYPE", "AVAL"],
    *([c[0], c[1], "SBP ", "24.0", "", c[4]] for c in ROWS[1:] if c[4]),
    *([c[0], c[1], "SBP", "24", "LOCF", "0"] for c in ROWS[1:]),
    *([c[0], "", "SBP", "8", "", "<5"] for c in ROWS[1:]),
]
WEEK_24 = {**PRESSURE, "column": "AVAL", "where": {"PARAMCD": "sbp", "AVISITN": 24, "DTYPE": ""}}


def test_a_long_file_gives_what_the_wide_file_gives():
    cut = cut_of(LONG, WEEK_24)
    assert cut.estimate == cut_of(ROWS, PRESSURE).estimate
    endpoint = cut.summary.endpoints[0]
    assert (endpoint.rows_in_file, endpoint.rows_selected, endpoint.control.no_row) == (88, 28, 1)


def test_a_filter_that_is_too_wide_or_matches_nothing_is_refused():
    with pytest.raises(InputError, match=r"rows 2 and 30.*narrow `where`"):
        cut_of(LONG, {**WEEK_24, "where": {"AVISITN": 24}})
    with pytest.raises(InputError, match=r'no row with AVISITN = "8" has "SPB".*mean "SBP"'):
        cut_of(LONG, {**WEEK_24, "where": {"AVISITN": 8, "PARAMCD": "SPB"}})


def split():
    return {
        "adsl": columns("subject", "arm", "site", "age"),
        "advs": with_column(columns("subject", "sbp", "response"), "subject", int),
        "adtte": columns("subject", "arm", "days", "event"),
    }


def test_several_files_or_sheets_are_joined_by_patient():
    expected = cut_of(ROWS).estimate
    files = [csv_file(rows, f"{name}.csv") for name, rows in split().items()]
    assert cut_of(files).estimate == cut_of(files[::-1]).estimate == expected
    assert cut_of(xlsx_file(split())).estimate == expected


def test_a_file_from_which_nothing_is_read_is_named_in_a_warning():
    spare = csv_file(with_cell(columns("subject", "age"), 1, "age", "height"), "adsl.csv")
    cut = cut_of([spare, csv_file(ROWS)])
    assert cut.estimate == cut_of(ROWS).estimate
    assert cut.summary.warnings[0].startswith("adsl.csv was not used")


def test_dataset_chooses_between_tables_that_both_fit():
    old, new = csv_file(ROWS[:21], "old.csv"), csv_file(ROWS, "ADVS_june.csv")
    with pytest.raises(InputError, match=r"could be in old\.csv or in ADVS_june\.csv"):
        cut_of([old, new], PRESSURE)
    with pytest.raises(InputError, match='in dataset "adlb", but no file'):
        cut_of([old, new], {**PRESSURE, "dataset": "adlb"})
    expected = cut_of(ROWS, PRESSURE).estimate
    assert cut_of([old, new], {**PRESSURE, "dataset": "advs"}).estimate == expected
    workbook = xlsx_file({"Cut 1": ROWS[:21], "Cut 2": ROWS})
    assert cut_of(workbook, {**PRESSURE, "dataset": "cut 1"}).summary.n_control == 10


@pytest.mark.parametrize(
    ("name", "rows", "message"),
    [
        (
            "adtte",
            with_cell(split()["adtte"], 2, "arm", "Active"),
            "adsl.csv, row 2.*adtte.csv, row 2",
        ),
        ("advs", [*split()["advs"], [99, 120, "No"]], 'advs.csv, row 32: patient "99" has no arm'),
        ("adsl", [*split()["adsl"], ["001", "Placébo", "", 5]], "needs one value for each patient"),
        ("more", with_cell(columns("subject", "age"), 2, "age", 5), 'disagrees with.*"001"'),
    ],
)
def test_files_that_do_not_fit_together_are_refused(name, rows, message):
    files = [csv_file(own, f"{stem}.csv") for stem, own in {**split(), name: rows}.items()]
    with pytest.raises(InputError, match=message):
        cut_of(files)


def test_a_design_without_a_mapping_cannot_read_patients():
    draft = document({"name": "x"})
    with pytest.raises(InputError, match=r"endpoints\[1\].column: is needed"):
        analyse_cut(parse_design(draft), [csv_file(ROWS)])
    with pytest.raises(InputError, match="data: is needed"):
        analyse_cut(parse_design({**draft, "data": None}), [csv_file(ROWS)])
