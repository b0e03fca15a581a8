"""Estimates from an outside model: a JSON file, or the same keys typed into a form."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from engine import checks
from engine.arrays import Matrix, as_matrix
from engine.design.specification import SPENDING_CLOCKS
from engine.errors import InputError
from engine.estimate import EndpointEstimate, Estimate
from mgst_desktop.design.model import Endpoint, TrialDesign
from mgst_desktop.design.settings import Settings, plain
from mgst_desktop.files.source import MAX_SETTINGS_BYTES, DataFile, check_size, naming
from mgst_desktop.files.text import decode_settings, nearest, quoted, quoted_list, typing_hint

KEYS = (
    "theta",
    "sigma",
    "standard_errors",
    "correlation",
    "n_control",
    "n_treatment",
    "degrees_of_freedom",
    "endpoints",
    "note",
)
_ENTRY_KEYS = ("endpoint", "theta", "standard_error", "degrees_of_freedom")


def tested_at_margin(design: TrialDesign) -> list[Endpoint]:
    """The endpoints watched for harm whose θ̂ and standard error do not test a zero effect."""
    return [one for one in design.endpoints if one.harm and one.margin and one.test == "score"]


def _keys(design: TrialDesign) -> tuple[str, ...]:
    further = {
        "events": design.test.spend_by not in SPENDING_CLOCKS,
        "secondary": design.secondary,
        "without_margin": tested_at_margin(design),
    }
    return (*KEYS, *(key for key, used in further.items() if used))


def read_estimates(file: DataFile, design: TrialDesign) -> tuple[Estimate, tuple[str, ...]]:
    """The estimate, with warnings of what the file lacks, and of keys such as a model's name."""
    with naming(file.name):
        check_size(len(file.content), MAX_SETTINGS_BYTES)
        values = _parse_json(decode_settings(file.content))
        if not isinstance(values, dict):
            raise InputError('must be one object, such as {"theta": [1.2], "sigma": [[0.4]]}')
        # A likely misspelling stays in, to be refused.
        known = _keys(design)
        unused = [key for key in values if key not in known and not nearest(key, known, 0.8)]
        for key in unused:
            del values[key]
        warning = f"These keys of {file.name} were not used: {quoted_list(unused)}."
        estimate = estimate_from(values, design)
        return estimate, (*([warning] if unused else ()), *_gaps(estimate, design))


def _gaps(estimate: Estimate, design: TrialDesign) -> Iterator[str]:
    given = {
        one.endpoint for one in (*(estimate.secondary or ()), *(estimate.without_margin or ()))
    }
    for name in (one.name for one in design.secondary if one.name not in given):
        yield f'Secondary endpoint "{name}" has no estimate: `secondary` does not list it.'
    for name in (one.name for one in tested_at_margin(design) if one.name not in given):
        yield (
            f'Endpoint "{name}" is not in `without_margin`, so harm is judged by its score test at '
            "the margin, and not at zero effect."
        )


def estimates_file(values: Mapping[str, Any], name: str = "entered-estimates.json") -> DataFile:
    """Typed values as a file, so that they are stored and verified like any other."""
    return DataFile(name, json.dumps(plain(values), indent=2).encode() + b"\n")


def estimate_from(values: Mapping[str, Any], design: TrialDesign) -> Estimate:
    """`theta` is in the design's order and already oriented: positive means benefit."""
    table = Settings.of(plain(values), "", _keys(design))
    table.require("theta")
    table.text("note", blank=True)
    names = design.test.endpoints
    if "endpoints" in table and table.texts("endpoints") != names:
        cause = f"must be the design's endpoints in the design's order: {quoted_list(names)}"
        raise table.refusal("endpoints", cause)
    return Estimate(
        checks.vector(_as_list(table.entries["theta"]), len(names), "theta"),
        _sigma(table, len(names)),
        _count(table.entries.get("n_control")),
        _count(table.entries.get("n_treatment")),
        table.entries.get("degrees_of_freedom"),
        events=_events(table, design.test.spend_by),
        secondary=_single_estimates(table, "secondary", design.secondary),
        without_margin=_single_estimates(table, "without_margin", tested_at_margin(design)),
    )


def _events(table: Settings, name: str) -> dict[str, int] | None:
    if "events" not in table:
        return None
    if not isinstance(table.entries["events"], dict):
        raise table.refusal("events", f'must be an object, such as {{"{name}": 176}}')
    counts = table.table("events", (name,))
    return {key: _count(count) for key, count in counts.entries.items()}


def _single_estimates(
    table: Settings, key: str, endpoints: Sequence[Endpoint]
) -> tuple[EndpointEstimate, ...] | None:
    """In the design's order, whatever the file's."""
    names, found = tuple(one.name for one in endpoints), {}
    for number, entries in enumerate(_as_list(table.entries.get(key, [])), 1):
        entry = Settings.of(entries, f"{key}[{number}]", _ENTRY_KEYS)
        for required in _ENTRY_KEYS[:3]:
            entry.require(required)
        name, theta, error, freedom = map(entry.entries.get, _ENTRY_KEYS)
        checks.one_of(name, names, f"{entry.path}.endpoint")
        if name in found:
            raise entry.refusal("endpoint", f"repeats {quoted(str(name))}")
        found[name] = EndpointEstimate(
            str(name),
            checks.number(theta, f"{entry.path}.theta"),
            checks.between(error, 1e-40, 1e40, f"{entry.path}.standard_error"),
            None
            if freedom is None
            else checks.between(freedom, 1, 1e12, f"{entry.path}.degrees_of_freedom"),
        )
    return tuple(found[name] for name in names if name in found) or None


def _sigma(table: Settings, size: int) -> Matrix:
    if "sigma" in table:
        for key in ("standard_errors", "correlation"):
            if key in table:
                raise table.refusal(key, "cannot be given together with `sigma`")
        return checks.covariance(
            list(map(_as_list, _as_list(table.entries["sigma"]))), size, "sigma"
        )
    if "standard_errors" not in table:
        raise table.refusal("sigma", "is required, or else `standard_errors` and `correlation`")
    errors = checks.vector(_as_list(table.entries["standard_errors"]), size, "standard_errors")
    for error in errors:
        if not 1e-40 < error < 1e40:
            raise table.refusal(
                "standard_errors", f"must be positive and below 1e40, not {error:g}"
            )
    return as_matrix(np.array(table.correlation("correlation", size)) * np.outer(errors, errors))


def _as_list(value: Any) -> Any:
    """R's jsonlite may write a vector of one as a bare number."""
    return value if isinstance(value, list) else [value]


def _count(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _parse_json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_unique_keys)
    except json.JSONDecodeError as error:
        line = text.split("\n")[error.lineno - 1]
        near = line[max(error.colno - 30, 0) : error.colno + 30].strip()
        raise InputError(
            f"is not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}"
            + (f", near {quoted(near)}{typing_hint(near)}" if near else "")
        ) from None
    except InputError:
        raise
    except (ValueError, RecursionError):
        raise InputError("is nested too deeply, or has a number with too many digits") from None


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise InputError(f"has the key {quoted(key)} twice")
        table[key] = value
    return table
