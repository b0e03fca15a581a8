"""From a design file's content, as plain data, to a validated design."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from engine.arrays import Matrix
from engine.design.claims import HarmRule
from engine.design.specification import Design
from engine.errors import InputError
from mgst_desktop.design import keys, planning
from mgst_desktop.design.endpoints import parse_endpoints, parse_layout
from mgst_desktop.design.model import DataLayout, Endpoint, TrialDesign, primaries
from mgst_desktop.design.settings import Settings, plain
from mgst_desktop.files.source import naming
from mgst_desktop.files.text import fold, quoted

_TEST_TABLES = ("hypothesis", "monitoring", "accrual", "claims")


def parse_design(document: Mapping[str, Any], *, source: str | None = None) -> TrialDesign:
    """Reads no file, so a stored design cannot make it do so. Refusals name `source`."""
    with naming(source):
        top = top_table(document)
        layout, endpoints = parse_layout(top), parse_endpoints(top)
        _check_against_arm(layout, endpoints)
        test, correlation = _test(top, endpoints)
        parts: dict[str, Any] = {"data": layout, "endpoints": primaries(endpoints)}
        for name in keys.TOP_KEYS:
            if name not in (*parts, *_TEST_TABLES):
                row = keys.KEYS[name]
                parts[name] = top.value(name, row) if name in top else row.default
        if parts["report"] and not layout:
            raise InputError("needs a [data] table, which says where the patients are", "report")
        parts["secondary"] = tuple(one for one in endpoints if not one.is_primary)
    return TrialDesign(**parts, test=test, document=top.entries, correlation=correlation)


def _check_against_arm(layout: DataLayout | None, endpoints: Sequence[Endpoint]) -> None:
    """Within a stratum or a population that is one arm, there is nothing to compare."""
    for k, endpoint in enumerate(endpoints, 1):
        for key in ("strata", "population", "visit_covariates"):
            if layout and fold(layout.arm) in map(fold, getattr(endpoint, key)):
                cause = f"must not name the arm column, {quoted(layout.arm)}"
                raise InputError(cause, f"endpoints[{k}].{key}")


def _test(top: Settings, endpoints: Sequence[Endpoint]) -> tuple[Design, Matrix | None]:
    """The engine's design, and the correlation that its covariance was derived from, if it was."""
    arguments: dict[str, Any] = {}
    for name in ("hypothesis", "monitoring"):
        rows = keys.TABLES[name]
        values = top.table(name, rows).read(rows)
        arguments |= {key: value for key, value in values.items() if not rows[key].planning}
    # As typed, so that a refusal's position in the formula is the one that the user sees.
    arguments["statistic"] = top.entries["hypothesis"]["statistic"]
    arguments["alternative"] = planning.design_alternative(top, endpoints)
    arguments["calendar"] = planning.design_calendar(top, endpoints, arguments)
    arguments["covariance"], correlation = planning.design_covariance(top, endpoints)
    if "spend_by" in arguments:
        clock, covariance = arguments["spend_by"], arguments["covariance"]
        arguments["event_share"] = planning.event_share(top, endpoints, clock, covariance)
    if "claims" in top:
        arguments["claims"] = top.value("claims", keys.KEYS["claims"])
    arguments["harm"] = tuple(
        HarmRule(one.name, one.harm.alpha, one.harm.spending) for one in endpoints if one.harm
    )
    arguments.pop("look_times", None)
    arguments.pop("look_events", None)
    names, margins = zip(*((one.name, one.margin) for one in primaries(endpoints)), strict=True)
    return Design(endpoints=names, margins=margins, **arguments), correlation


def covariance_of(document: Mapping[str, Any]) -> Matrix:
    """M for a draft whose statistic and monitoring may be unfinished."""
    top = top_table({"monitoring": {}, **document})
    return planning.design_covariance(top, parse_endpoints(top))[0]


def top_table(document: Mapping[str, Any]) -> Settings:
    """A plain copy of the document, once no key stands under the wrong heading."""
    top = Settings.of(plain(document), "", None)
    for heading, value in [("", top.entries), *top.entries.items()]:
        known = keys.TABLES.get(heading) if heading else keys.TOP_KEYS
        for k, entries in enumerate(value if isinstance(value, list) else [value], 1):
            if known and isinstance(entries, Mapping):
                path = f"{heading}[{k}]" if isinstance(value, list) else heading
                _check_placement(Settings(entries, path), known)
    return Settings.of(top.entries, "", keys.TOP_KEYS)


def _check_placement(table: Settings, known: Collection[str]) -> None:
    for key in table.entries:
        headings = [heading for heading, own in keys.TABLES.items() if key in own]
        if key == "name" and key not in known:
            raise table.refusal(key, "belongs at the top of the file, or under [[endpoints]]")
        if headings and key not in known:
            heading = "[[endpoints]]" if headings[0] == "endpoints" else f"[{headings[0]}]"
            raise table.refusal(key, f"belongs under {heading}")
    Settings.of(table.entries, table.path, known)
