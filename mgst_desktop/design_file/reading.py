"""Reading a design file from disk."""

import re
import tomllib
from pathlib import Path
from typing import Any

from engine.errors import InputError
from mgst_desktop.data.limits import MAX_FILES, MAX_SETTINGS_BYTES
from mgst_desktop.data.settings import Settings
from mgst_desktop.data.source import naming, read_file
from mgst_desktop.data.text import decode_settings, quoted, typing_hint
from mgst_desktop.design_file.parsing import parse_design, top_table
from mgst_desktop.design_file.pilot import with_pilot
from mgst_desktop.trial_design import TrialDesign


def read_design(path: str | Path) -> TrialDesign:
    return parse_design(read_document(path), source=str(path))


def read_document(path: str | Path) -> dict[str, Any]:
    """The file's content, with the estimates from any pilot data in place of their file's name."""
    file = read_file(path, MAX_SETTINGS_BYTES)
    with naming(str(path)):
        document = dict(top_table(_parse_toml(decode_settings(file.content))).entries)
        document.setdefault("name", Path(file.name).stem)
        hypothesis = document.get("hypothesis")
        if not isinstance(hypothesis, dict) or "pilot" not in hypothesis:
            return document
        table = Settings(hypothesis, "hypothesis")
        several = isinstance(hypothesis["pilot"], list)
        names = table.texts("pilot") if several else (table.text("pilot") or "",)
        if not 1 <= len(names) <= MAX_FILES:
            raise table.refusal("pilot", f"must name 1 to {MAX_FILES} files, not {len(names)}")
        try:
            files = [read_file(Path(path).parent / name.replace("\\", "/")) for name in names]
        except InputError as error:
            raise table.refusal("pilot", str(error)) from None
        return with_pilot(document, files)


def _parse_toml(text: str) -> dict[str, Any]:
    lines = re.split(r"\r\n|\r|\n", text)
    try:
        return tomllib.loads("\n".join(lines))
    except RecursionError:
        raise InputError("is nested too deeply to be a design file") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = lines[int(place[1]) - 1].strip() if place else ""
        shown = f", in {quoted(line)}{typing_hint(line)}" if line else ""
        raise InputError(f"is not valid TOML: {error!s:.200}{shown}") from None
