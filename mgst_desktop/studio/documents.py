"""Between a draft and a design document, which is a design file's content as plain data."""

import math
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from typing import Any

from engine.errors import InputError
from engine.limits import MAX_ENDPOINTS, MAX_SECONDARY
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.design.settings import plain
from mgst_desktop.studio.calendar_fields import goals
from mgst_desktop.studio.draft import Draft, Entry, Field, FieldId, KeyPath
from mgst_desktop.studio.endpoint_fields import CORRELATION
from mgst_desktop.studio.notation import ONE_OR_MORE
from mgst_desktop.studio.outline import outline

Document = dict[str, Any]


def to_document(draft: Draft) -> Document:
    """Text that cannot be read goes in as text, so that it is kept, and refused wherever used."""
    document: Document = {"endpoints": [{} for _ in draft.endpoints]}
    if draft.dated:
        document["accrual"] = {}  # so that the choice is kept before any period is typed
    for field in outline(draft).fields():
        if field.path and draft.uses(field) and (value := _value(draft, field)) is not None:
            _put(document, field.path, deepcopy(value))
    return document


def from_document(document: Mapping[str, Any]) -> Draft:
    """A draft that gives this document back. Faulty values are taken in, to be mended in the form.

    What the form could not show, such as a matrix of the wrong size, is refused and never dropped.
    """
    document = plain(document)
    tables = document.get("endpoints")
    count = min(len(tables), MAX_ENDPOINTS + MAX_SECONDARY) if isinstance(tables, list) else 0
    blank = Draft(_choices(document), tuple(range(count or 1)))
    # The first pass reads the choices, which decide the field that each value belongs in.
    chosen = blank.with_entries(_entries(blank, document))
    if len(chosen.primaries) > MAX_ENDPOINTS:
        parse_design(document)  # which says that there are too many
    draft = blank.with_entries(entries := _entries(chosen, document))
    unused = {field.id for field in outline(draft).fields() if not field.applies}
    draft = replace(draft, inapplicable=frozenset(unused & entries.keys()))
    open_ended = draft.text("monitoring.n_max") and not draft.text("accrual.study_duration")
    if open_ended and "duration" in goals(draft):
        draft = draft.with_entries({("studio.goal",): Entry("duration", "duration")})
    if not _holds(to_document(draft), document):
        parse_design(document)
        raise InputError("this design holds a setting that the design studio cannot show")
    return draft


def _value(draft: Draft, field: Field) -> Any:
    entry = draft.entry(field.id)
    if entry.value is not None:
        return entry.value
    if _is_unit_diagonal(field):
        return 1
    in_list = isinstance(field.path[-1], int)
    return entry.text if entry.problem or in_list else None


def _is_unit_diagonal(field: Field) -> bool:
    return field.key == CORRELATION and len(field.id) == 3 and field.id[1] == field.id[2]


def _choices(document: Document) -> dict[FieldId, Entry]:
    """The studio's own choices, as the document implies them."""
    implied = (
        ("studio.goal", "power", ("monitoring", "n_max")),
        ("studio.planning", "covariance", ("hypothesis", "covariance")),
        ("studio.pairs", "each", ("hypothesis", "correlation", 0)),
        ("studio.effects", "alternative", ("hypothesis", "alternative")),
        ("studio.calendar", "calendar", ("accrual",)),
        ("studio.schedule", "look_times", ("monitoring", "look_times")),
        ("studio.schedule", "look_events", ("monitoring", "look_events")),
    )
    chosen = {key: choice for key, choice, path in implied if _get(document, path) is not None}
    for index in range(MAX_ENDPOINTS + MAX_SECONDARY):
        name = _get(document, ("endpoints", index, "name"))
        if isinstance(name, str) and _get(document, ("monitoring", "look_events", name)):
            chosen["studio.counted"] = str(index)
    return {(key,): Entry(choice, choice) for key, choice in chosen.items()}


def _entries(draft: Draft, document: Document) -> dict[FieldId, Entry]:
    """Where fields share a path in the document, the one that applies gets its value."""
    entries, taken = {}, set()
    for field in sorted(outline(draft).fields(), key=lambda field: not field.applies):
        value = _get(document, field.path) if field.path else None
        if value is not None and field.path not in taken and (entry := _entry(field, value)):
            entries[field.id] = entry
            taken.add(field.path)
    return entries


def _entry(field: Field, value: Any) -> Entry | None:
    if _is_unit_diagonal(field) and not (isinstance(value, int | float) and math.isclose(value, 1)):
        return None
    if value == "" and isinstance(field.path[-1], int):
        return Entry()
    is_word = field.notation is ONE_OR_MORE  # any text is one value, commas and quotes included
    if isinstance(value, str) and not is_word and (typed := field.read(value)).problem:
        return typed
    try:
        return field.write(value) if isinstance(value, field.notation.shape) else None
    except (KeyError, TypeError):
        return None


def _get(container: Any, path: KeyPath) -> Any:
    for step in path:
        if isinstance(container, dict):
            container = container.get(step)
        elif isinstance(container, list) and isinstance(step, int) and step < len(container):
            container = container[step]
        else:
            return None
    return container


def _put(container: Any, path: KeyPath, value: Any) -> None:
    step, *rest = path
    if isinstance(step, int):
        container += [None] * (step + 1 - len(container))
    if not rest:
        container[step] = value
        return
    if _get(container, (step,)) is None:
        container[step] = [] if isinstance(rest[0], int) else {}
    _put(container[step], tuple(rest), value)


def _holds(rebuilt: Any, given: Any) -> bool:
    """Whether all that was given is there unchanged. The form adds only blanks to be filled."""
    if isinstance(given, dict) and isinstance(rebuilt, dict):
        return all(_holds(rebuilt.get(key), value) for key, value in given.items())
    if isinstance(given, list) and isinstance(rebuilt, list):
        return len(given) == len(rebuilt) and all(map(_holds, rebuilt, given))
    return repr(rebuilt) == repr(given)
