from datetime import UTC, datetime

from mgst_desktop.qualification import run
from mgst_desktop.qualification.cases import CaseGroup, Check, Qualification
from mgst_desktop.studies.paper import tables
from mgst_desktop.version import __version__
from tests.support import records
from tests.support.desktop import pick_from_menu


def test_the_guide_the_keys_and_the_versions(window, monitor, read_dialog, tmp_path):
    monitor(records.new_trial(tmp_path / "t.mgst"))
    for item, words in (
        ("Getting started", "A preview unblinds"),
        ("Keyboard shortcuts", "Meeting view | F5"),
        ("About", f"MGST {__version__}"),
    ):
        shown = read_dialog()
        pick_from_menu(window, item)
        assert words in shown[0]


def test_a_skipped_case_is_not_shown_as_a_pass(
    window, answers, read_dialog, settle, monkeypatch, tmp_path
):
    """The cases themselves are run by qualification's own tests."""
    checks = (Check("A case", "Power", 0.9, None, 1e-6, "skipped", "Not run."),)
    asked = []

    def qualify(out, *, user, paper, progress):
        asked.append(out)
        groups = (CaseGroup("Closed forms", "By hand.", checks),)
        return Qualification(groups, datetime(2031, 1, 1, tzinfo=UTC), records.USER, {})

    monkeypatch.setattr(run, "qualify", qualify)
    answers.paths.append(tmp_path / "q.pdf")
    shown = read_dialog()
    pick_from_menu(window, "Qualify")
    settle()
    assert asked == [tmp_path / "q.pdf"]
    assert "incomplete" in shown[0].lower()


def test_a_table_of_the_paper_is_shown(window, answers, read_dialog, settle, monkeypatch):
    whole, made = tables.reproduce_paper, []

    def first_table(*, replicates, progress):
        made.append(whole(tables.TABLE_KEYS[-1:], replicates=10_000, progress=progress))
        return made[0]

    monkeypatch.setattr(tables, "reproduce_paper", first_table)
    answers.forms.append(lambda dialog: None)
    shown = read_dialog()
    pick_from_menu(window, "Reproduce")
    settle()
    assert made[0].tables[0].title in shown[0]
