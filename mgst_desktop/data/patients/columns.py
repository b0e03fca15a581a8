"""The columns that an endpoint reads, and what their cells mean. Each kind is one of `ROLES`."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from mgst_desktop.data.cells.numbers import CellReader, numeric_levels
from mgst_desktop.data.cells.table import Column, cell_text
from mgst_desktop.design.model import Endpoint
from mgst_desktop.files.text import fold, label_key, quoted, quoted_list

_SYNONYMS = {"y": "yes", "true": "yes", "n": "no", "false": "no"}
_TRUTH = {"1": 1.0, "yes": 1.0, "0": 0.0, "no": 0.0}
_OPPOSITES = {"1": "0", "0": "1", "yes": "no", "no": "yes"}

Values = tuple[Array, tuple[str, ...] | None]
"""A number for each row, NaN if missing; and for a factor, the levels that those numbers index."""


@dataclass(frozen=True)
class Role:
    """What a column is for.

    `keys` are the `Endpoint` fields that name such columns. `read` gives a number for each row, and
    may add to a list of warnings. A `subject_level` column describes the patient, so it may come
    from another table, such as ADSL. An endpoint can have `several` columns in some roles.
    """

    keys: tuple[str, ...]
    read: Callable[[Column, CellReader, Endpoint, list[str]], Values]
    subject_level: bool = False
    several: bool = False


def _outcome(column: Column, reader: CellReader, endpoint: Endpoint, _: list[str]) -> Values:
    """Measurements, responses or times, whichever the endpoint's estimator takes."""
    kind = endpoint.estimator.values
    if kind == "response":
        return _responses(column, reader, endpoint), None
    numbers = reader.numbers(column)
    if kind == "time" and (negative := numbers < 0).any():
        raise column.refusal(int(negative.argmax()), "is a negative time.")
    return numbers[column.codes], None


def _status(column: Column, reader: CellReader, endpoint: Endpoint, _: list[str]) -> Values:
    """1 for an event and 0 for a censored time. ADaM may number its reasons for censoring."""
    censoring = endpoint.censor_column is not None
    rule = (
        "0 is an event, and 1 or more is censored" if censoring else "1 is an event, and 0 is not"
    )
    events = np.full(len(column.levels), np.nan)
    for k, key in enumerate(_response_keys(column, reader)):
        if key in _TRUTH:
            events[k] = 1 - _TRUTH[key] if censoring else _TRUTH[key]
        elif censoring and key.isdecimal():
            events[k] = 0
        elif key:
            raise column.refusal(k, f"is not an event status: in this column {rule}.")
    return events[column.codes], None


def _responses(column: Column, reader: CellReader, endpoint: Endpoint) -> Array:
    """1 for the event and 0 for none. A third value is never taken to mean no event."""
    keys = _response_keys(column, reader)
    if endpoint.event_value is None:
        coding, advice = _TRUTH, "is not 1, 0, yes or no. Say in `event_value` what the event is."
    else:
        event = _response_key(label_key(endpoint.event_value))
        others = [_response_key(label_key(value)) for value in endpoint.non_event_values]
        others = others or _non_event(column, keys, event, endpoint.event_value)
        coding = dict.fromkeys(others, 0.0) | {event: 1.0}
        advice = (
            f"is neither the event ({quoted(endpoint.event_value)}) nor its absence "
            f"({quoted_list(others)}). Correct it, or list it in `non_event_values` or "
            "`data.missing_values`."
        )
    for k, key in enumerate(keys):
        if key and key not in coding:
            raise column.refusal(k, advice)
    return np.array([coding.get(key, np.nan) for key in keys])[column.codes]


def _non_event(column: Column, keys: list[str], event: str, event_value: str) -> list[str]:
    counts: dict[str, int] = {}
    for key, count in zip(keys, np.bincount(column.codes).tolist(), strict=True):
        if key and key != event:
            counts[key] = counts.get(key, 0) + count
    if _OPPOSITES.get(event) in counts:
        return [_OPPOSITES[event]]
    if len(counts) > 1 and event not in keys:
        found = (cell_text(cell) for cell, key in zip(column.levels, keys, strict=True) if key)
        raise column.table.refusal(
            f"column {quoted(column.name)} never holds the `event_value` {quoted(event_value)}; "
            f"its values are {quoted_list(found)}"
        )
    return [max(counts, key=counts.__getitem__)] if counts else []


def _response_keys(column: Column, reader: CellReader) -> list[str]:
    return [_response_key(key) for key in reader.keys(column)]


def _response_key(key: str) -> str:
    return _SYNONYMS.get(key, key)


def _covariate(
    column: Column, reader: CellReader, endpoint: Endpoint, warnings: list[str]
) -> Values:
    """Numbers, or else a factor's codes together with its levels."""
    keys = reader.keys(column)
    present = np.array([bool(key) for key in keys], bool)
    numeric = numeric_levels(column.levels)
    texts = [cell_text(cell).strip() for cell in column.levels]
    declared = fold(column.name) in map(fold, endpoint.factors)
    declared |= column.table.position(column.name) in column.table.text_columns
    if not declared and (numeric & present).any():
        if (words := present & ~numeric).any():
            raise column.refusal(
                int(words.argmax()),
                "is not a number, though other values of this covariate are. Correct it, or list "
                "the covariate in `factors` if its values are categories.",
            )
        if any(re.fullmatch(r"0\d+", text) for text in texts):
            warnings.append(
                f"Covariate {quoted(column.name)} has leading zeros, like a code, but enters the "
                "model as a number. List it in `factors` if its values are categories."
            )
        return reader.numbers(column)[column.codes], None
    return _factor(column, keys, texts, warnings)


def _factor(column: Column, keys: list[str], texts: list[str], warnings: list[str]) -> Values:
    if "NA" in texts and not keys[texts.index("NA")]:
        warnings.append(
            f'"NA" in covariate {quoted(column.name)} was read as missing. If it is a category, '
            "such as North America, set `data.missing_values` without it."
        )
    levels = tuple(sorted(set(keys) - {""}))
    codes = {level: float(k) for k, level in enumerate(levels)}
    values = np.array([codes.get(key, np.nan) for key in keys])[column.codes]
    sizes = np.bincount(values[~np.isnan(values)].astype(int))
    if lone := [texts[keys.index(levels[k])] for k in np.flatnonzero(sizes == 1)[:3].tolist()]:
        warnings.append(
            f"Covariate {quoted(column.name)} has levels that only one patient has, such as "
            f"{quoted_list(lone)}. Check that they are not misspelt."
        )
    return values, levels


# Stored rows hold these names, in this order.
ROLES = {
    "value": Role(("column",), _outcome),
    "baseline": Role(("baseline",), _outcome, subject_level=True),
    "event": Role(("event_column", "censor_column"), _status),
    "covariate": Role(("covariates",), _covariate, subject_level=True, several=True),
}


def columns_of(endpoint: Endpoint) -> Iterator[tuple[str, str]]:
    """The role and the name of each column from which the endpoint takes values."""
    for name, role in ROLES.items():
        for key in role.keys:
            given = getattr(endpoint, key)
            yield from ((name, column) for column in (given if role.several else [given]) if column)


def own_columns(endpoint: Endpoint) -> list[str]:
    """The columns that must be in the endpoint's own table, those of its filter included."""
    own = [column for role, column in columns_of(endpoint) if not ROLES[role].subject_level]
    return [*own, *endpoint.where]


def subject_level_columns(endpoint: Endpoint) -> list[str]:
    return [column for role, column in columns_of(endpoint) if ROLES[role].subject_level]
