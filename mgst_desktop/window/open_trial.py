"""An open trial, as the widgets share it."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from engine.errors import Cancelled, InputError
from engine.progress import Progress
from mgst_desktop.record.errors import TamperedError
from mgst_desktop.record.views import TrialRecord
from mgst_desktop.trial.api import Trial
from mgst_desktop.trial.software import account_name
from mgst_desktop.window import identity
from mgst_desktop.window.kit import dialogs
from mgst_desktop.window.kit.worker import OnRefusal, Task, run_modal

T = TypeVar("T")


class OpenTrial(QObject):
    changed = Signal()

    def __init__(self, owner: QWidget, trial: Trial, record: TrialRecord) -> None:
        super().__init__(owner)
        self.owner = owner
        self.trial = trial
        self.record = record

    @property
    def sound(self) -> bool:
        return not self.record.problems

    @property
    def writable(self) -> bool:
        return self.sound and not self.trial.read_only

    def perform(
        self,
        title: str,
        use_case: Task[T],
        on_result: Callable[[T], object] = lambda _: None,
        on_error: OnRefusal | None = None,
    ) -> None:
        """Run a use case, then read the record again: even a refused one may have been logged."""
        user = identity.user()

        def task(progress: Progress) -> tuple[T | InputError | Cancelled, TrialRecord]:
            self.trial.user = account_name(user)
            try:
                return use_case(progress), self._read()
            except (InputError, Cancelled) as error:
                return error, self._read()

        def done(ending: tuple[T | InputError | Cancelled, TrialRecord]) -> None:
            outcome, self.record = ending
            self.changed.emit()
            if isinstance(outcome, InputError):
                on_error(outcome) if on_error else dialogs.show_error(self.owner, outcome)
            elif not isinstance(outcome, Cancelled):
                on_result(outcome)

        run_modal(self.owner, title, task, done)

    def _read(self) -> TrialRecord:
        """If the file has become too damaged to read, what was read before is marked unsound."""
        try:
            return self.trial.record()
        except TamperedError as error:
            return replace(self.record, problems=error.problems or (str(error),))
