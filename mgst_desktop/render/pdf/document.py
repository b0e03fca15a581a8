"""A document as the bytes of a PDF. The same document gives the same bytes."""

import io
from dataclasses import fields, is_dataclass, replace
from datetime import UTC
from functools import partial
from typing import Any

from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import BaseDocTemplate, Frame, PageTemplate

from engine.progress import Progress, silent
from mgst_desktop.content.blocks import Document, Paragraph, Section
from mgst_desktop.render.pdf import styles
from mgst_desktop.render.pdf.story import story
from mgst_desktop.render.pdf.styles import (
    BOTTOM_MARGIN,
    PAGE_HEIGHT,
    PAGE_WIDTH,
    SIDE_MARGIN,
    TEXT_HEIGHT,
    TEXT_WIDTH,
)
from mgst_desktop.render.plots.drawing import house_style
from mgst_desktop.render.plots.typeface import can_print

_RIGHT = PAGE_WIDTH - SIDE_MARGIN
_MARGIN_TYPE = 7
_CODE_POINTS = (
    "A character that this report's font cannot set is written as its Unicode code point, in the "
    "form [U+…]. The stored text is unchanged."
)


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
        flowables = story(document)
        total = len(flowables)
        template.setPageCallBack(
            lambda _: progress(max(0, 1 - len(flowables) / total), "Writing the PDF")
        )
        template.build(flowables, canvasmaker=_NumberedCanvas)
    return stream.getvalue()
