"""Reading from and appending to a trial file, with the store's errors turned into `InputError`."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from db import errors as store_errors
from db.audit import Event
from db.header import Key
from db.rows import Blob, Row, canonical
from db.snapshot import LOG, Snapshot
from db.store import Store
from engine.errors import InputError
from mgst_desktop.files import disk
from mgst_desktop.record.actions import PASSIVE, Action, Pending
from mgst_desktop.record.errors import (
    PassphraseNeeded,
    TamperedError,
    TrialChanged,
    WrongPassphrase,
    tampered,
)
from mgst_desktop.record.reading import read_record
from mgst_desktop.record.tables import TrialTables
from mgst_desktop.record.text import new_passphrase_bytes, passphrase_bytes
from mgst_desktop.record.views import TrialRecord
from mgst_desktop.trial.decisions import amended_document
from mgst_desktop.trial.software import account_name, software_versions

_REFUSALS = {store_errors.KeyNeeded: PassphraseNeeded, store_errors.WrongKey: WrongPassphrase}


@contextmanager
def refusing(name: object) -> Iterator[None]:
    try:
        with disk.refusing_os_errors(str(name), "used"):
            yield
    except store_errors.Tampered as error:
        raise tampered(error.problems, name) from error
    except store_errors.StoreError as error:
        raise _REFUSALS.get(type(error), InputError)(f"{name}: {error}") from error


def new_key(passphrase: str | None) -> Key | None:
    return None if passphrase is None else Key.generate(new_passphrase_bytes(passphrase))


class TrialFile:
    """An open trial file, and the user in whose name actions are logged."""

    def __init__(self, store: Store, name: disk.PathLike, user: str | None) -> None:
        """`name` is the path as the user gave it, for messages."""
        self.store = store
        self.name = os.fspath(name)
        self.user = account_name(user)

    @classmethod
    def create(cls, path: Path, key: Key | None, user: str, *actions: Pending) -> "TrialFile":
        with refusing(path):
            for side_file in (f"{path}-journal", f"{path}-wal"):
                if os.path.lexists(side_file):  # SQLite would play it into the new file
                    raise InputError(
                        f"{side_file}: is left from an earlier trial of this name; choose another"
                    )
            with disk.staging(path, overwrite=False) as staged:
                Store.create(staged, key, *(_event(action, user) for action in actions))
            return cls(Store(path, key), path, user)

    @classmethod
    def open(cls, path: disk.PathLike, passphrase: str | None, user: str | None) -> "TrialFile":
        secret = passphrase_bytes(passphrase) if passphrase else None
        with refusing(path):
            return cls(Store.open(disk.check_input(path), secret), path, user)

    @property
    def read_only(self) -> bool:
        with refusing(self.name):
            return not disk.can_update(self.store.path)

    def tables_of(self, snapshot: Snapshot) -> TrialTables:
        def read(blob: Blob) -> bytes:
            with refusing(self.name):
                return self.store.content(snapshot, blob)

        return TrialTables(snapshot, read)

    def read(self, snapshot: Snapshot | None = None) -> tuple[TrialTables, TrialRecord]:
        """The file as it is now, or in `snapshot`, whether or not it passes the hash check."""
        with refusing(self.name):
            tables = self.tables_of(snapshot or self.store.snapshot())
        try:
            return tables, read_record(tables)
        except TamperedError as error:
            raise tampered(error.problems, self.name) from error
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from error

    def sound(self) -> tuple[TrialTables, TrialRecord]:
        """The file's present content, refused unless it passes the hash check."""
        tables, record = self.read()
        if record.problems:
            raise tampered(record.problems, self.name)
        return tables, record

    def writable(self) -> tuple[TrialTables, TrialRecord]:
        """As `sound`, for an action that will be stored: it is refused before any long work."""
        self._require_writable()
        return self.sound()

    def commit(self, action: Pending) -> tuple[TrialTables, TrialRecord]:
        with self.committing(*filter(None, [action.amendment]), action) as stored:
            return stored

    @contextmanager
    def committing(self, *actions: Pending) -> Iterator[tuple[TrialTables, TrialRecord]]:
        """Stores the actions together, if the block succeeds. They have the last one's basis.

        The result is read back first, since nothing stored can be taken out again.
        """
        self._require_writable()
        first, *further = (_event(action, self.user) for action in actions)
        unchanged = partial(self._require_basis, actions[-1])
        with refusing(self.name), self.store.appending(first, unchanged, *further) as snapshot:
            yield self.read(snapshot)

    def set_passphrase(self, passphrase: str | None) -> None:
        key = new_key(passphrase)
        if key is None and not self.store.encrypted:
            raise InputError(f"{self.name}: is not encrypted")
        self.writable()
        if key is None:
            summary = "Removed the file's encryption."
        else:
            summary = "Changed the passphrase." if self.store.encrypted else "Encrypted the file."
        event = _event(Pending(None, Action.PASSPHRASE, summary), self.user)
        with refusing(self.name), disk.scratch_beside(self.store.path) as empty:
            self.store.replace(empty, key, event)
        disk.sync_folder(self.store.path.parent)

    def _require_writable(self) -> None:
        if self.read_only:
            raise InputError(
                f"{self.name}: the file or its folder is read-only, so nothing can be recorded "
                "or logged in it"
            )

    def _require_basis(self, action: Pending, snapshot: Snapshot) -> None:
        for entry in reversed(snapshot.rows(LOG)):
            if entry["hash"] == action.basis:
                return
            if entry["action"] not in PASSIVE or _rivals(entry, action):
                raise TrialChanged(
                    f"{self.name}: has changed in the meantime, so nothing was stored. Log entry "
                    f"{entry['id']}, by {entry['user']}, says: {entry['summary']} "
                    "Review the trial, then start again."
                )


def _rivals(entry: Row, action: Pending) -> bool:
    """A preview under another design, which could turn this amendment into a deviation."""
    amendment = action if action.action == Action.AMEND else action.amendment
    if amendment is None or entry["action"] != Action.PREVIEW:
        return False
    previewed = json.loads(entry["details"]).get("amendment", {}).get("design")
    return canonical(previewed) != canonical(amended_document(amendment))


def _event(action: Pending, user: str) -> Event:
    return Event(
        user=user,
        versions=software_versions(),
        action=action.action,
        summary=action.summary,
        details=action.details,
        rows=action.rows,
    )
