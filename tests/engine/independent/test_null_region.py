"""α holds over the whole null region, not only at the point that the search chose."""

import numpy as np
import pytest

from engine.numerics.base import Stage
from engine.numerics.recursion import crossing_probabilities
from engine.planning.plan import plan_design
from tests.support import closed_forms as forms
from tests.support.oracles import simulated_stops
from tests.support.random_formulas import as_function
from tests.support.reference_cases import paper_like

SETTINGS = {"covariance": [[40, -15], [-15, 90]], "timing": [0.3, 1], "n_max": 100}
STEPS = np.array([0, 0.5, 1, 1.5, 2, 3, 6, 50])
CORNER_EDGES = [*((0, -step) for step in STEPS), *((-step, 0) for step in STEPS[1:])]
BOTH_WAYS = np.concatenate([-STEPS[1:], STEPS])


@pytest.mark.parametrize(
    ("statistic", "region", "edge"),
    [
        ("signed_product(x, y)", "no-benefit", CORNER_EDGES),
        ("x + exp(-(y + 2)**2)", "no-benefit", CORNER_EDGES),
        ("x - min(max(y, -1), 1) / 4", "no-benefit", CORNER_EDGES),
        ("where(y < -3, x + 0.3, x + y/10)", "no-benefit", CORNER_EDGES),
        ("min(x, y)", "statistic", -np.array(CORNER_EDGES)),
        ("x + min(y, 0)", "statistic", [(max(-y, 0), y) for y in BOTH_WAYS]),
        (
            "x + y + min(x, y) / 2",
            "statistic",
            [(s, -s / (1.5 if s > 0 else 1 / 1.5)) for s in BOTH_WAYS],
        ),
        ("max(min(x, y), min(x + y - 1, 3))", "statistic", [(s, 1 - s) for s in 1 + STEPS]),
        ("x - y * exp(-y**2) / 2", "statistic", [(y * np.exp(-(y**2)) / 2, y) for y in BOTH_WAYS]),
    ],
)
def test_no_point_on_the_edge_is_worse_than_the_one_found(statistic, region, edge):
    design = paper_like(statistic, 2, null_region=region, **SETTINGS)
    plan = plan_design(design)
    bounds = [(look.futility, look.efficacy) for look in plan.looks]
    sigmas = np.array([np.array(design.covariance) / look.n for look in plan.looks])

    def rejection(theta):
        stages = [Stage(np.array(theta, dtype=float), sigma) for sigma in sigmas]
        return sum(k.efficacy.value for k in crossing_probabilities(design.formula, stages, bounds))

    assert max(map(rejection, edge)) <= 0.025 + 1e-5
    # The test must not be needlessly cautious either: α is reached. The SE here is 2.5e-4.
    stops = simulated_stops(as_function(statistic), np.array(plan.null), sigmas, bounds, 400_000, 1)
    assert stops[:, 1].sum() == pytest.approx(0.025, abs=1e-3)


@pytest.mark.parametrize("p", [2, 3])
def test_co_primary_endpoints_hold_alpha_when_all_but_one_work(p):
    covariance = np.diag([1.0, 2.0, 1.5][:p])
    case = forms.extreme("min", p, null=None, null_region="statistic", covariance=covariance)
    plan = plan_design(case.design)
    alphas = [
        case.true_spending(plan.looks, null=tuple(50 * (1 - row)))[:, 0].sum() for row in np.eye(p)
    ]
    assert plan.null_infinite == (1, 0, 1)[:p]
    assert alphas[1] == pytest.approx(0.025, abs=1e-7)
    assert max(alphas) == alphas[1]
