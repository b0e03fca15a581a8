"""The import step: choose data files, see their rows, and match their columns to the design."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFrame, QStackedLayout, QTabWidget, QWidget

from engine.errors import InputError
from engine.progress import Progress, nth_portion
from mgst_desktop.content.looks import intake
from mgst_desktop.data.guess import guess_mapping
from mgst_desktop.data.preview import TablePreview, preview_file
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.design.settings import plain
from mgst_desktop.files.source import FORMAT_NAMES, SUFFIXES, check_sizes, read_file
from mgst_desktop.window.intake.mapping import MappingForm, partial_layout
from mgst_desktop.window.kit import dialogs
from mgst_desktop.window.kit.layouts import column, framed, row, scrolled
from mgst_desktop.window.kit.table import TableView
from mgst_desktop.window.kit.theme import text_width
from mgst_desktop.window.kit.widgets import Label, button, literal
from mgst_desktop.window.kit.worker import run_modal

FILTER = f"Data files ({' '.join(f'*{suffix}' for suffix in SUFFIXES)});;All files (*)"
FORM_LETTERS = 72

Reading = tuple[dict[Path, tuple[TablePreview, ...]], Mapping[str, Any]]


def _read(
    paths: Sequence[Path],
    document: Mapping[str, Any],
    report: bool,
    endpoints: bool,
    progress: Progress,
) -> Reading:
    """Each file's tables, and the document with guesses for the columns that it lacks."""
    check_sizes(paths)
    layout, tables = partial_layout(document), {}
    for place, path in enumerate(paths):
        part = nth_portion(progress, place, len(paths))
        tables[path] = preview_file(read_file(path), layout, progress=part)
    every = [one for some in tables.values() for one in some]
    guessed = guess_mapping(document, every, report=report)
    return tables, guessed if endpoints else guessed | {"endpoints": plain(document)["endpoints"]}


class PatientData(QWidget):
    """With `report`, the columns of the meeting's tables are guessed and offered too.

    Without `endpoints`, theirs are left as they are: a review's files need not hold them.
    """

    changed = Signal()
    refused = Signal(InputError)

    def __init__(
        self, design: TrialDesign, frozen: bool, *, report: bool = False, endpoints: bool = True
    ) -> None:
        super().__init__()
        self.paths: list[Path] = []
        self.form: MappingForm | None = None
        self._design, self._frozen, self._report = design, frozen, report
        self._endpoints = endpoints
        self._document = design.document  # what guesses start from: the design's, until an edit
        self._form_area = scrolled(QWidget())
        self._form_area.setFixedWidth(text_width(self, FORM_LETTERS))
        self.tables = QTabWidget()
        more = button("Add a file…", self.choose_files, "link", "For a cut that has several files.")
        self.tables.setCornerWidget(more)
        self._stack = QStackedLayout(self)
        self._stack.addWidget(self._drop_zone())
        self._stack.addWidget(framed(row(self._form_area, self.tables, spacing=12)))

    def choose_files(self) -> None:
        self.add_files(dialogs.open_paths(self, "Choose the cumulative data", FILTER))

    def add_files(self, paths: Sequence[Path]) -> None:
        if paths:
            self._load(list(dict.fromkeys((*self.paths, *paths))))

    def remove_file(self, path: Path) -> None:
        self._load([other for other in self.paths if other != path])

    def design(self) -> TrialDesign:
        """The design with the columns as they are now chosen."""
        if self.form is None or not self.paths:
            raise InputError("Choose the data files first.")
        return self.form.design()

    def point_at(self, error: InputError) -> None:
        if field := self.form and self.form.field_of(error):
            self._form_area.ensureWidgetVisible(field)
            field.setFocus()

    def _load(self, paths: Sequence[Path]) -> None:
        if not paths:
            self._document = self._design.document
        document = self._document
        if paths:
            task = partial(_read, paths, document, self._report, self._endpoints)
            run_modal(self, "Reading the data", task, self._show, partial(self._fail, paths))
        else:
            self._show(({}, document))

    def _fail(self, paths: Sequence[Path], error: InputError) -> None:
        """If a setting for reading the file is the way out, the form must be there to take it."""
        if "data.encoding" in str(error):
            self._show((dict.fromkeys(paths, ()), self._document))
        self.refused.emit(error)

    def _show(self, reading: Reading) -> None:
        by_path, document = reading
        self.paths = list(by_path)
        while page := self.tables.widget(0):
            self.tables.removeTab(0)
            page.deleteLater()
        for path, tables in by_path.items():
            for table in tables or (None,):
                name = f"{path.name}: {table.dataset}" if table and len(tables) > 1 else path.name
                if table and len(tables) > 1 and len(by_path) == 1:
                    name = table.dataset  # so that every sheet's tab fits
                self.tables.addTab(self._sheet(path, table), literal(name))
        every = [table for tables in by_path.values() for table in tables]
        self.form = MappingForm(
            self._design,
            document,
            every,
            self._frozen,
            report=self._report,
            endpoints=self._endpoints,
        )
        self.form.edited.connect(partial(self._keep, self.form.document))
        self.form.reading_changed.connect(lambda: self._load(self.paths))
        self._form_area.setWidget(self.form)
        self.form.setAutoFillBackground(False)
        self._stack.setCurrentIndex(1 if self.paths else 0)
        self.changed.emit()

    def _keep(self, document: Mapping[str, Any]) -> None:
        self._document = document
        self.changed.emit()

    def _sheet(self, path: Path, table: TablePreview | None) -> QFrame:
        remove = button("Remove this file", partial(self.remove_file, path), "link")
        extent = intake.table_extent(table) if table else "Not read."
        top = row(Label(f"{path.name}: {extent}", "muted", wrap=True), remove)
        top.setStretch(0, 1)
        view = TableView(intake.rows_table(table) if table else None, most_rows=None)
        return framed(column(top, view), margins=(12, 10))

    def _drop_zone(self) -> QFrame:
        lines = (
            Label("Drop the data cut here", "title"),
            Label("All the data so far, not only what is new since the last meeting.", "muted"),
        )
        kinds = Label(f"{FORMAT_NAMES}. One file or several.", "caption", wrap=True)
        for label in (*lines, kinds):
            label.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.choose_button = button("Choose files…", self.choose_files, "primary")
        layout = column(None, *lines, row(None, self.choose_button, None), kinds, None, spacing=14)
        return framed(layout, "target")
