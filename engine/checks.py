"""Input checks. Each refusal gives the field, the value and the rule it broke."""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from engine.arrays import Matrix, Vector, as_matrix, correlation_of
from engine.errors import InputError
from engine.limits import MAX_CORRELATION

_LARGEST = 1e100  # squares and determinants of anything larger overflow


def number(value: Any, field: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"must be a number, not {value!r}", field)
    size: Any = abs(value)
    if not size < _LARGEST:
        raise InputError(f"must be a finite number below 1e100 in size, not {value}", field)
    return float(value)


def between(value: Any, low: float, high: float, field: str) -> float:
    result = number(value, field)
    if not low <= result <= high:
        raise InputError(f"must lie between {low:g} and {high:g}, not {result:g}", field)
    return result


def whole(value: Any, low: int, high: int, field: str) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"must be a whole number from {low} to {high}, not {value!r}", field)
    return int(value)


def one_of(value: Any, choices: Sequence[str], field: str) -> None:
    if value not in choices:
        raise InputError(f"must be one of {', '.join(choices)}, not {value!r}", field)


def items(values: Any, field: str) -> tuple[Any, ...]:
    if isinstance(values, np.ndarray) and values.ndim:
        values = values.tolist()
    if not isinstance(values, list | tuple):
        raise InputError(f"must be a list, not {values!r}", field)
    return tuple(values)


def vector(values: Any, size: int | None, field: str) -> Vector:
    entries = items(values, field)
    if size is not None and len(entries) != size:
        raise InputError(f"needs one value per endpoint ({size}), but has {len(entries)}", field)
    return tuple(number(entry, field) for entry in entries)


def covariance(values: Any, size: int, field: str) -> Matrix:
    """A symmetric positive definite matrix, judged by its correlations so that units are moot."""
    rows = items(values, field)
    if len(rows) != size:
        raise InputError(f"needs one row per endpoint ({size}), but has {len(rows)}", field)
    matrix = np.array([vector(row, size, field) for row in rows])
    variances = np.diag(matrix)
    if variances.min() < 1 / _LARGEST:
        raise InputError(
            f"is not positive definite: the variance in row {variances.argmin() + 1} "
            f"is {variances.min():g}",
            field,
        )
    correlation = correlation_of(matrix)
    asymmetry = np.abs(correlation - correlation.T)
    if asymmetry.max() > 1e-8:
        i, j = np.unravel_index(asymmetry.argmax(), asymmetry.shape)
        raise InputError(
            f"is not symmetric: row {i + 1}, column {j + 1} is {matrix[i, j]:.10g} "
            f"but row {j + 1}, column {i + 1} is {matrix[j, i]:.10g}",
            field,
        )
    if np.linalg.eigvalsh(correlation)[0] < 1 - MAX_CORRELATION:
        raise InputError(
            "is not positive definite: its correlations are impossible together, "
            "or one endpoint is a combination of the others",
            field,
        )
    if abs(np.log10(variances).sum()) > 500:
        raise InputError(
            "is on a scale at which the information overflows; change the units", field
        )
    return as_matrix((matrix + matrix.T) / 2)
