"""One set of quasi-random paths that serves every θ, so that surfaces and searches are smooth."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from engine.arrays import Array
from engine.inference.chains import Chain, affordable_precision
from engine.numerics.base import ERROR_MULTIPLE, Probability
from engine.numerics.link import backward_link
from engine.numerics.recursion import LARGEST_GRID_DIMENSION

BATCHES = 8  # enough for ERROR_MULTIPLE standard errors to cover 99.5% of Student's t
_SEED = 5
_LOG_PATHS = 14
_LOG_NUMBERS = 19  # in one batch, which keeps many looks and endpoints within 200 MB


def quick_rejection(chain: Chain) -> Callable[[ArrayLike], Probability]:
    """The rejection probability as a function of θ, as accurate as a fraction of a second buys."""
    if chain.formula.dimension > LARGEST_GRID_DIMENSION:
        return SampledChain(chain, _LOG_PATHS).rejection
    precision = affordable_precision(chain.formula, chain.stages)
    return lambda theta: chain.rejection(theta, precision)


class SampledChain:
    """`BATCHES` independently scrambled Sobol sets of up to 2**`log_size` paths each."""

    def __init__(self, chain: Chain, log_size: int) -> None:
        self._chain = chain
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
            statistic = chain.formula(self.noise[k] + mean)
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
    # The last look decides most, so it takes the best coordinates and the others are bridged back.
    standard = [points[0]]
    for step, k in enumerate(range(len(stages) - 1, 0, -1), start=1):
        link = backward_link(stages[k - 1], stages[k])
        spread = np.linalg.cholesky(np.eye(p) - link @ link.T)
        standard.append(link @ standard[-1] + spread @ points[step])
    pairs = zip(stages, reversed(standard), strict=True)
    # Each endpoint stays contiguous in memory, as a formula reads them one at a time.
    return np.array([stage.factor @ values for stage, values in pairs]).transpose(0, 2, 1)
