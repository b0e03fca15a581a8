"""The `[data]` and `[[endpoints]]` tables: what each endpoint is, and where it is found."""

import codecs
from collections.abc import Callable, Sequence

from engine.errors import InputError
from engine.limits import MAX_ENDPOINTS
from mgst_desktop.design import keys
from mgst_desktop.design.model import DataLayout, Endpoint
from mgst_desktop.design.settings import Settings
from mgst_desktop.files.text import fold, label_key, quoted

EFFECTS = ("risk-difference", "log-odds-ratio")
DIRECTIONS = ("higher", "lower")
_RAREST = 1e-6


def parse_layout(document: Settings) -> DataLayout | None:
    if "data" not in document:
        return None
    table = document.table("data", keys.DATA_KEYS)
    table.require("subject", "arm", "control", "treatment")
    layout = DataLayout(
        subject=table.text("subject") or "",
        arm=table.text("arm") or "",
        control=table.label("control") or "",
        treatment=table.label("treatment") or "",
        ignore_arms=table.labels("ignore_arms"),
        encoding=_code_page(table),
        decimal=table.choice("decimal", (".", ",")),
        missing_values=table.labels("missing_values") if "missing_values" in table else None,
    )
    if fold(layout.subject) == fold(layout.arm):
        raise table.refusal("arm", f"must differ from the subject column, {quoted(layout.subject)}")
    if label_key(layout.control) == label_key(layout.treatment):
        raise table.refusal("treatment", f"must differ from control, {quoted(layout.control)}")
    for arm in layout.ignore_arms:
        if label_key(arm) in (label_key(layout.control), label_key(layout.treatment)):
            raise table.refusal("ignore_arms", f"lists {quoted(arm)}, one of the arms compared")
    return layout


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
    if not 1 <= len(tables) <= MAX_ENDPOINTS:
        raise InputError(f"needs 1 to {MAX_ENDPOINTS} endpoints, not {len(tables)}", "endpoints")
    endpoints: list[Endpoint] = []
    for k, entries in enumerate(tables, 1):
        table = Settings.of(entries, f"endpoints[{k}]", keys.ENDPOINT_KEYS)
        endpoint = _endpoint(table)
        if any(endpoint.name == earlier.name for earlier in endpoints):
            raise table.refusal("name", f"{quoted(endpoint.name)} is used for two endpoints")
        _check_keys(table, endpoint)
        _check_columns(table, endpoint)
        endpoints.append(endpoint)
    return tuple(endpoints)


def _endpoint(table: Settings) -> Endpoint:
    table.require("name")
    endpoint_type = table.choice("type", tuple(keys.KEYS_BY_TYPE)) or "continuous"
    where = table.table("where", None) if "where" in table else Settings({})
    _check_once(table, "where", list(where.entries), fold)
    return Endpoint(
        name=table.text("name") or "",
        label=table.text("label", blank=True) or "",
        unit=table.text("unit", blank=True) or "",
        type=endpoint_type,
        column=table.text("column"),
        better=table.choice("better", DIRECTIONS),
        margin=table.number("margin", 0, 1e50) or 0.0,
        covariates=table.texts("covariates"),
        factors=table.texts("factors"),
        baseline=table.text("baseline"),
        where={column: where.label(column, blank=True) or "" for column in where.entries},
        dataset=table.text("dataset"),
        event_value=table.label("event_value"),
        non_event_values=table.labels("non_event_values"),
        effect=table.choice("effect", EFFECTS)
        or (EFFECTS[0] if endpoint_type == "binary" else None),
        event_column=table.text("event_column"),
        censor_column=table.text("censor_column"),
        sd=table.number("sd", 1e-40, 1e40),
        sd_treatment=table.number("sd_treatment", 1e-40, 1e40),
        response_rate=table.number("response_rate", _RAREST, 1 - _RAREST),
        event_probability=table.number("event_probability", _RAREST, 1),
        missing_rate=table.number("missing_rate", 0, 0.99) or 0.0,
    )


def _check_keys(table: Settings, endpoint: Endpoint) -> None:
    """Refuse a key that would have no effect, since whoever wrote it expects one."""
    for key, value in table.entries.items():
        types = keys.types_taking(key)
        if value in ([], {}):
            continue
        if types and endpoint.type not in types:
            cause = (
                f"is for {' and '.join(types)} endpoints, but this one's `type` is {endpoint.type}"
            )
            if key == "covariates":
                cause += "; for an adjusted analysis, enter estimates from an outside model"
            raise table.refusal(key, cause)
        if key in ("column", *keys.PLANNING_KEYS) and endpoint.better is None:
            raise table.refusal("better", f'is required with `{key}`: "higher" or "lower"')
    if endpoint.kind == "risk-difference" and endpoint.margin >= 1:
        cause = f"is a difference of proportions and must be below 1, not {endpoint.margin:g}"
        raise table.refusal("margin", cause)


def _check_columns(table: Settings, endpoint: Endpoint) -> None:
    if endpoint.event_column and endpoint.censor_column:
        raise table.refusal("censor_column", "cannot be given together with `event_column`")
    status = endpoint.event_column or endpoint.censor_column
    if endpoint.type == "survival" and endpoint.column and not status:
        cause = (
            "is required for a survival endpoint (1 = event), or else `censor_column` (0 = event)"
        )
        raise table.refusal("event_column", cause)
    for key in ("baseline", "event_column", "censor_column", "covariates"):
        given = getattr(endpoint, key) or ()
        for name in [given] if isinstance(given, str) else given:
            if fold(name) == fold(endpoint.column or ""):
                raise table.refusal(key, f"must not be the endpoint's own column, {quoted(name)}")
    _check_once(table, "covariates", endpoint.covariates, fold)
    for name in endpoint.factors:
        if fold(name) not in map(fold, endpoint.covariates):
            raise table.refusal("factors", f"lists {quoted(name)}, which is not in `covariates`")
    if endpoint.non_event_values:
        table.require("event_value")
        values = [endpoint.event_value or "", *endpoint.non_event_values]
        _check_once(table, "non_event_values", values, label_key)


def _check_once(
    table: Settings, key: str, values: Sequence[str], compared: Callable[[str], str]
) -> None:
    seen = set()
    for value in values:
        if compared(value) in seen:
            raise table.refusal(key, f"repeats {quoted(value)}")
        seen.add(compared(value))
