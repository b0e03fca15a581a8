"""Sections and their blocks (paragraphs, facts, tables), laid out for a terminal."""

import sys
from collections.abc import Iterator, Sequence
from itertools import groupby, zip_longest

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from mgst_desktop.cli.terminal import is_terminal, printable, tolerating_closed_pipe
from mgst_desktop.content.blocks import (
    Block,
    Column,
    Facts,
    Notice,
    Paragraph,
    Section,
    Table,
    Verdict,
)

_PIPE_WIDTH = 132
_PROSE_WIDTH = 100
_NARROWEST_TEXT = 14
_LONGEST_WORD = 26
_GAP = 2
_TONES = {
    "stop-efficacy": "cyan",
    "passed": "cyan",
    "stop-futility": "yellow",
    "stop-harm": "red",
    "failed": "red",
}


class _Console(Console):
    def on_broken_pipe(self) -> None:
        raise BrokenPipeError  # rich would exit with 1, which means a failed verification


def show(*content: Section | Block | None) -> None:
    """Print sections and blocks. Charts are left to the window and the PDF."""
    console = _Console(width=None if is_terminal(sys.stdout) else _PIPE_WIDTH)
    lines = [line for item in content for line in _Layout(console).lines(item)]
    for line in lines:
        line.rstrip()
    with tolerating_closed_pipe():
        console.print(Text("\n").join(lines), soft_wrap=True)


def _text(text: str, style: str = "") -> Text:
    return Text.assemble((printable(text, sys.stdout), style))


def _rule(character: str, fallback: str, width: int, style: str = "dim") -> Text:
    drawn = character if printable(character, sys.stdout) == character else fallback
    return _text(drawn * width, style)


class _Layout:
    """Tables are laid out here because rich's have no headings that span several columns."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._width = max(console.width, 40)

    def lines(self, item: Section | Block | None) -> list[Text]:
        match item:
            case Section():
                body = [line for block in item.blocks for line in self.lines(block)]
                title = self._prose(item.title, "bold")
                return [*title, _rule("═", "=", title[0].cell_len), *body] if body else []
            case Paragraph():
                lines = self._prose(item.text, "dim" if item.minor else "")
            case Verdict():
                lines = self._verdict(item)
            case Notice():
                label = _text(f"{item.label}: ", "bold red" if item.severe else "bold yellow")
                lines = self._wrap(label + _text(item.text), _PROSE_WIDTH)
            case Facts():
                lines = [*self._prose(item.title, "bold"), *self._facts(item)]
            case Table():
                notes = [line for note in item.notes for line in self._prose(note, "dim")]
                lines = [*self._prose(item.title, "bold"), *self._table(item), *notes]
            case _:
                return []
        return [*lines, Text()]

    def _wrap(self, text: Text, width: int) -> list[Text]:
        lines = list(text.wrap(self._console, min(width, self._width), overflow="fold"))
        for line in lines:
            line.rstrip()
        return lines

    def _prose(self, text: str, style: str = "") -> list[Text]:
        return self._wrap(_text(text, style), _PROSE_WIDTH) if text else []

    def _verdict(self, verdict: Verdict) -> list[Text]:
        colour = _TONES.get(verdict.tone, "")
        words = _text(verdict.headline, f"bold {colour}") + Text("\n") + _text(verdict.reason)
        lines = self._wrap(words, min(self._width, _PROSE_WIDTH) - 2)
        return [_rule("┃", "|", 1, colour) + Text(" ") + line for line in lines]

    def _facts(self, facts: Facts) -> Iterator[Text]:
        longest = max((_text(label).cell_len for label, _ in facts.rows), default=0)
        labels = max(1, min(longest, self._width // 2))
        values = min(self._width - labels - _GAP, _PROSE_WIDTH)
        for row in facts.rows:
            yield from self._row(list(map(_text, row)), [labels, values], [False, False])

    def _row(
        self,
        cells: Sequence[Text],
        widths: Sequence[int],
        right: Sequence[bool],
        foot: bool = False,
    ) -> Iterator[Text]:
        """Cells side by side, wrapped. With `foot`, they line up at the bottom."""
        wrapped = [self._wrap(cell, width) for cell, width in zip(cells, widths, strict=True)]
        if foot:
            height = max(map(len, wrapped))
            wrapped = [[Text()] * (height - len(lines)) + lines for lines in wrapped]
        for line in zip_longest(*wrapped, fillvalue=Text()):
            padded = [piece.copy() for piece in line]
            for piece, width, to_right in zip(padded, widths, right, strict=True):
                piece.align("right" if to_right else "left", width)
            yield Text(" " * _GAP).join(padded)

    def _table(self, table: Table) -> Iterator[Text]:
        for number, part in enumerate(_parts(table, self._width)):
            if number:
                yield Text()
            columns = [table.columns[index] for index in part]
            widths = _widths(table, part, self._width)
            right = [column.numeric for column in columns]
            yield from self._groups(columns, widths)
            yield from self._row([_text(c.heading) for c in columns], widths, right, foot=True)
            yield Text(" " * _GAP).join(_rule("─", "-", width) for width in widths)
            for place, row in enumerate(table.rows):
                style = "bold" if place in table.emphasised else ""
                yield from self._row([_text(row[index], style) for index in part], widths, right)

    def _groups(self, columns: Sequence[Column], widths: Sequence[int]) -> Iterator[Text]:
        if not any(column.group for column in columns):
            return
        runs = groupby(zip(columns, widths, strict=True), lambda pair: pair[0].group)
        groups = [(group, _span([width for _, width in run])) for group, run in runs]
        spans, left = [span for _, span in groups], [False] * len(groups)
        yield from self._row([_text(group) for group, _ in groups], spans, left, foot=True)
        rules = [_rule("─", "-", span if group else 0) for group, span in groups]
        yield from self._row(rules, spans, left)


def _span(widths: Sequence[int]) -> int:
    return sum(widths) + _GAP * (len(widths) - 1)


def _range(table: Table, index: int) -> tuple[int, int]:
    """A column's least and natural widths. Numbers are never broken, and words seldom."""
    column = table.columns[index]
    cells = [_text(row[index]).plain for row in table.rows]
    widest, heading = max(map(cell_len, cells), default=0), _text(column.heading).plain
    words = " ".join([_text(column.group).plain, heading, *cells]).split()
    word = min(max(map(cell_len, words), default=1), _LONGEST_WORD)
    least = max(word, widest if column.numeric else min(widest, _NARROWEST_TEXT))
    return least, max(least, widest, min(cell_len(heading), _LONGEST_WORD))


def _parts(table: Table, width: int) -> Iterator[list[int]]:
    """A table that is too wide comes in parts, each led by the columns that name its rows."""
    least = [_range(table, index)[0] for index in range(len(table.columns))]
    named_by_two = len(least) > 2 and not table.columns[1].numeric and _span(least[:2]) < width / 2
    lead = [0, 1] if named_by_two else [0]
    part = lead.copy()
    for _, run in groupby(range(len(lead), len(least)), lambda k: table.columns[k].group or k):
        group = list(run)
        for index in group:
            together = group if index == group[0] else [index]
            if part != lead and _span([least[k] for k in part + together]) > width:
                yield part
                part = lead.copy()
            part.append(index)
    yield part


def _widths(table: Table, part: Sequence[int], width: int) -> list[int]:
    """Spare room goes first to the columns that need least of it."""
    ranges = [_range(table, index) for index in part]
    widths = [least for least, _ in ranges]
    for k in sorted(range(len(part)), key=lambda k: ranges[k][1] - ranges[k][0]):
        widths[k] = min(ranges[k][1], widths[k] + max(0, width - _span(widths)))
    return widths
