"""What differs between two versions of a design, and what a look forbids."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from engine.errors import InputError
from engine.words import listed
from mgst_desktop.design.file_order import in_file_order
from mgst_desktop.design.keys import KEYS, TABLES
from mgst_desktop.design.keys.schema import Amending, Key
from mgst_desktop.design.model import Endpoint, TrialDesign
from mgst_desktop.files.text import label_key
from mgst_desktop.record.views import Change

_DESCRIPTIVE = ("report", "data.entry_date", "data.site")  # read for tables, and by no endpoint


def changes(before: TrialDesign, after: TrialDesign) -> tuple[Change, ...]:
    old, new = dict(_flat(before.document)), dict(_flat(after.document))
    return tuple(
        Change(key, _shown(old.get(key)), _shown(new.get(key)))
        for key in {**new, **old}
        if old.get(key) != new.get(key)
    )


def check_frozen(seen: TrialDesign, proposed: TrialDesign) -> None:
    """Refuses any change to the test, or to what its endpoints mean, of a design that was used."""
    if proposed.test != seen.test:
        suspects = [change for change in changes(seen, proposed) if not _is_amendable(change.key)]
        raise _frozen(suspects[0].key if suspects else None)
    tables, order = seen.document["endpoints"], in_file_order(seen)
    for old, new in paired_endpoints(seen, proposed):
        number, tested = order.index(old) + 1, old.is_primary or old.harm
        for name in _amended("endpoints", old, new, Amending.FROZEN) if tested else ():
            # An endpoint that has only been entered as estimates may still be described.
            if old.column is not None or name in tables[number - 1]:
                raise _frozen(f"endpoints[{number}].{name}")
    for key in _amended_elsewhere(seen, proposed, Amending.FROZEN):
        raise _frozen(key)


def paired_endpoints(before: TrialDesign, after: TrialDesign) -> list[tuple[Endpoint, Endpoint]]:
    """Primary endpoints go by their place. Secondary ones may come and go, so they go by name."""
    later = {one.name: one for one in after.secondary}
    return [
        *zip(before.endpoints, after.endpoints, strict=False),
        *((one, later[one.name]) for one in before.secondary if one.name in later),
    ]


def secondary_change(before: TrialDesign, after: TrialDesign) -> str | None:
    """Secondary endpoints that were added, dropped or redefined, in words."""
    old, new = ({one.name: one for one in design.secondary} for design in (before, after))
    titles = [
        one.title
        for name, one in (old | new).items()
        if (name in old) != (name in new) or (name in old and _redefined(old[name], new[name]))
    ]
    return f"the secondary endpoints ({listed(titles)})" if titles else None


def _redefined(old: Endpoint, new: Endpoint) -> bool:
    """What was left unsaid of an endpoint that was only entered as estimates may still be said."""
    names = _amended("endpoints", old, new, Amending.FROZEN)
    return any(
        old.column or getattr(old, name) != TABLES["endpoints"][name].default for name in names
    )


def amended_aspect(before: TrialDesign, after: TrialDesign, rule: Amending) -> str | None:
    """The first change to keys under that rule, in words such as "the baseline of Pain"."""
    endpoints: dict[str, dict[int, Endpoint]] = {}
    for index, (old, new) in enumerate(paired_endpoints(before, after)):
        for name in _amended("endpoints", old, new, rule) if old.column else ():
            endpoints.setdefault(_aspect(f"endpoints.{name}"), {})[index] = new
    for aspect, affected in endpoints.items():
        return f"{aspect} of {', '.join(one.title for one in affected.values())}"
    return next(map(_aspect, _amended_elsewhere(before, after, rule)), None)


def _aspect(key: str) -> str:
    return f"the {KEYS[key].aspect or KEYS[key].label.lower()}"


def _amended(table: str, old: object, new: object, rule: Amending) -> Iterator[str]:
    """The keys of a table under that rule that differ. Planning inputs count through the test."""
    for name, row in TABLES[table].items():
        if (
            row.amending is rule
            and not row.planning
            and _meaning(old, name, row) != _meaning(new, name, row)
        ):
            yield name


def _amended_elsewhere(before: TrialDesign, after: TrialDesign, rule: Amending) -> Iterator[str]:
    """The same for the other tables that a `TrialDesign` has as attributes, by dotted key."""
    for table in TABLES:
        # `[data]` may be left until patient files arrive, so giving or dropping it changes nothing.
        if table == "endpoints" or (table == "data" and not (before.data and after.data)):
            continue
        old, new = getattr(before, table, None), getattr(after, table, None)
        yield from (f"{table}.{name}" for name in _amended(table, old, new, rule))


def _meaning(table: object, name: str, row: Key) -> object:
    """Columns and their values may be renamed between cuts, so only their number is compared."""
    value = getattr(table, name, None)
    if row.children and row.is_mapping:
        return value is not None
    if row.names and row.amending is Amending.DEVIATION:
        return 1 if isinstance(value, str) else len(value or ())
    return value


class Remapping(NamedTuple):
    """Changed keys that name something in the data, in words, and the endpoints that they feed."""

    words: str
    endpoints: tuple[str, ...]


def remapping(before: TrialDesign, after: TrialDesign) -> Remapping | None:
    """Describing data that `before` left undescribed changes no mapping."""
    mapped = [
        (old, new) for old, new in paired_endpoints(before, after) if old.column and new.column
    ]
    if not (mapped and before.data and after.data):
        return None
    words = [
        _aspect(f"{table}.{name}")
        for table in TABLES
        if table != "endpoints"
        for name in _remapped(table, getattr(before, table, None), getattr(after, table, None))
    ]
    affected = {new.name for _, new in mapped if words}
    for old, new in mapped:
        for name in _remapped("endpoints", old, new):
            words.append(f"{_aspect(f'endpoints.{name}')} of {new.title}")
            affected.add(new.name)
    return Remapping(listed([*dict.fromkeys(words)]), (*sorted(affected),)) if words else None


def _remapped(table: str, old: object, new: object) -> Iterator[str]:
    for name, row in TABLES[table].items():
        if table in _DESCRIPTIVE or f"{table}.{name}" in _DESCRIPTIVE:
            continue
        reads_data = row.is_mapping or row.section == "reading"
        if reads_data and getattr(old, name, None) != getattr(new, name, None):
            yield name


def exchanges_arms(before: TrialDesign, after: TrialDesign) -> bool:
    """Whether an arm takes the other's place, which reverses every effect."""
    old, new = before.data, after.data
    if old is None or new is None:
        return False
    pairs = ((old.control, new.treatment), (old.treatment, new.control))
    return any(label_key(first) == label_key(second) for first, second in pairs)


def _frozen(key: str | None) -> InputError:
    return InputError(
        "is frozen, since a look has been recorded; only labels and column mappings can be amended",
        key or "the test",
    )


def _is_amendable(key: str) -> bool:
    table_and_key = ".".join(re.sub(r"\[\d+\]", "", key).split(".")[:2])
    return KEYS[table_and_key].amending is not Amending.FROZEN


def _flat(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key}.")
        elif key == "endpoints" and not prefix:
            for number, endpoint in enumerate(value, 1):
                yield from _flat(endpoint, f"endpoints[{number}].")
        else:
            yield f"{prefix}{key}", value


def _shown(value: Any) -> str:
    if value is None:
        return ""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
