"""True errors beside reported ones: on the reference designs, and where closed forms exist."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.measuring import print_table, print_target
from engine.planning.plan import plan_design
from tests.support import closed_forms as forms
from tests.support import oracles
from tests.support.reference_cases import case_name, engine_design, load

_CLOSED_FORMS = {
    "x, looks 0.1% apart": forms.linear(1, disguised=False, **forms.CLOSE_LOOKS),
    "x, 20 looks": forms.linear(1, disguised=False, **forms.TWENTY_LOOKS),
    "Sum of 2, correlation 0.99": forms.linear(2, 0.99),
    "Sum of 2, correlation −0.99": forms.linear(2, -0.99),
    "Sum of 2, looks 0.1% apart": forms.linear(2, **forms.CLOSE_LOOKS),
    "Sum of 2, first look at 2%": forms.linear(2, **forms.EARLY_LOOK),
    "Sum of 2, α = 1e-6": forms.linear(2, **forms.TINY_ALPHA),
    "Sum of 2, 20 looks": forms.linear(2, **forms.TWENTY_LOOKS),
    "Maximum of 2, correlation 0.99": forms.correlated_maximum(0.99),
    "Minimum of 2": forms.extreme("min", 2),
    "χ² of 2": forms.chi_square(2),
    "Sum of 3": forms.linear(3),
    "Sum of 3, looks 0.1% apart": forms.linear(3, **forms.CLOSE_LOOKS),
    "Minimum of 3": forms.extreme("min", 3),
    "χ² of 4": forms.chi_square(4),
    "Maximum of 6": forms.extreme("max", 6),
    "Sum of 8": forms.linear(8),
}


def run(quick: bool) -> bool:
    shares: list[float] = []
    print_table(
        "Reference designs",
        ("Design", "Worst boundary error", "Share of tolerance", "True error", "Reported error"),
        (_reference_row(case, shares) for case in load("designs")[: 2 if quick else None]),
    )
    print(
        "\nBoundaries are compared with a separate quadrature or with rpact. The true error is the "
        "worst in any α or β for a linear statistic. Otherwise it is the gap to the reference's "
        "power, which is itself good to about 1e-7 (1e-5 with three endpoints)."
    )
    print_table(
        "Closed forms",
        ("Design", "True error in α", "True error in β", "Reported error"),
        _closed_form_rows(3 if quick else None, shares),
    )
    print(
        "\nErrors are the worst over the looks and their running totals. Sums are written so that "
        "they cannot be seen to be linear, and take the general route."
    )
    worst = max(shares)
    return print_target("Largest true error over reported error", f"{worst:.2f}", "1", worst <= 1)


def _reference_row(case: dict[str, Any], shares: list[float]) -> list[str]:
    design, expected = engine_design(case), case["expect"]
    plan = plan_design(design)
    found = np.array([(look.futility, look.efficacy) for look in plan.looks], dtype=float)
    wanted = np.array([expected["futility"], expected["efficacy"]], dtype=float).T
    gaps = np.nanmax(np.abs(found - wanted), axis=1)
    error = abs(plan.power - expected["power"])
    if weights := design.formula.linear:
        exact = forms.Case(design, lambda *law: oracles.linear_stops(weights, *law))
        error = exact.errors(plan.looks).max()
    shares.append(error / plan.numerical_error)
    share = (gaps / expected["tolerance"]).max()
    figures = (f"{gaps.max():.0e}", f"{share:.2f}", f"{error:.0e}", f"{plan.numerical_error:.0e}")
    return [case_name(case), *figures]


def _closed_form_rows(count: int | None, shares: list[float]) -> Iterator[list[str]]:
    for name, case in list(_CLOSED_FORMS.items())[:count]:
        plan = plan_design(case.design)
        errors = case.errors(plan.looks)
        shares.append(errors.max() / plan.numerical_error)
        yield [name, *(f"{error:.0e}" for error in (*errors, plan.numerical_error))]
