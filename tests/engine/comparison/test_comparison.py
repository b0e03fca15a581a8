from dataclasses import replace

import numpy as np
import pytest

from engine.comparison import compare
from engine.errors import Cancelled, InputError
from tests.support import closed_forms as forms
from tests.support.reference_cases import engine_design, load


@pytest.mark.parametrize("futility", ["binding", "non-binding", "none"])
def test_true_errors_are_those_of_each_method_s_boundaries(futility):
    case = forms.linear(2, disguised=False, futility=futility, r=3, replicates=2000)
    comparison = compare(case.design)
    sigmas = [np.array(case.design.covariance) / (comparison.n_max * t) for t in case.design.timing]
    assert [m.method for m in comparison.methods] == ["exact", "simpson", "delta", "monte-carlo"]
    for method in comparison.methods:
        true = case.true_spending(method.looks, sigmas)
        found = np.array([(look.alpha_true, look.beta_true) for look in method.looks])
        assert found == pytest.approx(true, abs=comparison.numerical_error)
        assert (method.type1_error, 1 - method.power) == pytest.approx(true.sum(axis=0))
        assert case.errors(method.looks, sigmas).max() <= method.numerical_error


def test_the_paper_s_shortcut_falls_short_of_the_power():
    comparison = compare(engine_design(load("designs")[0]), ["delta"])
    assert (comparison.n_max, comparison.n_solved) == pytest.approx((115, 115.2845), abs=1e-4)
    assert comparison.shortcut.n_max == pytest.approx(113.082, abs=1e-3)
    assert 0.89 < comparison.shortcut.power < 0.8994
    assert comparison.methods[0].power == pytest.approx(1 - 0.609, abs=1e-3)


def test_a_method_that_refuses_is_left_out_with_its_reason():
    comparison = compare(forms.linear(4, disguised=False).design, ["simpson", "delta"])
    assert [method.method for method in comparison.methods] == ["delta"]
    assert any("simpson method is left out" in warning for warning in comparison.warnings)


def test_an_unknown_method_is_refused():
    with pytest.raises(InputError, match="not 'euler'"):
        compare(forms.linear(1, disguised=False).design, ["euler"])


def test_progress_rises_to_one_and_can_cancel():
    design, shares = replace(forms.linear(1, disguised=False).design, replicates=1000), []
    compare(design, progress=lambda done, step: shares.append(done))
    assert np.diff(shares).min() > -1e-12
    assert shares[-1] == 1

    def cancel(done, step):
        if done > 0.4:
            raise Cancelled

    with pytest.raises(Cancelled):
        compare(design, progress=cancel)
