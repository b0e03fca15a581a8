"""α and power when endpoints mature apart, under both settings of `across_looks`.

    python -m benchmarks.maturing_apart [--null N] [--alternative N] [--workers N]

Both settings analyse the same simulated patients, so their difference has a small error.
"""

import argparse
import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from benchmarks.simulated_designs import Table, design, response, scenario_of, survival
from engine.arrays import Array
from engine.design.specification import LAWS_ACROSS_LOOKS
from engine.progress import Progress, silent
from engine.simulation.batch import Batch, Verdict
from engine.simulation.patients import Patients
from engine.simulation.run import Run
from engine.simulation.summary import mean_of
from engine.simulation.trial import Scenario, SimulatedTrial
from mgst_desktop.studies.pool import available_cores, run_tasks

_BATCH = 200


class DeathEndsProgressionFreeSurvival(Scenario):
    """The first endpoint is the earlier of the second and an independent time to progression.

    Both stay exponential, with the planned hazards, and their correlation is the hazards' ratio.
    """

    def patients(self, index: int) -> Patients:
        drawn, treated = super().patients(index), self.schedule.treated
        pairs = zip(drawn.followed, self.cohort.primary.theta, strict=True)
        either, death = (np.array(one.follow_up.hazards(x))[treated * 1] for one, x in pairs)
        generator = np.random.default_rng([self.seed, index, 1])
        progression = generator.standard_exponential(len(treated)) / (either - death)
        first, second = drawn.followed
        outcome = replace(first.outcome, values=np.minimum(progression, second.outcome.values))
        followed = replace(first, outcome=outcome), second
        return Patients((outcome, second.outcome), drawn.entry, followed)


def _design(first: Table, correlation: float) -> Table:
    common: dict[str, Any] = {"test": "score", "dropout_rate": 0.004}
    return design(
        [first | common, survival("os", 15, 0.75, **common)],
        {"statistic": f"z({first['name']}) + z(os)", "correlation": correlation},
        {"accrual": {"durations": [18]}},
        n_max=200,
        look_events={"os": [80, 160, 240]},
        spend_by="os",
    )


CASES = {
    "Response and survival": (_design(response("response", 0.3, 0.12, follow_up=2), 0.3), Scenario),
    "PFS and survival": (_design(survival("pfs", 6, 0.7), 0.4), DeathEndsProgressionFreeSurvival),
}


class _Reanalysed(Batch):
    """The trials of another batch, whose estimates are used again under a second design."""

    def __init__(self, scenario: Scenario, indices: range, first: Batch) -> None:
        super().__init__(scenario, indices, True)
        self._first = first

    def trial(self, row: int) -> SimulatedTrial:
        own = super().trial(row)
        own.analysis = self._first.trial(row).analysis  # type: ignore[method-assign]
        return own


def _rejections(runs: list[Run], number: int, progress: Progress) -> Array:
    """Shaped (laws, trials), for one batch."""
    indices = range(runs[0].trials)[number * _BATCH : (number + 1) * _BATCH]
    first = Batch(runs[0].scenario, indices, True, progress)
    batches = first, _Reanalysed(runs[1].scenario, indices, first)
    for batch, run in zip(batches, runs, strict=True):
        batch.decide(run.margins)
    return np.array([(batch.verdicts == Verdict.EFFICACY).any(axis=1) for batch in batches], float)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--null", type=int, default=50_000, help="trials with no effect")
    parser.add_argument("--alternative", type=int, default=5000, help="trials at θA")
    parser.add_argument("--workers", type=int, default=available_cores())
    parser.add_argument("--only", default="", help="a word in the title to run")
    given = parser.parse_args()
    print("| Endpoints | Rate | Planned | Canonical | Estimated | Estimated − canonical |")
    print("|---|---|--:|--:|--:|--:|")
    for title, (document, kind) in CASES.items():
        for effect, trials in ((0.0, given.null), (1.0, given.alternative)):
            if given.only not in title:
                continue
            runs = []
            for law in LAWS_ACROSS_LOOKS:
                monitoring = document["monitoring"] | {"across_looks": law}
                own = scenario_of(document | {"monitoring": monitoring}, effect)
                scenario = kind(own.design, own.plan, own.cohort, own.seed)
                runs.append(Run.quick(scenario, trials))
            numbers = range(math.ceil(trials / _BATCH))
            found = np.hstack(run_tasks(partial(_rejections, runs), numbers, given.workers, silent))
            means = map(mean_of, (*found, found[1] - found[0]))
            cells = " | ".join(f"{one.value:.4f} ± {one.standard_error:.4f}" for one in means)
            rate, planned = ("Power", own.plan.power) if effect else ("α", own.plan.type1_error)
            print(f"| {title} | {rate} | {planned:.4f} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
