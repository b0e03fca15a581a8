"""A trial in calendar time: who has entered, what is known of them, and what that is worth.

Patients enter at piecewise constant rates. A measured endpoint is known `follow_up` after entry.
Times to event and to drop-out are exponential, and a log hazard ratio has Schoenfeld's variance,
(1 + r)² / (r × events). Every share here is of all the patients who will be enrolled.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import combinations, pairwise

import numpy as np
from scipy.special import log_ndtr

from engine import checks, limits
from engine.arrays import Array, Matrix, Vector, correlation_of, standard_errors
from engine.errors import InputError
from engine.estimate import information

DAYS = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}
_LONGEST, _SHORTEST = 1e6, 1e-6
_HERMITE_TERMS = 60
_PATIENTS, _GOLDEN = 987, (math.sqrt(5) - 1) / 2  # a lattice over entry and drop-out


@dataclass(frozen=True)
class Accrual:
    """Periods of recruitment and their relative rates. Every planning time is in `unit`."""

    durations: Vector
    rates: Vector | None = None
    unit: str = "month"
    study_duration: float | None = None

    def checked(self) -> "Accrual":
        durations = checks.vector(self.durations, None, "accrual.durations")
        given = (1.0,) * len(durations) if self.rates is None else self.rates
        rates = checks.vector(given, None, "accrual.rates")
        if not 1 <= len(durations) <= limits.MAX_PERIODS:
            cause = f"needs 1 to {limits.MAX_PERIODS} periods, not {len(durations)}"
            raise InputError(cause, "accrual.durations")
        for duration in durations:
            checks.between(duration, _SHORTEST, _LONGEST, "accrual.durations")
        if len(rates) != len(durations) or min(rates) < 0 or not any(rates):
            cause = (
                f"needs a rate for each of the {len(durations)} periods, 0 or more and not all 0"
            )
            raise InputError(cause, "accrual.rates")
        if self.study_duration is not None:
            checks.between(self.study_duration, _SHORTEST, _LONGEST, "accrual.study_duration")
        return replace(self, durations=durations, rates=rates)

    @cached_property
    def edges(self) -> Array:
        return np.cumsum([0, *self.durations])

    @cached_property
    def shares(self) -> Array:
        """Those who have entered by each of the `edges`."""
        entered = np.cumsum([0, *np.multiply(self.durations, self.rates or 1.0)])
        return entered / entered[-1]

    def entered(self, time: float) -> float:
        return float(np.interp(time, self.edges, self.shares))

    def entry_times(self, quantiles: Array) -> Array:
        return np.interp(quantiles, self.shares, self.edges)


@dataclass(frozen=True)
class FollowUp:
    """How an endpoint becomes known.

    With a control arm's `hazard` it is a time to event, and any `duration` is the longest that a
    patient is followed. Without one it is measured `duration` after entry.
    """

    duration: float | None = None
    dropout_rate: float = 0.0
    hazard: float | None = None
    longer_is_better: bool = True

    def hazards(self, effect: float) -> tuple[float, float]:
        """On control and on treatment."""
        assert self.hazard is not None
        log_ratio = -effect if self.longer_is_better else effect
        return self.hazard, self.hazard * math.exp(min(max(log_ratio, -30), 30))

    @property
    def retained(self) -> float:
        """Of a measured endpoint: the share of patients who stay until it is taken."""
        return math.exp(-self.dropout_rate * (self.duration or 0.0))


@dataclass(frozen=True)
class Calendar:
    """`follow_ups` has an entry for each primary endpoint. Without `look_times` or `look_events`
    (an endpoint's name and its counts), the looks come at the design's `timing`.
    """

    accrual: Accrual
    follow_ups: tuple[FollowUp, ...]
    look_times: Vector | None = None
    look_events: tuple[str, Vector] | None = None

    def checked(self, names: Sequence[str]) -> "Calendar":
        times, events = self.look_times, self.look_events
        if times is not None:
            times = _rising(times, "monitoring.look_times")
            if events is not None or self.accrual.study_duration is not None:
                other = "accrual.study_duration" if events is None else "monitoring.look_events"
                raise InputError("cannot be given together with `look_times`", other)
        if events is not None:
            self.check_timed(names, events[0], "monitoring.look_events")
            events = events[0], _rising(events[1], "monitoring.look_events")
        return Calendar(self.accrual.checked(), tuple(self.follow_ups), times, events)

    def check_timed(self, names: Sequence[str], name: str, field: str) -> None:
        if name not in names or self.follow_ups[names.index(name)].hazard is None:
            cause = f'must name a primary endpoint with a hazard ratio, which "{name}" is not'
            raise InputError(cause, field)


def _rising(values: Sequence[float], field: str) -> Vector:
    found = checks.vector(values, None, field)
    if not 1 <= len(found) <= limits.MAX_LOOKS:
        raise InputError(f"needs 1 to {limits.MAX_LOOKS} looks, not {len(found)}", field)
    if any(later <= earlier for earlier, later in pairwise((0.0, *found))):
        raise InputError(f"must be positive and rising, but is {list(found)}", field)
    return found


@dataclass(frozen=True)
class Course:
    """The expected course of a trial whose true effects are `theta`.

    `covariance` is M once every patient has been followed to the end and has had every event.
    """

    calendar: Calendar
    names: tuple[str, ...]
    covariance: Matrix
    allocation: float
    theta: Vector
    spend_by: str = "information"

    def known(self, time: float) -> Array:
        """For each endpoint, the share of patients with its measurement, or with its event."""
        accrual, found = self.calendar.accrual, []
        for follow_up, effect in zip(self.calendar.follow_ups, self.theta, strict=True):
            if follow_up.hazard is None:
                found.append(accrual.entered(time - (follow_up.duration or 0)) * follow_up.retained)
            else:
                arms = [_events(accrual, follow_up, h, time) for h in follow_up.hazards(effect)]
                found.append(float(np.average(arms, weights=(1, self.allocation))))
        return np.array(found)

    @cached_property
    def end(self) -> float:
        """When nothing more is to be learnt, to within rounding."""
        waits = [
            min(one.duration or math.inf, 25 / (min(one.hazards(effect)) + one.dropout_rate))
            if one.hazard
            else one.duration or 0.0
            for one, effect in zip(self.calendar.follow_ups, self.theta, strict=True)
        ]
        accrual = self.calendar.accrual
        return float(accrual.edges[accrual.shares.argmax()]) + max(waits)

    def information(self, time: float) -> float:
        """|Σ|^(-1/p) for one control patient, which grows in step with the patients."""
        if not self.known(time).all():
            return 0.0
        return information(self.law([time])) ** (2 / len(self.names))

    def progress(self, time: float) -> float:
        """The quantity by which error is spent."""
        if self.spend_by == "information":
            return self.information(time)
        if self.spend_by == "patients":
            return self.calendar.accrual.entered(time)
        return float(self.known(time)[self.names.index(self.spend_by)])

    def time_of(self, level: float, measure: Callable[[float], float]) -> float | None:
        """When a rising `measure` of time first reaches `level`; None if it never does."""
        from scipy.optimize import brentq  # slow to import, and only calendar plans need it

        level *= 1 - 1e-13  # so that the start of a plateau is found
        if measure(self.end) < level:
            return None
        return float(brentq(lambda t: measure(t) - level, 0, self.end, xtol=1e-12, maxiter=500))

    def times_of(self, timing: Vector, last: float) -> Vector:
        """When these fractions are reached, in a trial whose last look is at time `last`."""
        whole = self.progress(last)
        return (*(self.time_of(t * whole, self.progress) or 0.0 for t in timing[:-1]), last)

    def times_of_events(self, patients: float) -> Vector | None:
        """When the `look_events` are reached with so many patients in both arms, if they are."""
        assert self.calendar.look_events is not None
        index, counts = self.names.index(self.calendar.look_events[0]), self.calendar.look_events[1]
        times = [self.time_of(n / patients, lambda t: self.known(t)[index]) for n in counts]
        return None if None in times else tuple(time or 0.0 for time in times)

    def law(self, times: Sequence[float]) -> Array:
        """The covariance of the estimates at all these times, stacked, times the control patients.

        Two means covary as M over the larger of their numbers of patients, and one log hazard
        ratio has independent increments.
        """
        follow_ups, size = self.calendar.follow_ups, len(self.names)
        known = np.array([self.known(time) for time in times])
        if not known.all():
            k, i = np.argwhere(known == 0)[0]
            raise InputError(
                f"gives a look at time {times[k]:.4g}, when nothing is yet known of "
                f'"{self.names[i]}"',
                "monitoring.look_times" if self.calendar.look_times else "monitoring.timing",
            )
        stays = np.array([1.0 if one.hazard else one.retained for one in follow_ups])
        due, stays = (known / stays).ravel(), np.tile(stays, len(times))
        complete = np.tile(self.covariance, (len(times), len(times)))
        law = complete / (np.maximum.outer(due, due) * np.maximum.outer(stays, stays))
        errors = standard_errors(law)
        for i, j in combinations(range(size), 2):
            if (follow_ups[i].hazard or follow_ups[j].hazard) and self.covariance[i][j]:
                block = self._correlations(i, j, times) * np.outer(errors[i::size], errors[j::size])
                law[i::size, j::size], law[j::size, i::size] = block, block.T
        return law

    def _correlations(self, i: int, j: int, times: Sequence[float]) -> Array:
        """Of a time to event and another endpoint, at each pair of looks, under a normal copula.

        By Mehler's formula it is a power series in the copula's correlation, with the Hermite
        coefficients of each patient's influence, averaged over their entry and drop-out.
        """
        first, second = ([self._influence(k, time) for time in times] for k in (i, j))
        series = np.array([[(a * b).sum(axis=1) for b in second] for a in first])
        return series @ self.copula[i, j] ** np.arange(1, _HERMITE_TERMS + 1)

    @cached_property
    def copula(self) -> Array:
        """The normal correlations, signed by orientation, that give M's once follow-up is over."""
        wanted, grid = correlation_of(self.covariance), np.linspace(-1, 1, 2001)
        complete = [
            _martingale_coefficients()[1][:, -1] * _orientation(one) if one.hazard else _LINEAR
            for one in self.calendar.follow_ups
        ]
        latent = np.eye(len(complete))
        for i, j in combinations(range(len(complete)), 2):
            curve = np.polynomial.polynomial.polyval(grid, [0, *(complete[i] * complete[j])])
            latent[i, j] = latent[j, i] = np.interp(wanted[i, j], curve, grid)
        return latent

    def _influence(self, index: int, time: float) -> Array:
        """Hermite coefficients by kind of patient, scaled so that their squares add up to 1."""
        follow_up, accrual = self.calendar.follow_ups[index], self.calendar.accrual
        steps = np.arange(_PATIENTS) + 0.5
        entry = accrual.entry_times(steps / _PATIENTS)
        stay = -np.log(steps * _GOLDEN % 1) / max(follow_up.dropout_rate, 1e-300)
        followed = np.minimum(time - entry, stay)
        if follow_up.hazard is None:
            # A patient counts in part while the measurement falls due, so that time runs smoothly.
            wait = follow_up.duration or 0
            due = np.clip(accrual.entered(time - wait) * _PATIENTS - steps + 0.5, 0, 1)
            known = due * (stay >= wait)
            return np.outer(_LINEAR, known / math.sqrt(max(known.sum(), 1e-300)))
        hazard = np.average(follow_up.hazards(self.theta[index]), weights=(1, self.allocation))
        exposure = hazard * np.clip(followed, 0, follow_up.duration)
        grid, table = _martingale_coefficients()
        share, below = np.modf(np.interp(exposure, grid[:-1], np.arange(len(grid) - 1)))
        found = table[:, below.astype(int)] * (1 - share) + table[:, below.astype(int) + 1] * share
        found = found * _orientation(follow_up)[:, None]
        return found / math.sqrt(max(-np.expm1(-exposure).sum(), 1e-300))


_LINEAR = np.eye(_HERMITE_TERMS)[0]


def _orientation(follow_up: FollowUp) -> Array:
    """Where shorter is better, these factors turn the coefficients of ψ(z) into those of −ψ(−z)."""
    return (1.0 if follow_up.longer_is_better else -1.0) ** np.arange(_HERMITE_TERMS)


def _events(accrual: Accrual, follow_up: FollowUp, hazard: float, time: float) -> float:
    """The share of an arm that has had the event by `time`."""
    leaving, longest = hazard + follow_up.dropout_rate, follow_up.duration or math.inf
    # The integral of 1 − exp(−leaving × follow-up) over the times since each edge.
    since = np.maximum(time - accrual.edges, 0)
    capped = np.minimum(since, longest)
    gone = -np.expm1(-leaving * capped)
    integrals = capped - gone / leaving + (since - capped) * gone
    densities = np.diff(accrual.shares) / accrual.durations
    return max(hazard / leaving * float(densities @ -np.diff(integrals)), 0.0)


@cache
def _martingale_coefficients() -> tuple[Array, Array]:
    """A grid of cumulative hazards at censoring, and at each the influence's Hermite coefficients.

    A patient whose normal score z gives the cumulative hazard H has influence H − 1 if the event
    is seen, and otherwise the cumulative hazard at censoring.
    """
    z = np.linspace(-8, 8, 3201)
    hazards, weights = -log_ndtr(-z), np.exp(-z * z / 2)
    weights /= weights.sum()
    table = np.empty((_HERMITE_TERMS, len(z)))
    for n, polynomial in hermite_polynomials(z, _HERMITE_TERMS):
        weighted = weights * polynomial
        later = np.cumsum(weighted[::-1])[::-1] - weighted
        table[n - 1] = np.cumsum(weighted * (hazards - 1)) + hazards * later
    return hazards, table


def hermite_polynomials(z: Array, last: int) -> Iterator[tuple[int, Array]]:
    """Each degree from 1 to `last`, with the polynomial that is orthonormal under N(0, 1)."""
    before, polynomial = np.ones_like(z), z
    for n in range(1, last + 1):
        yield n, polynomial
        before, polynomial = polynomial, (z * polynomial - math.sqrt(n) * before) / math.sqrt(n + 1)
