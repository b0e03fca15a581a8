"""The dates of the looks to come, from a cut's entry dates and pooled outcomes.

No effect is estimated and no figure is by arm, so a forecast may be shown in the open session.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Protocol

import numpy as np

from engine.arrays import Array, Vector, as_vector
from engine.boundaries.results import LookResult, Plan
from engine.design.calendar import DAYS
from engine.errors import InputError
from engine.inference.at_look import forecast as futures
from engine.inference.at_look.forecast import Futures, Observed, SoFar
from engine.planning.plan import planned_sigma
from engine.progress import Progress, portion, silent
from engine.words import counted
from mgst_desktop.data.summary import CutSummary
from mgst_desktop.design.model import Endpoint, TrialDesign
from mgst_desktop.files.source import DataFile

_SLACK = 2  # days by which a time may pass the cut-off, as ADaM counts the first day too
_FEWEST_CENSORED = 10
_FURTHEST = 1.15  # the curves run this far past the last look


class Look(Protocol):
    """What a forecast needs of a recorded look."""

    @property
    def result(self) -> LookResult: ...

    @property
    def summary(self) -> CutSummary | None: ...


@dataclass(frozen=True, kw_only=True)
class ForecastLook:
    """It comes when `by` reaches `target`: time, information, patients or an endpoint's events.

    A date of None is over twenty years off, or never comes. `patients` and `known`, which has each
    endpoint's events or measurements, are the medians on the day.
    """

    look: int
    by: str
    target: float
    lower: date | None
    upper: date | None
    date: date | None
    chance: float
    patients: float | None
    known: dict[str, float] | None


@dataclass(frozen=True, kw_only=True)
class Curve:
    """The patients (`endpoint` None) or an endpoint's count, by days since the first entry."""

    endpoint: str | None
    past_days: Vector
    past: Vector
    days: Vector
    lower: Vector
    median: Vector
    upper: Vector


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """`lower` and `upper` bound a prediction interval of this `level`. All counts are pooled."""

    cutoff: date
    first_entry: date
    patients: int
    known: dict[str, int]
    level: float
    replicates: int
    looks: tuple[ForecastLook, ...]
    curves: tuple[Curve, ...]
    time_units: dict[str, str]
    warnings: tuple[str, ...]


def forecast_looks(
    design: TrialDesign,
    plan: Plan,
    looks: Sequence[Look],
    files: Sequence[DataFile],
    cutoff: date | None,
    progress: Progress = silent,
) -> Forecast:
    """`looks` are those recorded so far, and `files` the cumulative data at `cutoff`."""
    first, entries, found = _read(design, files, portion(progress, 0, 0.3))
    now = None if cutoff is None else float((cutoff - first).days)
    if now is not None and now < entries.max():
        last = first + timedelta(entries.max())
        raise InputError(f"a patient entered on {last}, after the data cut-off, {cutoff}")
    units = {
        one.name: _time_unit(endpoint, one, entries, now)
        for endpoint, one in zip(design.endpoints, found, strict=True)
        if one.times is not None
    }
    observed = [_in_days(design, k, one, units) for k, one in enumerate(found)]
    warnings = []
    if now is None:
        ends = [entries + np.nan_to_num(one.times) for one in observed if one.times is not None]
        now = float(round(np.max([entries, *ends])))
        warnings.append(
            f"No data cut-off was given, so the last date in the data, {first + timedelta(now)}, "
            "is taken for it."
        )
    trial = SoFar(entries, now, observed, _most_patients(design, plan, looks), *_shape(design))
    results = [look.result for look in looks]
    due = futures.look_triggers(design.test, plan, results, _yardstick(design, plan, looks))
    triggers = [trigger for _, _, trigger in due]
    rest = futures.simulate_futures(trial, triggers, design.test.seed, portion(progress, 0.3, 1))
    names = design.test.endpoints

    def day(days: float | None) -> date | None:
        return None if days is None else first + timedelta(round(days))

    coming = tuple(
        ForecastLook(
            look=number,
            by=by,
            target=target,
            date=day(arrival.day.median),
            lower=day(arrival.day.lower),
            upper=day(arrival.day.upper),
            chance=arrival.chance,
            patients=arrival.counts[0] if arrival.counts else None,
            known=dict(zip(names, arrival.counts[1:], strict=True)) if arrival.counts else None,
        )
        for number, ((by, target, _), arrival) in enumerate(
            zip(due, rest.arrivals, strict=True), len(looks) + 1
        )
    )
    return Forecast(
        cutoff=first + timedelta(now),
        first_entry=first,
        patients=len(entries),
        known={one.name: int(one.known.sum()) for one in observed},
        level=futures.LEVEL,
        replicates=rest.replicates,
        looks=coming,
        curves=_curves(trial, rest),
        time_units=units,
        warnings=(*warnings, *_warnings(trial, rest, coming)),
    )


def _read(
    design: TrialDesign, files: Sequence[DataFile], progress: Progress
) -> tuple[date, Array, list[Observed]]:
    """The first date of entry, each patient's day of entry, and the endpoints as they came."""
    from mgst_desktop.data.conduct.files import MeetingFiles  # the readers are slow to import
    from mgst_desktop.data.conduct.meeting import entry_dates

    if not (design.data and design.data.entry_date):
        cause = "is needed for a forecast: amend the design to name the column of entry dates"
        raise InputError(cause, "data.entry_date")
    read = MeetingFiles(design, files, portion(progress, 0, 0.5))
    rows, dates = read.match(progress).rows.in_any_population(), entry_dates(design, read)
    if undated := [subject for subject in rows.subjects if subject not in dates]:
        who = counted(len(undated), "patient")
        raise InputError(f"a forecast needs every date of entry, but it is missing for {who}")
    days = np.array([dates[subject].toordinal() for subject in rows.subjects], dtype=float)
    observed = []
    for outcome in rows.outcomes(design.endpoints):
        had = outcome.complete() & ~np.isnan(outcome.values)
        if outcome.events is None:
            observed.append(Observed(outcome.name, had))
        else:
            times = np.where(had, outcome.values, np.nan)
            observed.append(Observed(outcome.name, had & (outcome.events == 1), times))
    return date.fromordinal(int(days.min())), days - days.min(), observed


def _time_unit(endpoint: Endpoint, found: Observed, entries: Array, now: float | None) -> str:
    """The endpoint's stated unit, or else the longest in which the times fit the dates."""
    times = np.nan_to_num(found.times if found.times is not None else 0.0)
    stated = endpoint.unit.lower().removesuffix("s")
    if now is None:
        if stated in DAYS:
            return stated
        for unit, days in DAYS.items():  # in the right one, most censoring falls on one last day
            ends = (entries + times * days)[~found.known]
            if len(ends) >= _FEWEST_CENSORED and np.mean(ends >= ends.max() - _SLACK) > 0.5:
                return unit
        raise InputError(
            f'a forecast needs the data cut-off, or else the `unit` of "{endpoint.name}" as '
            "days, weeks, months or years"
        )
    # Times may have been rounded up to whole units.
    fitting = [
        unit
        for unit, days in DAYS.items()
        if np.all(entries + (times - np.all(times % 1 == 0)) * days * 0.98 <= now + _SLACK)
    ]
    if not fitting or (stated in DAYS and stated not in fitting):
        unit = f"in {stated}s" if stated in DAYS else "even in days"
        raise InputError(
            f'some times of "{endpoint.name}", {unit}, run past the data cut-off; check that '
            "date, and the dates of entry"
        )
    return stated if stated in DAYS else fitting[-1]


def _in_days(design: TrialDesign, index: int, found: Observed, units: dict[str, str]) -> Observed:
    endpoint, calendar = design.endpoints[index], design.test.calendar
    wait = calendar.follow_ups[index].duration if calendar else None
    if calendar and wait is not None:
        wait *= DAYS[calendar.accrual.unit]
    if found.times is None:
        return Observed(found.name, found.known, wait=wait)
    times = found.times * DAYS[units[found.name]]
    return Observed(found.name, found.known, times, wait if endpoint.has_hazard_ratio else None)


def _most_patients(design: TrialDesign, plan: Plan, looks: Sequence[Look]) -> int:
    """Where information comes with patients alone, entry goes on until there is enough of it."""
    planned = plan.looks[-1].n_control + plan.looks[-1].n_treatment
    test = design.test
    timed = any(one.type == "survival" for one in design.endpoints)
    if test.calendar or timed or test.spend_by != "information":
        return planned
    if not (looks and looks[-1].summary):
        return math.ceil(1.5 * planned)
    patients = looks[-1].summary.n_control + looks[-1].summary.n_treatment
    return math.ceil(1.5 * patients / min(looks[-1].result.fraction, 1))


def _shape(design: TrialDesign) -> tuple[tuple[Vector, Vector], ...]:
    if (calendar := design.test.calendar) is None:
        return ()
    accrual = calendar.accrual
    return ((as_vector(accrual.edges[1:] * DAYS[accrual.unit]), accrual.rates or (1.0,)),)


def _yardstick(design: TrialDesign, plan: Plan, looks: Sequence[Look]) -> tuple[float, Vector]:
    """The latest look with patient data, or before there is one, the end of the plan."""
    for look in reversed(looks):
        if look.summary:
            counts = []
            for endpoint, one in zip(design.endpoints, look.summary.endpoints, strict=False):
                arms = one.control, one.treatment
                if endpoint.type == "survival":
                    counts.append(sum(arm.events or 0 for arm in arms))
                else:
                    counts.append(sum(arm.at_visit or arm.analysed for arm in arms))
            return look.result.fraction, as_vector(counts)
    return 1.0, tuple(_planned_count(design, plan, k) for k in range(len(design.endpoints)))


def _planned_count(design: TrialDesign, plan: Plan, index: int) -> float:
    endpoint, last, ratio = design.endpoints[index], plan.looks[-1], design.test.allocation
    patients = plan.n_max * (1 + ratio)
    if endpoint.has_hazard_ratio:  # by Schoenfeld's variance
        variance = planned_sigma(design.test, plan)[index, index]
        return float((1 + ratio) ** 2 / (ratio * variance))
    if endpoint.type == "survival" and design.test.spend_by == "information":
        raise InputError(
            f'the information in the restricted mean of "{endpoint.name}" can be forecast only '
            "after a first look at patient data"
        )
    return (last.measured or {}).get(endpoint.name, patients) * (1 - endpoint.missing_rate)


def _curves(trial: SoFar, rest: Futures) -> tuple[Curve, ...]:
    ends = [one.day.upper or one.day.median for one in rest.arrivals]
    furthest = max(end or 3 * trial.now for end in ends)
    shown = rest.days <= trial.now + max((furthest - trial.now) * _FURTHEST, 30)
    past_days = np.linspace(0, trial.now, 60)
    seen: list[tuple[str | None, Array | None]] = [(None, trial.entries)]
    for one in trial.endpoints:  # the date of a measurement is not read, so it has no past
        seen.append(
            (one.name, None if one.times is None else (trial.entries + one.times)[one.known])
        )
    curves = []
    for row, (name, days) in enumerate(seen):
        lower, median, upper = map(as_vector, rest.bands[:, row, shown])
        past = (
            ()
            if days is None
            else np.sort(days.clip(max=trial.now)).searchsorted(past_days, "right")
        )
        curves.append(
            Curve(
                endpoint=name,
                past_days=as_vector(past_days[: len(past)]),
                past=as_vector(past),
                days=as_vector(rest.days[shown]),
                lower=lower,
                median=median,
                upper=upper,
            )
        )
    return tuple(curves)


def _warnings(trial: SoFar, rest: Futures, looks: Sequence[ForecastLook]) -> list[str]:
    warnings = []
    if rest.closed:
        pause = trial.now - trial.entries.max()
        warnings.append(
            f"No patient has entered for {pause:.0f} days, so recruitment is taken to have closed."
        )
    for look in looks:
        if look.upper is None:
            share = f"only {look.chance:.0%}" if look.chance >= 0.01 else "next to none"
            warnings.append(
                f"With the patients planned, look {look.look} is reached in {share} of the "
                "simulated futures."
            )
    return warnings
