import numpy as np
import pytest

from engine.estimators.descriptive import at_risk, kaplan_meier, risk_difference, wilson_interval


def test_kaplan_meier_is_that_of_r():
    """The maintained arm of `aml` in R's survival package, by `survfit`."""
    times = np.array([9, 13, 13, 18, 23, 28, 31, 34, 45, 48, 161.0])
    steps, survival = kaplan_meier(times, np.array([1, 1, 0, 1, 1, 0, 1, 1, 0, 1, 0.0]))
    assert steps.tolist() == [9, 13, 18, 23, 31, 34, 48]
    expected = [0.90909091, 0.81818182, 0.71590909, 0.61363636, 0.49090909, 0.36818182, 0.18409091]
    assert survival == pytest.approx(expected, abs=1e-8)
    assert at_risk(times, np.array([0, 13, 30, 161, 162])).tolist() == [11, 10, 5, 1, 0]


def test_wilsons_interval_is_that_of_prop_test():
    assert wilson_interval(7, 40, 0.95) == pytest.approx((0.175, 0.08745414, 0.31949990), abs=1e-8)


@pytest.mark.parametrize(
    ("treatment", "control", "limits"),
    [
        ((56, 70), (48, 80), (0.0524, 0.3339)),
        ((9, 10), (3, 10), (0.1705, 0.8090)),
        ((5, 56), (0, 29), (-0.0381, 0.1926)),
        ((0, 10), (0, 20), (-0.1611, 0.2775)),
        ((10, 10), (0, 20), (0.6791, 1)),
    ],
)
def test_risk_differences_are_those_of_newcombes_method_10(treatment, control, limits):
    assert risk_difference(control, treatment, 0.95)[1:] == pytest.approx(limits, abs=5e-5)
