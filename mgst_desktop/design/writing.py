"""A design as TOML, laid out as a person would write it."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from mgst_desktop.design import keys
from mgst_desktop.design.settings import plain

_LONGEST_LINE = 80


def design_to_toml(document: Mapping[str, Any]) -> str:
    """Works on an unfinished draft too. Reading the text back gives the same document."""
    rest = plain(document)
    blocks = []
    for heading, rows in keys.TABLES.items():
        value = rest.get(heading)
        if isinstance(value, dict):
            blocks.append([f"[{heading}]", *_lines(rest.pop(heading), list(rows))])
        elif isinstance(value, list) and value and all(isinstance(v, dict) for v in value):
            blocks += [
                [f"[[{heading}]]", *_lines(table, list(rows))] for table in rest.pop(heading)
            ]
    blocks.insert(0, _lines(rest, keys.TOP_KEYS))
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def _lines(table: Mapping[str, Any], order: Sequence[str]) -> list[str]:
    lines = []
    for key in sorted(table, key=lambda key: order.index(key) if key in order else len(order)):
        value = table[key]
        line = _pair(key, value)
        if len(line) > _LONGEST_LINE and isinstance(value, list):
            line = "".join([f"{_key(key)} = [\n", *(f"    {_value(v)},\n" for v in value), "]"])
        lines.append(line)
    return lines


def _pair(key: str, value: Any) -> str:
    return f"{_key(key)} = {_value(value)}"


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(_pair(*item) for item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    # JSON's strings, numbers and booleans are TOML's, except that TOML also escapes DEL.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
