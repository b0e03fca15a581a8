"""Judging an amendment of columns, filters or codes by the earlier patients' values."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from db.rows import Blob, NewRow
from engine.arrays import Array, standard_errors
from engine.errors import Cancelled, InputError
from engine.estimate import Estimate
from engine.progress import Progress
from engine.rules import RULES
from mgst_desktop.data.cut import Cut, analyse_cut
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.files.source import DataFile
from mgst_desktop.record import analyses
from mgst_desktop.record.amendment import remapping
from mgst_desktop.record.deviations import designs_seen, unconfirmed, with_deviations
from mgst_desktop.record.tables import TrialTables
from mgst_desktop.record.views import Analysis, DesignVersion, MappingCheck, Review, TrialRecord


def original_files(tables: TrialTables, analysis: Analysis | Review) -> list[DataFile]:
    return [DataFile(one.name, tables.read(Blob(one.sha256, one.size))) for one in analysis.files]


def checked(
    tables: TrialTables,
    record: TrialRecord,
    progress: Progress,
    cut: Cut | None = None,
    cut_row: NewRow | None = None,
) -> tuple[TrialRecord, tuple[NewRow, ...]]:
    """The record with any check that is due, on a new `cut` or else on earlier files; its row."""
    version = unconfirmed(record)
    due = version and (cut.rows if cut else version is record.design_versions[-1])
    objection = judge(tables, record, version, cut, progress) if version and due else None
    if version is None or objection is None:
        return with_deviations(record), ()
    check = MappingCheck(version.version, objection, len(record.log) + 1)
    values = {"design_id": version.version, "cut_id": cut_row, "objection": objection}
    record = replace(record, mapping_checks=(*record.mapping_checks, check))
    return with_deviations(record), (NewRow("mapping_check", values),)


def judge(
    tables: TrialTables,
    record: TrialRecord,
    version: DesignVersion,
    cut: Cut | None,
    progress: Progress,
    rules: int = RULES,
) -> str | None:
    """Why the amendment is no mere renaming: empty if it is one, and None if it is too soon to say.

    `record` is the trial as it stood at the amendment, or later.
    """
    from mgst_desktop.record.renaming import Analysed, objection  # which loads the readers

    def read(design: TrialDesign, files: Sequence[DataFile]) -> Cut | None:
        try:
            return analyse_cut(design, files, rules=rules, progress=progress)
        except Cancelled:
            raise
        except InputError:
            return None

    new, earlier = version.design, analyses.reference_analysis(record, version)
    if earlier is None:
        if cut is None:
            return None
        others = (old for old in designs_seen(record, version) if remapping(old, new))
        return _without_earlier_patients([read(old, cut.files) for old in others], cut)
    if not (moved := remapping(earlier.design, new)):
        return ""
    before = Analysed.of(earlier.design, analyses.stored_rows(tables, earlier))
    again = read(new, original_files(tables, earlier))
    verdict = None
    if again and again.rows:
        reread = Analysed.of(new, again.rows)
        if not reread.lacks(before, moved.endpoints):
            verdict = objection(before, reread, moved.endpoints, "nothing")
    if verdict == "" or cut is None or cut.rows is None:
        return verdict

    # The earlier files may have other names or codes, so the new ones have the last word.
    now, unamended = Analysed.of(new, cut.rows), read(earlier.design, cut.files)
    if unamended and _same_estimate(unamended.estimate, cut.estimate):
        return ""
    if verdict := objection(before, now, moved.endpoints, "follow-up"):
        return verdict
    if unamended is None or unamended.rows is None:
        return ""
    # If the old mapping still fits the files, values that look like follow-up may be the new one's.
    old = Analysed.of(earlier.design, unamended.rows)
    if objection(before, old, moved.endpoints, "follow-up"):
        return ""
    return objection(old, now, moved.endpoints, "omissions", before.rows.subjects)


def _without_earlier_patients(unamended: Sequence[Cut | None], cut: Cut) -> str:
    if any(other and not _same_estimate(other.estimate, cut.estimate) for other in unamended):
        return "The same files give other estimates without the change."
    return "" if all(unamended) else analyses.NO_EARLIER_PATIENTS


def _same_estimate(first: Estimate, second: Estimate) -> bool:
    errors = standard_errors(first.sigma)
    theta = np.subtract(first.theta, second.theta) / errors
    sigma = np.subtract(first.sigma, second.sigma) / np.outer(errors, errors)
    old, new = (_secondary_figures(estimate) for estimate in (first, second))
    if old.keys() != new.keys():
        return False
    others = [np.abs(old[name] - new[name]).max() / old[name][1] for name in old]
    return bool(max(np.abs(theta).max(), np.abs(sigma).max(), *others) <= 1e-9)


def _secondary_figures(estimate: Estimate) -> dict[str, Array]:
    return {e.endpoint: np.array([e.theta, e.standard_error]) for e in estimate.secondary or ()}
