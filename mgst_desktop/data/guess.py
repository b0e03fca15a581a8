"""Guesses of columns, arms and filters, for a person to confirm.

A wrong guess that could reverse an effect is worse than none. So the direction of benefit is never
guessed, and the control arm only when its name says that it is one.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from engine.estimators.registry import TYPES, estimator_for
from mgst_desktop.data.guess_report import event_tables, guess_report
from mgst_desktop.data.preview import ColumnPreview, TablePreview
from mgst_desktop.design.settings import plain
from mgst_desktop.files.text import fold, label_key, nearest, words

_SUBJECTS = ("usubjid", "subject", "subjid", "subjectid", "patient", "patientid", "patid", "id")
# TRT01P comes before TRTP, which randomised patients lack until they have a row of results.
_ARMS = ("trt01p", "trtp", "arm", "treatment", "trt", "treatmentarm", "treatmentgroup", "group")
_CONTROLS = {"placebo", "pbo", "control", "sham", "vehicle", "standard", "usual", "comparator"}
_BASELINE = {"baseline", "base", "bl"}
_EVENTS = {"event", "events", "status", "death", "died", "relapse"}
_CENSORING = {"cnsr", "censor", "censored"}
_YES = ("1", "y", "yes", "true", "responder", "response", "success")
_TUMOUR_RESPONSES = ("cr", "pr")
_POPULATIONS = ("ittfl", "fasfl")
_EXPOSURES = {"exposure", "followed", "followup", "follow", "trtdur", "trtdurd", "offset"}
_VISITS = ("avisit", "visit", "redcapeventname", "week")
_LEAST_LIKENESS = 0.5


def guess_mapping(
    document: Mapping[str, Any], tables: Sequence[TablePreview], *, report: bool = False
) -> dict[str, Any]:
    """A copy of the design, with guesses wherever it names no column or one that no file has.

    The columns of the meeting's tables are guessed too, if `report` is true.
    """
    guessed: dict[str, Any] = plain(document)
    # Adverse events repeat the patients' columns, and have flags that could pass for responses.
    events = event_tables(guessed, tables)
    previews = [table for table in tables if table not in events] or tables
    columns = [column for table in previews for column in table.columns]
    data = guessed.setdefault("data", {})
    if not data:
        _guess_population(data, columns)
    _guess_subject(data, previews)
    _guess_arms(data, columns)
    endpoints = guessed.get("endpoints", [])
    taken = {fold(str(data.get(key, ""))) for key in ("subject", "arm")}
    taken |= {fold(str(endpoint.get("column", ""))) for endpoint in endpoints}
    for endpoint in endpoints:
        named = [t for t in tables if fold(t.dataset) == fold(str(endpoint.get("dataset", "")))]
        holding = (
            t for t in (*named, *previews, *events) if _find(t.columns, endpoint.get("column"))
        )
        table, unmapped = next(holding, None), "column" not in endpoint
        if table is None:
            table = _guess_long(endpoint, previews) or _guess_wide(endpoint, previews, taken)
            if table is None:
                continue
            if len(previews) > 1:
                endpoint["dataset"] = table.dataset
        _guess_coding(endpoint, table)
        _guess_visit_column(endpoint, table)
        # Whether a count has an exposure is part of the model, once the design has said.
        if _holds(endpoint) == "count" and (unmapped or "exposure" in endpoint):
            _guess_exposure(endpoint, columns)
    if report:
        guess_report(guessed, tables)
    return guessed


def _holds(endpoint: Mapping[str, Any]) -> str:
    """What the endpoint's column should hold: a measurement, a response, a count or a time."""
    return estimator_for(endpoint["type"] if endpoint.get("type") in TYPES else TYPES[0]).values


def _find(columns: Iterable[ColumnPreview], name: object) -> ColumnPreview | None:
    return next((c for c in columns if isinstance(name, str) and fold(c.name) == fold(name)), None)


def _by_name(columns: Sequence[ColumnPreview], usual: Sequence[str]) -> ColumnPreview | None:
    named = {"".join(words(column.name)): column for column in reversed(columns)}
    return next((named[name] for name in usual if name in named), None)


def _guess_subject(data: dict[str, Any], previews: Sequence[TablePreview]) -> None:
    columns = [column for table in previews for column in table.columns]
    unique = (c for table in previews for c in table.columns[:1] if c.distinct == table.n_rows)
    found = (
        _find(columns, data.get("subject")) or _by_name(columns, _SUBJECTS) or next(unique, None)
    )
    if found and not _find(columns, data.get("subject")):
        data["subject"] = found.name


def _guess_population(data: dict[str, Any], columns: Sequence[ColumnPreview]) -> None:
    """Only ADaM's flag for all who were randomised, and only if it leaves someone out."""
    flag = _by_name(columns, _POPULATIONS)
    if flag and "Y" in flag.levels and (flag.distinct > 1 or flag.missing):
        data["population"] = {flag.name: "Y"}


def _guess_arms(data: dict[str, Any], columns: Sequence[ColumnPreview]) -> None:
    arms = {label_key(str(data[key])) for key in ("control", "treatment") if key in data}
    column = _find(columns, data.get("arm"))
    if column is None:
        holding = [c for c in columns if arms and arms <= set(map(label_key, c.levels))]
        candidates = holding or [c for c in columns if 2 <= c.distinct <= 12]
        evident = holding or [c for c in candidates if _controls(c.levels)]
        column = _by_name(candidates, _ARMS) or next(iter(evident), None)
        if column is None:
            return
        data["arm"] = column.name
    keys = set(map(label_key, column.levels))
    known = {k for k in ("control", "treatment") if label_key(str(data.get(k, ""))) in keys}
    rest = [v for v in column.levels if all(label_key(v) != label_key(str(data[k])) for k in known)]
    if "control" not in known and len(controls := _controls(rest)) == 1:
        data["control"] = controls[0]
        known.add("control")
        rest.remove(controls[0])
    if len(known) == 1 and len(rest) == 1:
        data["treatment" if "control" in known else "control"] = rest[0]


def _controls(levels: Sequence[str]) -> list[str]:
    return [level for level in levels if _CONTROLS & set(words(level))]


def _descriptions(endpoint: Mapping[str, Any]) -> list[str]:
    return [str(endpoint[key]) for key in ("column", "name", "label") if endpoint.get(key)]


def _likeness(description: str, name: str) -> float:
    """The share of words in common, where chol stands for cholesterol and m for months."""
    first, second = words(description), words(name)

    def shared(own: list[str], other: list[str]) -> list[str]:
        return [a for a in own if any(_abbreviates(a, b) or _abbreviates(b, a) for b in other)]

    if first and "".join(first) == "".join(second):
        return 2.0
    if _BASELINE & set(second) and not _BASELINE & set(first):
        return 0.0
    if not any(len(word) > 1 and word.isalpha() for word in shared(second, first)):
        return _LEAST_LIKENESS if nearest(description, [name], cutoff=0.8) else 0.0
    return (len(shared(first, second)) + len(shared(second, first))) / (len(first) + len(second))


def _abbreviates(short: str, word: str) -> bool:
    letters = iter(word)
    return short == word or (
        short.isalpha() and short[0] == word[0] and all(letter in letters for letter in short)
    )


def _best(endpoint: Mapping[str, Any], names: Sequence[Sequence[str]]) -> int | None:
    """The index of the one candidate whose names are most like the endpoint's."""
    scores = [
        max((_likeness(text, name) for text in _descriptions(endpoint) for name in own), default=0)
        for own in names
    ]
    best = max(scores, default=0)
    return scores.index(best) if best >= _LEAST_LIKENESS and scores.count(best) == 1 else None


def _guess_wide(
    endpoint: dict[str, Any], previews: Sequence[TablePreview], taken: set[str]
) -> TablePreview | None:
    binary = _holds(endpoint) == "response"
    candidates = [
        (table, column)
        for table in previews
        for column in table.columns
        if fold(column.name) not in taken
        and (_is_response(column) if binary else column.numeric and column.distinct > 2)
    ]
    best = _best(endpoint, [(column.name, column.label) for _, column in candidates])
    if best is None and _holds(endpoint) == "time":
        usual = {"name": "time", "label": "days", "column": "months"}
        best = _best(usual, [(column.name,) for _, column in candidates])
    if best is None:
        return None
    table, column = candidates[best]
    endpoint["column"] = column.name
    taken.add(fold(column.name))
    return table


def _is_response(column: ColumnPreview) -> bool:
    return column.distinct in (1, 2) or bool(_tumour_responses(column))


def _tumour_responses(column: ColumnPreview) -> list[str]:
    """RECIST's complete and partial response, in a column that also has its other categories."""
    keys = {label_key(level): level for level in column.levels}
    return [keys[key] for key in _TUMOUR_RESPONSES if key in keys] if "pd" in keys else []


def _guess_long(endpoint: dict[str, Any], previews: Sequence[TablePreview]) -> TablePreview | None:
    """ADaM's basic data structure: AVAL, for one parameter, visit and analysis flag."""
    survival = _holds(endpoint) == "time"
    tables = [
        table
        for table in previews
        if _find(table.columns, "AVAL") and bool(_find(table.columns, "CNSR")) == survival
    ]
    for name in ("PARAMCD", "PARAM"):
        found = [(t, c, v) for t in tables if (c := _find(t.columns, name)) for v in c.levels]
        best = _best(endpoint, [(value,) for *_, value in found])
        if best is not None or (survival and len(found) == 1):
            table, parameter, value = found[best or 0]
            change = {"change", "chg"} & set(words(" ".join(_descriptions(endpoint))))
            as_change = change and _find(table.columns, "CHG") and "baseline" not in endpoint
            endpoint["column"] = "CHG" if as_change else "AVAL"
            endpoint["where"] = {parameter.name: value, **_filters(endpoint, table)}
            return table
    return None


def _filters(endpoint: Mapping[str, Any], table: TablePreview) -> dict[str, str]:
    filters = {}
    if "visit" in endpoint:
        # A mixed model takes observed values, and DTYPE marks rows carried forward or imputed.
        if (derived := _find(table.columns, "DTYPE")) and derived.levels and derived.missing:
            filters[derived.name] = ""
    elif visit := _find(table.columns, "AVISIT"):
        described = f" {' '.join(words(' '.join(_descriptions(endpoint))))} "
        named = [level for level in visit.levels if f" {' '.join(words(level))} " in described]
        if len(named) == 1:
            filters[visit.name] = named[0]
    if (flag := _find(table.columns, "ANL01FL")) and "Y" in flag.levels:
        filters[flag.name] = "Y"
    return filters


def _guess_visit_column(endpoint: dict[str, Any], table: TablePreview) -> None:
    visit = endpoint.get("visit")
    if isinstance(visit, dict) and not _find(table.columns, visit.get("column")):
        wanted = {label_key(str(value)) for value in visit.get("values", ())}
        holding = [c for c in table.columns if wanted <= set(map(label_key, c.levels))]
        if found := _by_name(holding, _VISITS):
            visit["column"] = found.name


def _guess_exposure(endpoint: dict[str, Any], columns: Sequence[ColumnPreview]) -> None:
    found = {c.name for c in columns if c.numeric and _EXPOSURES & set(words(c.name))}
    found.discard(endpoint["column"])
    if len(found) == 1 and not _find(columns, endpoint.get("exposure")):
        endpoint["exposure"] = found.pop()


def _guess_coding(endpoint: dict[str, Any], table: TablePreview) -> None:
    column = _find(table.columns, endpoint["column"])
    if _holds(endpoint) == "response" and "event_value" not in endpoint and column:
        events = [level for level in column.levels if label_key(level) in _YES]
        if len(events) == 1 and "2" not in column.levels:
            endpoint["event_value"] = events[0]
        elif events := _tumour_responses(column):
            # Whether "not evaluable" is a failure or is missing is for the protocol to say.
            endpoint["event_value"] = events
            others = [level for level in column.levels if label_key(level) in ("sd", "pd")]
            endpoint.setdefault("non_event_values", others)
    keys = {"event_column": _EVENTS, "censor_column": _CENSORING}
    if _holds(endpoint) != "time" or any(_find(table.columns, endpoint.get(k)) for k in keys):
        return
    found = [
        (key, candidate.name)
        for key, usual in keys.items()
        for candidate in table.columns
        if usual & set(words(candidate.name)) and 1 <= candidate.distinct <= 5
    ]
    best = 0 if len(found) == 1 else _best(endpoint, [(name,) for _, name in found])
    if best is not None:
        for key in keys:
            endpoint.pop(key, None)
        endpoint[found[best][0]] = found[best][1]
