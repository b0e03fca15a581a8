"""What the user can do to a draft. Each edit returns a new one and loses nothing that was typed."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import count, product
from typing import Any

from engine.errors import InputError
from engine.limits import MAX_ENDPOINTS
from mgst_desktop.design import keys
from mgst_desktop.studio.documents import from_document
from mgst_desktop.studio.draft import TYPED, Draft, Entry, Field, Slot
from mgst_desktop.studio.endpoint_fields import CORRELATION, COVARIANCE, endpoint_names
from mgst_desktop.studio.following import LEADERS, followed, is_led, recognised
from mgst_desktop.studio.notation import CHOICE, NUMBER
from mgst_desktop.studio.outline import outline
from mgst_desktop.studio.review import review

_ENDPOINT = {"better": "higher", "sd": 1}
_EFFECT = 0.25
_SPENDING = {"family": "obrien-fleming"}
NEW_DESIGN = {
    "name": "New trial",
    "endpoints": [{"name": "y1", **_ENDPOINT}, {"name": "y2", **_ENDPOINT}],
    "hypothesis": {
        # O'Brien's OLS, the preset that stays sensible whatever units the endpoints are given.
        "statistic": "0.4385 * y1 + 0.4385 * y2",
        "alternative": [_EFFECT] * 2,
        "correlation": 0.3,
    },
    "monitoring": {
        "alpha": 0.025,
        "beta": 0.1,
        "timing": [0.25, 0.5, 0.75, 1],
        "alpha_spending": _SPENDING,
        "beta_spending": _SPENDING,
    },
}
# Offered in a blank field when a choice first brings it into use. Assumptions about patients are
# not among them: those must come from the user.
_CUSTOMARY = {
    "power": "2",
    "hwang-shih-decani": "-4",
    "studio.weight": "1",
    "monitoring.beta_spending.family": _SPENDING["family"],
}
FROM_PILOT = (CORRELATION, *(f"endpoints.{key}" for key in keys.PLANNING_KEYS))
SOURCES = ("hypothesis.estimated_from",)


def opened(document: Mapping[str, Any]) -> Draft:
    return recognised(from_document(document))


def enter(draft: Draft, slot: Slot, text: str) -> Draft:
    """Type into a field, or make a choice."""
    field = outline(draft).field(slot)
    if text == draft.text(*slot):
        return draft
    entries = {slot: field.read(text)}
    if len(slot) == 3:
        entries[slot[0], slot[2], slot[1]] = entries[slot]
    if field.key in FROM_PILOT:
        entries[SOURCES] = Entry()  # the pilot no longer vouches for the planning inputs
    if field.key in LEADERS:
        entries[(LEADERS[field.key],)] = Entry()
    edited = draft.with_entries(entries)
    if field.notation is CHOICE:
        edited = _after_choice(draft, edited, field)
    return followed(edited)


def add_endpoint(draft: Draft) -> Draft:
    if len(draft.endpoints) == MAX_ENDPOINTS:
        raise InputError(f"a design has at most {MAX_ENDPOINTS} endpoints", "endpoints")
    new = max(draft.endpoints) + 1
    names = (f"y{number}" for number in count(len(draft.endpoints) + 1))
    values: dict[Slot, Any] = {
        ("endpoints.name", new): next(name for name in names if name not in endpoint_names(draft)),
        ("studio.effect", new): _EFFECT,
        **{(f"endpoints.{key}", new): value for key, value in _ENDPOINT.items()},
    }
    entries = {slot: Entry(str(value), value) for slot, value in values.items()}
    grown = replace(draft, endpoints=(*draft.endpoints, new)).with_entries(entries)
    return followed(_with_customary(draft, grown.with_entries({SOURCES: Entry()})))


def remove_endpoint(draft: Draft, endpoint: int) -> Draft:
    if len(draft.endpoints) == 1:
        raise InputError("a design needs at least one endpoint", "endpoints")
    entries = {slot: entry for slot, entry in draft.entries.items() if endpoint not in slot[1:]}
    return followed(Draft(entries, tuple(one for one in draft.endpoints if one != endpoint)))


def _after_choice(before: Draft, draft: Draft, field: Field) -> Draft:
    draft = _with_customary(before, _without_strays(draft, field))
    choice = draft.text(*field.slot)
    for key, leader in LEADERS.items():
        if field.key == leader and not is_led(before, key):
            draft = draft.with_entries({(key, TYPED): before.entry((key,))})
        elif field.key == leader and choice == TYPED and draft.text(key, TYPED):
            draft = draft.with_entries({(key,): draft.entry((key, TYPED))})
    if (field.key, choice) == ("studio.pairs", "each"):
        common = draft.entry((CORRELATION,))
        blanks = (slot for slot in _cells(draft, CORRELATION) if slot[1] != slot[2])
        return draft.with_entries({slot: common for slot in blanks if slot not in draft.entries})
    return _after_planning(before, draft) if field.key == "studio.planning" else draft


def _without_strays(draft: Draft, field: Field) -> Draft:
    """A stray choice, such as β spending without a futility rule, stays while it is being made."""
    return draft if field.slot in draft.strays else replace(draft, strays=frozenset())


def _after_planning(before: Draft, draft: Draft) -> Draft:
    """M starts as the planning inputs imply it, unless some of it was typed."""
    cells, design = _cells(draft, COVARIANCE), review(before).design
    offered = [before.entry((f"offered {COVARIANCE}", *slot[1:])) for slot in cells]
    if [before.entry(slot) for slot in cells] != offered:
        return draft
    values = [Entry()] * len(cells)
    if design and draft.text("studio.planning") == "covariance":
        # Twelve digits leave out only the noise of binary arithmetic, as in 0.6000000000000001.
        texts = (f"{value:.12g}" for row in design.test.covariance for value in row)
        values = [Entry(text, NUMBER.read(text)) for text in texts]
    slots = [*cells, *((f"offered {COVARIANCE}", *slot[1:]) for slot in cells)]
    return draft.with_entries(dict(zip(slots, values * 2, strict=True)))


def _cells(draft: Draft, key: str) -> list[Slot]:
    return [(key, *pair) for pair in product(draft.endpoints, repeat=2)]


def _with_customary(before: Draft, draft: Draft) -> Draft:
    in_use = {field.slot for field in outline(before).fields() if field.applies}
    offers = {
        field.slot: field.read(text)
        for field in outline(draft).fields()
        if field.applies and field.slot not in in_use and field.slot not in draft.entries
        if (text := _CUSTOMARY.get(field.key) or _CUSTOMARY.get(str(field.slot[-1])))
    }
    return draft.with_entries(offers)
