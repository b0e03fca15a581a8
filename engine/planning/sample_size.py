"""The planned boundaries at a sample size, and the sample size that gives the power."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from engine import limits
from engine.arrays import Array, Vector, correlation_of, standard_errors
from engine.boundaries.state import MonitorState
from engine.boundaries.step import Step, spend
from engine.design.null_region import NullPoint
from engine.design.specification import Design
from engine.errors import InputError
from engine.estimate import information
from engine.numerics.base import Precision, Stage
from engine.numerics.joint import joint_stages
from engine.numerics.recursion import LARGEST_GRID_DIMENSION
from engine.numerics.search import find_boundary
from engine.progress import Progress, nth_portion, portion, silent


@dataclass(frozen=True)
class Schedule:
    """A design's looks, or with `timing` = (1,) its fixed-sample test, under given null points.

    In calendar time, `law` is the covariance of all looks' estimates, times the control patients.
    """

    design: Design
    nulls: Sequence[NullPoint]
    timing: Vector
    law: Array | None = None

    def stages(self, n: float) -> list[Stage]:
        covariance = np.array(self.design.covariance)
        if self.law is not None:
            return joint_stages(np.zeros(len(covariance)), self.law / n)
        return [Stage(np.zeros(len(covariance)), covariance / (n * t)) for t in self.timing]

    def run(self, n: float, precision: Precision, progress: Progress = silent) -> list[Step]:
        """One step per look, with `n` control patients at the last. The grids are not kept."""
        state = MonitorState.start(self.design, self.nulls, precision)
        looks, steps = len(self.timing), []
        for index, (fraction, stage) in enumerate(zip(self.timing, self.stages(n), strict=True)):
            part, final = nth_portion(progress, index, looks), index == looks - 1
            sigma, earlier = stage.covariance, stage.earlier
            step = spend(self.design, state, sigma, fraction, final, earlier=earlier, progress=part)
            state = step.state
            steps.append(step._replace(state=state.without_densities()))
        return steps

    def solve(
        self, guess: float, precision: Precision, progress: Progress = silent
    ) -> tuple[float, list[Step]]:
        """The n at which the type II error is β (Burdon and Jaki, section 4), and its steps."""
        design = self.design
        slope = -2 / float(ndtri(design.alpha) + ndtri(design.beta))
        gridded = design.method == "exact" and not design.formula.is_linear
        sampled = gridded and design.formula.dimension > LARGEST_GRID_DIMENSION
        if precision is not Precision.COARSE and gridded:
            refined = sampled and precision is Precision.FULL
            rougher = Precision.MEDIUM if refined else Precision.COARSE
            guess, _ = self.solve(guess, rougher, portion(progress, 0, 0.25))
            progress = portion(progress, 0.25, 1)
        runs: dict[float, list[Step]] = {}

        def type2_error(log_n: float) -> float:
            if log_n not in runs:
                _check_reachable(log_n)
                part = portion(progress, 1 - 0.5 ** len(runs), 1 - 0.5 ** (len(runs) + 1))
                runs[log_n] = self.run(math.exp(log_n), precision, part)
            return runs[log_n][-1].state.beta.value

        type2_error(start := math.log(guess))
        beta = runs[start][-1].state.beta
        loosest = design.beta * (1e-3 if precision is Precision.COARSE else 1e-6)
        tolerance = max(min(beta.error / 4, loosest), beta.standard_error, 1e-9 * design.beta)
        if sampled and precision is Precision.FULL:
            tolerance = beta.error  # each further run takes seconds, and would only chase noise
        log_n = find_boundary(type2_error, True, design.beta, 1.0, start, slope, tolerance)
        type2_error(log_n)
        return math.exp(log_n), runs[log_n]


@dataclass(frozen=True)
class DurationSchedule(Schedule):
    """For a given number of patients, whose follow-up is solved for in place of their number.

    Its n is the last look's information, in patients with complete follow-up. Past what the
    patients can give it goes on as if there were more, so that a search may overshoot.
    """

    def times(self, n: float) -> Vector | None:
        course, needed = self.design.course, self._information(n)
        last = course.time_of(needed, course.information)
        return None if last is None else course.times_of(self.timing, last)

    def stages(self, n: float) -> list[Stage]:
        course = self.design.course
        times = self.times(n) or course.times_of(self.timing, course.end)
        law = course.law(times)  # which refuses a look at which an endpoint is still unknown
        patients = (self.design.n_max or 1) * self._information(n) / course.information(times[-1])
        return joint_stages(np.zeros(len(course.names)), law / patients)

    def _information(self, n: float) -> float:
        whole = information(self.design.covariance) ** (2 / len(self.design.endpoints))
        return whole * n / (self.design.n_max or 1)


def _check_reachable(log_n: float) -> None:
    if log_n > math.log(limits.MAX_SAMPLE_SIZE):
        raise InputError(
            f"no sample size up to {limits.MAX_SAMPLE_SIZE:g} gives the power: the statistic "
            "must be able to exceed its efficacy boundary, and be higher here than at θ0",
            "hypothesis.alternative",
        )
    if log_n < math.log(1e-6):
        raise InputError(
            "gives the power with almost no patients; check its units against the covariance's",
            "hypothesis.alternative",
        )


def least_sample_size(design: Design, null: Vector) -> float:
    """The n of the most powerful test of `null` against the alternative, to start searches."""
    gap, covariance = np.subtract(design.alternative, null), np.array(design.covariance)
    if linear := design.formula.at(covariance).linear:
        weights = np.array(linear)
        distance = (weights @ gap) ** 2 / (weights @ covariance @ weights)
    else:
        standardised = gap / standard_errors(covariance)
        distance = standardised @ np.linalg.solve(correlation_of(covariance), standardised)
    needed = (ndtri(design.alpha) + ndtri(design.beta)) ** 2
    return (
        float(np.clip(needed / distance, 1e-5, limits.MAX_SAMPLE_SIZE / 2)) if distance else 100.0
    )


def fixed_sample_size(
    design: Design,
    nulls: Sequence[NullPoint],
    precision: Precision = Precision.FULL,
    progress: Progress = silent,
    law: Array | None = None,
) -> float:
    """Of a single analysis, which in calendar time has the `law` of the last look."""
    start = design.null_corner if any(nulls[0].infinite) else nulls[0].theta
    return Schedule(design, nulls, (1.0,), law).solve(
        least_sample_size(design, start), precision, progress
    )[0]
