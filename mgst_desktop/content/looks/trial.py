"""A trial as it stands, and one of its looks in full."""

from mgst_desktop.content import numbers, sentences
from mgst_desktop.content.blocks import Facts, Notice, Paragraph, Section, section
from mgst_desktop.content.labels import fact
from mgst_desktop.content.looks import audit, inference, monitoring, patients
from mgst_desktop.record.views import Look, Supplement, SupplementPreview, TrialRecord


def alerts(record: TrialRecord) -> tuple[Notice, ...]:
    """What must stand above every result: tampering, and deviations from the design."""
    altered = (Notice(sentences.sentence(text), "Record altered", True) for text in record.problems)
    deviations = (Notice(sentences.sentence(d.text), "Deviation", True) for d in record.deviations)
    return (*altered, *deviations)


def look_notices(look: Look) -> tuple[Notice, ...]:
    """Warnings about the data and the test, and results that could not be computed."""
    return (*sentences.notices(look.warnings), *inference.absence_notices(look.inference))


def analysis_sections(record: TrialRecord, look: Look) -> tuple[Section, ...]:
    """All that a look shows, whether it is recorded or only previewed."""
    design, result = look.design, look.result
    results = (*record.results[: look.number - 1], result)
    _, *numerical = monitoring.look_sections(design, record.plan, results)
    return (
        section(
            f"Look {look.number}" if look.stamp else f"Look {look.number} (preview, not recorded)",
            *alerts(record),
            sentences.verdict(design, result),
            Paragraph(sentences.claim(design)) if result.decision == "stop-efficacy" else None,
            *inference.harm_notices(design, look.inference),
            *look_notices(look),
        ),
        *(patients.data_sections(design, look.summary) if look.summary else ()),
        *numerical,
        *inference.inference_sections(design, result, look.inference),
    )


def supplement_sections(supplement: Supplement | SupplementPreview) -> tuple[Section, ...]:
    design, summary = supplement.design, supplement.summary
    analysis = inference.supplementary_section(design, supplement.result)
    if summary is None:
        return (analysis,)
    blocks = (*analysis.blocks, *sentences.notices(summary.warnings))
    return (Section(analysis.title, blocks), *patients.data_sections(design, summary))


def status_sections(record: TrialRecord) -> tuple[Section, ...]:
    design, looks = record.design, record.looks
    state = f"Ready for look {len(looks) + 1}."
    if record.obstacle:
        state = sentences.sentence(record.obstacle)
    facts = [
        ("State", state),
        ("Looks", f"{len(looks)} recorded, {len(design.test.timing)} planned"),
        ("Previews and dry runs", numbers.count(len(record.previews))),
        fact("head", record.head),
    ]
    sections = [section(design.name, *alerts(record), Facts(tuple(facts)))]
    if looks:
        sections.append(
            section(
                f"Look {looks[-1].number}",
                sentences.verdict(design, looks[-1].result),
                *inference.harm_notices(design, looks[-1].inference),
                *look_notices(looks[-1]),
                monitoring.looks_table(design, record.results),
                monitoring.spending_table(design, record.results),
            )
        )
    sections += [
        inference.supplementary_section(s.design, s.result) for s in record.supplements[-1:]
    ]
    sections.append(committee_section(record))
    return tuple(part for part in sections if part.blocks)


def committee_section(record: TrialRecord) -> Section:
    """What people added to the results. It may be empty."""
    return section(
        "Recommendations, signatures and changes",
        audit.recommendations_table(record.looks),
        audit.signatures_table((*record.looks, *record.voided_looks)),
        audit.amendments_table(record),
        audit.voided_table(record.voided_looks),
    )
