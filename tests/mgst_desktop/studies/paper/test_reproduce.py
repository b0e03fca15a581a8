"""Expected values are the paper's own, as kept in resources/paper."""

import json

import msgspec
import pytest

from engine.errors import InputError
from mgst_desktop.studies.paper.printed import figure
from mgst_desktop.studies.paper.tables import TABLE_KEYS, reproduce_paper


@pytest.fixture(scope="module")
def tables():
    return {table.key: table for table in reproduce_paper(replicates=20_000).tables}


def figures(table, method, quantities):
    found = [
        shown
        for row in table.rows
        for quantity, shown in zip(table.quantities, row.figures, strict=True)
        if row.labels[2].startswith(method) and quantity in quantities
    ]
    assert found
    return found


def worst_gap(found):
    return max(abs(each.printed - each.obtained) for each in found)


def test_every_table_is_rectangular_strict_json(tables):
    assert tuple(tables) == TABLE_KEYS
    for table in tables.values():
        json.dumps(msgspec.to_builtins(table), allow_nan=False)
        shapes = {(len(row.labels), len(row.figures)) for row in table.rows}
        assert shapes == {(len(table.headings), len(table.quantities))}


@pytest.mark.parametrize("key", ["sequential", "supplement-sequential"])
def test_five_look_tables_differ_only_as_explained(tables, key):
    assert all(each.agrees for each in figures(tables[key], "Delta", "ab"))
    assert worst_gap(figures(tables[key], "Delta", "ψξ")) < 1e-4
    # The printed b(1) of the signed product is 0.022 from its exact value.
    assert worst_gap(figures(tables[key], "Simpson", "ab")) < 0.025
    # 1e7 paths leave a standard error of 0.02 in b(1), and of 0.003 in the others.
    assert worst_gap(figures(tables[key], "Share of survivors", "ab")) < 0.02


@pytest.mark.parametrize("key", ["fixed", "supplement-fixed"])
@pytest.mark.parametrize("method", ["Simpson", "Delta"])
def test_fixed_tables_agree_to_within_the_printed_grid_error(tables, key, method):
    assert worst_gap(figures(tables[key], method, "b")) < 2.5e-4
    assert worst_gap(figures(tables[key], method, "ψξ")) < 3.5e-5


def test_in_the_text_only_the_directly_solved_sample_size_differs(tables):
    differing = [row for row in tables["text"].rows if not row.figures[0].agrees]
    assert [row.labels for row in differing] == [("Maximum sample size, solved directly",)]
    assert differing[0].figures[0].obtained == pytest.approx(115.2845, abs=1e-4)


def test_the_correlation_table_agrees_but_for_its_misprinted_block(tables):
    for row in tables["supplement-correlation"].rows:
        plain, adjusted = row.figures
        assert adjusted.agrees
        expected = 0.975 if row.labels[0] == "-3.8173" else plain.printed
        assert plain.obtained == pytest.approx(expected, abs=2.5e-5)


@pytest.mark.parametrize(
    ("shown", "obtained", "decimals", "agrees"),
    [(1.9599, 1.95996, 4, True), (1.9599, 1.96006, 4, False), (22, 23, 0, False)],
)
def test_agreement_allows_one_unit_of_the_last_decimal(shown, obtained, decimals, agrees):
    assert figure(shown, obtained, decimals).agrees is agrees


@pytest.mark.parametrize(
    ("arguments", "cause"), [({"tables": ["7"]}, "not '7'"), ({"replicates": 10}, "not 10")]
)
def test_bad_arguments_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        reproduce_paper(**arguments)
