"""The whole set of cases runs in CI, on the installed wheel; here, enough to test the runner."""

import math

import pytest
from pypdf import PdfReader

from engine.errors import Cancelled
from engine.progress import silent
from mgst_desktop import parse_design, qualify
from mgst_desktop.qualification import cases, run
from tests.support.command_line import mgst

CLOSED_FORM = """
title = "Closed forms"
source = "The normal quantile."
[[cases]]
name = "One analysis"
expect = [{ key = "looks.efficacy", values = [0.19599640], tolerance = 1e-7 }]
[cases.design]
endpoints = [{ name = "x" }]
hypothesis = { statistic = "x", alternative = [0.3], covariance = [[1]] }
[cases.design.monitoring]
alpha = 0.025
beta = 0.1
timing = [1]
n_max = 100
alpha_spending = { family = "pocock" }
"""


@pytest.fixture
def only(tmp_path, monkeypatch):
    """Qualifies with one group of cases, given as text, and nothing else."""
    monkeypatch.setattr(cases, "FOLDER", tmp_path)
    monkeypatch.setattr(cases, "GROUPS", ("group",))
    monkeypatch.setattr(run, "run_record", lambda *_: ())

    def qualify_with(text):
        if text:
            (tmp_path / "group.toml").write_text(text, encoding="utf-8")
        return mgst("qualify", tmp_path / "out.pdf", "--json")

    return qualify_with


def test_every_shipped_case_is_listed_and_holds_a_valid_design():
    assert {path.stem for path in cases.FOLDER.glob("*.toml")} == set(cases.GROUPS)
    for name in cases.GROUPS:
        for case in cases.read_group(name).cases:
            assert parse_design({"name": case.name, **case.design}).endpoints
            assert case.expect


def test_the_readers_and_the_record_qualify_and_the_report_gives_the_evidence(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(cases, "GROUPS", ("estimates",))
    result = qualify(tmp_path / "out.pdf", user="Validation lead")
    assert [check for check in result.checks if check.status != "pass"] == []
    assert [len(group.checks) for group in result.groups] == [14, 7]
    text = " ".join(page.extract_text() for page in PdfReader(tmp_path / "out.pdf").pages)
    for word in ("passed", "Expected", "Obtained", "Tolerance", "Validation lead", "scipy"):
        assert word in text


@pytest.mark.parametrize("case", cases.read_group("models").cases, ids=lambda case: case.name)
def test_every_model_qualifies(case, tmp_path):
    assert {check.status for check in run.run_case(case, tmp_path, silent)} == {"pass"}


@pytest.mark.parametrize(
    ("text", "outcome", "status"),
    [
        (CLOSED_FORM, "passed", 0),
        (CLOSED_FORM.replace("0.19599640", "0.19599660"), "failed", 1),
        (CLOSED_FORM.replace("[0.19599640]", "[0.19599640, 0.1]"), "failed", 1),
        (CLOSED_FORM.replace('statistic = "x"', 'statistic = "y"'), "failed", 1),
        (None, "incomplete", 1),
    ],
    ids=["right", "wrong value", "missing value", "refused design", "missing file"],
)
def test_only_a_complete_match_passes(only, tmp_path, text, outcome, status):
    assert only(text).json(status)["outcome"] == outcome
    assert outcome in PdfReader(tmp_path / "out.pdf").pages[0].extract_text()


def test_a_library_that_does_not_load_skips_its_case(only, monkeypatch):
    def no_library(*_):
        raise ImportError("No module named 'sqlcipher3'")

    monkeypatch.setattr(run, "run_record", no_library)
    assert only(CLOSED_FORM).json(1)["outcome"] == "incomplete"


@pytest.mark.parametrize("obtained", [math.nan, math.inf, None, "1"])
def test_what_is_no_number_is_within_no_tolerance(obtained):
    assert cases.check("case", "quantity", 1.0, obtained, 1e9).status == "fail"


def test_cancelling_writes_no_report(tmp_path):
    def cancel(*_):
        raise Cancelled

    with pytest.raises(Cancelled):
        qualify(tmp_path / "out.pdf", progress=cancel)
    assert not list(tmp_path.iterdir())
