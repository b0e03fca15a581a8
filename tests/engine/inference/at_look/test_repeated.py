"""Repeated intervals and regions against rpact, closed forms and plain simulation."""

import numpy as np
import pytest
from scipy import integrate, stats

from engine.estimate import Estimate
from engine.formula import Formula
from engine.inference.at_look.repeated import (
    critical_values,
    region_outline,
    repeated_confidence,
    repeated_radii,
    statistic_range,
)
from engine.inference.chains import centred_stages
from engine.inference.results import Interval
from tests.support.monitored import (
    at_sizes,
    monitor,
    one_endpoint,
    paper_design,
    within_monte_carlo_error,
)


def confidence_after(design, sizes, thetas, **extras):
    looks = monitor(design, at_sizes(design, sizes, thetas, **extras)).looks
    return repeated_confidence(design, looks)


@pytest.mark.parametrize("futility", ["none", "non-binding", "binding"])
def test_intervals_match_rpact_whatever_the_futility_rule(futility):
    # rpact 3.3.4 getRepeatedConfidenceIntervals: asKD with gammaA = 2, no futility.
    expected = [
        (-0.217923703481, 0.617923703481),
        (-0.0859350154421, 0.425935015442),
        (-0.0678640496386, 0.3078640496167),
        (-0.0179243957948, 0.2779243957948),
    ]
    design = one_endpoint(futility=futility)
    looks = monitor(design, at_sizes(design, [50, 100, 150, 200], [0.2, 0.17, 0.12, 0.13])).looks
    for k, ends in enumerate(expected, start=1):
        confidence = repeated_confidence(design, looks[:k])
        for interval in confidence.endpoints[0].repeated, confidence.statistic:
            assert (interval.lower, interval.upper) == pytest.approx(ends, abs=1e-6)


@pytest.mark.parametrize("small_sample", [False, True])
def test_the_interval_excludes_zero_exactly_at_the_boundary(small_sample):
    design = one_endpoint(futility="non-binding", efficacy_looks=(2, 3), small_sample=small_sample)
    estimates = at_sizes(design, [40, 110, 160], [0.2] * 3, degrees_of_freedom=20)
    looks = monitor(design, estimates).looks
    lower = repeated_confidence(design, looks).endpoints[0].repeated.lower
    assert lower == pytest.approx(0.2 - looks[-1].efficacy, abs=1e-8)


def test_a_look_that_spends_no_alpha_limits_nothing():
    confidence = confidence_after(
        paper_design(statistic="x + y", efficacy_looks=(3,)), [23], [(1, 1)]
    )
    assert confidence.region_radius is None
    assert confidence.statistic == confidence.endpoints[0].repeated == Interval(None, None)
    assert confidence.endpoints[0].naive.lower == pytest.approx(1 - 1.959964 * (40 / 23) ** 0.5)


@pytest.mark.parametrize(("effect", "harm"), [(0.1, "none"), (-0.1, "possible"), (-5, "shown")])
def test_harm_is_flagged_although_the_global_test_rejects(effect, harm):
    design = paper_design(statistic="x + y")
    looks = monitor(design, at_sizes(design, [23], [(15, effect)])).looks
    assert looks[0].decision == "stop-efficacy"
    assert [row.harm for row in repeated_confidence(design, looks).endpoints] == ["none", harm]


def test_a_single_look_with_few_patients_gives_hotellings_region():
    design = paper_design(statistic="x + y", timing=(1,), small_sample=True)
    confidence = confidence_after(design, [115], [(1, 1)], degrees_of_freedom=12)
    assert confidence.region_radius**2 == pytest.approx(2 * 12 / 11 * stats.f.isf(0.05, 2, 11))


@pytest.mark.parametrize("p", [2, 3, 8])
@pytest.mark.parametrize("ratio", [0.04, 0.5, 0.998])
def test_the_second_radius_spends_its_share(p, ratio):
    stages = centred_stages([np.eye(p) / ratio, np.eye(p)])
    first, second = repeated_radii(stages, [0.01, 1e-4])

    def crossing(square):
        beyond = stats.ncx2.sf(second**2 / (1 - ratio), p, square * ratio / (1 - ratio))
        return stats.chi2.pdf(square, p) * beyond

    spent, _ = integrate.quad(crossing, 0, first**2, epsabs=1e-12, points=[0.9 * first**2])
    assert stats.chi2.sf(first**2, p) == pytest.approx(0.01)
    assert spent == pytest.approx(1e-4, rel=1e-5)


def test_radii_follow_the_nominal_level_after_looks_that_spent_next_to_nothing():
    fractions = [0.02, 0.05, 0.1, 1]
    shares = [1e-55, 1e-22, 1e-12, 0.05]
    radii = repeated_radii(centred_stages([np.eye(2) / t for t in fractions]), shares)
    assert radii == pytest.approx(np.sqrt(-2 * np.log(shares)), rel=1e-6)


@pytest.mark.parametrize("drift", [False, True])
def test_coverage_over_all_looks_by_simulation(drift):
    design = paper_design(statistic="x + y", futility="none", timing=(0.3, 0.6, 1))
    precisions = [np.linalg.inv(design.covariance) * n for n in (35, 35, 46)]
    if drift:
        precisions[1] = np.diag([0.4, 1.8])
    generator, score, errors = np.random.default_rng(0), 0, []
    sigmas = np.linalg.inv(np.cumsum(precisions, axis=0))
    for precision, sigma in zip(precisions, sigmas, strict=True):
        score = score + generator.multivariate_normal([0, 0], precision, 400_000)
        errors.append(score @ sigma)
    looks = monitor(design, [Estimate((0, 0), sigma) for sigma in sigmas]).looks
    multipliers, radii = critical_values(design, looks)

    lengths = np.einsum("kni,kij,knj->nk", errors, np.linalg.inv(sigmas), errors)
    missed = (lengths > radii**2).any(axis=1)
    assert 0.045 < missed.mean() < 0.05 if drift else within_monte_carlo_error(0.05, missed)
    limits = multipliers * np.sqrt(np.diagonal(sigmas, axis1=1, axis2=2))
    assert within_monte_carlo_error(0.025, (np.array(errors) > limits[:, None]).any(axis=0))


def test_the_outline_lies_on_the_region():
    design = paper_design(statistic="x + y")
    (look,) = monitor(design, at_sizes(design, [23], [(1, 2)])).looks
    offsets = region_outline(look, 3.0, axes=(1, 0))[:, ::-1] - look.theta
    assert np.einsum("ni,ij,nj->n", offsets, np.linalg.inv(look.sigma), offsets) == pytest.approx(9)


NAMES = tuple("abcdefgh")


@pytest.mark.parametrize(
    ("text", "centre", "expected"),
    [
        ("a + 2*b + 1", (1, 1), (4 - 5**0.5, 4 + 5**0.5)),
        ("a*b", (0, 0), (-0.5, 0.5)),
        ("min(a, b)", (1, 1), (0, 1 + 0.5**0.5)),
        ("-(a - 0.3)^2 - b^2", (0, 0), (-1.69, 0)),
        ("sign(a) + sign(b)", (0.9, 2), (0, 2)),
        ("a / b", (1, 0.5), (None, None)),
        ("sqrt(a) + b", (0.5, 0), (None, None)),
        ("min(a, b, c)", (0, 0, 0), (-1, 3**-0.5)),
        (f"min({', '.join(NAMES)})", (0,) * 8, (-1, 8**-0.5)),
    ],
)
def test_the_range_of_the_statistic_over_a_unit_ball(text, centre, expected):
    formula = Formula.parse(text, NAMES[: len(centre)])
    found = statistic_range(formula, centre, np.eye(len(centre)) / 4, 2.0)
    assert (found.lower, found.upper) == pytest.approx(expected, abs=1e-5)
