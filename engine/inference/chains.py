"""A trial's estimates as a Gaussian Markov chain, and its chance of rejecting H0 at each θ."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from engine import checks
from engine.arrays import Array, Vector, as_matrix, as_vector, standard_errors
from engine.boundaries.results import Boundaries, LookBoundaries, Plan
from engine.design.specification import Design
from engine.errors import InputError
from engine.formula import Formula
from engine.inference.results import Surface
from engine.limits import MIN_INFORMATION_GAIN
from engine.numerics.base import ERROR_MULTIPLE, Precision, Probability, Stage
from engine.numerics.joint import JointLaw, joint_stages
from engine.numerics.link import backward_link, linked_stages
from engine.numerics.recursion import (
    LARGEST_GRID_DIMENSION,
    BoundaryPair,
    Crossing,
    crossing_probabilities,
    total,
)
from engine.progress import Progress, silent

_FARTHEST = 1e12  # standard errors; farther out, rounding swallows the estimate's spread
_AFFORDABLE_NODES = 25  # six equally spaced looks have 20
BATCHES = 8  # enough for ERROR_MULTIPLE standard errors to cover 99.5% of Student's t
_SEED = 5
_LOG_PATHS = 14
_LOG_NUMBERS = 19  # in one batch, which keeps many looks and endpoints within 200 MB


@dataclass(frozen=True)
class Chain:
    """Under θ, the estimate at a look has mean `stage.mean + (1 - past_weight) θ`.

    `past_weight` is the weight of data already seen, and is zero for a trial that has not begun.
    """

    formula: Formula
    stages: tuple[Stage, ...]
    boundaries: tuple[BoundaryPair, ...]
    past_weight: tuple[float | Array, ...]

    def means(self, theta: ArrayLike) -> Array:
        """One row for each look."""
        units = standard_errors(self.stages[-1].covariance)
        if np.any(np.abs(theta) > _FARTHEST * units):
            raise InputError("is over 1e12 standard errors from zero: check its units", "theta")
        offsets = np.array([stage.mean for stage in self.stages])
        return offsets + np.array([(1 - past) * np.asarray(theta) for past in self.past_weight])

    def crossings(
        self, theta: ArrayLike, precision: Precision = Precision.FULL, progress: Progress = silent
    ) -> list[Crossing]:
        means = zip(self.stages, self.means(theta), strict=True)
        stages = [replace(stage, mean=mean) for stage, mean in means]
        return crossing_probabilities(
            self.formula, stages, self.boundaries, precision=precision, progress=progress
        )

    def rejection(self, theta: ArrayLike, precision: Precision = Precision.FULL) -> Probability:
        return self.rejection_in(self.crossings(theta, precision))

    def rejection_in(self, crossings: Sequence[Crossing]) -> Probability:
        found = total(crossing.efficacy for crossing in crossings)
        futility, efficacy = self.boundaries[-1]
        if found.value > 0.5 and futility is not None and futility == efficacy:
            # Every path stops, and errors are relative, so the rarer outcome is the better known.
            other = total(crossing.futility for crossing in crossings)
            found = other._replace(value=1 - other.value)
        # Quadrature can overshoot 0 or 1 by its own error.
        return found._replace(value=float(np.clip(found.value, 0, 1)))


def centred_stages(
    covariances: Sequence[ArrayLike], rules: Sequence[int] | None = None
) -> list[Stage]:
    """The canonical law of the estimates less θ."""
    matrices = [np.asarray(covariance, dtype=float) for covariance in covariances]
    return linked_stages(np.zeros(len(matrices[0])), matrices, rules)


def look_stages(looks: Sequence[LookBoundaries]) -> list[Stage]:
    """`centred_stages` for real looks, each tied to the one before by the rules of its day."""
    return centred_stages([look.sigma for look in looks], [look.rules for look in looks])


def planned_chain(design: Design, plan: Plan) -> Chain:
    if design.calendar:
        law = design.course.law([look.time or 0.0 for look in plan.looks]) / plan.n_max
        return _chain(design, plan.looks, joint_stages(np.zeros(len(design.endpoints)), law))
    covariances = [np.array(design.covariance) / look.n for look in plan.looks]
    return _chain(design, plan.looks, centred_stages(covariances))


def observed_chain(design: Design, looks: Sequence[LookBoundaries]) -> Chain:
    """The chain through these looks, each of which must hold a test."""
    return _chain(design, looks, look_stages(looks))


def tested_looks(looks: Sequence[LookBoundaries]) -> list[LookBoundaries]:
    """The looks at which the trial could have stopped."""
    return [look for look in looks if look.tested]


def ends_without_gain(looks: Sequence[LookBoundaries]) -> bool:
    """Whether the last look is a final one that was tested although information had not risen."""
    *earlier, last = (look.information ** (2 / len(look.sigma)) for look in tested_looks(looks))
    return looks[-1].final and last < max(earlier, default=0.0) * (1 + MIN_INFORMATION_GAIN)


def affordable_precision(formula: Formula, stages: Sequence[Stage]) -> Precision:
    """For figures that inform but decide nothing: FULL where it takes a fraction of a second."""
    if not formula.is_linear and any(stage.earlier is not None for stage in stages):
        return Precision.COARSE
    if formula.dimension != 2:
        return Precision.FULL if formula.dimension == 1 else Precision.COARSE
    # A plane's grid has nodes in proportion to 1 / (1 − ρ²), for the correlation ρ of two looks.
    correlations = [np.linalg.norm(backward_link(*pair), 2) for pair in pairwise(stages)]
    nodes = sum(1 / (1 - rho**2) for rho in correlations)
    return Precision.FULL if nodes <= _AFFORDABLE_NODES else Precision.COARSE


def _chain(design: Design, looks: Sequence[Boundaries], stages: Sequence[Stage]) -> Chain:
    return Chain(
        design.formula,
        tuple(stages),
        tuple((look.futility, look.efficacy) for look in looks),
        (0.0,) * len(looks),
    )


def quick_rejection(chain: Chain) -> Callable[[ArrayLike], Probability]:
    """The rejection probability as a function of θ, at a precision that takes under a second."""
    if chain.formula.dimension > LARGEST_GRID_DIMENSION:
        return SampledChain(chain, _LOG_PATHS).rejection
    precision = affordable_precision(chain.formula, chain.stages)
    return lambda theta: chain.rejection(theta, precision)


class SampledChain:
    """Quasi-random paths that serve every θ, so that surfaces and searches are smooth.

    They are `BATCHES` independently scrambled Sobol sets of up to 2**`log_size` paths each.
    """

    def __init__(self, chain: Chain, log_size: int) -> None:
        self._chain = chain
        self._formulas = [chain.formula.at(stage.reported) for stage in chain.stages]
        self.noise = _paths(chain, log_size)
        """The estimates less their means, shaped (looks, paths, endpoints)."""

    def stops(self, theta: ArrayLike) -> tuple[Array, Array]:
        """For each path, the index of the look at which it stops and whether it rejects there."""
        chain = self._chain
        looks, paths, _ = self.noise.shape
        stop, rejects = np.full(paths, looks - 1), np.zeros(paths, dtype=bool)
        running = np.ones(paths, dtype=bool)
        for k, mean in enumerate(chain.means(theta)):
            futility, efficacy = chain.boundaries[k]
            statistic = self._formulas[k](self.noise[k] + mean)
            high = running & (statistic >= (np.inf if efficacy is None else efficacy))
            ends = high | running & (statistic < (-np.inf if futility is None else futility))
            rejects |= high
            stop[ends] = k
            running &= ~ends
        return stop, rejects

    def rejection(self, theta: ArrayLike) -> Probability:
        _, rejects = self.stops(theta)
        value, standard_error = (float(x) for x in mean_and_standard_error(rejects))
        # Batches agree exactly on an event too rare for any path to meet.
        return Probability(
            value, ERROR_MULTIPLE * (standard_error + 1 / len(rejects)), standard_error
        )


def mean_and_standard_error(values: Array) -> tuple[Array, Array]:
    """Of values that run over the paths along their first axis."""
    batches = values.reshape(BATCHES, -1, *values.shape[1:]).mean(axis=1)
    return batches.mean(axis=0), batches.std(axis=0, ddof=1) / np.sqrt(BATCHES)


def _normal_points(dimensions: int, log_size: int) -> Array:
    from scipy.stats import qmc  # slow to import, and most designs never come here

    generator = np.random.default_rng(_SEED)
    sets = [qmc.Sobol(dimensions, seed=generator).random_base2(log_size) for _ in range(BATCHES)]
    return ndtri(np.clip(np.concatenate(sets), 1e-12, 1 - 1e-12))


def _paths(chain: Chain, log_size: int) -> Array:
    stages = chain.stages
    p = len(stages[0].mean)
    log_size = min(log_size, _LOG_NUMBERS - math.ceil(math.log2(len(stages) * p)))
    points = _normal_points(len(stages) * p, log_size).T.reshape(len(stages), p, -1)
    if any(stage.earlier is not None for stage in stages):
        law = JointLaw.start(stages[0])
        for stage in stages[1:]:
            law = law.extended(-math.inf, math.inf, stage)
        factors, normals = law.backward_factors([np.eye(p)] * len(stages)), np.vstack(list(points))
        return np.array([f @ normals[: f.shape[1]] for f in factors]).transpose(0, 2, 1)
    # The last look decides most, so it takes the best coordinates and the others are bridged back.
    standard = [points[0]]
    for step, k in enumerate(range(len(stages) - 1, 0, -1), start=1):
        link = backward_link(stages[k - 1], stages[k])
        spread = np.linalg.cholesky(np.eye(p) - link @ link.T)
        standard.append(link @ standard[-1] + spread @ points[step])
    pairs = zip(stages, reversed(standard), strict=True)
    # Each endpoint stays contiguous in memory, as a formula reads them one at a time.
    return np.array([stage.factor @ values for stage, values in pairs]).transpose(0, 2, 1)


MAX_POINTS = 201
_SURFACE_LOG_PATHS = 10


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

    rejection = chain.rejection if p == 1 else SampledChain(chain, _SURFACE_LOG_PATHS).rejection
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
