import numpy as np
import pytest

from engine.numerics.base import Stage
from engine.numerics.link import backward_link, cross_covariance, largest_growth


def test_a_shrinking_covariance_has_the_canonical_law():
    before, after = np.array([[2.2, 0.2], [0.2, 1.5]]), np.array([[0.9, 0.3], [0.3, 0.95]])
    previous, stage = Stage(np.zeros(2), before), Stage(np.zeros(2), after)
    assert cross_covariance(before, after) is None
    assert previous.factor @ backward_link(previous, stage) @ stage.factor.T == pytest.approx(after)


def test_both_readings_of_a_direction_that_grew_hold_in_any_basis():
    turn = np.array([[1.0, 2.0], [-3.0, 0.5]])
    before, after, running_mean, plus_noise = (
        turn @ np.diag(d) @ turn.T for d in ([1, 1], [0.3, 1.4], [0.3, 0.3], [0.3, 1])
    )
    assert cross_covariance(before, after) == pytest.approx(running_mean)
    assert cross_covariance(before, after, no_new_information=True) == pytest.approx(plus_noise)
    assert largest_growth(before, after) == pytest.approx(1.4)
