"""A document as the bytes of a PDF. The same document gives the same bytes."""

import io
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import fields, is_dataclass, replace
from datetime import UTC
from functools import partial
from typing import Any, cast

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

from engine.errors import InputError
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
from mgst_desktop.record.views import Paper
from mgst_desktop.render.pdf import styles
from mgst_desktop.render.pdf.figures import ChartFlowable
from mgst_desktop.render.pdf.styles import BOTTOM_MARGIN, TEXT_WIDTH, note, paragraph, style
from mgst_desktop.render.pdf.tables import facts_grid, table_grids
from mgst_desktop.render.plots.drawing import house_style
from mgst_desktop.render.plots.theme import LIGHT
from mgst_desktop.render.plots.typeface import can_print

_BODY = 9.2
_KEPT_WHOLE = 0.48  # of a page; a taller block may start low on a page, and run on
_LEAST_START = 130
_TONES = {
    "continue": LIGHT.proceed,
    "stop-efficacy": LIGHT.efficacy,
    "stop-futility": LIGHT.futility,
    "stop-harm": styles.RED,
    "passed": LIGHT.efficacy,
    "failed": styles.RED,
}
_MARGIN_TYPE, _NUMBER_TYPE, _CONTENTS_LINE = 7, 8, 12.5
_APPENDIX = "Appendix, for the statistician and the auditor"
_CODE_POINTS = (
    "A character that this report's font cannot set is written as its Unicode code point, in the "
    "form [U+…]. The stored text is unchanged."
)


class Bookmark(Flowable):
    """Enters a section in the PDF's outline, and notes its page for the list of contents."""

    def __init__(self, place: int, title: str) -> None:
        super().__init__()
        self._key, self._title = f"section{place}", title

    def draw(self) -> None:
        self.canv.bookmarkHorizontal(self._key, 0, 0)
        self.canv.addOutlineEntry(self._title, self._key)
        cast(_NumberedCanvas, self.canv).section_pages[self._key] = self.canv.getPageNumber()


class _Contents(Flowable):
    """Every section but the first, in two columns, each with its page and a link to it."""

    def __init__(self, headings: Sequence[str]) -> None:
        super().__init__()
        self._headings, self._rows = headings, math.ceil(len(headings) / 2)
        self.spaceAfter = styles.GAP

    def wrap(self, aW: float, aH: float) -> tuple[float, float]:
        return TEXT_WIDTH, self._rows * _CONTENTS_LINE

    def draw(self) -> None:
        canvas, width = self.canv, TEXT_WIDTH / 2 - 12
        for index, heading in enumerate(self._headings):
            side, row = divmod(index, self._rows)
            canvas.saveState()
            canvas.translate(side * (width + 24), (self._rows - row - 1) * _CONTENTS_LINE + 3)
            canvas.setFont(styles.REGULAR, _NUMBER_TYPE)
            canvas.setFillColor(styles.INK)
            canvas.drawString(0, 0, styles.shortened(heading, _NUMBER_TYPE, width - 22))
            canvas.linkRect("", f"section{index + 1}", (0, -3, width, 9), relative=1, thickness=0)
            _late_text(canvas, f"section{index + 1}", width, 0)
            canvas.restoreState()


def _headings(sections: Sequence[Section]) -> Iterator[str]:
    counts: Counter[bool] = Counter()
    for section in sections:
        counts[section.appendix] += 1
        yield f"{'A' * section.appendix}{counts[section.appendix]}\u00a0\u00a0{section.title}"


def _heading(text: str, size: float = 12.5) -> Flowable:
    return paragraph(text, style(size, True, textColor=styles.ACCENT, spaceBefore=12, spaceAfter=6))


def _story(document: Document, height: float) -> list[Flowable]:
    """The sections and blocks as the things that ReportLab flows onto pages of this height."""
    numbering: Counter[str] = Counter()
    flowables, headings = _title(document), list(_headings(document.sections[1:]))
    for place, section in enumerate(document.sections):
        groups = [list(_block(block, numbering)) for block in section.blocks] or [[]]
        heading: list[Flowable] = [Bookmark(place, section.title)]
        front = not place and document.front_page
        if place:
            heading.append(_heading(headings[place - 1]))
            if section.appendix and not document.sections[place - 1].appendix:
                flowables += [CondPageBreak(height - 1), _heading(_APPENDIX, 15)]
        if front and groups[-1] and isinstance(chart := groups[-1][-1], ChartFlowable):
            chart.fill_page()
        rooms = [_room_to_start(one, height) for one in ([*heading, *groups[0]], *groups[1:])]
        if len(rooms) > 1 and rooms[0] < 0.75 * _LEAST_START:  # an introduction is not enough
            rooms[0] += rooms[1]
        groups[0][:0] = heading
        for room, group in zip(rooms, groups, strict=True):
            flowables += [CondPageBreak(min(room, 0.8 * height)), *group]
        if front:
            flowables.append(PageBreak())
        if not place and document.contents:
            flowables += [_heading("Contents"), _Contents(headings)]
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


def _room_to_start(group: Sequence[Flowable], page: float) -> float:
    """A heading stays with what follows it, and a short table stays whole."""
    height = 0.0
    for flowable in group:
        room = 0 if isinstance(flowable, ChartFlowable) else page
        height += flowable.wrap(TEXT_WIDTH, room)[1]
        height += flowable.getSpaceBefore() + flowable.getSpaceAfter()
    divisible = height > _KEPT_WHOLE * page and not isinstance(group[-1], ChartFlowable)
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
    """Pages refer to forms with page numbers, which are drawn at the end when all are known."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.section_pages: dict[str, int] = {}

    def save(self) -> None:
        pages = self.getPageNumber() - 1
        texts = {f"number{page}": f"Page {page} of {pages}" for page in range(1, pages + 1)}
        for name, text in (texts | self.section_pages).items():
            self.beginForm(name, -100, -5, 0, 15)
            self.setFont(styles.REGULAR, _NUMBER_TYPE)
            self.setFillColor(styles.INK)
            self.drawRightString(0, 0, str(text))
            self.endForm()
        super().save()


def _late_text(canvas: Canvas, name: str, right: float, y: float) -> None:
    canvas.saveState()
    canvas.translate(right, y)
    canvas.doForm(name)
    canvas.restoreState()


def _decorate(document: Document, canvas: Canvas, template: BaseDocTemplate) -> None:
    width, height = template.pagesize
    left, right = (width - TEXT_WIDTH) / 2, (width + TEXT_WIDTH) / 2
    top, bottom = height - styles.TOP_MARGIN + 16, BOTTOM_MARGIN - 12
    canvas.saveState()
    if document.marking:
        canvas.setFont(styles.BOLD, 8.5)
        canvas.setFillColor(styles.ALARM if document.confidential else styles.ACCENT)
        canvas.drawCentredString(width / 2, top + 20, document.marking)
    canvas.setFont(styles.REGULAR, _MARGIN_TYPE)
    canvas.setFillColor(styles.MUTED)
    if canvas.getPageNumber() > 1:
        room = TEXT_WIDTH - styles.width(document.subject, _MARGIN_TYPE) - 20
        canvas.drawString(left, top + 4, styles.shortened(document.title, _MARGIN_TYPE, room))
        canvas.drawRightString(right, top + 4, document.subject)
    footer = styles.shortened(document.footer, _MARGIN_TYPE, TEXT_WIDTH - 80)
    canvas.drawString(left, bottom - 12, footer)
    canvas.setStrokeColor(styles.RULE)
    canvas.lines([(left, y, right, y) for y in (top, bottom)])
    _late_text(canvas, f"number{canvas.getPageNumber()}", right, bottom - 12)
    canvas.restoreState()
    created = f"D:{document.date.astimezone(UTC):%Y%m%d%H%M%S}+00'00'" if document.date else ""
    canvas.setDateFormatter(lambda *_: created)


def _all_printable(value: Any) -> bool:
    if isinstance(value, str):
        return can_print(value)
    if is_dataclass(value):
        value = tuple(getattr(value, field.name) for field in fields(value))
    return not isinstance(value, tuple) or all(map(_all_printable, value))


def render_pdf(document: Document, *, paper: Paper = "a4", progress: Progress = silent) -> bytes:
    if paper not in styles.PAGE_SIZES:
        raise InputError(f'the paper must be "a4" or "letter", not "{paper}"')
    stream, (width, height) = io.BytesIO(), styles.PAGE_SIZES[paper]
    text_height = height - styles.TOP_MARGIN - BOTTOM_MARGIN
    frame = Frame((width - TEXT_WIDTH) / 2, BOTTOM_MARGIN, TEXT_WIDTH, text_height, 0, 0, 0, 0)
    # ReportLab's fonts are global too, so matplotlib's lock is held throughout.
    with house_style():
        styles.register_fonts()
        if not _all_printable(document):
            last = document.sections[-1]
            key = Section("Note on characters", (Paragraph(_CODE_POINTS),), last.appendix)
            document = replace(document, sections=(*document.sections, key))
        template = BaseDocTemplate(
            stream,
            pagesize=(width, height),
            pageTemplates=[PageTemplate(frames=[frame], onPage=partial(_decorate, document))],
            title=f"{document.title}: {document.subject}".encode(errors="replace").decode(),
            subject=document.marking or document.subject,
            author="",
            creator="MGST",
            lang="en-GB",
            invariant=True,
            initialFontName=styles.REGULAR,
        )
        flowables = _story(document, text_height)
        total = len(flowables)
        template.setPageCallBack(
            lambda _: progress(max(0, 1 - len(flowables) / total), "Writing the PDF")
        )
        template.build(flowables, canvasmaker=_NumberedCanvas)
    return stream.getvalue()
