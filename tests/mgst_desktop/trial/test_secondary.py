"""Secondary endpoints, tests at zero effect and counts of events, from files to the record."""

import json

import numpy as np
import openpyxl
import pytest
from scipy import stats

from engine.errors import InputError
from mgst_desktop.data.cut import analyse_cut, cut_of_estimates
from mgst_desktop.data.patients.rows import decode_rows
from mgst_desktop.data.pilot import with_pilot
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.files.source import DataFile, read_files
from mgst_desktop.render.reports import closed_document
from mgst_desktop.trial.api import Trial
from tests.support import records
from tests.support.reported import words
from tests.support.watched import DEATH, WEIGHT, at, document, new_trial, patients, write


def cut_of(folder, design, *tables):
    paths = [write(folder / f"table{k}.csv", table) for k, table in enumerate(tables)]
    return analyse_cut(parse_design(design), read_files(paths))


def test_a_secondary_endpoint_has_its_own_estimate_and_leaves_the_rest_alone(tmp_path):
    data, design = patients(30), document(WEIGHT)
    cut = cut_of(tmp_path, design, data)
    design["endpoints"] = design["endpoints"][1:3]
    alone = cut_of(tmp_path, design, data).estimate
    assert vars(cut.estimate) | {"secondary": None} == vars(alone)
    welch = stats.ttest_ind(data["weight"][::2], data["weight"][1::2], equal_var=False)
    weight, shown = cut.estimate.secondary[1], cut.summary.secondary[1].ordinary
    assert weight.theta / weight.standard_error == pytest.approx(welch.statistic)
    assert (shown.lower, shown.upper) == pytest.approx(welch.confidence_interval())
    assert cut.summary.secondary[0].treatment.events == data["died"][1::2].sum()


def test_a_wider_population_of_a_secondary_endpoint_does_not_count_as_the_trial(tmp_path):
    data = patients(30) | {"pp": np.where(np.arange(60) < 40, "Y", "N")}
    design = document()
    for endpoint in design["endpoints"][1:]:
        endpoint["population"] = {"pp": "Y"}
    cut = cut_of(tmp_path, design, data)
    assert (cut.estimate.n_control, cut.summary.n_control) == (20, 20)
    assert cut.summary.secondary[0].control.analysed == 30


def test_a_file_that_only_a_secondary_endpoint_uses_counts_as_used(tmp_path):
    data = patients(30)
    deaths = {
        "id": data["id"][::-1],
        "days": data.pop("days")[::-1],
        "died": data.pop("died")[::-1],
    }
    cut = cut_of(tmp_path, document(), data, deaths)
    assert cut.summary.warnings == ()
    assert cut.estimate == cut_of(tmp_path, document(), patients(30)).estimate


def test_patients_whom_only_a_secondary_sheet_lists_count_for_it_alone(tmp_path):
    data, book = patients(30), openpyxl.Workbook()
    for name, first, keys in (("eff", 10, ("pain", "sleep")), ("tte", 0, ("days", "died"))):
        sheet = book.create_sheet(name)
        sheet.append(["id", "arm", "pain", keys[1]])
        for row in zip(*(data[key][first:].tolist() for key in ("id", "arm", *keys)), strict=True):
            sheet.append(row)
    book.save(tmp_path / "cut.xlsx")
    design = document(death=DEATH | {"column": "pain", "dataset": "tte"})
    for endpoint in design["endpoints"][1:]:
        endpoint["dataset"] = "eff"
    cut = analyse_cut(parse_design(design), read_files([tmp_path / "cut.xlsx"]))
    assert (cut.estimate.n_control, cut.summary.secondary[0].control.analysed) == (25, 30)
    rows = decode_rows(cut.rows)
    stored = dict(zip(map(int, rows.subjects), rows.find("death", "value")[0].values, strict=True))
    assert stored == dict(zip(data["id"], data["days"], strict=True))


def test_deaths_in_a_file_stop_the_trial_for_harm(tmp_path):
    trial = new_trial(tmp_path)
    look = trial.analyse(write(tmp_path / "cut.csv", patients(40, hazard_ratio=4)))
    assert look.result.decision == "stop-harm"
    assert [test.crossed for test in look.result.harm] == [True, False]
    assert trial.verify().problems == ()


@pytest.mark.parametrize("fault", ["no column", "no events"])
def test_one_that_cannot_be_estimated_warns_and_is_tested_at_the_next_look(tmp_path, fault):
    trial, data = new_trial(tmp_path), patients(25)
    data["died"][::2], data["days"][::2] = 0, 0.001
    if fault == "no column":
        del data["died"]
    look = trial.analyse(write(tmp_path / "first.csv", data))
    assert look.result.harm[0].z is None and look.result.secondary is None
    assert any('"death" could not be estimated' in warning for warning in look.warnings)
    assert [one.control.events for one in look.summary.secondary] == [0] * (fault == "no events")
    look = trial.analyse(write(tmp_path / "second.csv", patients(50)))
    spent = 0.1 * np.log(1 + (np.e - 1) * look.result.fraction)
    assert look.result.harm[0].boundary == pytest.approx(stats.norm.ppf(spent), abs=1e-6)
    assert look.summary.changes.warnings == ()
    assert trial.verify().problems == ()


def test_a_refusal_counts_endpoints_as_the_file_does(tmp_path):
    design = document()
    del design["endpoints"][1]["column"]
    with pytest.raises(InputError, match=r"endpoints\[2\].column"):
        cut_of(tmp_path, design, patients(10))


def test_pilot_data_give_inputs_for_the_primary_endpoints_only(tmp_path):
    design = document()
    del design["hypothesis"]["covariance"]
    filled = with_pilot(design, read_files([write(tmp_path / "pilot.csv", patients(30))]))
    assert ["sd" in table for table in filled["endpoints"]] == [False, True, True]
    assert len(parse_design(filled).test.covariance) == 2


def test_harm_is_tested_at_zero_whatever_the_margin(tmp_path):
    data = patients(60, hazard_ratio=2)
    endpoint = {"type": "binary", "column": "died", "better": "lower", "test": "score"}
    design = records.document(endpoint | {"margin": 0.2, "harm": DEATH["harm"]})
    design["data"] = document()["data"]
    design["hypothesis"] |= {"alternative": [0], "covariance": [[0.5]]}
    trial = Trial.create(tmp_path / "t.mgst", parse_design(design), user=records.USER)
    (test,) = trial.analyse(write(tmp_path / "cut.csv", data)).result.harm
    control, treated, both = (
        data["died"][::2].mean(),
        data["died"][1::2].mean(),
        data["died"].mean(),
    )
    assert test.z == pytest.approx((control - treated) / np.sqrt(both * (1 - both) / 30))


@pytest.mark.parametrize("calendar", [False, True])
@pytest.mark.parametrize("spend_by", ["death", "patients"])
def test_error_is_spent_by_the_events_or_patients_in_the_file(tmp_path, spend_by, calendar):
    endpoint = {key: DEATH[key] for key in DEATH if key not in ("role", "harm")} | {"target": 0.5}
    design = document(spend_by=spend_by, timing=[0.3, 0.6, 1])
    design |= {"endpoints": [endpoint], "hypothesis": {"statistic": "death"}}
    endpoint |= {"median": 400} if calendar else {"event_probability": 0.45}
    if calendar:
        design["accrual"] = {"durations": [700], "unit": "day", "study_duration": 730}
    trial = Trial.create(tmp_path / "t.mgst", parse_design(design), user=records.USER)
    cuts = [patients(size, hazard_ratio=0.7) for size in (30, 55)]
    first, second = (trial.analyse(write(tmp_path / "cut.csv", cut)).result for cut in cuts)
    counts = [cut["died"].sum() if spend_by == "death" else len(cut["id"]) for cut in cuts]
    assert second.fraction / first.fraction == pytest.approx(counts[1] / counts[0])
    assert first.alpha_cumulative == pytest.approx(0.025 * first.fraction**2, abs=1e-7)
    assert trial.verify().problems == ()
    whole = "patients" if spend_by == "patients" else "events of death"
    text = words(closed_document(trial.record(), coded=True))
    assert f"of the planned {whole} ({counts[1]} so far)" in text


def from_estimates(design, **further):
    content = json.dumps({"theta": [0, 0], "sigma": [[1, 0], [0, 1]], **further}).encode()
    return cut_of_estimates(parse_design(design), DataFile("look.json", content))


def test_an_estimates_file_lists_secondary_endpoints_or_is_warned_of():
    entry = {"endpoint": "weight", "theta": 1.5, "standard_error": 0.5}
    cut = from_estimates(document(WEIGHT), secondary=[entry], events=3)
    assert [(one.endpoint, one.theta) for one in cut.estimate.secondary] == [("weight", 1.5)]
    assert "not used" in cut.warnings[0] and '"death" has no estimate' in cut.warnings[1]


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"endpoint": "pain"}, r"secondary\[2\].endpoint"),
        ({"endpoint": "death"}, "repeats"),
        ({"standard_error": 0}, r"secondary\[2\].standard_error"),
        ({"theta": "1"}, r"secondary\[2\].theta"),
        ({"theta": None}, r"secondary\[2\].theta"),
        ({"degrees_of_freedom": 0}, r"secondary\[2\].degrees_of_freedom"),
    ],
)
def test_a_bad_secondary_estimate_is_refused_by_name(change, field):
    entry = {"endpoint": "death", "theta": 0.1, "standard_error": 0.5}
    with pytest.raises(InputError, match=field):
        from_estimates(document(WEIGHT), secondary=[entry, entry | {"endpoint": "weight"} | change])


@pytest.fixture
def seen(tmp_path):
    trial = new_trial(tmp_path, WEIGHT)
    trial.analyse(write(tmp_path / "first.csv", patients(25)))
    return trial


@pytest.mark.parametrize(
    ("further", "phrase"),
    [
        ((), "the secondary endpoints (weight)"),
        ((WEIGHT, WEIGHT | {"name": "waist"}), "the secondary endpoints (waist)"),
        ((WEIGHT | {"better": "higher"},), "of weight"),
        ((WEIGHT | {"column": "waist"},), "The values differ for 50 of the 50"),
    ],
)
def test_changing_the_secondary_endpoints_after_a_look_is_a_deviation(
    seen, tmp_path, further, phrase
):
    seen.amend(parse_design(document(*further)), "Second thoughts")
    seen.analyse(write(tmp_path / "second.csv", patients(50)))
    (deviation,) = seen.record().deviations
    assert phrase in deviation.text
    assert seen.verify().problems == ()


@pytest.mark.parametrize("change", [{"better": "lower"}, {"harm": None}])
def test_an_endpoint_that_is_watched_for_harm_is_frozen(seen, change):
    with pytest.raises(InputError, match=r"endpoints\[1\].* is frozen"):
        seen.amend(parse_design(document(WEIGHT, death=DEATH | change)), "Second thoughts")


def test_renaming_a_secondary_column_is_free(seen, tmp_path):
    data = patients(50)
    data["kg"] = data.pop("weight")
    assert not seen.amend(parse_design(document(WEIGHT | {"column": "kg"})), "Renamed").deviations
    seen.analyse(write(tmp_path / "second.csv", data))
    assert not seen.record().deviations and seen.record().mapping_checks[-1].objection == ""


def test_the_columns_of_the_report_are_no_mapping_of_endpoints(tmp_path):
    trial, design = new_trial(tmp_path), document()
    trial.analyse(at(0.25))
    design["data"] |= {"site": "site", "entry_date": "day"}
    trial.amend(parse_design(design | {"report": {"baseline": ["waist"]}}), "For the meeting")
    data = patients(50) | {"site": ["A"] * 100, "day": ["2025-01-01"] * 100}
    trial.analyse(write(tmp_path / "cut.csv", data))
    assert not trial.record().deviations and not trial.record().mapping_checks


def test_harm_falls_back_on_the_score_test_when_one_arm_has_no_event(tmp_path):
    data = patients(30)
    data["died"] = np.where((np.arange(60) % 2 == 1) & (np.arange(60) < 18), 1, 0)
    scored, wald = (
        cut_of(tmp_path, document(death=DEATH | {"test": test}), data) for test in ("score", "wald")
    )
    (death,) = wald.estimate.secondary
    assert (death,) == scored.estimate.secondary and death.theta / death.standard_error < -2.5
    assert any("checked by the score test" in warning for warning in wald.summary.warnings)
