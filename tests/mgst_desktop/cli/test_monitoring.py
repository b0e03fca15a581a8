"""A trial's life through the commands."""

import getpass
import io
import sys
from pathlib import Path

import pytest
from pypdf import PdfReader

from tests.support import records
from tests.support.command_line import mgst, write_design, write_estimates


def status():
    return mgst("status", "trial.mgst", "--json").json()


def log():
    return mgst("log", "trial.mgst", "--json").json()["log"]


def test_patients_to_a_decision_in_words(trial):
    shown = mgst("analyze", trial, records.write_cut(Path("cut.csv"), 25), "--cutoff", "2025-06-30")
    assert "Continue" in shown.text()
    assert "Look 1 is recorded" in shown.text()
    (look,) = status()["looks"]
    assert (look["n_control"], look["n_treatment"], look["cutoff"]) == (25, 25, "2025-06-30")
    assert look["conditional_power"].keys() == {"null", "alternative", "current"}
    assert "Continue" in mgst("status", trial).text()
    assert "Placebo" in mgst("status", trial, "--look", 1).text()


def test_a_dry_run_is_logged_but_records_no_look(analyse):
    previewed = analyse(0.25, 1, "--dry-run", "--json").json()
    assert status()["looks"] == []
    assert "Previewed look 1" in log()[-1]["summary"]
    assert analyse(0.25, 1, "--json").json() == previewed


def test_final_and_interim_overrule_the_plan(analyse):
    early = analyse(0.25, 1, "--final", "--dry-run", "--json").json()
    assert (early["final"], early["decision"]) == (True, "stop-futility")
    assert early["alpha_spent"] == pytest.approx(0.025)
    for fraction in (0.25, 0.5, 0.7):
        analyse(fraction, 2).text()
    assert analyse(0.9, 2, "--dry-run", "--json").json()["final"]
    assert not analyse(0.9, 2, "--interim", "--json").json()["final"]


def test_the_user_is_named_before_or_after_the_command(trial, analyse):
    analyse(0.25, 1, "--user", "Unblinded statistician").text()
    mgst("--user", "Chair", "recommend", trial, "continue").text()
    users = [entry["user"] for entry in log()[-3:]]
    assert users == [getpass.getuser(), "Unblinded statistician", "Chair"]
    assert "Chair" in mgst("log", trial).text()


def test_conditional_power_at_the_alternative_is_that_of_the_look(trial, analyse):
    known = analyse(0.25, 1, "--json").json()["conditional_power"]
    found = mgst("conditional-power", trial, "--at", "0.5", "--at", "0", "--json").json()
    powers = [entry["conditional_power"] for entry in found["at"]]
    assert powers == pytest.approx([known["alternative"], known["null"]])
    assert "−0.2" in mgst("conditional-power", trial, "--at", "-0.2").text()


def test_overruling_voiding_and_late_data(trial, analyse):
    assert analyse(0.25, -3, "--json").json()["decision"] == "stop-futility"
    assert "reason" in mgst("recommend", trial, "continue").refusal()
    assert "Too early" in mgst("recommend", trial, "continue", "--reason", "Too early").text()
    analyse(0.5, 1).text()
    assert "Look 2 is void" in mgst("void", trial, "--reason", "Wrong file").text()
    assert analyse(0.5, 5, "--json").json()["look"] == 2
    late = ("supplement", trial, "--estimates", write_estimates([0.1], [[0.03]]))
    assert "upplementary" in mgst(*late).text()
    assert mgst(*late, "--dry-run", "--json").json()["theta"] == [0.1]
    found = status()
    assert len(found["supplementary_analyses"]) == 1
    assert [look["decision"] for look in found["looks"]] == ["stop-futility", "stop-efficacy"]
    assert len(found["voided_looks"]) == 1


def test_a_draft_is_revised_locked_and_amended(design):
    mgst("new", "trial.mgst", "--design", design, "--draft").text()
    assert "draft" in mgst("status", "trial.mgst").text()
    revised = write_design(records.document(n_max=120), "revised.toml")
    assert "version 2" in mgst("draft", "trial.mgst", "--design", revised).text()
    mgst("lock", "trial.mgst").text()
    mgst("analyse", "trial.mgst", "--estimates", write_estimates([0.3], [[0.07]])).text()
    assert "n_max" in mgst("amend", "trial.mgst", "--design", design, "--reason", "No").refusal()

    mgst("save-design", "trial.mgst", "saved.toml").text()
    saved = Path("saved.toml")
    saved.write_text(saved.read_text("utf-8").replace('"score"', '"vas"'), "utf-8")
    assert "vas" in mgst("amend", "trial.mgst", "--design", saved, "--reason", "Renamed").text()
    versions = status()["design_versions"]
    assert [version["status"] for version in versions] == ["draft", "draft", "locked", "amended"]


@pytest.mark.parametrize(("answer", "ending", "looks"), [("n", 2, 1), ("y", 0, 2)])
def test_on_a_terminal_the_same_data_again_need_a_yes(trial, monkeypatch, answer, ending, looks):
    cut = records.write_cut(Path("cut.csv"), 25)
    mgst("analyse", trial, cut).text()
    monkeypatch.setattr("mgst_desktop.cli.monitoring.is_terminal", lambda _: True)
    monkeypatch.setattr(sys, "stdin", io.StringIO(f"{answer}\n"))
    ended = mgst("analyse", trial, cut, "--cutoff", "2025-06-30")
    assert ended.err.startswith("Warning")
    assert (ended.status, len(status()["looks"])) == (ending, looks)


@pytest.fixture
def typing(monkeypatch):
    def on_a_terminal(*lines):
        for module in ("monitoring", "setting_up"):
            monkeypatch.setattr(f"mgst_desktop.cli.{module}.is_terminal", lambda _: True)
        monkeypatch.setattr(sys, "stdin", io.StringIO("".join(f"{line}\n" for line in lines)))

    return on_a_terminal


def test_a_terminal_asks_for_the_date_and_about_an_end_that_nobody_planned(analyse, typing):
    typing("30/06/2025", "2025-06-30", "n")
    ended = analyse(1.4)
    assert ended.status == 2 and "Record look 1 as the final look?" in ended.err
    assert status()["looks"] == []
    typing("2025-06-30")
    assert analyse(1.4, 1, "--final").status == 0
    assert status()["looks"][0]["cutoff"] == "2025-06-30"


def test_a_script_is_asked_nothing_and_warned(analyse):
    ended = analyse(1.4, 1, "--json")
    assert "ends the trial only because its information is 140%" in ended.json()["warnings"][0]
    assert "no --cutoff" in ended.err


def test_a_deviation_is_shown_before_an_amendment_is_recorded_and_by_verify(trial, typing):
    mgst("analyse", trial, records.write_cut(Path("cut.csv"), 25)).text()
    other = write_design(records.document({"column": "sleep"}), "other.toml")
    amend = ("amend", trial, "--design", other, "--reason", "A second thought")
    typing("n")
    assert "Deviation: Design version 2" in mgst(*amend).err and not status()["deviations"]
    assert "Deviation: Design version 2" in mgst(*amend, "--yes").text()
    assert "Deviation: Design version 2" in mgst("verify", trial).text()
    found = mgst("verify", trial, "--json").json()
    assert len(found["deviations"]) == 1 and found["not_checked"]


def test_reports_and_the_export(trial, analyse):
    analyse(0.25).text()
    analyse(0.5, 5).text()
    closed = mgst("report", trial, "closed.pdf", "--look", 1, "--json").json()
    assert "Continue" in PdfReader("closed.pdf").pages[0].extract_text()
    mgst("report", trial, "open.pdf", "--open-session").text()
    assert "open" in PdfReader("open.pdf").pages[0].extract_text().lower()
    mgst("report", trial, "again.pdf", "--kept", 1).text()
    assert Path("again.pdf").read_bytes() == Path("closed.pdf").read_bytes()
    assert mgst("export", trial, "audit.zip", "--json").json() == {"path": "audit.zip"}
    assert mgst("verify", "audit.zip", "--head", closed["head"], "--json").json()["passed"]
    assert "not in the log" in mgst("verify", trial, "--head", "0" * 64).text(status=1)


def test_an_edited_file_fails_with_status_1_and_takes_no_look(trial, analyse):
    analyse(0.25).text()
    assert mgst("verify", trial).status == 0
    path = Path(trial)
    path.write_bytes(path.read_bytes().replace(b"Simulated pain", b"Simulated gain"))
    for command in ("verify", "status", "log"):
        assert mgst(command, trial, "--json").json(status=1)["problems"]
        assert mgst(command, trial).status == 1
    assert trial in analyse(0.5).refusal()
