"""The standard streams: safe text, JSON and progress bars."""

import errno
import json
import os
import stat
import sys
import time
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from engine.progress import Progress, silent

_BAR_DELAY = 0.5  # seconds; quicker work shows no bar
_SPELLINGS = {
    "−": "-", "–": "-", "—": "-", "‘": "'", "’": "'", "“": '"', "”": '"', "…": "...", "→": "->",
    "≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "±": "+/-", "×": "x", "·": "*", "∞": "inf",
    "√": "sqrt", "²": "^2", "½": "1/2", "\N{COMBINING CIRCUMFLEX ACCENT}": "-hat",
}  # fmt: skip
_REORDERING = set("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def printable(text: str, stream: TextIO | None) -> str:
    """`text` with no control codes, and with what the stream cannot encode spelt out."""
    if text.isascii() and text.isprintable():
        return text
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return "".join(_printable(character, encoding) for character in text)


def _printable(character: str, encoding: str) -> str:
    escaped = character.encode("unicode_escape").decode()
    if unicodedata.category(character) in ("Cc", "Cs") or character in _REORDERING:
        return character if character == "\n" else escaped
    if character.encode(encoding, "ignore"):
        return character
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    words = unicodedata.name(character, "").split()
    if len(words) == 4 and words[0] == "GREEK" and words[2] == "LETTER":
        return words[3].title() if words[1] == "CAPITAL" else words[3].lower()
    return unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode() or escaped


def is_terminal(stream: TextIO | None) -> bool:
    if stream is None or not stream.isatty():
        return False
    if sys.platform == "win32":  # where NUL passes for a terminal
        import ctypes
        import msvcrt

        handle = ctypes.c_void_p(msvcrt.get_osfhandle(stream.fileno()))
        return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(ctypes.c_ulong())))
    return True


@contextmanager
def tolerating_closed_pipe() -> Iterator[None]:
    """A reader that has seen enough, such as `head`, does not change the exit status."""
    try:
        yield
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError as error:
        if not _is_closed_pipe(error):
            raise
        discard_output()


def _is_closed_pipe(error: OSError) -> bool:
    """Windows reports a closed pipe as an invalid argument, as it does a file's illegal name."""
    if isinstance(error, BrokenPipeError):
        return True
    if error.errno != errno.EINVAL or error.filename is not None:
        return False
    try:
        return stat.S_ISFIFO(os.fstat(sys.stdout.fileno()).st_mode)
    except (AttributeError, OSError, ValueError):
        return False


def discard_output() -> None:
    """Otherwise Python tries the failed write again on exit, and complains."""
    with suppress(AttributeError, OSError, ValueError):  # with no console, there is no stream
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def print_lines(*lines: str) -> None:
    """Print lines unwrapped, so that the paths and hashes in them can be copied."""
    with tolerating_closed_pipe():
        for line in lines:
            print(printable(line, sys.stdout))


def print_json(value: Any) -> None:
    """Strict JSON in ASCII, which every console and code page passes on unharmed."""
    import msgspec

    plain = json.loads(msgspec.json.encode(value, enc_hook=_as_json))
    with tolerating_closed_pipe():
        print(json.dumps(plain, indent=2, allow_nan=False))


def _as_json(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value).encode(errors="replace").decode()
    raise NotImplementedError(type(value))


def tell(message: str) -> None:
    """Write a message for the user, not for a pipe."""
    if sys.stderr is not None:
        with suppress(OSError):
            print(printable(message, sys.stderr), file=sys.stderr, flush=True)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on standard error if that is a terminal; it is gone when the work is done."""
    if not is_terminal(sys.stderr):
        yield silent
        return
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    task, began = bar.add_task("", total=1), time.monotonic()

    def update(done: float, step: str) -> None:
        bar.update(task, completed=done, description=printable(step, sys.stderr))
        if time.monotonic() - began > _BAR_DELAY:
            bar.start()

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()
