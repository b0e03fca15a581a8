import math
import re
from dataclasses import replace

import pytest

from engine.inference.results import Interval
from mgst_desktop.content import effect_words, sentences
from mgst_desktop.content.design.protocol import protocol_paragraph
from mgst_desktop.content.looks import monitoring
from mgst_desktop.design.model import DataLayout, Endpoint
from tests.support import reported

LAYOUT = DataLayout(subject="id", arm="arm", control="Placebo", treatment="Active")


@pytest.fixture
def record():
    return reported.patient_record()


def with_test(record, **changes):
    return replace(record.design, test=replace(record.design.test, **changes))


@pytest.mark.parametrize(
    ("changes", "headline", "reason"),
    [
        ({}, "Continue the trial", "between the futility boundary of −1.0000 and the efficacy"),
        ({"futility": None}, "Continue the trial", "there is no futility boundary"),
        ({"efficacy": None}, "Continue the trial", "there is no efficacy boundary"),
        ({"efficacy": None, "futility": None}, "Continue the trial", "no boundary"),
        ({"tested": False}, "Continue the trial", "no test was made"),
        (
            {"statistic": 2.0, "decision": "stop-efficacy", "p_value": 0.004},
            "Stop for efficacy",
            "H0 is rejected at the one-sided level α = 0.025. The stage-wise p-value is 0.00400.",
        ),
        ({"statistic": -3.0, "decision": "stop-futility"}, "Stop for futility", "non-binding"),
        (
            {"final": True, "futility": 2.0, "decision": "stop-futility"},
            "Stop: efficacy not shown",
            "below the efficacy boundary of 2.0000, so H0 is not rejected",
        ),
    ],
)
def test_the_verdict_gives_its_reason(record, changes, headline, reason):
    usual = {"statistic": 0.5, "futility": -1.0, "efficacy": 2.0}
    verdict = sentences.verdict(record.design, replace(record.results[0], **usual | changes))
    assert verdict.headline == headline
    assert reason in verdict.reason


def test_a_statistic_just_short_of_the_boundary_is_seen_to_be(record):
    look = replace(record.results[0], statistic=1.99999996, futility=-1.0, efficacy=2.0)
    reason = sentences.verdict(record.design, look).reason
    assert "statistic is 1.99999996." in reason and "boundary of 2.00000000" in reason
    (row,) = monitoring.looks_table(record.design, [look]).rows
    assert row[4:6] == ("1.99999996", "2.00000000")


@pytest.mark.parametrize(
    ("keys", "direction", "unit"),
    [
        ({"better": "higher", "unit": "m"}, "mean on Active minus that on Placebo", "m"),
        ({"better": "lower"}, "mean on Placebo minus that on Active", ""),
        ({"better": "higher", "type": "binary"}, "rate on Active minus", "risk difference"),
        (
            {"better": "lower", "type": "binary", "effect": "log-odds-ratio"},
            "log odds on Placebo minus that on Active",
            "minus log odds ratio",
        ),
        (
            {"better": "higher", "type": "survival", "unit": "days"},
            "is minus the log hazard ratio of Active to Placebo",
            "minus log hazard ratio",
        ),
        ({"better": "lower", "type": "survival"}, "earlier events on Active", "log hazard ratio"),
    ],
)
def test_the_direction_of_benefit_follows_the_sign_convention(keys, direction, unit):
    endpoint = Endpoint(name="x", **keys)
    assert direction in effect_words.benefit(endpoint, LAYOUT)
    assert effect_words.effect_unit(endpoint) == unit


@pytest.mark.parametrize(
    ("changes", "claim"),
    [
        ({}, "at least one endpoint benefits. It does not show which, nor that both do"),
        ({"margins": (0.1, 0)}, "at least one endpoint has an effect above minus its margin"),
        ({"null_region": "statistic"}, "the statistic is positive at the true effects."),
        ({"null_region": "statistic", "margins": (1, 1)}, "true effects plus their margins"),
        ({"null_region": "statistic", "statistic": "min(sleep, pain)"}, "every endpoint benefits"),
        ({"null_region": "statistic", "statistic": "min(sleep / 3, 2 * pain)"}, "every endpoint"),
        (
            {"null_region": "statistic", "statistic": "min(sleep + 1, pain)"},
            "statistic is positive",
        ),
        ({"null_region": "statistic", "statistic": "min(pain, 2 * pain)"}, "statistic is positive"),
        *(
            (
                {"null_region": "statistic", "statistic": statistic, "margins": (0.1, 0.2)},
                "non-inferiority: the effect on Pain relief is above −0.1 and the effect on Sleep "
                "is above −0.2.",
            )
            for statistic in ("min(pain, sleep)", "min((pain + 0.1) / 3, sleep + 0.2)")
        ),
        ({"statistic": "min(sleep, pain)"}, "at least one endpoint benefits"),
    ],
)
def test_the_claim_follows_the_null_region(record, changes, claim):
    assert claim in sentences.claim(with_test(record, **changes))


@pytest.mark.parametrize(
    ("keys", "ratio"),
    [
        ({"type": "survival", "better": "higher"}, "hazard ratio of treatment to control is 0.500"),
        ({"type": "survival", "better": "lower"}, "is 2.00"),
        ({"type": "binary", "effect": "log-odds-ratio", "better": "higher"}, "is 2.00"),
        ({"type": "binary", "effect": "log-odds-ratio", "better": "lower"}, "is 0.500"),
    ],
)
def test_a_benefit_of_log_two_doubles_what_is_good_or_halves_what_is_bad(keys, ratio):
    assert ratio in effect_words.as_ratio(Endpoint(name="x", **keys), math.log(2))


def test_the_interval_of_a_hazard_ratio_runs_upwards():
    endpoint = Endpoint(name="x", type="survival", better="higher")
    interval = Interval(lower=0.0, upper=math.log(4))
    assert "0.250 to 1.00." in effect_words.as_ratio(endpoint, math.log(2), interval)


def test_a_null_point_at_infinity_is_not_shown_as_its_stand_in(record):
    plan = replace(record.plan, null=(0.0, 8e5), null_infinite=(0, 1))
    assert "θ0 = (0, ∞)" in sentences.hypothesis(record.design, plan)


def test_stopping_rules_name_the_looks_that_test(record):
    rules = sentences.stopping_rules(
        with_test(record, efficacy_looks=(4,), futility_looks=(1, 3)).test
    )
    assert "Efficacy is tested at the final look only" in rules
    assert "non-binding futility rule applies at looks 1 and 3" in rules


def test_the_protocol_paragraph_holds_what_it_takes_to_repeat_the_design(record):
    text = protocol_paragraph(record.design, record.plan)
    parts = ("pain + sleep", "2.5%", "25%, 50%, 75% and 100%", "ρ = 2", "[2, 0.5; 0.5, 2]")
    assert all(part in text for part in (*parts, "(0.4, 0.4)", "200 patients (100 per arm)"))
    assert not re.search(r"  |\.\.|None", text)
