"""The power surface, sensitivity and Bonferroni against closed forms and the paper."""

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from engine.errors import InputError
from engine.planning.plan import plan_design
from mgst_desktop.studies.exploration import compare_bonferroni, power_surface, sensitivity
from tests.support.monitored import as_trial, one_endpoint, paper_design


def planned(design):
    return as_trial(design), plan_design(design)


@pytest.fixture(scope="module")
def paper():
    return planned(paper_design())


@pytest.fixture(scope="module")
def single_sum():
    return planned(paper_design(statistic="x + y", timing=(1,), n_max=100))


def test_the_surface_passes_through_the_reference_values(paper):
    surface = power_surface(*paper, limits=((0, 1.625), (0, 1.625)), points=2)
    expected = [[0.025, 0.2098268], [0.2098268, 0.8994564]]
    assert np.abs(np.subtract(surface.values, expected)).max() <= surface.numerical_error < 0.02


def test_a_slice_holds_the_other_endpoints_still():
    design = paper_design(
        endpoints=("x", "y", "z"),
        statistic="x + 2*y + 3*z",
        null=None,
        alternative=(1, 1, 1),
        covariance=np.eye(3) * 115 / 14,
        timing=(1,),
    )
    surface = power_surface(*planned(design), axes=(2, 0), through=(9, 0.5, 9), points=5)
    exact = ndtr(3 * np.array(surface.x) + np.array(surface.y)[:, None] + 1 + ndtri(0.025))
    assert np.abs(surface.values - exact).max() <= surface.numerical_error


def test_the_surface_leaves_out_a_null_point_at_infinity():
    design = paper_design(statistic="min(x, y)", null_region="statistic", null=None, timing=(1,))
    surface = power_surface(*planned(design), points=3)
    assert max(surface.x + surface.y) < 4


def test_sensitivity_of_a_single_analysis_has_a_closed_form(single_sum):
    found = sensitivity(*single_sum, correlations=[-0.5, 0.6], variance_factors=[4], endpoint="y")
    assert found.planned_correlation == pytest.approx(0.25)
    assert found.variance[0].covariance == ((40, 20), (20, 160))
    for point in found.correlation + found.variance:
        drift = 3.25 / np.sum(point.covariance) ** 0.5
        n = 100 * (np.linalg.det(point.covariance) / 1500) ** 0.5
        assert point.power == pytest.approx(ndtr(drift * 10 + ndtri(0.025)))
        assert point.n_full_information == pytest.approx(n)
        assert point.power_full_information == pytest.approx(ndtr(drift * n**0.5 + ndtri(0.025)))


def test_the_papers_misjudged_correlation_halves_the_power():
    # The supplement: planned at -0.5 with 9 per look, a true 0.5 gives a power of roughly 0.5.
    design = paper_design(statistic="x + y", covariance=((40, -20), (-20, 40)), n_max=45)
    as_planned, misjudged, strong = sensitivity(
        *planned(design), correlations=[-0.5, 0.5, 0.9]
    ).correlation
    assert as_planned.power == pytest.approx(0.9, abs=0.01)
    assert misjudged.power == pytest.approx(0.5, abs=0.07)
    assert (misjudged.looks, strong.looks) == (5, 3)


def test_following_the_information_restores_the_power_of_one_endpoint():
    trial, plan = planned(one_endpoint(futility="binding", n_max=None))
    found = sensitivity(trial, plan)
    assert found.correlation == ()
    assert [point.power_full_information for point in found.variance] == pytest.approx([0.9] * 6)
    assert np.all(np.diff([point.power for point in found.variance]) < 0)


@pytest.mark.parametrize(
    "bad", [{"correlations": [1.0]}, {"variance_factors": [0]}, {"endpoint": "z"}]
)
def test_an_impossible_truth_is_refused_by_name(single_sum, bad):
    with pytest.raises(InputError) as refusal:
        sensitivity(*single_sum, **bad)
    assert refusal.value.field in bad


def test_the_papers_bonferroni_power(paper):
    rows = {row.procedure: row for row in compare_bonferroni(*paper, n=121).rows}
    assert rows["bonferroni-all"].power == pytest.approx(0.55, abs=0.005)
    assert rows["global"].n_fixed == pytest.approx(102.769, abs=1e-3)
    assert rows["global"].power > 0.9


@pytest.mark.parametrize(("p", "tolerance"), [(2, 1e-6), (3, 1e-3), (5, 5e-3)])
def test_independent_endpoints_have_closed_forms(p, tolerance):
    names = tuple("abcde"[:p])
    design = paper_design(
        endpoints=names,
        statistic=" + ".join(names),
        null=None,
        margins=(0.05,) * p,
        alternative=(0.2,) * p,
        covariance=np.eye(p),
    )
    found = compare_bonferroni(*planned(design), n=100)
    _, some, every, co_primary = found.rows
    each = ndtr(2.5 + ndtri(0.025 / p))
    assert found.endpoint_power == pytest.approx([each] * p)
    assert (some.power, every.power) == pytest.approx((1 - (1 - each) ** p, each**p), abs=tolerance)
    for row, needed in (
        (some, 1 - 0.1 ** (1 / p)),
        (every, 0.9 ** (1 / p)),
        (co_primary, 0.9 ** (1 / p)),
    ):
        exact = ((ndtri(needed) - ndtri(row.level)) / 0.25) ** 2
        assert row.n_fixed == pytest.approx(exact, rel=tolerance)


def test_no_size_shows_a_benefit_that_the_alternative_lacks():
    rows = compare_bonferroni(*planned(paper_design(statistic="x + y", alternative=(3, 0)))).rows
    assert [row.n_fixed is None for row in rows] == [False, False, True, True]


def test_one_endpoint_has_nothing_to_compare():
    with pytest.raises(InputError, match="two or more"):
        compare_bonferroni(*planned(one_endpoint()))
