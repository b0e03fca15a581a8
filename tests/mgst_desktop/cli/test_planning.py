"""`mgst design` and its studies, for plans in calendar time and with claims and harm."""

import math

import pytest
from scipy.special import ndtri

from engine.planning.plan import plan_design
from mgst_desktop.content.design.protocol import protocol_paragraph
from mgst_desktop.design.parsing import parse_design
from tests.support.command_line import mgst, write_design
from tests.support.planned_designs import by_events, with_claims
from tests.support.reference_cases import case_name, load


@pytest.mark.parametrize("case", load("calendar"), ids=case_name)
def test_reference_plans(case):
    found, expected = mgst("design", write_design(case["design"]), "--json").json(), case["expect"]

    def close(values):
        return pytest.approx(values, abs=expected["tolerance"])

    for key in ("time", "enrolled", "efficacy"):
        assert [look[key] for look in found["looks"]] == close(expected[key])
    for name, counts in expected.get("events", {}).items():
        assert [look["events"][name] for look in found["looks"]] == close(counts)
    assert found["power"] == close(expected["power"])


def test_boundaries_are_given_as_hazard_ratios():
    text = mgst("design", write_design(by_events())).text()
    for z, events in ((2.66062, 176), (2.27985, 235)):  # rpact's, with Schoenfeld's variance
        assert f"{math.exp(-z * math.sqrt(4 / events)):.3f}" in text
    assert "share of the planned events of pfs" in text and "at 34.1 months" in text


def test_claims_and_harm_have_their_boundaries_and_chances():
    path = write_design(with_claims())
    found = mgst("design", path, "--json").json()
    # The first look of a Lan-DeMets O'Brien-Fleming test at t = 1/2, and linear spending of 0.1.
    claims, (bp, death) = found["claim_boundaries"], found["harm_boundaries"]
    assert [one["z"][0] for one in claims] == pytest.approx([2.9626] * 2, abs=1e-4)
    assert (bp["z"][0], death["z"][0]) == pytest.approx((-2.9626, ndtri(0.05)), abs=1e-4)
    share = (0.3 + 1 - 0.7**0.7) / 2
    assert found["looks"][-1]["events"] == {"stroke": pytest.approx(2 * found["n_max"] * share)}
    tests, text = found["under_alternative"]["endpoint_tests"], mgst("design", path).text()
    for chance in (tests["harm"]["power_lost"], *(one["all"] for one in tests["claims"])):
        assert f"{chance:.3f}" in text


def test_a_simple_design_has_none_of_the_new_keys(design):
    found = mgst("design", design, "--json").json()
    every = {*found, *found["looks"][0], *found["under_null"]}
    assert not every & {"time", "events", "endpoint_tests", "harm_boundaries", "expected_duration"}


def test_studies_of_a_calendar_plan_work_or_say_why_not():
    path = write_design(by_events())
    study = mgst("sensitivity", path, "--variance-factors", "1", "--json").json()
    assert study["variance"][0]["power"] == pytest.approx(study["planned_power"], abs=1e-3)
    assert "calendar time" in mgst("compare", path).refusal()


def test_a_target_on_the_side_of_harm_is_warned_of():
    document = with_claims()
    document["endpoints"][0]["target"] = 0.5
    found = mgst("design", write_design(document), "--json").json()
    assert any("treatment is worse: a benefit is below 0" in one for one in found["warnings"])


@pytest.mark.parametrize("make", [by_events, with_claims])
def test_the_report_is_written(make, tmp_path):
    mgst("design", write_design(make()), "--report", "design.pdf").text()
    assert (tmp_path / "design.pdf").read_bytes().startswith(b"%PDF")


def test_the_protocol_paragraph_states_the_calendar_and_does_not_divide_m_by_n():
    design = parse_design(by_events())
    text = protocol_paragraph(design, plan_design(design.test))
    for words in ("hazard ratio 0.6", "over 24 months", "176 and 235 events", "25.4 and 34.1"):
        assert words in text
    assert "every event seen, the estimates would have covariance [2] / n" in text
