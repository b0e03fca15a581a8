"""How each kind of value is typed into a field, and written back into one."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from engine.errors import InputError
from mgst_desktop.design.keys.schema import Key
from mgst_desktop.files.text import quoted

_DECIMAL = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_WORD = r'\s*(?:"((?:[^"]|"")*)"\s*|([^",{0}]*))'
_NO_LOOKS = "none"


@dataclass(frozen=True, eq=False)
class Notation:
    """`read` refuses text that it cannot read in full. `shape` is the type that `write` takes."""

    read: Callable[[str], Any]
    write: Callable[[Any], str]
    shape: type | tuple[type, ...] = (str, int, float)


def _read_number(text: str) -> float:
    """A decimal or a fraction. A whole number stays whole, since a seed must not be rounded."""
    plain = text.strip().replace("−", "-")
    if re.fullmatch(r"[+-]?\d{1,19}", plain):
        return int(plain)
    parts = re.fullmatch(rf"({_DECIMAL})(?:\s*/\s*({_DECIMAL}))?", plain)
    if not parts:
        advice = "; use a decimal point, and no thousands separator" if "," in text else ""
        advice = "; write 2.5% as 0.025" if "%" in text else advice
        raise InputError(f"must be a number, not {quoted(text.strip())}{advice}")
    divisor = float(parts[2] or 1)
    if not divisor or not math.isfinite(float(parts[1]) / divisor):
        raise InputError(f"must be a finite number, not {quoted(plain)}")
    return float(parts[1]) / divisor


def _read_whole(text: str) -> float:
    number = _read_number(text)
    return int(number) if number == int(number) else number


def _read_numbers(text: str) -> list[float]:
    inner = re.sub(r"\s*/\s*", "/", text.strip())
    if inner[:1] + inner[-1:] in ("()", "[]"):
        inner = inner[1:-1].strip()
    if re.search(r"\d,\d+,?\s+[-+−\d]", inner):
        raise InputError("must be written with decimal points, like 0.5, 1.5")
    parts = re.split(r"\s*,\s*|\s+", inner.removesuffix(","))
    if "" in parts:
        raise InputError("lacks a number between two commas")
    return [_read_number(part) for part in parts]


def _write_numbers(values: list[Any]) -> str:
    return ", ".join(map(str, values))


def _read_looks(text: str) -> list[float]:
    return [] if text.strip().lower() == _NO_LOOKS else _read_numbers(text)


def _entries(text: str, pattern: str, example: str) -> list[list[str]]:
    """The words of each comma-separated entry, without their quotation marks."""
    entries, start, entry = [], 0, re.compile(pattern + r"(?:,|\Z)")
    while text[start:].strip():
        if not (found := entry.match(text, start)):
            raise InputError(f"must be written like {example}")
        pairs = zip(found.groups()[::2], found.groups()[1::2], strict=True)
        entries.append([b.strip() if a is None else a.replace('""', '"') for a, b in pairs])
        start = found.end()
    return entries


def _read_words(text: str) -> list[str]:
    return [word for (word,) in _entries(text, _WORD.format(""), 'age, "weight, kg"')]


def _read_pairs(text: str) -> dict[str, str]:
    pattern = _WORD.format("=") + "=" + _WORD.format("=")
    pairs: dict[str, str] = {}
    for column, value in _entries(text, pattern, "PARAMCD = SYSBP, AVISIT = Week 24"):
        if column in pairs:
            raise InputError(f"repeats {quoted(column)}")
        pairs[column] = value
    return pairs


def _write_word(value: object) -> str:
    word = str(value)
    if word and word == word.strip() and not set(word) & set(',"='):
        return word
    return '"' + word.replace('"', '""') + '"'


def _read_one_or_more(text: str) -> str | list[str]:
    words = _read_words(text)
    return words[0] if len(words) == 1 else words


def _write_one_or_more(value: object) -> str:
    return ", ".join(map(_write_word, value if isinstance(value, list) else [value]))


def _write_pairs(pairs: dict[str, Any]) -> str:
    return ", ".join(f"{_write_word(key)} = {_write_word(value)}" for key, value in pairs.items())


TEXT = Notation(str.strip, str)
FORMULA = Notation(str.strip, str)
CHOICE = Notation(str, str)
FLAG = Notation(lambda text: text == "on", lambda value: "on" if value else "", bool)
NUMBER = Notation(_read_number, str)
WHOLE = Notation(_read_whole, str)
NUMBERS = Notation(_read_numbers, _write_numbers, list)
POINTS = Notation(
    lambda text: [_read_numbers(point) for point in text.split(";") if point.strip()],
    lambda points: "; ".join(map(_write_numbers, points)),
    list,
)
LOOKS = Notation(_read_looks, lambda looks: _write_numbers(looks) or _NO_LOOKS, list)
WORDS = Notation(_read_words, lambda words: ", ".join(map(_write_word, words)), list)
ONE_OR_MORE = Notation(_read_one_or_more, _write_one_or_more, (list, str, int, float))
PAIRS = Notation(_read_pairs, _write_pairs, dict)
SOURCES = Notation(
    lambda _: None, lambda sources: ", ".join(source["file"] for source in sources), list
)


def notation_of(row: Key) -> Notation:
    """How a design key is typed, going by its type."""
    if row.names == "filter":
        return PAIRS
    if row.is_list and str in row.forms:
        return ONE_OR_MORE
    if row.is_list:
        return WORDS if row.element is str else NUMBERS
    return (
        CHOICE if row.choices else {str: TEXT, float: NUMBER, int: WHOLE, bool: FLAG}[row.element]
    )
