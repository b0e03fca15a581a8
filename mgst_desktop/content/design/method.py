"""The method and its numerical error, as a report states them."""

from collections.abc import Sequence

from engine.boundaries.results import LookResult, Plan
from engine.words import capitalised
from mgst_desktop.content import numbers
from mgst_desktop.content.blocks import Column, Paragraph, Section, Table, section
from mgst_desktop.content.design import planning
from mgst_desktop.content.labels import columns
from mgst_desktop.design.model import TrialDesign

_TEST = (
    "The test is that of Burdon and Jaki, “Multivariate group sequential tests for global summary "
    "statistics”. The estimates θ̂ at successive looks are taken to be jointly normal with "
    "independent increments. At each look the efficacy boundary b is the value that the statistic "
    "first reaches there, at θ0, with that look's share of α. Earlier looks' boundaries never "
    "change. The information is one over the square root of the determinant of Σ̂, and error is "
    "spent by the fraction t = (I / Imax)^(2/p), for p endpoints. A final look spends all the α "
    "that is left."
)
_BETA = " The futility boundary a spends each look's share of β at θA. "
_FUTILITY = {
    "binding": _BETA + "The efficacy boundaries rely on the futility rule being obeyed.",
    "non-binding": _BETA + "The efficacy boundaries are found as if there were no futility rule.",
    "none": "",
}
_VARIANCE = {
    True: " Boundaries allow for Σ̂ being estimated, where its degrees of freedom are known.",
    False: " Σ̂ is treated as known.",
}


def method_section(design: TrialDesign, plan: Plan, looks: Sequence[LookResult] = ()) -> Section:
    test = design.test
    results: list[tuple[str, Plan | LookResult]] = [("Design", plan)]
    results += [(f"Look {look.look}", look) for look in looks]
    routes = ["", *(result.route for _, result in results)]
    rows = tuple(
        (
            name,
            "The same" if result.route == before else capitalised(result.route),
            planning.accuracy(result.numerical_error, result.standard_error),
        )
        for (name, result), before in zip(results, routes, strict=False)
    )
    return section(
        "Method and numerical error",
        Paragraph(_TEST + _FUTILITY[test.futility] + _VARIANCE[test.small_sample]),
        Table(
            "Numerical error",
            (Column("", False), *columns("route", "numerical_error")),
            rows,
            (
                "The error is that of any probability in the result, to be compared with "
                f"α = {numbers.given(test.alpha)}. It does not cover the normal approximation.",
            ),
        ),
    )
