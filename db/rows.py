"""Rows as plain values, and the hashes that stand for them in the log."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

Row = Mapping[str, Any]
Tables = Mapping[str, tuple[Row, ...]]


@dataclass(frozen=True)
class Blob:
    """Stands for a column of bytes, so that a whole trial's rows fit in memory."""

    sha256: str
    size: int

    @classmethod
    def of(cls, content: bytes) -> "Blob":
        return cls(hashlib.sha256(content).hexdigest(), len(content))


@dataclass(frozen=True, eq=False)
class NewRow:
    """A row to insert. It gets its table's next id, and null in any column that is left out.

    A value may be a `NewRow` that comes earlier in the same log entry, and then stands for its id.
    """

    table: str
    values: Row


def canonical(value: Any) -> str:
    """JSON with one spelling: sorted keys, no spaces, ASCII only, and bytes as their checksum."""
    return json.dumps(value, sort_keys=True, separators=(",", ":"), default=_checksum)


def digest(value: Any) -> str:
    return hashlib.sha256(canonical(value).encode("ascii")).hexdigest()


def _checksum(value: bytes | Blob) -> dict[str, Any]:
    blob = value if isinstance(value, Blob) else Blob.of(value)
    return {"sha256": blob.sha256, "size": blob.size}
