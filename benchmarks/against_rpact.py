"""The one-endpoint reference designs: this engine beside rpact, each timed in its own process.

Both find the boundaries and the fixed and maximum sample sizes. Starting R and loading rpact are
not counted, and neither is a first run.
"""

import shutil
import statistics
import subprocess
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.measuring import duration, print_table, print_target, timed
from engine.boundaries.results import Plan
from engine.design.specification import Design
from engine.design.spending import Spending
from engine.planning.plan import plan_design
from tests.support.reference_cases import case_name, engine_design, load

_FAMILIES = {
    "obrien-fleming": "OF",
    "pocock": "P",
    "power": "KD",
    "hwang-shih-decani": "HSD",
    "custom": "User",
}


def run(quick: bool) -> bool:
    cases = [case for case in load("designs") if len(case["design"]["endpoints"]) == 1]
    cases = cases[:2] if quick else cases
    rpact = _time_rpact([engine_design(case) for case in cases], budget=0.1 if quick else 2)
    if rpact is None:
        print("\nrpact was not timed: it needs R with the rpact package (Debian: r-cran-rpact).")
        return True
    version, results = rpact
    rows, ratios = [], []
    for case, (theirs, n_max) in zip(cases, results, strict=True):
        ours, plan = timed(partial(_plan, case), budget=0.5)
        ratios.append(theirs / ours)
        gap = f"{abs(plan.n_max / n_max - 1):.0e}"
        rows.append((case_name(case), duration(theirs), duration(ours), f"{ratios[-1]:.0f}", gap))
    print_table(
        f"One endpoint, sample size solved, beside rpact {version}",
        ("Design", "rpact", "MGST", "Times faster", "Relative gap in n"),
        rows,
    )
    mean = statistics.geometric_mean(ratios)
    return print_target("Geometric mean", f"{mean:.1f} times faster", "10 times", mean >= 10)


def _plan(case: dict[str, Any]) -> Plan:
    return plan_design(engine_design(case))


def _time_rpact(designs: list[Design], budget: float) -> tuple[str, list[list[float]]] | None:
    """rpact's version, and for each design its seconds and maximum sample size."""
    if (rscript := shutil.which("Rscript")) is None:
        return None
    script = Path(__file__).with_name("rpact.R").read_text(encoding="utf-8")
    script += "".join(
        f"measure({budget}, {design.alternative[0]}, list({_arguments(design)}))\n"
        for design in designs
    )
    output = subprocess.run(
        [rscript, "-"], input=script, stdout=subprocess.PIPE, encoding="utf-8", check=True
    ).stdout
    version, *lines = output.splitlines()
    if version == "absent":
        return None
    return version, [list(map(float, line.split())) for line in lines]


def _arguments(design: Design) -> str:
    arguments: dict[str, object] = {
        "alpha": design.alpha,
        "beta": design.beta,
        "informationRates": _vector(design.timing),
        **_spending(design.alpha_spending, "typeOfDesign", "as", "gammaA", "userAlphaSpending"),
    }
    if design.futility != "none" and design.beta_spending is not None:
        arguments["bindingFutility"] = str(design.futility == "binding").upper()
        arguments |= _spending(
            design.beta_spending, "typeBetaSpending", "bs", "gammaB", "userBetaSpending"
        )
    return ", ".join(f"{key} = {value}" for key, value in arguments.items())


def _spending(
    spending: Spending, kind: str, prefix: str, parameter: str, table: str
) -> dict[str, object]:
    arguments: dict[str, object] = {kind: f'"{prefix}{_FAMILIES[spending.family]}"'}
    if spending.parameter is not None:
        arguments[parameter] = spending.parameter
    if spending.cumulative is not None:
        arguments[table] = _vector(spending.cumulative)
    return arguments


def _vector(values: Iterable[float]) -> str:
    return f"c({', '.join(map(repr, values))})"
