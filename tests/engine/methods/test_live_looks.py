"""Each method at real looks, resumed from its stored arrays."""

import numpy as np
import pytest

from engine.boundaries.state import restore_state
from engine.estimate import Estimate
from engine.monitoring.look import analyse_look
from engine.planning.plan import plan_design
from tests.support import oracles
from tests.support.reference_cases import paper_like

DRIFTING = [[[2.2, 0.2], [0.2, 1.5]], [[0.9, 0.3], [0.3, 0.95]], [[0.33, 0.1], [0.1, 0.3]]]
GROWING = [[[1.0, 0.2], [0.2, 1.5]], [[1.2, 0.1], [0.1, 0.4]], [[0.33, 0.1], [0.1, 0.3]]]
SETTINGS = {"simpson": {"r": 6}, "delta": {}, "monte-carlo": {"replicates": 50_000}}


def monitored(method, statistic, sigmas, resume):
    design = paper_like(statistic, 2, method=method, null=[0, 0], **SETTINGS.get(method, {}))
    plan, state, looks = plan_design(design), None, []
    for sigma in sigmas:
        look, state = analyse_look(design, plan, state, Estimate([1.1, 1.1], sigma))
        looks.append(look)
        assert all(array.dtype == float for array in state.arrays().values())
        state = restore_state(design, state.arrays()) if resume else state
    return looks


@pytest.mark.parametrize("method", SETTINGS)
def test_resuming_equals_running_on(method):
    resumed, running = (monitored(method, "signed_product(x, y)", DRIFTING, r) for r in (1, 0))
    assert resumed == running


@pytest.mark.parametrize("sigmas", [DRIFTING, GROWING], ids=["drifting", "growing"])
@pytest.mark.parametrize(("method", "tolerance"), [("simpson", 3e-3), ("delta", 1e-9)])
def test_a_linear_statistic_gets_the_exact_boundaries(method, tolerance, sigmas):
    found, exact = (
        np.array([(k.futility, k.efficacy) for k in monitored(name, "x + y", sigmas, True)])
        for name in (method, "exact")
    )
    assert found == pytest.approx(exact, abs=tolerance)


@pytest.mark.parametrize("method", SETTINGS)
def test_each_look_spends_the_alpha_that_it_reports(method):
    looks = monitored(method, "x + y", DRIFTING, True)
    bounds = [(look.futility, look.efficacy) for look in looks]
    true = oracles.linear_stops([1, 1], np.zeros(2), np.array(DRIFTING), bounds)[:, 1].cumsum()
    for look, alpha in zip(looks, true, strict=True):
        assert abs(look.alpha_cumulative - alpha) <= look.numerical_error < 0.01
