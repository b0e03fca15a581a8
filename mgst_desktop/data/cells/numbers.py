"""Numbers as people write them, read only where they can mean one thing."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NoReturn

import numpy as np

from engine.arrays import Array
from engine.estimators.joint import LARGEST_VALUE
from engine.rules import RULES
from mgst_desktop.data.cells.dates import has_two_readings, parse_date, parse_written_date
from mgst_desktop.data.cells.table import Cell, Column, Table, cell_text
from mgst_desktop.design.model import DataLayout
from mgst_desktop.files.text import label_key, quoted, tidy

MISSING_VALUES = ("NA", "N/A", "#N/A", "NaN", "NULL", "<NA>", ".", "._")
_SAS_MISSING = tuple(f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz")
_OTHER = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
_ERROR_VALUE = re.compile(r"#([^\W\d][\w/]*[!?]|n/a|getting_data)")
_PEER_ROWS = 2000
_SHAPE = str.maketrans("23456789", "11111111")


def _pattern(mark: str) -> re.Pattern[str]:
    point, group = re.escape(mark), f"[{_OTHER[mark]} ']"
    plain = rf"(?:\d+(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?"
    return re.compile(rf"[-+]?(?:{plain}|[1-9]\d{{0,2}}(?:{group}\d{{3}})+(?:{point}\d*)?)", re.A)


_NUMBER = {mark: _pattern(mark) for mark in _OTHER}
_TWO_READINGS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}", re.A)


class CellReader:
    """What counts as missing, as a number and as a date, under a design's `[data]` settings."""

    def __init__(self, layout: DataLayout | None, rules: int = RULES) -> None:
        self.rules = rules
        listed = layout.missing_values if layout else None
        codes = (*MISSING_VALUES, *_SAS_MISSING) if listed is None else listed
        self._missing = {"", *map(label_key, codes)}
        self._missing_numbers = [float(key) for key in self._missing if _NUMBER["."].fullmatch(key)]
        self._decimal = layout.decimal if layout else None
        self._subject = layout.subject if layout else None

    def is_missing(self, key: str) -> bool:
        return key in self._missing

    def keys(self, column: Column) -> list[str]:
        """As `every_key`, but an error value or a slip of typing must not pass for a category."""
        keys = self.every_key(column)
        if self.rules >= 2:
            _check_categories(column, keys)
        return keys

    def every_key(self, column: Column) -> list[str]:
        """Each level in the form in which values are compared, and "" if it is missing."""
        keys = (label_key(cell_text(cell)) for cell in column.levels)
        return ["" if key in self._missing else key for key in keys]

    def numbers(self, column: Column) -> Array:
        """Each level's value, and NaN if it is missing."""
        values = np.array([np.nan if isinstance(c, str) else c for c in column.levels], float)
        texts = {k: _clean(c) for k, c in enumerate(column.levels) if isinstance(c, str)}
        # Whether text is a number depends on its shape alone, and a million cells have few shapes.
        shapes: dict[str, list[int]] = defaultdict(list)
        for k, shape in zip(texts, _translated(texts.values(), _SHAPE), strict=True):
            shapes[shape].append(k)
        for k in sorted(k for shape in shapes if not is_number(shape) for k in shapes[shape]):
            if not self.is_missing(label_key(texts.pop(k))):
                raise column.refusal(k, _why_not_a_number(cell_text(column.levels[k])))
        mark = self._decimal_mark(column, {s: ks for s, ks in shapes.items() if is_number(s)})
        spelling = str.maketrans({_OTHER[mark]: None, " ": None, "'": None, mark: "."})
        values[list(texts)] = list(map(float, _translated(texts.values(), spelling)))
        if (large := np.abs(values) > LARGEST_VALUE).any():
            raise column.refusal(int(large.argmax()), "is too large to be a measurement.")
        values[np.isin(values, self._missing_numbers)] = np.nan
        _check_formats(column, values)
        return values

    def dates(self, column: Column) -> Array:
        """Each level as a `datetime64[s]`, and NaT if it is missing."""
        values = np.full(len(column.levels), np.datetime64("NaT", "s"))
        for k, key in enumerate(self.keys(column)):
            if not key:
                continue
            text = tidy(cell_text(column.levels[k]))
            if (moment := parse_written_date(text)) is None:
                doubt = ": its form may put the day or the month first" * has_two_readings(text)
                raise column.refusal(
                    k,
                    f"is not a whole date{doubt}. Write it as year-month-day, such as 2024-05-31, "
                    "or give the column a date format in the program that wrote the file.",
                )
            values[k] = moment
        return values

    def _decimal_mark(self, column: Column, shapes: dict[str, list[int]]) -> str:
        """From the design, or else the column, or else its neighbours, or else the format."""
        proof = {m: [k for s in shapes if _needs(m, s) for k in shapes[s]] for m in _OTHER}
        mark = self._decimal or max(proof, key=lambda mark: len(proof[mark]))
        if conflict := proof[_OTHER[mark]]:
            rule = "`data.decimal` is a" if self._decimal else "other values in its column have a"
            cause = f"does not fit: {rule} decimal {_MARK_NAMES[mark]}. Use one convention."
            raise column.refusal(min(conflict), cause)
        if self._decimal or not any("." in shape or "," in shape for shape in shapes):
            return mark
        if not proof[mark]:
            mark = self._mark_of_neighbours(column.table)
        grouped = [shape for shape in shapes if _OTHER[mark] in shape]
        if grouped and all(map(_TWO_READINGS.fullmatch, grouped)):
            level = shapes[grouped[0]][0]
            text = _clean(cell_text(column.levels[level]))
            raise column.refusal(
                level,
                f"could mean {text.replace(',', '.')} or {text.replace(_OTHER[mark], '')}. Remove "
                'thousands separators, or set `decimal` under [data] to "." or ",".',
            )
        return mark

    def _mark_of_neighbours(self, table: Table) -> str:
        subject = table.position(self._subject) if self._subject else None
        texts = {
            _clean(cell)
            for position, cells in table.cells.items()
            if position != subject
            for cell in cells[:_PEER_ROWS]
            if isinstance(cell, str)
        }
        shown = [mark for mark in _OTHER if any(_needs(mark, text) for text in texts)]
        return shown[0] if len(shown) == 1 else table.decimal


def _check_categories(column: Column, keys: list[str]) -> None:
    known = set(keys) - {""}
    for k, key in enumerate(keys):
        if key.startswith("#") and _ERROR_VALUE.fullmatch(key):
            raise column.refusal(
                k, "is a spreadsheet's error. Correct it, or list it in `data.missing_values`."
            )
        if key.endswith((".", ",", ";")) and (bare := key.rstrip(".,; ")) in known:
            other = quoted(tidy(cell_text(column.levels[keys.index(bare)])))
            raise column.refusal(
                k, f"differs from {other} only by the punctuation at its end. Spell both alike."
            )


def _check_formats(column: Column, values: Array) -> None:
    """A sheet can show numbers other than those it stores. `values` has one for each level."""
    table = column.table
    if not (table.percent_rows or table.merged_rows):
        return
    by_row = values[column.codes]
    present = ~np.isnan(by_row)

    def refuse(rows: Array, cause: str) -> NoReturn:
        place = f"{table.place(int(rows.argmax()))}, column {quoted(column.name)}"
        raise table.refusal(cause, place)

    if (merged := present & column.rows_among(table.merged_rows)).any():
        refuse(merged, "a number is merged across rows. Unmerge it, and give each row its own.")
    scaled = present & (by_row != 0)  # 0% is 0
    percent = column.rows_among(table.percent_rows)
    if (scaled & percent).any() and (plain := scaled & ~percent).any():
        refuse(
            scaled & percent,
            f"this cell is formatted as a percentage, but that in row "
            f"{table.row_numbers[plain.argmax()]} is not, and 50% is stored as 0.5. Put the whole "
            "column on one scale, with one format.",
        )


def _why_not_a_number(text: str) -> str:
    if parse_date(text):
        return (
            "is not a number but a date. Name a column of measurements, or of durations such as "
            "the days from randomisation."
        )
    return "is not a number. Correct it, or list it in `data.missing_values`."


def is_number(text: str) -> bool:
    return bool(_NUMBER["."].fullmatch(text) or _NUMBER[","].fullmatch(text))


def numeric_levels(levels: Sequence[Cell]) -> Array:
    return np.array([not isinstance(c, str) or is_number(_clean(c)) for c in levels], bool)


def _clean(text: str) -> str:
    text = text.strip().replace("\n", "¶")
    return text if text.isascii() else tidy(text).replace("−", "-").replace("’", "'")


def _translated(texts: Collection[str], table: Mapping[int, str | int | None]) -> list[str]:
    return "\n".join(texts).translate(table).split("\n") if texts else []


def _needs(mark: str, text: str) -> bool:
    """Whether the text is a number only if `mark` is the decimal mark."""
    return bool(_NUMBER[mark].fullmatch(text)) and not _NUMBER[_OTHER[mark]].fullmatch(text)
