"""A trial file's first bytes: its kind, and the salt of its key. No database library is loaded."""

import hashlib
import secrets
import threading
from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path

APPLICATION_ID = b"MGST"
HEADER_SIZE = 100
SALT_SIZE = 16
SALT_MARK = b"\x89MGS"  # an encrypted file begins with its salt, and ours begin that with this
_SQLITE_MAGIC = b"SQLite format 3\0"
_ITERATIONS = 256_000
_KEY_SIZE = 32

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


@dataclass(frozen=True)
class Key:
    """Derived just as SQLCipher 4 derives it, so that any SQLCipher tool still opens the file.

    Deriving it once here keeps connections cheap.
    """

    secret: bytes = field(repr=False)
    salt: bytes

    @classmethod
    def derive(cls, passphrase: bytes, salt: bytes) -> "Key":
        return cls(hashlib.pbkdf2_hmac("sha512", passphrase, salt, _ITERATIONS, _KEY_SIZE), salt)

    @classmethod
    def generate(cls, passphrase: bytes) -> "Key":
        """A key with a fresh salt, by which the file can be known as a trial's."""
        return cls.derive(passphrase, SALT_MARK + secrets.token_bytes(SALT_SIZE - len(SALT_MARK)))

    @property
    def pragma(self) -> str:
        return f"PRAGMA key = \"x'{self.secret.hex()}{self.salt.hex()}'\""
