import random

import pytest

from engine.errors import InputError
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.studio import edits
from mgst_desktop.studio.editor import Editor
from mgst_desktop.studio.notation import CHOICE, SOURCES
from mgst_desktop.studio.outline import outline
from mgst_desktop.studio.review import locate

PRESET, STATISTIC = ("studio.preset",), ("hypothesis.statistic",)
PLANNING, ALPHA = ("studio.planning",), ("monitoring.alpha",)


@pytest.fixture
def editor():
    return Editor()


def the_test(editor):
    assert editor.review.problems == ()
    return editor.review.design.test


def faults(editor):
    return {problem.field_id: problem.cause for problem in editor.review.problems}


def test_a_new_design_is_valid_and_unmodified(editor):
    assert the_test(editor).covariance == ((2, 0.6), (0.6, 2))
    assert editor.draft.text(*PRESET) == "z-sum"
    assert the_test(editor).small_sample and the_test(editor).across_looks == "estimated"
    assert not editor.modified and not editor.can_undo


def test_typed_text_is_kept_and_never_clipped(editor):
    editor.enter(ALPHA, "0.70")
    assert editor.draft.text(*ALPHA) == "0.70"
    assert editor.review.design is None
    assert "0.7" in faults(editor)[ALPHA]


def test_several_unreadable_fields_are_all_reported(editor):
    editor.enter(ALPHA, "x")
    editor.enter(("endpoints.sd", 1), "")
    assert list(faults(editor)) == [ALPHA, ("endpoints.sd", 1)]


def test_a_preset_follows_names_margins_and_the_covariance(editor):
    editor.enter(PRESET, "ols")
    editor.enter(("hypothesis.correlation",), "0")
    editor.enter(("endpoints.sd", 1), "10")
    editor.enter(("endpoints.name", 0), "pain")
    editor.enter(("endpoints.margin", 1), "2")
    # M = diag(2, 200), so the weights are 1 / √(2 × 2) and 1 / √(2 × 200).
    assert the_test(editor).statistic == "0.5 * pain + 0.05 * (y2 + 2)"


def test_the_co_primary_preset_brings_its_null_region_and_takes_it_away(editor):
    editor.enter(PRESET, "co-primary")
    test = the_test(editor)
    assert (test.statistic, test.null_region) == ("min(z(y1), z(y2))", "statistic")
    editor.enter(PRESET, "at-least-one")
    assert the_test(editor).null_region == "no-benefit"


def test_an_endpoint_with_events_starts_with_the_score_test(editor):
    editor.enter(("endpoints.type", 0), "binary")
    editor.enter(("endpoints.response_rate", 0), "0.3")
    assert editor.review.design.endpoints[0].test == "score"


def test_a_preset_that_cannot_follow_gives_no_design(editor):
    editor.enter(PRESET, "signed-product")
    editor.change(edits.add_endpoint(editor.draft))
    assert "two endpoints" in faults(editor)[PRESET]


def test_a_typed_formula_is_left_alone_and_outlives_a_preset(editor):
    editor.enter(STATISTIC, "y1 + 2*y2 ")
    editor.enter(("endpoints.sd", 0), "3")
    editor.enter(PRESET, "maximum")
    editor.enter(PRESET, "minimum")
    assert the_test(editor).statistic == "min(y1, y2)"
    editor.enter(PRESET, "typed")
    assert editor.draft.text(*STATISTIC) == "y1 + 2*y2 "


def test_equal_spacing_is_exact_and_typed_timing_comes_back(editor):
    editor.enter(("monitoring.timing",), "0.4, 1")
    for looks in range(1, 26):
        editor.enter(("studio.looks",), str(looks))
        assert the_test(editor).timing == tuple(k / looks for k in range(1, looks + 1))
    editor.enter(("studio.looks",), "typed")
    assert the_test(editor).timing == (0.4, 1)


def test_each_spending_family_keeps_its_own_parameter(editor):
    family = ("monitoring.alpha_spending.family",)
    editor.enter(family, "power")
    editor.enter(("monitoring.alpha_spending.parameter", "power"), "3")
    editor.enter(family, "hwang-shih-decani")
    assert the_test(editor).alpha_spending.parameter == -4
    editor.enter(family, "pocock")
    assert the_test(editor).alpha_spending.parameter is None
    editor.enter(family, "power")
    assert the_test(editor).alpha_spending.parameter == 3


def test_another_type_asks_for_its_own_assumption(editor):
    editor.enter(("endpoints.sd", 0), "7.50")
    editor.enter(("endpoints.type", 0), "binary")
    assert list(faults(editor)) == [("endpoints.response_rate", 0)]
    editor.enter(("endpoints.response_rate", 0), "0.25")
    assert the_test(editor).covariance[0][0] == pytest.approx(0.25 * 0.75 + 0.5 * 0.5)
    editor.enter(("endpoints.type", 0), "continuous")
    assert editor.draft.text("endpoints.sd", 0) == "7.50"


@pytest.mark.parametrize(
    ("kind", "better", "key", "implied"),
    [
        ("survival", "higher", "studio.effect", "hazard ratio 0.500"),
        ("survival", "lower", "studio.effect", "hazard ratio 2.00"),
        ("survival", "higher", "endpoints.event_probability", "0.500 on treatment"),
        ("binary", "lower", "studio.effect", "odds ratio 0.500"),
        ("binary", "lower", "endpoints.response_rate", "0.600 on treatment"),
    ],
)
def test_an_effect_is_translated_for_the_user(editor, kind, better, key, implied):
    editor.enter(("studio.effects",), "alternative")
    typed = {"type": kind, "better": better, "effect": "log-odds-ratio"}
    for name, text in {**typed, "response_rate": "0.75", "event_probability": "0.75"}.items():
        editor.enter((f"endpoints.{name}", 0), text)
    editor.enter(("studio.effect", 0), "0.693147")
    assert outline(editor.draft).field((key, 0)).unit == implied


def test_solving_for_power_needs_a_size(editor):
    editor.enter(("studio.goal",), "power")
    assert list(faults(editor)) == [("monitoring.n_max",)]
    editor.enter(("monitoring.n_max",), "115")
    assert the_test(editor).n_max == 115
    editor.enter(("studio.goal",), "size")
    assert the_test(editor).n_max is None


def test_m_follows_the_planning_inputs_until_it_is_typed(editor):
    editor.enter(PLANNING, "covariance")
    editor.enter(PLANNING, "inputs")
    editor.enter(("endpoints.sd", 0), "2")
    editor.enter(PLANNING, "covariance")
    assert the_test(editor).covariance == ((8, 1.2), (1.2, 2))
    editor.enter(("hypothesis.covariance", 1, 0), "-1")
    editor.enter(PLANNING, "inputs")
    editor.enter(PLANNING, "covariance")
    assert the_test(editor).covariance == ((8, -1), (-1, 2))


def test_removing_an_endpoint_keeps_the_other_pairs(editor):
    editor.change(edits.add_endpoint(editor.draft))
    editor.enter(("studio.pairs",), "each")
    editor.enter(("hypothesis.correlation", 2, 0), "-0.2")
    editor.change(edits.remove_endpoint(editor.draft, 1))
    assert editor.document["hypothesis"]["correlation"] == [[1, -0.2], [-0.2, 1]]
    assert the_test(editor).endpoints == ("y1", "y3")


def test_one_to_eight_endpoints(editor):
    editor.change(edits.remove_endpoint(editor.draft, 0))
    with pytest.raises(InputError, match="at least one"):
        edits.remove_endpoint(editor.draft, 1)
    for count in range(1, 8):
        assert len(the_test(editor).endpoints) == count
        editor.change(edits.add_endpoint(editor.draft))
    for _ in range(20):
        editor.change(edits.add_endpoint(editor.draft))
    assert (len(the_test(editor).endpoints), len(editor.review.design.secondary)) == (8, 20)
    with pytest.raises(InputError, match="at most 8"):
        edits.add_endpoint(editor.draft)


def test_a_fault_of_a_matrix_is_shown_at_the_cell_just_typed(editor):
    editor.enter(PLANNING, "covariance")
    editor.enter(cell := ("hypothesis.covariance", 1, 1), "0.1")
    assert "positive definite" in faults(editor)[cell]


@pytest.mark.parametrize(
    ("field", "field_id"),
    [
        ("endpoints[2].sd", ("endpoints.sd", 1)),
        ("endpoints.margin", ("endpoints.margin", 0)),
        ("hypothesis.alternative", ("endpoints.target", 0)),
        ("monitoring.beta_spending", ("monitoring.beta_spending.family",)),
        ("endpoints[1].where.PARAMCD", ("endpoints.where", 0)),
        ("monitoring.n_max", None),
        (None, None),
    ],
)
def test_refusals_find_their_field(editor, field, field_id):
    assert locate(editor.draft, InputError("is wrong", field)).field_id == field_id


def test_typing_in_one_field_is_one_step_to_undo(editor):
    for text in ("0", "0.0", "0.01"):
        editor.enter(ALPHA, text)
    editor.enter(("monitoring.futility",), "none")
    editor.undo()
    assert (the_test(editor).alpha, the_test(editor).futility) == (0.01, "non-binding")
    editor.undo()
    assert not editor.modified
    editor.redo()
    assert the_test(editor).alpha == 0.01 and editor.modified


@pytest.mark.parametrize("seed", range(2))
def test_no_sequence_of_edits_loses_text_or_hides_a_fault(editor, seed):
    rng = random.Random(seed)
    texts = ["", "0", "1", "2", "0.1", "0.3", "-1", "1e400", "1e99", "y1", "a = b", "0.5, 1", "α"]
    for _ in range(150):
        fields = [one for one in outline(editor.draft).fields() if editor.draft.uses(one)]
        field = rng.choice([one for one in fields if one.notation is not SOURCES])
        if len(field.id) == 3 and not field.required:
            continue
        text = rng.choice(list(field.choices) if field.notation is CHOICE else texts)
        editor.enter(field.id, text)
        assert editor.draft.text(*field.id) == text
        if design := editor.review.design:
            assert parse_design(editor.document) == design
            if len(design.endpoints) < 4 and rng.random() < 0.05:
                editor.change(edits.add_endpoint(editor.draft))
        else:
            assert editor.review.problems[0].field_id is not None
            edits.opened(editor.document)
        while editor.review.problems and editor.can_undo and rng.random() < 0.85:
            editor.undo()
