"""The fields that come with each endpoint, and with each pair of them."""

from dataclasses import replace
from typing import Any

from engine import checks
from engine.design.spending import PARAMETER_RANGES
from engine.errors import InputError
from engine.estimators.registry import ESTIMATORS, estimator_for
from engine.limits import MAX_ENDPOINTS, MAX_SECONDARY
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
    FieldId,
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
_HARM = tuple(name for name in _ROWS if name.startswith("harm."))
_LAID_OUT = (*_FIRST, *_LEVELS, *COLUMN_KEYS, *_HARM, *keys.CALENDAR_KEYS, "target", "median")
_REST = tuple(name for name in _ROWS if name not in _LAID_OUT)
_ONLY_PRIMARY = ("target", "margin", *keys.CALENDAR_KEYS, *keys.PLANNING_KEYS)


def endpoint_names(draft: Draft) -> tuple[str, ...]:
    """With a stand-in for any that is blank."""
    return tuple(
        draft.text("endpoints.name", endpoint).strip() or f"Endpoint {number}"
        for number, endpoint in enumerate(draft.endpoints, 1)
    )


def primary_names(draft: Draft) -> dict[int, str]:
    named = zip(draft.endpoints, endpoint_names(draft), strict=True)
    return {one: name for one, name in named if one in draft.primaries}


def described(draft: Draft, endpoint: int) -> Endpoint:
    """Enough of an endpoint, however unfinished, to know the scale and direction of its effect."""
    return _EndpointFields(draft, draft.endpoints.index(endpoint)).endpoint


def with_hazard_ratios(draft: Draft) -> dict[int, str]:
    """The primary endpoints whose events can time the looks, or spend the error."""
    names = primary_names(draft).items()
    return {one: name for one, name in names if described(draft, one).has_hazard_ratio}


def target_id(draft: Draft, endpoint: int) -> FieldId:
    is_ratio = described(draft, endpoint).estimator.is_ratio
    return ("studio.ratio" if is_ratio else "endpoints.target", endpoint)


def time_unit(draft: Draft) -> str:
    return draft.text("accrual.unit") or "month"


def has_targets(draft: Draft) -> bool:
    return draft.text("studio.effects") != "alternative"


def plans_by_inputs(draft: Draft) -> bool:
    return draft.text("studio.planning") != "covariance"


def endpoints_group(draft: Draft) -> Group:
    count, by_inputs = len(draft.primaries), plans_by_inputs(draft)
    by_pair = draft.text("studio.pairs") == "each"
    common = by_inputs and count > 1 and not by_pair
    sources = "hypothesis.estimated_from"
    return Group(
        ("endpoints",),
        term("endpoints").label,
        (
            Field(("studio.planning",), CHOICE, default="inputs"),
            Field(
                ("studio.effects",),
                CHOICE,
                applies=not by_inputs or bool(draft.text("studio.effects")),
                default="target",
            ),
            CustomWidget("pilot"),
            design_field(
                sources, notation=notation.SOURCES, applies=by_inputs and bool(draft.text(sources))
            ),
            *(_EndpointFields(draft, index).group() for index in range(len(draft.endpoints))),
            CustomWidget(
                "add", count < MAX_ENDPOINTS or len(draft.endpoints) - count < MAX_SECONDARY
            ),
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
    names, indices = tuple(primary_names(draft).values()), range(len(draft.primaries))

    def cell(i: int, j: int) -> Field:
        pair = names[i] if i == j else f"{names[min(i, j)]} and {names[max(i, j)]}"
        return Field(
            (key, draft.primaries[i], draft.primaries[j]),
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


def parameter_label(family: str) -> str:
    return f"Parameter {'ρ' if family == 'power' else 'γ'}"


def oriented_target(draft: Draft, endpoint: int) -> float | None:
    found, target = described(draft, endpoint), draft.value(*target_id(draft, endpoint))
    usable = isinstance(target, int | float) and (target > 0 or not found.estimator.is_ratio)
    return found.effect_of(target) if usable and found.better else None


def _target_note(endpoint: Endpoint) -> str:
    is_ratio = endpoint.estimator.is_ratio
    note = "Treatment over control" if is_ratio else "Treatment minus control"
    if endpoint.estimator.largest_effect <= 1:
        note += ", with 0.15 for 15 percentage points"
    if endpoint.better is None:
        return f"{note}."
    return f"{note}. A benefit is {'below' if endpoint.is_reversed else 'above'} {int(is_ratio)}."


class _EndpointFields:
    """One endpoint's fields. A key that is not laid out here goes under Further assumptions."""

    def __init__(self, draft: Draft, index: int) -> None:
        self._draft, self._index, self._id = draft, index, draft.endpoints[index]
        self._name = endpoint_names(draft)[index]
        self.endpoint = self._described()
        self._is_primary = self._id in draft.primaries

    def group(self) -> Group:
        estimator, by_inputs = self.endpoint.estimator, plans_by_inputs(self._draft)
        worded = estimator.values in ("response", "time")
        directions = choices(f"studio.better.{estimator.values}" if worded else "endpoints.better")
        directed = by_inputs or has_targets(self._draft)
        items: Items = (
            self._field("name"),
            self._field("label", default=self._name),
            self._field("type"),
            *self._measures(),
            self._field("horizon", required=True, unit=self._text("unit")),
            self._field("test"),
            self._field("unit"),
            self._field("better", required=directed, options={**directions, "": NOT_STATED}),
            *self._effects(),
            *self._levels(),
            self._field("dispersion", required=True, unit="0 for Poisson"),
            *self._follow_up(),
            *(self._field(key) for key in _REST if keys.endpoint_row(key).section == "main"),
            self._more(),
            CustomWidget("remove", len(self._draft.endpoints) > 1, self._id),
        )
        better = f", {self._text('better')} is better" if self._text("better") else ""
        summary = f"{term('endpoints.type').format(estimator.type)}{better}, {self._aim()}"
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
        return replace(binary, applies=self.endpoint.type == "binary"), replace(
            binary,
            id=(_TIME_EFFECT, self._id),
            applies=self.endpoint.type == "survival",
            default="",
            options={"": usual, **offered("survival")},
        )

    def _more(self) -> Group:
        units = {"margin": self._effect_unit(), "sd_treatment": self._text("unit")}
        further = (key for key in _REST if keys.endpoint_row(key).section != "main")
        items = (*(self._field(key, unit=units.get(key, "")) for key in further), *self._harm())
        given = [one.title for one in items if one.applies and self._draft.value(*one.id)]
        summary = ", ".join(given) or "Primary; no margin or harm boundary"
        return Group(("more", self._id), "Further assumptions", items, summary, folded=not given)

    def _aim(self) -> str:
        if not self._is_primary:
            return "secondary"
        if has_targets(self._draft):
            return f"target {self._draft.text(*target_id(self._draft, self._id)).strip() or '?'}"
        return f"θA = {self._draft.text('studio.effect', self._id).strip() or '?'}"

    def _effects(self) -> tuple[Field, ...]:
        """A difference and a ratio are kept apart, so that neither is ever read as the other."""
        endpoint, targeted = self.endpoint, has_targets(self._draft)
        is_ratio = endpoint.estimator.is_ratio
        target = self._field(
            "target",
            when=targeted,
            required=True,
            label=f"Target {effect_words.ratio_name(endpoint) if is_ratio else 'difference'}",
            unit=self._effect_unit(),
            note=_target_note(endpoint),
        )
        place = self._draft.primaries.index(self._id) if self._is_primary else None
        return (
            replace(target, applies=target.applies and not is_ratio),
            replace(target, id=("studio.ratio", self._id), applies=target.applies and is_ratio),
            Field(
                ("studio.effect", self._id),
                NUMBER,
                () if place is None else ("hypothesis", "alternative", place),
                applies=self._is_primary and not targeted,
                required=True,
                unit=self._effect_unit() or self._implied(),
                note=effect_words.benefit(endpoint),
            ),
        )

    def _oriented(self) -> Any:
        """The effect to detect with positive meaning benefit, as far as it has been typed."""
        if not has_targets(self._draft):
            return self._draft.value("studio.effect", self._id)
        return oriented_target(self._draft, self._id)

    def _levels(self) -> tuple[Field, ...]:
        """A restricted mean is planned from either a median or the chance of an event."""
        timed = self._draft.dated and self.endpoint.has_hazard_ratio
        restricted = not self.endpoint.has_hazard_ratio
        by_median = timed or (restricted and bool(self._text("median")))
        levels = (
            self._field(
                key,
                when=key != "event_probability" or not by_median,
                required=True,
                unit=self._level_unit(key),
            )
            for key in _LEVELS
        )
        median = self._field(
            "median",
            when=timed or restricted,
            required=timed,
            default="" if timed else "or this",
            unit=f"{time_unit(self._draft)}s" if timed else self._text("unit"),
        )
        return *levels, median

    def _follow_up(self) -> tuple[Field, Field]:
        dated, unit = self._draft.dated, time_unit(self._draft)
        usual = "no limit" if self.endpoint.has_hazard_ratio else ""
        if not usual and self.endpoint.type == "survival" and self._text("median"):
            usual = "the horizon"
        return (
            self._field(
                "follow_up", when=dated, required=not usual, default=usual, unit=f"{unit}s"
            ),
            self._field("dropout_rate", when=dated, unit=f"a {unit}"),
        )

    def _harm(self) -> tuple[Field, ...]:
        watched = bool(self._text("harm.alpha"))
        family = self._text("harm.spending.family") if watched else ""
        return (
            self._field("harm.alpha", unit="one-sided"),
            self._field(
                "harm.spending.family",
                when=watched,
                required=True,
                options={},
                label=term("endpoints.harm.spending").label,
            ),
            self._field(
                "harm.spending.parameter",
                when=family in PARAMETER_RANGES,
                required=True,
                label=parameter_label(family),
            ),
            self._field("harm.spending.cumulative", when=family == "custom", required=True),
        )

    def _implied(self) -> str:
        """The effect on the scale that clinicians know, so that a wrong sign is seen at once."""
        endpoint, effect = self.endpoint, self._draft.value("studio.effect", self._id)
        if not isinstance(effect, int | float) or not abs(effect) < 30:
            return ""
        ratio = endpoint.ratio(effect)
        return f"{effect_words.ratio_name(endpoint)} {numbers.number(ratio, 3)}" if ratio else ""

    def _level_unit(self, key: str) -> str:
        """A standard deviation's unit, or the level that the effect makes of the control arm's."""
        if _LEVELS[key].values == "measurement":
            return self._text("unit")
        endpoint, effect = self.endpoint, self._oriented()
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
        return self._text("unit") if self.endpoint.estimator.in_units else ""

    def _text(self, key: str) -> str:
        return self._draft.text(f"endpoints.{key}", self._id).strip()

    def _field(self, key: str, *, when: bool = True, **settings: Any) -> Field:
        planned = plans_by_inputs(self._draft) or not keys.endpoint_row(key).planning
        needed = key not in keys.VISIT_DETAILS or bool(self._text("visit.column"))
        taken = keys.applies(key, self.endpoint) and (self._is_primary or key not in _ONLY_PRIMARY)
        return design_field(
            f"endpoints.{key}",
            id=(f"endpoints.{key}", self._id),
            path=("endpoints", self._index, *key.split(".")),
            applies=when and planned and needed and taken,
            **settings,
        )
