"""The tabs about the trial as a whole: the committee's acts, the design and the log."""

from PySide6.QtWidgets import QWidget

from mgst_desktop.content.blocks import Block, Facts, Paragraph, Section, Table
from mgst_desktop.content.design import planning
from mgst_desktop.content.labels import fact
from mgst_desktop.content.looks import audit, trial
from mgst_desktop.record.views import KeptReport, TrialRecord
from mgst_desktop.window.kit.content import ContentView, content_sheet
from mgst_desktop.window.kit.forms import Choice
from mgst_desktop.window.kit.layouts import column, row, sheet
from mgst_desktop.window.kit.widgets import action_button, button
from mgst_desktop.window.monitor.commands import Commands
from mgst_desktop.window.monitor.menu import TrialMenu
from mgst_desktop.window.open_trial import OpenTrial

NOTHING_YET = "No recommendation or signature has been recorded yet."


def committee_tab(record: TrialRecord, menu: TrialMenu) -> QWidget:
    content: list[Block | None] = [
        *trial.alerts(record),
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
