"""From a data cut to a recorded look or review: choose, preview, confirm."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QStackedWidget, QWidget

from engine.errors import InputError
from engine.progress import Progress
from mgst_desktop.content import sentences
from mgst_desktop.content.looks import inference, sections
from mgst_desktop.content.looks.trial import alerts, new_deviations, supplement_sections
from mgst_desktop.content.looks.view import LookView
from mgst_desktop.record.errors import TrialChanged
from mgst_desktop.record.views import Preview, ReviewPreview, SupplementPreview
from mgst_desktop.window.intake.source_step import Purpose, Request, SourceStep
from mgst_desktop.window.kit import dialogs
from mgst_desktop.window.kit.content import block_widget, content_sheet
from mgst_desktop.window.kit.layouts import LazyTabs, column, framed, row
from mgst_desktop.window.kit.widgets import ElidedLabel, button
from mgst_desktop.window.look import look_tabs, review_tabs
from mgst_desktop.window.open_trial import OpenTrial

AnyPreview = Preview | SupplementPreview | ReviewPreview


class PreviewStep(QWidget):
    """A look's result, not yet recorded. It opens on the data and warnings, to be checked first."""

    def __init__(self, preview: AnyPreview) -> None:
        super().__init__()
        self.preview = preview
        if isinstance(preview, SupplementPreview):
            self.setLayout(column(content_sheet(supplement_sections(preview))))
            return
        self.tabs = LazyTabs()
        if isinstance(preview, ReviewPreview):
            self.setLayout(column(self.tabs))
            self.tabs.set_tabs(review_tabs(preview.record, preview.review))
            return
        look, view = preview.look, LookView.of(preview.record, preview.look)
        verdict = block_widget(sentences.verdict(look.design, look.result))
        self.setLayout(column(verdict, self.tabs, spacing=6))
        others = {title: build for title, build in look_tabs(view).items() if title != "Data"}
        notices = (*alerts(preview.record), *inference.all_notices(look))
        checks = [*notices, *sections.tab_content(view, sections.DATA)]
        self.tabs.set_tabs({"Data": lambda: content_sheet(checks), **others})


class IntakePage(QWidget):
    """`finished` says whether anything was recorded."""

    finished = Signal(bool)
    previewed = Signal()

    def __init__(self, opened: OpenTrial, purpose: Purpose = "look") -> None:
        super().__init__()
        self._opened, self.purpose = opened, purpose
        self.name, self._undated = "", False
        self.source = SourceStep(opened.record, purpose)
        self.preview: PreviewStep | None = None
        self._steps = QStackedWidget()
        self._steps.addWidget(self.source)
        self._title, self._note = ElidedLabel(role="title"), ElidedLabel(role="muted")
        self.back_button = button("Back", self._back)
        self.next_button = button("", self._next, "primary")
        leave = button("Cancel", self._leave)
        foot = row(self.source.options, self.back_button, None, leave, self.next_button)
        self.setLayout(
            column(
                framed(column(self._title, self._note, spacing=0), "bar", (20, 6)),
                framed(column(self._steps), margins=(20, 10)),
                framed(foot, "foot", (20, 10)),
                spacing=0,
            )
        )
        opened.changed.connect(self._follow_record)
        self._show_step()

    def confirm_leave(self) -> bool:
        text = f"{self.name} has been previewed but not recorded. The preview stays in the log."
        return self.preview is None or dialogs.confirm(self, "Not recorded", text, "Leave")

    def _leave(self) -> None:
        if self.confirm_leave():
            self.finished.emit(False)

    def _follow_record(self) -> None:
        self.source.follow(self._opened.record)

    def _show_step(self) -> None:
        record = self._opened.record
        self.name = {
            "look": f"Look {len(record.looks) + 1}",
            "review": f"Review {len(record.reviews) + 1}",
            "supplement": "Supplementary analysis",
        }[self.purpose]
        if self.preview is not None:
            step, verb = "preview, not yet recorded", f"Record {self.name.lower()}…"
            what = "this and the amendment" if self.preview.preview.pending.amendment else "this"
            note = f"Check the patients and the warnings. Recording adds {what} to the trial file."
        else:
            step, verb = "choose the data", "Preview"
            note = "Nothing is recorded until you confirm it. A preview unblinds, so it is logged."
            if self.purpose == "supplement":
                note = f"For data that arrived after the stop. The decision stays as it is. {note}"
            elif self.purpose == "review":
                note = (
                    "Conduct and safety only: it tests nothing, and the files need hold no "
                    "endpoint. A preview shows safety by arm, so it is logged."
                )
        self._title.setText(f"{self.name}: {step}")
        self._note.setText(note)
        self.next_button.setText(verb)
        self.back_button.setVisible(self.preview is not None)
        self.source.options.setVisible(self.preview is None)
        self._steps.setCurrentWidget(self.preview or self.source)
        self.previewed.emit()

    def _back(self) -> None:
        if self.preview is not None:
            self.preview.deleteLater()
        self.preview = None
        self._show_step()

    def _next(self) -> None:
        if self.preview is not None:
            self._record(self.preview.preview)
            return
        try:
            request = self.source.request()
        except InputError as error:
            self.source.refuse(error)
        else:
            if request.cutoff or self._confirm_undated():
                self._preview(request)

    def _confirm_undated(self) -> bool:
        text = "No data cut-off date is given. Reports print it, and it cannot be added later."
        verb = "Go on without a date"
        self._undated = self._undated or dialogs.confirm(self, "Data cut-off", text, verb)
        if not self._undated:
            self.source.cutoff.setFocus()
        return self._undated

    def _preview(self, request: Request) -> None:
        trial = self._opened.trial
        source, cutoff, amendment = request.source, request.cutoff, request.amendment

        def use_case(progress: Progress) -> AnyPreview:
            if self.purpose == "review":
                assert isinstance(source, list)
                return trial.preview_review(
                    source, cutoff=cutoff, amendment=amendment, progress=progress
                )
            if self.purpose == "supplement":
                return trial.preview_supplement(
                    source, cutoff=cutoff, amendment=amendment, progress=progress
                )
            return trial.preview(
                source, final=request.final, cutoff=cutoff, amendment=amendment, progress=progress
            )

        self.source.mark_previewed(request)
        self._opened.perform("Analysing the data", use_case, self._show_preview, self._refuse)

    def _refuse(self, error: InputError) -> None:
        """No result was shown, so the reason may serve for corrected columns too."""
        self.source.mark_previewed(None)
        self.source.refuse(error)

    def _show_preview(self, preview: AnyPreview) -> None:
        self.preview = PreviewStep(preview)
        self._steps.addWidget(self.preview)
        self._show_step()

    def _record(self, preview: AnyPreview) -> None:
        trial, name = self._opened.trial, self.name.lower()
        record: Callable[[], object]
        ending = preview.unexpected_end if isinstance(preview, Preview) else None
        if isinstance(preview, Preview):
            summary, record = preview.look.summary, partial(trial.record_look, preview)
            question = f"Record {name}? Its result is: {sentences.outcome(preview.look.result)}."
            consequence = (
                "A recorded look spends its share of the error rates and is never erased. It can "
                "only be voided, with a reason."
            )
        elif isinstance(preview, ReviewPreview):
            summary, record = None, partial(trial.record_review, preview)
            question = f"Record {name}?"
            consequence = "It spends no error. It is never erased, but can be voided with a reason."
        else:
            summary, record = preview.summary, partial(trial.record_supplement, preview)
            question, consequence = f"Record this {name}?", "It is never erased."
        changes = summary.changes if summary else None
        doubts = changes.warnings[:1] if changes and changes.suspect else ()
        deviations = new_deviations(self._opened.record, preview.record)
        paragraphs = (
            question,
            *(f"This may be the wrong file. {sentences.sentence(doubt)}" for doubt in doubts),
            *([ending] if ending else ()),
            *(f"This will be recorded as a deviation. {notice.text}" for notice in deviations),
            consequence,
        )
        verb = "Record all the same" if doubts or deviations else f"Record {name}"
        verb = "Record as the final look" if ending else verb
        if dialogs.confirm(self, self.name, "\n\n".join(paragraphs), verb):
            self._opened.perform(f"Recording {name}", lambda _: record(), self._done, self._fail)

    def _fail(self, error: InputError) -> None:
        """A preview that the record has overtaken is of no more use. A full disk can be retried."""
        if isinstance(error, TrialChanged):
            self._back()
            self.source.refuse(error)
        else:
            dialogs.show_error(self, error)

    def _done(self, _: object) -> None:
        self.finished.emit(True)
