import shutil

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QComboBox, QLineEdit, QScrollArea
from scipy.stats import norm

from mgst_desktop.design.parsing import parse_design
from mgst_desktop.trial.api import Trial
from mgst_desktop.window.kit.table import TableView
from mgst_desktop.window.kit.worker import ProgressStrip
from tests.support import records, reported
from tests.support.desktop import choose, drop, press, reading, visible


@pytest.fixture(scope="module")
def two_looks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("two-looks")
    trial = Trial.create(folder / "t.mgst", reported.two_endpoints(name=reported.MARKUP * 9))
    for per_arm in (25, 50):
        trial.analyse(reported.write_cut(folder, per_arm, (0.2, 0.1)))
    return trial


def enabled(page):
    return {name for name, item in vars(page.menu).items() if item.isEnabled()}


def test_the_timeline_chooses_the_look(window, monitor, two_looks):
    view = monitor(two_looks).view
    assert "Look 2: Continue the trial" in reading(window)
    assert "Look 4, planned" in reading(view.timeline)
    view.timeline.tiles[1].click()
    assert "Look 1 (not the latest)" in reading(window)
    assert "at look 1" in view.tabs.open("Overview").regions.plot.chart.title


def test_every_tab_fits_a_small_screen_and_names_its_controls(
    window, monitor, settle, two_looks, tmp_path
):
    def check():
        settle()
        assert window.size().toTuple() == (1280, 720)
        for area in (*visible(window, QScrollArea), *visible(window, TableView)):
            assert area.horizontalScrollBar().maximum() == 0
        for kind in (QLineEdit, QComboBox, TableView):
            assert all(control.accessibleName() for control in visible(window, kind))

    page = monitor(two_looks)
    for title in page.view.tabs.titles:
        page.view.tabs.open(title)
        check()
    drop(window, reported.write_cut(tmp_path, 75, (0.2, 0.1)))
    check()
    page.intake.source.tabs.setCurrentIndex(1)
    check()


def test_the_tab_key_follows_the_layout(qtbot, window, monitor, settle, two_looks, tmp_path):
    page = monitor(two_looks)
    drop(window, reported.write_cut(tmp_path, 75, (0.2, 0.1)))
    settle()
    page.intake.source.patients.form.arms.fields["subject"].setFocus()
    names = []
    while (focused := QApplication.focusWidget()) is not page.intake.next_button:
        names.append(focused.accessibleName())
        assert len(names) < 40
        qtbot.keyClick(focused, Qt.Key.Key_Tab)
    assert names[:4] == ["Patient column", "Arm column", "Control arm", "Treatment arm"]
    assert names[-3:-1] == ["Data cut-off", "Kind of look"]


def test_the_charts_offer_nominal_p_values_and_slices(monitor, tmp_path):
    document = records.document()
    document["endpoints"] = [{"name": name} for name in "abc"]
    document["hypothesis"] = {
        "statistic": "a + b + c",
        "alternative": [0.3] * 3,
        "covariance": [[2, 0, 0], [0, 2, 0], [0, 0, 2]],
    }
    overview = monitor(Trial.create(tmp_path / "t.mgst", parse_design(document))).view.tabs.open(
        "Overview"
    )
    before = overview.boundaries.plot.chart
    choose(overview.scale, "Nominal p-value")
    assert "p-value" in reported.words(overview.boundaries.plot.chart)
    assert overview.boundaries.plot.chart != before
    choose(overview.slices, "b and c")
    assert "b and c" in overview.regions.plot.chart.title


def test_conditional_power_at_a_typed_effect_has_the_closed_form(monitor, settle, tmp_path):
    """With one look left, and information 25 of 50, the score's increment is N(25 θ, 25)."""
    trial = records.new_trial(tmp_path / "t.mgst", timing=[0.5, 1])
    look = trial.analyse(records.at(0.5, z=1.2))
    tab = monitor(trial).view.tabs.open("Conditional power")
    tab.theta[0].setText("0.4")
    press(tab, "Calculate")
    settle()
    (last,) = look.inference.outlook.projected_looks
    expected = norm.sf((50 * last.efficacy - 1.2 * 5 - 25 * 0.4) / 5)
    assert f"If θ = 0.4\n{expected:.1%}" in reading(tab.answers)
    assert tab.chart.plot.chart is not None and not visible(tab, ProgressStrip)
    tab.theta[0].setText("0,4")
    press(tab, "Calculate")
    assert "is not a number" in tab.problem.text()


def test_an_edit_from_outside_shows_on_opening_and_stops_all_writing(
    window, monitor, two_looks, tmp_path
):
    copy = Trial.open(shutil.copy(two_looks.path, tmp_path))
    assert "intact" in monitor(copy).view.integrity.text()
    for (name,) in records.sql(copy.path, "SELECT name FROM sqlite_master WHERE type = 'trigger'"):
        records.sql(copy.path, f"DROP TRIGGER {name}")
    records.sql(copy.path, "UPDATE audit_log SET user = 'somebody else' WHERE id = 3")
    page = monitor(copy)
    assert "altered" in page.view.integrity.text()
    assert "Record altered" in reading(page.view.headline)
    assert enabled(page) == {"verify", "reload", "hide", "copy_design", "save_design"}


def test_a_read_only_file_can_be_reported_on_but_not_changed(monitor, two_looks, tmp_path):
    copy = Trial.open(shutil.copy(two_looks.path, tmp_path))
    copy.path.chmod(0o400)
    page = monitor(copy)
    assert "Read-only" in page.view.status.text()
    assert {"closed", "export", "meeting"} <= enabled(page)
    assert not {"analyse", "sign", "void", "amend", "recommend", "passphrase"} & enabled(page)
