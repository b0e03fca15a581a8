"""Which cells mean an event: the responses of a binary endpoint, and the status of a time."""

import numpy as np

from engine.arrays import Array
from mgst_desktop.data.cells.numbers import CellReader
from mgst_desktop.data.cells.table import Column, cell_text
from mgst_desktop.design.model import Endpoint
from mgst_desktop.files.text import label_key, quoted, quoted_list, words

_SYNONYMS = {"y": "yes", "true": "yes", "n": "no", "false": "no"}
_TRUTH = {"1": 1.0, "yes": 1.0, "0": 0.0, "no": 0.0}
_OPPOSITES = {"1": "0", "0": "1", "yes": "no", "no": "yes"}
_CENSORING_WORDS = {"cnsr", "cens", "censor", "censored", "censoring"}
_EVENT_WORDS = {"event", "death", "died", "dead"}


def response_key(key: str) -> str:
    """A `label_key`, with Y, yes and true made alike."""
    return _SYNONYMS.get(key, key)


def statuses(column: Column, reader: CellReader, endpoint: Endpoint, warnings: list[str]) -> Array:
    """1 for an event and 0 for a censored time. ADaM may number its reasons for censoring."""
    censoring = endpoint.censor_column is not None
    if reader.rules >= 2:
        _check_status_name(column, endpoint, warnings)
    rule = (
        "0 is an event, and 1 or more is censored" if censoring else "1 is an event, and 0 is not"
    )
    events = np.full(len(column.levels), np.nan)
    for k, key in enumerate(map(response_key, reader.keys(column))):
        if key in _TRUTH:
            events[k] = 1 - _TRUTH[key] if censoring else _TRUTH[key]
        elif censoring and key.isdecimal():
            events[k] = 0
        elif key:
            raise column.refusal(k, f"is not an event status: in this column {rule}.")
    return events[column.codes]


def _check_status_name(column: Column, endpoint: Endpoint, warnings: list[str]) -> None:
    """The wrong key exchanges events and censored times, and nothing in the values shows it.

    CNSR has one meaning. Outside ADaM a column called "censor" is coded either way.
    """
    name, named = quoted(column.name), set(words(column.name))
    if endpoint.event_column and any("cnsr" in word for word in named):
        raise column.table.refusal(
            f'column {name} is the `event_column` of endpoint "{endpoint.name}", but in CNSR 0 is '
            "the event and 1 is censored, so the two would be exchanged. Name it in "
            "`censor_column` instead."
        )
    says_censored = bool(named & _CENSORING_WORDS)
    if endpoint.event_column and says_censored:
        warnings.append(
            f'In column {name}, 1 was read as an event of endpoint "{endpoint.name}". If 1 means '
            "censored, name the column in `censor_column` instead."
        )
    elif endpoint.censor_column and named & _EVENT_WORDS and not says_censored:
        warnings.append(
            f'In column {name}, 0 was read as an event of endpoint "{endpoint.name}". If 1 means '
            "an event, name the column in `event_column` instead."
        )


def responses(column: Column, reader: CellReader, endpoint: Endpoint) -> Array:
    """1 for the event and 0 for none. A third value is never taken to mean no event."""
    keys = list(map(response_key, reader.keys(column)))
    events = [response_key(label_key(value)) for value in endpoint.event_values]
    others = [response_key(label_key(value)) for value in endpoint.non_event_values]
    # A code for missing that the endpoint lists has that meaning, and "" stands for all the rest.
    listed = {*events, *others} if reader.rules >= 2 else set()
    spelt = [response_key(label_key(cell_text(cell))) for cell in column.levels]
    keys = [own if own in listed else key for own, key in zip(spelt, keys, strict=True)]
    if not events:
        coding, advice = _TRUTH, "is not 1, 0, yes or no. Say in `event_value` what the event is."
    else:
        others = others or _non_event(column, keys, events, endpoint)
        coding = dict.fromkeys(others, 0.0) | dict.fromkeys(events, 1.0)
        advice = (
            f"is neither the event ({quoted_list(endpoint.event_values)}) nor its absence "
            f"({quoted_list(others)}). Correct it, or list it in `non_event_values` or "
            "`data.missing_values`."
        )
    for k, key in enumerate(keys):
        if key and key not in coding:
            raise column.refusal(k, advice)
    values = np.array([coding.get(key, np.nan) for key in keys])
    if reader.rules >= 2 and "" in spelt and (values == 1).any() and not (values == 0).any():
        raise _flag_refusal(column, cell_text(column.levels[int(np.argmax(values == 1))]).strip())
    return values[column.codes]


def _flag_refusal(column: Column, event: str) -> Exception:
    return column.table.refusal(
        f"column {quoted(column.name)} holds only {quoted(event)} and empty cells, and an empty "
        f"cell is read as missing. If it means no event, set `event_value` to {quoted(event)} and "
        '`non_event_values` to [""].'
    )


def _non_event(column: Column, keys: list[str], events: list[str], endpoint: Endpoint) -> list[str]:
    """The one value that stands for no event, where the design lists none."""
    counts: dict[str, int] = {}
    for key, count in zip(keys, np.bincount(column.codes).tolist(), strict=True):
        if key and key not in events:
            counts[key] = counts.get(key, 0) + count
    if len(events) == 1 and _OPPOSITES.get(events[0]) in counts:
        return [_OPPOSITES[events[0]]]
    if len(counts) > 1 and not set(events) & set(keys):
        found = (cell_text(cell) for cell, key in zip(column.levels, keys, strict=True) if key)
        raise column.table.refusal(
            f"column {quoted(column.name)} never holds the `event_value` "
            f"{quoted_list(endpoint.event_values)}; its values are {quoted_list(found)}"
        )
    return [max(counts, key=counts.__getitem__)] if counts else []
