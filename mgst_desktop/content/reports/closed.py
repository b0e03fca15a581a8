"""The closed report's content. It depends on the record alone, never on the clock or a path."""

from collections.abc import Callable
from dataclasses import replace
from itertools import chain
from textwrap import shorten

from engine.errors import InputError
from engine.inference.conditional import conditional_power_surface
from engine.inference.operating import describe_claim
from engine.progress import Progress, portion, silent
from engine.words import counted, listed
from mgst_desktop.content import charts, numbers, sentences
from mgst_desktop.content.blocks import Block, Document, Facts, Notice, Paragraph, Section, section
from mgst_desktop.content.design import planning, studies
from mgst_desktop.content.design.method import method_section
from mgst_desktop.content.labels import fact, term
from mgst_desktop.content.looks import audit, inference, monitoring, patients, trial
from mgst_desktop.content.reports import coding
from mgst_desktop.content.reports.history import as_of_look
from mgst_desktop.record.views import Look, Supplement, TrialRecord

MARKING = "CONFIDENTIAL · CLOSED REPORT · UNBLINDED RESULTS"
CODED_MARKING = "CONFIDENTIAL · CLOSED REPORT · ARMS CODED"
_LONGEST_ALERT = 420
_ROOM_FOR_WARNINGS = 600  # characters that the front page can spare beside its chart


def closed_document(
    record: TrialRecord,
    *,
    look: int | None = None,
    coded: bool = False,
    progress: Progress = silent,
) -> Document:
    """The report of one look, by default the latest, with nothing of any later one."""
    if not coded:
        return _document(record, look, False, progress)
    document = _document(coding.without_arm_names(record), look, True, progress)
    return coding.without_telling_names(document, record)


def _document(record: TrialRecord, look: int | None, coded: bool, progress: Progress) -> Document:
    shown = as_of_look(record, look)
    sections = [_front_page(shown, record), *_design(shown, portion(progress, 0, 0.5))]
    if shown.looks:
        sections += _data(shown, shown.look(), coded)
        sections += _results(shown, coded, portion(progress, 0.5, 1))
        sections += [_supplement(shown, supplement, coded) for supplement in shown.supplements]
    sections += [_warnings(shown), trial.committee_section(shown)]
    sections += [method_section(shown.design, shown.plan, shown.results), _audit(shown, record)]
    return Document(
        title=shown.design.name,
        subject=sentences.report_subject("Closed", len(shown.looks)),
        sections=tuple(part for part in sections if part.blocks),
        marking=CODED_MARKING if coded else MARKING,
        footer=f"{term('head').label} {record.head}",
        date=record.log[-1].time,
        confidential=True,
        front_page=True,
    )


def _front_page(shown: TrialRecord, record: TrialRecord) -> Section:
    alerts = _in_brief(trial.alerts(shown))
    if len(record.deviations) > len(shown.deviations):
        later = "The record holds a deviation from the design that is later than this look."
        alerts += (Notice(later, "Deviation", True),)
    chart = charts.boundary_chart(shown.design, shown.plan, shown.results)
    if not shown.looks:
        return section("Summary", *alerts, Paragraph("No look has been recorded yet."), chart)
    look = shown.look()
    design, rejected = look.design, look.result.decision == "stop-efficacy"
    warnings = trial.look_notices(look)
    if sum(len(notice.text) + 100 for notice in warnings) > _ROOM_FOR_WARNINGS:
        pointer = f"This look has {counted(len(warnings), 'warning')}; see “Warnings”."
        warnings = (Notice(pointer, "Note"),)
    return section(
        "Decision",
        _look_facts(look, superseded=len(record.looks) > look.number),
        *alerts,
        sentences.verdict(design, look.result),
        Paragraph(sentences.claim(design)) if rejected else None,
        *_in_brief(inference.harm_notices(design, look.inference)),
        *warnings,
        chart,
    )


def _in_brief(notices: tuple[Notice, ...]) -> tuple[Notice, ...]:
    """A long reason must not push the decision off the front page."""
    rest = "… (in full under “Warnings”)"
    return tuple(
        replace(n, text=shorten(n.text, _LONGEST_ALERT, placeholder=rest)) for n in notices
    )


def _look_facts(look: Look, superseded: bool) -> Facts:
    position = f"{look.number} ({len(look.design.test.timing)} planned)"
    position += ", the final look" * look.result.final
    position += "; later looks are not shown" * superseded
    total = monitoring.total_patients(look.result)
    if look.summary:
        total = look.summary.n_control + look.summary.n_treatment
    advice = look.recommendation
    departs = ", which departs from the boundary result" if advice and advice.departs else ""
    signers = [f"{s.name} ({s.meaning}{'' if s.valid else '; NOT VALID'})" for s in look.signatures]
    rows = (
        fact("look", position),
        fact("cutoff", numbers.day(look.cutoff)),
        fact("patients", numbers.NOT_STATED if total is None else total),
        *([audit.recorded_row(look.stamp)] if look.stamp else []),
        fact(
            "recommendation",
            term("recommendation").format(advice.action) + departs if advice else "None recorded",
        ),
        ("Signed by", listed(signers)),
    )
    return Facts(tuple(row for row in rows if row[1]))


def _attempt(what: str, build: Callable[[], Block | None]) -> Block | None:
    """An illustration that cannot be computed must not hold up the report."""
    try:
        return build()
    except InputError as error:
        return Notice(sentences.sentence(f"{what} could not be computed: {error}"), "Note")


def _design(shown: TrialRecord, progress: Progress) -> tuple[Section, ...]:
    design, plan = shown.design, shown.plan
    hypothesis, settings = planning.design_sections(design, plan)
    figures = _attempt(
        "The rejection probabilities outside the null region",
        lambda: studies.claim_table(design, describe_claim(design.test, plan, progress=progress)),
    )
    return (
        section(hypothesis.title, *hypothesis.blocks, figures),
        section(
            settings.title,
            *settings.blocks,
            replace(planning.plan_facts(design, plan), title="Sample size"),
            planning.plan_table(design, plan),
        ),
    )


def _data_blocks(shown: TrialRecord, cut: Look | Supplement, coded: bool) -> tuple[Block, ...]:
    if cut.summary is None:
        return (Paragraph("θ̂ and Σ̂ were entered directly, so there are no patient data."),)
    outcomes, counts = (coding.BOTH_ARMS, coding.coded_arms(shown)) if coded else (None, None)
    return (
        patients.summary_table(cut.design, cut.summary, outcomes),
        patients.account_table(cut.design, cut.summary, counts),
        patients.sources_table(cut.design, cut.summary),
    )


def _data(shown: TrialRecord, look: Look, coded: bool) -> list[Section]:
    note = Paragraph(coding.coding_note(shown)) if coded else None
    sections = [section("Data", note, *_data_blocks(shown, look, coded))]
    if look.summary and look.summary.changes:
        sections.append(patients.changes_section(look.design, look.summary.changes))
    return sections


def _results(shown: TrialRecord, coded: bool, progress: Progress) -> list[Section]:
    look, plan, results = shown.look(), shown.plan, shown.results
    design, result, found = look.design, look.result, look.inference
    nominal = monitoring.nominal_table(design, results)
    sections = [
        section(
            "Estimates and information",
            monitoring.estimates_table(design, result),
            monitoring.covariance_table(design, result),
            monitoring.information_facts(plan, result),
            monitoring.history_table(design, results) if len(results) > 1 else None,
        ),
        section(
            "Boundaries and error spent",
            monitoring.looks_table(design, results),
            nominal,
            monitoring.spending_table(design, results),
            monitoring.planned_observed_table(design, plan, results),
        ),
        section(
            "Decision regions",
            *(
                charts.regions_chart(design, plan, results, axes, inference=found)
                for axes in _slices(len(design.endpoints))
            ),
        ),
    ]
    if found.confidence:
        sections.append(inference.confidence_section(design, found.confidence))
    if outlook := found.outlook:

        def contour() -> Block:
            surface = conditional_power_surface(
                design.test, plan, results, outlook, progress=progress
            )
            return charts.conditional_power_chart(design, plan, result, surface)

        chart = _attempt("The plot of conditional power", contour)
        sections.append(inference.outlook_section(design, result, outlook, chart, not coded))
    if found.estimates:
        sections.append(inference.adjusted_section(design, result, found.estimates))
    return sections


def _slices(endpoints: int) -> list[tuple[int, int]]:
    """Every pair of three endpoints; of more, enough pairs to show each endpoint once."""
    if endpoints <= 3:
        return [(0, 1), (0, 2), (1, 2)][: 3 if endpoints == 3 else 1]
    return [
        (min(first, endpoints - 2), min(first + 1, endpoints - 1))
        for first in range(0, endpoints, 2)
    ]


def _supplement(shown: TrialRecord, supplement: Supplement, coded: bool) -> Section:
    analysis = inference.supplementary_section(supplement.design, supplement.result)
    return section(
        analysis.title,
        *analysis.blocks,
        *sentences.notices(supplement.summary.warnings if supplement.summary else ()),
        *_data_blocks(shown, supplement, coded),
        Facts(audit.origin_rows(supplement)),
        patients.files_facts(supplement.files, supplement.summary) if supplement.files else None,
    )


def _warnings(shown: TrialRecord) -> Section:
    """This look's, then those of earlier looks that it does not repeat, then the design's."""
    found: dict[str, Notice] = {}
    for look in reversed(shown.looks):
        for notice in trial.look_notices(look):
            found.setdefault(notice.text, replace(notice, label=f"Look {look.number}"))
    for notice in sentences.notices(shown.plan.warnings, "Design"):
        found.setdefault(notice.text, notice)
    harms = [inference.harm_notices(look.design, look.inference) for look in shown.looks[-1:]]
    notices = (*trial.alerts(shown), *chain(*harms), *found.values())
    return Section("Warnings", notices or (Paragraph("There are no warnings."),))


def _audit(shown: TrialRecord, record: TrialRecord) -> Section:
    look = shown.looks[-1] if shown.looks else None
    entry = look.stamp if look and look.stamp else shown.log[-1]
    integrity = audit.integrity_verdict(record)
    facts = (
        ("Trial identifier", record.identifier),
        ("Design version", str(shown.design_versions[-1].version)),
        ("Previews and dry runs", numbers.count(len(shown.previews))),
        *((("Hash of this look", entry.hash),) if look else ()),
        fact("head", record.head),
        ("Hash chain", f"{integrity.headline}. {integrity.reason}"),
    )
    software = "; ".join(f"{name} {version}" for name, version in entry.versions.items())
    earlier = [
        (f"Look {each.number}", f"{file.sha256} {file.name}")
        for each in shown.looks[:-1]
        for file in each.files
    ]
    return section(
        "Audit trail",
        patients.files_facts(look.files, look.summary) if look and look.files else None,
        Facts(tuple(earlier), "SHA-256 of earlier looks' files") if earlier else None,
        Facts((*facts, ("Software", software)), "The record"),
        Paragraph(
            "To check that a trial file still holds the record behind this report, run "
            "mgst verify on it with --head and the log head above.",
            minor=True,
        ),
        audit.log_table(shown.log),
    )
