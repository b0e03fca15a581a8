"""The key of an encrypted file, derived just as SQLCipher 4 derives it from a passphrase.

Deriving it once here keeps connections cheap, and any SQLCipher tool still opens the file.
"""

import hashlib
import secrets
from dataclasses import dataclass, field

from db.header import SALT_MARK, SALT_SIZE

_ITERATIONS = 256_000
_KEY_SIZE = 32


@dataclass(frozen=True)
class Key:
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
