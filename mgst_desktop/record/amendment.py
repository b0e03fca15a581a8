"""What differs between two versions of a design, and which differences a look forbids."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from engine.errors import InputError
from mgst_desktop.design.keys import AMENDABLE_ENDPOINT_KEYS
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.files.text import label_key
from mgst_desktop.record.views import Change

_MEANING_KEYS = ("type", "effect", "better")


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
    tables = seen.document["endpoints"]
    for number, (old, new) in enumerate(zip(seen.endpoints, proposed.endpoints, strict=True), 1):
        for key in _MEANING_KEYS:
            # An endpoint that has only been entered as estimates may still be described.
            settled = old.column is not None or key in tables[number - 1]
            attribute = "kind" if key == "effect" else key
            if settled and getattr(old, attribute) != getattr(new, attribute):
                raise _frozen(f"endpoints[{number}].{key}")


def adjusted_differently(before: TrialDesign, after: TrialDesign) -> list[str]:
    """The endpoints that gain or lose a covariate or a baseline, which is more than a renaming."""
    return [
        new.title
        for old, new in zip(before.endpoints, after.endpoints, strict=False)
        if old.column
        and (len(old.covariates), bool(old.baseline)) != (len(new.covariates), bool(new.baseline))
    ]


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
    table, *inner = key.split(".")
    return table in ("name", "data") or (
        table.startswith("endpoints") and inner[0] in AMENDABLE_ENDPOINT_KEYS
    )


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
