"""Computing the next look from the stored grid, and analysing data that come after the stop."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import msgspec

from db.rows import NewRow
from engine.boundaries.results import LookResult
from engine.errors import InputError
from engine.inference.assessment import assess_look
from engine.inference.conditional import conditional_power
from engine.inference.results import LookInference
from engine.inference.supplementary import analyse_supplementary
from engine.monitoring.look import MonitorState, analyse_look, restore_state
from engine.numerics.base import Probability
from engine.progress import Progress, portion
from mgst_desktop.record import stored
from mgst_desktop.record.actions import Action, Pending
from mgst_desktop.record.contents import Contents
from mgst_desktop.record.rules import MARKS
from mgst_desktop.record.views import Look, Preview, SupplementPreview, TrialRecord
from mgst_desktop.trial.cuts import Source, check_cutoff, load_cut


def compute_look(
    contents: Contents,
    record: TrialRecord,
    source: Source,
    final: bool | None,
    cutoff: date | None,
    progress: Progress,
) -> Preview:
    """Stores nothing: the preview carries the rows that recording it would store."""
    if record.obstacle:
        raise InputError(record.obstacle)
    check_cutoff(record, cutoff)
    design, plan, version = record.design, record.plan, len(record.design_versions)
    previous_id = contents.standing_looks()[-1]["id"] if record.looks else None
    cut = load_cut(contents, design, source, portion(progress, 0, 0.3))
    state = _stored_state(contents, record, previous_id) if previous_id else None
    result, state = analyse_look(
        design.test, plan, state, cut.estimate, final=final, progress=portion(progress, 0.3, 0.6)
    )
    result = replace(result, warnings=(*_departures(record), *cut.warnings, *result.warnings))
    inference = assess_look(
        design.test, plan, (*record.results, result), state, progress=portion(progress, 0.6, 1)
    )
    cut_id, look_id = (contents.snapshot.next_id(table) for table in ("data_cut", "look"))
    result_json, inference_json = stored.to_json(result), stored.to_json(inference)
    links = {"previous_id": previous_id, "cut_id": cut_id, "marked": MARKS[final]}
    grid = {"version": stored.GRID_VERSION, "arrays": stored.pack_grid(state.arrays())}
    rows = (
        *cut.new_rows(cut_id, version, cutoff),
        NewRow("look", {**links, "result": result_json, "inference": inference_json}),
        NewRow("grid", {"look_id": look_id, **grid}),
    )
    look = Look(
        design=design,
        design_version=version,
        result=stored.from_json(result_json, LookResult),
        inference=stored.from_json(inference_json, LookInference),
        summary=cut.summary,
        files=cut.described_files(),
        cutoff=cutoff,
        stamp=None,
    )
    summary = f"Recorded look {look.number} from {', '.join(file.name for file in look.files)}."
    return Preview(look, record, Pending(record.head, Action.LOOK, summary, rows))


def previewing(preview: Preview | SupplementPreview) -> Pending:
    """The log entry of a preview. It keeps what was seen, since the data are not kept."""
    seen = preview.look if isinstance(preview, Preview) else preview
    result = seen.result
    details = {
        "files": msgspec.to_builtins(seen.files),
        "theta": result.theta,
        "sigma": result.sigma,
        "statistic": result.statistic,
    }
    what = "a supplementary analysis"
    if isinstance(result, LookResult):
        what = f"look {result.look}"
        details = {"look": result.look, **details, "decision": result.decision}
    summary = f"Previewed {what}, unblinded, from {', '.join(file.name for file in seen.files)}."
    return replace(
        preview.pending, action=Action.PREVIEW, summary=summary, rows=(), details=details
    )


def compute_supplement(
    contents: Contents, record: TrialRecord, source: Source, cutoff: date | None, progress: Progress
) -> SupplementPreview:
    if record.phase != "stopped":
        raise InputError("the trial has not stopped; analyse these data as its next look")
    check_cutoff(record, cutoff)
    cut = load_cut(contents, record.design, source, portion(progress, 0, 0.4))
    result = analyse_supplementary(
        record.design.test,
        record.plan,
        record.results,
        cut.estimate,
        progress=portion(progress, 0.4, 1),
    )
    result = replace(result, warnings=(*cut.warnings, *result.warnings))
    cut_id = contents.snapshot.next_id("data_cut")
    values = {
        "look_id": contents.standing_looks()[-1]["id"],
        "cut_id": cut_id,
        "result": stored.to_json(result),
    }
    rows = (
        *cut.new_rows(cut_id, len(record.design_versions), cutoff),
        NewRow("supplement", values),
    )
    names = ", ".join(file.name for file in cut.files)
    summary = f"Recorded a supplementary analysis after look {len(record.looks)} from {names}."
    pending = Pending(record.head, Action.SUPPLEMENT, summary, rows)
    return SupplementPreview(
        design=record.design,
        design_version=len(record.design_versions),
        result=result,
        summary=cut.summary,
        files=cut.described_files(),
        cutoff=cutoff,
        pending=pending,
    )


def power_from(
    record: TrialRecord, number: int | None, theta: Sequence[float], progress: Progress
) -> Probability:
    look = record.look(number)
    if look.inference.outlook is None:
        failures = (gap.reason for gap in look.inference.absences if gap.part == "outlook")
        cause = next(failures, "its boundary result stops the trial")
        raise InputError(f"look {look.number} has no conditional power: {cause}")
    results = record.results[: look.number]
    return conditional_power(
        look.design.test, results, look.inference.outlook, theta, progress=progress
    )


def _departures(record: TrialRecord) -> list[str]:
    """A script that reads only a look's decision and warnings must learn of these too."""
    return [
        f"The trial departed from its design at log entry {deviation.stamp.number}, so this test "
        "may not hold its type I error rate."
        for deviation in record.deviations
    ]


def _stored_state(contents: Contents, record: TrialRecord, look_id: int) -> MonitorState:
    (grid,) = contents.rows("grid", look_id=look_id)
    arrays = stored.unpack_grid(contents.read(grid["arrays"]), grid["version"])
    return restore_state(record.design.test, arrays)
