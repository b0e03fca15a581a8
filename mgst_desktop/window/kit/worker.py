"""Slow work off the GUI thread, with progress, Cancel and delivery of errors."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any, TypeVar

from PySide6.QtCore import QEvent, QObject, Qt, QTimer, Signal
from PySide6.QtWidgets import QDialog, QProgressBar, QWidget
from shiboken6 import isValid

from engine.errors import Cancelled, InputError
from engine.progress import Progress
from engine.words import capitalised
from mgst_desktop.window.kit import dialogs
from mgst_desktop.window.kit.layouts import column, row
from mgst_desktop.window.kit.loader_lock import make_imports_safe
from mgst_desktop.window.kit.widgets import ElidedLabel, Label, button

T = TypeVar("T")
Task = Callable[[Progress], T]
OnRefusal = Callable[[InputError], object]

SHOW_PROGRESS_AFTER_MS = 300
SECONDS_BETWEEN_REPORTS = 0.05
INPUT_EVENTS = {
    QEvent.Type.MouseButtonPress,
    QEvent.Type.MouseButtonDblClick,
    QEvent.Type.ShortcutOverride,
    QEvent.Type.KeyPress,
    QEvent.Type.Drop,
    QEvent.Type.Close,
}


@dataclass(eq=False)
class _Job:
    worker: "Worker"
    task: Task[Any]
    on_result: Callable[[Any], object]
    on_error: OnRefusal | None
    stop: threading.Event = field(default_factory=threading.Event)
    result: Any = None
    error: BaseException | None = None
    reported_at: float = 0.0

    def run(self) -> None:
        try:
            self.result = self.task(self._report)
        except BaseException as error:  # handed to the GUI thread, which shows it
            self.error = error
        _post().ended.emit(self)

    def _report(self, done: float, step: str) -> None:
        if self.stop.is_set():
            raise Cancelled
        if time.monotonic() - self.reported_at > SECONDS_BETWEEN_REPORTS:
            self.reported_at = time.monotonic()
            _post().advanced.emit(self, float(done), step)


class _Post(QObject):
    """Carries news to the GUI thread. It outlives every worker, so a thread can always write."""

    advanced = Signal(object, float, str)
    ended = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.threads: dict[_Job, threading.Thread] = {}
        self.advanced.connect(self._advance, Qt.ConnectionType.QueuedConnection)
        self.ended.connect(self._end, Qt.ConnectionType.QueuedConnection)

    def _advance(self, job: _Job, done: float, step: str) -> None:
        if job.worker.waits_for(job):
            job.worker.progressed.emit(done, step)

    def _end(self, job: _Job) -> None:
        if thread := self.threads.pop(job, None):
            thread.join()
            if job.worker.waits_for(job):
                job.worker.deliver(job)


@cache
def _post() -> _Post:
    return _Post()


class Worker(QObject):
    """Runs one task at a time: a new one supersedes the last, whose result is dropped."""

    busy_changed = Signal(bool)
    progressed = Signal(float, str)
    cancelled = Signal()

    def __init__(self, parent: QWidget, errors_over: QWidget | None = None) -> None:
        super().__init__(parent)
        self._errors_over = errors_over or parent
        self._job: _Job | None = None
        parent.destroyed.connect(lambda: self._abandon())

    @property
    def busy(self) -> bool:
        return self._job is not None

    def run(
        self,
        task: Task[T],
        on_result: Callable[[T], object],
        on_error: OnRefusal | None = None,
        *,
        title: str = "Working",
    ) -> None:
        """`on_error` receives refusals. Without it, and for any other error, a dialog opens."""
        make_imports_safe()
        was_busy = self._abandon()
        job = self._job = _Job(self, task, on_result, on_error)
        thread = _post().threads[job] = threading.Thread(target=job.run, name=f"mgst: {title}")
        if not was_busy:
            self.busy_changed.emit(True)
        self.progressed.emit(0.0, title)
        thread.start()

    def cancel(self) -> None:
        """Give up at once; whatever the task still returns is dropped."""
        if self._abandon():
            self.busy_changed.emit(False)
            self.cancelled.emit()

    def ask_to_stop(self) -> None:
        """For a task that writes: if it finishes all the same, its result is still delivered."""
        if self._job:
            self._job.stop.set()

    def waits_for(self, job: _Job) -> bool:
        return job is self._job and isValid(self)

    def deliver(self, job: _Job) -> None:
        self._job = None
        self.busy_changed.emit(False)
        if job.error is None:
            job.on_result(job.result)
        elif isinstance(job.error, Cancelled):
            self.cancelled.emit()
        elif isinstance(job.error, InputError) and job.on_error:
            job.on_error(job.error)
        else:
            dialogs.show_error(self._errors_over.window(), job.error)

    def _abandon(self) -> bool:
        self.ask_to_stop()
        job, self._job = self._job, None
        return job is not None


class ProgressStrip(QWidget):
    """The step, a bar and Cancel. It stays hidden for work that is over in a moment."""

    def __init__(self, worker: Worker, cancel: Callable[[], object] | None = None) -> None:
        super().__init__()
        self._step = ElidedLabel(role="muted")
        self._bar = QProgressBar()
        self._bar.setTextVisible(False)
        self._bar.setFixedWidth(140)
        self._bar.setAccessibleName("Progress")
        self.cancel_button = button("Cancel", cancel or worker.cancel, "link")
        self.setLayout(row(self._bar, self._step, self.cancel_button, stretch=[0, 1]))
        self._delay = QTimer(self, singleShot=True, interval=SHOW_PROGRESS_AFTER_MS)
        self._delay.timeout.connect(self.show)
        worker.busy_changed.connect(self._follow)
        worker.progressed.connect(self._advance)
        self.hide()

    def _follow(self, busy: bool) -> None:
        if busy:
            self._delay.start()
        else:
            self._delay.stop()
            self.hide()

    def _advance(self, done: float, step: str) -> None:
        self._bar.setMaximum(100 if done > 0 else 0)
        self._bar.setValue(round(100 * done))
        self._step.setText(capitalised(step))


class _BusyDialog(QDialog):
    """Appears only if the work lasts. Until then it discards the window's input instead."""

    def __init__(self, parent: QWidget, title: str) -> None:
        super().__init__(parent.window())
        self.setWindowTitle("MGST")
        self.setWindowModality(Qt.WindowModality.ApplicationModal)
        self._over = parent.window()
        self.setMinimumWidth(520)
        self.worker = Worker(self, parent.window())
        self.worker.busy_changed.connect(self._follow)
        self._strip = ProgressStrip(self.worker, self.reject)
        self._delay = QTimer(self, singleShot=True, interval=SHOW_PROGRESS_AFTER_MS)
        self._delay.timeout.connect(self._appear)
        layout = column(Label(title, "heading", wrap=True), self._strip, spacing=12)
        layout.setContentsMargins(22, 18, 22, 18)
        self.setLayout(layout)

    def reject(self) -> None:
        self.worker.ask_to_stop()
        self._strip.cancel_button.setText("Cancelling…")

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not (watched.isWindowType() and event.type() in INPUT_EVENTS):
            return False
        event.setAccepted(event.type() != QEvent.Type.Close)
        return True

    def _follow(self, busy: bool) -> None:
        if handle := self._over.windowHandle():
            (handle.installEventFilter if busy else handle.removeEventFilter)(self)
        if busy:
            self._delay.start()
        else:
            self._delay.stop()
            had_focus = self.isActiveWindow() and self.isVisible()
            self.hide()
            self.deleteLater()
            if had_focus:
                self._over.activateWindow()

    def _appear(self) -> None:
        self._strip.show()
        self.show()


def run_modal(
    parent: QWidget,
    title: str,
    task: Task[T],
    on_result: Callable[[T], object],
    on_error: OnRefusal | None = None,
) -> None:
    """Run a task during which the application takes no other input. Returns at once."""
    _BusyDialog(parent, title).worker.run(task, on_result, on_error, title="")


def idle() -> bool:
    return not _post().threads


def shutdown() -> None:
    """Cancel everything and wait for the threads, so that no write is cut short."""
    running = dict(_post().threads)
    _post().threads.clear()
    for job in running:
        job.stop.set()
        if job.worker.waits_for(job):
            job.worker.cancel()
    for thread in running.values():
        thread.join()
