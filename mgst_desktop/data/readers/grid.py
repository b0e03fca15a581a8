"""From rows of cells, as in a text file or a sheet, to a table: titles, header and empty rows."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice

import numpy as np

from engine.arrays import Array
from engine.errors import InputError
from engine.words import counted
from mgst_desktop.data.cells.table import Cell, Request, Table, cell_array, cell_text
from mgst_desktop.data.readers.label_rows import count_label_rows
from mgst_desktop.data.readers.limits import check_shape
from mgst_desktop.files.text import quoted, tidy

Row = tuple[int, Sequence[Cell]]
"""A row's number and its cells."""

SAMPLE_ROWS = 100
_CHUNK_CELLS = 200_000
_NUMBER = re.compile(r"[-+]?[\d.,]+")


def _filled(cells: Sequence[Cell]) -> list[str]:
    return [text for cell in cells if (text := cell_text(cell).strip())]


def is_blank(cells: Sequence[Cell]) -> bool:
    if cells and cell_text(cells[0]).strip():
        return False
    return not _filled(cells)


def _header_index(sample: Sequence[Row], request: Request) -> int:
    """The row with most of the wanted names, or else the first full row of words."""
    scores = [request.matches(_filled(cells)) for _, cells in sample]
    if max(scores) >= 2:
        return scores.index(max(scores))
    texts = [_filled(cells) for _, cells in sample]
    widest = max(map(len, texts))
    wide = [k for k, row in enumerate(texts) if len(row) >= max(widest - 1, min(widest, 3))]
    return next((k for k in wide[:3] if not any(map(_NUMBER.fullmatch, texts[k]))), wide[0])


def build_table(
    file: str, rows: Iterator[Row], request: Request, tick: Callable[[int], None]
) -> Table | None:
    """`rows` are the rows that are not blank; None if there are none. `tick` hears a row number."""
    sample = list(islice(rows, SAMPLE_ROWS))
    if not sample:
        return None
    start = _header_index(sample, request)
    header = tuple(tidy(cell_text(cell)) for cell in sample[start][1])
    parts: dict[int, list[Array]] = {k: [cell_array([])] for k in request.positions(header)}
    check_shape(0, len(header), 0)
    below = sample[start + 1 :]
    described = count_label_rows(header, [row for _, row in below]) if request.rules >= 2 else 0
    label_rows, below = below[:described], below[described:]
    width = _row_width(header, below)
    numbers: list[int] = []
    body = chain(below, rows)
    while chunk := list(islice(body, _CHUNK_CELLS // width + 1)):
        _check_widths(chunk, len(header), width)
        numbers += [number for number, _ in chunk]
        check_shape(len(numbers), width, len(parts))
        for position, column in parts.items():
            column.append(cell_array([cells[position] for _, cells in chunk]))
        tick(numbers[-1])
    titles = tuple((n, tuple(map(cell_text, cells))) for n, cells in sample[:start])
    notes = []
    if titles:
        first = quoted(" ".join(_filled(titles[0][1])))
        notes.append(f"Skipped {counted(len(titles), 'title row')} above the header: {first}.")
    for number, row in label_rows:
        shown = quoted(" | ".join(_filled(row)))
        notes.append(f"Skipped row {number}, of labels or units under the header: {shown}.")
    if numbers and (empty := numbers[-1] - sample[start][0] - len(numbers) - described):
        notes.append(f"Skipped {counted(empty, 'empty row')}.")
    cells = {position: np.concatenate(column) for position, column in parts.items()}
    return Table(
        file,
        header,
        cells,
        np.array(numbers, int),
        titles=titles,
        header_row=sample[start][0],
        labels=_labels(label_rows, len(header)),
        labelled_by_rows=bool(label_rows),
        notes=tuple(notes),
    )


def _labels(rows: Sequence[Row], width: int) -> tuple[str, ...]:
    columns = ([cells[k] for _, cells in rows if k < len(cells)] for k in range(width))
    return tuple(tidy(", ".join(_filled(column))) for column in columns) if rows else ()


def _row_width(header: Sequence[str], sample: Sequence[Row]) -> int:
    """Rows may all end in more, or fewer, empty fields than the header, but must agree."""
    widths = {len(cells) for _, cells in sample}
    named = max((k for k, name in enumerate(header, 1) if name), default=1)
    if len(header) in widths or not widths or min(widths) < named:
        return len(header)
    return min(widths)


def _check_widths(chunk: Sequence[Row], header_width: int, width: int) -> None:
    """A field too many or too few shifts the rest of its row into the wrong columns."""
    for number, cells in chunk:
        if len(cells) == width and (width <= header_width or is_blank(cells[header_width:])):
            continue
        advice = (
            "Put quotes around a value that holds the separator, such as a decimal comma."
            if len(cells) > header_width
            else "Give each missing value an empty field, and remove any footer; or the file may "
            "have been cut short."
        )
        raise InputError(
            f"row {number} has {counted(len(cells), 'field')} where the header has {header_width}: "
            f"{quoted(' | '.join(map(cell_text, cells[:60])))}. {advice}"
        )
