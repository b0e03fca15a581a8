"""What the cells of ordinary layouts mean, on simulated patients."""

import json
from dataclasses import asdict

import msgspec
import pytest

from engine.errors import InputError
from mgst_desktop.data.summary import CutSummary, pooled_counts
from tests.support.layouts import FIRST_EDITION, REREAD, expected, layout_cut, reading
from tests.support.patient_files import (
    PRESSURE,
    TIME,
    csv_file,
    cut_of,
    simulated_rows,
    with_cell,
    with_column,
)

ROWS = simulated_rows()


def arms(cut, key, endpoint=0):
    found = cut.summary.endpoints[endpoint]
    return getattr(found.control, key), getattr(found.treatment, key)


@pytest.mark.parametrize(
    ("folder", "mended"),
    [
        ("cnsr-as-event", {"event_column": None, "censor_column": "CNSR"}),
        ("flag-y-blank", {"non_event_values": [""]}),
        ("sas-date-as-time", {"column": "AVAL"}),
    ],
)
def test_following_a_refusals_advice_gives_the_right_estimate(folder, mended):
    (found,) = layout_cut(folder, **mended).summary.endpoints
    right = expected(folder)["with_correct_input"]
    assert [found.theta, found.standard_error] == pytest.approx(
        right["theta"] + right["standard_errors"], abs=right["tolerance"]
    )


@pytest.mark.parametrize("name", REREAD)
def test_the_first_edition_reads_as_the_release_did(name):
    """The stored figures are the release's own, so this guards against change and not error."""
    folder, how = REREAD[name]
    stored = json.loads(FIRST_EDITION.read_text(encoding="utf-8"))[name]
    stored["summary"] = asdict(msgspec.convert(stored["summary"], CutSummary))
    then = reading(layout_cut(folder, rules=1, **how))
    assert _rounded(then) == _rounded(stored)
    try:
        now = reading(layout_cut(folder, **how))
    except InputError:
        now = None
    assert (now == then) == (name == "an empty cell listed as no event")


def _rounded(value):
    """Another processor may differ in the last digits."""
    return json.loads(json.dumps(value), parse_float=lambda text: f"{float(text):.9g}")


def test_patients_without_a_row_yet_take_their_arm_from_adsl():
    cut = layout_cut("trtp-absent-cov")
    assert sum(arms(cut, "no_row")) == 12
    assert "12 patients" in cut.summary.warnings[0] and "TRT01P" in cut.summary.warnings[0]
    assert cut.estimate == layout_cut("trtp-absent-cov", data={"arm": "TRT01P"}).estimate


def test_an_arm_that_differs_from_adsls_is_not_filled_in_and_nobody_is_to_be_dropped():
    with pytest.raises(InputError, match="TRT01P") as raised:
        layout_cut("trtp-absent-cov", edit=("adsl.csv", "S001,Placebo", "S001,Active"))
    assert "ignore_arms" not in str(raised.value)


def test_a_warning_spells_a_level_as_the_file_does():
    assert 'level "D" of "STRAT"' in layout_cut("cox-level-no-events").summary.warnings[0]


def test_a_covariate_on_other_rows_must_have_one_value():
    with pytest.raises(InputError, match="needs one value for each patient"):
        layout_cut("redcap-covariate", edit=("export.csv", r"\n2,b", "\n1,later,,B,40\n2,b"))


def test_a_baseline_is_never_taken_from_another_parameter():
    long = [["subject", "arm", "PARAMCD", "AVAL", "BASE"]]
    long += [[*cells[:2], "SBP", cells[4], ""] for cells in ROWS[1:]]
    long += [[*cells[:2], "AGE", 1, cells[3]] for cells in ROWS[1:]]
    endpoint = {**PRESSURE, "column": "AVAL", "where": {"PARAMCD": "SBP"}, "baseline": "BASE"}
    with pytest.raises(InputError, match="too few patients"):
        cut_of(long, endpoint)


def test_a_date_is_neither_a_factor_nor_a_time_without_its_format():
    dated = with_column(ROWS, "age", lambda age: f"19{age}-05-31")
    with pytest.raises(InputError, match=r'column "age".*is a date'):
        cut_of(dated, {**PRESSURE, "covariates": ["age"]})
    counted = with_cell(with_column(ROWS, "days", lambda d: 22000 + float(d)), 1, "days", "ADT")
    with pytest.raises(InputError, match=r'"ADT".*date without its format'):
        cut_of(counted, {**TIME, "column": "ADT", "event_column": "event"})


def test_a_status_column_whose_name_says_the_opposite_is_pointed_out():
    cut = cut_of(ROWS, {**TIME, "censor_column": "event"})
    assert any("`event_column` instead" in warning for warning in cut.summary.warnings)


def test_a_population_leaves_patients_out_and_accounts_for_them():
    cut = layout_cut("adsl-flag")
    assert arms(cut, "analysed") == (cut.estimate.n_control, cut.estimate.n_treatment) == (24, 24)
    assert arms(cut, "outside_population") == (6, 6) and arms(cut, "patients") == (30, 30)
    assert len(cut.influence.subjects) == cut.influence.values.shape[1] == 48
    assert pooled_counts(cut.summary).endpoints[0].missing == 0


def test_patients_outside_the_population_need_no_arm_and_no_valid_value():
    failed = layout_cut("adsl-flag", edit=("adsl.csv", "S003,Placebo", "S003,Screen Failure"))
    unread = layout_cut("adsl-flag", edit=("adeff.csv", "S003,X,1.6", "S003,X,<5"))
    assert failed.estimate == unread.estimate == layout_cut("adsl-flag").estimate
    assert failed.summary.without_arm == 1


def test_an_endpoints_own_population_replaces_the_trials():
    flags = [["subject", "ITTFL", "PPROTFL"]]
    flags += [[c[0], "NY"[k >= 4], "NY"[k < 20]] for k, c in enumerate(ROWS[1:])]
    time = {**TIME, "event_column": "event"}
    files = [csv_file(ROWS), csv_file(flags, "adsl.csv")]
    cut = cut_of(
        files, PRESSURE, {**time, "population": {"PPROTFL": "Y"}}, population={"ITTFL": "Y"}
    )
    assert cut.estimate.theta[0] == cut_of([ROWS[0], *ROWS[5:]], PRESSURE).estimate.theta[0]
    assert cut.estimate.theta[1] == cut_of(ROWS[:21], time).estimate.theta[0]
    assert [sum(arms(cut, "outside_population", k)) for k in (0, 1)] == [4, 10]


def test_leaving_the_population_is_one_difference_between_cuts():
    flagged = [[*cells, "Y" if k else "ITTFL"] for k, cells in enumerate(ROWS)]
    before = cut_of(flagged, PRESSURE, population={"ITTFL": "Y"})
    left = with_cell(flagged, 2, "ITTFL", "N")
    after = cut_of(left, PRESSURE, population={"ITTFL": "Y"}, previous=before)
    (difference,) = after.summary.changes.differences
    assert (difference.kind, difference.examples) == ("left-population", ('"001"',))


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ({"edit": ("adsl.csv", "S001,Placebo,Y", "S001,Placebo,U")}, "row 2.*neither yes nor no"),
        ({"edit": ("adsl.csv", r"\nS002", "\nS001,Placebo,N\nS002")}, "one value for each patient"),
        ({"data": {"population": {"ITTFL": "1"}}}, 'no patient has "1".*"Y", "N"'),
        (
            {"data": {"population": None}, "where": {"ITTFL": "Y"}},
            "It is in adsl.csv.*move it to `population`",
        ),
    ],
)
def test_a_doubtful_population_is_refused(how, message):
    with pytest.raises(InputError, match=message):
        layout_cut("adsl-flag", **how)


def test_a_patient_with_an_outcome_needs_a_row_in_the_file_of_flags():
    flags = [["subject", "ITTFL"], *([cells[0], "Y"] for cells in ROWS[2:])]
    with pytest.raises(InputError, match='patient "001" has no row in the file that says'):
        cut_of([csv_file(ROWS), csv_file(flags, "adsl.csv")], population={"ITTFL": "Y"})


@pytest.mark.parametrize(
    "how",
    [
        {"data": {"population": {"MITTFL": "Y"}}},
        {"where": {"MITTFL": "Y"}},
        {"data": {"arm": "TRT01A"}},
        {"where": {"PARAMCD": "ALT"}, "edit": ("adeff.csv", ",X,", ",AST,")},
        {"where": {"PARAMCD": "Week 24"}, "edit": ("adeff.csv", ",X,", ",Week 2,")},
    ],
)
def test_another_variable_is_never_suggested_as_a_near_spelling(how):
    with pytest.raises(InputError) as raised:
        layout_cut("adsl-flag", **how)
    assert "did you mean" not in str(raised.value)
