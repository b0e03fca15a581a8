from mgst_desktop.data.guess import guess_mapping
from mgst_desktop.data.preview import preview_file
from tests.support.patient_files import csv_file, shared_cases, shared_file, simulated_rows

ADSL = [
    ["USUBJID", "TRT01P", "TRT01A", "SAFFL", "TRTSDT", "RANDDT", "SITEID", "AGE", "DCSREAS"],
    ["1", "Placebo", "Placebo", "Y", "2024-01-02", "2024-01-01", "7", 50, ""],
    ["2", "Drug", "", "N", "", "2024-01-05", "7", 60, "DEATH"],
]
ADAE = [
    ["USUBJID", "TRTP", "AEDECOD", "AESOC", "AESER", "AESEV", "AETOXGR", "TRTEMFL"],
    ["1", "Placebo", "Rash", "Skin", "N", "", 2, "Y"],
]
SERIOUS = {"name": "aeser", "type": "binary"}


def guess(files, document=None):
    previews = [table for file in files for table in preview_file(file)]
    return guess_mapping(document or {"endpoints": [SERIOUS]}, previews, report=True)


def test_adam_columns_are_guessed_and_adverse_events_are_no_endpoint():
    found = guess([csv_file(ADAE, "adae.csv"), csv_file(ADSL, "adsl.csv")])
    assert found["endpoints"][0].get("column") != "AESER"
    assert [found["data"][key] for key in ("arm", "entry_date", "site")] == [
        "TRT01P",
        "RANDDT",
        "SITEID",
    ]
    assert found["report"] == {
        "baseline": ["AGE"],
        "disposition": "DCSREAS",
        "adverse_events": {
            "term": "AEDECOD",
            "group": "AESOC",
            "serious": "AESER",
            "severity": "AETOXGR",
            "arm": "TRT01A",
            "where": {"TRTEMFL": "Y"},
            "population": {"SAFFL": "Y"},
        },
    }


def test_a_stated_report_and_other_data_are_left_alone():
    stated = {"endpoints": [], "report": {"baseline": ["SITEID"]}}
    assert guess([csv_file(ADSL)], stated)["report"] == stated["report"]
    assert "report" not in guess([csv_file(simulated_rows())])


def test_the_cdisc_pilots_columns_are_guessed():
    case = next(one for one in shared_cases("real-trials.json") if one["topic"] == "meeting")
    design, expected = case["design"], dict(case["design"]["report"]["adverse_events"])
    found = guess(
        map(shared_file, case["files"]), {"endpoints": [{"name": "t", "type": "survival"}]}
    )
    del expected["dataset"]
    assert found["report"]["adverse_events"] == expected
    assert found["report"]["disposition"] == design["report"]["disposition"]
    assert (found["data"]["entry_date"], found["data"]["site"]) == ("TRTSDT", "SITEID")
    assert found["endpoints"][0]["dataset"] == "adtte"
