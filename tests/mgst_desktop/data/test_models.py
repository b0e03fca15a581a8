"""From files to each model's inputs and back from the stored rows, on simulated patients."""

import msgspec
import numpy as np
import pytest

from engine.errors import InputError
from engine.estimators import Outcome, estimate_effects
from mgst_desktop.data.cut import analyse_cut, stored_influence
from mgst_desktop.data.guess import guess_mapping
from mgst_desktop.data.pilot import with_pilot
from mgst_desktop.data.preview import preview_file
from mgst_desktop.data.summary import LEFT_OUT, CutSummary, pooled_arms
from mgst_desktop.design.parsing import parse_design
from tests.support.model_files import DATA, VISITS, model_document, model_files, model_tables
from tests.support.patient_files import with_cell

TABLES = model_tables()
INSIDE = [cells for cells in TABLES["adsl"][1:] if cells[2] == "Y"]
TREATED = np.array([cells[1] == "Active" for cells in INSIDE])


def cut_of(*names, tables=None, previous=None, **changes):
    design = parse_design(model_document(*names, **changes))
    files = model_files({**TABLES, **(tables or {})})
    return analyse_cut(design, files, previous_rows=previous and previous.rows)


def by_patient(table, place, **where):
    header, *rows = TABLES[table]
    chosen = (row for row in rows if all(row[header.index(k)] == v for k, v in where.items()))
    found = {row[0]: row[header.index(place)] for row in chosen}
    return np.array([found.get(cells[0], np.nan) for cells in INSIDE], float)


def test_each_estimator_is_given_the_columns_and_settings_that_the_design_names():
    pain = {visit: by_patient("adqs", "CHG", AVISIT=visit) for visit in VISITS}
    strata = {"REGION": by_patient("adsl", "REGION")}
    responded = np.array([cells[4] in ("CR", "PR") for cells in INSIDE], float)

    def times(code):
        censored = by_patient("adtte", "CNSR", PARAMCD=code)
        return by_patient("adtte", "AVAL", PARAMCD=code), True, 1 - censored

    repeated = {
        "values": pain.pop("Week 12"),
        "at": "Week 12",
        "other_visits": pain,
        "covariates": {"BASE": by_patient("adqs", "BASE")},
        "visit_covariates": ("BASE",),
    }
    flares, days = by_patient("adsl", "FLARES"), by_patient("adsl", "TRTDUR")
    outcomes = [
        Outcome("pain", "continuous", higher_is_better=False, **repeated),
        Outcome("response", "log-risk-ratio", responded, strata=strata, test="score"),
        Outcome("flares", "count", flares, False, exposure=days),
        Outcome("pfs", "survival", *times("PFS"), strata=strata, test="score", ties="breslow"),
        Outcome("os", "rmst", *times("OS"), horizon=300),
    ]
    right, found = estimate_effects(TREATED, outcomes).estimate, cut_of().estimate
    assert found.theta == pytest.approx(right.theta, rel=1e-9)
    np.testing.assert_allclose(found.sigma, right.sigma, rtol=1e-8)


def test_the_stored_rows_and_the_design_give_the_look_again():
    cut = cut_of()
    again = stored_influence(parse_design(model_document()), cut.rows)
    assert again.subjects == cut.influence.subjects == [cells[0] for cells in INSIDE]
    np.testing.assert_array_equal(again.values, cut.influence.values)
    assert msgspec.json.decode(msgspec.json.encode(cut.summary), type=CutSummary) == cut.summary


def test_every_patient_is_accounted_for_and_early_visits_count():
    endpoints = cut_of().summary.endpoints
    for arm in (arm for one in endpoints for arm in (one.control, one.treatment)):
        assert arm.patients == 60 == arm.analysed + sum(getattr(arm, key) for key in LEFT_OUT)
    pain, _, flares = (pooled_arms([one.control, one.treatment]) for one in endpoints[:3])
    last = by_patient("adqs", "CHG", AVISIT="Week 12")
    assert (pain.analysed, pain.at_visit, pain.outside_population) == (108, 81, 12)
    assert pain.mean == pytest.approx(np.nanmean(last))
    rate = by_patient("adsl", "FLARES").sum() / by_patient("adsl", "TRTDUR").sum()
    assert flares.event_rate == pytest.approx(rate)
    assert '(not used: "Baseline"); population ITTFL = "Y"' in endpoints[0].source


def test_a_score_test_has_the_wald_estimate_beside_it():
    (score,), (wald,) = (cut_of("pfs", test=test).summary.endpoints for test in ("score", "wald"))
    assert wald.ordinary is None and score.theta != wald.theta
    assert (score.ordinary.theta, score.ordinary.standard_error) == (
        wald.theta,
        wald.standard_error,
    )
    assert score.ordinary.upper == pytest.approx(wald.theta + 1.959964 * wald.standard_error)


def test_a_covariate_by_visit_may_be_listed_as_a_covariate_too():
    assert cut_of("pain", covariates=["base"]).estimate == cut_of("pain").estimate


def test_later_visits_and_longer_exposure_are_expected_but_corrections_are_not():
    before = cut_of("pain", "flares")
    adsl = with_cell(with_cell(TABLES["adsl"], 3, "TRTDUR", 999), 3, "FLARES", 40)
    adqs = [*TABLES["adqs"], [*TABLES["adqs"][-1][:2], "Week 12", *TABLES["adqs"][-1][3:]]]
    changes = cut_of("pain", "flares", tables={"adsl": adsl, "adqs": adqs}, previous=before)
    assert (changes.summary.changes.updated_patients, changes.summary.changes.differences) == (
        2,
        (),
    )
    tables = {"adsl": with_cell(adsl, 4, "FLARES", 40), "adqs": with_cell(adqs, 8, "CHG", 99)}
    changes = cut_of("pain", "flares", tables=tables, previous=before).summary.changes
    assert [(one.endpoint, one.patients) for one in changes.differences] == [
        ("pain", 1),
        ("flares", 1),
    ]
    assert "CHG at Week 8" in changes.differences[0].examples[0]


@pytest.mark.parametrize(
    ("table", "cell", "message"),
    [
        ("adsl", (3, "FLARES", 1.5), 'row 3, column "FLARES": "1.5" is not a count'),
        ("adsl", (3, "FLARES", -1), 'row 3, column "FLARES": "-1" is not a count'),
        ("adsl", (3, "TRTDUR", -1), 'row 3, column "TRTDUR": "-1" is a negative time'),
        ("adsl", (3, "BOR", "NE"), 'row 3, column "BOR": "NE" is neither the event'),
        ("adqs", (8, "AVISIT", "Week 4"), "appears twice.*each patient and visit"),
        ("adqs", (8, "AVISIT", "#REF!"), "row 8.*a spreadsheet's error"),
        ("adqs", (8, "PARAMCD", "#REF!"), "row 8.*a spreadsheet's error"),
        ("adsl", (3, "ITTFL", "#REF!"), "row 3.*a spreadsheet's error"),
        ("adqs", (8, "BASE", 1), "needs one value for each patient"),
    ],
)
def test_a_wrong_cell_is_refused_by_place(table, cell, message):
    with pytest.raises(InputError, match=f"^{table}.csv.*{message}"):
        cut_of(tables={table: with_cell(TABLES[table], *cell)})


def test_events_need_an_exposure():
    unexposed = with_cell(TABLES["adsl"], 3, "TRTDUR", 0)
    with pytest.raises(InputError, match='row 3: patient "SIM-001" has events, but an exposure'):
        cut_of("flares", tables={"adsl": with_cell(unexposed, 3, "FLARES", 2)})
    cut = cut_of("flares", tables={"adsl": with_cell(unexposed, 3, "FLARES", 0)})
    assert cut.summary.endpoints[0].treatment.missing_value == 1


def test_a_visit_that_no_row_has_is_refused():
    visit = {"column": "AVISIT", "values": ["Week 4", "Week 6"], "at": "Week 4"}
    with pytest.raises(InputError, match=r'has "Week 6".*the choices are "Baseline", "Week 4"'):
        cut_of("pain", visit=visit)


def test_a_pilot_plans_each_model_from_its_population():
    draft = model_document()
    draft["hypothesis"] = {**draft["hypothesis"], "covariance": None}
    pain, response, flares, *_ = (filled := with_pilot(draft, model_files()))["endpoints"]
    assert pain["missing_rate"] == 0.25 and "missing_rate" not in response
    assert flares["mean_count"] == pytest.approx(
        by_patient("adsl", "FLARES")[~TREATED].mean(), 1e-5
    )
    assert parse_design(filled).endpoints[2].dispersion > 0


def test_adam_files_are_guessed():
    visit = {"column": "VISIT", "values": VISITS, "at": "Week 12"}
    endpoints = [
        {"name": "pain", "label": "Change in pain", "visit": visit},
        {"name": "bor", "type": "binary"},
        {"name": "flares", "type": "count"},
    ]
    tables = {
        **TABLES,
        "adqs": [[*row, row[-1] if k else "AVAL"] for k, row in enumerate(TABLES["adqs"])],
    }
    previews = [table for file in model_files(tables) for table in preview_file(file)]
    found = guess_mapping({"endpoints": endpoints}, previews)
    pain, response, flares = found["endpoints"]
    assert found["data"] == DATA
    assert (pain["column"], pain["where"]) == ("CHG", {"PARAMCD": "PAIN"})
    assert pain["visit"] == {**visit, "column": "AVISIT"}
    assert (response["event_value"], response["non_event_values"]) == (["CR", "PR"], ["PD", "SD"])
    assert (flares["column"], flares["exposure"]) == ("FLARES", "TRTDUR")
    assert guess_mapping(model_document(), previews) == model_document()
