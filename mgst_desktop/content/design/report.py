"""The design report's content."""

from collections.abc import Sequence

from engine.inference.results import Surface
from mgst_desktop.content import boundaries, charts, effect_charts, sentences
from mgst_desktop.content.blocks import Document, Paragraph, Section, filled, section
from mgst_desktop.content.design import calendar, planning, studies
from mgst_desktop.content.design.endpoint_tests import endpoint_sections
from mgst_desktop.content.design.planning import method_section
from mgst_desktop.content.design.protocol import protocol_paragraph
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.studies.evaluation import DesignEvaluation
from mgst_desktop.version import __version__


def design_document(
    design: TrialDesign,
    evaluation: DesignEvaluation,
    surface: Surface,
    further: Sequence[Section] = (),
) -> Document:
    """`further` are the sections of any other studies of the design."""
    plan = evaluation.plan
    hypothesis, settings = planning.design_sections(design, plan)
    characteristics = studies.characteristics_section(design, evaluation)
    sections = filled(
        section(
            "Summary",
            *sentences.notices(plan.warnings),
            planning.plan_facts(design, plan),
            charts.boundary_chart(design, plan),
        ),
        section("Paragraph for the protocol", Paragraph(protocol_paragraph(design, plan))),
        section(
            hypothesis.title, *hypothesis.blocks, studies.claim_table(design, evaluation.claim)
        ),
        settings,
        calendar.course_section(design, plan),
        section(
            "Boundaries",
            planning.plan_table(design, plan),
            boundaries.spending_table(design.test, plan.looks),
            charts.spending_chart(design),
            effect_charts.regions_chart(design, plan),
        ),
        section(
            characteristics.title,
            *characteristics.blocks,
            effect_charts.power_chart(design, plan, surface),
        ),
        *endpoint_sections(design, evaluation),
        *further,
        method_section(design, plan),
    )
    return Document(
        title=design.name, subject="Design report", sections=sections, footer=f"MGST {__version__}"
    )
