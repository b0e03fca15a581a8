"""A document as the bytes of a PDF. The same document gives the same bytes."""

import io
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import fields, is_dataclass, replace
from datetime import UTC
from functools import partial
from typing import Any

from reportlab.lib.colors import Color, HexColor
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import (
    BaseDocTemplate,
    CondPageBreak,
    Flowable,
    Frame,
    PageBreak,
    PageTemplate,
    Spacer,
)
from reportlab.platypus import Table as Grid

from engine.progress import Progress, silent
from mgst_desktop.content.blocks import (
    Block,
    Chart,
    Document,
    Facts,
    Notice,
    Paragraph,
    Section,
    Table,
    Verdict,
)
from mgst_desktop.render.pdf import styles
from mgst_desktop.render.pdf.figures import ChartFlowable
from mgst_desktop.render.pdf.styles import (
    BOTTOM_MARGIN,
    PAGE_HEIGHT,
    PAGE_WIDTH,
    SIDE_MARGIN,
    TEXT_HEIGHT,
    TEXT_WIDTH,
    note,
    paragraph,
    style,
)
from mgst_desktop.render.pdf.tables import facts_grid, table_grids
from mgst_desktop.render.plots.drawing import house_style
from mgst_desktop.render.plots.theme import LIGHT
from mgst_desktop.render.plots.typeface import can_print

_BODY = 9.2
_KEPT_WHOLE = 0.48 * TEXT_HEIGHT  # a taller block may start low on a page, and run on
_LEAST_START = 130
_TONES = {
    "continue": LIGHT.proceed,
    "stop-efficacy": LIGHT.efficacy,
    "stop-futility": LIGHT.futility,
    "stop-harm": styles.RED,
    "passed": LIGHT.efficacy,
    "failed": styles.RED,
}
_RIGHT = PAGE_WIDTH - SIDE_MARGIN
_MARGIN_TYPE = 7
_CODE_POINTS = (
    "A character that this report's font cannot set is written as its Unicode code point, in the "
    "form [U+…]. The stored text is unchanged."
)


class Bookmark(Flowable):
    """Enters a section in the PDF's outline."""

    def __init__(self, key: str, title: str) -> None:
        super().__init__()
        self._key, self._title = key, title

    def draw(self) -> None:
        self.canv.bookmarkHorizontal(self._key, 0, 0)
        self.canv.addOutlineEntry(self._title, self._key)


def _story(document: Document) -> list[Flowable]:
    """The sections and blocks as the things that ReportLab flows onto pages."""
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


class _NumberedCanvas(Canvas):
    """Each page refers to a form with its number, drawn at the end when the total is known."""

    def save(self) -> None:
        pages = self.getPageNumber() - 1
        for page in range(1, pages + 1):
            self.beginForm(f"number{page}")
            self.setFont(styles.REGULAR, _MARGIN_TYPE + 1)
            self.setFillColor(styles.INK)
            self.drawRightString(_RIGHT, BOTTOM_MARGIN - 24, f"Page {page} of {pages}")
            self.endForm()
        super().save()


def _decorate(document: Document, canvas: Canvas, _: BaseDocTemplate) -> None:
    top, bottom = PAGE_HEIGHT - styles.TOP_MARGIN + 16, BOTTOM_MARGIN - 12
    canvas.saveState()
    if document.marking:
        canvas.setFont(styles.BOLD, 8.5)
        canvas.setFillColor(styles.ALARM if document.confidential else styles.ACCENT)
        canvas.drawCentredString(PAGE_WIDTH / 2, top + 20, document.marking)
    canvas.setFont(styles.REGULAR, _MARGIN_TYPE)
    canvas.setFillColor(styles.MUTED)
    if canvas.getPageNumber() > 1:
        room = TEXT_WIDTH - styles.width(document.subject, _MARGIN_TYPE) - 20
        canvas.drawString(
            SIDE_MARGIN, top + 4, styles.shortened(document.title, _MARGIN_TYPE, room)
        )
        canvas.drawRightString(_RIGHT, top + 4, document.subject)
    footer = styles.shortened(document.footer, _MARGIN_TYPE, TEXT_WIDTH - 80)
    canvas.drawString(SIDE_MARGIN, bottom - 12, footer)
    canvas.setStrokeColor(styles.RULE)
    canvas.lines([(SIDE_MARGIN, y, _RIGHT, y) for y in (top, bottom)])
    canvas.doForm(f"number{canvas.getPageNumber()}")
    canvas.restoreState()
    created = f"D:{document.date.astimezone(UTC):%Y%m%d%H%M%S}+00'00'" if document.date else ""
    canvas.setDateFormatter(lambda *_: created)


def _all_printable(value: Any) -> bool:
    if isinstance(value, str):
        return can_print(value)
    if is_dataclass(value):
        value = tuple(getattr(value, field.name) for field in fields(value))
    return not isinstance(value, tuple) or all(map(_all_printable, value))


def render_pdf(document: Document, *, progress: Progress = silent) -> bytes:
    stream = io.BytesIO()
    frame = Frame(SIDE_MARGIN, BOTTOM_MARGIN, TEXT_WIDTH, TEXT_HEIGHT, 0, 0, 0, 0)
    # ReportLab's fonts are global too, so matplotlib's lock is held throughout.
    with house_style():
        styles.register_fonts()
        if not _all_printable(document):
            key = Section("Note on characters", (Paragraph(_CODE_POINTS),))
            document = replace(document, sections=(*document.sections, key))
        template = BaseDocTemplate(
            stream,
            pagesize=(PAGE_WIDTH, PAGE_HEIGHT),
            pageTemplates=[PageTemplate(frames=[frame], onPage=partial(_decorate, document))],
            title=f"{document.title}: {document.subject}".encode(errors="replace").decode(),
            subject=document.marking or document.subject,
            author="",
            creator="MGST",
            lang="en-GB",
            invariant=True,
            initialFontName=styles.REGULAR,
        )
        flowables = _story(document)
        total = len(flowables)
        template.setPageCallBack(
            lambda _: progress(max(0, 1 - len(flowables) / total), "Writing the PDF")
        )
        template.build(flowables, canvasmaker=_NumberedCanvas)
    return stream.getvalue()
