"""The parts of the studio's form, and the draft: all that has been typed in it, valid or not."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from engine.errors import InputError
from mgst_desktop.content.labels import term
from mgst_desktop.design.keys import KEYS
from mgst_desktop.studio import notation
from mgst_desktop.studio.notation import Notation

FieldId = tuple[str | int, ...]
"""Where a field's entry is kept: its key, then the endpoints or the family that it belongs to."""

KeyPath = tuple[str | int, ...]
"""The keys and indices that lead to a value in a design document."""

TYPED = "typed"
NOT_STATED = "Not stated"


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
    """One control. A field without a `path` steers the form and is not part of the design file.

    `default` is the choice, or says in words what holds, while nothing is entered.
    """

    id: FieldId
    notation: Notation = notation.NUMBER
    path: KeyPath = ()
    applies: bool = True
    required: bool = False
    default: str = ""
    label: str = ""
    unit: str = ""
    note: str = ""
    options: Mapping[str, str] = field(default_factory=dict)

    @property
    def key(self) -> str:
        return str(self.id[0])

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

    `endpoints` holds a lasting number for each, in order. `inapplicable` marks imported entries
    that the present choices do not use: they stay on show, and in the design, until one changes.
    """

    entries: Mapping[FieldId, Entry] = field(default_factory=dict)
    endpoints: tuple[int, ...] = ()
    inapplicable: frozenset[FieldId] = frozenset()

    def __hash__(self) -> int:
        return hash(frozenset((field_id, entry.text) for field_id, entry in self.entries.items()))

    def entry(self, field_id: FieldId) -> Entry:
        return self.entries.get(field_id, Entry())

    def text(self, *field_id: str | int) -> str:
        return self.entry(field_id).text

    def value(self, *field_id: str | int) -> Any:
        return self.entry(field_id).value

    @property
    def primaries(self) -> tuple[int, ...]:
        """The endpoints that the statistic, the vectors and the matrices take."""
        return tuple(e for e in self.endpoints if self.text("endpoints.role", e) != "secondary")

    @property
    def dated(self) -> bool:
        """Whether the trial is planned in calendar time."""
        return self.text("studio.calendar") == "calendar"

    def uses(self, field: Field) -> bool:
        return field.applies or field.id in self.inapplicable

    def with_entries(self, entries: Mapping[FieldId, Entry]) -> Self:
        merged = {**self.entries, **entries}
        return replace(self, entries={s: entry for s, entry in merged.items() if entry != Entry()})

    def problem(self, field: Field) -> str:
        """What is wrong with the field on its own, if anything."""
        entry = self.entry(field.id)
        missing = field.required and field.applies and entry.value is None
        return entry.problem or ("is needed" if missing else "")


@dataclass(frozen=True)
class Grid:
    """A matrix. Of a symmetric one, `rows` holds the lower triangle and `hidden` the rest."""

    key: str
    names: tuple[str, ...]
    rows: tuple[tuple[Field, ...], ...]
    hidden: tuple[Field, ...]


@dataclass(frozen=True)
class CustomWidget:
    """A plot or a button in the form, which the window makes according to `kind`."""

    kind: str
    applies: bool = True
    endpoint: int = 0


Items = tuple["Field | Grid | CustomWidget | Group", ...]


@dataclass(frozen=True)
class Group:
    """A titled part of the form. `summary` stands in for its content while it is folded."""

    id: FieldId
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

    def field(self, field_id: FieldId) -> Field:
        return next(one for one in self.fields() if one.id == field_id)


def design_field(key: str, **settings: Any) -> Field:
    """The field for a dotted design key, as its row describes it. `settings` override that."""
    row, path = KEYS[key], tuple(key.split("."))
    usual: dict[str, Any] = {
        "id": (key,),
        "path": path,
        # A key of an optional table may be left empty, along with the rest of that table.
        "required": all(KEYS[".".join(path[:end])].required for end in range(1, len(path) + 1)),
        "default": row.placeholder,
    }
    if row.choices and not usual["required"] and not isinstance(row.default, str):
        usual |= {
            "default": "",
            "options": {"": row.placeholder.capitalize() or NOT_STATED, **row.choices},
        }
    elif not row.placeholder and type(row.default) in (str, int, float):
        usual["default"] = str(row.default).removesuffix(".0")
    if "notation" not in settings:
        usual["notation"] = notation.notation_of(row)
    return Field(**usual | settings)
