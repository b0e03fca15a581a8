from mgst_desktop.studio import edits
from mgst_desktop.studio.documents import to_document
from mgst_desktop.studio.outline import outline
from mgst_desktop.studio.review import review
from tests.support.model_files import model_document


def on_show(draft):
    return {field.key for field in outline(draft).fields() if draft.uses(field)}


def entered(draft, texts):
    for key, text in texts.items():
        draft = edits.enter(draft, (key, draft.endpoints[0]), text)
    return draft


def test_every_model_survives_the_studio():
    draft = edits.opened(model_document())
    assert to_document(draft) == model_document()
    assert not draft.inapplicable and not review(draft).problems


def test_a_field_appears_only_with_the_model_that_takes_it():
    special = {f"endpoints.{k}" for k in ("horizon", "ties", "strata", "exposure", "visit.at")}
    shown = {
        name: {key.removeprefix("endpoints.") for key in on_show(draft) & special}
        for name in ("pain", "response", "flares", "pfs", "os")
        for draft in [edits.opened(model_document(name))]
    }
    assert shown == {
        "pain": {"visit.at"},
        "response": {"strata"},
        "flares": {"exposure"},
        "pfs": {"ties", "strata"},
        "os": {"horizon"},
    }
    assert not on_show(edits.opened(edits.NEW_DESIGN)) & special


def test_each_type_keeps_its_own_effect_measure():
    draft = entered(edits.opened(model_document("response")), {"endpoints.type": "survival"})
    assert "effect" not in to_document(draft)["endpoints"][0]
    draft = entered(draft, {"studio.time_effect": "rmst"})
    assert [problem.field_id for problem in review(draft).problems] == [("endpoints.horizon", 0)]
    draft = entered(draft, {"endpoints.type": "binary"})
    assert to_document(draft) == model_document("response")


def test_one_event_value_stays_a_string_and_several_make_a_list():
    draft = edits.opened(model_document("response", event_value='CR, "confirmed'))
    assert review(draft).design.endpoints[0].event_value == 'CR, "confirmed'
    for text, value in (("CR", "CR"), ("CR, PR", ["CR", "PR"])):
        typed = to_document(entered(draft, {"endpoints.event_value": text}))
        assert typed["endpoints"][0]["event_value"] == value
