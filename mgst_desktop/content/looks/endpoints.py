"""Single endpoints at a look: the claims, the harm boundaries and the secondary endpoints."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from engine.boundaries.results import EndpointClaim, HarmTest, LookResult
from engine.design.null_region import NullRegion
from engine.words import listed
from mgst_desktop.content import charts, effect_words, numbers, sentences
from mgst_desktop.content.blocks import Column, Notice, Paragraph, Section, Table, section
from mgst_desktop.content.chart_types import Axis, LineChart, Role, Series
from mgst_desktop.content.labels import columns
from mgst_desktop.content.looks.view import LookView
from mgst_desktop.data.summary import ORDINARY_LEVEL, OrdinaryEstimate, ordinary_estimate
from mgst_desktop.design.model import Endpoint, TrialDesign
from mgst_desktop.record.views import Analysis

_Test = TypeVar("_Test", EndpointClaim, HarmTest)


def finding(design: TrialDesign, look: LookResult, plain: bool = False) -> Paragraph | None:
    """What the look shows about single endpoints, in plain words."""
    if not look.claims:
        claim = _plain_claim(design) if plain else sentences.claim(design)
        return Paragraph(claim) if look.rejected else None
    if not look.rejected:
        why = "the overall test has not shown efficacy" if plain else "H0 has not been rejected"
        return Paragraph(f"No claim is made on any endpoint, since {why}.")
    pairs = list(zip(design.endpoints, look.claims, strict=True))
    yet = " yet" if look.has_open_claims else ""
    parts = []
    for shown in (True, False):
        for gain, margin in (("Benefit", False), ("Non-inferiority", True)):
            titles = [e.title for e, c in pairs if c.shown == shown and bool(e.margin) == margin]
            if titles:
                parts.append(f"{gain} is {'' if shown else f'not{yet} '}shown on {listed(titles)}.")
    return Paragraph(" ".join(parts))


def _plain_claim(design: TrialDesign) -> str:
    test = design.test
    every = len(design.endpoints) == 1 or NullRegion(test).co_primary
    if every and any(test.null_corner):
        gains = (f"{_gain(one).lower()} on {one.title}" for one in design.endpoints)
        return f"This shows {listed([*gains])}. Non-inferiority is not a benefit."
    return sentences.claim(design).replace("Rejecting H0", "This")


def _gain(endpoint: Endpoint) -> str:
    return "Non-inferiority" if endpoint.margin else "Benefit"


def standing(endpoint: Endpoint, look: LookResult) -> str:
    """Its harm boundary and its claim, in a few words; empty if it has neither."""
    parts = []
    if harm := _of(endpoint, look.harm):
        parts.append(f"Harm boundary {_harm_status(harm).partition(':')[0].lower()}")
    if claim := _of(endpoint, look.claims):
        shown, yet = _claim_status(endpoint, claim, look), " yet" * look.has_open_claims
        parts.append(shown if claim.shown else f"{_gain(endpoint)} not{yet} shown")
    return "\n".join(parts)


def harm_notices(design: TrialDesign, looks: Sequence[LookResult]) -> tuple[Notice, ...]:
    """Harm that could not be checked, and earlier crossings, which a later look must not hide."""
    found = []
    for endpoint in design.all_endpoints:
        *earlier, latest = (_of(endpoint, look.harm) for look in looks)
        if latest and latest.z is None:
            text = f"{endpoint.title} has no estimate at this look. See the warning on it."
            found.append(Notice(text, "Harm not checked", True))
        if crossed := [str(k) for k, test in enumerate(earlier, 1) if test and test.crossed]:
            where = f"look{'s' * (len(crossed) > 1)} {listed(crossed)}"
            text = f"{endpoint.title} crossed its harm boundary at {where}, and the trial went on."
            found.append(Notice(text, "Earlier harm"))
    return tuple(found)


def _of(endpoint: Endpoint, tests: Sequence[_Test]) -> _Test | None:
    return next((test for test in tests if test.endpoint == endpoint.name), None)


def _z_format(tests: Sequence[EndpointClaim | HarmTest]) -> numbers.Format:
    return numbers.aligned([1], 4, [(test.z, test.boundary) for test in tests])


def _claim_status(endpoint: Endpoint, claim: EndpointClaim, look: LookResult) -> str:
    if claim.shown:
        since = "" if claim.since == look.look else f" at look {claim.since}"
        return f"{_gain(endpoint)} shown{since}"
    if not look.rejected and claim.boundary is not None and claim.z >= claim.boundary:
        return "Not shown: H0 stands"
    return "Not shown"


def claims_table(design: TrialDesign, look: LookResult) -> Table | None:
    if not look.claims:
        return None
    test, write = design.test, _z_format(look.claims)
    rows = tuple(
        (
            endpoint.title,
            write(claim.z),
            write(claim.boundary),
            *map(numbers.probability, (claim.nominal, claim.alpha)),
            _claim_status(endpoint, claim, look),
        )
        for endpoint, claim in zip(design.endpoints, look.claims, strict=True)
    )
    rule = (
        "An endpoint is shown once H0 is rejected and its z has reached its boundary. α is shared "
        f"by {sentences.claims_procedure(test)}, so a boundary falls as others are crossed."
    )
    if len(rows) == 2:  # the global test is then the only one in which they share α
        rule = "An endpoint is shown once H0 is rejected and its z has reached its boundary."
    if len(rows) == 1 or NullRegion(test).co_primary:
        rule = "Rejecting H0 shows every endpoint at once; the boundary is what that asks of each."
    margins = " Each z is (θ̂ + margin) / SE." if any(test.null_corner) else ""
    dash = " A dash marks a test with no α at this look." * any(
        c.boundary is None for c in look.claims
    )
    return Table(
        f"Claims at look {look.look}",
        (
            *columns("endpoint", "z", "claim_boundary", "claim_nominal", "claim_alpha"),
            Column("Result", False),
        ),
        rows,
        (f"{rule} Levels are one-sided.{margins}{dash}",),
    )


def _harm_status(test: HarmTest) -> str:
    if test.z is None:
        return "Not checked: no estimate"
    return "Crossed" if test.crossed else "Not tested" if test.boundary is None else "Not crossed"


def harm_table(design: TrialDesign, look: LookResult) -> Table | None:
    if not look.harm:
        return None
    write, endpoints = _z_format(look.harm), {one.name: one for one in design.all_endpoints}
    rows = tuple(
        (
            endpoints[test.endpoint].title,
            write(test.z),
            write(test.boundary),
            numbers.probability(rule.alpha),
            _harm_status(test),
        )
        for test, rule in zip(look.harm, design.test.harm, strict=True)
    )
    note = (
        "Each z is taken at zero effect, and is negative where treatment is worse. The boundaries "
        "are one-sided and non-binding."
    )
    return Table(
        f"Harm at look {look.look}",
        (*columns("endpoint", "z", "harm_boundary", "harm_alpha"), Column("Result", False)),
        rows,
        (note,),
        tuple(place for place, test in enumerate(look.harm) if test.crossed),
    )


def _z_series(endpoint: Endpoint, looks: Sequence[LookResult]) -> Iterator[Series]:
    """With a margin, the claim and the harm test each have a z of their own."""
    times = tuple(look.fraction for look in looks)
    claims = [_of(endpoint, look.claims) for look in looks]
    harm = [_of(endpoint, look.harm) for look in looks]

    def values(tests: Sequence[object], field: str) -> tuple[float | None, ...]:
        return tuple(getattr(test, field, None) for test in tests)

    sides: tuple[tuple[str, Role, Sequence[object]], ...] = (
        ("Claim boundary", "efficacy", claims),
        ("Harm boundary", "harm", harm),
    )
    for label, role, tests in sides:
        if any(bounds := values(tests, "boundary")):
            yield Series(label, times, bounds, role, shaded=True)
    apart = bool(endpoint.margin and any(claims) and any(harm))
    first = values(claims if any(claims) else harm, "z")
    yield Series("z at the margin" if apart else "Observed z", times, first, "statistic")
    if apart:
        yield Series("z at zero effect", times, values(harm, "z"), "statistic", "dashed")


def z_charts(endpoints: Sequence[Endpoint], view: LookView) -> Iterator[LineChart]:
    """One for each of these that has a claim or a harm boundary, and an estimate."""
    design, looks = view.design, view.results
    for endpoint in endpoints:
        series = tuple(_z_series(endpoint, looks))
        observed = [z for line in series if line.role == "statistic" for z in line.y]
        if all(z is None for z in observed):
            continue
        limits, cut = charts.limits_around([-1.0, 1.0, *observed], series)
        caption = "Positive means benefit. A z on the shaded side of a boundary crosses it."
        if sum(line.role == "statistic" for line in series) > 1:
            caption += " The claim goes by z at the margin, and harm by z at zero effect."
        yield LineChart(
            title=f"{endpoint.title}: z and its boundaries",
            caption=caption + " Some early boundaries lie beyond the axis." * cut,
            x=charts.fraction_axis(design, [look.fraction for look in looks]),
            y=Axis("z", limits),
            series=series,
            low=True,
        )


def harm_chart(view: LookView) -> LineChart | None:
    """That of the first endpoint whose harm boundary this look crosses."""
    crossed = {test.endpoint for test in view.look.result.harm if test.crossed}
    chart = next(z_charts([e for e in view.design.all_endpoints if e.name in crossed], view), None)
    lead = "The standardised effect z is the effect over its standard error."
    return chart and replace(chart, caption=f"{lead} {chart.caption}")


def tests_section(view: LookView) -> Section | None:
    design, look = view.design, view.look.result
    if not (look.claims or look.harm):
        return None
    tables = (harm_table(design, look), claims_table(design, look))
    title = " and ".join(["claims"] * bool(look.claims) + ["harm"] * bool(look.harm)).capitalize()
    plots = () if view.medium == "terminal" else z_charts(design.all_endpoints, view)
    ordered = tables if look.decision == "stop-harm" else tables[::-1]
    return section("" if view.medium == "tab" else title, *ordered, *plots)


def secondary_estimate(analysis: Analysis, endpoint: Endpoint) -> OrdinaryEstimate | None:
    if analysis.summary:
        found = (one.ordinary for one in analysis.summary.secondary if one.name == endpoint.name)
        return next(found, None)
    for one in analysis.result.secondary or ():
        if one.endpoint == endpoint.name:
            return ordinary_estimate(one.theta, one.standard_error, one.degrees_of_freedom)
    return None


def secondary_table(analysis: Analysis, design: TrialDesign) -> Table | None:
    if not design.secondary:
        return None
    rows, notes = [], []
    tested = {one.endpoint for one in analysis.result.secondary or ()}
    for endpoint in design.secondary:
        shown = ("not finite" if endpoint.name in tested else "not estimated", "", "")
        if found := secondary_estimate(analysis, endpoint):
            shown = effect_words.ordinary_cells(found, numbers.aligned([found.standard_error], 3))
            notes.append(effect_words.ordinary_ratio(endpoint, found))
        rows.append((effect_words.effect_title(endpoint), *shown))
    caution = (
        "Positive means benefit. These endpoints are outside the statistic and support no claim. "
        "Their intervals allow neither for the repeated looks nor for each other."
    )
    interval = Column(f"{numbers.level(ORDINARY_LEVEL)} interval")
    headings = (*columns("endpoint", "theta", "standard_error"), interval)
    return Table("Secondary endpoints", headings, tuple(rows), (*filter(None, notes), caution))
