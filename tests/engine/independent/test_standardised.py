"""z(name): the field's usual tests, free of the endpoints' units."""

import math

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from engine.comparison import compare
from engine.design.presets import preset_formula
from engine.design.spending import Spending
from engine.errors import InputError
from engine.estimate import Estimate
from engine.formula import Formula
from engine.planning.plan import plan_design
from tests.support.monitored import monitor
from tests.support.reference_cases import paper_like

UNEQUAL = {"covariance": [[200, 5], [5, 0.5]], "alternative": (3, 0.15)}
ONCE = {"timing": (1,), "futility": "none", "n_max": None}


def test_co_primary_endpoints_are_each_tested_at_alpha():
    twice = ONCE | {"timing": (0.5, 1), "alpha_spending": Spending("obrien-fleming")}
    plan = plan_design(
        paper_like("min(z(x), z(y))", 2, null_region="statistic", **UNEQUAL, **twice)
    )
    assert plan.n_max == pytest.approx(279.11, abs=0.01)
    assert [look.efficacy for look in plan.looks] == pytest.approx([2.9626, 1.9686], abs=1e-4)


def test_obriens_sum_has_its_closed_form():
    plan = plan_design(paper_like("z(x) + z(y)", 2, **UNEQUAL, **ONCE))
    drift = 2 * 3 / math.sqrt(200) / math.sqrt(3)  # the correlation is a half
    assert plan.n_max == pytest.approx(((ndtri(0.025) + ndtri(0.1)) / drift) ** 2, rel=1e-6)


@pytest.mark.parametrize("statistic", ["z(x) + z(y)", "max(z(x), z(y))"])
def test_units_and_margins_change_nothing(statistic):
    sigmas = np.array([[[1, 0.2], [0.2, 1.3]], [[0.6, 0.1], [0.1, 0.5]], [[0.3, 0.1], [0.1, 0.4]]])
    found = []
    for units, margins in (((1, 1), (0, 0)), ((1000, 0.01), (50, 0.002))):
        scale = np.outer(units, units)
        design = paper_like(
            statistic,
            2,
            covariance=scale * (30 * np.eye(2) + 10),
            alternative=np.multiply(units, 1.625) - margins,
            margins=margins,
        )
        theta = np.multiply(units, 1.3) - margins
        looks = monitor(design, [Estimate(theta, scale * sigma) for sigma in sigmas]).looks
        found.append([(k.statistic, k.futility, k.efficacy, k.p_value or 0) for k in looks])
    np.testing.assert_allclose(*found, rtol=1e-5, atol=1e-7)


def test_conditional_power_standardises_by_the_later_look():
    design = paper_like("z(x)", timing=(0.5, 1), futility="none")
    trial = monitor(design, [Estimate((1.0,), [[40 / 60]])])
    outlook, z = trial.assess().outlook, 1 / math.sqrt(40 / 60)
    (last,) = outlook.projected_looks
    exact = ndtr((z * math.sqrt(2) - last.efficacy) / math.sqrt(0.5))
    assert outlook.conditional_power.current == pytest.approx(exact, abs=1e-8)


def test_an_endpoint_may_be_called_z():
    formula = Formula.parse("z + z(z) + z (x)", ("x", "z"), (1, 0))
    assert formula.at(np.diag([4, 0.25]))((3, 2)) == pytest.approx(2 + 4 + 2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("z(x + y)", "name of one"), ("z(2)", "name of one"), ("z(", "name of one"), ("z(w)", "'w'")],
)
def test_z_takes_one_name(text, cause):
    with pytest.raises(InputError, match=cause):
        Formula.parse(text, "xy")


def test_a_null_region_that_would_move_with_the_standard_errors_is_refused():
    with pytest.raises(InputError, match="change from look to look"):
        plan_design(paper_like("z(x) + z(y)", 2, null_region="statistic"))


def test_the_standardised_presets_leave_margins_to_z():
    written = [
        preset_formula(p, "xy", margins=(1, 0)) for p in ("z-sum", "co-primary", "at-least-one")
    ]
    assert written == ["z(x) + z(y)", "min(z(x), z(y))", "max(z(x), z(y))"]


def test_the_papers_methods_follow_z_or_are_left_out():
    found = compare(paper_like("max(z(x), z(y))", 2, r=8, replicates=200_000))
    assert [each.method for each in found.methods] == ["exact", "simpson", "monte-carlo"]
    assert [each.type1_error for each in found.methods] == pytest.approx([0.025] * 3, abs=1.5e-3)
    assert "delta method is left out" in " ".join(found.warnings)
