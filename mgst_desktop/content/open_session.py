"""The open-session report's content.

It is built from the design, pooled counts and dates alone. Results, observed information,
warnings, recommendations and the log can each betray the effects, so none of them is read.
"""

from dataclasses import dataclass, replace
from datetime import date

from engine.words import counted
from mgst_desktop.content import numbers, sentences
from mgst_desktop.content.blocks import (
    Column,
    Document,
    Facts,
    Paragraph,
    Section,
    Table,
    filled,
    section,
)
from mgst_desktop.content.charts import boundary_chart
from mgst_desktop.content.design import planning
from mgst_desktop.content.forecast import forecast_section
from mgst_desktop.content.labels import columns, fact, term
from mgst_desktop.content.letter import ALTERED
from mgst_desktop.content.looks.monitoring import total_patients
from mgst_desktop.content.looks.view import as_of_look, as_of_review
from mgst_desktop.content.meeting import annexes
from mgst_desktop.content.meeting.pooled import pooled_sections
from mgst_desktop.data.summary import Completeness, pooled_counts
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.record.views import Look, TrialRecord
from mgst_desktop.studies.forecast import Forecast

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


def open_document(
    record: TrialRecord,
    *,
    look: int | None = None,
    review: int | None = None,
    forecast: Forecast | None = None,
) -> Document:
    then = as_of_look(record, look) if review is None else as_of_review(record, review)
    meeting = record.meeting(look, review) if review else then.looks[-1] if then.looks else None
    design, plan, looks = then.design, then.plan, [_blinded(each) for each in then.looks]
    planned = [each.n_control + each.n_treatment for each in plan.looks]
    hypothesis, _ = planning.design_sections(replace(design, data=None), plan)
    pooled = meeting.tables.pooled if meeting and meeting.tables else None
    conduct = pooled_sections(design, plan, pooled) if pooled else ()
    progress: list[Table | Paragraph] = [Paragraph("No look has been recorded.")]
    if looks:
        progress = _counts(design, looks, planned)[: 1 if pooled else None]
    if review and pooled:
        cutoff = f", with a cut-off of {pooled.cutoff}," if pooled.cutoff else ""
        text = f"This review{cutoff} covers {counted(pooled.patients, 'patient')}."
        progress.insert(0, Paragraph(text))
    added = meeting.annexes if meeting else ()
    sections = filled(
        section(
            "Progress",
            ALTERED if record.problems else None,
            Paragraph(
                "This report gives counts for both arms together, and the stopping guidelines as "
                "planned. It says nothing of the effects, the statistic or any decision."
            ),
            *progress,
        ),
        annexes.commentary_section(added, "open-session"),
        *conduct,
        forecast_section(design, forecast, outcomes=False) if forecast else None,
        annexes.exhibits_section(added, "open-session"),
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
        subject=f"Open-session report, review {review}"
        if review
        else sentences.report_subject("Open-session", len(looks)),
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
