"""The tab that sets designs side by side."""

from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from engine.progress import Progress
from mgst_desktop.data.pilot import read_design
from mgst_desktop.studio.results import MOST_KEPT, PlannedDesign, Shortlist, evaluated, plan_of
from mgst_desktop.window.kit import dialogs
from mgst_desktop.window.kit.content import ContentView
from mgst_desktop.window.kit.layouts import clear, column, row
from mgst_desktop.window.kit.widgets import ElidedLabel, Label, button
from mgst_desktop.window.kit.worker import run_modal


class CompareTab(QWidget):
    edit_wanted = Signal(PlannedDesign)

    def __init__(self) -> None:
        super().__init__()
        self.shortlist, self.content = Shortlist(), ContentView()
        self._planned: PlannedDesign | None = None
        self.keep_button = button(
            "Set this design aside",
            lambda: self._keep(self._planned) if self._planned else None,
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

    def follow(self, planned: PlannedDesign | None) -> None:
        """`planned` is None while the design has no current plan, and is then left out."""
        if planned != self._planned:
            self._planned = planned
            self._refresh()

    def _add_file(self) -> None:
        if path := dialogs.open_path(self, "Add a design to the comparison", dialogs.DESIGN_FILTER):

            def task(progress: Progress) -> PlannedDesign:
                return evaluated(plan_of(read_design(path), progress), progress)

            run_modal(self, f"Calculating {path.name}", task, self._keep)

    def _keep(self, planned: PlannedDesign) -> None:
        self.shortlist.keep(planned)
        self._refresh()

    def _remove(self, name: str) -> None:
        del self.shortlist.kept[name]
        self._refresh()

    def _refresh(self) -> None:
        room, planned = len(self.shortlist.kept) < MOST_KEPT, self._planned
        ready = bool(planned and planned.evaluation and not self.shortlist.holds(planned))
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
        self.content.set_content(self.shortlist.beside(planned))
