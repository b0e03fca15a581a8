"""The fields that place a trial in time: accrual, the looks, and what is solved for."""

from dataclasses import replace

from engine.design.specification import SPENDING_CLOCKS, Design
from engine.limits import MAX_LOOKS
from engine.words import capitalised, counted
from mgst_desktop.content.design.calendar import clock_name
from mgst_desktop.content.labels import choices, term
from mgst_desktop.studio.draft import TYPED, Draft, Field, Group, Items, design_field
from mgst_desktop.studio.endpoint_fields import primary_names, time_unit, with_hazard_ratios
from mgst_desktop.studio.notation import CHOICE, NUMBERS

TIMING = design_field("monitoring.timing")


def schedule(draft: Draft) -> str:
    """The key of `[monitoring]` that places the looks."""
    return (draft.dated and draft.text("studio.schedule")) or "timing"


def goals(draft: Draft) -> dict[str, str]:
    """Only a trial that waits for events can trade patients against duration."""
    offered = choices("studio.goal")
    if draft.dated and schedule(draft) != "look_times" and with_hazard_ratios(draft):
        return offered | {"size": "Patients, given the duration"}
    return {goal: text for goal, text in offered.items() if goal != "duration"}


def accrual_group(draft: Draft) -> Group:
    dated, units = draft.dated, f"{time_unit(draft)}s"
    goal, timed = draft.text("studio.goal") or "size", bool(with_hazard_ratios(draft))
    fixed = (schedule(draft), goal) in (
        ("timing", "size"),
        ("timing", "power"),
        ("look_events", "size"),
    )
    items: Items = (
        design_field("accrual.unit", applies=dated),
        design_field(
            "accrual.durations", applies=dated, required=True, default=f"in {units}: 24, or 6, 18"
        ),
        design_field("accrual.rates", applies=dated),
        design_field(
            "accrual.study_duration",
            applies=dated and fixed,
            required=timed,
            default="" if timed else "end of follow-up",
            unit=units,
        ),
    )
    summary = f"{draft.text('accrual.durations') or '?'} {units}"
    return Group(("accrual",), term("accrual").label, items, summary)


def looks_group(draft: Draft) -> Group:
    key = schedule(draft)
    spacings = {str(count): f"{count}, equally spaced" for count in range(2, MAX_LOOKS + 1)}
    options = {**choices("studio.looks"), "1": "1, no interim look", **spacings}
    items: Items = (
        Field(("studio.schedule",), CHOICE, applies=draft.dated, default="timing"),
        Field(("studio.looks",), CHOICE, applies=key == "timing", default=TYPED, options=options),
        replace(TIMING, applies=key == "timing", required=True),
        design_field(
            "monitoring.look_times",
            applies=key == "look_times",
            required=True,
            default=f"in {time_unit(draft)}s: 18, 27, 36",
        ),
        *_events(draft),
    )
    looks = draft.value(f"monitoring.{key}")
    return Group(("looks",), "Looks", items, counted(len(looks or ()), "look"))


def _events(draft: Draft) -> tuple[Field, Field]:
    """The endpoint is chosen by its lasting number, so that the counts follow a change of name."""
    applies = schedule(draft) == "look_events"
    names = {str(one): name for one, name in primary_names(draft).items()}
    offered = {str(one): name for one, name in with_hazard_ratios(draft).items()} or names
    chosen = draft.text("studio.counted")
    chosen = chosen if chosen in names else next(iter(offered), "")
    named = (names[chosen],) if chosen and draft.text("studio.schedule") == "look_events" else ()
    options = offered | {chosen: names.get(chosen, "")}
    return (
        Field(("studio.counted",), CHOICE, applies=applies, default=chosen, options=options),
        design_field(
            "monitoring.look_events",
            notation=NUMBERS,
            path=("monitoring", "look_events", *named),
            applies=applies,
            required=True,
            default="in both arms: 176, 235",
        ),
    )


def spend_by_field(draft: Draft) -> Field:
    clocks = (*SPENDING_CLOCKS, *with_hazard_ratios(draft).values())
    options = {clock: capitalised(clock_name(clock)) for clock in clocks}
    return design_field(
        "monitoring.spend_by", notation=CHOICE, default=Design.spend_by, options=options
    )
