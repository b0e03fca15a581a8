"""What the statistician added to a meeting's report."""

from collections.abc import Iterator, Sequence

from mgst_desktop.content import numbers
from mgst_desktop.content.blocks import (
    Block,
    Column,
    Facts,
    Notice,
    Paragraph,
    Section,
    Table,
    section,
)
from mgst_desktop.content.chart_types import Picture
from mgst_desktop.record.views import Annex, ReportKind

_ORIGIN = "Supplied by the statistician, and not computed by MGST."


def commentary_section(annexes: Sequence[Annex], report: ReportKind) -> Section:
    blocks: list[Block] = []
    for annex in annexes:
        if annex.kind == "commentary" and annex.shown_in(report):
            if annex.title.lower() != "commentary":  # which would only repeat the section's
                blocks.append(Facts((), annex.title))
            blocks += map(Paragraph, annex.text.strip().replace("\r\n", "\n").split("\n\n"))
    return section("The statistician's commentary", *blocks)


def exhibits_section(annexes: Sequence[Annex], report: ReportKind) -> Section:
    shown = (annex for annex in annexes if annex.shown_in(report))
    return section("Further tables and figures", *_exhibits(shown))


def all_sections(annexes: Sequence[Annex]) -> tuple[Section, ...]:
    return commentary_section(annexes, "closed"), exhibits_section(annexes, "closed")


def _exhibits(annexes: Iterator[Annex]) -> Iterator[Block]:
    for annex in annexes:
        if annex.kind == "table":
            header, *rows = annex.rows
            columns = tuple(
                Column(heading, all(numbers.is_figure(row[place]) for row in rows))
                for place, heading in enumerate(header)
            )
            yield Table(annex.title, columns, tuple(rows), (_ORIGIN,))
        elif annex.kind == "figure" and annex.image:
            yield Picture(title=annex.title, caption=_ORIGIN, content=annex.image)
        elif annex.kind == "figure":
            yield Notice(f"The figure “{annex.title}” cannot be read from the trial file.")
