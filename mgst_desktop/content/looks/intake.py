"""The import step's content: a file's first rows, and design keys in the words of its form."""

import re

from engine.errors import InputError
from engine.words import counted, listed
from mgst_desktop.content.blocks import Column, Table
from mgst_desktop.content.labels import terms
from mgst_desktop.content.sentences import sentence
from mgst_desktop.data.preview import TablePreview
from mgst_desktop.design.file_order import in_file_order
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.files.source import FileError
from mgst_desktop.record.amendment import changes

MOST_CHANGES_LISTED = 3
_MENTION = re.compile(r"`((?:data\.)?\w+)`")
_KEY = re.compile(r"(data|endpoints)(?:\[(\d+)\])?\.(\w+)(?:\.(.+))?")


def field_name(key: str, design: TrialDesign) -> str:
    match = _KEY.fullmatch(key)
    entry = match and terms().get(f"{match[1]}.{match[3]}")
    if not (match and entry):
        return key
    name = f"{entry.label} {match[4]}" if match[4] else entry.label
    return (
        f"“{name}” of {in_file_order(design)[int(match[2]) - 1].title}" if match[2] else f"“{name}”"
    )


def _label(mention: re.Match[str]) -> str:
    key = mention[1]
    entry = terms().get(key if "." in key else f"endpoints.{key}")
    return f"“{entry.label}”" if entry else mention[0]


def refusal(error: InputError, design: TrialDesign) -> str:
    text = str(error)
    if error.field and not isinstance(error, FileError):
        text = f"{field_name(error.field, design)} {error.cause}"
    return sentence(_MENTION.sub(_label, text))


def amendment(before: TrialDesign, after: TrialDesign, unblinded: bool = False) -> str:
    """What recording the analysis with these columns would do; empty if nothing."""
    differences = changes(before, after)
    if not differences:
        return ""
    if before.data is None:
        return "Recording will keep these columns for later looks, as a logged amendment."
    settings = [f"{field_name(one.key, before)} to {one.after or 'nothing'}" for one in differences]
    if len(settings) > MOST_CHANGES_LISTED:
        settings[MOST_CHANGES_LISTED - 1 :] = [f"{len(settings) - MOST_CHANGES_LISTED + 1} more"]
    text = f"Recording will amend the design, setting {listed(settings)}."
    if unblinded:
        text += " Results have been seen, so more than a renaming is a deviation."
    return text


def table_extent(table: TablePreview) -> str:
    size = f"{counted(table.n_rows, 'row')}, {counted(len(table.columns), 'column')}"
    shown = f"; the first {len(table.rows)} are shown" if len(table.rows) < table.n_rows else ""
    return " ".join((f"{size}{shown}.", *map(sentence, table.notes)))


def rows_table(table: TablePreview) -> Table:
    columns = (Column(one.name, one.numeric, help=one.label) for one in table.columns)
    rows = (
        (str(number), *cells) for number, cells in zip(table.row_numbers, table.rows, strict=True)
    )
    return Table(f"Rows of {table.file}", (Column("Row"), *columns), tuple(rows))
