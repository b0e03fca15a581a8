"""What an analysis is given: data files or estimates, read once and stored as they came."""

import os
from collections.abc import Sequence
from datetime import date, datetime, timedelta

import msgspec

from engine.errors import InputError
from engine.estimate import Estimate
from engine.progress import Progress
from mgst_desktop.data import estimates_file
from mgst_desktop.data.cut import Cut, analyse_cut, cut_of_estimates
from mgst_desktop.files.disk import PathLike
from mgst_desktop.files.limits import MAX_FILE_BYTES, MAX_SETTINGS_BYTES
from mgst_desktop.files.source import DataFile, check_count, read_file
from mgst_desktop.record.analyses import analysed_rows
from mgst_desktop.record.tables import TrialTables
from mgst_desktop.record.text import printable
from mgst_desktop.record.views import EstimatesFile, TrialRecord

Source = PathLike | Sequence[PathLike] | EstimatesFile | Estimate


def load_cut(tables: TrialTables, record: TrialRecord, source: Source, progress: Progress) -> Cut:
    """Patient data are compared with those of the latest look that had any."""
    design = record.design
    if isinstance(source, Estimate):
        given = {key: v for key, v in msgspec.to_builtins(source).items() if v is not None}
        estimates_file.estimate_from(given, design)  # so that a refusal names no file
        return cut_of_estimates(design, estimates_file.estimates_file(given))
    if isinstance(source, EstimatesFile):
        return cut_of_estimates(design, _read(source.path, MAX_SETTINGS_BYTES))
    paths = [source] if isinstance(source, str | os.PathLike) else list(source)
    check_count(len(paths))
    files = [_read(path, MAX_FILE_BYTES) for path in paths]
    earlier = (analysed_rows(tables, look) for look in reversed(record.looks))
    previous = next(map(tables.read, filter(None, earlier)), None)
    return analyse_cut(design, files, previous_rows=previous, progress=progress)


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


def _read(path: PathLike, limit: int) -> DataFile:
    file = read_file(os.fspath(path), limit)
    return DataFile(printable(file.name), file.content)
