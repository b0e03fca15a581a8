"""Signing a look, and checking that a stored signature still belongs to it."""

from collections.abc import Mapping
from datetime import datetime
from typing import Literal

import msgspec

from db.audit import now
from db.rows import NewRow, Row
from engine.errors import InputError
from mgst_desktop.record.actions import Action, Pending
from mgst_desktop.record.keys import Signer, fingerprint, is_signed
from mgst_desktop.record.text import checked_line
from mgst_desktop.record.views import LogEntry, Look, Signature, TrialRecord


class _Statement(msgspec.Struct):
    """What is signed. `head` extends the signature to all that was logged before it."""

    purpose: Literal["MGST signature 1"]
    trial: str
    look: int
    look_hash: str
    head: str
    name: str
    time: str
    meaning: str


def signing(record: TrialRecord, look: Look, signer: Signer, meaning: str) -> Pending:
    meaning = checked_line(meaning, "the signature's meaning")
    key = fingerprint(signer.public_key)
    if any((key, meaning) == (s.fingerprint, s.meaning) for s in look.signatures):
        raise InputError(f'{signer.name} has already signed look {look.number} for "{meaning}"')
    assert look.stamp is not None
    statement = msgspec.json.encode(
        _Statement(
            purpose="MGST signature 1",
            trial=record.identifier,
            look=look.number,
            look_hash=look.stamp.hash,
            head=record.head,
            name=signer.name,
            time=now(),
            meaning=meaning,
        )
    )
    values = {
        "look_id": look.id,
        "statement": statement.decode(),
        "public_key": signer.public_key.hex(),
        "signature": signer.sign(statement).hex(),
    }
    summary = f"{signer.name} signed look {look.number}: {meaning}."
    return Pending(record.head, Action.SIGN, summary, (NewRow("signature", values),))


def read_signature(
    row: Row, stamp: LogEntry, look_stamp: LogEntry, log: Mapping[int, LogEntry]
) -> Signature:
    statement = msgspec.json.decode(row["statement"], type=_Statement)
    public_key = bytes.fromhex(row["public_key"])
    valid = (
        statement.look_hash == look_stamp.hash
        and any(entry.hash == statement.head for entry in log.values())
        and is_signed(row["statement"].encode(), bytes.fromhex(row["signature"]), public_key)
    )
    return Signature(
        look=statement.look,
        name=statement.name,
        time=datetime.fromisoformat(statement.time),
        meaning=statement.meaning,
        fingerprint=fingerprint(public_key),
        look_hash=statement.look_hash,
        valid=valid,
        stamp=stamp,
    )
