"""Who is in which arm of a simulated trial, and when its looks come."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.boundaries.results import Plan
from engine.design.specification import SPENDING_CLOCKS, Design
from engine.simulation.patients import Followed, Patients


class Dates(NamedTuple):
    """Each look's time and patients. `short` says that some planned count was never reached."""

    times: Array
    enrolled: Array
    short: bool

    def is_held(self, look: int) -> bool:
        """An interim look that the last one would overtake is dropped."""
        return look == len(self.times) - 1 or bool(self.times[look] < self.times[-1])


@dataclass(frozen=True, eq=False)
class Schedule:
    design: Design
    plan: Plan

    @cached_property
    def treated(self) -> Array:
        """The arms in order of recruitment, so that every look sees the first so many patients."""
        if self.design.calendar:
            control, treatment = self.arm_sizes
            return (
                np.diff(np.arange(control + treatment + 1) * treatment // (control + treatment)) > 0
            )
        sizes = [(0, 0), *((look.n_control, look.n_treatment) for look in self.plan.looks)]
        return np.concatenate([np.repeat([False, True], new) for new in np.diff(sizes, axis=0)])

    @property
    def arm_sizes(self) -> tuple[int, int]:
        """Once recruitment is complete."""
        if not self.design.calendar:
            return self.plan.looks[-1].n_control, self.plan.looks[-1].n_treatment
        n = self.plan.n_max * (1 - 1e-12)
        return math.ceil(n), math.ceil(n * self.design.allocation)

    @cached_property
    def sizes(self) -> list[int]:
        """Without a calendar: the patients of both arms at each look."""
        return [look.n_control + look.n_treatment for look in self.plan.looks]

    def dates(self, patients: Patients) -> Dates:
        assert patients.entry is not None
        primary = patients.followed[: len(self.design.endpoints)]
        times = self._due(patients.entry, primary)
        moments = np.concatenate([patients.entry, *(one.known for one in primary)])
        end = moments[np.isfinite(moments)].max()
        if self._last_date is not None:
            times[-1] = self._last_date if math.isfinite(self._last_date) else end
        short = bool(np.isinf(times).any())
        times = np.minimum(times, times[-1] if math.isfinite(times[-1]) else end)
        return Dates(times, np.searchsorted(patients.entry, times, side="right"), short)

    def describe(self) -> str:
        calendar = self.design.calendar
        if calendar is None:
            return "Looks come at the planned numbers of patients, each fully followed up."
        when = {
            "dates": "on the planned dates",
            "patients": "when the planned numbers of patients have entered",
            "information": "when the endpoints' events and complete measurements reach the planned "
            "numbers, in geometric mean",
        }.get(self._clock, f"at the planned numbers of events of {self._clock}")
        last = ""
        if self._last_date is not None and self._clock != "dates":
            ending = math.isinf(self._last_date)
            last = f", and the last {'when follow-up ends' if ending else 'on its planned date'}"
        return (
            "Patients enter at random at the planned rates, join the arms in turn, and drop out "
            f"independently of their outcomes. Looks come {when}{last}."
        )

    @cached_property
    def _clock(self) -> str:
        """What the looks wait for: dates, patients, information, or an endpoint's events."""
        calendar = self.design.calendar
        assert calendar is not None
        if calendar.look_times:
            return "dates"
        return calendar.look_events[0] if calendar.look_events else self.design.spend_by

    @cached_property
    def _last_date(self) -> float | None:
        """None if the last look waits for events too; infinite if for the end of follow-up."""
        calendar = self.design.calendar
        assert calendar is not None
        timed = any(one.hazard for one in calendar.follow_ups)
        if not (timed or calendar.look_times or calendar.accrual.study_duration):
            return math.inf
        waits = calendar.look_events or (self._clock not in ("dates", "patients") and timed)
        return None if waits else self.plan.looks[-1].time

    def _due(self, entry: Array, primary: tuple[Followed, ...]) -> Array:
        """When each look's count is reached; infinite if it never is."""
        looks, calendar = self.plan.looks, self.design.calendar
        assert calendar is not None
        if calendar.look_times:
            return np.array(calendar.look_times)
        if calendar.look_events or self._clock not in SPENDING_CLOCKS:
            events = primary[self.design.endpoints.index(self._clock)].events
            return _reaching(np.sort(events), [(k.events or {})[self._clock] for k in looks])
        if self._clock == "patients":
            return _reaching(entry, [look.enrolled or 0.0 for look in looks])
        known = [np.sort(one.known) for one in primary]
        moments = np.sort(np.concatenate([[math.inf], *known]))
        counts = np.array([np.searchsorted(own, moments, side="right") for own in known], float)
        for row, one in zip(counts, primary, strict=True):
            # The planned events include those that `missing_rate` hides.
            row /= 1 - one.model.missing_rate * bool(one.follow_up.hazard)
        planned = [[*(k.measured or {}).values(), *(k.events or {}).values()] for k in looks]
        reached = np.searchsorted(counts.prod(axis=0), np.prod(planned, axis=1) * (1 - 1e-9))
        return moments[np.minimum(reached, len(moments) - 1)]


def _reaching(moments: Array, counts: list[float]) -> Array:
    places = np.maximum(np.ceil(np.array(counts) - 1e-6).astype(int) - 1, 0)
    return np.append(moments, math.inf)[np.minimum(places, len(moments))]
