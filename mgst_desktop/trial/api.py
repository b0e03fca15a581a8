"""`Trial`: everything that can be done with a trial file."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from db.header import FileKind, kind_of, read_header
from engine.errors import InputError
from engine.numerics.base import Probability
from engine.progress import Progress, silent
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.files.disk import PathLike, check_input, check_output
from mgst_desktop.record import views
from mgst_desktop.record.actions import Pending
from mgst_desktop.record.findings import Verification
from mgst_desktop.record.signing import signing, unlock_key
from mgst_desktop.record.tables import TrialTables
from mgst_desktop.trial import annexes, decisions, issuing, looks, mapping_checks, meetings
from mgst_desktop.trial.audit.export import export_trial
from mgst_desktop.trial.audit.verification import verify_file
from mgst_desktop.trial.looks import Paths, Source
from mgst_desktop.trial.software import account_name
from mgst_desktop.trial.trial_file import TrialFile, new_key, refusing

if TYPE_CHECKING:
    from mgst_desktop.studies.forecast import Forecast

Amendment = tuple[TrialDesign, str]
"""A changed design, and the reason for the change."""

_Preview = TypeVar("_Preview", views.Preview, views.SupplementPreview)


def is_encrypted(path: PathLike) -> bool:
    with refusing(path):
        return kind_of(read_header(check_input(path))) is FileKind.ENCRYPTED_TRIAL


class Trial:
    """A trial file. Get one from `create` or `open`; there is nothing to close.

    Every call is a short transaction of its own, so any thread may make it. A call stores all
    that it should, or raises `InputError` and stores nothing.
    """

    def __init__(self, file: TrialFile) -> None:
        self._file = file

    @classmethod
    def create(
        cls,
        path: PathLike,
        design: TrialDesign,
        *,
        draft: bool = False,
        passphrase: str | None = None,
        user: str | None = None,
        progress: Progress = silent,
    ) -> "Trial":
        """A new file with the design locked, unless it is a `draft`. Never overwrites."""
        target = check_output(path, overwrite=False)
        user, key = account_name(user), new_key(passphrase)
        first = (
            decisions.drafting(None, design) if draft else decisions.locking(None, design, progress)
        )
        return cls(TrialFile.create(target, key, user, decisions.creation(), first))

    @classmethod
    def open(
        cls, path: PathLike, *, passphrase: str | None = None, user: str | None = None
    ) -> "Trial":
        """Refuses a file that is foreign, truncated or from a newer version, and leaves it be."""
        file = TrialFile.open(path, passphrase, user)
        with refusing(path):
            file.store.check_format()
        return cls(file)

    @property
    def path(self) -> Path:
        return self._file.store.path

    @property
    def encrypted(self) -> bool:
        return self._file.store.encrypted

    @property
    def read_only(self) -> bool:
        return self._file.read_only

    @property
    def user(self) -> str:
        """The name under which actions are logged."""
        return self._file.user

    @user.setter
    def user(self, name: str) -> None:
        self._file.user = account_name(name)

    def record(self) -> views.TrialRecord:
        """All that the file holds, with the result of the hash check in `problems`."""
        return self._file.read()[1]

    def save_draft(self, design: TrialDesign) -> views.TrialRecord:
        """Adds a version of a design that is not locked yet, unless it equals the latest."""
        _, record = self._file.writable()
        action = decisions.drafting(record, design)
        return record if design.document == record.design.document else self._commit(action)

    def lock(
        self, design: TrialDesign | None = None, *, progress: Progress = silent
    ) -> views.TrialRecord:
        """Computes the plan for `design`, by default the latest draft, and locks it."""
        _, record = self._file.writable()
        return self._commit(decisions.locking(record, design or record.design, progress))

    def amend(
        self, design: TrialDesign, reason: str, *, progress: Progress = silent
    ) -> views.TrialRecord:
        """Puts a changed design in force. After a look, only labels and mappings may differ."""
        return self.record_amendment(self.preview_amendment(design, reason, progress=progress))

    def preview_amendment(
        self, design: TrialDesign, reason: str, *, progress: Progress = silent
    ) -> views.AmendmentPreview:
        """A dry run of `amend`, which tells whether it is a deviation. It shows no new result."""
        tables, record = self._file.writable()
        action, amended = decisions.amending(record, design, reason, progress)
        amended, check = mapping_checks.checked(tables, amended, progress)
        return views.AmendmentPreview(amended, replace(action, rows=(*action.rows, *check)))

    def record_amendment(self, preview: views.AmendmentPreview) -> views.TrialRecord:
        """Records exactly what was previewed, or raises `TrialChanged`."""
        return self._commit(preview.pending)

    def preview(
        self,
        source: Source,
        *,
        final: bool | None = None,
        cutoff: date | None = None,
        amendment: Amendment | None = None,
        progress: Progress = silent,
    ) -> views.Preview:
        """A dry run of `analyse`. It records no look, but is logged because it unblinds.

        It runs under any `amendment`, which takes effect only if this preview is recorded.
        """
        compute = partial(
            looks.prepare_look, source=source, final=final, cutoff=cutoff, progress=progress
        )
        return self._logged_preview(compute, amendment, progress)

    def record_look(self, preview: views.Preview) -> views.Look:
        """Records exactly what was previewed, or raises `TrialChanged`."""
        return self._commit(preview.pending).look()

    def analyse(
        self,
        source: Source,
        *,
        final: bool | None = None,
        cutoff: date | None = None,
        progress: Progress = silent,
    ) -> views.Look:
        """Runs and records the next look.

        `source` is the cumulative data (a path or several), an `EstimatesFile` or an `Estimate`.
        `final` marks the look as final or as interim; left out, the design decides.
        """
        return self.record_look(
            looks.prepare_look(*self._file.writable(), source, final, cutoff, progress)
        )

    def conditional_power(
        self, theta: Sequence[float], *, look: int | None = None, progress: Progress = silent
    ) -> Probability:
        """The chance of rejecting H0 after a look, by default the latest, if θ is `theta`."""
        _, record = self._file.sound()
        return looks.power_from(record, look, theta, progress)

    def review(
        self, data: Paths, *, cutoff: date | None = None, progress: Progress = silent
    ) -> views.Review:
        """Records a review of conduct and safety. It tests nothing and spends nothing."""
        tables, record = self._file.writable()
        return self.record_review(self._prepared_review(tables, record, data, cutoff, progress))

    def preview_review(
        self,
        data: Paths,
        *,
        cutoff: date | None = None,
        amendment: Amendment | None = None,
        progress: Progress = silent,
    ) -> views.ReviewPreview:
        """A dry run of `review`, on the terms of `preview`. It shows no comparison of efficacy."""
        tables, record = self._file.writable()
        action = None
        if amendment is not None:
            amended = self.preview_amendment(*amendment, progress=progress)
            action, record = amended.pending, amended.record
        preview = self._prepared_review(tables, record, data, cutoff, progress)
        self._commit(meetings.previewing(preview))
        return replace(preview, pending=replace(preview.pending, amendment=action))

    def record_review(self, preview: views.ReviewPreview) -> views.Review:
        """Records exactly what was previewed, or raises `TrialChanged`."""
        return self._commit(preview.pending).review()

    def forecast(
        self, data: Paths | None = None, *, cutoff: date | None = None, progress: Progress = silent
    ) -> "Forecast":
        """When the remaining looks are expected. It is pooled, and neither stored nor logged.

        Without `data` it reads the files of the latest look or review that has the endpoints.
        """
        tables, record = self._file.sound()
        looks.check_cutoff(record.looks, cutoff)
        files = None if data is None else looks.load_files(data)
        return meetings.forecast_next(tables, record, files, cutoff, progress)

    def meeting_forecast(
        self, *, look: int | None = None, review: int | None = None, progress: Progress = silent
    ) -> "Forecast | None":
        """The forecast in a meeting's closed report, if that has one."""
        tables, record = self._file.sound()
        return meetings.forecast_at(tables, record, record.meeting(look, review), False, progress)

    def void_look(self, reason: str, *, look: int | None = None) -> views.TrialRecord:
        """Sets the latest look aside. It stays visible, and the next look takes its number."""
        _, record = self._file.writable()
        return self._commit(decisions.voiding(record, record.look(look), reason))

    def void_review(self, reason: str, *, review: int | None = None) -> views.TrialRecord:
        """The same for the latest review. A number, if given, must be that of the latest."""
        _, record = self._file.writable()
        return self._commit(decisions.voiding(record, record.review(review), reason))

    def recommend(
        self, action: str, reason: str = "", *, look: int | None = None, review: int | None = None
    ) -> views.TrialRecord:
        """Records the committee's advice, by default at the latest look or review.

        `action` is continue, modify, pause or stop.
        """
        _, record = self._file.writable()
        meeting = record.meeting(look, review)
        return self._commit(decisions.recommending(record, meeting, action, reason))

    def annex(
        self,
        title: str,
        *,
        text: str | None = None,
        table: PathLike | None = None,
        figure: PathLike | None = None,
        audience: views.Audience = "closed",
        look: int | None = None,
        review: int | None = None,
    ) -> views.Annex:
        """Adds commentary, a table or a figure to a meeting's report, by default the latest's.

        `audience` is the widest report that shows it: closed, coded or open-session.
        """
        _, record = self._file.writable()
        meeting = record.meeting(look, review)
        action = annexes.annexing(record, meeting, title, audience, text, table, figure)
        return self._commit(action).meeting(look, review).annexes[-1]

    def withdraw_annex(self, annex_id: int, reason: str) -> views.TrialRecord:
        """Takes an annex out of later reports. The record keeps it."""
        _, record = self._file.writable()
        return self._commit(annexes.withdrawing(record, annex_id, reason))

    def supplement(
        self, source: Source, *, cutoff: date | None = None, progress: Progress = silent
    ) -> views.Supplement:
        """Analyses data that arrived after the stop. The decision stays as it is."""
        return self.record_supplement(
            looks.prepare_supplement(*self._file.writable(), source, cutoff, progress)
        )

    def preview_supplement(
        self,
        source: Source,
        *,
        cutoff: date | None = None,
        amendment: Amendment | None = None,
        progress: Progress = silent,
    ) -> views.SupplementPreview:
        """A dry run of `supplement`, on the terms of `preview`."""
        compute = partial(looks.prepare_supplement, source=source, cutoff=cutoff, progress=progress)
        return self._logged_preview(compute, amendment, progress)

    def record_supplement(self, preview: views.SupplementPreview) -> views.Supplement:
        """Records exactly what was previewed, or raises `TrialChanged`."""
        return self._commit(preview.pending).supplements[-1]

    def sign(
        self,
        key_path: PathLike,
        passphrase: str,
        meaning: str,
        *,
        look: int | None = None,
        review: int | None = None,
    ) -> views.Signature:
        """Signs a look, by default the latest, or a review, in the name that the key holds."""
        _, record = self._file.writable()
        chosen = record.look_or_review(look, review)
        signer = unlock_key(key_path, passphrase)
        action = signing(record, chosen, signer, meaning)
        return self._commit(action).look_or_review(look, review).signatures[-1]

    def report(
        self,
        out: PathLike,
        *,
        look: int | None = None,
        review: int | None = None,
        open_session: bool = False,
        coded: bool = False,
        paper: views.Paper = "a4",
        progress: Progress = silent,
    ) -> views.IssuedReport:
        """Writes the closed report, with the arms `coded` if wished, or the blinded one."""
        if open_session and coded:
            raise InputError("an open-session report shows no arms, so it has none to code")
        kind: views.ReportKind = "open-session" if open_session else "coded" if coded else "closed"
        order = issuing.Order(kind, look, review, paper)
        return issuing.issue_report(self._file, out, order, progress)

    def letter(
        self,
        out: PathLike,
        *,
        look: int | None = None,
        review: int | None = None,
        paper: views.Paper = "a4",
    ) -> views.IssuedReport:
        """Writes the sponsor's letter, with the recommendation and nothing unblinded."""
        order = issuing.Order("letter", look, review, paper)
        return issuing.issue_report(self._file, out, order, silent)

    def save_kept_report(self, report_id: int, out: PathLike) -> views.IssuedReport:
        """Writes out again a report that was issued earlier."""
        return issuing.reissue_report(self._file, report_id, out)

    def export(self, out: PathLike, *, progress: Progress = silent) -> Path:
        """Writes the audit export. It is unblinded, and not encrypted even if the trial is."""
        return export_trial(self._file, out, progress)

    def verify(self, *, head: str | None = None, progress: Progress = silent) -> Verification:
        """Checks every hash and signature, and recomputes every look from its stored data."""
        return verify_file(self._file, head, progress)

    def set_passphrase(self, passphrase: str | None) -> None:
        """Encrypts the file, changes its passphrase or, given None, decrypts it."""
        self._file.set_passphrase(passphrase)

    @staticmethod
    def _prepared_review(
        tables: TrialTables,
        record: views.TrialRecord,
        data: Paths,
        cutoff: date | None,
        progress: Progress,
    ) -> views.ReviewPreview:
        looks.check_cutoff(record.meetings, cutoff)
        return meetings.prepare_review(tables, record, looks.load_files(data), cutoff, progress)

    def _logged_preview(
        self,
        compute: Callable[[TrialTables, views.TrialRecord], _Preview],
        amendment: Amendment | None,
        progress: Progress,
    ) -> _Preview:
        tables, record = self._file.writable()
        action = None
        if amendment is not None:
            action, record = decisions.amending(record, *amendment, progress)
        preview = compute(tables, record)
        preview = replace(preview, pending=replace(preview.pending, amendment=action))
        logged = self._commit(looks.previewing(preview))
        return replace(preview, record=replace(preview.record, log=logged.log))

    def _commit(self, action: Pending) -> views.TrialRecord:
        _, record = self._file.commit(action)
        return record
