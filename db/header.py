"""Tells a trial file from its first bytes, without loading a database library."""

import threading
from enum import Enum
from pathlib import Path

APPLICATION_ID = b"MGST"
HEADER_SIZE = 100
SALT_SIZE = 16
SALT_MARK = b"\x89MGS"  # an encrypted file begins with its salt, and ours begin that with this
_SQLITE_MAGIC = b"SQLite format 3\0"

# On POSIX, closing any handle of a file drops all of the process's locks on it, SQLite's
# included. So within a process, threads take turns to have trial files open.
FILE_ACCESS = threading.RLock()


class FileKind(Enum):
    TRIAL = "trial"
    ENCRYPTED_TRIAL = "encrypted trial"
    DATABASE = "another SQLite database"
    OTHER = "other"


def read_header(path: Path) -> bytes:
    with FILE_ACCESS, path.open("rb") as stream:
        return stream.read(HEADER_SIZE)


def kind_of(header: bytes) -> FileKind:
    if header.startswith(_SQLITE_MAGIC):
        return FileKind.TRIAL if header[68:72] == APPLICATION_ID else FileKind.DATABASE
    if header.startswith(SALT_MARK) and len(header) == HEADER_SIZE:
        return FileKind.ENCRYPTED_TRIAL
    return FileKind.OTHER
