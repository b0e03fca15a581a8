"""Targets, roles, calendar time, claims and harm in the studio's form, and its first answer."""

import json
import math

import pytest

from engine.progress import silent
from mgst_desktop.design.keys import PLANNING_KEYS
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.studio import edits, pilot
from mgst_desktop.studio.documents import to_document
from mgst_desktop.studio.editor import Editor
from mgst_desktop.studio.outline import outline
from mgst_desktop.studio.results import LiveResults
from mgst_desktop.studio.review import review
from tests.support.model_files import model_document, write_model_files
from tests.support.planned_designs import by_events, with_claims


def entering(editor, *entries):
    for *field_id, text in entries:
        editor.enter(tuple(field_id), text)
    return editor.review.design


def faults(editor):
    return [problem.field_id for problem in editor.review.problems]


def opened(document):
    editor = Editor()
    editor.open(document)
    return editor


@pytest.mark.parametrize("make", [by_events, with_claims])
def test_a_file_comes_back_unchanged_after_an_edit(make):
    editor, document = opened(make()), make()
    assert not editor.draft.inapplicable
    entering(editor, ("monitoring.beta", "0.2"))
    document["monitoring"]["beta"] = 0.2
    assert json.dumps(editor.document, sort_keys=True) == json.dumps(document, sort_keys=True)
    assert editor.review.design == parse_design(document)


def test_a_new_design_shows_none_of_it():
    shown = {field.key for field in outline(Editor().draft).fields() if field.applies}
    hidden = {"accrual.durations", "endpoints.median", "endpoints.follow_up", "studio.effect"}
    assert not shown & {*hidden, "claims.weights", "studio.schedule", "studio.effects"}


def test_a_difference_is_never_taken_for_a_ratio():
    editor = Editor()
    entering(editor, ("endpoints.type", 0, "survival"), ("endpoints.event_probability", 0, "0.5"))
    assert faults(editor) == [("studio.ratio", 0)]
    design = entering(
        editor,
        ("studio.ratio", 0, "0.7"),
        ("endpoints.better", 1, "lower"),
        ("endpoints.target", 1, "-5"),
    )
    effects = pytest.approx((-math.log(0.7), 5))
    assert design.test.alternative == effects
    entering(editor, ("studio.effects", "alternative"))
    assert editor.document["hypothesis"]["alternative"] == effects
    entering(editor, ("studio.effects", "target"))
    assert [one["target"] for one in editor.document["endpoints"]] == pytest.approx([0.7, -5])


def test_a_secondary_endpoint_leaves_the_statistic_and_the_matrices():
    editor = Editor()
    editor.change(edits.add_endpoint(editor.draft))
    design = entering(
        editor,
        ("studio.pairs", "each"),
        ("hypothesis.correlation", 2, 0, "-0.2"),
        ("studio.effects", "alternative"),
        ("endpoints.role", 1, "secondary"),
        ("endpoints.harm.alpha", 1, "0.1"),
    )
    assert (design.test.statistic, design.test.alternative) == ("z(y1) + z(y3)", (0.25, 0.25))
    assert design.correlation == ((1, -0.2), (-0.2, 1))
    assert [rule.endpoint for rule in design.test.harm] == ["y2"]
    entering(editor, ("endpoints.role", 0, "secondary"), ("endpoints.role", 2, "secondary"))
    assert faults(editor) == [("endpoints.role", 2)]


def test_calendar_time_asks_for_its_inputs_and_can_be_left():
    editor = Editor()
    entering(editor, ("studio.calendar", "calendar"))
    waits = [("endpoints.follow_up", 0), ("endpoints.follow_up", 1)]
    assert faults(editor) == [("accrual.durations",), *waits]
    design = entering(
        editor,
        ("accrual.durations", "24"),
        *((*wait, "6") for wait in waits),
        ("studio.schedule", "look_times"),
        ("monitoring.look_times", "18, 30"),
    )
    assert design.test.look_times == (18, 30)
    entering(editor, ("studio.calendar", "patients"))
    assert not editor.modified


def test_patients_and_duration_are_solved_from_each_other():
    editor = opened(by_events())
    assert editor.draft.text("studio.goal") == "duration"
    end = editor.review.design.test.look_times[-1]
    design = entering(editor, ("studio.goal", "size"), ("accrual.study_duration", repr(end)))
    assert "n_max" not in editor.document["monitoring"]
    assert design.test.n_max == pytest.approx(199)


def test_the_counted_events_follow_a_change_of_name():
    editor = opened(by_events())
    entering(editor, ("endpoints.name", 0, "os"))
    assert editor.document["monitoring"]["look_events"] == {"os": [176, 235]}


def test_a_fixed_sequence_is_stored_as_a_graph_until_it_is_edited():
    editor = Editor()
    editor.change(edits.add_endpoint(editor.draft))
    entering(editor, ("claims.procedure", "sequence"), ("studio.order", "y3, y1"))
    assert faults(editor) == [("studio.order",)]
    entering(editor, ("studio.order", "y3, y1, y2"))
    assert editor.document["claims"] == {
        "procedure": "graph",
        "weights": [0, 0, 1],
        "transitions": [[0, 1, 0], [0, 0, 0], [1, 0, 0]],
    }
    assert opened(editor.document).draft.text("studio.order") == "y3, y1, y2"
    design = entering(editor, ("claims.transitions", 1, 2, "0.5"))
    assert editor.draft.text("claims.procedure") == "graph"
    assert design.test.claims.transitions[1:] == ((0, 0, 0.5), (1, 0, 0))


def test_a_graph_starts_as_holms():
    claims = entering(Editor(), ("claims.procedure", "graph")).test.claims
    assert (claims.weights, claims.transitions) == ((0.5, 0.5), ((0, 1), (1, 0)))


@pytest.mark.parametrize("make", [by_events, with_claims])
def test_columns_can_be_chosen_without_losing_the_plan(make):
    draft = edits.opened(make())
    stand_in, mapped = pilot.endpoints_only(draft)
    assert stand_in.test.endpoints == parse_design(make()).test.endpoints
    mapped["data"] = layout = {"subject": "id", "arm": "arm", "control": "A", "treatment": "B"}
    assert to_document(pilot.with_columns(draft, mapped)) == {**make(), "data": layout}


def test_a_pilot_keeps_the_targets_the_median_and_the_roles(tmp_path):
    document = model_document()
    del document["hypothesis"]
    pain, _, flares, pfs, _ = document["endpoints"]
    for table in (pain, pfs):
        for key in PLANNING_KEYS:
            table.pop(key, None)
    document |= {
        "endpoints": [
            {**pain, "target": -1, "better": "lower", "follow_up": 3},
            {**flares, "role": "secondary"},
            {**pfs, "target": 0.7, "better": "higher", "median": 9},
        ],
        "hypothesis": {"statistic": f"z({pain['name']}) + z(pfs)"},
        "accrual": {"durations": [24], "study_duration": 36},
    }
    draft = edits.opened(document)
    filled = pilot.with_pilot_inputs(
        draft, pilot.endpoints_only(draft)[1], write_model_files(tmp_path)
    )
    design = review(filled).design
    assert design.test.alternative == pytest.approx((1, -math.log(0.7)))
    assert design.endpoints[0].sd > 0 and design.endpoints[1].median == 9
    assert len(design.correlation) == 2 and len(design.secondary) == 1


def test_a_coarse_plan_comes_first_and_is_never_the_plan():
    editor = Editor()
    editor.change(edits.add_endpoint(editor.draft))
    entering(editor, ("studio.preset", "at-least-one"), ("studio.looks", "2"))
    live = LiveResults(editor)
    live.receive(live.next_step()(silent))
    first = live.coarse
    assert live.planned is None and live.status(working=True)[1].startswith("Approximate")
    live.receive(live.next_step()(silent))
    assert live.coarse is None and not live.planned.coarse
    assert first.plan.n_max == pytest.approx(live.planned.plan.n_max, rel=0.01)
