"""A covariance matrix taken apart into its scale and its shape."""

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Array


def standard_errors(covariance: ArrayLike) -> Array:
    return np.sqrt(np.diag(covariance))


def correlation_of(covariance: ArrayLike) -> Array:
    errors = standard_errors(covariance)
    return np.asarray(covariance) / np.outer(errors, errors)
