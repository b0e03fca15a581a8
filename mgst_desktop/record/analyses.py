"""How looks, reviews, supplementary analyses and their cuts map to table rows, and back."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from db.rows import Blob, NewRow, Row
from engine.boundaries.results import LookResult
from engine.boundaries.state import MonitorState, restore_state
from engine.inference.results import LookInference, Supplementary
from mgst_desktop.data.conduct.tables import MeetingTables
from mgst_desktop.data.cut import Cut
from mgst_desktop.data.summary import CutSummary
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.files.source import DataFile
from mgst_desktop.record.stored import GRID_VERSION, from_json, pack_grid, to_json, unpack_grid
from mgst_desktop.record.tables import TrialTables
from mgst_desktop.record.views import (
    Analysis,
    DesignVersion,
    Look,
    Meeting,
    Review,
    StoredFile,
    TrialRecord,
)

NO_EARLIER_PATIENTS = "No earlier patients' values are on record to show that it only renames."

_MARKS = {True: "final", False: "interim", None: None}
_FINAL = {mark: final for final, mark in _MARKS.items()}


def cut_rows(record: TrialRecord, cut: Cut, cutoff: date | None) -> tuple[NewRow, ...]:
    """The cut's own row, and then one for each of its files."""
    summary = to_json(cut.summary) if cut.summary else None
    return _cut_rows(record, cut.files, cutoff, summary=summary, analysed_rows=cut.rows)


def _cut_rows(
    record: TrialRecord, files: Sequence[DataFile], cutoff: date | None, **analysed: object
) -> tuple[NewRow, ...]:
    values = {
        "design_id": record.design_versions[-1].version,
        "cutoff": cutoff.isoformat() if cutoff else None,
    }
    row = NewRow("data_cut", values | analysed)
    stored = ({"cut_id": row, "name": file.name, "content": file.content} for file in files)
    return row, *(NewRow("data_file", file) for file in stored)


def asks_for_tables(design: TrialDesign) -> bool:
    """Whether it names any column that only a meeting's tables read."""
    return bool(design.report or (design.data and (design.data.entry_date or design.data.site)))


def tables_row(cut: NewRow, tables: MeetingTables | str) -> NewRow:
    """A sentence in the place of the tables says why there are none."""
    values = {"omission": tables} if isinstance(tables, str) else {"tables": to_json(tables)}
    return NewRow("meeting_tables", {"cut_id": cut, **values})


def review_rows(
    record: TrialRecord, files: Sequence[DataFile], tables: MeetingTables
) -> tuple[NewRow, ...]:
    cut = _cut_rows(record, files, tables.cutoff)
    review = NewRow("review", {"cut_id": cut[0], "number": len(record.reviews) + 1})
    return *cut, tables_row(cut[0], tables), review


def look_rows(
    record: TrialRecord,
    cut: Sequence[NewRow],
    final: bool | None,
    result: LookResult,
    inference: LookInference,
    state: MonitorState,
) -> tuple[NewRow, ...]:
    """All the rows of the record's next look, beginning with those of its `cut`."""
    values = {
        "previous_id": record.looks[-1].id if record.looks else None,
        "cut_id": cut[0],
        "marked": _MARKS[final],
        "result": to_json(result),
        "inference": to_json(inference),
    }
    look = NewRow("look", values)
    grid = {"look_id": look, "version": GRID_VERSION, "arrays": pack_grid(state.arrays())}
    return *cut, look, NewRow("grid", grid)


def supplement_rows(
    record: TrialRecord, cut: Sequence[NewRow], result: Supplementary
) -> tuple[NewRow, ...]:
    values = {"look_id": record.look().id, "cut_id": cut[0], "result": to_json(result)}
    return *cut, NewRow("supplement", values)


def table_of(meeting: Meeting, table: str) -> str:
    """The table of a look's voidings, recommendations or signatures, or its twin for a review."""
    return f"review_{table}" if isinstance(meeting, Review) else table


def link_to(meeting: Meeting) -> dict[str, int]:
    return {"review_id" if isinstance(meeting, Review) else "look_id": meeting.id}


def read_look(tables: TrialTables, row: Row, versions: Sequence[DesignVersion]) -> Look:
    """The look as it was computed, without its log entry or anything that was added to it later."""
    stored = next(iter(tables.rows("meeting_tables", cut_id=row["cut_id"])), {})
    return Look(
        tables=from_json(stored["tables"], MeetingTables) if stored.get("tables") else None,
        tables_omitted=stored.get("omission"),
        result=from_json(row["result"], LookResult),
        inference=from_json(row["inference"], LookInference),
        stamp=None,
        **_shared_fields(tables, row, versions),
    )


def read_review(
    tables: TrialTables, row: Row, versions: Sequence[DesignVersion], looks: Sequence[Look]
) -> Review:
    """As `read_look`. `looks` are those that are not voided."""
    (stored,) = tables.rows("meeting_tables", cut_id=row["cut_id"])
    fields = _shared_fields(tables, row, versions)
    del fields["summary"]
    return Review(
        number=row["number"],
        after_look=sum(look.cut_id < row["cut_id"] for look in looks),
        tables=from_json(stored["tables"], MeetingTables),
        stamp=None,
        **fields,
    )


def supplement_fields(
    tables: TrialTables, row: Row, versions: Sequence[DesignVersion]
) -> dict[str, Any]:
    """What a `Supplement` and a `SupplementPreview` have in common."""
    result = from_json(row["result"], Supplementary)
    return {"result": result, **_shared_fields(tables, row, versions)}


def _shared_fields(
    tables: TrialTables, row: Row, versions: Sequence[DesignVersion]
) -> dict[str, Any]:
    cut = tables.row("data_cut", row["cut_id"])
    return {
        "id": row["id"],
        "cut_id": cut["id"],
        "design": {version.version: version.design for version in versions}[cut["design_id"]],
        "design_version": cut["design_id"],
        "summary": from_json(cut["summary"], CutSummary) if cut["summary"] else None,
        "files": tuple(
            StoredFile(file["name"], file["content"].sha256, file["content"].size)
            for file in tables.rows("data_file", cut_id=cut["id"])
        ),
        "cutoff": date.fromisoformat(cut["cutoff"]) if cut["cutoff"] else None,
    }


def look_settings(tables: TrialTables, look: Look) -> tuple[int | None, bool | None]:
    """The id of the look that this one follows, and the `final` that it was recorded with."""
    row = tables.row("look", look.id)
    return row["previous_id"], _FINAL[row["marked"]]


def state_after(tables: TrialTables, look: Look) -> MonitorState:
    """The stored grid, from which the next look continues."""
    (grid,) = tables.rows("grid", look_id=look.id)
    arrays = unpack_grid(tables.read(grid["arrays"]), grid["version"])
    return restore_state(look.design.test, arrays)


def analysed_rows(tables: TrialTables, analysis: Analysis) -> Blob | None:
    """The stored `Cut.rows`, or None if the analysis was given estimates."""
    return tables.row("data_cut", analysis.cut_id)["analysed_rows"]


def stored_rows(tables: TrialTables, analysis: Analysis) -> bytes:
    """The `Cut.rows` of an analysis of patient data."""
    return tables.read(tables.row("data_cut", analysis.cut_id)["analysed_rows"])


def reference_analysis(record: TrialRecord, version: DesignVersion) -> Analysis | None:
    """The patients by whom an amendment is judged: the latest before it, voided only at need."""
    end = version.stamp.number
    voided = {
        one.cut_id
        for look in record.voided_looks
        if look.voiding and look.voiding.stamp.number < end
        for one in (look, *look.supplements)
    }
    earlier = record.patient_analyses(end)
    return max(earlier, key=lambda one: (one.cut_id not in voided, one.cut_id), default=None)
