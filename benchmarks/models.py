"""How long the models take to fit, on simulated patients."""

import numpy as np

from benchmarks.measuring import duration, print_table, print_target, timed
from engine.estimators import Outcome, estimate_effects

_TARGET = 2.0  # seconds, for the first row


def run(quick: bool) -> bool:
    sizes = [(1000, 6, 10)] + ([] if quick else [(1000, 6, 100), (1000, 12, 10), (10_000, 6, 10)])
    seconds = [_time_mmrm(*size) for size in sizes]
    print_table(
        "MMRM with baseline × visit and a site, drop-out and missed visits",
        ("Patients", "Visits", "Sites", "Time"),
        (
            [f"{n:,}", *rest, duration(time)]
            for (n, *rest), time in zip(sizes, seconds, strict=True)
        ),
    )
    name = "MMRM on 1,000 patients with six visits"
    return print_target(name, duration(seconds[0]), duration(_TARGET), seconds[0] <= _TARGET)


def _time_mmrm(n: int, visits: int, sites: int) -> float:
    rng = np.random.default_rng(1)
    treated, baseline, order = rng.random(n) < 0.5, rng.normal(size=n), np.arange(visits)[:, None]
    values = rng.normal(size=(visits, n)).cumsum(axis=0) + 0.5 * baseline + 0.1 * order * treated
    values[(order > rng.integers(0, 2 * visits, n)) | (rng.random((visits, n)) < 0.05)] = np.nan
    outcome = Outcome(
        "score",
        "continuous",
        values[-1],
        covariates={"baseline": baseline},
        factors={"site": rng.integers(0, sites, n).astype(float)},
        at="last",
        other_visits={f"visit {k}": column for k, column in enumerate(values[:-1], 1)},
        visit_covariates=("baseline",),
    )
    return timed(lambda: estimate_effects(treated, [outcome]))[0]
