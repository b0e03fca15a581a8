"""A cut's summary: its files, what became of every patient, and each arm's statistics."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.arrays import Array
from engine.estimators import Effect, Effects, Outcome
from mgst_desktop.data.cells.table import Table
from mgst_desktop.data.patients.datasets import filter_text
from mgst_desktop.data.patients.matching import MatchedFiles, Origin
from mgst_desktop.data.patients.rows import Rows
from mgst_desktop.data.summary import (
    ArmSummary,
    CutChanges,
    CutSummary,
    EndpointSummary,
    FileSummary,
)
from mgst_desktop.design.model import Endpoint
from mgst_desktop.files.source import DataFile
from mgst_desktop.files.text import quoted, quoted_list


def summarise_cut(
    matched: MatchedFiles,
    files: Sequence[DataFile],
    endpoints: Sequence[Endpoint],
    effects: Effects,
    changes: CutChanges | None,
) -> CutSummary:
    rows = matched.rows
    parts = zip(
        endpoints, rows.outcomes(endpoints), matched.origins, effects.endpoints, strict=True
    )
    return CutSummary(
        files=tuple(_file_summary(file, matched.tables, matched.used) for file in files),
        control=matched.layout.control,
        treatment=matched.layout.treatment,
        n_control=_count(~rows.treated),
        n_treatment=_count(rows.treated),
        ignored_arms=matched.roster.ignored,
        endpoints=tuple(_endpoint_summary(rows, *part) for part in parts),
        changes=changes,
        warnings=(
            *(changes.warnings if changes else ()),
            *dict.fromkeys(matched.warnings),
            *effects.warnings,
        ),
    )


def _file_summary(file: DataFile, tables: Sequence[Table], used: Sequence[Table]) -> FileSummary:
    own = [table for table in used if table.file == file.name]
    notes = list(dict.fromkeys(note for table in own for note in table.notes))
    if not own:
        notes.append("Not used.")
    elif spare := [t.sheet or "" for t in tables if t.file == file.name and t not in own]:
        notes.append(f"Sheets not used: {quoted_list(spare)}.")
    return FileSummary(
        name=file.name,
        sha256=file.sha256,
        size=len(file.content),
        rows=sum(map(len, own)),
        notes=tuple(notes),
    )


def _endpoint_summary(
    rows: Rows, endpoint: Endpoint, outcome: Outcome, origin: Origin, effect: Effect
) -> EndpointSummary:
    estimator = endpoint.estimator
    measured = replace(outcome, values=rows.find(endpoint.name, "value")[0].values)
    has_value, complete = ~measured.missing_value(), outcome.complete()
    control, treatment = (
        ArmSummary(
            patients=_count(arm),
            analysed=_count(arm & complete),
            no_row=_count(arm & ~origin.has_row),
            missing_value=_count(arm & origin.has_row & ~has_value),
            missing_covariate=_count(arm & has_value & ~complete),
            **estimator.summarise(outcome.subset(arm & complete)),
        )
        for arm in (~rows.treated, rows.treated)
    )
    return EndpointSummary(
        name=endpoint.name,
        source=_source(endpoint, origin),
        method=estimator.method(outcome),
        rows_in_file=origin.rows_in_file,
        rows_selected=origin.rows_selected,
        control=control,
        treatment=treatment,
        theta=effect.theta,
        standard_error=effect.standard_error,
        degrees_of_freedom=effect.degrees_of_freedom,
    )


def _count(mask: Array) -> int:
    return int(np.count_nonzero(mask))


def _source(endpoint: Endpoint, origin: Origin) -> str:
    estimator = endpoint.estimator
    text = f"{endpoint.column}{f' minus {endpoint.baseline}' if endpoint.baseline else ''}"
    if endpoint.event_value is not None:
        text += f" (event: {quoted(endpoint.event_value)})"
    elif estimator.values == "response":
        text += " (event: 1 or yes)"
    elif estimator.has_events:
        status = endpoint.event_column or endpoint.censor_column
        text += f" (event: {status} = {1 if endpoint.event_column else 0})"
    where = f", where {filter_text(dict(endpoint.where))}" if endpoint.where else ""
    return f"{text} in {origin.table}{where}"
