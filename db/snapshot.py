"""Everything in a trial file at one moment, exactly as stored."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Column, Connection

from db.models import TABLES
from db.rows import Blob, NewRow, Row, Tables

SCHEMA = "sqlite_master"
FORMAT = "alembic_version"
LOG = "audit_log"
HEAD = "audit_head"


@dataclass(frozen=True)
class Snapshot:
    """`tables` includes the schema's and Alembic's, and has a `Blob` in the place of any bytes."""

    tables: Tables

    def rows(self, table: str) -> tuple[Row, ...]:
        return self.tables.get(table, ())

    def numbered(self, rows: Iterable[NewRow]) -> Iterator[tuple[str, Row]]:
        """Each new row's table and values, with its own id and those of the rows it links to."""
        sizes = Counter({name: len(stored) for name, stored in self.tables.items()})
        ids: dict[NewRow, int] = {}
        for new in rows:
            sizes[new.table] += 1
            ids[new] = sizes[new.table]
            values = {
                name: ids[v] if isinstance(v, NewRow) else v for name, v in new.values.items()
            }
            empty = dict.fromkeys(TABLES[new.table].columns.keys())
            yield new.table, {**empty, **values, "id": ids[new]}

    def with_row(self, table: str, row: Row) -> "Snapshot":
        return Snapshot({**self.tables, table: (*self.rows(table), with_blobs(row))})

    def check_types(self) -> None:
        """SQLite lets an edit put anything in any column. Raises `ValueError` if one has."""
        for name, table in TABLES.items():
            for column in table.columns:
                if not all(_fits(row.get(column.name), column) for row in self.rows(name)):
                    raise ValueError(f"column {column.name} of table {name} has a wrong type")

    @property
    def format(self) -> Any:
        return _format_of(self.rows(FORMAT))

    @property
    def head(self) -> str | None:
        log = self.rows(LOG)
        return str(log[-1].get("hash")) if log else None


def read_snapshot(connection: Connection) -> Snapshot:
    schema = read_schema(connection)
    tables = {name: _read(connection, name) for name in _plain_tables(connection, schema)}
    return Snapshot({SCHEMA: schema, **tables})


def read_format(connection: Connection) -> Any:
    """The format that the file claims, or None if it claims none or several."""
    readable = FORMAT in _plain_tables(connection, read_schema(connection))
    return _format_of(_read(connection, FORMAT)) if readable else None


def read_schema(connection: Connection) -> tuple[Row, ...]:
    """Leaves out the statistics tables, which some tools add on merely opening a file."""
    rows = _select(connection, f"SELECT type, name, sql FROM {SCHEMA} ORDER BY type, name")
    statistics = [("table", "sqlite_stat1"), ("table", "sqlite_stat4")]
    return tuple(row for row in rows if (row["type"], row["name"]) not in statistics)


def with_blobs(row: Row) -> Row:
    return {
        column: Blob.of(value) if isinstance(value, bytes) else value
        for column, value in row.items()
    }


def _fits(value: Any, column: Column[Any]) -> bool:
    if value is None:
        return bool(column.nullable)
    if isinstance(value, str):
        value.encode("utf-8")  # raises a ValueError where the file's bytes were not text
    return (bytes if isinstance(value, Blob) else type(value)) is column.type.python_type


def _format_of(rows: tuple[Row, ...]) -> Any:
    return rows[0].get("version_num") if len(rows) == 1 else None


def _plain_tables(connection: Connection, schema: tuple[Row, ...]) -> list[str]:
    """Those of our tables that can be read without evaluating anything that the file defines."""
    stored = [row["name"] for row in schema if str(row["sql"]).startswith("CREATE TABLE")]
    return [
        name
        for name in (*TABLES, FORMAT)
        if name in stored
        and not any(row["hidden"] for row in _select(connection, f"PRAGMA table_xinfo({name})"))
    ]


def _read(connection: Connection, table: str) -> tuple[Row, ...]:
    return _select(connection, f"SELECT * FROM {table} NOT INDEXED")


def _select(connection: Connection, query: str) -> tuple[Row, ...]:
    result = connection.exec_driver_sql(query)
    columns = list(result.keys())
    return tuple(with_blobs(dict(zip(columns, row, strict=True))) for row in result)
