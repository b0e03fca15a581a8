"""How time and memory grow with the looks and the endpoints. Each plan has a process of its own."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from benchmarks.measuring import (
    duration,
    in_new_process,
    peak_megabytes,
    print_table,
    print_target,
    timed,
)
from engine.numerics.base import Precision
from engine.planning.plan import plan_design
from tests.support.random_formulas import NAMES
from tests.support.reference_cases import paper_like

_HEADINGS = ("Time", "Peak memory (MB)", "Reported error", "Standard error of α")


def run(quick: bool) -> bool:
    peaks: list[float] = []

    def rows(sizes: Sequence[tuple[int, int]], shown: int) -> Iterator[list[object]]:
        for size in sizes:
            seconds, peak, error, standard_error = in_new_process(_measure, *size)
            peaks.append(peak)
            simulated = "" if standard_error is None else f"{standard_error:.0e}"
            yield [size[shown], duration(seconds), f"{peak:.0f}", f"{error:.0e}", simulated]

    looks = (2, 5) if quick else (1, 2, 5, 10, 20)
    print_table(
        "By looks: the signed product of two endpoints, at a fixed sample size",
        ("Looks", *_HEADINGS),
        rows([(2, count) for count in looks], 1),
    )
    print_table(
        "By endpoints: five looks at a fixed sample size (guides: 10 s for 3, 60 s for 8)",
        ("Endpoints", *_HEADINGS),
        rows([(p, 5) for p in ((1, 2) if quick else (1, 2, 3, 4, 6, 8))], 0),
    )
    print(
        "\nThe statistic is the sum of the signed products of pairs of endpoints, plus any left "
        "over. Variances are 40 and covariances 10, and each effect is 1.625."
    )
    if not quick:
        design = paper_like("max(x, y, z, u)", 4, timing=(1 / 3, 2 / 3, 1), n_max=None)
        coarse, full = (
            duration(timed(partial(plan_design, design, precision=precision))[0])
            for precision in (Precision.COARSE, Precision.FULL)
        )
        print(f"\nThe maximum of four, three looks, n solved: {coarse} coarsely, {full} in full.")
    return print_target("Peak memory", f"{max(peaks):.0f} MB", "1,000 MB", not max(peaks) > 1000)


def _measure(p: int, looks: int) -> tuple[float, float, float, float | None]:
    terms = [f"signed_product({NAMES[i]}, {NAMES[i + 1]})" for i in range(0, p - 1, 2)]
    statistic = " + ".join([*terms, *NAMES[2 * len(terms) : p]])
    # The variance of the mean effect sets a size near the one that gives the power.
    n_max = round(4.6 * (10 + 30 / p))
    design = paper_like(statistic, p, timing=np.arange(1, looks + 1) / looks, n_max=n_max)
    seconds, plan = timed(lambda: plan_design(design))
    return seconds, peak_megabytes(), plan.numerical_error, plan.standard_error
