"""A document's sections and blocks as the things that ReportLab flows onto pages."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from reportlab.lib.colors import Color, HexColor
from reportlab.platypus import CondPageBreak, Flowable, PageBreak, Spacer
from reportlab.platypus import Table as Grid

from mgst_desktop.content.blocks import (
    Block,
    Chart,
    Document,
    Facts,
    Notice,
    Paragraph,
    Table,
    Verdict,
)
from mgst_desktop.render.pdf import styles
from mgst_desktop.render.pdf.figures import ChartFlowable
from mgst_desktop.render.pdf.styles import TEXT_HEIGHT, TEXT_WIDTH, note, paragraph, style
from mgst_desktop.render.pdf.tables import facts_grid, table_grids
from mgst_desktop.render.plots.theme import LIGHT

_BODY = 9.2
_KEPT_WHOLE = 0.48 * TEXT_HEIGHT  # a taller block may start low on a page, and run on
_LEAST_START = 130
_TONES = {
    "continue": LIGHT.proceed,
    "stop-efficacy": LIGHT.efficacy,
    "stop-futility": LIGHT.futility,
    "passed": LIGHT.efficacy,
    "failed": styles.RED,
}


class Bookmark(Flowable):
    """Enters a section in the PDF's outline."""

    def __init__(self, key: str, title: str) -> None:
        super().__init__()
        self._key, self._title = key, title

    def draw(self) -> None:
        self.canv.bookmarkHorizontal(self._key, 0, 0)
        self.canv.addOutlineEntry(self._title, self._key)


def story(document: Document) -> list[Flowable]:
    numbering: Counter[str] = Counter()
    flowables = _title(document)
    for place, section in enumerate(document.sections):
        groups = [list(_block(block, numbering)) for block in section.blocks] or [[]]
        heading: list[Flowable] = [Bookmark(f"section{place}", section.title)]
        if place:
            face = style(12.5, True, textColor=styles.ACCENT, spaceBefore=12, spaceAfter=6)
            heading.append(paragraph(f"{place}\u00a0\u00a0{section.title}", face))
        rooms = [_room_to_start(group) for group in ([*heading, *groups[0]], *groups[1:])]
        if (
            len(rooms) > 1 and rooms[0] < 0.75 * _LEAST_START
        ):  # a line of introduction is not enough
            rooms[0] += rooms[1]
        groups[0][:0] = heading
        for room, group in zip(rooms, groups, strict=True):
            flowables += [CondPageBreak(min(room, 0.8 * TEXT_HEIGHT)), *group]
        if not place and document.front_page:
            if isinstance(flowables[-1], ChartFlowable):
                flowables[-1].fill_page()
            flowables.append(PageBreak())
    return flowables


def _title(document: Document) -> list[Flowable]:
    size = 19 if len(document.title) <= 80 else 13
    title = document.title if len(document.title) <= 400 else f"{document.title[:400]}…"
    return [
        paragraph(title, style(size, True, textColor=styles.ACCENT, leading=1.25 * size)),
        paragraph(
            document.subject, style(11.5, textColor=styles.MUTED, spaceBefore=4, spaceAfter=12)
        ),
    ]


def _room_to_start(group: Sequence[Flowable]) -> float:
    """A heading stays with what follows it, and a short table stays whole."""
    height = 0.0
    for flowable in group:
        room = 0 if isinstance(flowable, ChartFlowable) else TEXT_HEIGHT
        height += flowable.wrap(TEXT_WIDTH, room)[1]
        height += flowable.getSpaceBefore() + flowable.getSpaceAfter()
    divisible = height > _KEPT_WHOLE and not isinstance(group[-1], ChartFlowable)
    return _LEAST_START if divisible else height


def _caption(text: str, lead: str = "") -> Flowable:
    return paragraph(text, style(8.8, True, spaceBefore=5, spaceAfter=4), lead)


def _block(block: Block, numbering: Counter[str]) -> Iterator[Flowable]:
    def numbered(kind: str, title: str) -> Flowable:
        numbering[kind] += 1
        return _caption(title, f"{kind} {numbering[kind]}.")

    match block:
        case Paragraph(minor=True):
            yield from (note(block.text), Spacer(0, 6))
        case Paragraph():
            yield paragraph(block.text, style(_BODY, spaceAfter=7))
        case Verdict():
            colour = _TONES[block.tone]
            headline = paragraph(block.headline, style(17, True, textColor=HexColor(colour)))
            reason = paragraph(block.reason, style(10.2, spaceBefore=3))
            yield _panel([headline, reason], colour, 10)
        case Notice():
            text = paragraph(block.text, style(8.8), block.label and f"{block.label}:")
            yield _panel([text], _TONES["failed"] if block.severe else LIGHT.warning, 4)
        case Facts():
            if block.title:
                yield _caption(block.title)
            if block.rows:
                yield facts_grid(block)
        case Table():
            if block.title:
                yield numbered("Table", block.title)
            yield from table_grids(block)
        case Chart():
            yield ChartFlowable(block, numbered("Figure", block.title), note(block.caption))


def _panel(content: list[Flowable], colour: str, padding: float) -> Grid:
    cell = ((0, 0), (0, 0))
    fill: Color = HexColor(LIGHT.tint(colour, 0.08))
    commands: list[Any] = [
        ("FONTNAME", *cell, styles.REGULAR),
        ("BACKGROUND", *cell, fill),
        ("LINEBEFORE", *cell, 3, HexColor(colour), "butt"),
        ("LEFTPADDING", *cell, 11),
        ("TOPPADDING", *cell, padding),
        ("BOTTOMPADDING", *cell, padding + 1),
    ]
    return Grid([[content]], [TEXT_WIDTH], style=commands, splitInRow=30, spaceAfter=padding + 2)
