"""Calls into libraries that fail in many ways on a damaged file."""

from collections.abc import Iterator
from contextlib import contextmanager

from engine.errors import InputError


@contextmanager
def guarded(kind: str) -> Iterator[None]:
    """Any failure becomes a refusal of the file as not being of this `kind`."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a Rust library's panics do not derive from Exception
        if type(error).__name__ == "PasswordError" or "is encrypted" in str(error):
            raise InputError("is protected by a password; save a copy without one") from None
        raise InputError(f"is not {kind}, or is damaged: {error!s:.200}") from None
