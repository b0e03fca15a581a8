"""Every reference design and monitored trial, each within the tolerance that comes with it."""

import pytest

from engine.boundaries.state import restore_state
from engine.estimate import Estimate
from engine.monitoring.look import analyse_look
from engine.planning.plan import plan_design
from tests.support.reference_cases import case_name, engine_design, load


def boundary(value, tolerance):
    return None if value is None else pytest.approx(value, abs=tolerance)


@pytest.mark.parametrize("case", load("designs"), ids=case_name)
def test_planned_boundaries_and_sample_sizes(case):
    design, expect = engine_design(case), case["expect"]
    plan = plan_design(design)
    for index, look in enumerate(plan.looks):
        tolerance = expect["tolerance"][index]
        assert look.futility == boundary(expect["futility"][index], tolerance)
        assert look.efficacy == boundary(expect["efficacy"][index], tolerance)
    for key in expect.keys() & {"n_fixed", "n_max"}:
        assert getattr(plan, key) == pytest.approx(expect[key], rel=1e-6)
    promised = 1e-7 if len(design.endpoints) <= 2 else 1e-5
    assert plan.power == pytest.approx(expect["power"], abs=promised)
    assert plan.type1_error == pytest.approx(design.alpha, abs=promised)
    assert plan.numerical_error < promised


@pytest.mark.parametrize("case", load("monitoring"), ids=case_name)
def test_monitored_looks_from_stored_arrays(case):
    design = engine_design(case)
    plan, state, unbroken = plan_design(design), None, None
    for look in case["looks"]:
        estimate, expect = Estimate(look["theta"], look["sigma"]), look["expect"]
        result, state = analyse_look(design, plan, state, estimate)
        state = restore_state(design, {k: v.copy() for k, v in state.arrays().items()})
        in_memory, unbroken = analyse_look(design, plan, unbroken, estimate)
        assert result == in_memory
        assert result.decision == expect["decision"]
        for key in expect.keys() & {"futility", "efficacy"}:
            assert getattr(result, key) == boundary(expect[key], expect["tolerance"])
        for key in expect.keys() & {"information", "fraction", "statistic"}:
            assert getattr(result, key) == pytest.approx(expect[key], rel=1e-10)
        if "p_value" in expect:
            assert result.p_value == pytest.approx(expect["p_value"], abs=1e-7)
