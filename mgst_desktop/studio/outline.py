"""The form: every field, in the order in which a statistician decides, and when each applies."""

from dataclasses import replace
from functools import lru_cache

from engine.design.specification import Design
from engine.design.spending import PARAMETER_RANGES
from mgst_desktop.content import numbers
from mgst_desktop.content.design.calendar import clock_name
from mgst_desktop.content.labels import term
from mgst_desktop.design import keys
from mgst_desktop.studio.calendar_fields import (
    accrual_group,
    goals,
    looks_group,
    schedule,
    spend_by_field,
)
from mgst_desktop.studio.claim_fields import claims_group
from mgst_desktop.studio.draft import TYPED, CustomWidget, Draft, Field, Group, Items, design_field
from mgst_desktop.studio.endpoint_fields import (
    columns_groups,
    endpoints_group,
    parameter_label,
    primary_names,
)
from mgst_desktop.studio.notation import CHOICE, FORMULA, LOOKS, NUMBER

STATISTIC = design_field("hypothesis.statistic", notation=FORMULA)


@lru_cache(maxsize=8)
def outline(draft: Draft) -> Group:
    """Which fields there are depends only on the endpoints; the choices decide which apply."""
    parts = (
        _aim,
        accrual_group,
        endpoints_group,
        _hypothesis,
        looks_group,
        _boundaries,
        claims_group,
        _data,
        _numerical,
    )
    form = Group((), "Design", tuple(part(draft) for part in parts))
    groups = {group.id[0]: group for group in form.items if isinstance(group, Group)}
    # `pilot` has no field, as a design file's pilot data are replaced by estimates on reading.
    placed = {field.path[:2] for field in form.fields()} | {("hypothesis", "pilot")}
    for table in (name for name in keys.TABLES if name != "endpoints"):
        for name in keys.fields_under(table):
            if (table, top := name.partition(".")[0]) not in placed:
                _add(
                    groups, table, keys.TABLES[table][top].section, design_field(f"{table}.{name}")
                )
    return replace(form, items=tuple(groups.values()))


def _add(groups: dict[str | int, Group], table: str, section: str, field: Field) -> None:
    """A key that no function below lays out follows the last field of its section."""
    section = section if section in groups else {"monitoring": "boundaries"}.get(table, table)
    group = groups.get(section) or Group((section,), term(table).label, (), folded=True)
    end = max((k for k, item in enumerate(group.items, 1) if isinstance(item, Field)), default=0)
    groups[section] = replace(group, items=(*group.items[:end], field, *group.items[end:]))


def _aim(draft: Draft) -> Group:
    goal, size = draft.text("studio.goal"), draft.value("monitoring.n_max")
    ratio, unit = draft.value("monitoring.allocation") or Design.allocation, "on control"
    if isinstance(size, int | float) and isinstance(ratio, int | float):
        unit += f", {numbers.given(size * (1 + ratio), 7)} in all"
    solved = goal != "power" and schedule(draft) != "look_events"  # for the power that β gives
    beta = draft.value("monitoring.beta")
    power = f"power {100 - 100 * beta:.10g}%" if isinstance(beta, float) and 0 < beta < 1 else ""
    items: Items = (
        design_field("name"),
        Field(("studio.calendar",), CHOICE, default="patients"),
        Field(("studio.goal",), CHOICE, default="size", options=goals(draft)),
        design_field(
            "monitoring.n_max", applies=goal in ("power", "duration"), required=True, unit=unit
        ),
        design_field("monitoring.alpha", unit="one-sided"),
        design_field("monitoring.beta", unit=power if solved else ""),
        design_field("monitoring.allocation", unit="treated per control"),
    )
    summary = f"α = {draft.text('monitoring.alpha')}, β = {draft.text('monitoring.beta')}"
    return Group(("aim",), "Aim and error rates", items, summary)


def _hypothesis(draft: Draft) -> Group:
    weighted = draft.text("studio.preset") == "weighted-sum"
    weights = (
        Field(("studio.weight", one), applies=weighted, required=True, label=f"Weight of {name}")
        for one, name in primary_names(draft).items()
    )
    items: Items = (
        Field(("studio.preset",), CHOICE, default=TYPED),
        *weights,
        STATISTIC,
        CustomWidget("statistic"),
        design_field("hypothesis.null_region"),
        design_field("hypothesis.null"),
    )
    return Group(("hypothesis",), "Statistic and hypothesis", items, draft.text(STATISTIC.key))


def _boundaries(draft: Draft) -> Group:
    rule = draft.text("monitoring.futility") or Design.futility
    futile = rule != "none"
    further = spend_by_field(draft), design_field("monitoring.across_looks")
    clock = clock_name(draft.text("monitoring.spend_by") or Design.spend_by)
    items: Items = (
        *_spending(draft, "monitoring.alpha_spending", True),
        design_field("monitoring.efficacy_looks", notation=LOOKS),
        design_field("monitoring.futility"),
        *_spending(draft, "monitoring.beta_spending", futile),
        design_field("monitoring.futility_looks", notation=LOOKS, applies=futile),
        CustomWidget("spending"),
        design_field("monitoring.small_sample"),
        Group(("further",), "Further settings", further, f"Error is spent by {clock}", folded=True),
    )
    summary = f"Futility rule: {term('monitoring.futility').format(rule).lower()}"
    return Group(("boundaries",), "Boundaries", items, summary)


def _spending(draft: Draft, key: str, applies: bool) -> tuple[Field, ...]:
    """Each family keeps its own parameter, since the same number means something else in each."""
    family = draft.text(f"{key}.family") if applies else ""
    parameters = (
        Field(
            (f"{key}.parameter", name),
            NUMBER,
            (*key.split("."), "parameter"),
            applies=family == name,
            required=True,
            label=parameter_label(name),
        )
        for name in PARAMETER_RANGES
    )
    return (
        design_field(
            f"{key}.family", applies=applies, required=False, options={}, label=term(key).label
        ),
        *parameters,
        design_field(f"{key}.cumulative", applies=family == "custom", required=True),
    )


def _data(draft: Draft) -> Group:
    names = ("subject", "arm", "control", "treatment", "ignore_arms", "population")
    reading = ("missing_values", "encoding", "decimal")
    fields = (design_field(f"data.{name}") for name in (*names, *reading))
    items: Items = (CustomWidget("columns"), *fields, *columns_groups(draft), _report(draft))
    arms = draft.text("data.treatment"), draft.text("data.control")
    summary = " against ".join(arms) if all(arms) else "Can wait until the first look"
    return Group(("data",), term("data").label, items, summary, folded=True)


def _report(draft: Draft) -> Group:
    reported = (f"report.{name}" for name in keys.fields_under("report"))
    fields = tuple(map(design_field, ("data.entry_date", "data.site", *reported)))
    summary = ", ".join(one.title for one in fields if draft.text(*one.id)) or "No columns yet"
    return Group(("report",), "Conduct and safety", fields, summary, folded=True)


def _numerical(draft: Draft) -> Group:
    method = draft.text("monitoring.method") or Design.method
    simulated = method == "monte-carlo"
    items: Items = (
        design_field("monitoring.method"),
        design_field("monitoring.r", applies=method == "simpson"),
        design_field("monitoring.replicates", applies=simulated),
        design_field("monitoring.seed", applies=simulated),
    )
    summary = term("monitoring.method").format(method)
    return Group(("numerical",), "Numerical method", items, summary, folded=True)
