"""A document cut into slides. Type is sized to the screen, so every screen holds as many lines."""

import math
from collections.abc import Iterator
from dataclasses import replace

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

LINES = 19
LETTERS_PER_LINE = 95
CHART_LINES = 15
MOST_ROWS = 10


def slides(document: Document) -> tuple[Section, ...]:
    """Every block, in order, under its section's title."""
    made = []
    for section in document.sections:
        blocks: list[Block] = []
        for block in (piece for whole in section.blocks for piece in _pieces(whole)):
            if blocks and sum(map(_lines, (*blocks, block))) > LINES:
                made.append(Section(section.title, tuple(blocks)))
                blocks = []
            blocks.append(block)
        if blocks:
            made.append(Section(section.title, tuple(blocks)))
    return tuple(made)


def _pieces(block: Block) -> Iterator[Block]:
    """A long table or list goes in equal parts, with the notes under the last."""
    if not isinstance(block, Table | Facts) or len(block.rows) <= MOST_ROWS:
        yield block
        return
    size = math.ceil(len(block.rows) / math.ceil(len(block.rows) / MOST_ROWS))
    for start in range(0, len(block.rows), size):
        part = slice(start, start + size)
        if isinstance(block, Facts):
            yield replace(block, rows=block.rows[part])
        else:
            yield replace(
                block,
                rows=block.rows[part],
                notes=block.notes if part.stop >= len(block.rows) else (),
                emphasised=tuple(row - start for row in block.emphasised),
            )


def _wrapped(*texts: str) -> int:
    return math.ceil(sum(map(len, texts)) / LETTERS_PER_LINE)


def _lines(block: Block) -> float:
    match block:
        case Paragraph():
            return _wrapped(block.text) + 0.7
        case Notice():
            return _wrapped(block.label, block.text) + 1.3
        case Verdict():
            return _wrapped(block.reason) + 3
        case Facts():
            return sum(_wrapped(*row, " " * 15) + 0.15 for row in block.rows) + 1.5
        case Table():
            rows = sum(_wrapped(*row, "  " * len(row)) + 0.3 for row in block.rows)
            return rows + sum(map(_wrapped, block.notes)) + 4.5
        case Chart():
            return CHART_LINES
