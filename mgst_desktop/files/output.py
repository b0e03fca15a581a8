"""Values for other programs: plain JSON, and text that no spreadsheet runs as a formula."""

import csv
import io
import re
from collections.abc import Iterable
from typing import Any

import msgspec


def as_plain(value: Any) -> Any:
    return msgspec.json.decode(msgspec.json.encode(value))


_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?%?")
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def safe_cell(text: str) -> str:
    """Puts an apostrophe before anything but a number that could start a formula."""
    risky = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(_FORMULA_STARTS)
    return f"'{text}" if risky and not _NUMBER.fullmatch(text) else text


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """CSV with safe cells. None is an empty cell, and numbers keep every digit."""
    stream = io.StringIO()
    csv.writer(stream).writerows(
        [safe_cell(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return stream.getvalue()
