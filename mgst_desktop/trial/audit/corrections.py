"""What today's rules would change in an analysis that was right by the rules of its day."""

from collections.abc import Iterator, Sequence

from engine.boundaries.results import LookResult
from engine.design.specification import Design
from engine.errors import Cancelled, InputError
from engine.inference.results import Supplementary
from engine.monitoring.decision import take_look
from engine.progress import Progress
from engine.rules import RULES
from engine.words import listed
from mgst_desktop.content import numbers
from mgst_desktop.content.labels import term
from mgst_desktop.data.cut import Cut, analyse_cut, cut_of_estimates
from mgst_desktop.data.patients.rows import same_rows
from mgst_desktop.record.text import printable
from mgst_desktop.record.views import Analysis
from mgst_desktop.trial.audit import agreement
from mgst_desktop.trial.looks import History

_FIGURES = {
    "theta": "θ̂",
    "sigma": "Σ̂",
    "statistic": "the statistic",
    "futility": "the futility boundary",
    "efficacy": "the efficacy boundary",
    "p_value": "the p-value",
}


def reread(analysis: Analysis, cut: Cut, progress: Progress) -> tuple[Cut, list[str]]:
    """The cut as today's rules read it, or as it was if they refuse it, and what to say of that."""
    if analysis.result.rules >= RULES:
        return cut, []
    try:
        if cut.rows is None:
            return cut_of_estimates(analysis.design, cut.files[0]), []
        today = analyse_cut(analysis.design, cut.files, progress=progress)
    except Cancelled:
        raise
    except InputError as error:
        return cut, [f"{_opening(analysis)} would refuse its files: {printable(str(error))}"]
    if today.rows and same_rows(cut.rows, today.rows):
        return today, []
    return today, [f"{_opening(analysis)} reads other values from its files."]


def advanced(history: History, cut: Cut, final: bool | None, progress: Progress) -> History:
    """The trial one look later, had every look been computed by today's rules."""
    across = history.across(len(history.results), cut)
    result, state = take_look(
        history.test,
        history.plan,
        history.results,
        history.state,
        cut.estimate,
        final=final,
        across=across,
        progress=progress,
    )
    return history.after(result, state, cut)


def changed_figures(
    design: Design, analysis: Analysis, today: LookResult | Supplementary
) -> Iterator[str]:
    stored = analysis.result
    differing = {one.text.split()[0] for one in agreement.differences(design, stored, today)}
    figures = [
        f"{words} is {_written(getattr(today, name))} in place of {_written(getattr(stored, name))}"
        for name, words in _FIGURES.items()
        if name in differing
    ]
    outcome = ""
    if isinstance(stored, LookResult) and isinstance(today, LookResult):
        old, new = (term("decision").format(look.decision) for look in (stored, today))
        outcome = " The decision is the same."
        if old != new:
            outcome = f" The decision would be “{new}” in place of “{old}”."
    if figures or "decision" in differing:
        changes = listed(figures) or "the figures barely differ"
        yield f"{_opening(analysis)} gives another result: {changes}.{outcome}"


def _opening(analysis: Analysis) -> str:
    edition = analysis.result.rules
    return f"this follows edition {edition} of the rules, since corrected. Edition {RULES}"


def _written(value: float | Sequence[float] | None) -> str:
    if isinstance(value, Sequence):
        return f"({', '.join(map(_written, value))})"
    return "none" if value is None else numbers.number(value, 6)
