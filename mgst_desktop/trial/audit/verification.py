"""Verifying a trial file or an audit export. Whatever is wrong is a finding, not an exception."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

from db.errors import Damaged
from db.header import read_header
from db.integrity import sealed_layout
from db.snapshot import LOG, Snapshot
from db.store import check_known
from engine.errors import InputError
from engine.progress import Progress, portion, silent
from engine.words import listed
from mgst_desktop.files.disk import PathLike, check_input
from mgst_desktop.files.source import naming
from mgst_desktop.record.errors import TamperedError
from mgst_desktop.record.findings import Finding, Verification
from mgst_desktop.record.reading import read_record
from mgst_desktop.record.tables import TrialTables
from mgst_desktop.record.text import printable
from mgst_desktop.record.views import TrialRecord
from mgst_desktop.trial.audit.agreement import opted_out
from mgst_desktop.trial.audit.export import UNLOGGED_REPORT
from mgst_desktop.trial.audit.export_reader import Export, Unreadable
from mgst_desktop.trial.audit.recomputation import recompute
from mgst_desktop.trial.trial_file import TrialFile, refusing

SHORTEST_HEAD = 16
_NOT_RECOMPUTED = "The plan and the looks: nothing is recomputed from a record that is unsound."


def verify(
    path: PathLike,
    *,
    head: str | None = None,
    passphrase: str | None = None,
    progress: Progress = silent,
) -> Verification:
    """`head` is a log head from a report, which the record must hold. Changes no byte."""
    with refusing(path):
        is_zip = read_header(check_input(path)).startswith(b"PK")
    if is_zip:
        return _verify_export(Path(path), _checked_head(head), progress)
    return verify_file(TrialFile.open(path, passphrase, "nobody"), head, progress)  # logs nothing


def verify_file(file: TrialFile, head: str | None, progress: Progress) -> Verification:
    name, store = file.name, file.store
    head, structure = _checked_head(head), "SQLite's check of the file's pages."
    progress(0, "Checking the hashes")
    with refusing(name):
        try:
            tables = file.tables_of(store.snapshot())
            findings, record = _check_chain(tables, name, head)
            if record:
                findings.insert(0, Finding("File", structure, store.page_problems()))
        except Damaged as error:
            finding = Finding("File", structure, (f"The file {error}.",))
            return _unreadable(name, [finding])
    return _conclude(name, findings, tables, record, progress)


def _verify_export(path: Path, head: str | None, progress: Progress) -> Verification:
    name, findings = str(path), []
    progress(0, "Checking the checksums")
    with refusing(name), _open_zip(path) as archive:
        try:
            with naming(name):
                export = Export(archive)
                problems = tuple(export.manifest_problems())
            findings.append(Finding("Manifest", f"The checksums of {export.size} files.", problems))
            tables = export.tables()
            chain, record = _check_chain(tables, name, head)
            findings += chain
            if record:
                findings.append(_exported_files(export, tables, record))
            return _conclude(name, findings, tables, record, progress)
        except Unreadable as error:
            findings.append(Finding("Archive", "Its files can be read.", (str(error),)))
            return _unreadable(name, findings)


def _unreadable(name: str, findings: list[Finding]) -> Verification:
    return Verification(
        subject=printable(name), head=None, findings=(*findings,), not_checked=(_NOT_RECOMPUTED,)
    )


def _open_zip(path: Path) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(path)
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise InputError(f"{path}: is a truncated or damaged zip file") from error


def _exported_files(export: Export, tables: TrialTables, record: TrialRecord) -> Finding:
    detail = "The data, reports, designs, results and log are those of the record."
    if export.has_unlogged_report:
        detail += f" Only the manifest covers {UNLOGGED_REPORT}: the trial file was read-only."
    return Finding("Exported files", detail, tuple(export.record_problems(tables, record)))


def _check_chain(
    tables: TrialTables, name: str, head: str | None
) -> tuple[list[Finding], TrialRecord | None]:
    """The findings on the hashes, and the record if it is sound."""
    snapshot, record = tables.snapshot, None
    _refuse_newer(snapshot)
    try:
        record = read_record(tables)
        problems = record.problems
    except TamperedError as error:
        problems = error.problems
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    rows = len(tables.entry_numbers)
    detail = (
        f"{len(snapshot.rows(LOG))} log entries, the {rows} rows that they seal, and the schema."
    )
    findings = [Finding("Hash chain", detail, problems)]
    if head:
        findings.append(_find_head(snapshot, head))
    if record is None or problems:
        return findings, None
    return [*findings, *_signatures(record)], record


def _refuse_newer(snapshot: Snapshot) -> None:
    """A newer release's file says so in its log too. An edited format number does not."""
    sealed = sealed_layout(snapshot)
    if sealed and sealed.format == snapshot.format:
        check_known(snapshot.format)


def _conclude(
    name: str,
    findings: list[Finding],
    tables: TrialTables,
    record: TrialRecord | None,
    progress: Progress,
) -> Verification:
    """Nothing is recomputed from a record that is already known to be unsound."""
    not_checked: tuple[str, ...] = (_NOT_RECOMPUTED,)
    if record and not any(finding.problems for finding in findings):
        findings = [*findings, *recompute(tables, record, portion(progress, 0.1, 1))]
        not_checked = tuple(_not_checked(record))
    head = tables.snapshot.head
    readable = head is not None and re.fullmatch("[0-9a-f]{64}", head)
    return Verification(
        subject=printable(name),
        head=head if readable else None,
        findings=tuple(findings),
        deviations=tuple(deviation.text for deviation in record.deviations) if record else (),
        not_checked=not_checked,
    )


def _not_checked(record: TrialRecord) -> Iterator[str]:
    yield "Whether the data files, cut-off dates, names and reasons that were given are true."
    looks = (*record.looks, *record.voided_looks)
    analyses = (*looks, *(late for look in looks for late in look.supplements))
    if any(analysis.summary is None for analysis in analyses):
        yield "Estimates that were entered directly: only what follows from them is recomputed."
    if any(one.plan and one.plan != record.plan for one in record.design_versions):
        yield "Plans that an amendment replaced before the first look."
    if record.previews:
        yield "The results that the log holds of previews, whose data are not kept."
    if any(meeting.annexes for meeting in record.every_meeting):
        yield "What annexes say, beyond their hashes: they were made outside MGST."
    if record.reports:
        yield "The pages of kept reports, beyond their checksums."
    yield (
        "Plots and the rejection probabilities under “Hypothesis”, which are not stored but "
        "computed afresh for each report."
    )
    if names := opted_out([*(version.plan for version in record.design_versions), *analyses]):
        yield f"These stored fields, beyond their hashes: {listed(names)}."


def _checked_head(head: str | None) -> str | None:
    if head is None:
        return None
    digits = "".join(head.lower().split())
    if not re.fullmatch(f"[0-9a-f]{{{SHORTEST_HEAD},64}}", digits):
        raise InputError(
            f"the head must be the log head that a report prints, or at least its first "
            f"{SHORTEST_HEAD} hexadecimal digits, not {head!r:.80}"
        )
    return digits


def _find_head(snapshot: Snapshot, head: str) -> Finding:
    log = snapshot.rows(LOG)
    for number, entry in enumerate(log, 1):
        if str(entry.get("hash")).startswith(head):
            later = " It vouches for nothing logged after it." if number < len(log) else ""
            return Finding("Head", f"The given head is log entry {number} of {len(log)}.{later}")
    problem = (
        f"The head {head} is not in the log: this is an older copy, another trial, "
        "or a record whose chain was rebuilt."
    )
    return Finding("Head", "The given head is in the log.", (problem,))


def _signatures(record: TrialRecord) -> Iterator[Finding]:
    for meeting in record.every_meeting:
        for signature in meeting.signatures:
            yield Finding(
                f"Signature on {meeting.name}{' (voided)' if meeting.voiding else ''}",
                f"{signature.name}: {signature.meaning}. Key {signature.fingerprint}.",
            )
