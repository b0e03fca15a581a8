"""A design file's TOML: read from disk, and written as a person would lay it out."""

import json
import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from engine.errors import InputError
from mgst_desktop.design import keys
from mgst_desktop.design.parsing import top_table
from mgst_desktop.design.settings import plain
from mgst_desktop.files.source import MAX_SETTINGS_BYTES, naming, read_file
from mgst_desktop.files.text import decode_settings, quoted, typing_hint

_MOST_KEY_PARTS = 20
# Closing marks are optional, so that no stretch of an unfinished file is searched twice.
_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]|\\[^\n])*+"?'
    r"|'[^'\n]*+'?|#[^\n]*+",
    re.DOTALL,
)


def read_toml(path: str | Path) -> dict[str, Any]:
    """The content as written. `data.pilot.read_design` also reads the files that it names."""
    file = read_file(path, MAX_SETTINGS_BYTES)
    with naming(str(path)):
        document = dict(top_table(_parse_toml(decode_settings(file.content))).entries)
    document.setdefault("name", Path(file.name).stem)
    return document


def _parse_toml(text: str) -> dict[str, Any]:
    lines = re.split(r"\r\n|\r|\n", text)
    text = "\n".join(lines)
    _check_dotted_keys(text)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("is nested too deeply to be a design file") from None
    except ValueError as error:
        position = re.search(r"at line (\d+)", str(error))
        line = lines[int(position[1]) - 1].strip() if position else ""
        shown = f", in {quoted(line)}{typing_hint(line)}" if line else ""
        raise InputError(f"is not valid TOML: {error!s:.200}{shown}") from None


def _check_dotted_keys(text: str) -> None:
    """The parser's time and memory grow with the square of the parts in a key such as a.b.c."""
    bare = _STRING_OR_COMMENT.sub(lambda found: "\n" * found[0].count("\n"), text)
    for number, line in enumerate(bare.split("\n"), 1):
        if any(part.count(".") >= _MOST_KEY_PARTS for part in re.split("[=,]", line)):
            raise InputError(
                f"is nested too deeply to be a design file: line {number} has a key of more than "
                f"{_MOST_KEY_PARTS} parts"
            )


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
