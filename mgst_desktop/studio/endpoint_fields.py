"""The fields that come with each endpoint, and with each pair of them."""

from typing import Any

from engine import checks
from engine.errors import InputError
from engine.estimators.planning import treatment_rate
from engine.limits import MAX_ENDPOINTS
from mgst_desktop.content import effect_words, numbers
from mgst_desktop.content.labels import choices, term
from mgst_desktop.design import keys
from mgst_desktop.design.model import Endpoint
from mgst_desktop.studio import notation
from mgst_desktop.studio.draft import Draft, Extra, Field, Grid, Group, Items, keyed
from mgst_desktop.studio.notation import CHOICE, NUMBER, TEXT, Notation

CORRELATION, COVARIANCE = "hypothesis.correlation", "hypothesis.covariance"
_LISTS = {
    "where": notation.PAIRS,
    "covariates": notation.WORDS,
    "factors": notation.WORDS,
    "non_event_values": notation.WORDS,
}


def endpoint_names(draft: Draft) -> tuple[str, ...]:
    """With a stand-in for any that is blank."""
    return tuple(
        draft.text("endpoints.name", endpoint).strip() or f"Endpoint {number}"
        for number, endpoint in enumerate(draft.endpoints, 1)
    )


def plans_by_inputs(draft: Draft) -> bool:
    return draft.text("studio.planning") != "covariance"


def endpoints_group(draft: Draft) -> Group:
    count, by_inputs = len(draft.endpoints), plans_by_inputs(draft)
    by_pair = draft.text("studio.pairs") == "each"
    common = by_inputs and count > 1 and not by_pair
    sources = "hypothesis.estimated_from"
    return Group(
        ("endpoints",),
        term("endpoints").label,
        (
            Field(("studio.planning",), CHOICE, default="inputs"),
            Extra("pilot"),
            keyed(sources, notation.SOURCES, applies=by_inputs and bool(draft.text(sources))),
            *(_EndpointFields(draft, index).group() for index in range(count)),
            Extra("add", count < MAX_ENDPOINTS),
            Field(
                ("studio.pairs",),
                CHOICE,
                applies=by_inputs and count > (1 if by_pair else 2),
                default="common",
            ),
            keyed(CORRELATION, applies=common, required=True),
            _grid(draft, CORRELATION, by_inputs and count > 1 and by_pair),
            _grid(draft, COVARIANCE, not by_inputs),
        ),
        ", ".join(endpoint_names(draft)),
    )


def columns_groups(draft: Draft) -> tuple[Group, ...]:
    return tuple(_EndpointFields(draft, index).columns() for index in range(len(draft.endpoints)))


def _grid(draft: Draft, key: str, applies: bool) -> Grid:
    names, indices = endpoint_names(draft), range(len(draft.endpoints))

    def cell(i: int, j: int) -> Field:
        pair = names[i] if i == j else f"{names[min(i, j)]} and {names[max(i, j)]}"
        return Field(
            (key, draft.endpoints[i], draft.endpoints[j]),
            NUMBER,
            (*key.split("."), i, j),
            applies=applies,
            required=typed(i, j),
            label=f"{term(key).label} of {pair}",
        )

    def typed(i: int, j: int) -> bool:
        return j < i or (j == i and key == COVARIANCE)

    rows = tuple(tuple(cell(i, j) for j in indices if typed(i, j)) for i in indices)
    hidden = tuple(cell(i, j) for i in indices for j in indices if not typed(i, j))
    return Grid(key, names, rows, hidden)


class _EndpointFields:
    def __init__(self, draft: Draft, index: int) -> None:
        self._draft, self._index, self._id = draft, index, draft.endpoints[index]
        self._name = endpoint_names(draft)[index]
        self._type = self._text("type") if self._text("type") in keys.KEYS_BY_TYPE else "continuous"

    def group(self) -> Group:
        by_inputs = plans_by_inputs(self._draft)
        effect = self._draft.text("studio.effect", self._id).strip() or "?"
        words = "endpoints.better" if self._type == "continuous" else f"studio.better.{self._type}"
        directions = {**choices(words), "": "Not stated"}
        items: Items = (
            self._field("name", TEXT, required=True),
            self._field("label", TEXT, default=self._name),
            self._field("type", CHOICE, default="continuous"),
            self._field("effect", CHOICE, default="risk-difference"),
            self._field("unit", TEXT, default="none"),
            self._field("better", CHOICE, required=by_inputs, options=directions),
            self._effect(),
            self._field("sd", required=True, unit=self._text("unit")),
            *(
                self._field(key, required=True, unit=self._on_treatment(key))
                for key in ("response_rate", "event_probability")
            ),
            self._more(),
            Extra("remove", len(self._draft.endpoints) > 1, self._id),
        )
        better = f", {self._text('better')} is better" if self._text("better") else ""
        summary = f"{term('endpoints.type').format(self._type)}{better}, θA = {effect}"
        return Group(("endpoint", self._id), self._name, items, summary, folded=self._index > 0)

    def columns(self) -> Group:
        items = tuple(self._field(key, _LISTS.get(key, TEXT)) for key in keys.MAPPING_KEYS)
        summary = self._text("column") or "No column yet"
        return Group(("columns", self._id), self._name, items, summary, folded=True)

    def _more(self) -> Group:
        items = (
            self._field("margin", default="0", unit=self._effect_unit()),
            self._field("sd_treatment", default="as on control", unit=self._text("unit")),
            self._field("missing_rate", default="0"),
        )
        given = [one.title for one in items if one.applies and self._draft.value(*one.slot)]
        summary = ", ".join(given) or "No margin, no missing values"
        return Group(("more", self._id), "Further assumptions", items, summary, folded=not given)

    def _effect(self) -> Field:
        return Field(
            ("studio.effect", self._id),
            NUMBER,
            ("hypothesis", "alternative", self._index),
            required=True,
            unit=self._effect_unit() or self._implied(),
            note=effect_words.benefit(self._endpoint()),
        )

    def _implied(self) -> str:
        """The effect on the scale that clinicians know, so that a wrong sign is seen at once."""
        endpoint, effect = self._endpoint(), self._draft.value("studio.effect", self._id)
        if not isinstance(effect, int | float) or not abs(effect) < 30:
            return ""
        ratio = endpoint.ratio(effect)
        return f"{effect_words.ratio_name(endpoint)} {numbers.number(ratio, 3)}" if ratio else ""

    def _on_treatment(self, key: str) -> str:
        """The rate that the effect makes of the control arm's."""
        endpoint, effect = self._endpoint(), self._draft.value("studio.effect", self._id)
        try:
            control = checks.between(self._draft.value(f"endpoints.{key}", self._id), 0, 1, key)
            effect = checks.number(effect, key)
            rate = treatment_rate(endpoint.kind, control, effect, endpoint.higher_is_better)
        except InputError:
            return ""
        return f"{numbers.number(rate, 3)} on treatment"

    def _endpoint(self) -> Endpoint:
        """Enough of the endpoint to describe its effect in words."""
        measure, better = self._text("effect"), self._text("better")
        return Endpoint(
            name=self._name,
            unit=self._text("unit"),
            type=self._type,
            effect=measure if measure in choices("endpoints.effect") else None,
            better=better if better in choices("endpoints.better") else None,
            baseline=self._text("baseline"),
            event_value=self._text("event_value"),
        )

    def _effect_unit(self) -> str:
        return self._text("unit") if self._type == "continuous" else ""

    def _text(self, key: str) -> str:
        return self._draft.text(f"endpoints.{key}", self._id).strip()

    def _field(self, key: str, kind: Notation = NUMBER, **settings: Any) -> Field:
        types = keys.types_taking(key)
        applies = self._type in types or not types
        if key in keys.PLANNING_KEYS:
            applies = applies and plans_by_inputs(self._draft)
        place = ("endpoints", self._index, key)
        return Field((f"endpoints.{key}", self._id), kind, place, applies, **settings)
