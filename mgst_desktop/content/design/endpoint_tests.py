"""At design: the boundaries and the chances of claims on single endpoints, and of harm."""

from collections.abc import Mapping, Sequence

from engine.design.null_region import NullRegion
from engine.inference.at_design.endpoint_tests import EndpointBoundary
from engine.inference.results import EndpointTests
from mgst_desktop.content import numbers, sentences
from mgst_desktop.content.blocks import Column, Section, Table, filled, section
from mgst_desktop.content.claims_graph import graph_chart
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.studies.evaluation import DesignEvaluation

TWO_ENDPOINTS = (
    "With two endpoints, each is tested at the full α once the global test has rejected, whatever "
    "their order or weights."
)
_MOST_LEVELS = 3
_CONDUCTS = {
    "stopping": Column("Stopping", group="After a global rejection"),
    "going-on": Column("Going on", group="After a global rejection"),
    "graph-alone": Column("Same graph", group="No global test"),
}


def _titles(design: TrialDesign) -> dict[str, str]:
    return {one.name: one.title for one in design.all_endpoints}


def _chance(value: float) -> str:
    """Three decimals are all that the sampled paths give."""
    return numbers.fixed(value, 3)


def _boundary_table(
    design: TrialDesign, title: str, boundaries: Sequence[EndpointBoundary], note: str
) -> Table:
    rows = tuple(
        (
            _titles(design)[one.endpoint],
            numbers.given(one.level, 4),
            ",  ".join(numbers.ABSENT if z is None else numbers.fixed(z, 3) for z in one.z),
        )
        for one in boundaries
    )
    headings = Column("Endpoint", False), Column("Level"), Column("z at each look", False)
    return Table(title, headings, rows, (note,))


def _claim_boundaries(design: TrialDesign, evaluation: DesignEvaluation) -> Table | None:
    shown: list[EndpointBoundary] = []
    for name in design.test.endpoints:
        own = [one for one in evaluation.claim_boundaries if one.endpoint == name]
        shown += own if len(own) <= _MOST_LEVELS else (own[0], own[-1])
    note = (
        "Once the global test has rejected, an endpoint is shown when its z has reached the "
        "boundary of its level. The level rises as other endpoints are shown."
    )
    if len(design.endpoints) == 2:
        note = f"{TWO_ENDPOINTS} An endpoint is shown when its z has reached its boundary."
    if len(shown) < len(evaluation.claim_boundaries):
        note += " Where there are many levels, only the lowest and the highest are listed."
    return _boundary_table(design, "Planned claim boundaries", shown, note) if shown else None


def _claim_power(design: TrialDesign, where: str, found: EndpointTests) -> Table:
    claims = found.claims
    rows = [(one.title, [c.each[i] for c in claims]) for i, one in enumerate(design.endpoints)]
    rows += [("Any endpoint", [c.any for c in claims]), ("All endpoints", [c.all for c in claims])]
    if any(c.family_wise_error for c in claims):
        rows.append(("Any false claim", [c.family_wise_error for c in claims]))
    note = (
        "The committee may stop at the global rejection, or go on to settle the other claims. "
        "The graph alone has no futility rule."
    )
    if any(design.test.null_corner):
        note += " With a margin, the claim is of non-inferiority."
    if NullRegion(design.test).co_primary:
        note = "A rejection shows every co-primary endpoint. The graph alone has no futility rule."
    if design.test.harm:
        note += " A claim counts only if it comes before any stop for harm."
    return Table(
        f"Power for each claim, at {where}",
        (Column("Claim on", False), *(_CONDUCTS[c.conduct] for c in claims)),
        tuple((label, *map(_chance, values)) for label, values in rows),
        (f"{note} {sentences.accuracy_note(found.numerical_error)}",),
    )


def _harm_stops(design: TrialDesign, points: Mapping[str, EndpointTests]) -> Table:
    watched = [rule.endpoint for rule in design.test.harm]
    apart = [_titles(design)[name] for name in watched] if len(watched) > 1 else []
    rows = tuple(
        (where, *map(_chance, (harm.probability, *harm.by_endpoint[: len(apart)], harm.power_lost)))
        for where, found in points.items()
        if (harm := found.harm)
    )
    headings = (
        Column("True effects", False),
        *(Column(name, group="Stops for harm") for name in ("In all", *apart)),
        Column("Power lost"),
    )
    note = "The power lost is the chance of a stop for harm in a trial that would have rejected H0."
    if set(watched) - set(design.test.endpoints):
        note += " A secondary endpoint is taken to have no effect, independently of the others."
    error = max(found.numerical_error for found in points.values())
    note += f" {sentences.accuracy_note(error)}"
    return Table("Chance of a stop for harm", headings, rows, (note,))


def endpoint_sections(design: TrialDesign, evaluation: DesignEvaluation) -> tuple[Section, ...]:
    """Empty for a design with neither claims nor harm boundaries."""
    named = {"θ0": evaluation.under_null, "θA": evaluation.under_alternative}
    named |= {sentences.point(point.theta): point for point in evaluation.at}
    points = {where: one.endpoint_tests for where, one in named.items() if one.endpoint_tests}
    claims = harm = None
    if design.test.claims:
        powers = (_claim_power(design, *point) for point in points.items() if point[0] != "θ0")
        claims = section(
            "Claims on single endpoints",
            graph_chart(design),
            *powers,
            _claim_boundaries(design, evaluation),
        )
    if design.test.harm:
        note = "The trial stops for harm when an endpoint's z is at or below its boundary."
        harm = section(
            "Harm",
            _boundary_table(design, "Planned harm boundaries", evaluation.harm_boundaries, note),
            _harm_stops(design, points),
        )
    return filled(claims, harm)
