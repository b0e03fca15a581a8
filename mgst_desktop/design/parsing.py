"""From a design file's content, as plain data, to a validated design."""

from collections.abc import Mapping, Sequence
from typing import Any

from engine import checks
from engine.arrays import Matrix, Vector
from engine.design.specification import (
    FUTILITY_RULES,
    METHODS,
    NULL_REGIONS,
    Design,
    checked_allocation,
)
from engine.design.spending import FAMILIES, Spending
from engine.errors import InputError
from mgst_desktop.design import keys
from mgst_desktop.design.covariance import design_covariance
from mgst_desktop.design.endpoints import parse_endpoints, parse_layout
from mgst_desktop.design.model import Endpoint, TrialDesign
from mgst_desktop.design.settings import Settings, plain
from mgst_desktop.files.source import naming

UNTITLED = "Untitled trial"


def parse_design(document: Mapping[str, Any], *, source: str | None = None) -> TrialDesign:
    """Reads no file, so a stored design cannot make it do so. Refusals name `source`."""
    with naming(source):
        top = top_table(document)
        name = top.text("name") or UNTITLED
        layout, endpoints = parse_layout(top), parse_endpoints(top)
        hypothesis = top.table("hypothesis", keys.HYPOTHESIS_KEYS)
        monitoring = _monitoring(top.table("monitoring", keys.MONITORING_KEYS))
        hypothesis.require("statistic")
        hypothesis.text("statistic")
        alternative = _alternative(hypothesis, endpoints)
        allocation = _allocation(monitoring)
        covariance, correlation = design_covariance(hypothesis, endpoints, alternative, allocation)
        test = Design(
            endpoints=tuple(endpoint.name for endpoint in endpoints),
            statistic=hypothesis.entries["statistic"],
            alternative=alternative,
            covariance=covariance,
            null_region=hypothesis.choice("null_region", NULL_REGIONS) or Design.null_region,
            null=hypothesis.entries.get("null"),
            margins=tuple(endpoint.margin for endpoint in endpoints),
            **monitoring,
        )
    return TrialDesign(
        name=name,
        data=layout,
        endpoints=endpoints,
        test=test,
        document=top.entries,
        correlation=correlation,
    )


def covariance_of(document: Mapping[str, Any]) -> Matrix:
    """M for a draft whose statistic and monitoring may be unfinished."""
    top = top_table({"monitoring": {}, **document})
    endpoints, hypothesis = parse_endpoints(top), top.table("hypothesis", keys.HYPOTHESIS_KEYS)
    allocation = _allocation(top.table("monitoring", keys.MONITORING_KEYS).entries)
    alternative = _alternative(hypothesis, endpoints)
    return design_covariance(hypothesis, endpoints, alternative, allocation)[0]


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


def _check_placement(table: Settings, known: Sequence[str]) -> None:
    for key in table.entries:
        homes = [heading for heading, own in keys.TABLES.items() if key in own]
        if key == "name" and key not in known:
            raise table.refusal(key, "belongs at the top of the file, or under [[endpoints]]")
        if homes and key not in known:
            heading = "[[endpoints]]" if homes[0] == "endpoints" else f"[{homes[0]}]"
            raise table.refusal(key, f"belongs under {heading}")
    Settings.of(table.entries, table.path, known)


def _alternative(hypothesis: Settings, endpoints: Sequence[Endpoint]) -> Vector:
    hypothesis.require("alternative")
    field = hypothesis.field("alternative")
    alternative = checks.vector(hypothesis.entries["alternative"], len(endpoints), field)
    for endpoint, effect in zip(endpoints, alternative, strict=True):
        if endpoint.kind == "risk-difference" and abs(effect) >= 1:
            raise InputError(
                f'for "{endpoint.name}" is a difference of proportions, such as 0.15 for 15 '
                f"percentage points, and cannot be {effect:g}",
                field,
            )
    return alternative


def _allocation(monitoring: Mapping[str, Any]) -> float:
    return checked_allocation(monitoring.get("allocation", Design.allocation))


def _monitoring(table: Settings) -> dict[str, Any]:
    table.require("alpha", "beta", "timing", "alpha_spending")
    table.choice("futility", FUTILITY_RULES)
    table.choice("method", METHODS)
    arguments = dict(table.entries)
    for key in ("alpha_spending", "beta_spending"):
        if key not in table:
            continue
        if isinstance(table.entries[key], str):
            raise table.refusal(key, 'must be a table, such as { family = "obrien-fleming" }')
        spending = table.table(key, keys.SPENDING_KEYS)
        spending.require("family")
        spending.choice("family", FAMILIES)
        arguments[key] = Spending(**spending.entries)
    return arguments
