"""Reading the tables of a design or estimates file, with refusals that name the key at fault."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Annotated, Any, get_args, get_origin

import msgspec
import numpy as np

from engine import checks
from engine.arrays import Matrix, as_matrix
from engine.errors import InputError
from engine.limits import MAX_CORRELATION
from mgst_desktop.design.keys.schema import Key
from mgst_desktop.files.text import nearest, quoted, quoted_list, tidy

MAX_TEXT_LENGTH = 1000
MAX_LIST_LENGTH = 200
_MAX_DEPTH = 6
_EXPECTED = {float: "a number", int: "a whole number", bool: "true or false"}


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
    def of(cls, value: Any, path: str, known: Collection[str] | None) -> "Settings":
        if not isinstance(value, Mapping):
            raise InputError(f"must be a table of keys and values, not {value!r:.80}", path or None)
        settings = cls(value, path)
        for key in value:
            if known is not None and key not in known:
                match = nearest(key, list(known))
                hint = (
                    f"did you mean {quoted(match)}?"
                    if match
                    else f"use {quoted_list(list(known), 30)}"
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

    def table(self, key: str, known: Collection[str] | None) -> "Settings":
        self.require(key)
        return Settings.of(self.entries[key], self.field(key), known)

    def read(self, rows: Mapping[str, Key]) -> dict[str, Any]:
        """The values that are given, each checked against its row of the table of design keys."""
        self.require(*(name for name, row in rows.items() if row.required))
        return {name: self.value(name, row) for name, row in rows.items() if name in self}

    def value(self, name: str, row: Key) -> Any:
        given = self.entries[name]
        fitting = (
            one for one in row.forms if (get_origin(one) is tuple) == isinstance(given, list)
        )
        return _converted(given, next(fitting, row.forms[0]), row, self.field(name))

    def text(self, key: str, *, blank: bool = False) -> str | None:
        return _text(self.entries[key], blank, self.field(key)) if key in self else None

    def texts(self, key: str) -> tuple[str, ...]:
        field = self.field(key)
        return tuple(_text(one, False, field) for one in _list(self.entries.get(key, ()), field))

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


def _converted(value: Any, form: Any, row: Key, field: str, *, inner: bool = False) -> Any:
    """`value` as the type `form`. It is `inner` if it is one entry of a list or of a filter."""
    if get_origin(form) is tuple:
        entries = _list(value, field)
        return tuple(_converted(one, get_args(form)[0], row, field, inner=True) for one in entries)
    if get_origin(form) is Mapping:
        table = Settings.of(value, field, None)
        return {
            name: _converted(one, get_args(form)[1], row, table.field(name), inner=True)
            for name, one in table.entries.items()
        }
    if row.children:
        if row.example and isinstance(value, str):
            raise InputError(f"must be a table, such as {row.example}", field)
        return form(**Settings.of(value, field, row.children).read(row.children))
    if form is not str:
        return _scalar(value, form, row.between, field)
    if row.names in ("value", "filter"):
        # A value in a data file may be typed as a number, true or false, and a cell may be empty.
        spelt = str(value).lower() if isinstance(value, bool | int | float) else value
        return _text(spelt, inner, field)
    text = _text(value, row.blank, field)
    if row.choices and text not in row.choices:
        cause = f"must be one of {quoted_list(list(row.choices))}, not {quoted(text)}"
        match = nearest(text, list(row.choices))
        raise InputError(f"{cause}; did you mean {quoted(match)}?" if match else cause, field)
    return text


def _scalar(value: Any, form: type, between: tuple[float, float] | None, field: str) -> Any:
    low, high = between or (None, None)
    try:
        return msgspec.convert(value, Annotated[form, msgspec.Meta(ge=low, le=high)])
    except msgspec.ValidationError:
        if between and form is float and type(value) in (int, float):
            raise InputError(
                f"must lie between {low:g} and {high:g}, not {value:g}", field
            ) from None
        span = f" from {low} to {high}" if between and form is int else ""
        raise InputError(f"must be {_EXPECTED[form]}{span}, not {value!r:.80}", field) from None


def _list(value: Any, field: str) -> tuple[Any, ...]:
    entries = checks.items(value, field)
    if len(entries) > MAX_LIST_LENGTH:
        raise InputError(f"has {len(entries):,} entries; the limit is {MAX_LIST_LENGTH}", field)
    return entries


def _text(value: Any, blank: bool, field: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"must be text in quotes, not {value!r:.80}", field)
    if len(value) > MAX_TEXT_LENGTH:
        raise InputError(f"has {len(value):,} characters; the limit is {MAX_TEXT_LENGTH}", field)
    text = tidy(value)
    if any(c < " " or "\x7f" <= c <= "\x9f" or "\ud800" <= c <= "\udfff" for c in text):
        raise InputError(f"has a control character in {quoted(text)}", field)
    if not text and not blank:
        raise InputError("must not be empty", field)
    return text
