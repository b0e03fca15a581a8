import pytest
from pypdf import PdfReader

from mgst_desktop import Trial, run_demo
from mgst_desktop.examples.catalogue import EXAMPLES
from mgst_desktop.examples.demo import write_example
from tests.support.command_line import mgst
from tests.support.records import folder_state


def decisions(path):
    return [look.decision for look in Trial.open(path).record().results]


def test_the_demo_runs_for_a_few_looks_and_says_where_its_report_is(tmp_path):
    folder = tmp_path / "new" / "démo folder"
    shown = mgst("demo", folder).text()
    (trial,), (report,) = folder.glob("*.mgst"), folder.glob("*.pdf")
    assert str(report) in shown
    assert decisions(trial) == ["continue", "continue", "continue", "stop-efficacy"]
    first_page = PdfReader(report).pages[0].extract_text()
    assert "Stop for efficacy" in first_page
    assert "simulated" in first_page


@pytest.mark.parametrize(
    ("example", "ending"),
    [
        ("binary", "stop-futility"),
        ("survival", "stop-efficacy"),
        ("three-endpoints", "stop-efficacy"),
    ],
)
def test_each_example_stops_at_its_last_cut(tmp_path, example, ending):
    demo = run_demo(tmp_path, example, report=False)
    assert decisions(demo.trial) == ["continue"] * (len(demo.files.cuts) - 1) + [ending]


@pytest.mark.parametrize("example", EXAMPLES)
def test_cuts_are_cumulative_repeatable_and_labelled_simulated(tmp_path, example):
    files, again = write_example(tmp_path / "a", example), write_example(tmp_path / "b", example)
    last = again.cuts[-1].read_bytes()
    assert all(last.startswith(cut.read_bytes()) and "simulated" in cut.name for cut in files.cuts)
    assert "(simulated)" in files.design.read_text(encoding="utf-8")
    assert "Simulated" in EXAMPLES[example].summary


def test_nothing_is_overwritten(tmp_path):
    for name in ("nausea.pdf", "nausea-2-simulated-cut3.csv"):
        (tmp_path / name).write_text("mine")
    before = folder_state(tmp_path)
    made = mgst("demo", tmp_path, "--example", "binary", "--looks", 0, "--json").json()
    assert (made["trial"], made["report"]) == (str(tmp_path / "nausea-3.mgst"), None)
    assert folder_state(tmp_path).items() > before.items()
