"""What the tables of planned, observed and projected boundaries share."""

from collections.abc import Sequence

from engine.boundaries.results import Boundaries, LookResult, reachable
from engine.design.specification import Design
from mgst_desktop.content import numbers
from mgst_desktop.content.blocks import Table
from mgst_desktop.content.labels import cells, columns, term

STATISTIC_SCALE = "Scale of the statistic"
NOMINAL_SCALE = "Nominal p-value"


def scale(looks: Sequence[Boundaries]) -> numbers.Format:
    """The format for these looks' boundaries, which tells each statistic from both of its own."""
    bounds = [(look, bound) for look in looks for bound in (look.futility, look.efficacy)]
    pairs = [(look.statistic, bound) for look, bound in bounds if isinstance(look, LookResult)]
    values = [look.efficacy for look in looks if look.efficacy]
    return numbers.aligned(values or [value for pair in pairs for value in pair], 5, pairs)


def has_nominal(looks: Sequence[Boundaries]) -> bool:
    return any(
        look.efficacy_nominal is not None or look.futility_nominal is not None for look in looks
    )


def sides(test: Design, suffix: str = "") -> tuple[str, ...]:
    """The boundaries that the design has, as field names."""
    names = ("efficacy",) if test.futility == "none" else ("futility", "efficacy")
    return tuple(name + suffix for name in names)


def fraction_key(test: Design) -> str:
    """The label of a look's `fraction`."""
    return "fraction" if test.spend_by == "information" else "spending_time"


def written(test: Design, look: Boundaries, write: numbers.Format) -> tuple[str, ...]:
    return tuple(write(getattr(look, side)) for side in sides(test))


def rule_note(test: Design, looks: Sequence[Boundaries]) -> str:
    note = "One-sided test: H0 is rejected when the statistic is at or above b."
    if test.futility == "none":
        note += " There is no futility rule."
    else:
        note += f" The futility boundary a is {test.futility}."
    reached = reachable(looks)
    if any(getattr(look, side) is None for look in reached for side in sides(test)):
        note += " A dash marks a boundary that cannot be crossed."
    if len(reached) < len(looks):
        note += f" {meeting_note(len(reached))}"
    return note


def meeting_note(look: int) -> str:
    return f"The boundaries meet at look {look}, so the rule stops the trial there either way."


def spending_table(
    test: Design, looks: Sequence[Boundaries], title: str = "Planned error spending"
) -> Table:
    alpha = ("alpha_spent", "alpha_cumulative")
    beta = () if test.futility == "none" else ("beta_spent", "beta_cumulative")
    return Table(
        title,
        (
            *columns("look", "fraction"),
            *columns(*alpha, group=f"{term('alpha_spent').label}, at θ0"),
            *columns(*beta, group=f"{term('beta_spent').label}, at θA"),
        ),
        tuple(
            (str(number), *cells(look, "fraction", *alpha, *beta))
            for number, look in enumerate(looks, start=1)
        ),
    )
