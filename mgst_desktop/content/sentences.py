"""The decision, the hypothesis and the design in plain words."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from engine.boundaries.results import LookResult, Plan
from engine.comparison import Comparison
from engine.design.null_region import NullRegion
from engine.design.specification import Design
from engine.design.spending import Spending
from engine.words import capitalised, counted, listed
from mgst_desktop.content import boundaries
from mgst_desktop.content.blocks import Notice, Verdict
from mgst_desktop.content.labels import term
from mgst_desktop.content.numbers import (
    aligned,
    count,
    given,
    level,
    p_value,
    percent,
    rough,
    vector,
)
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.record.actions import may_settle_claims


def sentence(text: str) -> str:
    """A message as a sentence. Its first word may be a name or a symbol, whose case must stay."""
    text = text.strip()
    if re.match(r"(the|an?|no|this|there|it|only|with|at|some|every) ", text):
        text = capitalised(text)
    return text if text.endswith((".", "!", "?")) else f"{text}."


def notices(warnings: Sequence[str], label: str = "Warning") -> tuple[Notice, ...]:
    return tuple(Notice(sentence(warning), label) for warning in dict.fromkeys(warnings))


def accuracy_note(error: float) -> str:
    return f"Numerical error at most {rough(error)}."


def report_subject(kind: str, looks: int) -> str:
    return f"{kind} report, {f'look {looks}' if looks else 'before the first look'}"


def outcome(look: LookResult, went_on: bool = False) -> str:
    """The boundary result in a few words. The trial `went_on` if a later look followed."""
    if look.decision == "stop-harm":
        rejected = "; H0 rejected" if look.rejected and not look.after_rejection else ""
        return ("Harm, overruled" if went_on else "Stop for harm") + rejected
    if look.after_rejection:
        return "Claims only"
    if went_on and look.rejected:
        return "H0 rejected"
    if went_on and look.decision == "stop-futility":
        return "Futility, overruled"
    if look.final and look.decision == "stop-futility":
        return "H0 not rejected"
    if not look.tested and look.decision == "continue":
        return "Not tested"
    return term("decision").format(look.decision)


def spending_scale(test: Design) -> str:
    """What a look's fraction is a share of, and so what error is spent by."""
    whole = {"information": "the maximum information", "patients": "the planned patients"}
    return whole.get(test.spend_by, f"the planned events of {test.spend_by}")


# Each phrase of a verdict for a statistician, and for a clinician.
_PHRASES = {
    "statistic": ("the statistic", "the test statistic"),
    "rejected": ("H0 is rejected", "efficacy is shown"),
    "stands": ("H0 is not rejected", "efficacy is not shown"),
    "earlier": ("H0 was rejected", "Efficacy was shown"),
    "no_alpha": ("No α is left to spend", "Earlier looks used up the allowance for error"),
    "p_value": ("The stage-wise p-value", "Allowing for the looks, the one-sided p-value"),
    "binding": ("α is controlled only", "false claims are kept as rare as planned only"),
    "free": ("without raising α", "without making a false claim more likely than planned"),
    "z": ("z = ", "its standardised effect of "),
}
Words = dict[str, str]


def verdict(design: TrialDesign, look: LookResult, plain: bool = False) -> Verdict:
    """The boundary result and its reason. Harm comes before whatever the global test says."""
    alpha, words = design.test.alpha, {key: both[plain] for key, both in _PHRASES.items()}
    words["level"] = f"{level(alpha)} level" if plain else f"level α = {given(alpha)}"
    result = (_standing_verdict if look.after_rejection else _global)(design, look, words)
    if look.decision != "stop-harm":
        going_on = " The committee may go on, to settle the claims that are still open."
        return replace(result, reason=result.reason + going_on * may_settle_claims(look))
    titles = {endpoint.name: endpoint.title for endpoint in design.all_endpoints}
    crossed = [test for test in look.harm if test.crossed]
    write = aligned([1], 3, [(test.z, test.boundary) for test in crossed])
    findings = " ".join(
        f"{titles[test.endpoint]} is worse on treatment: {words['z']}{write(test.z)} is at or "
        f"below its harm boundary of {write(test.boundary)}."
        for test in crossed
    )
    if not look.final and (look.has_open_claims or not look.rejected):
        findings += " The committee may overrule a harm boundary, with a reason."
    headline = term("decision").format(look.decision)
    return Verdict(
        headline, f"{findings} As for efficacy: {_lowered(result.reason)}", look.decision
    )


def _lowered(text: str) -> str:
    return text if text.startswith("H0") else text[0].lower() + text[1:]


def _standing_verdict(design: TrialDesign, look: LookResult, words: Words) -> Verdict:
    reason = (
        f"{words['earlier']} at look {look.rejected_at}, and that result stands. Look {look.look}"
        f"{', the final look' if look.final else ''}, with {percent(look.fraction)} of "
        f"{spending_scale(design.test)}, tests only single endpoints."
    )
    return Verdict(f"Efficacy was shown at look {look.rejected_at}", reason, "stop-efficacy")


def _global(design: TrialDesign, look: LookResult, words: Words) -> Verdict:
    decision = look.global_decision
    statistic, futility, efficacy = map(
        boundaries.scale([look]), (look.statistic, look.futility, look.efficacy)
    )
    opening = (
        f"At look {look.look}{', the final look' if look.final else ''}, with "
        f"{percent(look.fraction)} of {spending_scale(design.test)}, {words['statistic']} is "
        f"{statistic}."
    )
    headline = term("decision").format(decision)
    if decision == "continue":
        headline, reason = "Continue the trial", _why_continue(look, futility, efficacy)
    elif decision == "stop-efficacy":
        crossed = "" if look.efficacy is None else f" of {efficacy}"
        reason = f"This is at or above the efficacy boundary{crossed}, so {words['rejected']}"
        reason += f" at the one-sided {words['level']}."
    elif look.final:
        headline = "Stop: efficacy not shown"
        reason = f"{words['no_alpha']}, so {words['stands']} and the trial ends."
        if look.efficacy is not None:
            reason = (
                f"This is below the efficacy boundary of {efficacy}, so {words['stands']} and "
                "the trial ends."
            )
    else:
        reason = _why_futile(design.test, "" if look.futility is None else f" of {futility}", words)
    if look.p_value is not None:
        reason += f" {words['p_value']} is {p_value(look.p_value, design.test.alpha)}."
    return Verdict(headline, f"{opening} {reason}", decision)


def _why_continue(look: LookResult, futility: str, efficacy: str) -> str:
    if not look.tested:
        return "Information has not risen since the last test, so no test was made or error spent."
    if look.futility is None and look.efficacy is None:
        return "This look has no boundary that could be crossed."
    if look.futility is None:
        return f"This is below the efficacy boundary of {efficacy}; there is no futility boundary."
    if look.efficacy is None:
        return (
            f"This is not below the futility boundary of {futility}; "
            "there is no efficacy boundary at this look."
        )
    return (
        f"This lies between the futility boundary of {futility} and the efficacy boundary of "
        f"{efficacy}, so neither is crossed."
    )


def _why_futile(test: Design, crossed: str, words: Words) -> str:
    force = f"The rule is binding: {words['binding']} if the trial stops."
    if test.futility != "binding":
        force = f"The rule is non-binding: the committee may go on {words['free']}."
    return f"This is below the futility boundary{crossed}, so {words['stands']}. {force}"


def null_point(plan: Plan | Comparison) -> str:
    """θ0, with ∞ for a coordinate at infinity."""
    ends = zip(plan.null, plan.null_infinite, strict=True)
    return point([sign * math.inf if sign else value for value, sign in ends])


def point(theta: Sequence[float]) -> str:
    """A value of θ that was chosen rather than estimated."""
    return vector(theta, lambda value: given(value, 5))


def _true_effects(test: Design) -> str:
    shifted = NullRegion(test).shift.any()
    return "the true effects plus their margins" if shifted else "the true effects"


def definitions(test: Design) -> str:
    text = ""
    if test.formula.standardised:
        margin = ", plus any margin," if any(test.null_corner) else ""
        text += f" Each z is an endpoint's estimate{margin} over its standard error at that look."
    if "signed_product" in test.statistic:
        text += " The signed product is the product, made negative when both factors are negative."
    return text


def null_hypothesis(design: TrialDesign) -> str:
    test, co_primary = design.test, NullRegion(design.test).co_primary
    if test.null_region == "statistic" and not co_primary:
        return f"the statistic, taken at {_true_effects(test)}, is at most 0"
    if len(design.endpoints) > 1 and not any(test.null_corner):
        if co_primary:
            return "some endpoint does not benefit: at least one effect is at most 0"
        return "no endpoint benefits: every effect is at most 0"
    limits = _limits(design, "at most")
    return ", or that ".join(limits) if co_primary else listed(limits)


def _limits(design: TrialDesign, relation: str) -> list[str]:
    pairs = zip(design.endpoints, design.test.null_corner, strict=True)
    return [f"the effect on {e.title} is {relation} {given(limit)}" for e, limit in pairs]


def hypothesis(design: TrialDesign, plan: Plan | None = None) -> str:
    test = design.test
    text = (
        f"The null hypothesis H0 is that {null_hypothesis(design)}. Positive effects mean "
        f"benefit. H0 is tested one-sided at α = {given(test.alpha)} with the statistic "
        f"Δ = {test.statistic}, of which large values speak for the treatment."
        f"{definitions(test)}"
    )
    if plan is not None:
        origin = "the least favourable point found" if test.null is None else "the point chosen"
        text += f" α is spent at θ0 = {null_point(plan)}, {origin} in the null region."
    return f"{text} The power is set at θA = {point(test.alternative)}."


def claims_procedure(test: Design) -> str:
    holm = test.claims and test.claims.procedure == "holm"
    return "Holm's equal weights" if holm else "the design's graph"


def claim(design: TrialDesign) -> str:
    """What a rejection shows, and what it does not."""
    test, single = design.test, len(design.endpoints) == 1
    co_primary, margins = NullRegion(test).co_primary, any(test.null_corner)
    if test.claims and not (single or co_primary):
        return (
            "Once H0 is rejected, a closed test shows which endpoints "
            f"{'have an effect above minus their margin' if margins else 'benefit'}. It shares "
            f"α by {claims_procedure(test)}, and holds the family-wise error at α."
        )
    if test.null_region == "statistic" and not co_primary:
        positive = f"Rejecting H0 shows that the statistic is positive at {_true_effects(test)}."
        rest = " It shows no more about any one endpoint than follows from that."
        return positive if single else positive + rest
    if margins and (single or co_primary):
        limits = listed(_limits(design, "above"))
        if not all(test.null_corner):
            return f"Rejecting H0 shows that {limits}."
        return f"Rejecting H0 shows non-inferiority: {limits}. It does not show a benefit."
    if single:
        return (
            f"Rejecting H0 shows that the treatment has a benefit on {design.endpoints[0].title}."
        )
    if co_primary:
        return "Rejecting H0 shows that every endpoint benefits."
    gain = "has an effect above minus its margin" if margins else "benefits"
    every = "both" if len(design.endpoints) == 2 else "all"
    return (
        f"Rejecting H0 shows that at least one endpoint {gain}. It does not show which, nor that "
        f"{every} do, nor that no endpoint is harmed."
    )


def spending(function: Spending) -> str:
    family = term("monitoring.alpha_spending.family").format(function.family)
    if function.cumulative is not None:
        return f"{family}, cumulative {', '.join(map(given, function.cumulative))}"
    if function.parameter is None:
        return family
    return f"{family}, {'ρ' if function.family == 'power' else 'γ'} = {given(function.parameter)}"


def _spending_clause(function: Spending) -> str:
    if function.cumulative is not None:
        return f"a function with the cumulative values {listed([*map(given, function.cumulative)])}"
    return {
        "obrien-fleming": "the Lan-DeMets function of O'Brien-Fleming type",
        "pocock": "the Lan-DeMets function of Pocock type",
        "power": f"the power function with ρ = {given(function.parameter)}",
        "hwang-shih-decani": f"the Hwang-Shih-DeCani function with γ = {given(function.parameter)}",
    }[function.family]


def interim_looks(test: Design, *, efficacy: bool) -> str:
    """The interim looks that may stop on one side, such as "looks 2 and 3"; empty if none."""
    tests = test.tests_efficacy if efficacy else test.tests_futility
    looks = [str(look) for look in range(1, len(test.timing)) if tests(look)]
    if looks and len(looks) == len(test.timing) - 1:
        return "every interim look" if len(looks) > 1 else "the interim look"
    return f"{'looks' if len(looks) > 1 else 'look'} {listed(looks)}" if looks else ""


def _look_schedule(test: Design) -> str:
    calendar = test.calendar
    if calendar and calendar.look_times:
        times = listed([*map(given, calendar.look_times)])
        return f"{times} {calendar.accrual.unit}s after the first patient enters"
    if calendar and calendar.look_events:
        name, counts = calendar.look_events
        return f"{listed([*map(given, counts)])} events of {name}"
    shares = listed([f"{given(100 * fraction, 4)}%" for fraction in test.timing])
    return f"{shares} of {spending_scale(test)}"


def stopping_rules(test: Design) -> str:
    """The stopping guidelines, which follow from the design alone."""
    if len(test.timing) == 1:
        placed = test.calendar and (test.calendar.look_times or test.calendar.look_events)
        when = f" at {_look_schedule(test)}" if placed else ""
        return f"A single analysis is planned{when}, with no interim look."
    rules = [f"The design has {len(test.timing)} looks, at {_look_schedule(test)}."]
    if looks := interim_looks(test, efficacy=True):
        rules.append(
            f"The trial may stop for efficacy at {looks}, with α spent by "
            f"{_spending_clause(test.alpha_spending)}."
        )
    else:
        rules.append("Efficacy is tested at the final look only.")
    if (looks := interim_looks(test, efficacy=False)) and test.beta_spending:
        rules.append(
            f"A {test.futility} futility rule applies at {looks}, with β spent by "
            f"{_spending_clause(test.beta_spending)}."
        )
    else:
        rules.append("There is no futility rule.")
    if test.spend_by != "information":
        rules.append(f"Error is spent by the share of {spending_scale(test)}, not by information.")
    elif test.calendar:
        rules.append("Error is spent by information.")
    rules += (
        f"The trial may stop for harm on {rule.endpoint}, by a non-binding boundary of one-sided "
        f"level {given(rule.alpha)}, spent by {_spending_clause(rule.spending)}."
        for rule in test.harm
    )
    across = ", within and across looks" if test.across_looks == "estimated" else ""
    rules.append(
        f"At each look the boundaries are recalculated from the estimated covariance{across}."
    )
    return " ".join(rules)


def plain_rules(design: TrialDesign) -> str:
    """When the trial may stop, without how the boundaries are found."""
    test = design.test
    if len(test.timing) == 1:
        return stopping_rules(test)
    rules = [f"It has {len(test.timing)} looks, at {_look_schedule(test)}."]
    if looks := interim_looks(test, efficacy=True):
        rules.append(f"It may stop for efficacy at {looks}.")
    if (looks := interim_looks(test, efficacy=False)) and test.beta_spending:
        must = "must" if test.futility == "binding" else "may"
        rules.append(f"It {must} stop for futility at {looks}, if success has become unlikely.")
    watched = {rule.endpoint for rule in test.harm}
    if titles := [one.title for one in design.all_endpoints if one.name in watched]:
        rules.append(f"It may stop for harm on {listed(titles)}.")
    return " ".join(rules)


def recruitment(plan: Plan) -> str:
    last = plan.looks[-1]
    arms = f"{count(last.n_control)} per arm"
    if last.n_control != last.n_treatment:
        arms = f"{count(last.n_control)} on control and {count(last.n_treatment)} on treatment"
    return f"{counted(last.n_control + last.n_treatment, 'patient')} ({arms})"
