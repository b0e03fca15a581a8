"""How often a forecast's prediction interval holds the day on which a simulated look really comes.

python -m benchmarks.forecast_coverage [TRIALS]
"""

import math
import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from benchmarks.measuring import print_table
from engine.design.calendar import DAYS
from engine.inference.at_look.forecast import LEVEL, Observed, SoFar, simulate_futures

MONTH, PATIENTS = DAYS["month"], 400


class Case(NamedTuple):
    """400 patients enter in about 24 months, and 2% drop out each month. Without a Weibull `shape`,
    the endpoint is measured at 6 months. With one, the arms' medians are 9.4 and 15.7 months.
    """

    name: str
    cutoff: float
    count: int
    shape: float | None


CASES = (
    Case("Exponential times, 176th event, from month 12", 12, 176, 1),
    Case("Exponential times, 220th event, from month 22", 22, 220, 1),
    Case("Falling hazard (Weibull 0.7), 200th event, from month 22", 22, 200, 0.7),
    Case("Rising hazard (Weibull 1.4), 220th event, from month 22", 22, 220, 1.4),
    Case("Measured at 6 months, 300th patient, from month 12", 12, 300, None),
)


def one_trial(case: Case, rng: np.random.Generator, replicates: int) -> tuple[bool, float, float]:
    """Whether the interval covers, its width, and the median's error, in days."""
    entries = rng.exponential(24 * MONTH / PATIENTS, PATIENTS).cumsum()
    entries, now = np.floor(entries - entries[0]), round(case.cutoff * MONTH)
    stays, waits = rng.exponential(50 * MONTH, PATIENTS), np.full(PATIENTS, 6 * MONTH)
    if case.shape:
        medians = np.where(np.arange(PATIENTS) % 2, 9.4, 15.7) * MONTH
        waits = medians * (rng.exponential(size=PATIENTS) / math.log(2)) ** (1 / case.shape)
    days = np.where(waits <= stays, np.ceil(entries + waits), np.inf)
    inside = entries <= now
    times = np.minimum.reduce([waits, stays, now - entries])[inside] if case.shape else None
    trial = SoFar(entries[inside], now, [Observed("a", days[inside] <= now, times)], PATIENTS)
    seed = int(rng.integers(2**31))
    due = [lambda _, counts: counts[1] >= case.count]
    spread = simulate_futures(trial, due, seed, replicates=replicates).arrivals[0].day
    lower, median, upper = (math.inf if day is None else day for day in spread)
    truth = max(np.sort(days)[case.count - 1], now)
    return bool(lower <= truth <= upper), upper - lower, median - truth


def rows(trials: int) -> Iterator[tuple[str, ...]]:
    for number, case in enumerate(CASES):
        rng = np.random.default_rng(number)
        covered, widths, errors = np.array([one_trial(case, rng, 400) for _ in range(trials)]).T
        error = covered.std() / math.sqrt(trials)
        days = (f"{np.nanmedian(values):.0f}" for values in (widths, errors))
        yield case.name, f"{covered.mean():.1%} ± {error:.1%}", *days


if __name__ == "__main__":
    headings = ("Forecast", f"Coverage of the {LEVEL:.0%} interval", "Width, days", "Error, days")
    print_table("Forecasts", headings, rows(int(sys.argv[1]) if sys.argv[1:] else 500))
