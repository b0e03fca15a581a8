"""The design in a paragraph that can be pasted into a protocol."""

from engine.arrays import Matrix
from engine.boundaries.results import Plan
from engine.words import counted, listed
from mgst_desktop.content import effect_words, sentences
from mgst_desktop.content.design import calendar
from mgst_desktop.content.numbers import count, given, level, number, percent
from mgst_desktop.design.model import Endpoint, TrialDesign
from mgst_desktop.design.planning import expected_events


def protocol_paragraph(design: TrialDesign, plan: Plan) -> str:
    test = design.test
    endpoints = [_described(endpoint) for endpoint in design.endpoints]
    kind = "primary endpoint" if design.secondary else "endpoint"
    secondary = listed([*map(_described, design.secondary)]) if design.secondary else ""
    skewness = ", and for skewness" if any(e.test == "score" for e in design.endpoints) else ""
    correction = f"A small-sample correction allows for the variances being estimated{skewness}."
    ignored = ", before any stop for harm is allowed for" if test.harm else ""
    parts = (
        f"The trial compares treatment with control on {counted(len(endpoints), kind)}: "
        f"{listed(endpoints)}.",
        secondary and f"It also estimates, outside the test, {secondary}.",
        "Each effect is oriented so that positive values mean benefit. The null hypothesis H0, "
        f"that {sentences.null_hypothesis(design)}, is tested at the one-sided level "
        f"{level(test.alpha)} by a group sequential test of the statistic {test.statistic} "
        f"(Burdon and Jaki), with α spent at θ0 = {sentences.null_point(plan)}."
        f"{sentences.definitions(test)}",
        sentences.stopping_rules(test),
        correction if test.small_sample else "",
        _assumptions(design),
        f"Then a maximum of {sentences.recruitment(plan)} gives a power of {percent(plan.power)}"
        f"{'' if test.futility == 'none' else ', futility stops included'}{ignored}.",
        _expected(design, plan),
        sentences.claim(design),
        _graph(design),
    )
    return " ".join(filter(None, parts))


def _described(endpoint: Endpoint) -> str:
    name = "" if endpoint.title == endpoint.name else f"{endpoint.name}; "
    test = ", score test" if endpoint.test == "score" else ""
    return f"{endpoint.title} ({name}{effect_words.measure(endpoint)}{test})"


def target_words(endpoint: Endpoint) -> str:
    """Such as "hazard ratio 0.7"."""
    if endpoint.estimator.is_ratio:
        return f"{effect_words.ratio_name(endpoint)} {given(endpoint.target, 6)}"
    unit = endpoint.unit if endpoint.estimator.in_units else ""
    return f"difference {given(endpoint.target, 6)} {unit}".rstrip()


def _assumptions(design: TrialDesign) -> str:
    test = design.test
    effects = f"Suppose that the true effects are {sentences.point(test.alternative)}"
    targets = [f"{target_words(e)} for {e.title}" for e in design.endpoints if e.target is not None]
    if targets:
        effects += f" (treatment against control: {listed(targets)})"
    rows = _matrix(test.covariance)
    if test.calendar is None:
        return (
            f"{effects}, and that with n control patients their estimates have covariance "
            f"{rows} / n."
        )
    courses = " ".join(_follow_up(one, test.calendar.accrual.unit) for one in design.endpoints)
    events = ", and every event seen" if any(e.has_hazard_ratio for e in design.endpoints) else ""
    return (
        f"{effects}, and that patients enter {calendar.accrual_words(test)}. {courses} With n "
        f"control patients, all followed to the end without drop-out{events}, the estimates would "
        f"have covariance {rows} / n; that at each look follows from the data expected by then."
    )


def _follow_up(endpoint: Endpoint, unit: str) -> str:
    wait = f"{given(endpoint.horizon if endpoint.follow_up is None else endpoint.follow_up)} {unit}"
    wait += "" if endpoint.follow_up == 1 else "s"
    text = f"{endpoint.title} is measured {wait} after entry"
    if endpoint.has_hazard_ratio:
        median = f"{given(endpoint.median)} {unit}s"
        text = f"{endpoint.title} is exponential, with a median of {median} on control"
        text += f", and is followed for at most {wait}" if endpoint.follow_up else ""
    if endpoint.dropout_rate:
        text += f", with a drop-out hazard of {given(endpoint.dropout_rate)} a {unit}"
    return f"The endpoint {text}."


def _expected(design: TrialDesign, plan: Plan) -> str:
    test, events = design.test, [expected_events(design, look) for look in plan.looks]
    parts = []
    if test.calendar and not test.calendar.look_times:
        times = listed([number(look.time, 3) for look in plan.looks])
        parts.append(f"at {times} {calendar.time_units(test)}")
    fixed = test.calendar.look_events[0] if test.calendar and test.calendar.look_events else None
    parts += [
        f"with {listed([count(each[name]) for each in events])} events of {name}"
        for name in events[0]
        if name != fixed
    ]
    subject = "The looks are" if len(plan.looks) > 1 else "The analysis is"
    return f"{subject} expected {', '.join(parts)}." if parts else ""


def _graph(design: TrialDesign) -> str:
    claims = design.test.claims
    if not (claims and claims.weights and claims.transitions):
        return ""
    weights = sentences.point(claims.weights)
    return f"The graph has the weights {weights} and the transitions {_matrix(claims.transitions)}."


def _matrix(rows: Matrix) -> str:
    return f"[{'; '.join(', '.join(given(value, 5) for value in row) for row in rows)}]"
