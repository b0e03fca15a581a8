"""Simulation agrees with the plan on times, power, claims and harm, and shows them only if used."""

import pytest

from benchmarks.simulated_designs import (
    BY_DATES,
    BY_EVENTS,
    WATCHED,
    design,
    mean,
    response,
    survival,
)
from engine.errors import InputError
from mgst_desktop.content.blocks import Table
from mgst_desktop.content.design.studies import simulation_sections
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.files.output import as_plain
from mgst_desktop.studies.evaluation import evaluate_design
from mgst_desktop.studies.simulation import simulate_design

TWO_YEARS = {"accrual": {"durations": [24]}}


def near(simulated, expected, allowance=0.0):
    return abs(simulated.value - expected) <= 4 * simulated.standard_error + allowance


def titles(trial, result):
    (section,) = simulation_sections(trial, result)
    return [block.title for block in section.blocks if isinstance(block, Table)]


def test_an_event_driven_trial_has_the_times_and_power_that_rpact_gives():
    trial = parse_design(BY_EVENTS)
    result = simulate_design(trial, trials=500, workers=1)
    assert near(result.rejection_probability, 0.9505)
    assert near(result.looks[0].time, 25.378) and near(result.looks[1].time, 34.147)
    assert [look.events["pfs"].value for look in result.looks] == [176, 235]
    assert 25.4 < result.calendar.duration.value < 30
    assert "Simulated times, patients and events" in titles(trial, result)


def test_a_stop_counts_the_patients_still_in_follow_up():
    result = simulate_design(parse_design(BY_DATES), trials=600, workers=1)
    assert near(result.rejection_probability, 0.7444)  # by mvtnorm
    assert near(result.looks[0].enrolled, 300)
    assert near(result.calendar.enrolled, 400 - 100 * result.looks[0].stop_efficacy.value)
    assert near(result.expected_n, result.expected_patients.value / 2)


def test_looks_by_information_come_when_planned_and_sooner_under_the_null():
    endpoints = [response("x", 0.3, 0.1, follow_up=3), survival("y", 12, 0.7, test="score")]
    accrual = {"accrual": {"durations": [24], "study_duration": 32}}
    hypothesis = {"statistic": "z(x) + z(y)", "correlation": 0.2}
    trial = parse_design(design(endpoints, hypothesis, accrual, n_max=150, timing=[0.5, 1]))
    found = evaluate_design(trial)
    result, null = (
        simulate_design(trial, theta=theta, trials=150, workers=1, plan=found.plan)
        for theta in ("alternative", "null")
    )
    for look, planned, sooner in zip(result.looks, found.plan.looks, null.looks, strict=True):
        assert near(look.time, planned.time, 0.1) and sooner.time.value < look.time.value


def test_events_that_never_come_are_reported():
    endpoint = survival("x", 10, 0.7, dropout_rate=0.03, test="score")
    document = design(
        [endpoint], {"statistic": "z(x)"}, TWO_YEARS, n_max=50, look_events={"x": [60, 64]}
    )
    result = simulate_design(parse_design(document), trials=60, workers=1)
    assert "never reached" in result.warnings[0] and not (result.skipped or result.undecided)
    assert result.looks[1].events["x"].value < 64


def test_claims_and_harm_agree_with_the_plans_integrals():
    document = design(
        [mean("x", 0.3), mean("y", 0.3, **WATCHED), mean("w", 0, role="secondary", **WATCHED)],
        {"statistic": "x + y", "correlation": 0.3},
        {"claims": {"procedure": "holm"}},
        n_max=150,
    )
    trial, theta = parse_design(document), [0.45, 0]
    (point,) = evaluate_design(trial, [theta]).at
    planned, result = (
        point.endpoint_tests,
        simulate_design(trial, theta=theta, trials=1200, workers=1),
    )
    for ours, theirs in zip(result.claims, planned.claims, strict=False):
        assert ours.conduct == theirs.conduct and near(ours.each[0], theirs.each[0])
        assert near(ours.any, theirs.any) and near(ours.all, theirs.all)
        assert near(ours.family_wise_error, theirs.family_wise_error)
    assert near(result.harm.probability, planned.harm.probability)
    assert near(result.harm.by_endpoint["w"], planned.harm.by_endpoint[1])
    assert near(result.harm.power_lost, planned.harm.power_lost)
    assert near(result.rejection_probability, point.rejection_probability - planned.harm.power_lost)
    stops = [(k.stop_efficacy, k.stop_futility, k.stop_harm) for k in result.looks]
    assert sum(share.value for look in stops for share in look) == pytest.approx(1)
    assert "Simulated chance of each claim" in titles(trial, result)


def test_a_watched_secondary_endpoint_has_its_target_or_else_no_effect():
    death = {"name": "death", "type": "binary", "role": "secondary", "better": "lower", **WATCHED}

    def simulate(**inputs):
        document = design(
            [death | inputs, mean("x", 0.1)], {"statistic": "x"}, n_max=200, timing=[1]
        )
        return simulate_design(parse_design(document), trials=400, workers=1)

    with pytest.raises(InputError, match="needed to simulate") as refusal:
        simulate(target=0.1)
    assert refusal.value.field == "endpoints[1].response_rate"
    stand_in = simulate()
    assert near(stand_in.harm.probability, 0.1) and "stands in" in stand_in.warnings[0]
    # Φ(0.1 / √((0.16 + 0.21) / 200) − 1.2816)
    assert near(simulate(response_rate=0.2, target=0.1).harm.probability, 0.8516)


def test_a_simple_trial_shows_none_of_this():
    trial = parse_design(design([mean("x", 0.3)], {"statistic": "x"}))
    result = simulate_design(trial, trials=5, workers=1)
    plain = as_plain(result)
    assert not {"calendar", "claims", "harm"} & set(plain)
    assert not {"time", "enrolled", "events", "stop_harm"} & set(plain["looks"][0])
    assert len(titles(trial, result)) == 2
