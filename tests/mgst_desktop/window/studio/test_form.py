import pytest
from PySide6.QtCore import QEvent, QObject, QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QApplication, QLabel, QLineEdit, QWidget
from scipy.stats import norm

from mgst_desktop.content.labels import term
from mgst_desktop.studio import edits
from mgst_desktop.studio.outline import outline
from mgst_desktop.window.kit.layouts import tab_stops
from mgst_desktop.window.studio.form import GroupView
from mgst_desktop.window.studio.page import StudioPage
from tests.support.desktop import choose


def unfold_all(page):
    while folded := [one for one in page.findChildren(GroupView) if one.folded]:
        for group in folded:
            group.header.click()
    QApplication.processEvents()


def test_a_new_design_already_has_results(page, user):
    # The statistic is a multiple of the sum, whose mean is 0.5 and variance (2 + 2 + 1.2) / n.
    n_fixed = 5.2 * ((norm.isf(0.025) + norm.isf(0.1)) / 0.5) ** 2
    plan = page.results.planned.plan
    assert plan.n_fixed == pytest.approx(n_fixed, rel=1e-6)
    assert f"{plan.looks[-1].n_control} per arm" in page.results.status.text()
    assert page.lock_action.isEnabled() and not page.modified
    assert {kind for kind, plot in page.form.plots.items() if plot.chart} == {
        "statistic",
        "spending",
    }


def test_typing_in_the_papers_design_gives_its_boundaries(page, user):
    for key, words in {
        "studio.goal": "Power",
        "studio.planning": "The covariance matrix M",
        "studio.preset": "Signed product",
        "studio.looks": "5, equally spaced",
        "monitoring.futility": "Binding",
        "monitoring.alpha_spending.family": "Power family",
        "monitoring.beta_spending.family": "Power family",
    }.items():
        choose(user.control(key), words)
    for endpoint in (0, 1):
        user.enter("endpoints.target", "1.625", endpoint)
        user.enter("hypothesis.covariance", "40", endpoint, endpoint)
    user.enter("hypothesis.covariance", "10", 1, 0)
    user.enter("monitoring.n_max", "115")
    plan = user.wait().plan
    # From a separate quadrature.
    assert plan.looks[0].efficacy == pytest.approx(9.87915749, abs=3.9e-5)
    assert plan.looks[-1].efficacy == pytest.approx(0.83042208, abs=1.6e-5)
    assert "115 per arm" in page.results.summary.protocol.text()


def test_results_are_marked_outdated_at_once_and_undo_restores_them(page, user, qtbot):
    before, field = page.results.planned, user.control("monitoring.alpha")
    field.setFocus()
    user.type(field, "0.0100")
    assert page.results.status.text().startswith("Outdated")
    assert not page.results.summary.isEnabled()
    assert not page.lock_action.isEnabled() and not page.report_action.isEnabled()
    assert user.wait().plan.n_max > before.plan.n_max
    assert field.text() == "0.0100" and page.results.summary.isEnabled()
    qtbot.keyClick(field, Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    assert field.text() == "0.025" and page.results.planned == before


def test_a_label_needs_no_calculation_and_stays_text(page, user):
    user.enter("name", "<b>A & B</b>")
    user.enter("endpoints.label", "<i>$x^$", 0)
    assert page.results.planned is not None and not page.results.worker.busy
    user.wait()
    assert page.title == "<b>A & B</b>"
    assert "<i>$x^$" in page.results.summary.protocol.text()
    assert {one.textFormat() for one in page.findChildren(QLabel)} == {Qt.TextFormat.PlainText}


def test_an_error_stands_beside_its_field(page, user):
    user.enter("monitoring.alpha", "0.7")
    assert user.wait() is None
    field = user.control("monitoring.alpha")
    assert field.text() == "0.7" and field.property("invalid")
    assert "not 0.7" in field.parentWidget().error.text()
    user.enter("monitoring.alpha", "0.05")
    assert not field.property("invalid") and not field.parentWidget().error.isVisible()


def test_a_refusal_by_the_engine_finds_its_field_even_when_folded(page, user):
    user.enter("endpoints.target", "-1", 0)
    user.enter("endpoints.target", "-1", 1)
    field = user.control("endpoints.target", 1)
    next(one for one in page.findChildren(GroupView) if one.group.title == "y2").header.click()
    user.wait()
    assert "inside the null region" in page.results.status.text() and not field.isVisible()
    page.results.show_button.click()
    assert field.isVisible() and field.hasFocus() and field.property("invalid")


def test_cancel_leaves_results_outdated_until_asked_again(page, user):
    user.enter("monitoring.beta", "0.2")
    page.results.calculate()
    page.results.progress.cancel_button.click()
    assert user.wait() is None
    assert "stopped" in page.results.status.text()
    page.results.again_button.click()
    assert user.wait().plan.power == pytest.approx(0.8, abs=1e-6)


def test_the_wheel_changes_nothing(page, user):
    unfold_all(page)
    for control in tab_stops(page.form):
        control.setFocus()
        for turn in (-120, 120, 120):
            place, button = QPointF(5, 5), Qt.MouseButton.NoButton
            keys, phase = Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase
            event = QWheelEvent(place, place, QPoint(), QPoint(0, turn), button, keys, phase, False)
            QApplication.sendEvent(control, event)
    assert not page.editor.can_undo


def test_tab_goes_down_the_form_and_every_stop_has_a_name_and_help(page, user, qtbot):
    user.press("Add an endpoint")
    choose(user.control("studio.pairs"), "Pair by pair")
    unfold_all(page)
    user.control("monitoring.alpha").setFocus()
    user.control("name").setFocus()
    assert term("name").help in page.help_line.words.text()
    visited = []
    while page.form.isAncestorOf(stop := QApplication.focusWidget()):
        visited.append(stop)
        assert (stop.accessibleName() or stop.text()) and stop.accessibleDescription()
        qtbot.keyClick(stop, Qt.Key.Key_Tab)
    assert stop is page.results.tabs.tabBar()
    heights = [one.mapTo(page.form.widget(), QPoint()).y() for one in visited]
    assert heights == sorted(heights)
    fields = outline(page.editor.draft).fields()
    shown = (one for one in fields if one.applies and (len(one.id) < 3 or one.required))
    assert {user.control(*one.id) for one in shown} <= set(visited)


def test_eight_endpoints_fit_the_window(page, user):
    for _ in range(6):
        user.press("Add an endpoint")
    user.enter("endpoints.name", "a_name_far_too_long_for_any_column", 0)
    choose(user.control("studio.pairs"), "Pair by pair")
    choose(user.control("studio.preset"), "O'Brien's GLS, fixed weights")
    user.enter("hypothesis.correlation", "0.123456789", 7, 6)
    assert len(user.wait().design.endpoints) == 8
    assert page.width() == 1280
    assert page.form.widget().width() <= page.form.viewport().width()
    formula = user.control("hypothesis.statistic")
    assert formula.verticalScrollBar().maximum() == 0
    cell = user.control("hypothesis.correlation", 7, 6)
    assert isinstance(cell, QLineEdit)
    assert cell.width() > cell.fontMetrics().horizontalAdvance(cell.text())


class WindowWatch(QObject):
    def __init__(self):
        super().__init__()
        self.opened = []

    def eventFilter(self, watched, event):
        if event.type() == QEvent.Type.Show and isinstance(watched, QWidget) and watched.isWindow():
            self.opened.append(type(watched).__name__)
        return False


def test_no_widget_flashes_up_as_a_window_of_its_own(qtbot, qapp):
    qapp.installEventFilter(watch := WindowWatch())
    try:
        qtbot.addWidget(page := StudioPage())
        page.editor.change(edits.add_endpoint(page.editor.draft))
        unfold_all(page)
        page.results.calculate()
        qtbot.waitUntil(lambda: page.results.planned is not None, timeout=60_000)
    finally:
        qapp.removeEventFilter(watch)
    assert watch.opened == []


def test_a_coarse_plan_is_marked_and_cannot_be_locked_or_reported(page, user, monkeypatch):
    monkeypatch.setattr("mgst_desktop.studio.results.is_slow", lambda test: True)
    seen = set()

    def note():
        if page.results.live.coarse:
            offered = page.lock_action.isEnabled() or page.report_action.isEnabled()
            seen.add((offered, page.results.summary.chart.plot.chart.title))

    page.results.changed.connect(note)
    user.enter("monitoring.beta", "0.2")
    assert not user.wait().coarse and page.lock_action.isEnabled()
    assert seen == {(False, "Planned boundaries (approximate)")}
    assert page.results.summary.chart.plot.chart.title == "Planned boundaries"
