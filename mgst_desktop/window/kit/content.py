"""Sections and their blocks (paragraphs, tables, charts) as widgets."""

from collections.abc import Iterable
from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QGridLayout, QLineEdit, QSizePolicy, QWidget

from mgst_desktop.content.blocks import (
    Block,
    Chart,
    Facts,
    Notice,
    Paragraph,
    Section,
    Table,
    Verdict,
)
from mgst_desktop.window.kit.layouts import clear, column, framed, row, sheet
from mgst_desktop.window.kit.plot import PlotView
from mgst_desktop.window.kit.table import TableView
from mgst_desktop.window.kit.theme import restyle
from mgst_desktop.window.kit.widgets import Banner, ElidedLabel, Label, button

LONG_TABLE = 30  # rows, beyond which a table scrolls under its headings and can be searched
ROWS_OF_A_LONG_TABLE = 15  # shown at once, which a small screen has room for

# Each outcome has a shape of its own, as well as the colour that it has in the plots.
OUTCOMES = {
    "continue": ("neutral", "►"),
    "stop-efficacy": ("info", "▲"),
    "stop-futility": ("bad", "▼"),
    "stop-harm": ("bad", "■"),
    "passed": ("good", "✓"),
    "failed": ("bad", "✕"),
}


class ContentView(QWidget):
    """Blocks and sections, top to bottom. Put it in `scrolled` if it may be long."""

    def __init__(self, content: Iterable[Block | Section | None] = ()) -> None:
        super().__init__()
        self._body = column(spacing=10)
        self.setLayout(column(self._body, None, spacing=0))
        self.content: tuple[Block | Section, ...] = ()
        self.set_content(content)

    def set_content(self, content: Iterable[Block | Section | None]) -> None:
        clear(self._body)
        self.content = tuple(item for item in content if item is not None)
        for place, item in enumerate(self.content):
            if isinstance(item, Section) and item.title and item.blocks:
                self._body.addSpacing(6 if place else 0)
                self._body.addWidget(Label(item.title, "heading", wrap=True))
            for block in item.blocks if isinstance(item, Section) else (item,):
                widget = block_widget(block)
                if isinstance(widget, ChartPanel):
                    widget.plot.take_natural_height()
                self._body.addWidget(widget)


class ChartPanel(QWidget):
    """A chart under its title and any controls, over its caption."""

    def __init__(self, chart: Chart | None = None, *controls: QWidget, zoom: float = 1.0) -> None:
        super().__init__()
        self.plot = PlotView(zoom=zoom)
        self._title = ElidedLabel(role="strong")
        self._caption = Label(role="caption", wrap=True)
        self._save = button("Save…", self.plot.save, "link", "Save this plot as PNG, SVG or PDF.")
        top = row(self._title, *controls, self._save, stretch=[1])
        self.setLayout(column(top, self.plot, self._caption, spacing=4, stretch=[0, 1]))
        self.set_chart(chart)

    def set_chart(self, chart: Chart | None, message: str = "") -> None:
        self.plot.set_chart(chart, message)
        self._title.setText(chart.title if chart else "")
        self._caption.setText(chart.caption if chart else "")
        self._save.setEnabled(chart is not None)


def content_sheet(content: Iterable[Block | Section | None]) -> QWidget:
    """A tab's page that holds nothing but content."""
    return sheet(ContentView(content))


def block_widget(block: Block, zoom: float = 1.0) -> QWidget:
    match block:
        case Paragraph():
            return Label(block.text, "caption" if block.minor else None, wrap=True)
        case Verdict():
            return _verdict(block)
        case Notice():
            text = f"{block.label}: {block.text}" if block.label else block.text
            return Banner("bad" if block.severe else "warning", text)
        case Facts():
            return _facts(block, zoom)
        case Table():
            return _table(block)
        case Chart():
            return ChartPanel(block, zoom=zoom)


def _verdict(verdict: Verdict) -> QFrame:
    tone, shape = OUTCOMES[verdict.tone]
    sign = Label(shape, "title")
    words = column(Label(verdict.headline, "title", wrap=True), spacing=0)
    if verdict.reason:
        words.addWidget(Label(verdict.reason, wrap=True))
    frame = framed(row(sign, words, spacing=14, stretch=[0, 1]), "banner", (16, 7))
    frame.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
    frame.setAccessibleName(verdict.headline)
    for widget in (frame, sign):
        restyle(widget, "tone", tone)
    return frame


def _facts(facts: Facts, zoom: float) -> QFrame:
    grid = QGridLayout()
    grid.setHorizontalSpacing(round(18 * zoom))
    grid.setVerticalSpacing(round(3 * zoom))
    grid.setColumnStretch(1, 1)
    if facts.title:
        grid.addWidget(Label(facts.title, "strong", wrap=True), 0, 0, 1, 2)
    for place, (label, value) in enumerate(facts.rows, start=1):
        grid.addWidget(Label(label, "muted"), place, 0, Qt.AlignmentFlag.AlignTop)
        grid.addWidget(Label(value, wrap=True), place, 1)
    return framed(grid)


def _rows_with(table: Table, text: str) -> Table:
    wanted, bold = text.strip().casefold(), set(table.emphasised)
    kept = [k for k, row in enumerate(table.rows) if wanted in " ".join(row).casefold()]
    emphasised = tuple(place for place, k in enumerate(kept) if k in bold)
    return replace(table, rows=tuple(table.rows[k] for k in kept), emphasised=emphasised)


def _table(table: Table) -> QFrame:
    long = len(table.rows) > LONG_TABLE
    view = TableView(table, ROWS_OF_A_LONG_TABLE if long else LONG_TABLE)
    help = "Copy this table, ready to paste into a spreadsheet."
    copy = button("Copy", view.copy, "link", help)
    top = row(Label(table.title, "strong", wrap=True), copy, stretch=[1])
    if long:
        search = QLineEdit(placeholderText="Find in this table", clearButtonEnabled=True)
        search.setAccessibleName(f"Find in {table.title}")
        search.textChanged.connect(lambda text: view.show_table(_rows_with(table, text)))
        top.insertWidget(1, search)
    notes = (Label(note, "caption", wrap=True) for note in table.notes)
    return framed(column(top, view, *notes, spacing=4))
