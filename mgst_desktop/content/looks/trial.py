"""The sections that draw on the whole trial: its result, design, warnings and status."""

from collections.abc import Iterator
from dataclasses import replace

from engine.errors import InputError
from mgst_desktop.content import numbers, sentences
from mgst_desktop.content.blocks import Block, Facts, Notice, Paragraph, Section, filled, section
from mgst_desktop.content.design import planning, studies
from mgst_desktop.content.labels import fact
from mgst_desktop.content.looks import audit, endpoints, inference, monitoring, patients
from mgst_desktop.content.looks.view import LookView
from mgst_desktop.record.deviations import unconfirmed
from mgst_desktop.record.views import Supplement, SupplementPreview, TrialRecord


def alerts(record: TrialRecord) -> tuple[Notice, ...]:
    """What must stand above every result: tampering, and deviations from the design."""
    altered = (Notice(sentences.sentence(text), "Record altered", True) for text in record.problems)
    deviations = (Notice(sentences.sentence(d.text), "Deviation", True) for d in record.deviations)
    return (*altered, *deviations)


def pending_notices(record: TrialRecord) -> tuple[Notice, ...]:
    """An amendment that only the next data cut can clear or show to be a deviation."""
    version = unconfirmed(record)
    if version is None or record.mapping_check(version.version):
        return ()
    if any(deviation.design_version == version.version for deviation in record.deviations):
        return ()
    text = (
        f"Design version {version.version} changed how the data are read after results had been "
        "seen. It will be a deviation unless the next data cut shows that it only renames."
    )
    return (Notice(text, "Note"),)


def new_deviations(before: TrialRecord, after: TrialRecord) -> tuple[Notice, ...]:
    """Those that a preview would add to the record."""
    return tuple(notice for notice in alerts(after) if notice not in alerts(before))


def _findings(view: LookView) -> tuple[Block | None, ...]:
    """What follows the verdict, on single endpoints."""
    design = view.design
    return endpoints.finding(design, view.look.result), *endpoints.harm_notices(
        design, view.results
    )


def _decision(view: LookView) -> tuple[Block | None, ...]:
    return sentences.verdict(view.design, view.look.result), *_findings(view)


def overview_section(view: LookView) -> Section:
    return section("", *_findings(view), *inference.all_notices(view.look))


def result_section(view: LookView) -> Section:
    look = view.look
    title = f"Look {look.number}" if look.stamp else f"Look {look.number} (preview, not recorded)"
    return section(title, *alerts(view.record), *_decision(view), *inference.all_notices(look))


def design_sections(view: LookView) -> tuple[Section, ...]:
    design, plan = view.record.design, view.plan
    hypothesis, settings = planning.design_sections(design, plan)
    claim: Block | None = None
    if isinstance(view.claim, InputError):
        what = "The rejection probabilities outside the null region"
        claim = inference.not_computed(what, view.claim)
    elif view.claim is not None:
        claim = studies.claim_table(design, view.claim)
    size = replace(planning.plan_facts(design, plan), title="Sample size")
    return (
        section(hypothesis.title, *hypothesis.blocks, claim),
        section(settings.title, *settings.blocks, size, planning.plan_table(design, plan)),
    )


def origin_section(view: LookView) -> Section:
    """Where a look's estimates came from: columns of patient data, or numbers typed in."""
    design, look = view.design, view.look
    source: tuple[Block, ...] = (monitoring.estimates_table(design, look.result),)
    if look.summary:
        source = (planning.benefit_facts(design), patients.sources_table(design, look.summary))
    return section("", *source, patients.files_facts(look), Facts(audit.origin_rows(look)))


def warnings_section(view: LookView) -> Section:
    """This look's, then those of earlier looks that it does not repeat, then the design's."""
    found: dict[str, Notice] = {}
    for look in reversed(view.looks):
        for notice in inference.look_notices(look):
            found.setdefault(notice.text, replace(notice, label=f"Look {look.number}"))
    for notice in sentences.notices(view.plan.warnings, "Design"):
        found.setdefault(notice.text, notice)
    harms = inference.harm_notices(view.look) if view.looks else ()
    notices = (*alerts(view.record), *harms, *found.values())
    return Section("Warnings", notices or (Paragraph("There are no warnings."),))


def reported_supplements(view: LookView) -> Iterator[Section]:
    for late in view.record.supplements:
        data, origin = patients.report_blocks(view, late), Facts(audit.origin_rows(late))
        yield _supplement(late, *data, origin, patients.files_facts(late))


def _supplement(late: Supplement | SupplementPreview, *further: Block | None) -> Section:
    analysis = inference.supplementary_section(late.design, late.result)
    warnings = sentences.notices(late.summary.warnings if late.summary else ())
    secondary = endpoints.secondary_table(late, late.design)
    return section(analysis.title, *analysis.blocks, secondary, *warnings, *further)


def supplement_sections(late: Supplement | SupplementPreview) -> tuple[Section, ...]:
    """A supplementary analysis on its own, for the window and the terminal."""
    data = section("Data", *patients.arm_tables(late))
    deviations = alerts(late.record) if isinstance(late, SupplementPreview) else ()
    return filled(_supplement(late, *deviations), data, patients.changes_section(late))


def status_sections(record: TrialRecord) -> tuple[Section, ...]:
    design, looks = record.design, record.looks
    state = f"Ready for look {len(looks) + 1}."
    if record.obstacle:
        state = sentences.sentence(record.obstacle)
    elif halted := record.halted_at:
        state = f"The committee advised a stop at {halted.name}, so the next look must be final."
    facts = [
        ("State", state),
        ("Looks", f"{len(looks)} recorded, {len(design.test.timing)} planned"),
        *([("Reviews", f"{len(record.reviews)} recorded")] if record.reviews else []),
        ("Previews and dry runs", numbers.count(len(record.previews))),
        fact("head", record.head),
    ]
    sections = [
        section(design.name, *alerts(record), *pending_notices(record), Facts(tuple(facts)))
    ]
    if looks:
        sections.append(
            section(
                f"Look {looks[-1].number}",
                *_decision(LookView.recorded(record, None)),
                *inference.all_notices(looks[-1]),
                endpoints.harm_table(design, looks[-1].result),
                endpoints.claims_table(design, looks[-1].result),
                monitoring.looks_table(design, record.results),
                monitoring.spending_table(design, record.results),
            )
        )
    sections += [
        inference.supplementary_section(s.design, s.result) for s in record.supplements[-1:]
    ]
    return filled(*sections, audit.reviews_section(record), audit.committee_section(record))
