"""The page, the type, and the way in which plain text becomes a paragraph."""

import re
from functools import cache
from typing import Any
from xml.sax.saxutils import escape

from reportlab.lib.colors import HexColor
from reportlab.lib.pagesizes import A4, LETTER
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import Paragraph

from mgst_desktop.record.views import Paper
from mgst_desktop.render.plots.theme import LIGHT
from mgst_desktop.render.plots.typeface import font_file, printable

PAGE_SIZES: dict[Paper, tuple[float, float]] = {"a4": A4, "letter": LETTER}
TOP_MARGIN, BOTTOM_MARGIN = 70, 60
TEXT_WIDTH = A4[0] - 2 * 56  # on any paper, so that lines and tables break alike
REGULAR, BOLD = "MGST-Sans", "MGST-Sans-Bold"
INK, MUTED, RULE = HexColor(LIGHT.ink), HexColor(LIGHT.muted), HexColor(LIGHT.grid)
RED = "#a31515"
ACCENT, ALARM = HexColor("#12395b"), HexColor(RED)
GAP = 9

_HAT = "\u0302"
_INDEXED = re.compile(r"\b(θ(?=[0A]\b)|H(?=0\b)|I(?=(?:max|fix)\b))(\w+)")


@cache
def register_fonts() -> None:
    for name, weight in ((REGULAR, ""), (BOLD, "-Bold")):
        pdfmetrics.registerFont(TTFont(name, str(font_file(weight))))
    pdfmetrics.registerFontFamily(REGULAR, REGULAR, BOLD, REGULAR, BOLD)


@cache
def style(size: float, bold: bool = False, **settings: Any) -> ParagraphStyle:
    font = BOLD if bold else REGULAR
    usual: dict[str, Any] = {
        "fontName": font,
        "bulletFontName": font,
        "leading": 1.38 * size,
        "textColor": INK,
    }
    return ParagraphStyle("", fontSize=size, allowWidows=0, **usual | settings)


def paragraph(text: str, face: ParagraphStyle, lead: str = "") -> Paragraph:
    """Text that is never read as markup, after an optional bold `lead`."""
    opening = f'<font name="{BOLD}">{_markup(lead, face)}</font> ' if lead else ""
    return Paragraph(opening + _markup(text, face), face)


def note(text: str) -> Paragraph:
    return paragraph(text, style(7.6, textColor=MUTED, spaceAfter=1.5))


def _markup(text: str, face: ParagraphStyle) -> str:
    # The font places a hat for a short letter, and ReportLab does not lift it over θ or Σ.
    size = face.fontSize
    hat = f'<super rise="{0.25 * size:.2f}" size="{size}">{_HAT}</super>'
    index = rf'\1<sub rise="{0.15 * size:.2f}" size="{0.75 * size:.2f}">\2</sub>'
    safe = _INDEXED.sub(index, escape(printable(text)))
    return safe.replace(_HAT, hat).replace("\n", "<br/>")


def is_plain(text: str) -> bool:
    """Whether a printable text is one line that needs no markup."""
    return not (_HAT in text or "\n" in text or _INDEXED.search(text))


def width(text: str, size: float, bold: bool = False) -> float:
    return pdfmetrics.stringWidth(text, BOLD if bold else REGULAR, size)


def shortened(text: str, size: float, room: float, bold: bool = False) -> str:
    """One printable line that fits in `room` points."""
    line = " ".join(printable(text[:1000]).split())
    if width(line, size, bold) <= room:
        return line
    while line and width(f"{line}…", size, bold) > room:
        line = line[:-1]
    return f"{line}…"
