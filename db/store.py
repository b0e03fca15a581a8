"""One trial file: opening, reading, appending, migrating and copying it."""

import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, insert, select

from db import audit, formats
from db.audit import Event
from db.connection import Database
from db.errors import Damaged, KeyNeeded, StoreError, Tampered
from db.header import APPLICATION_ID, FILE_ACCESS, SALT_SIZE, FileKind, Key, kind_of, read_header
from db.integrity import find_problems
from db.models import TABLES
from db.rows import Blob
from db.snapshot import FORMAT, HEAD, LOG, Snapshot, read_format, read_schema, read_snapshot

Precondition = Callable[[Snapshot], None]


class Store:
    def __init__(self, path: Path, key: Key | None) -> None:
        """For a file that is known to be a trial's. Any other goes through `open`."""
        self._database = Database(path, key)
        self._appender: Connection | None = None  # only touched by the holder of FILE_ACCESS

    @classmethod
    def create(cls, empty: Path, key: Key | None, *events: Event) -> "Store":
        """Lays out an empty file and stores its first events, in one transaction."""
        store = cls(empty, key)
        with store._database.transaction(write=True) as connection:
            _lay_out(connection)
            snapshot = Snapshot({})
            for event in events:
                snapshot = audit.append(connection, snapshot, event, laid_out=not snapshot.tables)
        return store

    @classmethod
    def open(cls, path: Path, passphrase: bytes | None = None) -> "Store":
        """Refuses a foreign or truncated file. A plain file ignores the passphrase."""
        header = read_header(path)
        kind, key = kind_of(header), None
        if kind is FileKind.ENCRYPTED_TRIAL:
            if passphrase is None:
                raise KeyNeeded("is encrypted, and needs its passphrase")
            key = Key.derive(passphrase, header[:SALT_SIZE])
        elif kind is FileKind.OTHER or (kind is FileKind.DATABASE and not _has_our_log(path)):
            raise StoreError("is not an MGST trial file" if header else "is empty")
        store = cls(path, key)
        with store._database.transaction() as connection:
            read_schema(connection)  # which first rolls back any write that was interrupted
            if path.stat().st_size % _pragma(connection, "page_size"):
                raise Damaged("is truncated or damaged; restore it from a backup")
        return store

    @property
    def path(self) -> Path:
        return self._database.path

    @property
    def encrypted(self) -> bool:
        return self._database.key is not None

    def check_format(self) -> None:
        with self._database.transaction() as connection:
            check_known(read_format(connection))

    def snapshot(self) -> Snapshot:
        with self._database.transaction() as connection:
            return read_snapshot(connection)

    def page_problems(self) -> tuple[str, ...]:
        """What SQLite's own check of the file's structure finds."""
        with self._database.transaction() as connection:
            found = connection.exec_driver_sql("PRAGMA quick_check(5)").scalars().all()
        return tuple(f"The file is damaged: {' '.join(s.split())}" for s in found if s != "ok")

    def content(self, snapshot: Snapshot, blob: Blob) -> bytes:
        """The bytes for which `blob` stands in `snapshot`."""
        table, number, column = next(
            (TABLES[name], row["id"], column)
            for name in TABLES
            for row in snapshot.rows(name)
            for column, value in row.items()
            if value == blob
        )
        with FILE_ACCESS, ExitStack() as stack:
            # In mid-append, only the appender's own connection can be sure to read.
            connection = self._appender or stack.enter_context(self._database.transaction())
            content = connection.scalar(select(table.c[column]).where(table.c.id == number))
        if not isinstance(content, bytes) or Blob.of(content) != blob:
            raise Tampered([f"Table {table.name}, row {number}: changed while it was being read."])
        return content

    @contextmanager
    def appending(
        self, event: Event, precondition: Precondition, *further: Event
    ) -> Iterator[Snapshot]:
        """Yields the file as the events leave it. The block or `precondition` may veto them all."""
        with self._writing(event, precondition) as (connection, snapshot):
            for each in (event, *further):
                snapshot = audit.append(connection, snapshot, each)
            self._appender = connection
            try:
                yield snapshot
            finally:
                self._appender = None

    def replace(self, empty: Path, key: Key | None, event: Event) -> None:
        """Copies every row into an empty file under another key, and puts that in our place."""
        with FILE_ACCESS:
            with self._writing(event, lambda _: None) as (source, snapshot):
                with Database(empty, key).transaction(write=True) as target:
                    _copy(source, target)
                    _require_sound(_seal_layout(target, snapshot, event))
                if os.name != "nt":  # still locked, so that no other writer's work can be lost
                    empty.replace(self.path)
            if os.name == "nt":  # which replaces no file while anybody has it open
                empty.replace(self.path)
            self._database = Database(self.path, key)

    @contextmanager
    def _writing(
        self, event: Event, precondition: Precondition
    ) -> Iterator[tuple[Connection, Snapshot]]:
        """A write transaction on a sound file of the newest format."""
        with self._database.transaction() as connection:
            outdated = read_format(connection) in formats.FORMATS[:-1]
        if outdated:
            self._migrate(event)
        with self._database.transaction(write=True) as connection:
            snapshot = read_snapshot(connection)
            check_known(snapshot.format)
            _require_sound(snapshot)  # a new entry would otherwise hide the loss of the newest
            precondition(snapshot)
            yield connection, snapshot

    def _migrate(self, cause: Event) -> None:
        before = self.snapshot()
        _require_sound(before)
        backup = self._back_up(before)
        with self._database.transaction(write=True) as connection:
            if read_snapshot(connection) != before:
                raise StoreError("was changed by another program during its upgrade; try again")
            formats.upgrade(connection)
            summary = f"Upgraded the file from format {before.format} to {formats.FORMATS[-1]}."
            details = {"backup": backup.name.encode(errors="replace").decode()}
            event = replace(cause, action="migrate", summary=summary, details=details, rows=())
            _require_sound(_seal_layout(connection, before, event))

    def _back_up(self, snapshot: Snapshot) -> Path:
        """A checked copy beside the file, encrypted if that is, under a name that was free."""
        for number in count(1):
            backup = self.path.with_stem(f"{self.path.stem}.backup-{number}")
            with suppress(FileExistsError):
                backup.touch(mode=0o600, exist_ok=False)
                break
        try:
            with FILE_ACCESS, self.path.open("rb") as source, backup.open("wb") as target:
                shutil.copyfileobj(source, target)
                target.flush()
                os.fsync(target.fileno())
            if Store(backup, self._database.key).snapshot() != snapshot:
                raise StoreError("was changed by another program during its backup; try again")
        except BaseException:
            backup.unlink()
            raise
        return backup


def check_known(claimed_format: Any) -> None:
    """A file that claims no format at all is left to the hash check, which names the edit."""
    if claimed_format is not None and claimed_format not in formats.FORMATS:
        raise StoreError(
            f"has format {claimed_format!a:.40}, so it comes from a newer version of MGST; this "
            f"one reads formats up to {formats.FORMATS[-1]}. Update MGST to open it"
        )


def _require_sound(snapshot: Snapshot) -> None:
    if problems := find_problems(snapshot):
        raise Tampered(problems)


def _lay_out(connection: Connection) -> None:
    connection.exec_driver_sql(f"PRAGMA application_id = {int.from_bytes(APPLICATION_ID, 'big')}")
    formats.upgrade(connection)


def _seal_layout(connection: Connection, snapshot: Snapshot, event: Event) -> Snapshot:
    audit.append(connection, snapshot, event, laid_out=True)
    return read_snapshot(connection)


def _copy(source: Connection, target: Connection) -> None:
    _lay_out(target)
    for table in TABLES.values():  # defined in the order that their foreign keys need
        for row in source.execute(select(table).order_by(table.c.id)).mappings():
            target.execute(insert(table), dict(row))


def _has_our_log(path: Path) -> bool:
    """A trial that was dumped and loaded by another tool has lost its application id."""
    with Database(path, untouched=True).transaction() as connection:
        names = {row["name"] for row in read_schema(connection)}
    return len(names & {LOG, HEAD, FORMAT, "data_cut", "look"}) >= 4


def _pragma(connection: Connection, name: str) -> int:
    return int(connection.exec_driver_sql(f"PRAGMA {name}").scalar_one())
