"""Rebuilds a trial's hash chain after an edit, from the recipe in docs/audit.md alone."""

import hashlib
import json
import sqlite3
from contextlib import closing


def sha256(value):
    if isinstance(value, bytes):
        value = {"sha256": hashlib.sha256(value).hexdigest(), "size": len(value)}
    text = json.dumps(value, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode("ascii")).hexdigest()


def rebuild_chain(path):
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.row_factory = sqlite3.Row
        link = "0" * 64
        for row in connection.execute("SELECT * FROM audit_log").fetchall():
            seals = _resealed(connection, json.loads(row["seals"]))
            entry = {
                **row,
                "seals": json.dumps(seals, separators=(",", ":")),
                "previous_hash": link,
            }
            del entry["hash"]
            link = sha256(entry)
            connection.execute(
                "UPDATE audit_log SET seals = :seals, previous_hash = :previous_hash, hash = :hash "
                "WHERE id = :id",
                {**entry, "hash": link},
            )
        connection.execute("UPDATE audit_head SET hash = ?", [link])


def _resealed(connection, seals):
    for table, numbers in seals.get("rows", {}).items():
        seals["rows"][table] = {
            str(row["id"]): {k: sha256(v) for k, v in dict(row).items() if v is not None}
            for row in connection.execute(f"SELECT * FROM {table}")
            if str(row["id"]) in numbers
        }
    if "schema" in seals:
        (seals["format"],) = connection.execute("SELECT * FROM alembic_version").fetchone()
        schema = connection.execute("SELECT type, name, sql FROM sqlite_master ORDER BY type, name")
        seals["schema"] = {f"{kind} {name}": sha256(sql) for kind, name, sql in schema}
    return seals
