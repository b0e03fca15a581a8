"""Typed access to the keys of a design or estimates file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from engine import checks
from engine.arrays import Matrix, as_matrix
from engine.errors import InputError
from engine.limits import MAX_CORRELATION
from mgst_desktop.files.text import nearest, quoted, quoted_list, tidy

MAX_TEXT_LENGTH = 1000
MAX_LIST_LENGTH = 200
_MAX_DEPTH = 6


def plain(value: Any, field: str = "", depth: int = 0) -> Any:
    """A copy made only of what both JSON and TOML can hold. A key set to None is left out."""
    if depth > _MAX_DEPTH:
        raise InputError("is nested too deeply", field)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {
            str(key): plain(entry, f"{field}.{key}".lstrip("."), depth + 1)
            for key, entry in value.items()
            if entry is not None
        }
    if isinstance(value, list | tuple):
        return [
            plain(entry, f"{field}[{k}]" if isinstance(entry, Mapping) else field, depth + 1)
            for k, entry in enumerate(value, 1)
        ]
    if isinstance(value, bool | str):
        return value
    if isinstance(value, Real):
        checks.number(value, field)
        return int(value) if isinstance(value, Integral) else float(value)
    if value is None:
        raise InputError("has an empty entry", field or None)
    raise InputError(f"must be a number or text in quotes, not {value}", field or None)


@dataclass(frozen=True)
class Settings:
    """One table of plain data. `path` is what its keys' names start with in a refusal."""

    entries: Mapping[str, Any]
    path: str = ""

    @classmethod
    def of(cls, value: Any, path: str, known: Sequence[str] | None) -> "Settings":
        if not isinstance(value, Mapping):
            raise InputError(f"must be a table of keys and values, not {value!r:.80}", path or None)
        settings = cls(value, path)
        for key in value:
            if known is not None and key not in known:
                match = nearest(key, known)
                hint = (
                    f"did you mean {quoted(match)}?" if match else f"use {quoted_list(known, 30)}"
                )
                raise settings.refusal(quoted(key)[1:-1], f"is not a known key; {hint}")
        return settings

    def __contains__(self, key: str) -> bool:
        return key in self.entries

    def field(self, key: str) -> str:
        return f"{self.path}.{key}" if self.path else key

    def refusal(self, key: str, cause: str) -> InputError:
        return InputError(cause, self.field(key))

    def require(self, *keys: str) -> None:
        for key in keys:
            if key not in self.entries:
                raise self.refusal(key, "is required, but is missing")

    def table(self, key: str, known: Sequence[str] | None) -> "Settings":
        self.require(key)
        return Settings.of(self.entries[key], self.field(key), known)

    def text(self, key: str, *, blank: bool = False) -> str | None:
        return self._text(key, self.entries[key], blank) if key in self else None

    def texts(self, key: str) -> tuple[str, ...]:
        return tuple(self._text(key, entry, False) for entry in self._list(key))

    def label(self, key: str, *, blank: bool = False) -> str | None:
        """A value to find in a data file, which may be typed as a number, true or false."""
        return self._text(key, _spelt(self.entries[key]), blank) if key in self else None

    def labels(self, key: str) -> tuple[str, ...]:
        return tuple(self._text(key, _spelt(entry), True) for entry in self._list(key))

    def choice(self, key: str, choices: Sequence[str]) -> str | None:
        value = self.text(key)
        if value is None or value in choices:
            return value
        cause = f"must be one of {quoted_list(choices)}, not {quoted(value)}"
        match = nearest(value, choices)
        raise self.refusal(key, f"{cause}; did you mean {quoted(match)}?" if match else cause)

    def number(self, key: str, low: float, high: float) -> float | None:
        if key not in self:
            return None
        return checks.between(self.entries[key], low, high, self.field(key))

    def correlation(self, key: str, size: int) -> Matrix:
        """A correlation matrix, given whole or as the one number that every pair shares."""
        if size == 1 and key not in self:
            return ((1.0,),)
        if key not in self:
            raise self.refusal(key, "is required: give one number, even if it is 0, or a matrix")
        given, field = self.entries[key], self.field(key)
        if not isinstance(given, list):
            given = np.where(np.eye(size), 1.0, checks.number(given, field)).tolist()
        for i, row in enumerate(given):
            for j, entry in enumerate(checks.vector(row, size, field)):
                if i == j and abs(entry - 1) > 1e-8:
                    raise InputError(f"must have 1 on its diagonal, not {entry:g}", field)
                if i != j and abs(entry) > MAX_CORRELATION:
                    raise InputError(f"must lie strictly between -1 and 1, not {entry:g}", field)
        return as_matrix(checks.covariance(given, size, field))

    def _list(self, key: str) -> tuple[Any, ...]:
        entries = checks.items(self.entries.get(key, ()), self.field(key))
        if len(entries) > MAX_LIST_LENGTH:
            raise self.refusal(key, f"has {len(entries):,} entries; the limit is {MAX_LIST_LENGTH}")
        return entries

    def _text(self, key: str, value: Any, blank: bool) -> str:
        if not isinstance(value, str):
            raise self.refusal(key, f"must be text in quotes, not {value!r:.80}")
        if len(value) > MAX_TEXT_LENGTH:
            raise self.refusal(
                key, f"has {len(value):,} characters; the limit is {MAX_TEXT_LENGTH}"
            )
        text = tidy(value)
        if any(c < " " or "\x7f" <= c <= "\x9f" or "\ud800" <= c <= "\udfff" for c in text):
            raise self.refusal(key, f"has a control character in {quoted(text)}")
        if not text and not blank:
            raise self.refusal(key, "must not be empty")
        return text


def _spelt(value: Any) -> Any:
    return str(value).lower() if isinstance(value, bool | int | float) else value
