"""The one list of a look's sections, from which the report, the tabs and the terminal choose.

To add a section, write a function of a `LookView` and give it an entry in `SECTIONS`.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from mgst_desktop.content import sentences
from mgst_desktop.content.blocks import Block, Document, Section, filled, section
from mgst_desktop.content.design.planning import method_section
from mgst_desktop.content.labels import term
from mgst_desktop.content.looks import audit, endpoints, inference, monitoring, patients, trial
from mgst_desktop.content.looks.view import LookView
from mgst_desktop.record.views import Look, TrialRecord

OVERVIEW, BOUNDARIES, ESTIMATES, DATA = "Overview", "Boundaries", "Estimates", "Data"
OUTLOOK = term("conditional_power").label
ENDPOINTS = "Endpoints"
_FIRST_TABS = (OVERVIEW, ENDPOINTS, BOUNDARIES, ESTIMATES, OUTLOOK, DATA)


@dataclass(frozen=True)
class Entry:
    """How a section is built, and where it appears. None, or no blocks, leaves it out.

    `report` is the closed report, and so the meeting view too. A `tab` with a new name makes a new
    tab. An entry that `needs_look` is left out until the first look.
    """

    build: Callable[[LookView], Section | Iterable[Section] | None]
    report: bool = False
    terminal: bool = False
    tab: str = ""
    needs_look: bool = True


SECTIONS = (
    Entry(trial.front_page, report=True, needs_look=False),
    Entry(trial.result_section, terminal=True),
    Entry(trial.overview_section, tab=OVERVIEW),
    Entry(endpoints.tests_section, report=True, terminal=True, tab=ENDPOINTS),
    Entry(trial.design_sections, report=True, needs_look=False),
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
    Entry(trial.warnings_section, report=True, needs_look=False),
    Entry(lambda view: audit.committee_section(view.record), report=True, needs_look=False),
    Entry(
        lambda view: method_section(view.record.design, view.plan, view.results),
        report=True,
        needs_look=False,
    ),
    Entry(audit.audit_section, report=True, needs_look=False),
)


def _build(view: LookView, wanted: Callable[[Entry], bool]) -> tuple[Section, ...]:
    sections: list[Section] = []
    for entry in filter(wanted, SECTIONS):
        if (view.looks or not entry.needs_look) and (built := entry.build(view)):
            sections += [built] if isinstance(built, Section) else built
    return filled(*sections)


def report_sections(view: LookView) -> tuple[Section, ...]:
    return _build(replace(view, medium="report"), lambda entry: entry.report)


def terminal_sections(record: TrialRecord, look: Look) -> tuple[Section, ...]:
    """All that the terminal prints of a look, whether it is recorded or only previewed."""
    view = replace(LookView.of(record, look), medium="terminal")
    return _build(view, lambda entry: entry.terminal)


def tab_titles() -> tuple[str, ...]:
    """Every tab that a look may have, in order."""
    return tuple(dict.fromkeys((*_FIRST_TABS, *(entry.tab for entry in SECTIONS if entry.tab))))


def tab_content(view: LookView, title: str) -> list[Block | Section]:
    """A section with no title, or with the tab's own, goes in without a heading."""
    content: list[Block | Section] = []
    for part in _build(replace(view, medium="tab"), lambda entry: entry.tab == title):
        content += part.blocks if part.title in ("", title) else [part]
    return content


MARKING = "CONFIDENTIAL · CLOSED REPORT · UNBLINDED RESULTS"
CODED_MARKING = "CONFIDENTIAL · CLOSED REPORT · ARMS CODED"


def document(view: LookView) -> Document:
    record = view.full_record
    return Document(
        title=view.record.design.name,
        subject=sentences.report_subject("Closed", len(view.looks)),
        sections=report_sections(view),
        marking=CODED_MARKING if view.coded else MARKING,
        footer=f"{term('head').label} {record.head}",
        date=record.log[-1].time,
        confidential=True,
        front_page=True,
    )
