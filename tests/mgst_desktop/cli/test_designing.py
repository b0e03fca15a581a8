from statistics import NormalDist

import pytest
from pypdf import PdfReader

from tests.support import records
from tests.support.command_line import mgst, write_design
from tests.support.reference_cases import load

SIGNED_PRODUCT, SUM = load("designs")[:2]


@pytest.fixture
def linear():
    return write_design(SUM["design"])


def test_design_matches_the_reference_and_takes_negative_effects():
    expected = SIGNED_PRODUCT["expect"]
    at = [word for row in expected["rejection"] for word in ("--at", "{},{}".format(*row["theta"]))]
    assert "-1,0" in at
    found = mgst("design", write_design(SIGNED_PRODUCT["design"]), *at, "--json").json()
    assert found.keys() >= {"information_fixed", "information_max", "numerical_error", "warnings"}
    assert (found["n_max"], found["n_control"], found["null"]) == (115, 115, [0, 0])
    assert found["n_fixed"] == pytest.approx(102.769, abs=5e-4)
    assert found["power"] == pytest.approx(expected["power"], abs=1e-6)
    assert found["type1_error"] == pytest.approx(0.025, abs=1e-7)
    for k, look in enumerate(found["looks"]):
        assert (look["n"], look["fraction"]) == pytest.approx((23 * (k + 1), (k + 1) / 5))
        assert look["alpha_spent"] == pytest.approx(0.001 * (2 * k + 1), abs=1e-7)
        for key in ("futility", "efficacy"):
            assert look[key] == pytest.approx(expected[key][k], abs=expected["tolerance"][k])
    for point, row in zip(found["at"], expected["rejection"], strict=True):
        assert point["theta"] == row["theta"]
        assert point["rejection_probability"] == pytest.approx(row["probability"], abs=1e-6)
        assert 23 < point["expected_n"] < 115


def test_a_boundary_that_cannot_be_crossed_is_null():
    path = write_design(records.document(futility="none", efficacy_looks=[4]))
    *early, last = mgst("design", path, "--json").json()["looks"]
    assert {(look["futility"], look["efficacy"]) for look in early} == {(None, None)}
    assert last["efficacy"] == pytest.approx(NormalDist(0, 0.02**0.5).inv_cdf(0.975))


def test_the_table_and_the_report_show_the_boundaries(linear):
    shown = mgst("design", linear, "--report", "design.pdf").text()
    printed = " ".join(page.extract_text() for page in PdfReader("design.pdf").pages)
    for boundary in ("−2.404", "6.588", "1.955"):
        assert boundary in shown
        assert boundary in printed


def test_simulate_is_seeded(design):
    flags = ("simulate", design, "--at", "-0.1", "--trials", 20, "--workers", 1, "--seed")
    first, again, other = (mgst(*flags, seed, "--json").json() for seed in (5, 5, 6))
    assert first == again != other
    assert (first["theta"], first["trials"]) == ([-0.1], 20)
    assert "Monte Carlo" in mgst("simulate", design, "--at", "null", "--trials", 5).text()


def test_text_counts_both_arms_and_json_the_control_arm(linear):
    assert "198.9" in mgst("bonferroni", "design.toml").text()
    rows = mgst("bonferroni", "design.toml", "--json").json()["rows"]
    assert rows[0]["n_fixed"] == pytest.approx(99.48, abs=0.005)


@pytest.mark.parametrize(
    ("arguments", "figure"),
    [
        ("sensitivity design.toml --correlations -0.2,0.25 --variance-factors 1", "0.9011"),
        ("compare design.toml --method exact --method delta", "6.588"),
        ("paper --table fixed --replicates 10000", "3.1382"),
    ],
)
def test_each_study_prints_a_known_figure_in_both_forms(linear, arguments, figure):
    assert figure in mgst(*arguments.split()).text()
    found = mgst(*arguments.split(), "--json").json()
    assert figure in {f"{number:.{len(figure.split('.')[1])}f}" for number in numbers_in(found)}


def numbers_in(value):
    if isinstance(value, float):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from numbers_in(item)
