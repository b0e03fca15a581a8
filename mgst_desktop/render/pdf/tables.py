"""Tables that fit the page: text wraps, numbers never do, and a very wide table is cut in parts."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby, zip_longest
from typing import Any, cast

from reportlab.lib.colors import Color
from reportlab.lib.enums import TA_CENTER, TA_LEFT, TA_RIGHT
from reportlab.platypus import Flowable, HRFlowable, PageBreak
from reportlab.platypus import Table as Grid

from mgst_desktop.content.blocks import Facts, Table
from mgst_desktop.render.pdf import styles
from mgst_desktop.render.pdf.styles import TEXT_WIDTH, paragraph, style
from mgst_desktop.render.plots.typeface import printable

_SIZES = (8.2, 7.6, 7.0)
_PADDING = 4
_LONGEST_WORD = 90  # points; a longer word is broken
_SHORT_TEXT = 125  # points; text that is no longer is kept on one line if there is room
_MOST_SLACK = 42  # points added to a column; the eye loses a row across more
_FACT_SIZE = 8.6
_ROWS_AT_ONCE = 56  # more than any page holds
_MOST_LINES, _MOST_CHARACTERS = 8, 400  # in one cell


def _grid(rows: Sequence[Any], widths: Sequence[float], *commands: Any, **options: Any) -> Grid:
    usual = [
        ("FONTNAME", (0, 0), (-1, -1), styles.REGULAR),
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("LEFTPADDING", (0, 0), (-1, -1), _PADDING),
        ("RIGHTPADDING", (0, 0), (-1, -1), _PADDING),
        ("TOPPADDING", (0, 0), (-1, -1), 1.8),
        ("BOTTOMPADDING", (0, 0), (-1, -1), 2.2),
    ]
    return Grid(rows, widths, style=[*usual, *commands], hAlign="LEFT", **options)


def _pieces(text: str) -> list[str]:
    pieces, rest = [], printable(text)
    if len(rest) < _MOST_CHARACTERS and "\n" not in rest:
        return [rest.rstrip()]
    while rest:
        piece = "".join(rest.splitlines(keepends=True)[:_MOST_LINES])[:_MOST_CHARACTERS]
        if len(piece) == _MOST_CHARACTERS and " " in piece:
            piece = piece[: piece.rindex(" ") + 1]
        pieces.append(piece.rstrip())
        rest = rest[len(piece) :]
    return pieces or [""]


def _short_rows(row: Sequence[str]) -> list[tuple[str, ...]]:
    """A row, continued in further rows if it could be taller than a page."""
    return list(zip_longest(*map(_pieces, row), fillvalue=""))


def _with_short_rows(table: Table) -> Table:
    rows = [(i, part) for i, row in enumerate(table.rows) for part in _short_rows(row)]
    emphasised = set(table.emphasised)
    bold = tuple(place for place, (i, _) in enumerate(rows) if i in emphasised)
    return replace(table, rows=tuple(row for _, row in rows), emphasised=bold)


def facts_grid(facts: Facts) -> Grid:
    label, value = style(_FACT_SIZE, textColor=styles.MUTED), style(_FACT_SIZE)
    widest = max(styles.width(text, _FACT_SIZE) for text, _ in facts.rows) + 4 * _PADDING
    left = min(max(widest, 110), TEXT_WIDTH / 2)
    texts = [part for row in facts.rows for part in _short_rows(row)]
    rows = [(paragraph(name, label), paragraph(text, value)) for name, text in texts]
    flush = ("LEFTPADDING", (0, 0), (0, -1), 0)
    return _grid(rows, (left, TEXT_WIDTH - left), flush, spaceAfter=styles.GAP)


def _is_subheading(table: Table, index: int) -> bool:
    followed = index + 1 < len(table.rows)
    return followed and index in table.emphasised and not any(table.rows[index][1:])


def _needs(table: Table, size: float) -> list[tuple[float, float]]:
    """Each column's least width, and the width at which nothing in it wraps."""
    needs, emphasised = [], set(table.emphasised)
    subheadings = {index for index in emphasised if _is_subheading(table, index)}
    rows = [(row, i in emphasised) for i, row in enumerate(table.rows) if i not in subheadings]
    for place, column in enumerate(table.columns):
        least = most = 0.0
        texts = {(row[place], bold) for row, bold in rows}
        for index, (text, bold) in enumerate([(column.heading, True), *texts]):
            lines = printable(text).split("\n")
            line = max(styles.width(part, size, bold) for part in lines)
            word = max(styles.width(part, size, bold) for part in " ".join(lines).split(" "))
            unbroken = column.numeric and index > 0 and line < 2 * _LONGEST_WORD
            least = max(least, line if unbroken else min(word, _LONGEST_WORD), min(line / 8, 110))
            most = max(most, line)
        needs.append((least + 2 * _PADDING + 1, most + 2 * _PADDING + 1))
    return needs


def _widths(needs: Sequence[tuple[float, float]]) -> list[float]:
    """Room goes first to the columns that need little more to stay on one line."""
    widths = [least for least, _ in needs]
    for place in sorted(range(len(needs)), key=lambda i: needs[i][1] - needs[i][0]):
        least, most = needs[place]
        wanting = sum(most > width for (_, most), width in zip(needs, widths, strict=True))
        if most <= _SHORT_TEXT and most - least <= (TEXT_WIDTH - sum(widths)) / max(wanting, 1):
            widths[place] = most
    spare = TEXT_WIDTH - sum(widths)
    wants = [min(most, TEXT_WIDTH) - width for (_, most), width in zip(needs, widths, strict=True)]
    if sum(wants) > spare:
        return [
            width + spare * want / sum(wants) for width, want in zip(widths, wants, strict=True)
        ]
    extra = (spare - sum(wants)) / len(needs)
    if (extra - _MOST_SLACK) * len(needs) > TEXT_WIDTH / 4:  # nearly full would look a mistake
        extra = _MOST_SLACK
    return [width + want + extra for width, want in zip(widths, wants, strict=True)]


def _part(table: Table, places: Sequence[int]) -> Table:
    return replace(
        table,
        columns=tuple(table.columns[place] for place in places),
        rows=tuple(tuple(row[place] for place in places) for row in table.rows),
    )


class _LongTable(Flowable):
    """Lays out one page at a time. ReportLab would measure all the rows left for every page."""

    def __init__(self, table: Table, start: int, grid_of: Callable[[Table], Grid]) -> None:
        super().__init__()
        self._table, self._start, self._grid_of = table, start, grid_of

    @classmethod
    def rest(cls, table: Table, start: int, grid_of: Callable[[Table], Grid]) -> Flowable:
        if len(table.rows) - start > _ROWS_AT_ONCE:
            return cls(table, start, grid_of)
        return grid_of(_rows_from(table, start))

    def wrap(self, aW: float, aH: float) -> tuple[float, float]:
        return aW, aH + 1

    def split(self, aW: float, aH: float) -> list[Flowable]:
        grid = self._grid_of(replace(_rows_from(self._table, self._start), notes=()))
        if not (parts := grid.splitOn(self.canv, aW, aH)):
            return []
        placed = len(cast(Any, parts[0])._cellvalues) - grid.repeatRows
        return [parts[0], PageBreak(), self.rest(self._table, self._start + placed, self._grid_of)]


def _rows_from(table: Table, start: int) -> Table:
    rows = table.rows[start : start + _ROWS_AT_ONCE]
    bold = (index - start for index in table.emphasised if 0 <= index - start < len(rows))
    return replace(table, rows=rows, emphasised=tuple(bold))


def table_grids(table: Table) -> Iterator[Flowable]:
    """One grid, or several that repeat the first column if no type size makes it fit."""
    table = _with_short_rows(table)
    for size in _SIZES:
        needs = _needs(table, size)
        if sum(least for least, _ in needs) <= TEXT_WIDTH:
            yield _LongTable.rest(table, 0, partial(_table_grid, size=size, needs=needs))
            return
    half = (len(table.columns) + 1) // 2
    yield from table_grids(replace(_part(table, range(half)), notes=()))
    yield from table_grids(_part(table, (0, *range(half, len(table.columns)))))


def _table_grid(table: Table, size: float, needs: Sequence[tuple[float, float]]) -> Grid:
    widths = _widths(needs)
    # A number in the first column is a row's name, and lines up with the text above the table.
    aligns = [TA_RIGHT if c.numeric and i else TA_LEFT for i, c in enumerate(table.columns)]

    # Text that follows a column of numbers would otherwise run into it.
    indents = [
        8 * (aligns[max(place - 1, 0) : place + 1] == [TA_RIGHT, TA_LEFT] and width > least + 8)
        for place, (width, (least, _)) in enumerate(zip(widths, needs, strict=True))
    ]

    def cell(text: str, place: int, bold: bool) -> Any:
        """A bare string is many times quicker to set than a paragraph."""
        room = widths[place] - 2 * _PADDING - indents[place]
        if not bold and styles.is_plain(text) and styles.width(text, size) <= room:
            return text
        words = text.lstrip("\u00a0")  # an indent holds for every line
        indent = styles.width(text.removesuffix(words), size)
        return paragraph(words, style(size, bold, alignment=aligns[place], leftIndent=indent))

    def line(texts: Sequence[str], bold: bool) -> list[Any]:
        return [cell(text, place, bold) for place, text in enumerate(texts)]

    groups, commands = _group_row(table, size)
    head = [*groups, line([column.heading for column in table.columns], True)]
    body = [line(row, index in table.emphasised) for index, row in enumerate(table.rows)]
    commands += _rules(table, len(head))
    for row in (len(head) + index for index in table.emphasised if _is_subheading(table, index)):
        commands += [("SPAN", (0, row), (-2, row)), ("NOSPLIT", (0, row), (0, row + 1))]
    commands.append(("FONT", (0, 0), (-1, -1), styles.REGULAR, size, style(size).leading))
    commands.append(("TEXTCOLOR", (0, 0), (-1, -1), styles.INK))
    for place, (align, indent) in enumerate(zip(aligns, indents, strict=True)):
        commands.append(("LEFTPADDING", (place, 0), (place, -1), _PADDING + indent))
        commands.append(("ALIGN", (place, 0), (place, -1), "RIGHT" if align else "LEFT"))
    # The notes are a last row, which cannot be left alone on a page. A blank column widens it.
    rows = [[*row, ""] for row in (*head, *body)]
    if table.notes:
        rows.append([list(map(styles.note, table.notes)), *[""] * len(widths)])
        last = len(rows) - 1
        commands += [("SPAN", (0, last), (-1, last)), ("LEFTPADDING", (0, last), (0, last), 0)]
        commands.append(("NOSPLIT", (0, last - 1), (0, last)))
    commands += [("LEFTPADDING", (-1, 0), (-1, -1), 0), ("RIGHTPADDING", (-1, 0), (-1, -1), 0)]
    widths = [*widths, max(TEXT_WIDTH - sum(widths), 0)]
    return _grid(rows, widths, *commands, spaceAfter=styles.GAP, repeatRows=len(head))


def _rules(table: Table, first: int) -> list[Any]:
    """`first` is the index of the first row under the headings."""

    def under(row: int, thickness: float, colour: Color = styles.INK) -> Any:
        return ("LINEBELOW", (0, row), (-2, row), thickness, colour)

    # A row without a name belongs to the one above.
    named = [index for index, row in enumerate(table.rows) if index and row[0]]
    return [
        ("LINEABOVE", (0, 0), (-2, 0), 0.8, styles.INK),
        ("VALIGN", (0, 0), (-1, first - 1), "BOTTOM"),
        under(first - 1, 0.5),
        *(under(first + index - 1, 0.3, styles.RULE) for index in named),
        under(first + len(table.rows) - 1, 0.8),
    ]


def _group_row(table: Table, size: float) -> tuple[list[list[Any]], list[Any]]:
    if not any(column.group for column in table.columns):
        return [], []
    row: list[Any] = []
    commands: list[Any] = []
    for group, members in groupby(column.group for column in table.columns):
        span = ((len(row), 0), (len(row) + len(list(members)) - 1, 0))
        heading = paragraph(group, style(size, alignment=TA_CENTER, textColor=styles.MUTED))
        rule = HRFlowable("100%", 0.4, color=styles.MUTED, spaceBefore=2, spaceAfter=0)
        row += [[heading, rule] if group else "", *[""] * (span[1][0] - span[0][0])]
        commands += [("SPAN", *span), ("BOTTOMPADDING", *span, 0)]
    return [row], commands
