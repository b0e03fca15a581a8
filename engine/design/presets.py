"""Ready-made global statistics, written out as formulas."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from engine import checks
from engine.arrays import Array, Vector, as_vector, correlation_of, standard_errors
from engine.errors import InputError

STANDARDISED = {"z-sum": "sum", "co-primary": "minimum", "at-least-one": "maximum"}
PRESETS = (
    *STANDARDISED,
    "sum",
    "weighted-sum",
    "ols",
    "gls",
    "signed-product",
    "minimum",
    "maximum",
)
FROM_COVARIANCE = ("ols", "gls")
# The formula as written defines the test, so short weights cost no accuracy, only trifling power.
WEIGHT_DIGITS = 4
_FUNCTIONS = {"signed-product": "signed_product", "minimum": "min", "maximum": "max"}


def preset_formula(
    preset: str,
    names: Sequence[str],
    *,
    margins: Sequence[float] | None = None,
    weights: Sequence[float] | None = None,
    covariance: ArrayLike | None = None,
) -> str:
    """The statistic, with each effect measured from the edge of its null region.

    The weighted sum needs `weights`, and O'Brien's statistics the planning `covariance`.
    """
    checks.one_of(preset, PRESETS, "preset")
    if preset == "signed-product" and len(names) != 2:
        raise InputError(f"the signed product needs two endpoints, not {len(names)}", "preset")
    if preset in STANDARDISED:
        preset, names, margins = STANDARDISED[preset], [f"z({name})" for name in names], None
    margins = margins or (0.0,) * len(names)
    shifted = [
        f"{name} + {_plain(margin)}" if margin else name
        for name, margin in zip(names, margins, strict=True)
    ]
    terms = [f"({term})" if margin else term for term, margin in zip(shifted, margins, strict=True)]
    if preset == "weighted-sum":
        return _weighted_sum(terms, checks.vector(weights, len(names), "weights"))
    if preset in FROM_COVARIANCE and len(terms) > 1:
        matrix = checks.covariance(covariance, len(names), "hypothesis.covariance")
        exact = obrien_weights(matrix, generalised=preset == "gls")
        return _weighted_sum(terms, [float(f"{weight:.{WEIGHT_DIGITS}g}") for weight in exact])
    if preset == "sum" and len(terms) > 1:
        return " + ".join(terms)
    listed = ", ".join(shifted)
    return f"{_FUNCTIONS[preset]}({listed})" if len(terms) > 1 else listed


def obrien_weights(covariance: ArrayLike, *, generalised: bool) -> Vector:
    """Weights w on the effects for which √n w·θ̂ is the z statistic of O'Brien (1984).

    On the standardised effects, OLS weighs all alike and GLS by the row sums of R⁻¹.
    """
    scales, correlation = standard_errors(covariance), correlation_of(covariance)
    weights: Array = np.ones(len(scales))
    if generalised:
        weights = np.linalg.solve(correlation, weights)
        # Rounding must not turn a zero weight negative, which would reward harm.
        weights[np.abs(weights) < 1e-9 * np.abs(weights).max()] = 0
    return as_vector(weights / np.sqrt(weights @ correlation @ weights) / scales)


def _weighted_sum(terms: Sequence[str], weights: Sequence[float]) -> str:
    if not any(weights):
        raise InputError("must not all be zero", "weights")
    signed = (
        f"{'-' if weight < 0 else '+'} {_plain(abs(weight))} * {term}"
        for weight, term in zip(weights, terms, strict=True)
    )
    return " ".join(signed).removeprefix("+ ")


def _plain(number: float) -> str:
    return repr(float(number)).removesuffix(".0")
