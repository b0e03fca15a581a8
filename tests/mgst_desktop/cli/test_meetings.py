"""Reviews, annexes, letters and forecasts from the command line."""

from pathlib import Path

import pytest

from tests.support.command_line import mgst, write_design
from tests.support.patient_files import SHARED, shared_cases
from tests.support.records import write_cut
from tests.support.reviewed import reported_design, write_safety


@pytest.fixture
def design():
    return write_design(reported_design().document)


def holds(got, expected):
    if not isinstance(expected, dict):
        return got == pytest.approx(expected, rel=1e-12)
    return all(holds(got[key], value) for key, value in expected.items())


@pytest.mark.parametrize("command", ["review", "analyse"])
def test_the_cdisc_pilot(command):
    case = next(one for one in shared_cases("real-trials.json") if one["topic"] == "meeting")
    mgst("new", "pilot.mgst", "--design", write_design(case["design"])).text()
    files = [SHARED / "trials" / name for name in case["files"]]
    tables = mgst(command, "pilot.mgst", *files, "--json").json()["tables"]
    assert holds(tables, case["expect"])
    assert (tables["efficacy"] is None) == (command == "review")
    mgst("verify", "pilot.mgst").text()


def test_a_review_from_its_files_to_its_reports(trial, tmp_path):
    files = write_safety(tmp_path, 20, rashes=4)
    assert "dry run" in mgst("review", trial, *files, "--dry-run").text()
    printed = mgst("review", trial, *files, "--cutoff", "2024-03-01", "--json").json()
    assert printed["tables"]["adverse_events"]["any"] == {"control": 1, "treatment": 4}
    assert "Review 1" in mgst("status", trial, "--review", 1).text()
    status = mgst("recommend", trial, "continue", "--json").json()
    assert (status["reviews"], status["looks"]) == ([printed], [])
    assert status["recommendations"][0]["review"] == 1
    Path("notes.txt").write_text("Rashes are mild.", encoding="utf-8-sig")
    added = mgst("annex", trial, "Notes", "--text-file", "notes.txt", "--json").json()
    assert (added["review"], added["text"], added["audience"]) == (1, "Rashes are mild.", "closed")
    assert "give one of" in mgst("annex", trial, "Notes").refusal()
    for flags in ([], ["--coded"], ["--open-session"], ["--letter", "--paper", "letter"]):
        mgst("report", trial, "out.pdf", "--review", 1, *flags).text()
    assert b"/MediaBox [ 0 0 612 792 ]" in Path("out.pdf").read_bytes()
    assert "no review 2" in mgst("report", trial, "out.pdf", "--review", 2).refusal()
    assert "not both" in mgst("report", trial, "out.pdf", "--review", 1, "--look", 1).refusal()
    mgst("withdraw-annex", trial, 1, "--reason", "Premature").text()
    assert "Withdrawn: Premature" in mgst("status", trial).text()


def test_void_does_not_guess_between_a_look_and_a_later_review(trial, analyse, tmp_path):
    analyse(0.3).text()
    mgst("review", trial, *write_safety(tmp_path, 20)).text()
    assert "--review 1 or --look 1" in mgst("void", trial, "--reason", "Wrong").refusal()
    status = mgst("void", trial, "--reason", "Wrong", "--review", 1, "--json").json()
    assert len(status["looks"]) == len(status["voided_reviews"]) == 1


def test_a_forecast_with_its_plot(trial, tmp_path):
    files = [write_cut(tmp_path / "cut.csv", 25), *write_safety(tmp_path, 25)]
    mgst("analyse", trial, *files, "--cutoff", "2024-02-20").text()
    looks = mgst("forecast", trial, "--json", "--plot", "next.png").json()["looks"]
    assert looks[0]["look"] == 2 and "2024-02-20" < looks[0]["date"] < looks[-1]["date"]
    assert Path("next.png").read_bytes().startswith(b"\x89PNG")
    assert f"Look 2 is expected on {looks[0]['date']}" in mgst("forecast", trial).text()
    assert "--plot: must end in" in mgst("forecast", trial, "--plot", "next.gif").refusal()
