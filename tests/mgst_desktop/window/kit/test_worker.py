import threading

import pytest
from PySide6.QtCore import QEvent, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QWidget

from engine.errors import InputError
from mgst_desktop.window.kit import worker
from mgst_desktop.window.kit.widgets import action
from tests.support.desktop import press, reading, visible


@pytest.fixture
def owner(qtbot):
    made = QWidget()
    qtbot.addWidget(made)
    made.show()
    made.activateWindow()
    QApplication.processEvents()
    return made


def endless(progress):
    while True:
        progress(0.5, "still going")
        threading.Event().wait(0.002)


def raising(error):
    def task(progress):
        raise error

    return task


def test_work_runs_off_the_gui_thread_and_is_delivered_on_it(owner, settle):
    threads = []
    worker.Worker(owner).run(
        lambda _: threading.current_thread(),
        lambda there: threads.extend((there, threading.current_thread())),
    )
    settle()
    assert [thread is threading.main_thread() for thread in threads] == [False, True]


def test_a_superseded_result_is_dropped_even_if_it_comes_last(qtbot, owner, settle):
    release, results, one = threading.Event(), [], worker.Worker(owner)
    one.run(lambda _: release.wait(60) and "old", results.append)
    one.run(lambda _: "new", results.append)
    qtbot.waitUntil(lambda: bool(results))
    release.set()
    settle()
    assert results == ["new"]


def test_long_work_shows_its_step_and_can_be_cancelled(qtbot, owner, settle):
    one = worker.Worker(owner)
    strip = worker.ProgressStrip(one)
    strip.setParent(owner)
    one.run(endless, pytest.fail)
    assert not strip.isVisible()
    qtbot.waitUntil(strip.isVisible)
    assert "Still going" in reading(owner)
    with qtbot.waitSignal(one.cancelled):
        press(owner, "Cancel")
    settle()
    assert not strip.isVisible()


def test_refusals_go_to_the_caller_and_faults_to_a_dialog(owner, answers, settle):
    refusals = []
    for error in (InputError("is too large", "alpha"), ZeroDivisionError("by zero")):
        worker.Worker(owner).run(raising(error), pytest.fail, refusals.append)
    settle()
    assert [str(error) for error in refusals] == ["alpha: is too large"]
    assert answers.take_errors() == ["ZeroDivisionError: by zero"]


def test_work_stops_when_its_widget_goes(owner, settle):
    child = QWidget(owner)
    worker.Worker(child).run(endless, pytest.fail)
    child.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    settle()
    assert worker.idle()


def test_shutdown_ends_every_thread(owner):
    before = threading.active_count()
    for _ in range(3):
        worker.Worker(owner).run(endless, pytest.fail)
    worker.shutdown()
    assert threading.active_count() == before


def test_a_write_that_finishes_despite_cancel_is_still_reported(qtbot, owner, settle):
    release, results = threading.Event(), []
    worker.run_modal(owner, "Recording", lambda _: release.wait(60), results.append)
    qtbot.waitUntil(lambda: bool(visible(owner, QDialog)))
    press(visible(owner, QDialog)[0], "Cancel")
    release.set()
    settle()
    assert results == [True]
    assert not visible(owner, QDialog)


def test_shortcuts_and_closing_wait_for_modal_work_from_its_first_moment(owner, settle):
    release, fired = threading.Event(), []
    owner.addAction(action(owner, "Again", lambda: fired.append(True), "F9"))
    worker.run_modal(owner, "Recording", lambda _: release.wait(60), lambda _: None)
    QTest.keyClick(owner.windowHandle(), Qt.Key.Key_F9)
    owner.windowHandle().close()
    release.set()
    settle()
    assert not fired and owner.isVisible()
    QTest.keyClick(owner.windowHandle(), Qt.Key.Key_F9)
    assert fired == [True]
