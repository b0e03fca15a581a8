"""Signing a meeting with an Ed25519 key, kept under a passphrase in the signer's own file."""

import hashlib
import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Literal

import msgspec
from cryptography.exceptions import InvalidSignature, InvalidTag
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.kdf.scrypt import Scrypt

from db.audit import now
from db.rows import NewRow, Row
from engine.errors import InputError
from mgst_desktop.files.disk import PathLike, write_file
from mgst_desktop.files.source import MAX_SETTINGS_BYTES, read_file
from mgst_desktop.record.actions import Action, Pending
from mgst_desktop.record.analyses import link_to, table_of
from mgst_desktop.record.errors import WrongPassphrase
from mgst_desktop.record.text import checked_line, new_passphrase_bytes, passphrase_bytes
from mgst_desktop.record.views import LogEntry, Meeting, Review, Signature, TrialRecord


@dataclass(frozen=True)
class SigningKey:
    """Whose key it is. The organisation keeps the list of names and fingerprints."""

    name: str
    fingerprint: str


@dataclass(frozen=True)
class Signer:
    name: str
    public_key: bytes
    sign: Callable[[bytes], bytes] = field(repr=False)


class _KeyFile(msgspec.Struct):
    format: Literal["MGST signing key 1"]
    name: str
    public_key: bytes
    salt: bytes
    nonce: bytes
    encrypted_private_key: bytes


def create_key(path: PathLike, name: str, passphrase: str) -> SigningKey:
    """Writes a new key for the person of this name. Never overwrites."""
    name, secret = checked_line(name, "the signer's name"), new_passphrase_bytes(passphrase)
    private = Ed25519PrivateKey.generate()
    public = private.public_key().public_bytes_raw()
    salt, nonce = secrets.token_bytes(16), secrets.token_bytes(12)
    # The name and the public key are authenticated too, so that neither can be edited.
    locked = _cipher(secret, salt).encrypt(
        nonce, private.private_bytes_raw(), public + name.encode()
    )
    content = msgspec.json.encode(_KeyFile("MGST signing key 1", name, public, salt, nonce, locked))
    write_file(path, msgspec.json.format(content) + b"\n", overwrite=False)
    return SigningKey(name, fingerprint(public))


def describe_key(path: PathLike) -> SigningKey:
    stored = _read(path)
    return SigningKey(stored.name, fingerprint(stored.public_key))


def unlock_key(path: PathLike, passphrase: str) -> Signer:
    stored = _read(path)
    try:
        raw = _cipher(passphrase_bytes(passphrase), stored.salt).decrypt(
            stored.nonce, stored.encrypted_private_key, stored.public_key + stored.name.encode()
        )
        private = Ed25519PrivateKey.from_private_bytes(raw)
    except (InvalidTag, ValueError):
        raise WrongPassphrase(f"{path}: the passphrase is wrong, or the key was edited") from None
    return Signer(stored.name, private.public_key().public_bytes_raw(), private.sign)


def fingerprint(public_key: bytes) -> str:
    """The first 128 bits of the public key's SHA-256, in groups of four digits."""
    return hashlib.sha256(public_key).digest()[:16].hex(" ", 2)


def _read(path: PathLike) -> _KeyFile:
    try:
        stored = msgspec.json.decode(
            read_file(Path(path), MAX_SETTINGS_BYTES).content, type=_KeyFile
        )
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        raise InputError(f"{path}: is not an MGST signing key") from None
    checked_line(stored.name, f"{path}: the signer's name")
    return stored


def _cipher(passphrase: bytes, salt: bytes) -> AESGCM:
    return AESGCM(Scrypt(salt, length=32, n=2**17, r=8, p=1).derive(passphrase))


class _Statement(msgspec.Struct, omit_defaults=True):
    """What is signed. `head` extends the signature to all that was logged before it.

    For a `review`, `look_hash` is that of its log entry, and `look` counts the looks before it.
    """

    purpose: Literal["MGST signature 1"]
    trial: str
    look: int
    look_hash: str
    head: str
    name: str
    time: str
    meaning: str
    review: int | None = None


def signing(record: TrialRecord, meeting: Meeting, signer: Signer, meaning: str) -> Pending:
    meaning = checked_line(meaning, "the signature's meaning")
    key = fingerprint(signer.public_key)
    if any((key, meaning) == (s.fingerprint, s.meaning) for s in meeting.signatures):
        raise InputError(f'{signer.name} has already signed {meeting.name} for "{meaning}"')
    assert meeting.stamp is not None
    statement = msgspec.json.encode(
        _Statement(
            purpose="MGST signature 1",
            trial=record.identifier,
            look=meeting.after_look if isinstance(meeting, Review) else meeting.number,
            review=meeting.number if isinstance(meeting, Review) else None,
            look_hash=meeting.stamp.hash,
            head=record.head,
            name=signer.name,
            time=now(),
            meaning=meaning,
        )
    )
    values = {
        **link_to(meeting),
        "statement": statement.decode(),
        "public_key": signer.public_key.hex(),
        "signature": signer.sign(statement).hex(),
    }
    summary = f"{signer.name} signed {meeting.name}: {meaning}."
    row = NewRow(table_of(meeting, "signature"), values)
    return Pending(record.head, Action.SIGN, summary, (row,))


def read_signature(
    row: Row, stamp: LogEntry, look_stamp: LogEntry, log: Mapping[int, LogEntry]
) -> Signature:
    statement = msgspec.json.decode(row["statement"], type=_Statement)
    public_key, signature = bytes.fromhex(row["public_key"]), bytes.fromhex(row["signature"])
    valid = statement.look_hash == look_stamp.hash and any(
        entry.hash == statement.head for entry in log.values()
    )
    try:
        key = Ed25519PublicKey.from_public_bytes(public_key)
        key.verify(signature, row["statement"].encode())
    except (InvalidSignature, ValueError):
        valid = False
    return Signature(
        look=statement.look,
        review=statement.review,
        name=statement.name,
        time=datetime.fromisoformat(statement.time),
        meaning=statement.meaning,
        fingerprint=fingerprint(public_key),
        look_hash=statement.look_hash,
        valid=valid,
        stamp=stamp,
    )
