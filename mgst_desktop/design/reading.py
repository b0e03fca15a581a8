"""Reading a design file from disk."""

import re
import tomllib
from pathlib import Path
from typing import Any

from engine.errors import InputError
from mgst_desktop.design.parsing import top_table
from mgst_desktop.files.limits import MAX_SETTINGS_BYTES
from mgst_desktop.files.source import naming, read_file
from mgst_desktop.files.text import decode_settings, quoted, typing_hint


def read_toml(path: str | Path) -> dict[str, Any]:
    """The content as written. `data.pilot.read_design` also reads the files that it names."""
    file = read_file(path, MAX_SETTINGS_BYTES)
    with naming(str(path)):
        document = dict(top_table(_parse_toml(decode_settings(file.content))).entries)
    document.setdefault("name", Path(file.name).stem)
    return document


def _parse_toml(text: str) -> dict[str, Any]:
    lines = re.split(r"\r\n|\r|\n", text)
    try:
        return tomllib.loads("\n".join(lines))
    except RecursionError:
        raise InputError("is nested too deeply to be a design file") from None
    except ValueError as error:
        position = re.search(r"at line (\d+)", str(error))
        line = lines[int(position[1]) - 1].strip() if position else ""
        shown = f", in {quoted(line)}{typing_hint(line)}" if line else ""
        raise InputError(f"is not valid TOML: {error!s:.200}{shown}") from None
