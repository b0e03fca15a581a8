"""Short transactions on a file that is treated as data, never as a program."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any
from urllib.parse import quote

from sqlalchemy import Connection, Engine, NullPool, create_engine
from sqlalchemy.exc import DBAPIError

from db.errors import Damaged, StoreError, WrongKey
from db.header import FILE_ACCESS, Key

BUSY_SECONDS = 15.0

_PRAGMAS = (
    "trusted_schema = OFF",
    "ignore_check_constraints = ON",  # we define none, so any would be a stranger's expression
    "cell_size_check = ON",
    "foreign_keys = ON",
    "temp_store = MEMORY",
    "synchronous = EXTRA",
    "fullfsync = ON",
)
_UNCHANGED = "nothing was stored"
_CAUSES = {
    sqlite3.SQLITE_BUSY: "is in use by another program; try again when that has finished",
    sqlite3.SQLITE_FULL: f"the disk is full; {_UNCHANGED}",
    sqlite3.SQLITE_IOERR: f"the disk is full or failing; {_UNCHANGED}",
    sqlite3.SQLITE_READONLY: f"the file or its folder is read-only, or was moved; {_UNCHANGED}",
    sqlite3.SQLITE_READONLY_ROLLBACK: (
        "holds an interrupted write, which cannot be undone while the file is read-only"
    ),
    sqlite3.SQLITE_CANTOPEN: "cannot be opened; check that it is still there, and its permissions",
    sqlite3.SQLITE_TOOBIG: f"one item is over SQLite's limit of 1 GB; {_UNCHANGED}",
    sqlite3.SQLITE_AUTH: "holds a trigger or a view, which is never run",
}


class Database:
    """Holds no connection between transactions, so any thread may use it."""

    def __init__(self, path: Path, key: Key | None = None, *, untouched: bool = False) -> None:
        """`untouched` is for a stranger's file: not even an interrupted write is rolled back."""
        self.path = path.resolve()
        self.key = key
        self._mode = "immutable=1" if untouched else "mode=rw"

    @contextmanager
    def transaction(self, *, write: bool = False) -> Iterator[Connection]:
        """Commits if the block succeeds. A writer has the file to itself from the start."""
        try:
            with FILE_ACCESS, self._engine.begin() as connection:
                if not write:
                    connection.exec_driver_sql("PRAGMA query_only = ON")
                connection.exec_driver_sql("BEGIN IMMEDIATE" if write else "BEGIN")
                yield connection
        except DBAPIError as error:
            raise self._explained(error.orig) from error
        except UnicodeDecodeError as error:  # the driver's, on a garbled table or column name
            raise Damaged("is damaged: its schema is not text") from error

    @cached_property
    def _driver(self) -> ModuleType:
        if self.key is None:
            return sqlite3
        try:
            from sqlcipher3 import dbapi2
        except ImportError as error:
            raise StoreError("encryption needs the sqlcipher3 package, which is missing") from error
        return dbapi2

    @cached_property
    def _engine(self) -> Engine:
        return create_engine(
            "sqlite://",
            module=self._driver,
            creator=self._connect,
            poolclass=NullPool,
            hide_parameters=True,  # an error message must not quote patient data
        )

    def _connect(self) -> Any:
        location = self.path.as_posix()
        root = "" if location.startswith("/") else "/"
        uri = f"file://{root}{quote(os.fsencode(location), safe='/:')}?{self._mode}"
        connection = self._driver.connect(uri, uri=True, timeout=BUSY_SECONDS, isolation_level=None)
        try:
            if self.key is not None:
                connection.execute(self.key.pragma)
                connection.execute("PRAGMA cipher_log_level = NONE")
            connection.text_factory = _lenient_text
            connection.set_authorizer(_forbid_stored_programs)
            for pragma in _PRAGMAS:
                connection.execute(f"PRAGMA {pragma}")
        except BaseException:
            connection.close()
            raise
        return connection

    def _explained(self, error: BaseException | None) -> StoreError:
        code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR)
        if code not in _CAUSES:
            code &= 0xFF  # the primary code within an extended one
        if code == sqlite3.SQLITE_NOTADB and self.key is not None:
            return WrongKey("the passphrase is wrong, or the start of the file is damaged")
        if code in _CAUSES:
            return StoreError(_CAUSES[code])
        return Damaged(f"is truncated or damaged ({error}); restore it from a backup")


def _lenient_text(value: bytes) -> str:
    """Text that was garbled by an edit must reach the hash check, which will name it."""
    return value.decode("utf-8", "surrogateescape")


def _forbid_stored_programs(
    action: int, first: str | None, second: str | None, schema: str | None, inside: str | None
) -> int:
    """SQLite asks this before each step; `inside` is the trigger or view that the step is in."""
    return sqlite3.SQLITE_OK if inside is None else sqlite3.SQLITE_DENY
