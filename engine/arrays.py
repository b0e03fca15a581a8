"""Array types, and the plain tuples in which frozen inputs and results hold them."""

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
