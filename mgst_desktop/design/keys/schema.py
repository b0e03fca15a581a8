"""How a key of the design file is declared: as a typed attribute of a `@table` class."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from enum import Enum
from functools import cache
from inspect import get_annotations
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, dataclass_transform, get_args, get_origin

T = TypeVar("T")
_REQUIRED = object()


class Amending(Enum):
    """What it means to change a key once unblinded results have been seen."""

    FREE = "free"
    DEVIATION = "deviation"  # allowed, and flagged in the record; renaming a column is still free
    FROZEN = "frozen"  # a deviation after a preview, and refused after a recorded look


@dataclass(frozen=True, kw_only=True)
class Key:
    """All that the parser, the forms and the amendment rules know about one key."""

    label: str
    help: str  # <NAME> stands for that constant of engine/limits.py
    type: Any = None  # the attribute's annotation
    default: Any = _REQUIRED  # a key without one is required, unless its type allows None
    between: tuple[float, float] | None = None
    choices: Mapping[str, str] = field(default_factory=dict)  # each value, with its words
    blank: bool = False  # whether text may be empty
    types: tuple[str, ...] = ()  # the types of endpoint that take it, if not all
    planning: bool = False  # whether it only serves to derive the covariance M

    # What it names in the data files. The import step offers those, for the user to pick from.
    names: Literal["dataset", "column", "value", "filter"] | None = None
    within: str = ""  # the key beside it whose column holds the value, or that lists the column

    amending: Amending = Amending.FROZEN
    aspect: str = ""  # what a deviation says was changed, if not the label

    rows: Any = None  # the `@table` class with the keys of a nested table, if `type` is not one
    example: str = ""  # a nested table as it is written, for a refusal to show

    # The part of a form, if not the usual one for its table: "main" for an endpoint's key,
    # "reading" for one of `[data]`, and otherwise the id of a group in studio/outline.py.
    section: str = ""
    placeholder: str = ""  # the default in words, for an empty field
    symbol: str = ""
    short: str = ""  # a column heading
    style: str = ""  # a function of content/numbers.py, if not the usual one for its type

    @property
    def required(self) -> bool:
        return self.default is _REQUIRED

    @property
    def forms(self) -> tuple[Any, ...]:
        """The types that its value may have: several for a key such as "a number or a matrix"."""
        members = get_args(self.type) if isinstance(self.type, UnionType) else (self.type,)
        return tuple(member for member in members if member is not NoneType)

    @property
    def is_list(self) -> bool:
        return any(get_origin(form) is tuple for form in self.forms)

    @property
    def element(self) -> Any:
        """The type of its value, or of the innermost entries of a list."""
        found = self.forms[0]
        while get_origin(found) is tuple:
            found = get_args(found)[0]
        return found

    @property
    def children(self) -> Mapping[str, "Key"]:
        """The keys under it, if it is a table or a list of tables."""
        inner = self.rows or self.element
        return keys_of(inner) if hasattr(inner, "__dataclass_fields__") else {}

    @property
    def is_mapping(self) -> bool:
        """Whether it, or a key under it, names something in the data files."""
        return bool(self.names) or any(child.is_mapping for child in self.children.values())


def key(label: str, help: str, **settings: Any) -> Any:
    """Declares an attribute of a `@table` class. `settings` are the other fields of `Key`."""
    return Key(label=label, help=help, **settings)


@dataclass_transform(kw_only_default=True, frozen_default=True)
def table(cls: type[T]) -> type[T]:
    """Makes a frozen dataclass of one table's keys, which are written in the order declared."""
    for name, annotation in get_annotations(cls).items():
        row = replace(getattr(cls, name), type=annotation)
        if NoneType in get_args(annotation) and row.required:
            row = replace(row, default=None)
        default: dict[str, Any] = {} if row.required else {"default": row.default}
        if row.default == {}:
            default = {"default_factory": dict}
        setattr(cls, name, field(**default, metadata={"key": row}))
    return dataclass(frozen=True, kw_only=True)(cls)


@cache
def keys_of(cls: Any) -> Mapping[str, Key]:
    return {one.name: one.metadata["key"] for one in fields(cls)}
