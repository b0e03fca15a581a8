"""What the user can do to a draft. Each edit returns a new one and loses nothing that was typed."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import count, product
from typing import Any

from engine.errors import InputError
from engine.limits import MAX_ENDPOINTS
from mgst_desktop.design import keys
from mgst_desktop.studio.documents import from_document
from mgst_desktop.studio.draft import TYPED, Draft, Entry, Field, FieldId
from mgst_desktop.studio.endpoint_fields import CORRELATION, COVARIANCE, endpoint_names
from mgst_desktop.studio.notation import CHOICE, NUMBER
from mgst_desktop.studio.outline import outline
from mgst_desktop.studio.presets import PRESET_FIELDS, apply_presets, detect_presets, has_preset
from mgst_desktop.studio.review import review

_ENDPOINT = {"better": "higher", "sd": 1}
_EFFECT = 0.25
_SPENDING = {"family": "obrien-fleming"}
NEW_DESIGN = {
    "name": "New trial",
    "endpoints": [{"name": "y1", **_ENDPOINT}, {"name": "y2", **_ENDPOINT}],
    "hypothesis": {
        "statistic": "z(y1) + z(y2)",
        "alternative": [_EFFECT] * 2,
        "correlation": 0.3,
    },
    "monitoring": {
        "alpha": 0.025,
        "beta": 0.1,
        "timing": [0.25, 0.5, 0.75, 1],
        "alpha_spending": _SPENDING,
        "beta_spending": _SPENDING,
        "small_sample": True,
        "across_looks": "estimated",
    },
}
# Offered in a blank field when a choice first brings it into use. Assumptions about patients are
# not among them: those must come from the user.
_CUSTOMARY = {
    "power": "2",
    "hwang-shih-decani": "-4",
    "studio.weight": "1",
    "endpoints.test": "score",
    "monitoring.beta_spending.family": _SPENDING["family"],
}
FROM_PILOT = (CORRELATION, *(f"endpoints.{key}" for key in keys.PLANNING_KEYS))
SOURCES = ("hypothesis.estimated_from",)


def opened(document: Mapping[str, Any]) -> Draft:
    return detect_presets(from_document(document))


def enter(draft: Draft, field_id: FieldId, text: str) -> Draft:
    """Type into a field, or make a choice."""
    field = outline(draft).field(field_id)
    if text == draft.text(*field_id):
        return draft
    entries = {field_id: field.read(text)}
    if len(field_id) == 3:
        entries[field_id[0], field_id[2], field_id[1]] = entries[field_id]
    if field.key in FROM_PILOT:
        entries[SOURCES] = Entry()  # the pilot no longer vouches for the planning inputs
    if field.key in PRESET_FIELDS:
        entries[(PRESET_FIELDS[field.key],)] = Entry()
    edited = draft.with_entries(entries)
    if field.notation is CHOICE:
        edited = _after_choice(draft, edited, field)
    return apply_presets(edited)


def add_endpoint(draft: Draft) -> Draft:
    if len(draft.endpoints) == MAX_ENDPOINTS:
        raise InputError(f"a design has at most {MAX_ENDPOINTS} endpoints", "endpoints")
    new = max(draft.endpoints) + 1
    names = (f"y{number}" for number in count(len(draft.endpoints) + 1))
    values: dict[FieldId, Any] = {
        ("endpoints.name", new): next(name for name in names if name not in endpoint_names(draft)),
        ("studio.effect", new): _EFFECT,
        **{(f"endpoints.{key}", new): value for key, value in _ENDPOINT.items()},
    }
    entries = {field_id: Entry(str(value), value) for field_id, value in values.items()}
    grown = replace(draft, endpoints=(*draft.endpoints, new)).with_entries(entries)
    return apply_presets(_with_customary(draft, grown.with_entries({SOURCES: Entry()})))


def remove_endpoint(draft: Draft, endpoint: int) -> Draft:
    if len(draft.endpoints) == 1:
        raise InputError("a design needs at least one endpoint", "endpoints")
    entries = {
        field_id: entry for field_id, entry in draft.entries.items() if endpoint not in field_id[1:]
    }
    return apply_presets(Draft(entries, tuple(one for one in draft.endpoints if one != endpoint)))


def _after_choice(before: Draft, draft: Draft, field: Field) -> Draft:
    draft = _with_customary(before, _without_inapplicable(draft, field))
    choice = draft.text(*field.id)
    for key, preset in PRESET_FIELDS.items():
        if field.key == preset and not has_preset(before, key):
            draft = draft.with_entries({(key, TYPED): before.entry((key,))})
        elif field.key == preset and choice == TYPED and draft.text(key, TYPED):
            draft = draft.with_entries({(key,): draft.entry((key, TYPED))})
    preset_chosen = field.key == "studio.preset" and choice != TYPED
    if preset_chosen and "co-primary" in (choice, before.text(field.key)):
        # The minimum tests every endpoint only against its own null region.
        region = Entry("statistic", "statistic") if choice == "co-primary" else Entry()
        return draft.with_entries({("hypothesis.null_region",): region})
    if (field.key, choice) == ("studio.pairs", "each"):
        common = draft.entry((CORRELATION,))
        blanks = (field_id for field_id in _cells(draft, CORRELATION) if field_id[1] != field_id[2])
        return draft.with_entries(
            {field_id: common for field_id in blanks if field_id not in draft.entries}
        )
    return _after_planning(before, draft) if field.key == "studio.planning" else draft


def _without_inapplicable(draft: Draft, field: Field) -> Draft:
    """A choice drops imported entries that do not apply, unless it is one of them itself."""
    return draft if field.id in draft.inapplicable else replace(draft, inapplicable=frozenset())


def _after_planning(before: Draft, draft: Draft) -> Draft:
    """M starts as the planning inputs imply it, unless some of it was typed."""
    cells, design = _cells(draft, COVARIANCE), review(before).design
    offered = [before.entry((f"offered {COVARIANCE}", *field_id[1:])) for field_id in cells]
    if [before.entry(field_id) for field_id in cells] != offered:
        return draft
    values = [Entry()] * len(cells)
    if design and draft.text("studio.planning") == "covariance":
        # Twelve digits leave out only the noise of binary arithmetic, as in 0.6000000000000001.
        texts = (f"{value:.12g}" for row in design.test.covariance for value in row)
        values = [Entry(text, NUMBER.read(text)) for text in texts]
    field_ids = [*cells, *((f"offered {COVARIANCE}", *field_id[1:]) for field_id in cells)]
    return draft.with_entries(dict(zip(field_ids, values * 2, strict=True)))


def _cells(draft: Draft, key: str) -> list[FieldId]:
    return [(key, *pair) for pair in product(draft.endpoints, repeat=2)]


def _with_customary(before: Draft, draft: Draft) -> Draft:
    in_use = {field.id for field in outline(before).fields() if field.applies}
    offers = {
        field.id: field.read(text)
        for field in outline(draft).fields()
        if field.applies and field.id not in in_use and field.id not in draft.entries
        if (text := _CUSTOMARY.get(field.key) or _CUSTOMARY.get(str(field.id[-1])))
    }
    return draft.with_entries(offers)
