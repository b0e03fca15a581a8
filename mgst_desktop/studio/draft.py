"""Everything that has been typed, whether or not it makes a valid design."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from engine.errors import InputError
from mgst_desktop.content.labels import term
from mgst_desktop.studio import notation
from mgst_desktop.studio.notation import Notation

Slot = tuple[str | int, ...]
"""Where a field's entry is kept: its key, then the endpoints or the family that it belongs to."""

Place = tuple[str | int, ...]
"""The keys and indices that lead to a value in a design document."""

TYPED = "typed"


@dataclass(frozen=True)
class Entry:
    """Text as typed, with its value or the reason that it has none.

    An imported value is kept as it came, so it never depends on being read back from its text.
    """

    text: str = ""
    value: Any = None
    problem: str = ""


@dataclass(frozen=True)
class Field:
    """One control. A field without a `place` steers the form and is not part of the design file.

    `default` is the choice, or says in words what holds, while nothing is entered.
    """

    slot: Slot
    notation: Notation = notation.NUMBER
    place: Place = ()
    applies: bool = True
    required: bool = False
    default: str = ""
    label: str = ""
    unit: str = ""
    note: str = ""
    options: Mapping[str, str] = field(default_factory=dict)

    @property
    def key(self) -> str:
        return str(self.slot[0])

    @property
    def title(self) -> str:
        return self.label or term(self.key).heading

    @property
    def help(self) -> str:
        return term(self.key).help

    @property
    def choices(self) -> Mapping[str, str]:
        return self.options or term(self.key).choices

    def read(self, text: str) -> Entry:
        try:
            return Entry(text, self.notation.read(text) if text.strip() else None)
        except InputError as error:
            return Entry(text, problem=error.cause)

    def write(self, value: Any) -> Entry:
        return Entry(self.notation.write(value), value)


@dataclass(frozen=True)
class Draft:
    """Entries outlive their field's use, so that changing a choice back brings them back.

    `endpoints` holds a lasting number for each, in order. `strays` are imported entries that the
    present choices have no use for: they stay on show, and in the design, until a choice changes.
    """

    entries: Mapping[Slot, Entry] = field(default_factory=dict)
    endpoints: tuple[int, ...] = ()
    strays: frozenset[Slot] = frozenset()

    def __hash__(self) -> int:
        return hash(frozenset((slot, entry.text) for slot, entry in self.entries.items()))

    def entry(self, slot: Slot) -> Entry:
        return self.entries.get(slot, Entry())

    def text(self, *slot: str | int) -> str:
        return self.entry(slot).text

    def value(self, *slot: str | int) -> Any:
        return self.entry(slot).value

    def uses(self, field: Field) -> bool:
        return field.applies or field.slot in self.strays

    def with_entries(self, entries: Mapping[Slot, Entry]) -> Self:
        merged = {**self.entries, **entries}
        return replace(self, entries={s: entry for s, entry in merged.items() if entry != Entry()})

    def problem(self, field: Field) -> str:
        """What is wrong with the field on its own, if anything."""
        entry = self.entry(field.slot)
        missing = field.required and field.applies and entry.value is None
        return entry.problem or ("is needed" if missing else "")


@dataclass(frozen=True)
class Grid:
    """A symmetric matrix. `rows` holds its lower triangle; `hidden` the cells that follow."""

    key: str
    names: tuple[str, ...]
    rows: tuple[tuple[Field, ...], ...]
    hidden: tuple[Field, ...]


@dataclass(frozen=True)
class Extra:
    """The place in the form of something other than a field, such as a plot or a button."""

    kind: str
    applies: bool = True
    endpoint: int = 0


Items = tuple["Field | Grid | Extra | Group", ...]


@dataclass(frozen=True)
class Group:
    """A titled part of the form. `summary` stands in for its content while it is folded."""

    slot: Slot
    title: str
    items: Items
    summary: str = ""
    folded: bool = False

    def fields(self) -> Iterator[Field]:
        for item in self.items:
            match item:
                case Field():
                    yield item
                case Grid():
                    yield from (cell for row in (*item.rows, item.hidden) for cell in row)
                case Group():
                    yield from item.fields()

    def field(self, slot: Slot) -> Field:
        return next(one for one in self.fields() if one.slot == slot)


def keyed(key: str, kind: Notation = notation.NUMBER, **settings: Any) -> Field:
    """The field for a dotted key of the design file."""
    return Field((key,), kind, tuple(key.split(".")), **settings)
