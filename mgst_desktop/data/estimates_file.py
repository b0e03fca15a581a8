"""Estimates from an outside model: a JSON file, or the same keys typed into a form."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from engine import checks
from engine.arrays import Matrix, as_matrix
from engine.errors import InputError
from engine.estimate import Estimate
from mgst_desktop.design.model import TrialDesign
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


def read_estimates(file: DataFile, design: TrialDesign) -> tuple[Estimate, tuple[str, ...]]:
    """The estimate, and a warning if the file has keys of its own, such as a model's name."""
    with naming(file.name):
        check_size(len(file.content), MAX_SETTINGS_BYTES)
        values = _parse_json(decode_settings(file.content))
        if not isinstance(values, dict):
            raise InputError('must be one object, such as {"theta": [1.2], "sigma": [[0.4]]}')
        # A likely misspelling stays in, to be refused.
        unused = [key for key in values if key not in KEYS and not nearest(key, KEYS, 0.8)]
        for key in unused:
            del values[key]
        warning = f"These keys of {file.name} were not used: {quoted_list(unused)}."
        return estimate_from(values, design), (warning,) if unused else ()


def estimates_file(values: Mapping[str, Any], name: str = "entered-estimates.json") -> DataFile:
    """Typed values as a file, so that they are stored and verified like any other."""
    return DataFile(name, json.dumps(plain(values), indent=2).encode() + b"\n")


def estimate_from(values: Mapping[str, Any], design: TrialDesign) -> Estimate:
    """`theta` is in the design's order and already oriented: positive means benefit."""
    table = Settings.of(plain(values), "", KEYS)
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
    )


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
