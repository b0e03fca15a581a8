"""The reports on a design or a trial: runs the studies that they show, and gives their PDFs."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from engine.boundaries.results import Plan
from engine.comparison import Comparison
from engine.errors import InputError
from engine.inference.at_design.operating import describe_claim
from engine.inference.at_look.conditional import conditional_power_surface
from engine.inference.results import BonferroniComparison, Sensitivity, Surface
from engine.progress import Progress, portion, silent
from engine.simulation.summary import Simulation
from mgst_desktop.content.blocks import Document, Section
from mgst_desktop.content.design import studies
from mgst_desktop.content.design.paper import comparison_sections
from mgst_desktop.content.design.report import design_document
from mgst_desktop.content.design.studies import simulation_sections
from mgst_desktop.content.letter import letter_document
from mgst_desktop.content.looks import coding, sections
from mgst_desktop.content.looks.reviews import ReviewView
from mgst_desktop.content.looks.view import LookView
from mgst_desktop.content.open_session import open_document
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.record.views import Paper, TrialRecord
from mgst_desktop.render.pdf.document import render_pdf
from mgst_desktop.studies.evaluation import DesignEvaluation, evaluate_design
from mgst_desktop.studies.exploration import power_surface
from mgst_desktop.studies.forecast import Forecast

T = TypeVar("T")


def closed_document(
    record: TrialRecord,
    *,
    look: int | None = None,
    review: int | None = None,
    coded: bool = False,
    forecast: Forecast | None = None,
    progress: Progress = silent,
) -> Document:
    """The closed report of a review or a look, by default the latest look."""
    if review is None:
        view = LookView.recorded(coding.without_arm_names(record) if coded else record, look)
        document = sections.document(
            _studied(replace(view, coded=coded, forecast=forecast), progress)
        )
    else:
        number = record.meeting(look, review).number
        document = sections.review_document(ReviewView.recorded(record, number, coded), forecast)
    return coding.without_telling_names(document, record) if coded else document


def _studied(view: LookView, progress: Progress) -> LookView:
    test, plan = view.record.design.test, view.plan
    claim = _attempt(lambda: describe_claim(test, plan, progress=portion(progress, 0, 0.5)))
    surface = _attempt(lambda: _conditional_power(view, portion(progress, 0.5, 1)))
    return replace(view, claim=claim, conditional_power=surface)


def _conditional_power(view: LookView, progress: Progress) -> Surface | None:
    if not (view.looks and (outlook := view.look.inference.outlook)):
        return None
    test = view.design.test
    return conditional_power_surface(test, view.plan, view.results, outlook, progress=progress)


def _attempt(study: Callable[[], T]) -> T | InputError:
    """A study that cannot be computed must not hold up the report, which says why instead."""
    try:
        return study()
    except InputError as error:
        return error


def closed_report(
    record: TrialRecord,
    *,
    look: int | None = None,
    review: int | None = None,
    coded: bool = False,
    paper: Paper = "a4",
    forecast: Forecast | None = None,
    progress: Progress = silent,
) -> bytes:
    document = closed_document(
        record,
        look=look,
        review=review,
        coded=coded,
        forecast=forecast,
        progress=portion(progress, 0, 0.4),
    )
    return render_pdf(document, paper=paper, progress=portion(progress, 0.4, 1))


def open_report(
    record: TrialRecord,
    *,
    look: int | None = None,
    review: int | None = None,
    paper: Paper = "a4",
    forecast: Forecast | None = None,
    progress: Progress = silent,
) -> bytes:
    document = open_document(record, look=look, review=review, forecast=forecast)
    return render_pdf(document, paper=paper, progress=progress)


def letter(
    record: TrialRecord, *, look: int | None = None, review: int | None = None, paper: Paper = "a4"
) -> bytes:
    """The committee's recommendation to the sponsor, by default that of the latest meeting."""
    return render_pdf(letter_document(record, look=look, review=review), paper=paper)


def design_report(
    design: TrialDesign,
    plan: Plan,
    *,
    evaluation: DesignEvaluation | None = None,
    surface: Surface | None = None,
    sensitivity: Sensitivity | None = None,
    bonferroni: BonferroniComparison | None = None,
    simulation: Simulation | None = None,
    comparison: Comparison | None = None,
    paper: Paper = "a4",
    progress: Progress = silent,
) -> bytes:
    """`evaluation` and `surface` are computed if left out; the other studies appear if given."""
    evaluation = evaluation or evaluate_design(
        design, plan=plan, progress=portion(progress, 0, 0.3)
    )
    surface = surface or power_surface(design, plan, progress=portion(progress, 0.3, 0.6))
    further: list[Section] = []
    if sensitivity:
        further.append(studies.sensitivity_section(design, sensitivity))
    if bonferroni:
        further.append(studies.bonferroni_section(design, bonferroni))
    if simulation:
        further += simulation_sections(design, simulation)
    if comparison:
        further += comparison_sections(comparison)
    document = design_document(design, evaluation, surface, further)
    return render_pdf(document, paper=paper, progress=portion(progress, 0.6, 1))
