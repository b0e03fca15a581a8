"""A plan does not depend on the endpoints' order or units, nor on how its statistic is scaled."""

import re
from dataclasses import replace

import numpy as np
import pytest

from engine.planning.plan import plan_design
from tests.support.reference_cases import paper_like

UNEVEN = {"covariance": [[40, 22], [22, 70]], "alternative": [1.5, 2], "timing": [0.4, 1]}


def rewritten(design, order, scales):
    """The same trial with endpoint i multiplied by scales[i], and listed in another order."""
    order, units = list(order), dict(zip(design.endpoints, scales, strict=True))
    return replace(
        design,
        endpoints=[design.endpoints[i] for i in order],
        statistic=re.sub(r"\b[xyz]\b", lambda m: f"({m[0]} / {units[m[0]]})", design.statistic),
        alternative=np.multiply(design.alternative, scales)[order],
        margins=np.multiply(design.margins, scales)[order],
        covariance=(design.covariance * np.outer(scales, scales))[np.ix_(order, order)],
    )


def figures(plan, transform=float):
    bounds = [transform(x) for look in plan.looks for x in (look.futility, look.efficacy)]
    return [plan.n_fixed, plan.n_max, plan.power, *bounds]


@pytest.mark.parametrize(
    ("statistic", "changes"),
    [
        ("x + 2*y", {"null_region": "statistic", "n_max": None}),
        ("signed_product(x, y)", {"n_max": None}),
        ("min(x + 0.5, y)", {"null_region": "statistic", "margins": [0.5, 0]}),
        ("max(x + y, 2*x + y/4)", {}),
        ("exp(x) + y**3", {}),
        ("where(y > -1, x + y/3, -100)", {}),
    ],
)
def test_order_and_units_a_million_apart(statistic, changes):
    design = paper_like(statistic, 2, **UNEVEN | changes)
    plain, other = plan_design(design), plan_design(rewritten(design, (1, 0), (1e-3, 1e3)))
    assert figures(other) == pytest.approx(figures(plain), rel=1e-6, abs=1e-6)
    assert len(other.warnings) == len(plain.warnings)


def test_order_and_units_of_three_endpoints():
    design = paper_like("signed_product(x, y) + 2*z", 3, timing=[0.5, 1], n_max=80)
    other = rewritten(design, (2, 0, 1), (1e6, 1.0, 1e-6))
    assert figures(plan_design(other)) == pytest.approx(figures(plan_design(design)), rel=1e-4)


@pytest.mark.parametrize(
    ("template", "inverse"),
    [
        ("1e-30 * S", lambda b: b * 1e30),
        ("S + 1e4", lambda b: b - 1e4),
        ("exp(S / 2)", lambda b: 2 * np.log(b)),
    ],
)
def test_a_rising_function_of_the_statistic_is_the_same_test(template, inverse):
    plain, other = (
        plan_design(paper_like(statistic, 2, **UNEVEN))
        for statistic in ("min(x, y)", template.replace("S", "min(x, y)"))
    )
    assert figures(other, inverse) == pytest.approx(figures(plain), rel=1e-6, abs=1e-6)
