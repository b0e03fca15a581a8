"""Text as people save and type it: encodings, letter case, stray spaces and near misses."""

import codecs
import re
import unicodedata
from collections.abc import Iterable

import engine.words
from engine.errors import InputError

WINDOWS_CODE_PAGE = "cp1252"
GARBLED = re.compile(r"[^\0-\x7f]{4,}")  # no Western word has so many accented letters in a row

# UTF-32's marks begin with UTF-16's, so they come first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad"))
_LONGEST_QUOTE = 60


def decode(content: bytes, code_page: str | None = None) -> tuple[str, str]:
    """The text and its encoding. `code_page` applies only where the bytes are not Unicode."""
    encoding = _marked_encoding(content) or unmarked_encoding(content, code_page)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        cause = f"line {line} is not valid {encoding.upper()} text; save the file as UTF-8"
        raise InputError(cause) from None
    if "\0" in text:
        raise InputError("is not a text file, or is damaged: it holds zero bytes")
    return text.lstrip("\ufeff").rstrip("\x1a"), encoding  # DOS programs end a file with Ctrl-Z


def decode_settings(content: bytes) -> str:
    """A file that cannot name its code page, and whose words may be locked into a trial."""
    text, encoding = decode(content)
    if encoding == WINDOWS_CODE_PAGE and (garbled := GARBLED.search(text)):
        line = text.count("\n", 0, garbled.start()) + 1
        raise InputError(f"line {line} is in an unknown code page; save the file as UTF-8")
    return text


def first_characters(content: bytes) -> str:
    """Enough of the start, without a mark or spaces before it, to tell what kind of text it is."""
    text = content[:4000].decode(_marked_encoding(content) or "latin-1", "replace")
    return text.lstrip("\ufeff \t\r\n")


def unmarked_encoding(content: bytes, code_page: str | None) -> str:
    """UTF-8 unless the bytes show a code page, which is Western European unless one is named."""
    if content.isascii():
        return "utf-8"
    valid = content.decode(errors="ignore")
    stray = len(content) - len(valid.encode())
    if stray and code_page:
        return code_page
    # UTF-8 with a few stray bytes is damaged, and would be garbled throughout as a code page.
    accented = len(valid) - len(valid.encode("ascii", "ignore"))
    return WINDOWS_CODE_PAGE if stray > accented else "utf-8"


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows in the zero byte beside each ASCII character.
    start = content[:2000]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def tidy(text: str) -> str:
    """Without invisible characters, outer spaces or runs of spaces."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return " ".join(text.split())


def fold(text: str) -> str:
    """The form in which names are compared."""
    return tidy(text if text.isascii() else unicodedata.normalize("NFKC", text)).casefold()


def label_key(text: str) -> str:
    """The form in which values are compared: as names are, and 1, 01, 1.0 and 1,0 are alike."""
    folded = fold(text)
    if not folded.lstrip("-")[:1].isdecimal():
        return folded
    whole, _, decimals = folded.replace(",", ".").partition(".")
    digits = whole.removeprefix("-")
    if not (digits.isdecimal() and (decimals.isdecimal() or not decimals)):
        return folded
    sign = "-" if whole.startswith("-") else ""
    return f"{sign}{digits.lstrip('0') or '0'}.{decimals}".rstrip("0").rstrip(".")


def quoted(value: str) -> str:
    """A user's value as a message shows it: on one line, short, with no control characters."""
    shown = "".join(c if c.isprintable() else " " for c in value[:_LONGEST_QUOTE])
    return f'"{shown}…"' if len(value) > _LONGEST_QUOTE else f'"{shown}"'


def quoted_list(values: Iterable[str], most: int = 8) -> str:
    entries = list(values)
    rest = f" and {len(entries) - most:,} more" if len(entries) > most else ""
    return ", ".join(map(quoted, entries[:most])) + rest


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    return engine.words.nearest(word, choices, cutoff, fold)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of a message about a word that was not found."""
    known = list(choices)
    if match := nearest(word, known):
        return f"did you mean {quoted(match)}?"
    return f"the choices are {quoted_list(known, 20)}" if known else "there are none"


def typing_hint(line: str) -> str:
    """What a word processor or a habit may have done to a line of TOML or JSON."""
    hints = (
        (r"[“”‘’„]", "use straight quotes"),
        (r"[−–]\d", "use a plain hyphen for minus"),
        ("\u00a0", "it has a non-breaking space"),
        (r"\\", "use / in place of a backslash"),
        (r"[=:]\s*-?\d+,\d", "use a decimal point, not a comma"),
        (r"[\s=:,\[-]\.\d", "write 0.5, not .5"),
    )
    return next((f"; {hint}" for pattern, hint in hints if re.search(pattern, line)), "")


def natural_order(text: str) -> list[str]:
    """A sort key under which Week 8 comes before Week 24."""
    parts = re.split(r"(\d+)", fold(text))
    return [part.zfill(20) if k % 2 else part for k, part in enumerate(parts)]


def words(text: str) -> list[str]:
    """The runs of letters and of digits in a name."""
    return re.findall(r"[^\W\d_]+|\d+", fold(text))
