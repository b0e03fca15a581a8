"""Checks on the names, reasons and passphrases that people type."""

import unicodedata

from engine.errors import InputError

MAX_LINE = 200
MAX_REASON = 4000
MAX_COMMENTARY = 50_000
MIN_PASSPHRASE = 8


def checked_line(text: str, what: str) -> str:
    return _checked(text, what, MAX_LINE, controls="")


def checked_reason(text: str, what: str = "the reason") -> str:
    return _checked(text, what, MAX_REASON, controls="\t\r\n")


def checked_commentary(text: str) -> str:
    checked = _checked(text, "the commentary", MAX_COMMENTARY, controls="\t\r\n")
    return checked.replace("\r\n", "\n")


def passphrase_bytes(passphrase: str) -> bytes:
    """The same bytes whichever way a keyboard composes its accents."""
    return unicodedata.normalize("NFC", passphrase).encode("utf-8", "surrogatepass")


def new_passphrase_bytes(passphrase: str) -> bytes:
    if len(passphrase) < MIN_PASSPHRASE:
        raise InputError(f"a passphrase needs at least {MIN_PASSPHRASE} characters")
    return passphrase_bytes(passphrase)


def printable(name: str) -> str:
    """A file's name without control characters or bytes that are not text."""
    return "".join("\ufffd" if _is_control(character) else character for character in name)


def _checked(text: str, what: str, limit: int, controls: str) -> str:
    if not isinstance(text, str) or not text.strip():
        raise InputError(f"{what} must not be empty")
    if len(text) > limit:
        raise InputError(f"{what} has {len(text):,} characters, and the limit is {limit:,}")
    for character in text.strip():
        if _is_control(character) and character not in controls:
            raise InputError(f"{what} must be plain text, but holds the character {character!a}")
    return text.strip()


def _is_control(character: str) -> bool:
    return unicodedata.category(character) in ("Cc", "Cs")
