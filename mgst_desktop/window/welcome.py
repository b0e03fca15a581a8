"""The first screen: start a design, open a trial, or try an example."""

from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtGui import QAction, QResizeEvent
from PySide6.QtWidgets import QGridLayout, QLabel, QLayout, QWidget

from mgst_desktop.examples.catalogue import EXAMPLES
from mgst_desktop.window.kit import settings
from mgst_desktop.window.kit.layouts import clear, column, framed, row, scrolled
from mgst_desktop.window.kit.theme import app_icon, text_width
from mgst_desktop.window.kit.widgets import ElidedLabel, Label, Tile, action_button

MOST_RECENT_SHOWN = 5
PAGE_LETTERS = 160


class WelcomePage(QWidget):
    file_chosen = Signal(Path)
    example_chosen = Signal(str)

    def __init__(self, new_design: QAction, open_file: QAction) -> None:
        super().__init__()
        self.examples: dict[str, Tile] = {}
        self.recent: list[Tile] = []
        self._recent = column(spacing=0)
        start = self._start(new_design, open_file)
        halves = row(start, self._examples(), spacing=48, stretch=[2, 3])
        middle = column(self._masthead(), halves, spacing=40)
        self._page = column(None, middle, None, stretch=[2, 0, 3])
        self.setLayout(column(scrolled(framed(self._page))))
        self.refresh()

    def resizeEvent(self, event: QResizeEvent) -> None:
        side = max(24, (self.width() - text_width(self, PAGE_LETTERS)) // 2)
        self._page.setContentsMargins(side, 24, side, 24)

    def refresh(self) -> None:
        clear(self._recent)
        self.recent = []
        for path in settings.recent_files()[:MOST_RECENT_SHOWN]:
            name, folder = ElidedLabel(path.name), ElidedLabel(str(path.parent), "caption", True)
            tile = Tile(name, folder, role="row")
            tile.clicked.connect(lambda _=False, path=path: self.file_chosen.emit(path))
            self._recent.addWidget(tile)
            self.recent.append(tile)
        if not self.recent:
            self._recent.addWidget(Label("Files that you open will be listed here.", "muted", True))

    def _masthead(self) -> QLayout:
        icon = QLabel()
        icon.setPixmap(app_icon().pixmap(64, 64))
        purpose = "Design and monitor group sequential trials with several endpoints"
        words = column(None, Label("MGST", "display"), Label(purpose, "muted"), None, spacing=0)
        return row(icon, words, None, spacing=16)

    def _start(self, new_design: QAction, open_file: QAction) -> QLayout:
        explanation = (
            "Design a trial and lock it. Then load each cumulative data cut to get the decision "
            "and its report."
        )
        layout = column(
            Label("Start", "heading"),
            Label(explanation, "muted", wrap=True),
            row(action_button(new_design, "primary"), action_button(open_file), None),
            spacing=10,
        )
        layout.addSpacing(18)
        layout.addLayout(column(Label("Recent", "heading"), self._recent, None))
        return layout

    def _examples(self) -> QLayout:
        grid = QGridLayout()
        grid.setSpacing(12)
        for place, example in enumerate(EXAMPLES.values()):
            tile = Tile(Label(example.title, "strong", True), Label(example.summary, "muted", True))
            tile.clicked.connect(lambda _=False, key=example.key: self.example_chosen.emit(key))
            grid.addWidget(tile, *divmod(place, 2))
            grid.setColumnStretch(place % 2, 1)
            self.examples[example.key] = tile
        explanation = (
            "Each opens a trial after its second look, with the report ready to save and the "
            "next data cut ready to analyse."
        )
        heading = Label("Try an example", "heading")
        return column(heading, Label(explanation, "muted", wrap=True), grid, None, spacing=10)
