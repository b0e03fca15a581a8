"""Writing the audit export: one zip from which everything can be verified on another machine.

Verification lists its files again from the exported record and compares, so the names and the
CSV columns are fixed for export format 1. The JSON files may gain keys, but only with a new
release number: an export that this release wrote must have them all.
"""

import re
import stat
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msgspec

from db.rows import Blob
from engine.boundaries.results import LookResult
from engine.progress import Progress, portion, silent
from mgst_desktop.design.toml_file import design_to_toml
from mgst_desktop.files import disk
from mgst_desktop.files.output import csv_text
from mgst_desktop.record.actions import Action, Pending
from mgst_desktop.record.summary import log_json, status_json
from mgst_desktop.record.tables import TrialTables
from mgst_desktop.record.text import printable
from mgst_desktop.record.views import Analysis, Look, Review, TrialRecord
from mgst_desktop.trial.issuing import Order, delivering, render
from mgst_desktop.trial.trial_file import TrialFile

EXPORT_FORMAT = 1
MANIFEST = "manifest.json"
RECORD = "record.json"
README = "README.txt"
UNLOGGED_REPORT = "reports/closed-not-kept.pdf"

_RESULT_COLUMNS = (
    "look",
    "decision",
    "final",
    "tested",
    "n_control",
    "n_treatment",
    "information",
    "fraction",
    "statistic",
    "futility",
    "efficacy",
    "alpha_spent",
    "beta_spent",
    "p_value",
    "numerical_error",
)
_LOG_COLUMNS = ("number", "time", "user", "action", "summary", "hash")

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
                           The JSON file also has any reviews and annexes.
design.toml, designs/      The design in force, and each of its versions.
data/                      Each data cut in the order of analysis: the original files, byte for
                           byte, and the values that were analysed.
annexes/                   Any tables and figures that were added to a report.
reports/                   Every report that was issued.
log.json, log.csv          Who did what and when (UTC).
versions.json              The software behind each log entry.
record.json, grids/        The trial file's tables, on which the hash chain is checked.
manifest.json              The SHA-256 checksum and size of every other file.

results.csv and log.csv are safe to open in a spreadsheet. The original data files are as they
were received, so open them with the care that any received file needs.
"""


def stored_files(tables: TrialTables, record: TrialRecord) -> dict[str, Blob]:
    """Every blob of the record."""
    purposes: list[tuple[Analysis | Review, str]] = [
        (review, f"review-{review.number}{'-voided' if review.voiding else ''}")
        for review in (*record.reviews, *record.voided_reviews)
    ]
    for look in (*record.looks, *record.voided_looks):
        purposes.append((look, f"look-{look.number}{'-voided' if look.voiding else ''}"))
        purposes += [(late, "supplementary") for late in look.supplements]
    named: dict[str, Blob] = {}
    for analysis, purpose in sorted(purposes, key=lambda pair: pair[0].cut_id):
        folder = f"data/{analysis.cut_id:02}-{purpose}"
        for file in analysis.files:
            name = _portable(file.name)
            while f"{folder}/original/{name}".casefold() in map(str.casefold, named):
                name = f"_{name}"
            named[f"{folder}/original/{name}"] = Blob(file.sha256, file.size)
        if rows := tables.row("data_cut", analysis.cut_id)["analysed_rows"]:
            named[f"{folder}/analysed-rows.json"] = rows
    for annex in (annex for meeting in record.every_meeting for annex in meeting.annexes):
        if given := annex.file:
            named[f"annexes/{annex.id:02}-{_portable(given.name)}"] = Blob(given.sha256, given.size)
    for report in record.reports:
        name = f"{report.kind}-look-{report.look}" if report.look else report.kind
        name += f"-review-{report.review}" if report.review else ""
        named[f"reports/{report.id:02}-{name}.pdf"] = Blob(report.sha256, report.size)
    for grid in tables.rows("grid"):
        named[f"grids/{grid['id']:02}.npz"] = grid["arrays"]
    return named


def derived_files(record: TrialRecord) -> dict[str, bytes]:
    """The record in forms that people and other programs can read."""
    designs = {
        f"designs/version-{version.version:02}.toml": version.design
        for version in record.design_versions
    }
    return {
        **{
            name: design_to_toml(design.document).encode()
            for name, design in {"design.toml": record.design, **designs}.items()
        },
        "results.json": json_bytes(status_json(record)),
        "results.csv": _csv_bytes(_result_rows(record)),
        "log.json": json_bytes(log_json(record)),
        "log.csv": _csv_bytes(_log_rows(record)),
        "versions.json": json_bytes(_versions(record)),
    }


def json_bytes(value: Any) -> bytes:
    return msgspec.json.format(msgspec.json.encode(value), indent=1) + b"\n"


def _portable(name: str) -> str:
    """A name that no system takes for a path."""
    return re.sub(r'[\x00-\x1f\\/:*?"<>|]|^\.|[. ]\Z|\A\Z', "_", name)


def _result_rows(record: TrialRecord) -> Iterator[list[object]]:
    names = record.design.test.endpoints
    pairs = [(i, j) for i in range(len(names)) for j in range(i, len(names))]
    yield [
        *_RESULT_COLUMNS,
        *(f"theta_{name}" for name in names),
        *(f"sigma_{names[i]}_{names[j]}" for i, j in pairs),
        *_endpoint_columns(record),
        *("cutoff", "files", "recommendation", "recommendation_reason", "voided", "void_reason"),
    ]
    for look in (*record.looks, *record.voided_looks):
        result = look.result
        yield [
            *(getattr(result, column) for column in _RESULT_COLUMNS),
            *result.theta,
            *(result.sigma[i][j] for i, j in pairs),
            *map(_endpoint_figures(result).get, _endpoint_columns(record)),
            *_circumstances(look),
        ]


def _endpoint_columns(record: TrialRecord) -> list[str]:
    """Those that any look has: secondary endpoints may come and go."""
    looks = (*record.looks, *record.voided_looks)
    return [*dict.fromkeys(name for look in looks for name in _endpoint_figures(look.result))]


def _endpoint_figures(result: LookResult) -> dict[str, object]:
    figures: dict[str, object] = (
        {"rejected": result.rejected} if result.claims or result.harm else {}
    )
    for prefix, entries, keys in (
        ("claim", result.claims, ("shown", "z", "boundary", "nominal")),
        ("harm", result.harm, ("crossed", "z", "boundary")),
        ("secondary", result.secondary or (), ("theta", "standard_error")),
    ):
        for one in entries:
            figures |= {f"{prefix}_{key}_{one.endpoint}": getattr(one, key) for key in keys}
    return figures


def _circumstances(look: Look) -> list[object]:
    advice = look.recommendation
    return [
        look.cutoff,
        "; ".join(file.name for file in look.files),
        *((advice.action, advice.reason) if advice else (None, None)),
        look.voiding is not None,
        look.voiding.reason if look.voiding else None,
    ]


def _log_rows(record: TrialRecord) -> Iterator[list[object]]:
    yield list(_LOG_COLUMNS)
    for entry in log_json(record)["log"]:
        yield [entry[column] for column in _LOG_COLUMNS]


def _versions(record: TrialRecord) -> list[dict[str, Any]]:
    """Each set of versions that has written to the trial, with the log entries that it wrote."""
    users: dict[tuple[tuple[str, str], ...], list[int]] = {}
    for entry in record.log:
        users.setdefault(tuple(entry.versions.items()), []).append(entry.number)
    return [{"versions": dict(key), "log_entries": numbers} for key, numbers in users.items()]


def _csv_bytes(rows: Iterator[list[object]]) -> bytes:
    return csv_text(rows).encode("utf-8-sig")  # Excel needs the mark to read UTF-8


def export_trial(file: TrialFile, out: disk.PathLike, progress: Progress) -> Path:
    target = disk.check_replaceable(out, ".zip")
    tables, record = file.sound()
    report = None
    if record.meetings:
        report = render(tables, record, Order("closed"), portion(progress, 0, 0.6))
    with delivering(file, target) as (stream, log), zipfile.ZipFile(stream, "w") as archive:
        writer = _Writer(archive)
        # The bulk goes first, so that the trial file is locked only briefly.
        writer.add_stored(tables, record, portion(progress, 0.6, 1))
        if not file.read_only:
            part = f"part of {target.name}"
            issue = [report.issuing(record.head, part)] if report and not report.kept else []
            summary = f"Exported the record, unblinded, as {printable(target.name)}."
            tables, record = log(*issue, Pending(record.head, Action.EXPORT, summary))
        elif report and not report.kept:
            writer.add(UNLOGGED_REPORT, report.pdf)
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
        stored = stored_files(tables, record)
        for done, (name, blob) in enumerate(stored.items()):
            progress(done / len(stored), "Packing the files")
            if name not in self._written:
                self.add(name, tables.read(blob))

    def finish(self, tables: TrialTables, record: TrialRecord) -> None:
        self.add_stored(tables, record, silent)
        for name, content in derived_files(record).items():
            self.add(name, content)
        self.add(RECORD, json_bytes(tables.snapshot.tables))
        facts = {"name": record.design.name, "identifier": record.identifier, "head": record.head}
        self.add(README, _README.format(**facts).encode())
        manifest = {"format": EXPORT_FORMAT, "files": self._written}
        self.add(MANIFEST, json_bytes(manifest))
