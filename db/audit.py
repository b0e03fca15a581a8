"""Appends to the hash-chained log. Nothing is stored in a trial file by any other way."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import msgspec
from sqlalchemy import Connection, delete, insert

from db.models import TABLES
from db.rows import NewRow, Row, canonical, digest
from db.snapshot import HEAD, LOG, Snapshot, read_format, read_schema

FIRST_LINK = "0" * 64


@dataclass(frozen=True, kw_only=True)
class Event:
    """What a log entry says, and the rows that it stores."""

    user: str
    versions: Mapping[str, str]
    action: str
    summary: str
    details: Mapping[str, Any] = field(default_factory=dict)
    rows: Sequence[NewRow] = ()


class Seals(msgspec.Struct, omit_defaults=True):
    """`rows` maps table, id and column to a hash. An entry that lays out a file seals that too."""

    rows: dict[str, dict[int, dict[str, str]]] = {}
    format: str | None = None
    schema: dict[str, str] | None = None


def now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def seal_row(row: Row) -> dict[str, str]:
    """Nulls are left out, so that a migration can add a column without breaking old seals."""
    return {name: digest(value) for name, value in row.items() if value is not None}


def seal_schema(schema: Sequence[Row]) -> dict[str, str]:
    return {f"{row.get('type')} {row.get('name')}": digest(row.get("sql")) for row in schema}


def entry_hash(entry: Row) -> str:
    return digest({name: value for name, value in entry.items() if name != "hash"})


def seals_of(entry: Row) -> Seals:
    """An entry's seals; none if they cannot be read, in which case its own hash fails too."""
    try:
        return msgspec.json.decode(entry["seals"], type=Seals)
    except (KeyError, TypeError, ValueError, RecursionError):
        return Seals()


def sealed_rows(snapshot: Snapshot) -> Iterator[tuple[tuple[str, int], dict[str, str], Row]]:
    """Each row that the log vouches for: its table and id, its seal, and the log entry."""
    for entry in snapshot.rows(LOG):
        for table, rows in seals_of(entry).rows.items():
            yield from (((table, number), seal, entry) for number, seal in rows.items())


def append(
    connection: Connection, snapshot: Snapshot, event: Event, *, laid_out: bool = False
) -> Snapshot:
    """Stores the event after `snapshot`, which must be the file's sound and current content.

    `laid_out` says that the tables have just been created or migrated.
    """
    after, seals = snapshot, Seals()
    for table, row in snapshot.numbered(event.rows):
        connection.execute(insert(TABLES[table]), row)
        after = after.with_row(table, row)
        seals.rows.setdefault(table, {})[row["id"]] = seal_row(after.rows(table)[-1])
    if laid_out:
        seals.format = read_format(connection)
        seals.schema = seal_schema(read_schema(connection))
    entry = _entry(snapshot, event, seals)
    head = {"id": 1, "entries": entry["id"], "hash": entry["hash"]}
    connection.execute(insert(TABLES[LOG]), entry)
    connection.execute(delete(TABLES[HEAD]))
    connection.execute(insert(TABLES[HEAD]), head)
    return Snapshot({**after.with_row(LOG, entry).tables, HEAD: (head,)})


def _entry(snapshot: Snapshot, event: Event, seals: Seals) -> dict[str, Any]:
    entry = {
        "id": len(snapshot.rows(LOG)) + 1,
        "time": now(),
        "user": event.user,
        "action": str(event.action),
        "summary": event.summary,
        "details": canonical(event.details),
        "versions": msgspec.json.encode(event.versions).decode(),
        "seals": msgspec.json.encode(seals).decode(),
        "previous_hash": snapshot.head or FIRST_LINK,
    }
    return {**entry, "hash": entry_hash(entry)}
