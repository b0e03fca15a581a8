"""The one list of a look's sections, from which the report, the tabs and the terminal choose.

To add a section, write a function of a `LookView` and give it an entry in `BODY`, which a
clinician reads, or in `APPENDIX`.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from mgst_desktop.content import sentences
from mgst_desktop.content.blocks import Block, Document, Section, filled, section
from mgst_desktop.content.design.planning import method_section
from mgst_desktop.content.forecast import forecast_section
from mgst_desktop.content.labels import term
from mgst_desktop.content.looks import (
    audit,
    coding,
    effects,
    endpoints,
    front,
    inference,
    monitoring,
    patients,
    reviews,
    trial,
)
from mgst_desktop.content.looks.view import LookView
from mgst_desktop.content.meeting import annexes, conduct, safety
from mgst_desktop.data.conduct.tables import MeetingTables
from mgst_desktop.record.views import Look, Review, TrialRecord
from mgst_desktop.studies.forecast import Forecast

OVERVIEW, BOUNDARIES, ESTIMATES, DATA = "Overview", "Boundaries", "Estimates", "Data"
OUTLOOK = term("conditional_power").label
EFFICACY, SAFETY, CONDUCT, COMMENTARY = "Efficacy", safety.TITLE, "Conduct", "Commentary"
ENDPOINTS = "Endpoints"
_FIRST_TABS = (
    *(OVERVIEW, EFFICACY, SAFETY, CONDUCT, COMMENTARY),
    *(ENDPOINTS, BOUNDARIES, ESTIMATES, OUTLOOK, DATA),
)
Built = Section | Iterable[Section] | None


@dataclass(frozen=True)
class Entry:
    """How a section is built, and where it appears. None, or no blocks, leaves it out.

    `report` is the closed report, and so the meeting view too. A `tab` with a new name makes a new
    tab. An entry that `needs_look` is left out until the first look.
    """

    build: Callable[[LookView], Built]
    report: bool = False
    terminal: bool = False
    tab: str = ""
    needs_look: bool = True


def _of_tables(build: Callable[[LookView, MeetingTables], Built]) -> Callable[[LookView], Built]:
    """Estimates that were typed in, and looks that the first release stored, have no tables."""
    return lambda view: build(view, view.look.tables) if view.look.tables else None


def _commentary(view: LookView) -> Section:
    return annexes.commentary_section(view.look.annexes, "coded" if view.coded else "closed")


def _exhibits(view: LookView) -> Section:
    return annexes.exhibits_section(view.look.annexes, "coded" if view.coded else "closed")


def _forecast(view: LookView) -> Section | None:
    return forecast_section(view.design, view.forecast) if view.forecast else None


def _coding(view: LookView) -> Section | None:
    """Only a review has figures by A and B, so a trial without one needs no key."""
    if view.coded:
        return section("Coded arms", coding.POOLED_NOTE)
    return section("Coded arms", coding.key_note(view.record)) if view.record.reviews else None


_safety = _of_tables(lambda view, tables: safety.safety_sections(tables, view.arms))
_listings = _of_tables(lambda view, tables: safety.listing_sections(tables, view.arms))
_conduct = _of_tables(
    lambda view, tables: conduct.conduct_sections(view.design, view.plan, tables, view.arms)
)

BODY = (
    Entry(front.front_page, report=True, needs_look=False),
    Entry(trial.result_section, terminal=True),
    Entry(trial.overview_section, tab=OVERVIEW),
    Entry(_commentary, report=True, tab=COMMENTARY),
    Entry(effects.efficacy_sections, report=True, tab=EFFICACY),
    Entry(effects.late_data_section, report=True),
    Entry(front.chances_section, report=True),
    Entry(_safety, report=True, tab=SAFETY),
    Entry(_conduct, report=True, tab=CONDUCT),
    Entry(_forecast, report=True),
    Entry(_exhibits, report=True, tab=COMMENTARY),
    Entry(trial.warnings_section, report=True, needs_look=False),
    Entry(lambda view: audit.committee_section(view.record), report=True, needs_look=False),
    Entry(front.rules_section, report=True, needs_look=False),
    Entry(_coding, report=True),
    Entry(_listings, report=True, tab=SAFETY),
)
APPENDIX = (
    Entry(endpoints.tests_section, report=True, terminal=True, tab=ENDPOINTS),
    Entry(patients.data_section, report=True, terminal=True, tab=DATA),
    Entry(lambda view: patients.changes_section(view.look), report=True, terminal=True, tab=DATA),
    Entry(trial.origin_section, tab=DATA),
    Entry(lambda view: section("", *inference.harm_notices(view.look)), tab=ESTIMATES),
    Entry(monitoring.estimates_section, report=True, terminal=True, tab=ESTIMATES),
    Entry(monitoring.planned_section, tab=BOUNDARIES, needs_look=False),
    Entry(monitoring.boundaries_section, report=True, terminal=True, tab=BOUNDARIES),
    Entry(monitoring.regions_section, report=True),
    Entry(inference.confidence_section, report=True, terminal=True, tab=ESTIMATES),
    Entry(inference.outlook_section, report=True, terminal=True, tab=OUTLOOK),
    Entry(inference.adjusted_section, report=True, terminal=True, tab=ESTIMATES),
    Entry(monitoring.uncertainty_section, tab=ESTIMATES),
    Entry(trial.reported_supplements, report=True),
    Entry(trial.design_sections, report=True, needs_look=False),
    Entry(
        lambda view: method_section(view.record.design, view.plan, view.results),
        report=True,
        needs_look=False,
    ),
    Entry(audit.audit_section, report=True, needs_look=False),
)
SECTIONS = (*BODY, *APPENDIX)


def _build(view: LookView, wanted: Callable[[Entry], bool]) -> tuple[Section, ...]:
    sections: list[Section] = []
    for entry in filter(wanted, SECTIONS):
        if (view.looks or not entry.needs_look) and (built := entry.build(view)):
            parts = [built] if isinstance(built, Section) else built
            sections += [replace(part, appendix=entry in APPENDIX) for part in parts]
    return filled(*sections)


def report_sections(view: LookView) -> tuple[Section, ...]:
    return _build(replace(view, medium="report"), lambda entry: entry.report)


def terminal_sections(record: TrialRecord, look: Look) -> tuple[Section, ...]:
    """All that the terminal prints of a look, whether it is recorded or only previewed."""
    view = replace(LookView.of(record, look), medium="terminal")
    return _build(view, lambda entry: entry.terminal)


def review_sections(record: TrialRecord, review: Review) -> tuple[Section, ...]:
    """Likewise of a review."""
    return reviews.brief_sections(record, review)


def tab_titles() -> tuple[str, ...]:
    """Every tab that a look may have, in order."""
    return tuple(dict.fromkeys((*_FIRST_TABS, *(entry.tab for entry in SECTIONS if entry.tab))))


def tab_content(view: LookView, title: str) -> list[Block | Section]:
    return under_tab(title, _build(replace(view, medium="tab"), lambda entry: entry.tab == title))


def under_tab(title: str, parts: Iterable[Section]) -> list[Block | Section]:
    """A section with no title, or with the tab's own, goes in without a heading."""
    content: list[Block | Section] = []
    for part in parts:
        content += part.blocks if part.title in ("", title) else [part]
    return content


MARKING = "CONFIDENTIAL · CLOSED REPORT · UNBLINDED RESULTS"
CODED_MARKING = "CONFIDENTIAL · CLOSED REPORT · ARMS CODED"
_SHORT_REPORT = 7  # sections before the appendix, up to which no list of contents is needed


def document(view: LookView) -> Document:
    subject = sentences.report_subject("Closed", len(view.looks))
    return _closed(view, subject, report_sections(view))


def review_document(view: reviews.ReviewView, forecast: Forecast | None = None) -> Document:
    subject = f"Closed report, {view.review.name}: conduct and safety"
    return _closed(view, subject, reviews.report_sections(view, forecast))


def _closed(
    view: LookView | reviews.ReviewView, subject: str, sections: tuple[Section, ...]
) -> Document:
    record = view.full_record
    return Document(
        title=view.record.design.name,
        subject=subject,
        sections=sections,
        marking=CODED_MARKING if view.coded else MARKING,
        footer=f"{term('head').label} {record.head}",
        date=record.log[-1].time,
        confidential=True,
        front_page=isinstance(view, LookView),
        contents=sum(not part.appendix for part in sections) > _SHORT_REPORT,
    )
