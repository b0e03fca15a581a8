from dataclasses import fields

import pytest

from engine import limits
from engine.boundaries.results import LookResult
from engine.design.specification import FUTILITY_RULES, METHODS, NULL_REGIONS
from engine.design.spending import FAMILIES
from engine.estimators.registry import EFFECTS, TYPES
from mgst_desktop.content import numbers
from mgst_desktop.content.labels import choices, term, terms
from mgst_desktop.design import keys
from mgst_desktop.record.views import RECOMMENDATIONS


def test_every_design_key_has_a_label_and_help():
    for key in keys.KEYS:
        assert term(key).label and term(key).help.endswith(".")


def test_every_figure_of_a_look_has_a_label():
    assert {field.name for field in fields(LookResult)} - terms().keys() == {"tested"}


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("monitoring.futility", FUTILITY_RULES),
        ("monitoring.method", METHODS),
        ("hypothesis.null_region", NULL_REGIONS),
        ("monitoring.alpha_spending.family", FAMILIES),
        ("endpoints[2].type", TYPES),
        ("endpoints[2].effect", EFFECTS),
        ("recommendation", RECOMMENDATIONS),
    ],
)
def test_choices_are_those_that_the_program_takes(key, values):
    assert set(choices(key)) == set(values)


def test_every_style_exists():
    assert all(hasattr(numbers, entry.style) for entry in terms().values() if entry.style != "text")


def test_any_value_may_be_absent():
    assert {entry.format(None) for entry in terms().values()} == {"–"}


def test_help_quotes_the_real_limits():
    assert f"1 to {limits.MAX_LOOKS} looks" in term("monitoring.timing").help
