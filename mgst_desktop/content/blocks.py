"""What the terminal, the window and the PDF each render. Every string is plain text."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from engine.boundaries.results import Decision


@dataclass(frozen=True)
class Paragraph:
    """A `minor` paragraph is small print."""

    text: str
    minor: bool = False


@dataclass(frozen=True)
class Verdict:
    """The outcome that a reader must not miss. `tone` may colour it, but the words suffice."""

    headline: str
    reason: str
    tone: Decision | Literal["passed", "failed"]


@dataclass(frozen=True)
class Notice:
    """A warning, shown with its `label` in front. A `severe` one outranks the others."""

    text: str
    label: str = "Warning"
    severe: bool = False


@dataclass(frozen=True)
class Facts:
    """Labelled values, one to a line."""

    rows: tuple[tuple[str, str], ...]
    title: str = ""


@dataclass(frozen=True)
class Column:
    """Neighbouring columns with the same `group` share it as an upper heading."""

    heading: str
    numeric: bool = True
    group: str = ""
    help: str = ""

    @property
    def full_heading(self) -> str:
        """The heading for a renderer that has only one row of headings."""
        heading = self.heading.replace("\n", " ")
        return f"{self.group}: {heading}" if self.group else heading


@dataclass(frozen=True)
class Table:
    """Formatted cells. `emphasised` holds the indices of the rows to set in bold.

    An emphasised row with nothing after its first cell is a subheading.
    """

    title: str
    columns: tuple[Column, ...]
    rows: tuple[tuple[str, ...], ...]
    notes: tuple[str, ...] = ()
    emphasised: tuple[int, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Chart:
    """A plot to be drawn; its subclasses in `chart_types` hold the data.

    The caption says in words what the plot shows, so it also serves as its accessible description.
    """

    title: str
    caption: str = ""


Block = Paragraph | Verdict | Notice | Facts | Table | Chart


@dataclass(frozen=True)
class Section:
    """Those in the `appendix` come last, and are numbered apart."""

    title: str
    blocks: tuple[Block, ...]
    appendix: bool = False


@dataclass(frozen=True, kw_only=True)
class Document:
    """A whole report. `marking` goes on every page; `date` is the record's, never the clock's.

    The first section follows the title without a heading; with `front_page`, a new page follows it.
    With `contents`, a list of the other sections comes next.
    """

    title: str
    subject: str
    sections: tuple[Section, ...]
    marking: str = ""
    footer: str = ""
    date: datetime | None = None
    confidential: bool = False
    front_page: bool = False
    contents: bool = False


def section(title: str, *blocks: Block | None) -> Section:
    """A section of those blocks that are not None."""
    return Section(title, tuple(block for block in blocks if block is not None))


def filled(*sections: Section | None) -> tuple[Section, ...]:
    """Those sections that have something to show."""
    return tuple(part for part in sections if part and part.blocks)
