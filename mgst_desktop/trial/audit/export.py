"""Writing the audit export: one zip from which everything can be verified on another machine."""

import stat
import time
import zipfile
from pathlib import Path

from db.rows import Blob
from engine.progress import Progress, portion, silent
from mgst_desktop.files import disk
from mgst_desktop.record.actions import Action, Pending
from mgst_desktop.record.tables import TrialTables
from mgst_desktop.record.text import printable
from mgst_desktop.record.views import TrialRecord
from mgst_desktop.trial.audit import export_layout as layout
from mgst_desktop.trial.issuing import render
from mgst_desktop.trial.trial_file import TrialFile

_README = """\
Audit export of a trial monitored with MGST

CONFIDENTIAL: this archive holds unblinded results and patient data, and is not encrypted.

Trial:      {name}
Identifier: {identifier}
Log head:   {head}

To check every file and recompute every look:

    mgst verify THIS_FILE.zip --head HEAD

where HEAD is the log head printed on a report that reached you by another route.

results.json, results.csv  Every look, with voided looks and the committee's recommendations.
design.toml, designs/      The design in force, and each of its versions.
data/                      Each data cut in the order of analysis: the original files, byte for
                           byte, and the values that were analysed.
reports/                   Every report that was issued.
log.json, log.csv          Who did what and when (UTC).
versions.json              The software behind each log entry.
record.json, grids/        The trial file's tables, on which the hash chain is checked.
manifest.json              The SHA-256 checksum and size of every other file.

results.csv and log.csv are safe to open in a spreadsheet. The original data files are as they
were received, so open them with the care that any received file needs.
"""


def export_trial(file: TrialFile, out: disk.PathLike, progress: Progress) -> Path:
    target = disk.check_replaceable(out, ".zip")
    tables, record = file.sound()
    report = None
    if record.looks:
        report = render(tables, record, "closed", None, portion(progress, 0, 0.6))
    with disk.writing(target) as stream, zipfile.ZipFile(stream, "w") as archive:
        writer = _Writer(archive)
        # The bulk goes first, so that a full disk or a cancellation leaves the log alone.
        writer.add_stored(tables, record, portion(progress, 0.6, 1))
        if not file.read_only:
            if report and not report.kept:
                file.commit(report.issuing(record.head, f"part of {target.name}"))
            summary = f"Exported the record, unblinded, as {printable(target.name)}."
            tables, record = file.commit(Pending(record.head, Action.EXPORT, summary))
        elif report and not report.kept:
            writer.add(layout.UNLOGGED_REPORT, report.pdf)
        writer.finish(tables, record)
    return target


class _Writer:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._written: dict[str, Blob] = {}

    def add(self, name: str, content: bytes) -> None:
        member = zipfile.ZipInfo(name, time.gmtime()[:6])
        member.external_attr = (stat.S_IFREG | 0o600) << 16
        self._archive.writestr(member, content, zipfile.ZIP_DEFLATED)
        self._written[name] = Blob.of(content)

    def add_stored(self, tables: TrialTables, record: TrialRecord, progress: Progress) -> None:
        stored = layout.stored_files(tables, record)
        for done, (name, blob) in enumerate(stored.items()):
            progress(done / len(stored), "Packing the files")
            if name not in self._written:
                self.add(name, tables.read(blob))

    def finish(self, tables: TrialTables, record: TrialRecord) -> None:
        self.add_stored(tables, record, silent)
        for name, content in layout.derived_files(record).items():
            self.add(name, content)
        self.add(layout.RECORD, layout.json_bytes(tables.snapshot.tables))
        facts = {"name": record.design.name, "identifier": record.identifier, "head": record.head}
        self.add(layout.README, _README.format(**facts).encode())
        manifest = {"format": layout.EXPORT_FORMAT, "files": self._written}
        self.add(layout.MANIFEST, layout.json_bytes(manifest))
