"""The fields that come with each endpoint, and with each pair of them."""

from dataclasses import replace
from typing import Any

from engine import checks
from engine.errors import InputError
from engine.estimators.registry import ESTIMATORS, estimator_for
from engine.limits import MAX_ENDPOINTS
from engine.words import capitalised
from mgst_desktop.content import effect_words, numbers
from mgst_desktop.content.labels import choices, term
from mgst_desktop.design import keys
from mgst_desktop.design.keys.endpoints import Visit, spelt_values
from mgst_desktop.design.model import Endpoint
from mgst_desktop.studio import notation
from mgst_desktop.studio.draft import (
    NOT_STATED,
    CustomWidget,
    Draft,
    Field,
    Grid,
    Group,
    Items,
    design_field,
)
from mgst_desktop.studio.notation import CHOICE, NUMBER

CORRELATION, COVARIANCE = "hypothesis.correlation", "hypothesis.covariance"
_TIME_EFFECT = "studio.time_effect"
_ROWS = keys.fields_under("endpoints")
_LEVELS = {estimator.planning_key: estimator for estimator in ESTIMATORS.values()}
_FIRST = ("name", "label", "type", "effect", "horizon", "test", "unit", "better", "dispersion")
COLUMN_KEYS = tuple(name for name in _ROWS if keys.endpoint_row(name).is_mapping)
_REST = tuple(name for name in _ROWS if name not in (*_FIRST, *_LEVELS, *COLUMN_KEYS))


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
            CustomWidget("pilot"),
            design_field(
                sources, notation=notation.SOURCES, applies=by_inputs and bool(draft.text(sources))
            ),
            *(_EndpointFields(draft, index).group() for index in range(count)),
            CustomWidget("add", count < MAX_ENDPOINTS),
            Field(
                ("studio.pairs",),
                CHOICE,
                applies=by_inputs and count > (1 if by_pair else 2),
                default="common",
            ),
            design_field(CORRELATION, notation=NUMBER, applies=common, required=True),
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
    """One endpoint's fields. A key that is not laid out here goes under Further assumptions."""

    def __init__(self, draft: Draft, index: int) -> None:
        self._draft, self._index, self._id = draft, index, draft.endpoints[index]
        self._name = endpoint_names(draft)[index]
        self._endpoint = self._described()

    def group(self) -> Group:
        estimator, by_inputs = self._endpoint.estimator, plans_by_inputs(self._draft)
        effect = self._draft.text("studio.effect", self._id).strip() or "?"
        worded = estimator.values in ("response", "time")
        directions = choices(f"studio.better.{estimator.values}" if worded else "endpoints.better")
        items: Items = (
            self._field("name"),
            self._field("label", default=self._name),
            self._field("type"),
            *self._measures(),
            self._field("horizon", required=True, unit=self._text("unit")),
            self._field("test"),
            self._field("unit"),
            self._field("better", required=by_inputs, options={**directions, "": NOT_STATED}),
            self._effect(),
            *(self._field(key, required=True, unit=self._level_unit(key)) for key in _LEVELS),
            self._field("dispersion", required=True, unit="0 for Poisson"),
            *(self._field(key) for key in _REST if keys.endpoint_row(key).section == "main"),
            self._more(),
            CustomWidget("remove", len(self._draft.endpoints) > 1, self._id),
        )
        better = f", {self._text('better')} is better" if self._text("better") else ""
        summary = f"{term('endpoints.type').format(estimator.type)}{better}, θA = {effect}"
        return Group(("endpoint", self._id), self._name, items, summary, folded=self._index > 0)

    def columns(self) -> Group:
        items = tuple(
            self._field(key, required=key != "visit_covariates")
            if key in keys.VISIT_DETAILS
            else self._field(key)
            for key in COLUMN_KEYS
        )
        summary = self._text("column") or "No column yet"
        return Group(("columns", self._id), self._name, items, summary, folded=True)

    def _measures(self) -> tuple[Field, Field]:
        """Each type keeps its own choice of `effect`, which would mean nothing to the other."""

        def offered(type: str) -> dict[str, str]:
            effects = choices("endpoints.effect").items()
            return {kind: text for kind, text in effects if ESTIMATORS[kind].type == type}

        binary = self._field(
            "effect", default=estimator_for("binary").kind, options=offered("binary")
        )
        usual = capitalised(estimator_for("survival").measure)
        return replace(binary, applies=self._endpoint.type == "binary"), replace(
            binary,
            id=(_TIME_EFFECT, self._id),
            applies=self._endpoint.type == "survival",
            default="",
            options={"": usual, **offered("survival")},
        )

    def _more(self) -> Group:
        units = {"margin": self._effect_unit(), "sd_treatment": self._text("unit")}
        further = (key for key in _REST if keys.endpoint_row(key).section != "main")
        items = tuple(self._field(key, unit=units.get(key, "")) for key in further)
        given = [one.title for one in items if one.applies and self._draft.value(*one.id)]
        summary = ", ".join(given) or "No margin, no missing values"
        return Group(("more", self._id), "Further assumptions", items, summary, folded=not given)

    def _effect(self) -> Field:
        return Field(
            ("studio.effect", self._id),
            NUMBER,
            ("hypothesis", "alternative", self._index),
            required=True,
            unit=self._effect_unit() or self._implied(),
            note=effect_words.benefit(self._endpoint),
        )

    def _implied(self) -> str:
        """The effect on the scale that clinicians know, so that a wrong sign is seen at once."""
        endpoint, effect = self._endpoint, self._draft.value("studio.effect", self._id)
        if not isinstance(effect, int | float) or not abs(effect) < 30:
            return ""
        ratio = endpoint.ratio(effect)
        return f"{effect_words.ratio_name(endpoint)} {numbers.number(ratio, 3)}" if ratio else ""

    def _level_unit(self, key: str) -> str:
        """A standard deviation's unit, or the level that the effect makes of the control arm's."""
        if _LEVELS[key].values == "measurement":
            return self._text("unit")
        endpoint, effect = self._endpoint, self._draft.value("studio.effect", self._id)
        low, high = _ROWS[key].between or (0, 1)
        try:
            control = checks.between(
                self._draft.value(f"endpoints.{key}", self._id), low, high, key
            )
            effect = checks.number(effect, key)
            rate = endpoint.estimator.treatment_level(control, effect, endpoint.higher_is_better)
        except InputError:
            return ""
        return f"{numbers.number(rate, 3)} on treatment"

    def _described(self) -> Endpoint:
        """Enough of the endpoint to describe its effect in words."""
        texts = {key: self._text(key) for key in ("type", "effect", "better")}
        if texts["type"] == "survival":
            texts["effect"] = self._draft.text(_TIME_EFFECT, self._id)
        chosen: dict[str, Any] = {k: text for k, text in texts.items() if text in _ROWS[k].choices}
        horizon = self._draft.value("endpoints.horizon", self._id)
        if texts["effect"] == "rmst" and isinstance(horizon, int | float) and horizon > 0:
            chosen["horizon"] = horizon
        if texts["type"] == "binary":
            chosen["event_value"] = spelt_values(
                self._draft.value("endpoints.event_value", self._id)
            )
        if texts["type"] in ("", "continuous"):
            chosen["baseline"] = self._text("baseline")
            if self._text("visit.column") and (at := self._text("visit.at")):
                chosen["visit"] = Visit(column=self._text("visit.column"), values=(at,), at=at)
        return Endpoint(**chosen, name=self._name, unit=self._text("unit"))

    def _effect_unit(self) -> str:
        return self._text("unit") if self._endpoint.estimator.in_units else ""

    def _text(self, key: str) -> str:
        return self._draft.text(f"endpoints.{key}", self._id).strip()

    def _field(self, key: str, **settings: Any) -> Field:
        planned = plans_by_inputs(self._draft) or not keys.endpoint_row(key).planning
        needed = key not in keys.VISIT_DETAILS or bool(self._text("visit.column"))
        return design_field(
            f"endpoints.{key}",
            id=(f"endpoints.{key}", self._id),
            path=("endpoints", self._index, *key.split(".")),
            applies=planned and needed and keys.applies(key, self._endpoint),
            **settings,
        )
