"""The next look, and the supplementary analysis of data that arrive after the stop.

`compute_look` and `compute_supplement` do the statistics, both for recording and for verification.
The `prepare_` functions store nothing: a preview carries the rows that recording it would store.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

import msgspec

from engine.boundaries.results import LookResult, Plan
from engine.boundaries.state import MonitorState
from engine.design.specification import Design
from engine.errors import InputError
from engine.estimate import Estimate
from engine.inference.at_look.assessment import analyse_supplementary, assess_look
from engine.inference.at_look.conditional import conditional_power
from engine.inference.results import LookInference, Supplementary
from engine.monitoring.across_looks import AcrossLooks
from engine.monitoring.decision import take_look
from engine.numerics.base import Probability
from engine.progress import Progress, portion
from engine.rules import RULES
from engine.words import listed
from mgst_desktop.data import estimates_file
from mgst_desktop.data.across_looks import across_looks
from mgst_desktop.data.cut import Cut, analyse_cut, cut_of_estimates, stored_influence
from mgst_desktop.data.patients.rows import Influence
from mgst_desktop.files.disk import PathLike
from mgst_desktop.files.source import (
    MAX_FILE_BYTES,
    MAX_SETTINGS_BYTES,
    DataFile,
    check_sizes,
    read_file,
)
from mgst_desktop.record import analyses
from mgst_desktop.record.actions import Action, Pending
from mgst_desktop.record.analyses import analysed_rows
from mgst_desktop.record.tables import TrialTables
from mgst_desktop.record.text import printable
from mgst_desktop.record.views import (
    Deviation,
    EstimatesFile,
    Meeting,
    Preview,
    SupplementPreview,
    TrialRecord,
)
from mgst_desktop.trial import guards, meetings
from mgst_desktop.trial.decisions import amended_document
from mgst_desktop.trial.grids import grid_differences
from mgst_desktop.trial.mapping_checks import checked

Paths = PathLike | Sequence[PathLike]
Source = Paths | EstimatesFile | Estimate

_KEYS_NAMED = 4


def load_cut(tables: TrialTables, record: TrialRecord, source: Source, progress: Progress) -> Cut:
    """Patient data are compared with those of the latest look that had any."""
    design = record.design
    if isinstance(source, Estimate):
        given = {key: v for key, v in msgspec.to_builtins(source).items() if v is not None}
        estimates_file.estimate_from(given, design)  # so that a refusal names no file
        return cut_of_estimates(design, estimates_file.estimates_file(given))
    if isinstance(source, EstimatesFile):
        return cut_of_estimates(design, _read(source.path, MAX_SETTINGS_BYTES))
    files = load_files(source)
    earlier = (analysed_rows(tables, look) for look in reversed(record.looks))
    previous = next(map(tables.read, filter(None, earlier)), None)
    return analyse_cut(design, files, previous_rows=previous, progress=progress)


def load_files(source: Paths) -> list[DataFile]:
    given = [source] if isinstance(source, str | os.PathLike) else source
    paths = [os.fspath(path) for path in given]
    check_sizes(paths)
    return [_read(path, MAX_FILE_BYTES) for path in paths]


def check_cutoff(earlier: Sequence[Meeting], cutoff: date | None) -> None:
    if cutoff is None:
        return
    if not isinstance(cutoff, date) or isinstance(cutoff, datetime):
        raise InputError(f"the data cut-off must be a date, not {cutoff!r}")
    if cutoff > date.today() + timedelta(days=1):  # it may be tomorrow where the data were cut
        raise InputError(f"the data cut-off, {cutoff}, is in the future")
    for meeting in earlier:
        if meeting.cutoff and cutoff < meeting.cutoff:
            raise InputError(
                f"the data cut-off, {cutoff}, is before that of {meeting.name}, {meeting.cutoff}"
            )


def _read(path: PathLike, limit: int) -> DataFile:
    file = read_file(os.fspath(path), limit)
    return DataFile(printable(file.name), file.content)


@dataclass(frozen=True)
class History:
    """The trial before an analysis: its test and plan, the looks so far, and the grid they left.

    `influences` has an entry for each look, which is None if it was entered as estimates.
    """

    test: Design
    plan: Plan
    results: tuple[LookResult, ...] = ()
    state: MonitorState | None = None
    deviations: tuple[Deviation, ...] = ()
    influences: tuple[Influence | None, ...] = ()

    def after(self, result: LookResult, state: MonitorState, cut: Cut) -> "History":
        results, influences = (*self.results, result), (*self.influences, cut.influence)
        return replace(self, results=results, state=state, influences=influences)

    def across(self, looks: int, cut: Cut) -> AcrossLooks | None:
        """How the tests among the first so many looks are correlated, with each other and `cut`."""
        earlier = zip(self.results[:looks], self.influences, strict=False)
        tests = (found for look, found in earlier if look.is_global_test)
        return across_looks([*tests, cut.influence])


def compute_look(
    history: History, cut: Cut, final: bool | None, progress: Progress, rules: int = RULES
) -> tuple[LookResult, LookInference, MonitorState]:
    test, plan = history.test, history.plan
    result, state = take_look(
        test,
        plan,
        history.results,
        history.state,
        cut.estimate,
        final=final,
        across=history.across(len(history.results), cut),
        rules=rules,
        progress=portion(progress, 0, 0.4),
    )
    # A script that reads only a look's decision and warnings must learn of deviations too.
    departures = (_departure(deviation, rules) for deviation in history.deviations)
    doubts = guards.plan_warnings(test, plan, result, final) if rules >= 2 else ()
    result = replace(result, warnings=(*departures, *doubts, *cut.warnings, *result.warnings))
    results = (*history.results, result)
    inference = assess_look(test, plan, results, state, progress=portion(progress, 0.4, 1))
    return result, inference, state


def _departure(deviation: Deviation, rules: int) -> str:
    place = f"log entry {deviation.stamp.number}"
    if rules >= 2 and deviation.design_version:  # which may be logged only with this look
        place = f"version {deviation.design_version}"
    return (
        f"The trial departed from its design at {place}, so this test may not hold its type I "
        "error rate."
    )


def compute_supplement(
    history: History, cut: Cut, progress: Progress, rules: int = RULES
) -> Supplementary:
    across = history.across(len(history.results) - 1, cut)
    result = analyse_supplementary(
        history.test,
        history.plan,
        history.results,
        cut.estimate,
        across=across,
        rules=rules,
        progress=progress,
    )
    return replace(result, warnings=(*cut.warnings, *result.warnings))


def prepare_look(
    tables: TrialTables,
    record: TrialRecord,
    source: Source,
    final: bool | None,
    cutoff: date | None,
    progress: Progress,
) -> Preview:
    if record.obstacle:
        raise InputError(record.obstacle)
    if (halt := record.halted_at) and not final:
        raise InputError(
            f"the committee recommended stopping at {halt.name}. Mark this look as final or, if "
            "the trial goes on after all, record a new recommendation first"
        )
    check_cutoff(record.looks, cutoff)
    state = _last_state(tables, record)
    cut = load_cut(tables, record, source, portion(progress, 0, 0.3))
    cut_rows = analyses.cut_rows(record, cut, cutoff)
    if cut.summary:  # before the test, so that a refusal can owe nothing to its result
        previous, share = meetings.previous_tables(record, cutoff), portion(progress, 0.3, 0.4)
        described = meetings.look_tables(record.design, cut, cutoff, previous, share)
        cut_rows += (analyses.tables_row(cut_rows[0], described),)
    record, check = checked(tables, record, portion(progress, 0.4, 0.4), cut, cut_rows[0])
    history = replace(_history(tables, record, cut), state=state)
    computed = compute_look(history, cut, final, portion(progress, 0.4, 1))
    rows = analyses.look_rows(record, (*cut_rows, *check), final, *computed)
    after = tables.with_rows(rows)
    look = analyses.read_look(after, after.rows("look")[-1], record.design_versions)
    summary = f"Recorded look {look.number} from {cut.file_names}."
    ending = guards.ends_unexpectedly(record.design.test, record.plan, look.result, final)
    return Preview(look, record, Pending(record.head, Action.LOOK, summary, rows), ending)


def _last_state(tables: TrialTables, record: TrialRecord) -> MonitorState | None:
    if not record.looks:
        return None
    look = record.look()
    state = analyses.state_after(tables, look)
    for difference in grid_differences(look.design.test, record.plan, record.results, state):
        raise InputError(
            f"the grid stored with look {look.number} disagrees with the recorded looks, so no "
            f"look can continue from it: {difference} Verify the trial, then void look "
            f"{look.number} and analyse its data again"
        )
    return state


def prepare_supplement(
    tables: TrialTables,
    record: TrialRecord,
    source: Source,
    cutoff: date | None,
    progress: Progress,
) -> SupplementPreview:
    if record.phase != "stopped":
        raise InputError("the trial has not stopped; analyse these data as its next look")
    check_cutoff(record.looks, cutoff)
    cut = load_cut(tables, record, source, portion(progress, 0, 0.4))
    cut_rows = analyses.cut_rows(record, cut, cutoff)
    record, check = checked(tables, record, portion(progress, 0.4, 0.4), cut, cut_rows[0])
    history = _history(tables, record, cut)
    result = compute_supplement(history, cut, portion(progress, 0.4, 1))
    rows = analyses.supplement_rows(record, (*cut_rows, *check), result)
    after = tables.with_rows(rows)
    fields = analyses.supplement_fields(after, after.rows("supplement")[-1], record.design_versions)
    what = f"a supplementary analysis after look {len(record.looks)}"
    summary = f"Recorded {what} from {cut.file_names}."
    return SupplementPreview(
        **fields, record=record, pending=Pending(record.head, Action.SUPPLEMENT, summary, rows)
    )


def _history(tables: TrialTables, record: TrialRecord, cut: Cut) -> History:
    stored = (analysed_rows(tables, look) if cut.influence else None for look in record.looks)
    influences = tuple(
        stored_influence(look.design, tables.read(rows)) if rows else None
        for look, rows in zip(record.looks, stored, strict=True)
    )
    test, plan = record.design.test, record.plan
    return History(test, plan, record.results, None, record.deviations, influences)


def previewing(preview: Preview | SupplementPreview) -> Pending:
    """The log entry of a preview. It keeps what was seen, and under which design."""
    seen = preview.look if isinstance(preview, Preview) else preview
    result = seen.result
    details: dict[str, object] = {
        "files": msgspec.to_builtins(seen.files),
        "theta": result.theta,
        "sigma": result.sigma,
        "statistic": result.statistic,
        "design_version": seen.design_version,
    }
    what = "a supplementary analysis"
    if isinstance(result, LookResult):
        what = f"look {result.look}"
        details = {"look": result.look, **details, "decision": result.decision}
        tests = {"claims": result.claims, "harm": result.harm}
        details |= {name: msgspec.to_builtins(found) for name, found in tests.items() if found}
    if result.secondary:
        details["secondary"] = msgspec.to_builtins(result.secondary)
    summary = f"Previewed {what}, unblinded, from {', '.join(file.name for file in seen.files)}"
    if amendment := preview.pending.amendment:
        version = preview.record.design_versions[-1]
        details["design_version"] = version.version - 1
        details["amendment"] = {
            "design": amended_document(amendment),
            "changes": msgspec.to_builtins(version.changes),
            "reason": version.reason,
        }
        keys = [change.key for change in version.changes]
        keys[_KEYS_NAMED:] = [f"{len(keys) - _KEYS_NAMED} more"] if keys[_KEYS_NAMED:] else []
        summary += f", under a proposed amendment of {listed(keys)}"
    return Pending(preview.pending.basis, Action.PREVIEW, f"{summary}.", details=details)


def power_from(
    record: TrialRecord, number: int | None, theta: Sequence[float], progress: Progress
) -> Probability:
    look = record.look(number)
    if look.inference.outlook is None:
        failures = (gap.reason for gap in look.inference.absences if gap.part == "outlook")
        cause = next(failures, "its boundary result stops the trial")
        if look.result.after_rejection:
            cause = f"H0 was rejected at look {look.result.rejected_at}"
        raise InputError(f"look {look.number} has no conditional power: {cause}")
    results = record.results[: look.number]
    return conditional_power(
        look.design.test, results, look.inference.outlook, theta, progress=progress
    )
