"""Labels, symbols, number formats and help, for the window, the terminal and the PDF.

Those of design keys come from `design.keys`. The rest are in the TOML files of this folder, whose
entries have the fields of `Term`.
"""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import Any

from engine import limits
from mgst_desktop.content import numbers
from mgst_desktop.content.blocks import Column
from mgst_desktop.design.keys import KEYS
from mgst_desktop.design.keys.schema import Key


@dataclass(frozen=True, kw_only=True)
class Term:
    """`short` is for column headings, and `style` names a function of `numbers`."""

    label: str
    help: str
    symbol: str = ""
    short: str = ""
    style: str = "number"
    choices: Mapping[str, str] = field(default_factory=dict)

    @property
    def heading(self) -> str:
        return f"{self.label} {self.symbol}".strip()

    def format(self, value: Any) -> str:
        if value is None:
            return numbers.ABSENT
        if isinstance(value, bool):
            return "Yes" if value else "No"
        if isinstance(value, str):
            return self.choices.get(value, value)
        write = getattr(numbers, self.style)
        return numbers.vector(value, write) if isinstance(value, tuple | list) else write(value)


@cache
def terms() -> dict[str, Term]:
    found = {name: _design_term(row) for name, row in KEYS.items()}
    for file in files(__name__).iterdir():
        if file.name.endswith(".toml"):
            entries = tomllib.loads(file.read_text(encoding="utf-8"))
            found |= {name: Term(**entry) for name, entry in entries.items()}
    return found


def _design_term(row: Key) -> Term:
    return Term(
        label=row.label,
        help=re.sub(r"<([A-Z_]+)>", lambda name: numbers.given(getattr(limits, name[1])), row.help),
        symbol=row.symbol,
        short=row.short,
        style=row.style or {float: "given", int: "count"}.get(row.element, "text"),
        choices=row.choices,
    )


def term(key: str) -> Term:
    """The entry for a result's field or a design key, such as `endpoints[2].margin`."""
    return terms()[re.sub(r"\[\d+\]", "", key)]


def choices(key: str) -> dict[str, str]:
    """The words for each value of a key, in the order to offer them."""
    return dict(term(key).choices)


def fact(key: str, value: Any) -> tuple[str, str]:
    """A row for `Facts`."""
    return term(key).heading, term(key).format(value)


def column(key: str, group: str = "", heading: str = "") -> Column:
    entry = term(key)
    numeric = entry.style != "text" and not entry.choices
    return Column(heading or entry.short or entry.heading, numeric, group, entry.help)


def columns(*keys: str, group: str = "") -> tuple[Column, ...]:
    return tuple(column(key, group) for key in keys)


def cells(source: object, *keys: str) -> tuple[str, ...]:
    """The formatted values of those fields of a result."""
    return tuple(term(key).format(getattr(source, key)) for key in keys)
