"""The one table of design keys, which parsing, writing, the forms and the amendment rules read.

To add a key, declare it in its table's class and describe it in docs/design-file.md. To add a
table, declare its class, its row in `DesignFile` and its attribute of `TrialDesign`.
"""

from collections.abc import Iterator, Mapping

from engine.design.calendar import Accrual
from engine.design.claims import Claims
from mgst_desktop.design.keys.data import DataLayout
from mgst_desktop.design.keys.endpoints import OPTIONS, Endpoint
from mgst_desktop.design.keys.monitoring import AccrualKeys, ClaimsKeys, Hypothesis, Monitoring
from mgst_desktop.design.keys.report import Report
from mgst_desktop.design.keys.schema import Amending, Key, key, keys_of, table


@table
class DesignFile:
    """The top level of a design file."""

    name: str = key(
        "Trial name",
        "The name at the head of every report.",
        default="Untitled trial",
        amending=Amending.FREE,
    )
    data: DataLayout | None = key(
        "Data files",
        "Where patients and arms are found in the data files. Needed only to analyse patient "
        "files.",
    )
    endpoints: tuple[Endpoint, ...] = key(
        "Endpoints", "The 1 to <MAX_ENDPOINTS> outcomes whose effects the statistic combines."
    )
    hypothesis: Hypothesis = key(
        "Hypothesis", "What is tested, and the effects for which the trial is powered."
    )
    accrual: Accrual | None = key(
        "Accrual", "How patients enter, for a plan in calendar time.", rows=AccrualKeys
    )
    monitoring: Monitoring = key("Monitoring", "The error rates, the looks and the stopping rules.")
    claims: Claims | None = key(
        "Claims",
        "The closed test that says which endpoints benefit, once the global test rejects.",
        rows=ClaimsKeys,
    )
    report: Report | None = key(
        "Report", "The columns behind the tables of conduct and safety.", amending=Amending.FREE
    )


def _dotted(keys: Mapping[str, Key], prefix: str = "") -> Iterator[tuple[str, Key]]:
    for name, row in keys.items():
        yield prefix + name, row
        yield from _dotted(row.children, f"{prefix}{name}.")


KEYS = dict(_dotted(keys_of(DesignFile)))
"""Every key at any depth, by a name such as `monitoring.alpha_spending.family`."""

TOP_KEYS = tuple(keys_of(DesignFile))
TABLES = {name: KEYS[name].children for name in TOP_KEYS if KEYS[name].children}
PLANNING_KEYS = tuple(name for name, row in TABLES["endpoints"].items() if row.planning)
CALENDAR_KEYS = ("follow_up", "dropout_rate")
MAPPING_KEYS = tuple(name for name, row in TABLES["endpoints"].items() if row.is_mapping)
VISIT_DETAILS = ("visit.values", "visit.at", "visit_covariates")
"""The fields that a form shows only once `visit.column` is chosen."""


def fields_under(dotted: str) -> dict[str, Key]:
    """The keys under a table that each take one field of a form, with nested tables opened out."""
    found: dict[str, Key] = {}
    for name, row in KEYS[dotted].children.items():
        if row.children and not row.is_list:
            found |= {f"{name}.{k}": v for k, v in fields_under(f"{dotted}.{name}").items()}
        else:
            found[name] = row
    return found


def endpoint_row(name: str) -> Key:
    """The row of an endpoint's key or, for a nested key, that of the table which holds it."""
    return TABLES["endpoints"][name.partition(".")[0]]


def applies(name: str, endpoint: Endpoint) -> bool:
    """Whether the endpoint's type and effect take this key."""
    types, top = endpoint_row(name).types, name.partition(".")[0]
    option = {"factors": "covariates", "visit_covariates": "visit"}.get(top, top)
    if option in OPTIONS and option not in endpoint.estimator.options:
        return False
    return not types or endpoint.type in types
