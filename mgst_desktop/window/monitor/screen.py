"""The monitoring screen: the timeline, the chosen look's decision, and its tabs."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from textwrap import shorten

from PySide6.QtWidgets import QFrame, QMenu, QPushButton, QWidget

from engine.words import counted
from mgst_desktop.content import key_figures, sentences
from mgst_desktop.content.blocks import Block, Notice, Verdict
from mgst_desktop.content.looks import audit, sections, trial
from mgst_desktop.content.looks.view import LookView
from mgst_desktop.record.views import Look, TrialRecord, Verification
from mgst_desktop.window.kit.content import OUTCOMES, ContentView
from mgst_desktop.window.kit.layouts import column, framed, row
from mgst_desktop.window.kit.results import open_outside, show_content
from mgst_desktop.window.kit.tabs import LazyTabs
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
from mgst_desktop.window.look.tabs import look_tabs
from mgst_desktop.window.monitor import record_tabs
from mgst_desktop.window.monitor.commands import Commands
from mgst_desktop.window.monitor.menu import TrialMenu
from mgst_desktop.window.monitor.timeline import Timeline
from mgst_desktop.window.open_trial import OpenTrial

TIMELINE_LETTERS = 32
ALERT_LETTERS = 160


class MonitorScreen(QWidget):
    """`chosen` is the number of the look on show; None follows the latest."""

    def __init__(self, opened: OpenTrial, menu: TrialMenu, commands: Commands) -> None:
        super().__init__()
        self._opened, self._menu, self._commands = opened, menu, commands
        self.chosen: int | None = None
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
        self.timeline.look_chosen.connect(self.choose)
        self.timeline.voided_chosen.connect(self._show_voided)
        commands.done.connect(self.tell)
        commands.verified.connect(self._show_verification)
        opened.changed.connect(self._refresh)
        self._refresh()

    def look(self) -> Look | None:
        record = self._opened.record
        return record.look(self.chosen) if record.looks else None

    def choose(self, number: int) -> None:
        self.chosen = None if number == len(self._opened.record.looks) else number
        self._show_look()

    def tell(self, text: str, saved: Path | None = None) -> None:
        self._saved = saved
        self._open_saved.setVisible(saved is not None and saved.suffix.lower() == ".pdf")
        self.news.show_message("info", text)

    def show_recorded(self, name: str, supplementary: bool) -> None:
        self.chosen = None
        self._refresh()
        self.tabs.open("Supplementary" if supplementary else "Overview")
        self.tell(f"{name} is recorded.")

    def _open(self) -> None:
        if self._saved is not None:
            open_outside(self._saved)

    def _header(self) -> QFrame:
        menu = self._menu
        reports = QPushButton("Save report  ")
        set_help(reports, "The closed report for the committee, or the blinded one.")
        choices = QMenu(reports)
        choices.addActions([menu.closed, menu.coded, menu.open_session])
        reports.setMenu(choices)
        menu.closed.enabledChanged.connect(reports.setEnabled)
        self._analyse = action_button(menu.analyse, "primary")
        self._recommend = action_button(menu.recommend, "primary")
        self._supplement = action_button(menu.supplement)
        buttons = (action_button(menu.meeting), reports, self._supplement, self._recommend)
        title = column(self._name, self.status, spacing=0)
        return framed(row(title, *buttons, self._analyse, stretch=[1]), "bar", (20, 6))

    def _body(self) -> QFrame:
        looks = framed(column(self.timeline, self.log_button, stretch=[1]))
        looks.setFixedWidth(text_width(self, TIMELINE_LETTERS))
        main = column(self.headline, self.tabs, self.news, spacing=6, stretch=[0, 1])
        return framed(row(looks, main, spacing=12), margins=(12, 10))

    def _refresh(self) -> None:
        record = self._opened.record
        if self.chosen is not None and self.chosen >= len(record.looks):
            self.chosen = None
        running = record.phase == "running"
        advised = running or record.look().recommendation is not None
        self._analyse.setText(f"Analyse look {len(record.looks) + 1}…")
        self._analyse.setVisible(running)
        self._recommend.setVisible(not advised)
        self._supplement.setVisible(advised and not running)
        self._name.setText(record.design.name)
        self.status.setText(key_figures.trial_status(record, self._opened.trial.read_only))
        self.timeline.show_record(record, self.chosen or len(record.looks))
        self.tell("")
        self._show_integrity()
        self._show_look()

    def _show_look(self) -> None:
        record, menu = self._opened.record, self._menu
        view = LookView.recorded(record, self.chosen)
        self.headline.set_content((_alert(record), _verdict(view, record)))
        tabs = look_tabs(view)
        if record.supplements:
            tabs["Supplementary"] = partial(record_tabs.supplements_tab, record)
        if record.frozen or record.deviations:
            tabs["Committee"] = partial(record_tabs.committee_tab, record, menu)
        tabs["Design"] = partial(record_tabs.design_tab, record, menu)
        tabs["Log"] = partial(record_tabs.log_tab, self._opened, menu, self._commands)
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

    def _show_voided(self, look: Look) -> None:
        verdict = sentences.verdict(look.design, look.result)
        data = sections.tab_content(LookView.of(self._opened.record, look), sections.DATA)
        content = (audit.voided_table([look]), verdict, *data)
        show_content(self, f"Look {look.number}, voided", content, letters=140)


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
