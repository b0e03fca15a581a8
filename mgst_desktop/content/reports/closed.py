"""The closed report's content. It depends on the record alone, never on the clock or a path."""

from mgst_desktop.content import sentences
from mgst_desktop.content.blocks import Document
from mgst_desktop.content.labels import term
from mgst_desktop.content.looks.sections import report_sections
from mgst_desktop.content.looks.view import LookView

MARKING = "CONFIDENTIAL · CLOSED REPORT · UNBLINDED RESULTS"
CODED_MARKING = "CONFIDENTIAL · CLOSED REPORT · ARMS CODED"


def document(view: LookView) -> Document:
    record = view.full_record
    return Document(
        title=view.record.design.name,
        subject=sentences.report_subject("Closed", len(view.looks)),
        sections=report_sections(view),
        marking=CODED_MARKING if view.coded else MARKING,
        footer=f"{term('head').label} {record.head}",
        date=record.log[-1].time,
        confidential=True,
        front_page=True,
    )
