"""Array types, the plain tuples in which results hold them, and the parts of a covariance."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Vector = tuple[float, ...]
Matrix = tuple[Vector, ...]


def as_vector(values: ArrayLike) -> Vector:
    return tuple(np.asarray(values, dtype=float).tolist())


def as_matrix(values: ArrayLike) -> Matrix:
    return tuple(tuple(row) for row in np.asarray(values, dtype=float).tolist())


def with_prefix(prefix: str, arrays: Mapping[str, Array]) -> dict[str, Array]:
    return {prefix + key: arrays[key] for key in arrays}


def without_prefix(prefix: str, arrays: Mapping[str, Array]) -> dict[str, Array]:
    """The arrays whose names start with `prefix`, under the rest of their names."""
    return {key.removeprefix(prefix): arrays[key] for key in arrays if key.startswith(prefix)}


def standard_errors(covariance: ArrayLike) -> Array:
    return np.sqrt(np.diag(covariance))


def correlation_of(covariance: ArrayLike) -> Array:
    errors = standard_errors(covariance)
    return np.asarray(covariance) / np.outer(errors, errors)
