"""The monitoring screen: the timeline, the chosen look's decision and tabs, and the record."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from textwrap import shorten

from PySide6.QtWidgets import QFrame, QMenu, QPushButton, QWidget

from engine.words import counted
from mgst_desktop.content import key_figures, sentences
from mgst_desktop.content.blocks import Block, Facts, Notice, Paragraph, Section, Table, Verdict
from mgst_desktop.content.design import planning
from mgst_desktop.content.labels import fact, term
from mgst_desktop.content.looks import audit, sections, trial
from mgst_desktop.content.looks.annex_list import annex_list
from mgst_desktop.content.looks.sections import review_sections
from mgst_desktop.content.looks.view import LookView
from mgst_desktop.record.findings import Verification
from mgst_desktop.record.views import KeptReport, Meeting, Review, TrialRecord, numbers_of
from mgst_desktop.window.kit.content import OUTCOMES, ContentView, content_sheet
from mgst_desktop.window.kit.forms import Choice
from mgst_desktop.window.kit.layouts import LazyTabs, column, framed, row, sheet
from mgst_desktop.window.kit.results import open_outside, show_content
from mgst_desktop.window.kit.theme import restyle, text_width
from mgst_desktop.window.kit.widgets import (
    Banner,
    ElidedLabel,
    Label,
    Tile,
    action_button,
    button,
    set_help,
)
from mgst_desktop.window.look import look_tabs, review_tabs
from mgst_desktop.window.monitor import screen
from mgst_desktop.window.monitor.commands import Commands, TrialMenu
from mgst_desktop.window.monitor.timeline import Timeline
from mgst_desktop.window.open_trial import OpenTrial

NOTHING_YET = "No recommendation, signature or annex has been recorded yet."


def committee_tab(record: TrialRecord, menu: TrialMenu) -> QWidget:
    content: list[Block | None] = [
        *trial.alerts(record),
        *trial.pending_notices(record),
        audit.recommendations_table(record.meetings),
        audit.signatures_table(record.every_meeting),
        annex_list(record),
        audit.voided_table((*record.voided_looks, *record.voided_reviews)),
    ]
    adding = (menu.recommend, menu.sign, menu.annex)
    undoing = (menu.void, menu.void_review, menu.withdraw)
    buttons = column(
        row(*map(action_button, adding), None),
        row(*(action_button(one) for one in undoing if one.isVisible()), None),
    )
    return sheet(buttons, ContentView(content if any(content) else [Paragraph(NOTHING_YET)]))


def supplements_tab(record: TrialRecord) -> QWidget:
    """The newest first."""
    content: list[Block | Section] = []
    for supplement in reversed(record.supplements):
        analysis, *data = trial.supplement_sections(supplement)
        content += [analysis, Facts((audit.recorded_row(supplement.stamp),)), *data]
    return content_sheet(content)


def design_tab(record: TrialRecord, menu: TrialMenu) -> QWidget:
    design, plan = record.design, record.plan
    content = (
        *planning.design_sections(design, plan),
        *planning.plan_sections(design, plan),
        audit.amendments_table(record),
    )
    buttons = row(*map(action_button, (menu.amend, menu.copy_design, menu.save_design)), None)
    return sheet(buttons, ContentView(content))


def log_tab(opened: OpenTrial, menu: TrialMenu, commands: Commands) -> QWidget:
    record = opened.record
    protection = "Encrypted with a passphrase" if opened.trial.encrypted else "Not encrypted"
    facts = Facts((fact("head", record.head), ("Trial file", protection)))
    buttons = row(*map(action_button, (menu.verify, menu.export, menu.passphrase)), None)
    state = ContentView((audit.integrity_verdict(record), facts))
    log = ContentView([audit.log_table(record.log[::-1])])
    reports = audit.reports_table(record.reports)
    kept = [_KeptReports(reports, record.reports, commands)] if reports else []
    return sheet(buttons, state, log, *kept, None)


class _KeptReports(QWidget):
    def __init__(self, table: Table, reports: tuple[KeptReport, ...], commands: Commands) -> None:
        super().__init__()
        names = {place: ", ".join(cells[:3]) for place, cells in enumerate(table.rows)}
        choice = Choice(dict(reversed(names.items())), "Kept report")
        save = button(
            "Save a copy…", lambda: commands.save_kept_report(reports[-1 - choice.currentIndex()])
        )
        choice.setMinimumWidth(200)
        self.setLayout(column(ContentView([table]), row(choice, save, None)))


TIMELINE_LETTERS = 32
ALERT_LETTERS = 160


class MonitorScreen(QWidget):
    """`chosen` has the `numbers_of` the look or review on show; None follows the latest."""

    def __init__(self, opened: OpenTrial, menu: TrialMenu, commands: Commands) -> None:
        super().__init__()
        self._opened, self._menu, self._commands = opened, menu, commands
        self.chosen: tuple[int | None, int | None] | None = None
        self._saved: Path | None = None
        self._verification: Verification | None = None
        self._name, self.status = ElidedLabel(role="title"), ElidedLabel(role="muted")
        self.integrity = Label(wrap=True)
        self.log_button = Tile(self.integrity, role="row")
        self.timeline, self.headline, self.tabs = Timeline(), ContentView(), LazyTabs()
        self.news = Banner()
        self._open_saved = button("Open", self._open, "link")
        self.news.body.addWidget(self._open_saved)
        self.news.body.addWidget(button("Dismiss", lambda: self.tell(""), "link"))
        self.news.body.setContentsMargins(12, 3, 6, 3)
        self.setLayout(column(self._header(), self._body(), spacing=0))
        self.log_button.clicked.connect(lambda: self.tabs.open("Log"))
        self.timeline.chosen.connect(self.choose)
        self.timeline.voided_chosen.connect(self._show_voided)
        commands.done.connect(self.tell)
        commands.verified.connect(self._show_verification)
        opened.changed.connect(self._refresh)
        self._refresh()

    def meeting(self) -> Meeting | None:
        meetings = self._opened.record.meetings
        chosen = (meeting for meeting in meetings if numbers_of(meeting) == self.chosen)
        return next(chosen, meetings[-1] if meetings else None)

    def choose(self, meeting: Meeting) -> None:
        latest = numbers_of(meeting) == numbers_of(self._opened.record.meeting())
        self.chosen = None if latest else numbers_of(meeting)
        self._show_meeting()

    def tell(self, text: str, saved: Path | None = None) -> None:
        self._saved = saved
        self._open_saved.setVisible(saved is not None and saved.suffix.lower() == ".pdf")
        self.news.show_message("info", text)

    def show_recorded(self, name: str, supplementary: bool) -> None:
        self.chosen = None
        self._refresh()
        self.tabs.open("Supplementary" if supplementary else self.tabs.titles[0])
        self.tell(f"{name} is recorded.")

    def _open(self) -> None:
        if self._saved is not None:
            open_outside(self._saved)

    def _header(self) -> QFrame:
        menu = self._menu
        reports = QPushButton("Save report  ")
        set_help(reports, "The closed report, the blinded one, or the sponsor's letter.")
        choices = QMenu(reports)
        choices.addActions([menu.closed, menu.coded, menu.open_session, menu.letter])
        reports.setMenu(choices)
        menu.closed.enabledChanged.connect(reports.setEnabled)
        self._analyse = action_button(menu.analyse, "primary")
        self._recommend = action_button(menu.recommend, "primary")
        self._supplement = action_button(menu.supplement)
        self._forecast, self._review = action_button(menu.forecast), action_button(menu.review)
        self._forecast.setText("Forecast")
        self._review.setText("Safety review…")
        buttons = [self._forecast, action_button(menu.meeting), reports, self._review]
        buttons += [self._supplement, self._recommend]
        title = column(self._name, self.status, spacing=0)
        return framed(row(title, *buttons, self._analyse, stretch=[1]), "bar", (20, 6))

    def _body(self) -> QFrame:
        looks = framed(column(self.timeline, self.log_button, stretch=[1]))
        looks.setFixedWidth(text_width(self, TIMELINE_LETTERS))
        main = column(self.headline, self.tabs, self.news, spacing=6, stretch=[0, 1])
        return framed(row(looks, main, spacing=12), margins=(12, 10))

    def _refresh(self) -> None:
        record = self._opened.record
        if self.chosen not in [numbers_of(one) for one in record.meetings[:-1]]:
            self.chosen = None
        running = record.phase == "running"
        advised = running or record.look().recommendation is not None
        self._analyse.setText(f"Analyse look {len(record.looks) + 1}…")
        self._analyse.setVisible(running)
        self._menu.show_relevant(record)
        self._forecast.setVisible(running and self._menu.forecast.isVisible())
        self._review.setVisible(running and record.design.report is not None)
        self._recommend.setVisible(not advised)
        self._supplement.setVisible(advised and not running)
        self._name.setText(record.design.name)
        self.status.setText(key_figures.trial_status(record, self._opened.trial.read_only))
        self.timeline.show_record(record, self.meeting())
        self.tell("")
        self._show_integrity()
        self._show_meeting()

    def _show_meeting(self) -> None:
        record, menu, meeting = self._opened.record, self._menu, self.meeting()
        if isinstance(meeting, Review):
            verdict, tabs = _review_verdict(meeting, record), review_tabs(record, meeting)
        else:
            view = LookView.recorded(record, meeting.number if meeting else None)
            verdict, tabs = _verdict(view, record), look_tabs(view)
        self.headline.set_content((_alert(record), verdict))
        if record.supplements:
            tabs["Supplementary"] = partial(screen.supplements_tab, record)
        if record.every_meeting or record.deviations or trial.pending_notices(record):
            tabs["Committee"] = partial(screen.committee_tab, record, menu)
        tabs["Design"] = partial(screen.design_tab, record, menu)
        tabs["Log"] = partial(screen.log_tab, self._opened, menu, self._commands)
        self.tabs.set_tabs(tabs)

    def _show_verification(self, verification: Verification) -> None:
        self._verification = verification
        self._show_integrity()

    def _show_integrity(self) -> None:
        verdict = audit.integrity_verdict(self._opened.record)
        if (full := self._verification) and self._opened.sound:
            current = full.head == self._opened.record.head
            if current or not full.passed:
                verdict = audit.verification_verdict(full)
        tone, sign = OUTCOMES[verdict.tone]
        self.integrity.setText(f"{sign} {verdict.headline}")
        restyle(self.integrity, "tone", tone)
        set_help(self.log_button, verdict.reason, verdict.headline)

    def _show_voided(self, meeting: Meeting) -> None:
        record = self._opened.record
        content: list[Block | Section | None] = [audit.voided_table([meeting])]
        if isinstance(meeting, Review):
            content += review_sections(record, meeting)
        else:
            content.append(sentences.verdict(meeting.design, meeting.result))
            content += sections.tab_content(LookView.of(record, meeting), sections.DATA)
        show_content(self, f"{meeting.name.capitalize()}, voided", content, letters=140)


def _alert(record: TrialRecord) -> Notice | None:
    """Only the start of the first, so that alerts cannot crowd out the screen."""
    alerts = trial.alerts(record)
    if not alerts:
        return None
    opening = shorten(alerts[0].text.split(". ")[0].rstrip("."), ALERT_LETTERS, placeholder="…")
    others = f" for this and {len(alerts) - 1} more" if len(alerts) > 1 else ""
    where = "Log" if record.problems else "Committee"
    return replace(alerts[0], text=f"{opening}. See the {where} tab{others}.")


def _verdict(view: LookView, record: TrialRecord) -> Block:
    if not view.looks:
        first = view.plan.looks[0]
        patients = counted(first.n_control + first.n_treatment, "patient")
        reason = f"Look 1 is planned at {patients}. When its data arrive, drop them on this window."
        return Verdict("The design is locked", reason, "continue")
    verdict, number = sentences.verdict(view.design, view.look.result), view.look.number
    earlier = " (not the latest)" if number < len(record.looks) else ""
    return Verdict(f"Look {number}{earlier}: {verdict.headline}", verdict.reason, verdict.tone)


def _review_verdict(review: Review, record: TrialRecord) -> Block:
    earlier = " (not the latest)" if review.number < len(record.reviews) else ""
    reason = "It tests nothing, spends no error and shows no comparison of efficacy."
    if advice := review.recommendation:
        entry = term("recommendation")
        reason += f" {entry.label}: {entry.format(advice.action)}."
    return Verdict(f"Review {review.number}{earlier}: conduct and safety", reason, "continue")
