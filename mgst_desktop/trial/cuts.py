"""What an analysis is given: data files or estimates, read once and stored as they came."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import msgspec

from db.rows import NewRow
from engine.errors import InputError
from engine.estimate import Estimate
from engine.progress import Progress
from mgst_desktop.data import estimates_file
from mgst_desktop.data.summary import CutSummary
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.files.disk import PathLike
from mgst_desktop.files.limits import MAX_SETTINGS_BYTES
from mgst_desktop.files.source import DataFile, check_count, read_file
from mgst_desktop.record.contents import Contents
from mgst_desktop.record.stored import to_json
from mgst_desktop.record.text import printable
from mgst_desktop.record.views import EstimatesFile, StoredFile, TrialRecord

Source = PathLike | Sequence[PathLike] | EstimatesFile | Estimate


@dataclass(frozen=True)
class Cut:
    """Estimates that were entered directly have no `analysed_rows`, and no `summary` to hold
    their `warnings`.
    """

    files: Sequence[DataFile]
    estimate: Estimate
    summary: CutSummary | None = None
    analysed_rows: bytes | None = None
    warnings: tuple[str, ...] = ()

    def described_files(self) -> tuple[StoredFile, ...]:
        return tuple(StoredFile(f.name, f.sha256, len(f.content)) for f in self.files)

    def new_rows(self, cut_id: int, design_version: int, cutoff: date | None) -> list[NewRow]:
        cut = {
            "design_id": design_version,
            "cutoff": cutoff.isoformat() if cutoff else None,
            "summary": to_json(self.summary) if self.summary else None,
            "analysed_rows": self.analysed_rows,
        }
        return [
            NewRow("data_cut", cut),
            *(
                NewRow("data_file", {"cut_id": cut_id, "name": file.name, "content": file.content})
                for file in self.files
            ),
        ]


def load_cut(contents: Contents, design: TrialDesign, source: Source, progress: Progress) -> Cut:
    if isinstance(source, Estimate):
        given = {key: v for key, v in msgspec.to_builtins(source).items() if v is not None}
        estimates_file.estimate_from(given, design)  # so that a refusal names no file
        return cut_of_estimates(design, estimates_file.estimates_file(given))
    if isinstance(source, EstimatesFile):
        return cut_of_estimates(
            design, _renamed(read_file(os.fspath(source.path), MAX_SETTINGS_BYTES))
        )
    paths = [source] if isinstance(source, str | os.PathLike) else list(source)
    check_count(len(paths))
    files = [_renamed(read_file(os.fspath(path))) for path in paths]
    return cut_of_patients(design, files, contents.latest_patients(), progress)


def cut_of_estimates(design: TrialDesign, file: DataFile) -> Cut:
    estimate, warnings = estimates_file.read_estimates(file, design)
    return Cut([file], estimate, warnings=warnings)


def cut_of_patients(
    design: TrialDesign, files: Sequence[DataFile], previous_rows: bytes | None, progress: Progress
) -> Cut:
    from mgst_desktop.data.cut import analyse_cut  # which loads the file readers

    found = analyse_cut(design, files, previous_rows=previous_rows, progress=progress)
    return Cut(files, found.estimate, found.summary, found.rows)


def check_cutoff(record: TrialRecord, cutoff: date | None) -> None:
    if cutoff is None:
        return
    if not isinstance(cutoff, date) or isinstance(cutoff, datetime):
        raise InputError(f"the data cut-off must be a date, not {cutoff!r}")
    if cutoff > date.today() + timedelta(days=1):  # it may be tomorrow where the data were cut
        raise InputError(f"the data cut-off, {cutoff}, is in the future")
    for look in record.looks:
        if look.cutoff and cutoff < look.cutoff:
            raise InputError(
                f"the data cut-off, {cutoff}, is before that of look {look.number}, {look.cutoff}"
            )


def _renamed(file: DataFile) -> DataFile:
    return DataFile(printable(file.name), file.content)
