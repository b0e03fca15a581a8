"""The tab that sets designs side by side."""

from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from engine.progress import Progress
from mgst_desktop.design_file import read_design
from mgst_desktop.drafting.results import Outcome, evaluated, planned
from mgst_desktop.drafting.shortlist import MOST_KEPT, Shortlist
from mgst_desktop.window.kit import dialogs
from mgst_desktop.window.kit.content import ContentView
from mgst_desktop.window.kit.labels import ElidedLabel, Label, button, clear, column, row
from mgst_desktop.window.kit.worker import run_modal


class CompareTab(QWidget):
    edit_wanted = Signal(Outcome)

    def __init__(self) -> None:
        super().__init__()
        self.shortlist, self.content = Shortlist(), ContentView()
        self._outcome: Outcome | None = None
        self.keep_button = button(
            "Set this design aside",
            lambda: self._keep(self._outcome) if self._outcome else None,
            "primary",
            "Keep the design as it is now, to compare with what you change it into.",
        )
        self.add_button = button(
            "Add a design file…", self._add_file, help="Compare with a design saved as TOML."
        )
        self._kept = column(spacing=0)
        purpose = "Set a design aside, change the form, and see them side by side."
        controls = row(self.keep_button, self.add_button, None)
        parts = (Label(purpose, "muted", wrap=True), controls, self._kept, self.content, None)
        self.setLayout(column(*parts, spacing=10))
        self._refresh()

    def follow(self, outcome: Outcome | None) -> None:
        """`outcome` is None while the design has no current plan, and is then left out."""
        if outcome != self._outcome:
            self._outcome = outcome
            self._refresh()

    def _add_file(self) -> None:
        if path := dialogs.open_path(self, "Add a design to the comparison", dialogs.DESIGN_FILTER):

            def task(progress: Progress) -> Outcome:
                return evaluated(planned(read_design(path), progress), progress)

            run_modal(self, f"Calculating {path.name}", task, self._keep)

    def _keep(self, outcome: Outcome) -> None:
        self.shortlist.keep(outcome)
        self._refresh()

    def _remove(self, name: str) -> None:
        del self.shortlist.kept[name]
        self._refresh()

    def _refresh(self) -> None:
        room, outcome = len(self.shortlist.kept) < MOST_KEPT, self._outcome
        ready = bool(outcome and outcome.evaluation and not self.shortlist.holds(outcome))
        self.add_button.setEnabled(room)
        self.keep_button.setEnabled(room and ready)
        clear(self._kept)
        for name, kept in sorted(self.shortlist.kept.items()):
            edit = partial(self.edit_wanted.emit, kept)
            line = row(
                Label(name, "strong"),
                ElidedLabel(kept.design.name, "muted"),
                button("Put in the form", edit, "link", f"Go on working from {name}."),
                button("Remove", partial(self._remove, name), "link", f"Forget {name}."),
            )
            line.setStretch(1, 1)
            self._kept.addLayout(line)
        self.content.set_content(self.shortlist.beside(outcome))
