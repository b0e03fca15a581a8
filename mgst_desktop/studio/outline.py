"""The form: every field, in the order in which a statistician decides, and when each applies."""

from functools import lru_cache

from engine.design.specification import Design
from engine.design.spending import PARAMETER_RANGES
from engine.limits import MAX_LOOKS
from engine.words import counted
from mgst_desktop.content.labels import choices, term
from mgst_desktop.studio.draft import TYPED, Draft, Extra, Field, Group, Items, keyed
from mgst_desktop.studio.endpoint_fields import columns_groups, endpoint_names, endpoints_group
from mgst_desktop.studio.notation import (
    CHOICE,
    FLAG,
    FORMULA,
    LOOKS,
    NUMBER,
    NUMBERS,
    TEXT,
    WHOLE,
    WORDS,
)

STATISTIC = keyed("hypothesis.statistic", FORMULA, required=True)
TIMING = keyed("monitoring.timing", NUMBERS, required=True)


@lru_cache(maxsize=8)
def outline(draft: Draft) -> Group:
    """Which fields there are depends only on the endpoints; the choices decide which apply."""
    parts = (_aim, endpoints_group, _hypothesis, _looks, _boundaries, _data, _numerical)
    return Group((), "Design", tuple(part(draft) for part in parts))


def _aim(draft: Draft) -> Group:
    size_given = draft.text("studio.goal") == "power"
    beta = draft.value("monitoring.beta")
    power = f"power {100 - 100 * beta:.10g}%" if isinstance(beta, float) and 0 < beta < 1 else ""
    items: Items = (
        keyed("name", TEXT, default="Untitled trial"),
        Field(("studio.goal",), CHOICE, default="size"),
        keyed("monitoring.n_max", applies=size_given, required=True, unit="on control"),
        keyed("monitoring.alpha", required=True, unit="one-sided"),
        keyed("monitoring.beta", required=True, unit="" if size_given else power),
        keyed("monitoring.allocation", default="1", unit="treated per control"),
    )
    summary = f"α = {draft.text('monitoring.alpha')}, β = {draft.text('monitoring.beta')}"
    return Group(("aim",), "Aim and error rates", items, summary)


def _hypothesis(draft: Draft) -> Group:
    weighted = draft.text("studio.preset") == "weighted-sum"
    weights = (
        Field(("studio.weight", one), applies=weighted, required=True, label=f"Weight of {name}")
        for one, name in zip(draft.endpoints, endpoint_names(draft), strict=True)
    )
    items: Items = (
        Field(("studio.preset",), CHOICE, default=TYPED),
        *weights,
        STATISTIC,
        Extra("statistic"),
        keyed("hypothesis.null_region", CHOICE, default=Design.null_region),
        keyed("hypothesis.null", NUMBERS, default="least favourable"),
    )
    return Group(("hypothesis",), "Statistic and hypothesis", items, draft.text(STATISTIC.key))


def _looks(draft: Draft) -> Group:
    spacings = {str(count): f"{count}, equally spaced" for count in range(2, MAX_LOOKS + 1)}
    options = {**choices("studio.looks"), "1": "1, no interim look", **spacings}
    items: Items = (Field(("studio.looks",), CHOICE, default=TYPED, options=options), TIMING)
    return Group(("looks",), "Looks", items, counted(len(draft.value(TIMING.key) or ()), "look"))


def _boundaries(draft: Draft) -> Group:
    rule = draft.text("monitoring.futility") or Design.futility
    futile = rule != "none"
    items: Items = (
        *_spending(draft, "monitoring.alpha_spending", True),
        keyed("monitoring.efficacy_looks", LOOKS, default="all"),
        keyed("monitoring.futility", CHOICE, default=Design.futility),
        *_spending(draft, "monitoring.beta_spending", futile),
        keyed("monitoring.futility_looks", LOOKS, applies=futile, default="all"),
        Extra("spending"),
        keyed("monitoring.small_sample", FLAG),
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
            label=f"Parameter {'ρ' if name == 'power' else 'γ'}",
        )
        for name in PARAMETER_RANGES
    )
    return (
        keyed(f"{key}.family", CHOICE, applies=applies, label=term(key).label),
        *parameters,
        keyed(f"{key}.cumulative", NUMBERS, applies=family == "custom", required=True),
    )


def _data(draft: Draft) -> Group:
    marks = {"": "Detected", ".": "Point", ",": "Comma"}
    items: Items = (
        Extra("columns"),
        *(keyed(f"data.{key}", TEXT) for key in ("subject", "arm", "control", "treatment")),
        keyed("data.ignore_arms", WORDS, default="none"),
        keyed("data.missing_values", WORDS, default="the usual ones"),
        keyed("data.encoding", TEXT, default="detected"),
        keyed("data.decimal", CHOICE, options=marks),
        *columns_groups(draft),
    )
    arms = draft.text("data.treatment"), draft.text("data.control")
    summary = " against ".join(arms) if all(arms) else "Can wait until the first look"
    return Group(("data",), term("data").label, items, summary, folded=True)


def _numerical(draft: Draft) -> Group:
    method = draft.text("monitoring.method") or Design.method
    simulated = method == "monte-carlo"
    items: Items = (
        keyed("monitoring.method", CHOICE, default=Design.method),
        keyed("monitoring.r", WHOLE, applies=method == "simpson", default=str(Design.r)),
        keyed("monitoring.replicates", WHOLE, applies=simulated, default=str(Design.replicates)),
        keyed("monitoring.seed", WHOLE, applies=simulated, default=str(Design.seed)),
    )
    summary = term("monitoring.method").format(method)
    return Group(("numerical",), "Numerical method", items, summary, folded=True)
