"""When the remaining looks will be reached, from both arms pooled (Bagiella and Heitjan, 2001).

Each simulated future draws its own rates of entry, events and drop-out from their posteriors, so
the intervals allow for those being estimated. Times are in days since the first patient entered.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from engine.arrays import Array, Vector, as_vector
from engine.boundaries.results import LookResult, Plan
from engine.design.calendar import DAYS
from engine.design.specification import Design
from engine.errors import InputError
from engine.inference.at_look.conditional import remaining_fractions
from engine.monitoring.look import planned_count
from engine.progress import Progress, silent

LEVEL = 0.9
HORIZON = 7305  # twenty years after the cut-off
FEWEST_PATIENTS, FEWEST_EVENTS = 10, 5
_STRIDE = 7  # days between the points of a curve
_EVENTS_PER_PIECE, _MOST_PIECES = 30, 3
_PROMPT, _LATE = 3, 120  # days before the cut-off within which a censored patient is still followed
_CLOSED = 12  # a pause in entry this many mean gaps long does not come by chance


@dataclass(frozen=True, eq=False)
class Observed:
    """One endpoint, with an entry for each patient. `known` marks its event, or its measurement.

    A time to event has `times` since entry, NaN where missing, and `wait` is then the longest that
    a patient is followed. A measurement is taken `wait` after entry, by default the shortest seen.
    """

    name: str
    known: Array
    times: Array | None = None
    wait: float | None = None


@dataclass(frozen=True, eq=False)
class SoFar:
    """The trial at day `now`. Entry ends at `most` patients, and follows the shape of `planned`:
    the ends of the periods of recruitment, and their relative rates. The last rate carries on.
    """

    entries: Array
    now: float
    endpoints: Sequence[Observed]
    most: int
    planned: tuple[Vector, Vector] = ((1.0,), (1.0,))


class Spread(NamedTuple):
    """A median and its prediction interval. None lies beyond the horizon, or is never reached."""

    lower: float | None
    median: float | None
    upper: float | None


@dataclass(frozen=True)
class Arrival:
    """One look. `counts` are the medians by then of the patients and each endpoint's `known`."""

    day: Spread
    chance: float
    counts: Vector | None


@dataclass(frozen=True, eq=False)
class Futures:
    """`bands[q, i]` is the lower end, median or upper end of count i at each of the `days`."""

    arrivals: tuple[Arrival, ...]
    days: Array
    bands: Array
    replicates: int
    closed: bool


Trigger = Callable[[Array, Array], Array]
"""From the days and the counts on each (patients, then endpoints), whether the look is due."""


def simulate_futures(
    trial: SoFar,
    triggers: Sequence[Trigger],
    seed: int = 1,
    progress: Progress = silent,
    replicates: int = 2000,
) -> Futures:
    if len(trial.entries) < FEWEST_PATIENTS or trial.now <= 0:
        raise InputError(
            f"a forecast needs {FEWEST_PATIENTS} patients, who entered on several days"
        )
    rng, entry = np.random.default_rng(seed), _Entry(trial)
    endpoints = [
        (_Measurements if one.times is None else _Events)(trial, one) for one in trial.endpoints
    ]
    replicates = int(np.clip(2e7 / trial.most, 200, replicates))
    days = trial.now + np.arange(HORIZON + 1)
    so_far = np.array([len(trial.entries), *(one.known.sum() for one in trial.endpoints)])
    curves = np.empty((replicates, len(so_far), len(days[::_STRIDE])), dtype=np.float32)
    reached = np.full((len(triggers), replicates), np.inf)
    by_then = np.empty((len(triggers), replicates, len(so_far)))
    for replicate in range(replicates):
        if not replicate % 100:
            progress(replicate / replicates, "Simulating the rest of the trial")
        entrants = entry.draw(rng)
        coming = (entrants, *(endpoint.draw(entrants, rng) for endpoint in endpoints))
        counts = so_far[:, None] + np.array([_running_count(some - trial.now) for some in coming])
        curves[replicate] = counts[:, ::_STRIDE]
        for k, trigger in enumerate(triggers):
            due = trigger(days, counts)
            if due[first := int(due.argmax())]:
                reached[k, replicate], by_then[k, replicate] = days[first], counts[:, first]
    levels = (1 - LEVEL) / 2, 0.5, (1 + LEVEL) / 2
    arrivals = tuple(_arrival(*look, levels) for look in zip(reached, by_then, strict=True))
    bands = np.quantile(curves, levels, axis=0)
    return Futures(arrivals, days[::_STRIDE], bands, replicates, entry.closed)


def _arrival(days: Array, counts: Array, levels: Vector) -> Arrival:
    ends = np.quantile(days, levels, method="inverted_cdf")
    spread = Spread(*(float(end) if math.isfinite(end) else None for end in ends))
    some = np.isfinite(days)
    typical = None if spread.median is None else as_vector(np.median(counts[some], axis=0))
    return Arrival(spread, float(some.mean()), typical)


def _running_count(waits: Array) -> Array:
    """By each day from the cut-off. What has happened unseen is learnt on the next day."""
    days = np.maximum(np.ceil(waits[waits <= HORIZON]), 1).astype(int)
    return np.bincount(days, minlength=HORIZON + 1).cumsum()


class _Entry:
    """A Poisson process, whose rate is that of the later half of the patients so far."""

    def __init__(self, trial: SoFar) -> None:
        entries, (ends, rates) = np.sort(trial.entries), trial.planned
        # Time runs on a clock of planned entries; a planned pause only slows it.
        self._days = np.array([0, *ends, max(ends[-1], trial.now) + HORIZON])
        speeds = np.maximum([*rates, [rate for rate in rates if rate][-1]], max(rates) * 1e-6)
        self._clock = np.append(0, np.cumsum(np.diff(self._days) * speeds))
        start = entries[len(entries) // 2]
        if start >= trial.now:
            start = 0
        first, last, self._now = np.interp([start, entries[-1], trial.now], self._days, self._clock)
        self._count, self._exposure = int((entries > start).sum()), self._now - first
        paused = (self._now - last) * self._count > _CLOSED * (last - first)
        self._left = max(trial.most - len(entries), 0)
        self.closed = bool(self._left and paused and trial.now - entries[-1] > 30)

    def draw(self, rng: np.random.Generator) -> Array:
        gaps = rng.exponential(size=0 if self.closed else self._left)
        clock = self._now + gaps.cumsum() * self._exposure / rng.gamma(self._count + 0.5)
        return np.interp(clock, self._clock, self._days, right=np.inf)


class _Measurements:
    def __init__(self, trial: SoFar, endpoint: Observed) -> None:
        elapsed, known = trial.now - trial.entries, endpoint.known
        if endpoint.wait is None and not known.any():
            raise InputError(
                f'no patient has "{endpoint.name}" yet, and the design gives it no `follow_up`, so '
                "there is no telling when it will come"
            )
        self._wait = float(elapsed[known].min()) if endpoint.wait is None else endpoint.wait
        due = elapsed >= self._wait
        self._pending = trial.entries[~due & ~known]
        self._had, self._missed = int((due & known).sum()), int((due & ~known).sum())

    def draw(self, entrants: Array, rng: np.random.Generator) -> Array:
        entries = np.concatenate([self._pending, entrants])
        # Until some patients are due, nearly all are taken to stay.
        share = rng.beta(self._had + 4.5, self._missed + 0.5)
        return entries[rng.random(len(entries)) < share] + self._wait


class _Events:
    """A hazard that is constant over each of up to three stretches of follow-up."""

    def __init__(self, trial: SoFar, endpoint: Observed) -> None:
        assert endpoint.times is not None
        times, known = np.nan_to_num(endpoint.times), endpoint.known
        if known.sum() < FEWEST_EVENTS or not times.any():
            raise InputError(
                f'a forecast needs {FEWEST_EVENTS} events of "{endpoint.name}", but there are '
                f"{known.sum()}"
            )
        pieces = int(np.clip(known.sum() // _EVENTS_PER_PIECE, 1, _MOST_PIECES))
        cuts = np.unique(np.quantile(times[known], np.arange(1, pieces) / pieces))
        cuts = cuts[(cuts > 0) & (cuts < times.max())]
        self._edges = np.array([0, *cuts, times.max() + trial.now + HORIZON])
        self._events = np.histogram(times[known], self._edges)[0]
        self._exposures = np.diff(np.minimum.outer(self._edges, times).sum(axis=1))
        self._longest = endpoint.wait or math.inf
        silent_for = trial.now - trial.entries - times
        unfinished = ~known & (times < self._longest - 1)
        # Where patients are censored at their last visit, most have been silent for a while.
        prompt = not unfinished.any() or np.mean(silent_for[unfinished] <= _PROMPT) > 0.5
        followed = unfinished & (silent_for <= (_PROMPT if prompt else _LATE))
        self._lost = int((unfinished & ~followed & (times > 0)).sum())
        self._entries, self._times = trial.entries[followed], times[followed]

    def draw(self, entrants: Array, rng: np.random.Generator) -> Array:
        hazards = rng.gamma(self._events + 0.5 / len(self._events)) / self._exposures
        cumulative = np.append(0, np.cumsum(hazards * np.diff(self._edges)))
        survived = np.concatenate([self._times, np.zeros(len(entrants))])
        levels = np.interp(survived, self._edges, cumulative) + rng.exponential(size=len(survived))
        times = np.interp(levels, cumulative, self._edges, right=np.inf)
        mean_stay = self._exposures.sum() / max(rng.gamma(self._lost + 0.5), 1e-12)
        last = np.minimum(survived + rng.exponential(mean_stay, len(survived)), self._longest)
        return (np.concatenate([self._entries, entrants]) + times)[times <= last]


def look_triggers(
    design: Design, plan: Plan, looks: Sequence[LookResult], yardstick: tuple[float, Vector]
) -> list[tuple[str, float, Trigger]]:
    """For each look to come: what brings it on, the amount of that, and its trigger.

    `yardstick` is an information fraction, with each endpoint's events or measurements at it. The
    fraction is taken to grow as their geometric mean.
    """
    calendar = design.calendar
    if calendar and calendar.look_times:
        unit = DAYS[calendar.accrual.unit]
        times = calendar.look_times[len(looks) :] or calendar.look_times[-1:]
        return [("time", time, partial(_at_day, time * unit)) for time in times]
    if calendar and calendar.look_events:
        name, counts = calendar.look_events
        row = 1 + design.endpoints.index(name)
        return [(name, n, partial(_at_count, row, n)) for n in counts[len(looks) :] or counts[-1:]]
    clock, fractions = (
        design.spend_by,
        remaining_fractions(design, looks) if looks else design.timing,
    )
    if clock == "information":
        return [(clock, one, partial(_at_fraction, one, *yardstick)) for one in fractions]
    row = 0 if clock == "patients" else 1 + design.endpoints.index(clock)
    whole = planned_count(design, plan)
    counts = tuple(math.ceil(round(fraction * whole, 6)) for fraction in fractions)
    return [(clock, count, partial(_at_count, row, count)) for count in counts]


def _at_day(day: float, days: Array, counts: Array) -> Array:
    return days >= round(day)


def _at_count(row: int, count: float, days: Array, counts: Array) -> Array:
    return counts[row] >= count


def _at_fraction(
    wanted: float, fraction: float, known: Vector, days: Array, counts: Array
) -> Array:
    growth = (counts[1:] / np.array(known)[:, None]).prod(axis=0)
    return growth >= (wanted / fraction) ** len(known) * (1 - 1e-9)
