import pytest
from pypdf import PdfReader

from mgst_desktop import Trial, run_demo
from mgst_desktop.data.conduct.meeting import meeting_tables
from mgst_desktop.data.cut import analyse_cut
from mgst_desktop.data.guess import guess_mapping
from mgst_desktop.data.pilot import read_design
from mgst_desktop.data.preview import preview_file
from mgst_desktop.examples.catalogue import EXAMPLES
from mgst_desktop.examples.demo import write_example
from mgst_desktop.files.source import read_file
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
    if example == "survival":
        assert Trial.open(demo.trial).verify().passed


@pytest.mark.parametrize("example", EXAMPLES)
def test_cuts_are_cumulative_repeatable_and_labelled_simulated(tmp_path, example):
    files, again = write_example(tmp_path / "a", example), write_example(tmp_path / "b", example)
    assert [cut.read_bytes() for cut in files.cuts] == [cut.read_bytes() for cut in again.cuts]
    assert all("simulated" in cut.name for cut in files.cuts)
    if example != "survival":  # whose cuts are snapshots, as the next test shows
        assert all(files.cuts[-1].read_bytes().startswith(cut.read_bytes()) for cut in files.cuts)
    assert "(simulated)" in files.design.read_text(encoding="utf-8")
    assert "Simulated" in EXAMPLES[example].summary


def test_the_heart_failure_cuts_are_snapshots_of_one_trial(tmp_path):
    files = write_example(tmp_path, "survival")
    design, rows, tables = read_design(files.design), None, None
    for path, cutoff, events in zip(files.cuts, files.cutoffs, (80, 160, 240), strict=True):
        cut = analyse_cut(design, [read_file(path)], previous_rows=rows)
        rows, tables = cut.rows, meeting_tables(design, cut.read, cutoff, tables, efficacy=True)
        assert (cut.summary.warnings, tables.warnings) == ((), ())
        assert events <= cut.estimate.events["admission"] <= events + 3  # several on the last day
        assert tables.completeness[0].currency.median_days == 0
        assert max(event.onset for event in tables.adverse_events.serious_events) <= cutoff
    assert {event.new for event in tables.adverse_events.serious_events} == {False, True}
    previews = preview_file(read_file(files.cuts[-1]))
    assert guess_mapping(design.document, previews, report=True) == design.document


def test_nothing_is_overwritten(tmp_path):
    for name in ("nausea.pdf", "nausea-2-simulated-cut3.csv"):
        (tmp_path / name).write_text("mine")
    before = folder_state(tmp_path)
    made = mgst("demo", tmp_path, "--example", "binary", "--looks", 0, "--json").json()
    assert (made["trial"], made["report"]) == (str(tmp_path / "nausea-3.mgst"), None)
    assert folder_state(tmp_path).items() > before.items()
