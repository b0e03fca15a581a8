"""Parsing `[data]` and `[[endpoints]]`, with the checks that involve more than one key."""

import codecs
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from engine.errors import InputError
from engine.estimators.registry import EFFECTS, ESTIMATORS
from engine.limits import MAX_ENDPOINTS, MAX_SECONDARY
from mgst_desktop.design import keys
from mgst_desktop.design.model import DataLayout, Endpoint
from mgst_desktop.design.settings import Settings
from mgst_desktop.files.text import fold, label_key, quoted, quoted_list

_ROWS = keys.TABLES["endpoints"]


def parse_layout(document: Settings) -> DataLayout | None:
    if "data" not in document:
        return None
    table = document.table("data", None)
    layout = replace(document.value("data", keys.KEYS["data"]), encoding=_code_page(table))
    if fold(layout.subject) == fold(layout.arm):
        raise table.refusal("arm", f"must differ from the subject column, {quoted(layout.subject)}")
    if label_key(layout.control) == label_key(layout.treatment):
        raise table.refusal("treatment", f"must differ from control, {quoted(layout.control)}")
    for arm in layout.ignore_arms:
        if label_key(arm) in (label_key(layout.control), label_key(layout.treatment)):
            raise table.refusal("ignore_arms", f"lists {quoted(arm)}, one of the arms compared")
    _check_population(table, layout.population)
    if fold(layout.arm) in map(fold, layout.population):
        raise table.refusal("population", f"must not name the arm column, {quoted(layout.arm)}")
    return layout


def _check_population(table: Settings, population: Mapping[str, str]) -> None:
    if "population" in table and not population:
        raise table.refusal("population", 'must name a column, as in { ITTFL = "Y" }')
    _check_once(table, "population", list(population), fold)


def _code_page(table: Settings) -> str | None:
    name = table.text("encoding")
    try:
        if name is not None and b"a,1\n".decode(name) != "a,1\n":
            raise LookupError(name)
    except (LookupError, ValueError):
        raise table.refusal(
            "encoding",
            f'must be a code page such as "cp1250" or "shift_jis", not {quoted(name or "")}; '
            "UTF-8 and UTF-16 are recognised without it",
        ) from None
    return name and codecs.lookup(name).name


def parse_endpoints(document: Settings) -> tuple[Endpoint, ...]:
    document.require("endpoints")
    tables = document.entries["endpoints"]
    if not isinstance(tables, list):
        raise InputError("must be a list of tables, each headed [[endpoints]]", "endpoints")
    secondary = sum(isinstance(one, Mapping) and one.get("role") == "secondary" for one in tables)
    if not 1 <= len(tables) - secondary <= MAX_ENDPOINTS:
        kind = "primary endpoints" if secondary else "endpoints"
        cause = f"needs 1 to {MAX_ENDPOINTS} {kind}, not {len(tables) - secondary}"
        raise InputError(cause, "endpoints")
    if secondary > MAX_SECONDARY:
        cause = f"has {secondary} secondary endpoints; the limit is {MAX_SECONDARY}"
        raise InputError(cause, "endpoints")
    endpoints: list[Endpoint] = []
    for k, entries in enumerate(tables, 1):
        table = Settings.of(entries, f"endpoints[{k}]", _ROWS)
        endpoint = Endpoint(**table.read(_ROWS))
        if any(endpoint.name == earlier.name for earlier in endpoints):
            raise table.refusal("name", f"{quoted(endpoint.name)} is used for two endpoints")
        _check_keys(table, endpoint)
        _check_model(table, endpoint)
        _check_planning(table, endpoint)
        _check_columns(table, endpoint)
        _check_values(table, endpoint)
        _check_visit(table, endpoint)
        # The default effect is filled in, so that stating it makes no difference to the design.
        endpoints.append(
            replace(endpoint, effect=endpoint.kind if endpoint.kind in EFFECTS else None)
        )
    return tuple(endpoints)


def _check_keys(table: Settings, endpoint: Endpoint) -> None:
    """Refuse a key that would have no effect, since whoever wrote it expects one."""
    for key, value in table.entries.items():
        types = _ROWS[key].types
        if value in ([], {}):
            continue
        if types and endpoint.type not in types:
            cause = (
                f"is for {' and '.join(types)} endpoints, but this one's `type` is {endpoint.type}"
            )
            if key == "strata":
                cause += "; list the stratification factors in `covariates` and `factors`"
            raise table.refusal(key, cause)
        if key in ("column", "target", *keys.PLANNING_KEYS) and endpoint.better is None:
            raise table.refusal("better", f'is required with `{key}`: "higher" or "lower"')
    if endpoint.margin >= endpoint.estimator.largest_effect:
        cause = f"is a difference of proportions and must be below 1, not {endpoint.margin:g}"
        raise table.refusal("margin", cause)


def _check_model(table: Settings, endpoint: Endpoint) -> None:
    if endpoint.effect and (owner := ESTIMATORS[endpoint.effect].type) != endpoint.type:
        raise table.refusal(
            "effect",
            f"{quoted(endpoint.effect)} is for {owner} endpoints, but this one's `type` is "
            f"{endpoint.type}",
        )
    if endpoint.horizon and "horizon" not in endpoint.estimator.options:
        raise table.refusal("horizon", 'is for a restricted mean, and needs `effect = "rmst"`')
    try:
        endpoint.estimator.check_options(endpoint.options)
    except InputError as error:
        raise table.refusal(error.field or "type", error.cause) from None
    if endpoint.horizon and endpoint.margin >= endpoint.horizon:
        raise table.refusal("margin", f"must be below the horizon, {endpoint.horizon:g}")


def _check_planning(table: Settings, endpoint: Endpoint) -> None:
    if not endpoint.is_primary and endpoint.margin:
        raise table.refusal(
            "margin", "is for primary endpoints, since no other is tested for benefit"
        )
    if not endpoint.is_primary and not endpoint.name.isidentifier():
        cause = "must be letters, digits and underscores, not starting with a digit"
        raise table.refusal("name", cause)
    if endpoint.median and endpoint.event_probability:
        raise table.refusal("median", "cannot be given together with `event_probability`")
    if (target := endpoint.target) is None:
        return
    if endpoint.estimator.is_ratio and target <= 0:
        cause = f"is a ratio of treatment to control, such as 0.7, and cannot be {target:g}"
        raise table.refusal("target", cause)
    if abs(endpoint.effect_of(target)) >= endpoint.estimator.largest_effect:
        raise table.refusal(
            "target",
            "is a difference of proportions, such as 0.15 for 15 percentage points, and cannot "
            f"be {target:g}",
        )


def _check_columns(table: Settings, endpoint: Endpoint) -> None:
    if endpoint.event_column and endpoint.censor_column:
        raise table.refusal("censor_column", "cannot be given together with `event_column`")
    status = endpoint.event_column or endpoint.censor_column
    if endpoint.estimator.values == "time" and endpoint.column and not status:
        cause = (
            "is required for a survival endpoint (1 = event), or else `censor_column` (0 = event)"
        )
        raise table.refusal("event_column", cause)
    for key in keys.MAPPING_KEYS:
        if _ROWS[key].names == "filter":
            _check_once(table, key, list(getattr(endpoint, key)), fold)
        elif _ROWS[key].names == "column" and key != "column":
            _check_other_columns(table, endpoint, key)
    _check_population(table, endpoint.population)
    for name in endpoint.strata:
        if fold(name) in map(fold, endpoint.covariates):
            cause = f"lists {quoted(name)}, which is in `covariates` too; keep it in one of them"
            raise table.refusal("strata", cause)


def _check_other_columns(table: Settings, endpoint: Endpoint, key: str) -> None:
    given = getattr(endpoint, key) or ()
    names = [given] if isinstance(given, str) else given
    adjusted = [fold(name) for name in (*endpoint.covariates, *endpoint.visit_covariates)]
    for name in names:
        if key == "factors" and fold(name) not in adjusted:
            raise table.refusal(key, f"lists {quoted(name)}, which is not in `covariates`")
        if fold(name) == fold(endpoint.column or ""):
            raise table.refusal(key, f"must not be the endpoint's own column, {quoted(name)}")
    if key != "factors":
        _check_once(table, key, names, fold)


def _check_values(table: Settings, endpoint: Endpoint) -> None:
    if "event_value" in table and not (endpoint.event_values and all(endpoint.event_values)):
        raise table.refusal("event_value", "must not be empty")
    _check_once(table, "event_value", endpoint.event_values, label_key)
    if endpoint.non_event_values:
        table.require("event_value")
        values = [*endpoint.event_values, *endpoint.non_event_values]
        _check_once(table, "non_event_values", values, label_key)


def _check_visit(table: Settings, endpoint: Endpoint) -> None:
    visit = endpoint.visit
    if visit is None:
        if endpoint.visit_covariates:
            raise table.refusal("visit_covariates", "needs `visit`, which names the visits")
        return
    if len(visit.values) < 2 or not all(visit.values):
        cause = "needs two or more visits, each with a name; choose a single visit with `where`"
        raise table.refusal("visit.values", cause)
    _check_once(table, "visit.values", visit.values, label_key)
    if label_key(visit.at) not in map(label_key, visit.values):
        cause = f"must be one of {quoted_list(visit.values)}, not {quoted(visit.at)}"
        raise table.refusal("visit.at", cause)
    if fold(visit.column) == fold(endpoint.column or ""):
        cause = f"must not be the endpoint's own column, {quoted(visit.column)}"
        raise table.refusal("visit.column", cause)
    for key in ("where", "covariates", "visit_covariates"):
        if fold(visit.column) in map(fold, getattr(endpoint, key)):
            cause = f"must not name {quoted(visit.column)}, which `visit` already puts in the model"
            raise table.refusal(key, cause)


def _check_once(
    table: Settings, key: str, values: Sequence[str], compared: Callable[[str], str]
) -> None:
    seen = set()
    for value in values:
        if compared(value) in seen:
            raise table.refusal(key, f"repeats {quoted(value)}")
        seen.add(compared(value))
