"""From a design file's content, as plain data, to a validated design and its matrix M."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from engine import checks
from engine.arrays import Matrix, Vector
from engine.design.specification import Design, checked_allocation
from engine.errors import InputError
from engine.estimators.planning import Assumption, planning_covariance
from mgst_desktop.design import keys
from mgst_desktop.design.endpoints import parse_endpoints, parse_layout
from mgst_desktop.design.model import DataLayout, Endpoint, TrialDesign
from mgst_desktop.design.settings import Settings, plain
from mgst_desktop.files.source import naming
from mgst_desktop.files.text import fold, quoted


def design_covariance(top: Settings, endpoints: Sequence[Endpoint]) -> tuple[Matrix, Matrix | None]:
    """M, and the correlation that it was derived from, if it was. `top` is the whole file."""
    hypothesis, monitoring = top.table("hypothesis", None), top.table("monitoring", None)
    alternative = _alternative(hypothesis, endpoints)
    allocation = checked_allocation(monitoring.entries.get("allocation", Design.allocation))
    if "pilot" in hypothesis:
        cause = (
            "names a file that has not been read; open the design file, or choose the pilot data"
        )
        raise hypothesis.refusal("pilot", cause)
    inputs = [
        f"endpoints[{k}].{key}"
        for k, endpoint in enumerate(endpoints, 1)
        for key in keys.PLANNING_KEYS
        if getattr(endpoint, key)
    ]
    inputs += [hypothesis.field("correlation")] if "correlation" in hypothesis else []
    if "covariance" in hypothesis:
        if inputs:
            cause = "cannot be given together with `covariance`, which it would replace"
            raise InputError(cause, inputs[0])
        given, field = hypothesis.entries["covariance"], hypothesis.field("covariance")
        return checks.covariance(given, len(endpoints), field), None
    if not inputs:
        raise hypothesis.refusal(
            "covariance",
            "is required, unless each endpoint has its `sd`, `response_rate`, `event_probability` "
            "or `mean_count`, or `pilot` names a data file to estimate them from",
        )
    assumptions = [
        _assumption(endpoint, effect, k)
        for k, (endpoint, effect) in enumerate(zip(endpoints, alternative, strict=True), 1)
    ]
    correlation = hypothesis.correlation("correlation", len(endpoints))
    return planning_covariance(assumptions, correlation, allocation), correlation


def _assumption(endpoint: Endpoint, effect: float, number: int) -> Assumption:
    key = endpoint.estimator.planning_key
    control = getattr(endpoint, key)
    if control is None:
        raise InputError(
            "is required, since `covariance` is not given", f"endpoints[{number}].{key}"
        )
    if endpoint.type == "count" and endpoint.dispersion is None:
        cause = "is required with `mean_count`, even if it is 0, as for Poisson counts"
        raise InputError(cause, f"endpoints[{number}].dispersion")
    if endpoint.horizon and control == 1:
        raise InputError("must be below 1 for a restricted mean", f"endpoints[{number}].{key}")
    try:
        treatment = endpoint.sd_treatment or endpoint.estimator.treatment_level(
            control, effect, endpoint.higher_is_better
        )
    except InputError as error:
        cause = f'for "{endpoint.name}", {error.cause}'
        raise InputError(cause, "hypothesis.alternative") from None
    return Assumption(
        endpoint.name,
        endpoint.kind,
        control,
        treatment,
        endpoint.higher_is_better,
        endpoint.missing_rate,
        horizon=endpoint.horizon,
        dispersion=endpoint.dispersion,
    )


def _alternative(hypothesis: Settings, endpoints: Sequence[Endpoint]) -> Vector:
    hypothesis.require("alternative")
    field = hypothesis.field("alternative")
    alternative = checks.vector(hypothesis.entries["alternative"], len(endpoints), field)
    for endpoint, effect in zip(endpoints, alternative, strict=True):
        if abs(effect) >= endpoint.estimator.largest_effect:
            raise InputError(
                f'for "{endpoint.name}" is a difference of proportions, such as 0.15 for 15 '
                f"percentage points, and cannot be {effect:g}",
                field,
            )
    return alternative


_TEST_TABLES = ("hypothesis", "monitoring")


def parse_design(document: Mapping[str, Any], *, source: str | None = None) -> TrialDesign:
    """Reads no file, so a stored design cannot make it do so. Refusals name `source`."""
    with naming(source):
        top = top_table(document)
        parts: dict[str, Any] = {"data": parse_layout(top), "endpoints": parse_endpoints(top)}
        _check_against_arm(parts["data"], parts["endpoints"])
        test, correlation = _test(top, parts["endpoints"])
        for name in keys.TOP_KEYS:
            if name not in (*parts, *_TEST_TABLES):
                row = keys.KEYS[name]
                parts[name] = top.value(name, row) if name in top else row.default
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
    for name in _TEST_TABLES:
        rows = keys.TABLES[name]
        values = top.table(name, rows).read(rows)
        arguments |= {key: value for key, value in values.items() if not rows[key].planning}
    # As typed, so that a refusal's position in the formula is the one that the user sees.
    arguments["statistic"] = top.entries["hypothesis"]["statistic"]
    arguments["covariance"], correlation = design_covariance(top, endpoints)
    names, margins = zip(*((one.name, one.margin) for one in endpoints), strict=True)
    return Design(endpoints=names, margins=margins, **arguments), correlation


def covariance_of(document: Mapping[str, Any]) -> Matrix:
    """M for a draft whose statistic and monitoring may be unfinished."""
    top = top_table({"monitoring": {}, **document})
    return design_covariance(top, parse_endpoints(top))[0]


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
