"""The monitoring screen: the timeline, the chosen look's decision and tabs, and the record."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from textwrap import shorten

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QButtonGroup, QFrame, QMenu, QPushButton, QWidget

from engine.boundaries.results import PlannedLook
from engine.words import counted
from mgst_desktop.content import key_figures, sentences
from mgst_desktop.content.blocks import Block, Facts, Notice, Paragraph, Section, Table, Verdict
from mgst_desktop.content.design import planning
from mgst_desktop.content.labels import fact
from mgst_desktop.content.looks import audit, sections, trial
from mgst_desktop.content.looks.monitoring import total_patients
from mgst_desktop.content.looks.view import LookView
from mgst_desktop.record.views import KeptReport, Look, TrialRecord, Verification
from mgst_desktop.window.kit.content import OUTCOMES, ContentView, content_sheet
from mgst_desktop.window.kit.forms import Choice
from mgst_desktop.window.kit.layouts import LazyTabs, clear, column, framed, row, scrolled, sheet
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
from mgst_desktop.window.look import look_tabs
from mgst_desktop.window.monitor import screen
from mgst_desktop.window.monitor.commands import Commands, TrialMenu
from mgst_desktop.window.open_trial import OpenTrial

NOTHING_YET = "No recommendation or signature has been recorded yet."


def committee_tab(record: TrialRecord, menu: TrialMenu) -> QWidget:
    content: list[Block | None] = [
        *trial.alerts(record),
        *trial.pending_notices(record),
        audit.recommendations_table(record.looks),
        audit.signatures_table((*record.looks, *record.voided_looks)),
        audit.voided_table(record.voided_looks),
    ]
    buttons = row(*map(action_button, (menu.recommend, menu.sign, menu.void)), None)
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


class Timeline(QWidget):
    look_chosen = Signal(int)
    voided_chosen = Signal(Look)

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Looks")
        self.tiles: dict[int, Tile] = {}
        self.voided: list[Tile] = []
        self._group = QButtonGroup(self)
        self._group.idToggled.connect(self._toggled)
        self._entries = column(spacing=2)
        self._area = scrolled(framed(column(self._entries, None)))
        self.setLayout(column(self._area))
        self._delay = QTimer(self, singleShot=True, interval=50)  # until the tiles are laid out
        self._delay.timeout.connect(self._reveal)

    def show_record(self, record: TrialRecord, chosen: int | None) -> None:
        for tile in self.tiles.values():
            self._group.removeButton(tile)
        clear(self._entries)
        self.tiles, self.voided = {}, []
        planned = record.plan.looks if record.phase == "running" else ()
        voided = [look.number for look in record.voided_looks]
        for number in range(1, max(len(record.looks), len(planned), *voided) + 1):
            for look in record.voided_looks:
                if look.number == number:
                    self._add_voided(look)
            if number <= len(record.looks):
                self._add_recorded(
                    record.look(number), number == chosen, number < len(record.looks)
                )
            elif number <= len(planned):
                self._add_planned(number, planned[number - 1])
        self._delay.start()

    def _reveal(self) -> None:
        if chosen := self._group.checkedButton():
            self._area.ensureWidgetVisible(chosen)

    def _toggled(self, number: int, checked: bool) -> None:
        if checked:
            self.look_chosen.emit(number)

    def _add_recorded(self, look: Look, chosen: bool, went_on: bool) -> None:
        tone, shape = OUTCOMES[look.result.decision]
        outcome = Label(f"{shape} {sentences.outcome(look.result, went_on)}", wrap=True)
        restyle(outcome, "tone", tone)
        extent = _extent(look.result.fraction, total_patients(look.result))
        title = f"Look {look.number}{', final' if look.result.final else ''}"
        tile = Tile(Label(title, "strong"), outcome, extent, role="row")
        tile.setCheckable(True)
        tile.setChecked(chosen)
        self._group.addButton(tile, look.number)
        self._entries.addWidget(tile)
        self.tiles[look.number] = tile

    def _add_voided(self, look: Look) -> None:
        tile = Tile(Label(f"✕ Look {look.number}, voided", "muted"), role="row")
        tile.clicked.connect(lambda: self.voided_chosen.emit(look))
        self._entries.addWidget(tile)
        self.voided.append(tile)

    def _add_planned(self, number: int, look: PlannedLook) -> None:
        title = Label(f"○ Look {number}, planned", "muted")
        extent = _extent(look.fraction, look.n_control + look.n_treatment)
        self._entries.addWidget(framed(column(title, extent, spacing=0), margins=(10, 5)))


def _extent(fraction: float, patients: int | None) -> Label:
    return Label(key_figures.look_extent(fraction, patients), "caption", wrap=True)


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
            tabs["Supplementary"] = partial(screen.supplements_tab, record)
        if record.frozen or record.deviations or trial.pending_notices(record):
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
