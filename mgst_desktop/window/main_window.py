"""The main window. It holds the menus and shows one page: welcome, studio or monitoring."""

import zipfile
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QByteArray, QSize, Qt, QTimer
from PySide6.QtGui import QActionGroup, QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QMainWindow, QMenu, QStackedWidget

from mgst_desktop.examples.catalogue import EXAMPLES
from mgst_desktop.window import help_menu, identity, libraries, opening
from mgst_desktop.window.kit import dialogs, settings, worker
from mgst_desktop.window.kit.theme import APPEARANCES, theme
from mgst_desktop.window.kit.widgets import action, literal
from mgst_desktop.window.welcome import WelcomePage

if TYPE_CHECKING:
    from mgst_desktop.examples.demo import ExampleFiles
    from mgst_desktop.record.views import TrialRecord
    from mgst_desktop.trial.api import Trial
    from mgst_desktop.window.monitor.page import MonitorPage
    from mgst_desktop.window.studio.page import StudioPage

FIRST_SIZE = QSize(1280, 800)


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.page: StudioPage | MonitorPage | None = None
        self.new_action = action(
            self, "&New design", self.new_design, "Ctrl+N", "Design a trial in the studio."
        )
        self.open_action = action(
            self, "&Open…", self.choose_file, "Ctrl+O", "Open a trial file or a design file."
        )
        self.close_action = action(self, "&Close", self.close_page, "Ctrl+W")
        self.welcome = WelcomePage(self.new_action, self.open_action)
        self.welcome.file_chosen.connect(self.open_file)
        self.welcome.example_chosen.connect(self.open_example)
        self._pages = QStackedWidget()
        self._pages.addWidget(self.welcome)
        self.setCentralWidget(self._pages)
        self._add_file_menu()
        self.page_menu = self.menuBar().addMenu("&Trial")
        self._add_view_menu()
        help_menu.fill(self.menuBar().addMenu("&Help"), self)
        self.setAcceptDrops(True)
        self._restore_geometry()
        self._host(None)

    def start(self, path: Path | None) -> None:
        """Called once the window is on the screen."""
        if path is None:
            worker.Worker(self).run(libraries.load, lambda _: None)
        else:
            self.open_file(path)

    def new_design(self) -> None:
        self._in_studio(lambda studio: studio.new_design())

    def choose_file(self) -> None:
        if path := dialogs.open_path(self, "Open", opening.FILTER):
            self.open_file(path)

    def open_file(self, path: Path) -> None:
        if path.suffix.lower() == ".zip":
            opening.verify_file(self, path)
        elif not self._may_leave():
            return
        elif path.suffix.lower() == ".toml":
            opening.open_design(self, path, partial(self._show_design, path))
        else:
            opening.open_trial(self, path, self._show_trial)

    def open_example(self, key: str) -> None:
        if self._may_leave():
            opening.open_example(self, key, self._show_trial)

    def close_page(self) -> None:
        if self._may_leave():
            self._host(None)

    def closeEvent(self, event: QCloseEvent) -> None:
        if self._may_leave():
            settings.remember("geometry", self.saveGeometry())
            self._host(None)
        else:
            event.ignore()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if dialogs.dropped_paths(event):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        # The program that the files came from is frozen until this returns.
        QTimer.singleShot(0, self, partial(self._take_dropped, dialogs.dropped_paths(event)))

    def _take_dropped(self, paths: list[Path]) -> None:
        take_files = getattr(self.page, "take_files", None)
        if take_files and _may_be_data(paths[0]):
            take_files(paths)
        else:
            self.open_file(paths[0])

    def _may_leave(self) -> bool:
        return self.page is None or self.page.confirm_close()

    def _in_studio(self, begin: Callable[["StudioPage"], object]) -> None:
        if self._may_leave():
            libraries.run_loaded(self, "Opening the studio", bool, lambda _: self._studio(begin))

    def _studio(self, begin: Callable[["StudioPage"], object]) -> None:
        from mgst_desktop.window.studio.page import StudioPage

        studio = StudioPage()
        studio.trial_locked.connect(lambda trial: opening.read(self, trial, self._show_trial))
        self._host(studio, "&Design")
        begin(studio)

    def _show_design(self, path: Path) -> None:
        settings.add_recent_file(path)
        self._studio(lambda studio: studio.open_design(path))

    def _copy_design(self, document: Mapping[str, Any]) -> None:
        self._in_studio(lambda studio: studio.open_document(document))

    def _show_trial(
        self, trial: "Trial", record: "TrialRecord", example: "ExampleFiles | None" = None
    ) -> None:
        from mgst_desktop.window.monitor.page import MonitorPage

        settings.add_recent_file(trial.path)
        if not record.locked:
            self._studio(lambda studio: studio.open_draft(trial))
            return
        page = MonitorPage(trial, record, example)
        page.design_wanted.connect(self._copy_design)
        self._host(page, "&Trial")

    def _host(self, page: "StudioPage | MonitorPage | None", menu_title: str = "") -> None:
        if self.page is not None:
            self._pages.removeWidget(self.page)
            self.page.deleteLater()
        self.page = page
        self.page_menu.clear()
        self.page_menu.setTitle(menu_title)
        self.page_menu.menuAction().setVisible(page is not None)
        self.close_action.setEnabled(page is not None)
        if page is None:
            self.welcome.refresh()
        else:
            for item in page.menu_actions:
                self.page_menu.addAction(item) if item else self.page_menu.addSeparator()
            page.title_changed.connect(self._name_window)
            page.modified_changed.connect(self._name_window)
            self._pages.setCurrentIndex(self._pages.addWidget(page))
            page.setFocus()
        self._name_window()

    def _name_window(self) -> None:
        title = self.page.title.replace("[*]", "[*][*]") if self.page else ""
        self.setWindowTitle(f"{title}[*] – MGST" if title else "MGST[*]")
        self.setWindowModified(self.page is not None and self.page.modified)

    def _add_file_menu(self) -> None:
        menu = self.menuBar().addMenu("&File")
        menu.addActions([self.new_action, self.open_action])
        recent = menu.addMenu("Open &recent")
        recent.aboutToShow.connect(partial(self._list_recent, recent))
        examples = menu.addMenu("Open an e&xample")
        for key, example in EXAMPLES.items():
            examples.addAction(action(self, example.title, partial(self.open_example, key)))
        menu.addAction(self.close_action)
        menu.addSeparator()
        for text, command in (
            ("&Verify a trial file or an export…", opening.choose_and_verify),
            ("Your name in the &log…", identity.change_user),
            ("Create a signing &key…", identity.create_key),
        ):
            menu.addAction(action(self, text, partial(command, self)))
        self._add_paper_menu(menu.addMenu("&Paper size"))
        menu.addSeparator()
        menu.addAction(action(self, "&Quit", self.close, "Ctrl+Q"))

    def _add_paper_menu(self, menu: QMenu) -> None:
        self.papers = QActionGroup(self)
        for paper, words in settings.PAPERS.items():
            item = action(self, words, partial(settings.remember, "paper", paper))
            item.setCheckable(True)
            item.setChecked(paper == settings.paper())
            menu.addAction(self.papers.addAction(item))

    def _list_recent(self, menu: QMenu) -> None:
        menu.clear()
        for path in settings.recent_files():
            menu.addAction(action(menu, literal(str(path)), partial(self.open_file, path)))
        menu.addSeparator()
        menu.addAction(action(menu, "&Clear the list", self._clear_recent))

    def _clear_recent(self) -> None:
        settings.clear_recent_files()
        self.welcome.refresh()

    def _add_view_menu(self) -> None:
        menu, group = self.menuBar().addMenu("&View"), QActionGroup(self)
        for appearance, words in APPEARANCES.items():
            item = group.addAction(action(self, words, partial(theme().choose, appearance)))
            item.setCheckable(True)
            item.setChecked(appearance == theme().appearance)
            menu.addAction(item)

    def _restore_geometry(self) -> None:
        stored = settings.settings().value("geometry")
        if isinstance(stored, QByteArray) and self.restoreGeometry(stored):
            return
        self.resize(FIRST_SIZE.boundedTo(self.screen().availableSize() * 0.92))
        if self.size() != FIRST_SIZE:
            self.setWindowState(Qt.WindowState.WindowMaximized)


def _may_be_data(path: Path) -> bool:
    """A zip may hold data files, unless it has the record of an audit export."""
    if path.suffix.lower() != ".zip":
        return path.suffix.lower() not in opening.SUFFIXES
    try:
        with zipfile.ZipFile(path) as archive:
            return "record.json" not in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return True  # the import step says what is wrong with it
