"""The probability of rejecting H0 over a grid of θ, for power and conditional power plots."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from engine import checks
from engine.arrays import Array, Vector, as_matrix, as_vector
from engine.boundaries.results import Plan
from engine.errors import InputError
from engine.inference.chains import Chain, SampledChain
from engine.inference.results import Surface
from engine.progress import Progress

MAX_POINTS = 201
_LOG_PATHS = 10


def landmarks(plan: Plan, null_corner: Vector, *others: ArrayLike) -> Array:
    """θ0 and other points that a plot should show. A coordinate at infinity cannot be shown."""
    return np.array([np.where(plan.null_infinite, null_corner, plan.null), *others])


def rejection_surface(
    chain: Chain,
    *,
    axes: Sequence[int],
    through: Sequence[float],
    limits: Sequence[Sequence[float]] | None,
    points: int,
    shown: Array,
    padding: Array,
    progress: Progress,
) -> Surface:
    """Without `limits`, the grid reaches `padding` beyond the points in `shown`."""
    p = shown.shape[1]
    axes = checked_axes(axes, p)
    centre = checks.vector(through, p, "through")
    points = checks.whole(points, 2, MAX_POINTS, "points")
    if limits is None:
        limits = [(shown[:, j].min() - padding[j], shown[:, j].max() + padding[j]) for j in axes]
    grids = [np.linspace(*span, points) for span in _checked_limits(limits, len(axes))]
    thetas = np.tile(centre, (points ** (len(axes) - 1), points, 1))
    thetas[..., list(axes)] = np.stack(np.meshgrid(*grids), axis=-1)

    rejection = chain.rejection if p == 1 else SampledChain(chain, _LOG_PATHS).rejection
    found = []
    for done, theta in enumerate(thetas.reshape(-1, p)):
        progress(done / points ** len(axes), "Computing the surface")
        found.append(rejection(theta))
    return Surface(
        axes=axes,
        x=as_vector(grids[0]),
        y=as_vector(grids[1]) if p > 1 else (),
        through=centre,
        values=as_matrix(np.reshape([entry.value for entry in found], (-1, points))),
        numerical_error=max(entry.error for entry in found),
    )


def checked_axes(axes: Sequence[int], endpoints: int) -> tuple[int, ...]:
    if endpoints == 1:
        return (0,)
    chosen = tuple(checks.whole(j, 0, endpoints - 1, "axes") for j in checks.items(axes, "axes"))
    if len(chosen) != 2 or chosen[0] == chosen[1]:
        raise InputError(f"must be two different endpoints, not {list(chosen)}", "axes")
    return chosen


def _checked_limits(limits: Sequence[Sequence[float]], count: int) -> list[tuple[float, float]]:
    spans = [checks.vector(span, None, "limits") for span in checks.items(limits, "limits")]
    if len(spans) < count or any(len(span) != 2 or span[0] >= span[1] for span in spans):
        raise InputError(f"needs a lower and a higher value for each axis, not {spans}", "limits")
    return [(span[0], span[1]) for span in spans[:count]]
