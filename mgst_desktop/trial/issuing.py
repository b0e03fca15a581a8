"""Issuing a report: the PDF is kept in the trial file, and the same record gives the same bytes."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple, get_args

from db.rows import Blob, NewRow
from engine import checks
from engine.errors import InputError
from engine.progress import Progress, portion
from mgst_desktop.files import disk
from mgst_desktop.record.actions import OUTPUTS, Action, Pending
from mgst_desktop.record.tables import TrialTables
from mgst_desktop.record.text import printable
from mgst_desktop.record.views import (
    IssuedReport,
    KeptReport,
    Meeting,
    Paper,
    ReportKind,
    TrialRecord,
    numbers_of,
)
from mgst_desktop.trial.meetings import forecast_at
from mgst_desktop.trial.trial_file import TrialFile
from mgst_desktop.version import __version__

_TITLES = {
    "closed": "closed report",
    "coded": "closed report with coded arms",
    "open-session": "open-session report",
    "letter": "letter to the sponsor",
}


class Order(NamedTuple):
    """Which report is wanted."""

    kind: ReportKind
    look: int | None = None
    review: int | None = None
    paper: Paper = "a4"


@dataclass(frozen=True)
class Rendering:
    """A report's PDF. `kept` says that the trial file holds these bytes already."""

    order: Order
    head: str
    pdf: bytes
    kept: bool

    def issuing(self, basis: str, name: str) -> Pending:
        kind, look, review, paper = self.order
        values = {"kind": kind, "look_number": look, "review_number": review, "paper": paper}
        subject = f" on review {review}" if review else f" on look {look}" if look else ""
        again = " again" if self.kept else ""
        return Pending(
            basis,
            Action.REPORT,
            f"Issued the {_TITLES[kind]}{subject}{again}, as {printable(name)}.",
            ()
            if self.kept
            else (NewRow("report", {**values, "head": self.head, "pdf": self.pdf}),),
            {"sha256": Blob.of(self.pdf).sha256},
        )


def issue_report(
    file: TrialFile, out: disk.PathLike, order: Order, progress: Progress
) -> IssuedReport:
    target = disk.check_replaceable(out, ".pdf")
    tables, record = file.sound()
    rendering = render(tables, record, order, portion(progress, 0, 0.95))
    progress(0.95, "Saving the report")
    return _write_and_log(file, record, rendering, target)


def reissue_report(file: TrialFile, report_id: int, out: disk.PathLike) -> IssuedReport:
    tables, record = file.sound()
    kept = next((report for report in record.reports if report.id == report_id), None)
    if kept is None:
        raise InputError(f"there is no report {report_id}: the file keeps {len(record.reports)}")
    target = disk.check_replaceable(out, ".pdf")
    return _write_and_log(file, record, _kept_rendering(tables, kept), target)


def render(tables: TrialTables, record: TrialRecord, order: Order, progress: Progress) -> Rendering:
    """Takes the kept PDF if there is one, since other fonts or libraries would give other bytes."""
    if not record.locked:
        raise InputError("the design is still a draft; lock it before issuing a report")
    checks.one_of(order.paper, get_args(Paper), "paper")
    meeting = _subject(record, order)
    order = Order(order.kind, *numbers_of(meeting), order.paper)
    reported = as_reported(record)
    wanted = (order, reported.head, __version__)
    for kept in record.reports:
        if (_order_of(kept), kept.head, kept.stamp.versions.get("MGST")) == wanted:
            return _kept_rendering(tables, kept)
    pdf = _pdf(tables, reported, meeting, order, progress)
    return Rendering(order, reported.head, pdf, kept=False)


def _subject(record: TrialRecord, order: Order) -> Meeting | None:
    """A letter carries the latest word, wherever it was given; a report prefers a look."""
    if order.kind == "letter":
        return record.meeting(order.look, order.review)
    if order.kind == "open-session" and order.look is order.review is None and not record.meetings:
        return None
    return record.look_or_review(order.look, order.review)


def _order_of(kept: KeptReport) -> Order:
    return Order(kept.kind, kept.look, kept.review, kept.paper)


def as_reported(record: TrialRecord) -> TrialRecord:
    """The record as it stood before the reports and exports that end its log."""
    end = max(entry.number for entry in record.log if entry.action not in OUTPUTS)
    reports = tuple(report for report in record.reports if report.stamp.number <= end)
    return replace(record, log=record.log[:end], reports=reports)


def _pdf(
    tables: TrialTables,
    record: TrialRecord,
    meeting: Meeting | None,
    order: Order,
    progress: Progress,
) -> bytes:
    from mgst_desktop.render import reports  # which loads matplotlib and ReportLab

    kind, look, review, paper = order
    if kind == "letter":
        return reports.letter(record, look=look, review=review, paper=paper)
    blind, first = kind == "open-session", portion(progress, 0, 0.2)
    forecast = forecast_at(tables, record, meeting, blind, first) if meeting else None
    write = reports.open_report if blind else partial(reports.closed_report, coded=kind == "coded")
    rest = portion(progress, 0.2, 1)
    return write(record, look=look, review=review, paper=paper, forecast=forecast, progress=rest)


def _kept_rendering(tables: TrialTables, kept: KeptReport) -> Rendering:
    pdf = tables.read(Blob(kept.sha256, kept.size))
    return Rendering(_order_of(kept), kept.head, pdf, kept=True)


@contextmanager
def delivering(
    file: TrialFile, target: Path
) -> Iterator[tuple[BinaryIO, Callable[..., tuple[TrialTables, TrialRecord]]]]:
    """A stream for `target`, and a function that logs actions. Both take effect, or neither.

    The file takes its name while the log's transaction is still open, and is removed if that fails.
    """
    named = False
    try:
        with ExitStack() as transaction:
            with disk.writing(target) as stream:
                yield stream, lambda *actions: transaction.enter_context(file.committing(*actions))
            named = True
    except InputError:
        if named:
            with suppress(OSError):
                target.unlink()
        raise


def _write_and_log(
    file: TrialFile, record: TrialRecord, rendering: Rendering, target: Path
) -> IssuedReport:
    logged = not file.read_only
    with delivering(file, target) as (stream, log):
        stream.write(rendering.pdf)
        stream.flush()
        if logged:
            log(rendering.issuing(record.head, target.name))
    checksum = Blob.of(rendering.pdf).sha256
    return IssuedReport(target, checksum, rendering.head, kept=logged or rendering.kept)
