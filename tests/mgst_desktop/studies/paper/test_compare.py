import pytest

from engine.errors import InputError
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.studies.exploration import compare_methods
from tests.support.reference_cases import load

DESIGN = parse_design(load("designs")[1]["design"])


def test_settings_replace_the_design_s():
    comparison = compare_methods(
        DESIGN, methods=["simpson", "monte-carlo"], r=3, replicates=2000, seed=0
    )
    assert [method.route for method in comparison.methods] == [
        "Simpson's rule on the paper's grid, r = 3",
        "Monte Carlo, 2,000 paths, seed 0",
    ]


def test_a_setting_past_its_limit_is_refused():
    with pytest.raises(InputError, match="from 2 to 128, not 0"):
        compare_methods(DESIGN, r=0)
