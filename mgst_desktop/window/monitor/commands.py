"""The Trial menu: which commands are open, and how each asks its questions and calls a use case."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QWidget

from engine.progress import Progress
from mgst_desktop.content import sentences
from mgst_desktop.content.blocks import Section
from mgst_desktop.content.looks.audit import change_line
from mgst_desktop.content.looks.trial import new_deviations, pending_notices
from mgst_desktop.data.pilot import read_design
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.design.toml_file import design_to_toml
from mgst_desktop.files.disk import write_file
from mgst_desktop.record.findings import Verification
from mgst_desktop.record.summary import status_json
from mgst_desktop.record.views import (
    AmendmentPreview,
    IssuedReport,
    KeptReport,
    Meeting,
    TrialRecord,
    numbers_of,
)
from mgst_desktop.studies.evaluation import with_advice
from mgst_desktop.window import opening
from mgst_desktop.window.kit import dialogs, settings
from mgst_desktop.window.kit.results import show_content
from mgst_desktop.window.kit.widgets import action
from mgst_desktop.window.kit.worker import run_modal
from mgst_desktop.window.monitor import forms
from mgst_desktop.window.open_trial import OpenTrial

REPORT_NAMES = {
    "closed": "closed",
    "coded": "closed, arms coded",
    "open-session": "open session",
    "letter": "letter to the sponsor",
}
UNPROTECTED = " It holds unblinded results and is not encrypted."
NOT_KEPT = " The trial file is read-only, so it could neither keep nor log this report."


class Commands(QObject):
    """`done` carries a sentence for the user, and the file that was written, if any."""

    done = Signal(str, object)
    verified = Signal(Verification)

    def __init__(self, opened: OpenTrial, chosen: Callable[[], Meeting | None]) -> None:
        super().__init__(opened)
        self._opened, self._trial, self._owner = opened, opened.trial, opened.owner
        self._chosen = chosen

    def save_report(self, kind: str) -> None:
        (look, review), paper = numbers_of(self._chosen()), settings.paper()
        name = _report_name(kind, look, review)
        if (path := self._ask_path("Save the report", name, dialogs.PDF_FILTER)) is None:
            return

        def use_case(progress: Progress) -> IssuedReport:
            if kind == "letter":
                return self._trial.letter(path, look=look, review=review, paper=paper)
            kinds = {"open_session": kind == "open-session", "coded": kind == "coded"}
            return self._trial.report(
                path, look=look, review=review, paper=paper, progress=progress, **kinds
            )

        self._opened.perform(
            "Writing the report",
            use_case,
            lambda issued: self._saved(path, "" if issued.kept else NOT_KEPT),
        )

    def save_kept_report(self, report: KeptReport) -> None:
        name = _report_name(report.kind, report.look, report.review)
        if path := self._ask_path("Save a copy of the report", name, dialogs.PDF_FILTER):
            self._write(path, lambda _: self._trial.save_kept_report(report.id, path))

    def save_design(self) -> None:
        document = self._opened.record.design.document
        if path := self._ask_path("Save the design", "design.toml", dialogs.DESIGN_FILTER):
            self._write(path, lambda _: write_file(path, design_to_toml(document)))

    def save_results(self) -> None:
        results = status_json(self._opened.record)
        if path := self._ask_path("Save the results", "results.json", dialogs.JSON_FILTER):
            text = json.dumps(results, indent=2, allow_nan=False)
            self._write(path, lambda _: write_file(path, text), UNPROTECTED)

    def export(self) -> None:
        if path := self._ask_path("Save the audit export", "audit.zip", "Zip archives (*.zip)"):
            self._write(
                path, lambda progress: self._trial.export(path, progress=progress), UNPROTECTED
            )

    def reload(self) -> None:
        self._opened.perform("Reading the trial file", lambda _: None)

    def verify(self) -> None:
        dialog = opening.VerifyDialog(self._owner, self._trial.path)
        if dialog.ask():
            head = dialog.head()
            self._opened.perform(
                "Verifying the record",
                lambda progress: self._trial.verify(head=head, progress=progress),
                self._show_verification,
            )

    def forecast(self) -> None:
        design = self._opened.record.design

        def task(progress: Progress) -> Section:
            from mgst_desktop.content.forecast import forecast_section

            return forecast_section(design, self._trial.forecast(progress=progress))

        def show(section: Section) -> None:
            show_content(self._owner, "Forecast", [section], letters=140)

        run_modal(self._owner, "Forecasting", task, show)

    def recommend(self) -> None:
        """On the meeting on show, unless a later one of its kind has replaced it."""
        record, meeting = self._opened.record, self._meeting()
        if meeting not in (*record.looks[-1:], *record.reviews[-1:]):
            meeting = record.meeting()
        dialog = forms.RecommendationDialog(self._owner, meeting)
        if dialog.ask():
            look, review = numbers_of(meeting)
            use_case = partial(self._trial.recommend, look=look, review=review)
            self._change(
                "The recommendation is recorded.", use_case, dialog.action(), dialog.reason()
            )

    def void(self) -> None:
        look = self._opened.record.look()
        self._void(look, partial(self._trial.void_look, look=look.number))

    def void_review(self) -> None:
        review = self._opened.record.review()
        self._void(review, partial(self._trial.void_review, review=review.number))

    def _void(self, meeting: Meeting, use_case: Callable[[str], object]) -> None:
        dialog = forms.VoidDialog(self._owner, meeting)
        if dialog.ask():
            self._change(f"{meeting.name.capitalize()} is voided.", use_case, dialog.reason())

    def sign(self) -> None:
        meeting = self._meeting()
        dialog = forms.SignDialog(self._owner, meeting)
        if dialog.ask() and (key := dialog.key):
            given = (key, dialog.passphrase.text(), dialog.meaning.currentText())
            look, review = numbers_of(meeting)
            use_case = partial(self._trial.sign, *given, look=look, review=review)
            self._change(f"{meeting.name.capitalize()} is signed.", use_case)

    def add_annex(self) -> None:
        meeting = self._meeting()
        dialog = forms.AnnexDialog(self._owner, meeting)
        if dialog.ask():
            look, review = numbers_of(meeting)
            use_case = partial(self._trial.annex, look=look, review=review, **dialog.arguments())
            self._change(f"The annex is added to {meeting.name}.", use_case)

    def withdraw_annex(self) -> None:
        dialog = forms.WithdrawalDialog(self._owner, self._opened.record)
        if dialog.ask():
            given = (dialog.annex.value(), dialog.reason())
            self._change("The annex is withdrawn.", self._trial.withdraw_annex, *given)

    def _meeting(self) -> Meeting:
        return self._chosen() or self._opened.record.meeting()

    def set_passphrase(self) -> None:
        dialog = forms.PassphraseDialog(self._owner, self._trial.encrypted)
        if not dialog.ask():
            return
        passphrase = dialog.passphrase.value()
        warning = "Anyone who has the file will be able to read its unblinded results."
        if passphrase or dialogs.confirm(self._owner, "Remove the encryption", warning, "Remove"):
            outcome = f"The trial file is {'now' if passphrase else 'no longer'} encrypted."
            self._change(outcome, self._trial.set_passphrase, passphrase)

    def amend(self) -> None:
        dialog = forms.AmendmentDialog(self._owner, self._opened.record)
        if not dialog.ask():
            return
        file, reason = dialog.file, dialog.reason()
        if file is None:
            self._confirm_amendment(dialog.relabelled(), reason)
        else:
            run_modal(
                self._owner,
                f"Reading {file.name}",
                lambda _: read_design(file),
                lambda design: self._confirm_amendment(design, reason),
            )

    def _confirm_amendment(self, design: TrialDesign, reason: str) -> None:
        self._opened.perform(
            "Checking the amendment",
            lambda progress: self._trial.preview_amendment(design, reason, progress=progress),
            self._record_amendment,
        )

    def _record_amendment(self, preview: AmendmentPreview) -> None:
        record = preview.record
        lines = "\n".join(map(change_line, record.design_versions[-1].changes))
        notices = (*new_deviations(self._opened.record, record), *pending_notices(record))
        if not record.frozen:
            notices += sentences.notices(with_advice(record.design, record.plan).warnings)
        paragraphs = ("Record these changes?", lines, *(f"{n.label}: {n.text}" for n in notices))
        if dialogs.confirm(self._owner, "Amend the design", "\n\n".join(paragraphs), "Amend"):
            self._change("The design is amended.", self._trial.record_amendment, preview)

    def _show_verification(self, verification: Verification) -> None:
        self.verified.emit(verification)
        opening.show_verification(self._owner, verification)

    def _change(self, outcome: str, use_case: Callable[..., object], *arguments: object) -> None:
        self._opened.perform(
            "Writing to the trial file",
            lambda _: use_case(*arguments),
            lambda _: self.done.emit(outcome, None),
        )

    def _ask_path(self, title: str, ending: str, name_filter: str) -> Path | None:
        """Beside the trial file, whose folder is trusted with unblinded results already."""
        path = self._trial.path.resolve()
        name = f"{self._trial.path.stem} {ending}"
        return dialogs.save_path(self._owner, title, name, name_filter, path.parent)

    def _write(self, path: Path, use_case: Callable[[Progress], object], note: str = "") -> None:
        self._opened.perform(f"Writing {path.name}", use_case, lambda _: self._saved(path, note))

    def _saved(self, path: Path, note: str) -> None:
        self.done.emit(f"Saved {path.name}.{note}", path)


def _report_name(kind: str, look: int | None, review: int | None) -> str:
    meeting = f"review {review} " if review else f"look {look} " if look else ""
    return f"{meeting}{REPORT_NAMES[kind]}.pdf"


class TrialMenu:
    """`do` acts on the trial file; the other commands change what `page` shows."""

    def __init__(
        self,
        page: QWidget,
        do: Commands,
        *,
        analyse: Callable[[], None],
        review: Callable[[], None],
        supplement: Callable[[], None],
        show_meeting: Callable[[], None],
        toggle_cover: Callable[[], None],
        copy_design: Callable[[], None],
    ) -> None:
        item = partial(action, page)
        self.analyse = item("&Analyse next look…", analyse, "Ctrl+L")
        self.review = item(
            "Revie&w conduct and safety…",
            review,
            "Ctrl+Shift+L",
            "Record a meeting that tests nothing and spends no error.",
        )
        self.forecast = item(
            "Forecast the next loo&ks", do.forecast, help="When they are due, from pooled data."
        )
        self.supplement = item("Supplementar&y analysis…", supplement)
        self.recommend = item("Record a re&commendation…", do.recommend)
        self.sign = item("&Sign…", do.sign)
        self.void = item("V&oid the latest look…", do.void)
        self.void_review = item("Vo&id the latest review…", do.void_review)
        self.annex = item("Add an anne&x…", do.add_annex, help="Commentary, a table or a figure.")
        self.withdraw = item("Withdraw an annex…", do.withdraw_annex)
        self.letter = item("Save the letter to the sponsor…", partial(do.save_report, "letter"))
        self.closed = item("Save closed &report…", partial(do.save_report, "closed"), "Ctrl+P")
        self.coded = item(
            "Save closed report with arms as A and &B…", partial(do.save_report, "coded")
        )
        self.open_session = item(
            "Save open-sessio&n report…", partial(do.save_report, "open-session"), "Ctrl+Shift+P"
        )
        self.export = item("&Export for audit…", do.export, "Ctrl+E")
        self.results = item("Save the results as &JSON…", do.save_results)
        self.meeting = item("&Meeting view", show_meeting, "F5")
        self.hide = item("&Hide or show the results", toggle_cover, "Ctrl+B")
        self.verify = item("&Verify…", do.verify)
        self.reload = item("Read the &file again", do.reload, "Ctrl+R")
        self.passphrase = item("&Passphrase…", do.set_passphrase)
        self.amend = item("Amend the &design…", do.amend)
        self.copy_design = item("Copy the design to the s&tudio", copy_design)
        self.save_design = item("Save the design as TOM&L…", do.save_design)

    def items(self) -> list[QAction | None]:
        return [
            *(self.analyse, self.review, self.supplement, self.forecast, None),
            *(self.recommend, self.sign, self.annex, self.withdraw, self.void, self.void_review),
            None,
            *(self.closed, self.coded, self.open_session, self.letter),
            *(self.export, self.results, None),
            *(self.meeting, self.hide, None),
            *(self.amend, self.copy_design, self.save_design, None),
            *(self.verify, self.reload, self.passphrase),
        ]

    def show_relevant(self, record: TrialRecord) -> None:
        """Commands for what this trial does not have stay out of sight."""
        annexes = (annex for meeting in record.meetings for annex in meeting.annexes)
        self.forecast.setVisible(bool(record.design.data and record.design.data.entry_date))
        self.void_review.setVisible(bool(record.reviews))
        self.withdraw.setVisible(any(not annex.withdrawal for annex in annexes))

    def enable(self, opened: OpenTrial, at_rest: bool) -> None:
        """`at_rest` is false while a look is being taken in, or the results are hidden."""
        record, writable = opened.record, opened.writable
        issuing = (self.closed, self.coded, self.open_session, self.export, self.results)
        possible = {
            self.analyse: writable and record.phase == "running",
            self.supplement: writable and record.phase == "stopped",
            self.forecast: opened.sound and record.phase == "running",
            self.void: writable and bool(record.looks),
            self.letter: opened.sound and any(one.recommendation for one in record.meetings),
            **dict.fromkeys(
                (self.recommend, self.sign, self.annex), writable and bool(record.meetings)
            ),
            **dict.fromkeys(
                (self.review, self.void_review, self.withdraw, self.amend, self.passphrase),
                writable,
            ),
            **dict.fromkeys((*issuing, self.meeting), opened.sound),
        }
        for item in filter(None, self.items()):
            item.setEnabled(item is self.hide or (at_rest and possible.get(item, True)))
