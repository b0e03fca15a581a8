"""The open-session report's content.

It is built from the design, pooled counts and dates alone. Results, observed information,
warnings, recommendations and the log can each betray the effects, so none of them is read.
"""

from dataclasses import dataclass, replace
from datetime import date

from mgst_desktop.content import numbers, sentences
from mgst_desktop.content.blocks import (
    Column,
    Document,
    Facts,
    Notice,
    Paragraph,
    Section,
    Table,
    section,
)
from mgst_desktop.content.charts import boundary_chart
from mgst_desktop.content.design import planning
from mgst_desktop.content.labels import columns, fact, term
from mgst_desktop.content.looks.monitoring import total_patients
from mgst_desktop.content.looks.view import as_of_look
from mgst_desktop.data.summary import Completeness, pooled_counts
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.record.views import Look, TrialRecord

MARKING = "OPEN SESSION · POOLED COUNTS ONLY"


@dataclass(frozen=True)
class _Progress:
    """All of a look that this report may know."""

    look: int
    cutoff: date | None
    patients: int | None
    endpoints: tuple[Completeness, ...]


def _blinded(look: Look) -> _Progress:
    if look.summary is None:
        return _Progress(look.number, look.cutoff, total_patients(look.result), ())
    counts = pooled_counts(look.summary)
    return _Progress(look.number, look.cutoff, counts.patients, counts.endpoints)


def open_document(record: TrialRecord, *, look: int | None = None) -> Document:
    then = as_of_look(record, look)
    design, plan, looks = then.design, then.plan, [_blinded(each) for each in then.looks]
    planned = [each.n_control + each.n_treatment for each in plan.looks]
    altered = Notice("The trial file does not match its hash chain.", "Record altered", True)
    hypothesis, _ = planning.design_sections(replace(design, data=None), plan)
    sections = (
        section(
            "Progress",
            altered if record.problems else None,
            Paragraph(
                "This report gives counts for both arms together, and the stopping guidelines as "
                "planned. It says nothing of the effects, the statistic or any decision."
            ),
            *(
                _counts(design, looks, planned)
                if looks
                else [Paragraph("No look has been recorded.")]
            ),
        ),
        section(
            "Stopping guidelines",
            Paragraph(sentences.stopping_rules(design.test)),
            Paragraph(f"The trial is to recruit at most {sentences.recruitment(plan)}."),
            planning.plan_table(design, plan),
            boundary_chart(design, plan),
        ),
        hypothesis,
        Section("Record", (Facts((fact("head", record.head),)),)),
    )
    return Document(
        title=design.name,
        subject=sentences.report_subject("Open-session", len(looks)),
        sections=sections,
        marking=MARKING,
    )


def _counts(
    design: TrialDesign, looks: list[_Progress], planned: list[int]
) -> list[Table | Paragraph]:
    recruitment = Table(
        "Patients in the data, both arms together",
        (*columns("look", "cutoff", "patients"), Column("Planned"), Column("Of the maximum")),
        tuple(
            (
                str(each.look),
                numbers.day(each.cutoff),
                numbers.count(each.patients),
                numbers.count(planned[each.look - 1] if each.look <= len(planned) else None),
                numbers.percent(each.patients and each.patients / planned[-1]),
            )
            for each in looks
        ),
    )
    latest = looks[-1]
    if not latest.endpoints:
        return [
            recruitment,
            Paragraph("This look has no patient data, so completeness is unknown."),
        ]
    completeness = Table(
        f"Completeness at look {latest.look}",
        (*columns("endpoint", "analysed", "missing"), Column("Complete")),
        tuple(
            (
                endpoint.title,
                term("analysed").format(counts.analysed),
                term("missing").format(counts.missing),
                numbers.percent(counts.analysed / (counts.analysed + counts.missing)),
            )
            for endpoint, counts in zip(design.endpoints, latest.endpoints, strict=True)
        ),
    )
    return [recruitment, completeness]
