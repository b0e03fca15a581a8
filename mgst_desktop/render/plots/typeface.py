"""The font of plots and reports, and what becomes of characters that it lacks."""

import unicodedata
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib.ft2font import FT2Font

FAMILY = "DejaVu Sans"


def font_file(style: str = "") -> Path:
    """The copy that matplotlib ships, so that output does not depend on installed fonts."""
    return Path(matplotlib.get_data_path(), "fonts", "ttf", f"DejaVuSans{style}.ttf")


@cache
def _code_points() -> frozenset[int]:
    regular, bold = (FT2Font(str(font_file(style))).get_charmap() for style in ("", "-Bold"))
    return frozenset(code for code in regular.keys() & bold.keys() if code <= 0xFFFF)


def _glyph(character: str) -> str:
    if character.isspace():
        return character if character in "\n\u00a0" else " "
    # Right-to-left scripts have glyphs, but would be set backwards.
    backwards = unicodedata.bidirectional(character) in ("R", "AL")
    invisible = unicodedata.category(character).startswith("C")
    if ord(character) in _code_points() and not backwards and not invisible:
        return character
    return f"[U+{ord(character):04X}]"


def can_print(text: str) -> bool:
    return printable(text).count("[U+") == text.count("[U+")


def printable(text: str) -> str:
    """The text, with each character that cannot be set replaced by its code point."""
    if text.isascii() and text.isprintable():
        return text
    return "".join(map(_glyph, unicodedata.normalize("NFC", text)))
