"""Error rates and coverage of the whole procedure on simulated patients.

    python -m benchmarks.simulation_study FOLDER [--workers N] [--only NAME ...] [--scale SHARE]

Progress is saved in FOLDER, and a second run continues from there. `--scale 0` runs nothing and
prints the tables for what has been saved.
"""

import argparse
import json
import math
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

from engine.boundaries.results import LookResult
from engine.design.specification import Design
from engine.design.spending import Spending
from engine.estimate import Estimate
from engine.inference.at_look.stopping import stage_wise_estimates
from engine.monitoring.look import MonitorState, decide, latest_boundaries
from engine.planning.plan import plan_design
from engine.progress import Progress, silent
from engine.simulation.population import EndpointModel, calibrate
from engine.simulation.trial import Scenario
from mgst_desktop.files.disk import write_file
from mgst_desktop.studies.pool import available_cores, run_tasks

SEED = 2026
SAVE_EVERY = 2000
# With equal groups, the variance of a mean rises by 40% when the third group's is 4.3 times larger.
SURGE_LOOK, SURGE = 3, 4.3

PAPER = Design(
    endpoints=("x", "y"),
    statistic="signed_product(x, y)",
    null=(0, 0),
    alternative=(1.625, 1.625),
    covariance=((40, 10), (10, 40)),
    alpha=0.025,
    beta=0.1,
    timing=(0.2, 0.4, 0.6, 0.8, 1),
    futility="binding",
    alpha_spending=Spending("power", 2),
    beta_spending=Spending("power", 2),
    n_max=115,
    small_sample=True,
)
SUM: dict[str, Any] = {"statistic": "x + y"}
LARGE: dict[str, Any] = {"n_max": 460, "alternative": (0.8125, 0.8125)}
NO_FUTILITY: dict[str, Any] = {"futility": "none"}
SINGLE: dict[str, Any] = {
    "endpoints": ("x",),
    "statistic": "x",
    "null": (0,),
    "margins": None,
    "alternative": (2,),
    "covariance": ((40,),),
}


@dataclass(frozen=True)
class Case:
    """The paper's design with `changes`, at θA if `effective` and otherwise at θ0."""

    title: str
    trials: int
    changes: dict[str, Any]
    effective: bool = False
    coverage: bool = False
    surge: bool = False


CASES = {
    "sum-alpha": Case("α, sum, 23 per look", 100_000, SUM),
    "power": Case("Power, signed product, 23 per look", 10_000, {}, True, coverage=True),
    "coverage": Case("α, sum, no futility, 23 per look", 10_000, SUM | NO_FUTILITY, coverage=True),
    "single": Case("Power, one endpoint, 23 per look", 10_000, SINGLE, True, coverage=True),
    "surge-binding": Case("α, variance grows, binding futility", 10_000, LARGE, surge=True),
    "surge-none": Case("α, variance grows, no futility", 10_000, LARGE | NO_FUTILITY, surge=True),
    "large-alpha": Case("α, signed product, 92 per look", 10_000, LARGE),
    "large-power": Case("Power, signed product, 92 per look", 10_000, LARGE, True, coverage=True),
    "alpha": Case("α, signed product, 23 per look", 100_000, {}),
}
TABLES = {
    "Shares of trials": ["rejects", "covariance grew"],
    "With the known-Σ test as a control variate": ["gained"],
    "Coverage": [
        "repeated interval",
        "repeated region",
        "stage-wise interval",
        "median-unbiased estimate above θ",
    ],
}


class PairedTrial:
    """One set of patients, tested with and without the small-sample correction.

    The correction only raises the efficacy boundary that the statistic is compared with, so both
    tests share one recursion, and the uncorrected one never stops later.
    """

    def __init__(self, case: Case) -> None:
        design = replace(PAPER, **case.changes)
        plan = plan_design(design)
        models = [EndpointModel(name) for name in design.endpoints]
        theta = design.alternative if case.effective else plan.null
        population = calibrate(design, models, design.covariance, theta)
        self.surge, self.rarely_rejects = case.surge, not case.effective
        self.corrected = Scenario(design, plan, population, SEED, case.coverage)
        self.uncorrected = replace(self.corrected, design=replace(design, small_sample=False))

    def __call__(self, index: int, progress: Progress = silent) -> dict[str, bool]:
        scenario = self.corrected
        outcomes = scenario.draw(index)
        if self.surge:
            start, end = (2 * look.n_control for look in scenario.plan.looks[SURGE_LOOK - 2 :][:2])
            outcomes[0].values[start:end] *= math.sqrt(SURGE)
        estimates = list(scenario.estimates(outcomes))
        known = None if self.surge else self._rejects_with_known_covariance(estimates)
        corrected, uncorrected = self._both_tests(estimates, progress)
        return {
            **_events("corrected", scenario, corrected, known),
            **_events("uncorrected", self.uncorrected, uncorrected, known),
        }

    def _both_tests(
        self, estimates: Sequence[Estimate | None], progress: Progress
    ) -> tuple[list[LookResult], list[LookResult]]:
        if self.rarely_rejects:  # then the correction, which is costly, seldom has any say
            looks = [look for look, _ in self.uncorrected.monitor(estimates, progress) if look]
            if looks[-1].decision != "stop-efficacy":
                return looks, looks
        monitored = self.corrected.monitor(estimates, progress)
        steps = [(look, state) for look, state in monitored if look and state]
        return [look for look, _ in steps], _without_correction(self.corrected.design, steps)

    def _rejects_with_known_covariance(self, estimates: Sequence[Estimate | None]) -> bool:
        """The planned test, whose rejection probability is known and so is a control variate."""
        design, planned = self.corrected.design, self.corrected.plan.looks
        for estimate, look in zip(estimates, planned, strict=True):
            assert estimate is not None  # normal data can always be analysed
            statistic = float(design.formula(estimate.theta))
            decision = decide(statistic, look.futility, look.efficacy, look is planned[-1])
            if decision != "continue":
                break
        return decision == "stop-efficacy"


def _without_correction(
    design: Design, steps: Iterable[tuple[LookResult, MonitorState]]
) -> list[LookResult]:
    looks = []
    for look, state in steps:
        if look.tested:
            futility, efficacy = latest_boundaries(design, state)
            decision = decide(look.statistic, futility, efficacy, look.final)
            look = replace(look, futility=futility, efficacy=efficacy, decision=decision)
        looks.append(look)
        if look.decision != "continue":
            break
    return looks


def _events(
    test: str, scenario: Scenario, looks: Sequence[LookResult], known: bool | None
) -> dict[str, bool]:
    summary = scenario.summarise(looks)
    events = {"rejects": summary.rejected, "covariance grew": summary.covariance_grew}
    if known is not None:
        events |= {"gained": summary.rejected > known, "lost": summary.rejected < known}
    if summary.covered:
        events |= {"repeated interval": summary.covered[0], "repeated region": summary.covered[-1]}
    if len(scenario.design.endpoints) == 1:
        (theta,), found = scenario.population.theta, stage_wise_estimates(scenario.design, looks)
        events["stage-wise interval"] = found.interval.covers(theta)
        events["median-unbiased estimate above θ"] = found.median_unbiased > theta
        del events["repeated region"]
    return {f"{test} {event}": happened for event, happened in events.items()}


def load(path: Path) -> Counter[str]:
    return Counter(json.loads(path.read_text(encoding="utf-8")) if path.exists() else {})


def run_case(case: Case, path: Path, trials: int, workers: int) -> None:
    counts = load(path)
    if counts["trials"] >= trials:
        return
    trial = PairedTrial(case)
    while (done := counts["trials"]) < trials:
        indices, began = range(done, min(done + SAVE_EVERY, trials)), time.monotonic()
        for events in run_tasks(trial, indices, workers, silent):
            counts.update({event: int(happened) for event, happened in events.items()})
        counts.update(trials=len(indices), seconds=round(time.monotonic() - began))
        write_file(path, json.dumps(counts, indent=1))
        print(f"{case.title}: {counts['trials']:,} of {trials:,} trials", flush=True)


def share(counts: Counter[str], test: str, event: str) -> tuple[float, float]:
    n = counts["trials"]
    value = counts[f"{test} {event}"] / n
    return value, math.sqrt(value * (1 - value) / n)


def controlled_rejection(case: Case, counts: Counter[str], test: str) -> tuple[float, float]:
    """The known-Σ test's exact figure, plus the mean difference from it on the same patients."""
    plan, n = plan_design(replace(PAPER, **case.changes)), counts["trials"]
    gained, lost = counts[f"{test} gained"] / n, counts[f"{test} lost"] / n
    exact = plan.power if case.effective else plan.type1_error
    return exact + gained - lost, math.sqrt((gained + lost - (gained - lost) ** 2) / n)


def tables(folder: Path) -> Iterator[str]:
    """Lines of Markdown. Each figure has its Monte Carlo standard error."""
    saved = [(case, load(folder / f"{name}.json")) for name, case in CASES.items()]
    for heading, events in TABLES.items():
        yield f"\n{heading}\n\n| Scenario | Event | Trials | Uncorrected | `small_sample` |"
        yield "|---|---|--:|--:|--:|"
        for (case, counts), event in product(saved, events):
            if f"corrected {event}" not in counts:
                continue
            figures = [
                controlled_rejection(case, counts, test)
                if event == "gained"
                else share(counts, test, event)
                for test in ("uncorrected", "corrected")
            ]
            cells = " | ".join(f"{value:.4f} ± {error:.4f}" for value, error in figures)
            label = "rejects" if event == "gained" else event
            yield f"| {case.title} | {label} | {counts['trials']:,} | {cells} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--workers", type=int, default=available_cores())
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--scale", type=float, default=1.0, help="share of each scenario's trials")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for name in arguments.only:
        case, path = CASES[name], arguments.folder / f"{name}.json"
        run_case(case, path, round(arguments.scale * case.trials), arguments.workers)
    print(*tables(arguments.folder), sep="\n")


if __name__ == "__main__":
    main()
