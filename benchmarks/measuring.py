"""Clocks, peak memory and Markdown tables for the benchmarks."""

import math
import multiprocessing
import statistics
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

Result = TypeVar("Result")


def timed(work: Callable[[], Result], budget: float = 2.0) -> tuple[float, Result]:
    """The median wall time of as many runs as fit the budget in seconds, and the result.

    The first run warms caches and imports, and counts only if there is no time for another.
    """
    seconds: list[float] = []
    while not seconds or (sum(seconds) < budget and len(seconds) <= 200):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds[1:] or seconds), result


def peak_megabytes() -> float:
    """This process's peak resident memory; NaN on Windows."""
    if sys.platform == "win32":
        return math.nan
    if sys.platform == "linux":  # getrusage there can return the peak of the parent instead
        with open("/proc/self/status", encoding="ascii", errors="ignore") as status:
            return next(int(line.split()[1]) for line in status if "VmHWM" in line) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def in_new_process(work: Callable[..., Result], *arguments: Any) -> Result:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.1 else f"{1000 * seconds:.3g} ms"


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Each row is printed as soon as it has been measured."""
    print(f"\n### {title}\n\n| {' | '.join(headings)} |\n|---|{'---:|' * (len(headings) - 1)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def print_target(name: str, measured: str, target: str, met: bool) -> bool:
    print(f"\n{name}: **{measured}** (target: {target}; {'met' if met else 'MISSED'}).", flush=True)
    return met
