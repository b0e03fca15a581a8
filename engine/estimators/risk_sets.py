"""Who is at risk at each event, in one sort and then cumulative sums."""

import numpy as np

from engine.arrays import Array
from engine.estimators.estimator import Outcome

TIED = 1e-10  # times this close, relative to their size, differ only by rounding


class RiskSets:
    """Patients in order of time. Each distinct event time is a group."""

    def __init__(self, times: Array, events: Array, ties: str) -> None:
        first_at_time = np.flatnonzero(np.diff(times, prepend=-np.inf) > TIED * np.abs(times))
        self.events = np.flatnonzero(events)
        time_of_event = np.searchsorted(first_at_time, self.events, side="right") - 1
        is_first = np.diff(time_of_event, prepend=-1) > 0
        self.first_event = np.flatnonzero(is_first)
        self.group = np.cumsum(is_first) - 1
        self.first_at_risk = first_at_time[time_of_event[is_first]]
        self.groups_passed = np.searchsorted(self.first_at_risk, np.arange(len(times)), "right")
        self.ties = np.bincount(self.group)[self.group, None]
        rank = np.arange(len(self.events)) - self.first_event[self.group]
        self.removed = rank[:, None] / self.ties * (ties == "efron")

    def at_risk(self, values: Array) -> Array:
        """For each event, the sum over its risk set, less any Efron's share of its tied events."""
        total = np.cumsum(values[::-1], axis=0)[::-1][self.first_at_risk]
        return total[self.group] - self.removed * self.tied(values[self.events])

    def tied(self, per_event: Array) -> Array:
        return np.add.reduceat(per_event, self.first_event)[self.group]

    def while_at_risk(self, per_event: Array) -> Array:
        """The transpose of `at_risk`: for each patient, the sum over the events they faced."""
        running = np.zeros((len(self.first_event) + 1, per_event.shape[1]))
        np.cumsum(np.add.reduceat(per_event, self.first_event), axis=0, out=running[1:])
        total = running[self.groups_passed]
        total[self.events] -= self.tied(self.removed * per_event)
        return total


def strata_of(outcome: Outcome) -> list[tuple[Array, RiskSets]]:
    """For each stratum that has an event: its patients in order of time, and its risk sets."""
    assert outcome.events is not None
    stratum = outcome.stratum()
    order = np.lexsort((outcome.values, stratum))
    return [
        (patients, RiskSets(outcome.values[patients], outcome.events[patients], outcome.ties))
        for patients in np.split(order, np.cumsum(np.bincount(stratum))[:-1])
        if outcome.events[patients].any()
    ]
