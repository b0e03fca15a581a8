"""What the user can do to a draft. Each edit returns a new one and loses nothing that was typed."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import count, product
from typing import Any

from engine.errors import InputError
from engine.limits import MAX_ENDPOINTS, MAX_SECONDARY
from mgst_desktop.design import keys
from mgst_desktop.studio.calendar_fields import goals
from mgst_desktop.studio.claim_fields import PROCEDURE, TRANSITIONS, WEIGHTS, holm_entries
from mgst_desktop.studio.documents import from_document
from mgst_desktop.studio.draft import TYPED, Draft, Entry, Field, FieldId
from mgst_desktop.studio.endpoint_fields import (
    CORRELATION,
    COVARIANCE,
    described,
    endpoint_names,
    has_targets,
    oriented_target,
    target_id,
)
from mgst_desktop.studio.notation import CHOICE, NUMBER
from mgst_desktop.studio.outline import outline
from mgst_desktop.studio.presets import PRESET_FIELDS, apply_presets, detect_presets, has_preset
from mgst_desktop.studio.review import review

_EFFECT = 0.25
_ENDPOINT = {"better": "higher", "target": _EFFECT, "sd": 1}
_SPENDING = {"family": "obrien-fleming"}
NEW_DESIGN = {
    "name": "New trial",
    "endpoints": [{"name": "y1", **_ENDPOINT}, {"name": "y2", **_ENDPOINT}],
    "hypothesis": {
        "statistic": "z(y1) + z(y2)",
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
    "endpoints.harm.spending.family": "pocock",
}
FROM_PILOT = (CORRELATION, *(f"endpoints.{key}" for key in keys.PLANNING_KEYS if key != "median"))
SOURCES = ("hypothesis.estimated_from",)


def opened(document: Mapping[str, Any]) -> Draft:
    return detect_presets(from_document(document))


def enter(draft: Draft, field_id: FieldId, text: str) -> Draft:
    """Type into a field, or make a choice."""
    field = outline(draft).field(field_id)
    if text == draft.text(*field_id):
        return draft
    entries = {field_id: field.read(text)}
    if field.key in (WEIGHTS, TRANSITIONS) and draft.text(PROCEDURE) == "sequence":
        entries[(PROCEDURE,)] = Entry("graph", "graph")
    if len(field_id) == 3 and field.key != TRANSITIONS:
        entries[field_id[0], field_id[2], field_id[1]] = entries[field_id]
    if field.key in FROM_PILOT:
        entries[SOURCES] = Entry()  # the pilot no longer vouches for the planning inputs
    if field.key in PRESET_FIELDS:
        entries[(PRESET_FIELDS[field.key],)] = Entry()
    edited = draft.with_entries(entries)
    if field.notation is CHOICE:
        edited = _after_choice(draft, edited, field)
    elif field.key == "endpoints.harm.alpha":
        edited = _with_customary(draft, edited)
    return apply_presets(edited)


def add_endpoint(draft: Draft) -> Draft:
    """It is secondary if there is no room for another primary endpoint."""
    full = len(draft.primaries) >= MAX_ENDPOINTS
    if full and len(draft.endpoints) >= MAX_ENDPOINTS + MAX_SECONDARY:
        cause = (
            f"a design has at most {MAX_ENDPOINTS} primary and {MAX_SECONDARY} secondary endpoints"
        )
        raise InputError(cause, "endpoints")
    new = max(draft.endpoints) + 1
    names = (f"y{number}" for number in count(len(draft.endpoints) + 1))
    values: dict[FieldId, Any] = {
        ("endpoints.name", new): next(name for name in names if name not in endpoint_names(draft)),
        ("studio.effect", new): _EFFECT,
        **{(f"endpoints.{key}", new): value for key, value in _ENDPOINT.items()},
    }
    if full:
        values["endpoints.role", new] = "secondary"
    entries = {field_id: Entry(str(value), value) for field_id, value in values.items()}
    grown = replace(draft, endpoints=(*draft.endpoints, new)).with_entries(entries)
    return apply_presets(_with_customary(draft, grown.with_entries({SOURCES: Entry()})))


def remove_endpoint(draft: Draft, endpoint: int) -> Draft:
    if len(draft.endpoints) == 1:
        raise InputError("a design needs at least one endpoint", "endpoints")
    entries = {
        field_id: entry for field_id, entry in draft.entries.items() if endpoint not in field_id[1:]
    }
    if draft.text("studio.counted") == str(endpoint):
        del entries[("studio.counted",)]
    rest = Draft(entries, tuple(one for one in draft.endpoints if one != endpoint))
    return apply_presets(_with_possible_goal(rest))


def _with_possible_goal(draft: Draft) -> Draft:
    """Where the duration cannot be solved for, the given patients decide the power."""
    if draft.text("studio.goal") == "duration" and "duration" not in goals(draft):
        return draft.with_entries({("studio.goal",): Entry("power", "power")})
    return draft


def _converted_effects(draft: Draft) -> Draft:
    """The same effects on the scale just chosen."""
    entries: dict[FieldId, Entry] = {}
    for one in draft.primaries:
        endpoint, effect = described(draft, one), draft.value("studio.effect", one)
        field_id, value = target_id(draft, one), None
        if not has_targets(draft):
            field_id, value = ("studio.effect", one), oriented_target(draft, one)
        elif endpoint.better and isinstance(effect, int | float):
            is_ratio = endpoint.estimator.is_ratio
            value = endpoint.ratio(effect) if is_ratio else endpoint.effect_of(effect)
        text = "" if value is None else f"{value:.12g}"
        entries[field_id] = Entry(text, NUMBER.read(text) if text else None)
    return draft.with_entries(entries)


def _after_choice(before: Draft, draft: Draft, field: Field) -> Draft:
    draft = _with_customary(before, _without_inapplicable(draft, field))
    draft, choice = _with_possible_goal(draft), draft.text(*field.id)
    if has_targets(before) != has_targets(draft):
        return _converted_effects(draft)
    if (field.key, choice) == (PROCEDURE, "graph"):
        return draft.with_entries({**holm_entries(draft), **draft.entries})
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
    return [(key, *pair) for pair in product(draft.primaries, repeat=2)]


def _with_customary(before: Draft, draft: Draft) -> Draft:
    in_use = {field.id for field in outline(before).fields() if field.applies}
    offers = {
        field.id: field.read(text)
        for field in outline(draft).fields()
        if field.applies and field.id not in in_use and field.id not in draft.entries
        if (text := _CUSTOMARY.get(field.key) or _CUSTOMARY.get(str(field.id[-1])))
    }
    return draft.with_entries(offers)
