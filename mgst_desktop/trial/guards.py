"""Signs that a look has the wrong file or the wrong units, to be seen before it is recorded."""

from collections.abc import Iterator

from engine.boundaries.results import LookResult, Plan
from engine.design.specification import Design

_FAR_PAST = 1.2  # times a planned maximum
_FAR_FROM = 2.0  # times the patients planned for the look, either way


def ends_unexpectedly(
    test: Design, plan: Plan, result: LookResult, marked: bool | None
) -> str | None:
    """A warning, if the look is final only because its spending time is far past the maximum."""
    expected = result.look >= len(plan.looks) if marked is None else marked
    if expected or result.fraction <= _FAR_PAST:
        return None
    if test.spend_by != "information":
        count = "patients" if test.spend_by == "patients" else "events"
        return (
            f"Look {result.look} ends the trial only because it has {result.fraction:.0%} of the "
            f"planned {count}. The wrong file would do that."
        )
    return (
        f"Look {result.look} ends the trial only because its information is {result.fraction:.0%} "
        "of the planned maximum. A slip of units, or the wrong file, would do that."
    )


def patient_warnings(plan: Plan, result: LookResult) -> Iterator[str]:
    if result.n_control is None or result.n_treatment is None:
        return
    patients = result.n_control + result.n_treatment
    sizes = [look.n_control + look.n_treatment for look in plan.looks]
    planned = sizes[min(result.look, len(sizes)) - 1]
    advice = "Check that these are the right data."
    if patients > _FAR_PAST * sizes[-1]:
        yield f"There are {patients:,} patients, but at most {sizes[-1]:,} were planned. {advice}"
    elif not planned / _FAR_FROM <= patients <= planned * _FAR_FROM:
        yield (
            f"There are {patients:,} patients, but {planned:,} were planned for look "
            f"{result.look}. {advice}"
        )


def plan_warnings(
    test: Design, plan: Plan, result: LookResult, marked: bool | None
) -> tuple[str, ...]:
    ending = ends_unexpectedly(test, plan, result, marked)
    return (*([ending] if ending else ()), *patient_warnings(plan, result))
