"""The dialog that matches a data file's columns to the endpoints, and can plan from its data."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize, QTimer
from PySide6.QtWidgets import QDialog, QWidget

from engine.errors import InputError
from mgst_desktop.content.sentences import sentence
from mgst_desktop.studio import pilot
from mgst_desktop.studio.draft import Draft
from mgst_desktop.window.intake.patient_data import PatientData
from mgst_desktop.window.kit.layouts import column, row
from mgst_desktop.window.kit.widgets import Banner, Label, button
from mgst_desktop.window.kit.worker import run_modal

_WORDS = {
    True: (
        "Estimate from pilot data",
        "Check the columns. The standard deviations, rates and correlations in the form are "
        "replaced by those of these data; the effects to detect stay as they are.",
        "Estimate",
    ),
    False: (
        "Choose columns",
        "Check the columns. Only their names, and those of the arms, go into the design.",
        "Use these columns",
    ),
}


class ColumnsDialog(QDialog):
    """Once accepted, `draft` has the columns, and the planning inputs too if `estimate` is set."""

    def __init__(
        self, parent: QWidget, draft: Draft, paths: Sequence[Path], estimate: bool
    ) -> None:
        design, document = pilot.endpoints_only(draft)
        super().__init__(parent)
        self.draft, self._estimate = draft, estimate
        title, explanation, verb = _WORDS[estimate]
        self.data = PatientData(replace(design, document=document), frozen=False)
        self.problem = Banner("bad")
        self.verb_button = button(verb, self._finish, "primary", explanation)
        buttons = row(None, button("Cancel", self.reject), self.verb_button)
        words = Label(title, "heading"), Label(explanation, "muted", wrap=True)
        layout = column(*words, self.data, self.problem, buttons, stretch=[0, 0, 1])
        layout.setContentsMargins(18, 14, 18, 14)
        self.setLayout(layout)
        self.setWindowTitle(title)
        self.resize(QSize(1120, 720).boundedTo(self.screen().availableSize() * 0.92))
        self.data.refused.connect(self._refuse)
        self.data.changed.connect(lambda: self.problem.show_message("bad", ""))
        QTimer.singleShot(0, self, partial(self.data.add_files, paths))

    def _finish(self) -> None:
        draft, paths = self.draft, self.data.paths
        try:
            mapped = self.data.design().document
        except InputError as error:
            self._refuse(error)
            return
        if self._estimate:
            task = partial(pilot.with_pilot_inputs, draft, mapped, paths)
            run_modal(self, "Reading the pilot data", lambda _: task(), self._take, self._refuse)
        else:
            self._take(pilot.with_columns(draft, mapped))

    def _take(self, draft: Draft) -> None:
        self.draft = draft
        self.accept()

    def _refuse(self, error: InputError) -> None:
        text = self.data.form.in_words(error) if self.data.form else str(error)
        self.problem.show_message("bad", sentence(text))
        self.data.point_at(error)
