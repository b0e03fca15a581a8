"""Simulation's speed, whether its shortcuts change any trial, and its agreement with plans.

Times are CPU times in one process. They include setting the brackets, but not planning.
"""

import shutil
import subprocess
import time
from collections.abc import Iterator

import numpy as np

from benchmarks.measuring import duration, print_table, print_target
from benchmarks.simulated_designs import BINARY, BY_DATES, BY_EVENTS, VARIED, scenario_of
from engine.simulation.run import Run, Trials
from engine.simulation.summary import summarise_trials
from engine.simulation.trial import Scenario

_EFFECTS = (1.0, 0.5)  # times θA: at the second, the futility boundaries are met more often
_RPACT = """
if (!suppressMessages(requireNamespace("rpact", quietly = TRUE))) quit()
design <- rpact::getDesignGroupSequential(informationRates = c(0.3, 0.6, 1), typeOfDesign = "asOF")
run <- function(trials) rpact::getSimulationRates(
  design, pi1 = 0.45, pi2 = 0.3, plannedSubjects = c(132, 264, 440),
  maxNumberOfIterations = trials, seed = 1
)
invisible(run(10))
cat(format(packageVersion("rpact")), sum(system.time(run(%d))[1:2]))
"""


def differing(first: Trials, second: Trials) -> int:
    """The trials in which anything differs, from the look of the stop to a single claim."""
    same = np.isclose(first.theta, second.theta, rtol=1e-9, equal_nan=True).all(axis=1)
    for name in set(Trials._fields) - {"theta", "exact", "numerical_error"}:
        equal = getattr(first, name) == getattr(second, name)
        same &= equal.all(axis=tuple(range(1, equal.ndim)))
    return int((~same).sum())


def simulated(scenario: Scenario, trials: int, quick: bool = True) -> tuple[float, Trials]:
    """The CPU seconds, and the trials."""
    start = time.process_time()
    batches = Run.quick(scenario, trials) if quick else Run(scenario, trials)
    found = Trials.joined([batches(number) for number in batches.batches])
    return time.process_time() - start, found


def run(quick: bool) -> bool:
    trials, changed = 50 if quick else 1000, list[int]()

    def rows() -> Iterator[tuple[object, ...]]:
        for title, document in VARIED.items():
            live = short = exact = 0.0
            for seed, effect in enumerate(_EFFECTS):
                scenario = scenario_of(document, effect, seed)
                slow, fast = (simulated(scenario, trials, shortcuts) for shortcuts in (False, True))
                live, short, exact = live + slow[0], short + fast[0], exact + fast[1].exact.sum()
                changed.append(differing(slow[1], fast[1]))
            count, own = trials * len(_EFFECTS), sum(changed[-len(_EFFECTS) :])
            yield (
                title,
                duration(live / count),
                duration(short / count),
                f"{exact / count:.1%}",
                own,
            )

    print_table(
        f"Simulation: {trials:,} trials at θA and {trials:,} at half of it",
        ("Design", "Live code", "With shortcuts", "Need an exact boundary", "Trials that differ"),
        rows(),
    )
    beside_rpact(100 * trials)
    beside_the_plan(10 * trials)
    return print_target("Trials that differ", str(sum(changed)), "0", not any(changed))


def beside_rpact(trials: int) -> None:
    rows = [("MGST", duration(simulated(scenario_of(BINARY), trials)[0] / trials))]
    if rscript := shutil.which("Rscript"):
        output = subprocess.run(
            [rscript, "-"], input=_RPACT % trials, stdout=subprocess.PIPE, text=True, check=True
        ).stdout.split()
        rows += [(f"rpact {output[0]}", duration(float(output[1]) / trials))] if output else []
    print_table(f"One binary endpoint, three looks, {trials:,} trials", ("", "Each trial"), rows)


def beside_the_plan(trials: int) -> None:
    rows = []
    for title, document in {"By events": BY_EVENTS, "By dates": BY_DATES}.items():
        scenario = scenario_of(document)
        found = summarise_trials(scenario, simulated(scenario, trials)[1])
        figures = [("Power", scenario.plan.power, found.rejection_probability)]
        for planned, look in zip(scenario.plan.looks, found.looks, strict=True):
            for name in ("time", "enrolled"):
                pair = getattr(planned, name), getattr(look, name)
                figures.append((f"Look {look.look}, {name}", *pair))
        rows += [
            (title, name, f"{planned:.5g}", f"{own.value:.5g} ± {own.standard_error:.2g}")
            for name, planned, own in figures
            if own.standard_error > 1e-9
        ]
    headings = ("Design", "Quantity", "Planned", "Simulated")
    print_table(f"Calendar time, {trials:,} trials", headings, rows)
