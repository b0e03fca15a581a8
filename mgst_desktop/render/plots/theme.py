"""The colours and font of plots and reports, and what becomes of characters that it lacks.

The hues are Okabe and Ito's, which stay apart under colour blindness.
"""

import unicodedata
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib.ft2font import FT2Font


@dataclass(frozen=True, kw_only=True)
class Theme:
    paper: str
    ink: str
    muted: str
    grid: str
    efficacy: str
    futility: str
    proceed: str
    warning: str
    series: tuple[str, ...]

    def tint(self, colour: str, strength: float) -> str:
        """The colour thinned with the paper's, as an opaque one."""
        pairs = zip(bytes.fromhex(self.paper[1:]), bytes.fromhex(colour[1:]), strict=True)
        return "#" + bytes(round(under + strength * (over - under)) for under, over in pairs).hex()


LIGHT = Theme(
    paper="#ffffff",
    ink="#1b1f24",
    muted="#59626c",
    grid="#e2e5e9",
    efficacy="#0072b2",
    futility="#c85400",
    proceed="#44505c",
    warning="#9a6700",
    series=("#0072b2", "#c85400", "#008561", "#b5588c", "#9a6700", "#44505c"),
)
DARK = Theme(
    paper="#22262c",
    ink="#e8ebee",
    muted="#a5aeb8",
    grid="#393f47",
    efficacy="#56b4e9",
    futility="#f08a3c",
    proceed="#c2cad2",
    warning="#f0c64a",
    series=("#56b4e9", "#f08a3c", "#35c49c", "#dd96be", "#f0e442", "#c2cad2"),
)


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
