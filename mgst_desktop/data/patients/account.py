"""A cut's summary: its files, what became of every patient, and each arm's statistics."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from engine.arrays import Array
from engine.estimators import Effect, Effects, Outcome
from mgst_desktop.data.cells.table import Table
from mgst_desktop.data.patients.datasets import filter_text
from mgst_desktop.data.patients.matching import MatchedFiles, Origin
from mgst_desktop.data.patients.secondary import Secondary
from mgst_desktop.data.summary import (
    ArmSummary,
    CutChanges,
    CutSummary,
    EndpointSummary,
    FileSummary,
    OrdinaryEstimate,
    ordinary_estimate,
)
from mgst_desktop.design.model import Endpoint
from mgst_desktop.files.source import DataFile
from mgst_desktop.files.text import quoted_list


def summarise_cut(
    matched: MatchedFiles,
    files: Sequence[DataFile],
    endpoints: Sequence[Endpoint],
    effects: Effects,
    changes: CutChanges | None,
    secondary: Sequence[Secondary] = (),
) -> CutSummary:
    every = (matched, *(one.matched for one in secondary if one.matched))
    used = [table for table in matched.tables if any(table in one.used for one in every)]
    used += [table for table in matched.reported if table not in used]
    rows, counted = matched.rows, matched.rows.in_any_population().treated
    parts = zip(
        endpoints, rows.outcomes(endpoints), matched.origins, effects.endpoints, strict=True
    )
    return CutSummary(
        files=tuple(_file_summary(file, matched.tables, used) for file in files),
        control=matched.layout.control,
        treatment=matched.layout.treatment,
        n_control=_count(~counted),
        n_treatment=_count(counted),
        ignored_arms=matched.roster.ignored,
        endpoints=tuple(_endpoint_summary(matched, *part) for part in parts),
        changes=changes,
        warnings=(
            *(changes.warnings if changes else ()),
            *(
                f"{file.name} was not used: no endpoint, covariate or arm is read from it."
                for file in files
                if all(table.file != file.name for table in used)
            ),
            *dict.fromkeys(matched.warnings),
            *effects.warnings,
            *(text for one in secondary for text in one.warnings if text not in matched.warnings),
        ),
        without_arm=matched.roster.without_arm,
        secondary=tuple(filter(None, map(_secondary_summary, secondary))),
    )


def _secondary_summary(one: Secondary) -> EndpointSummary | None:
    """Even without an effect: no event in one arm and many in the other must not go unseen."""
    if one.matched is None:
        return None
    rows = one.matched.rows
    (outcome,) = rows.outcomes([one.endpoint])
    if np.bincount(rows.treated[outcome.complete()], minlength=2).min() < 2:
        return None
    return _endpoint_summary(one.matched, one.endpoint, outcome, one.matched.origins[0], one.effect)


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
    matched: MatchedFiles,
    endpoint: Endpoint,
    outcome: Outcome,
    origin: Origin,
    effect: Effect | None,
) -> EndpointSummary:
    estimator, rows = endpoint.estimator, matched.rows
    # As measured, so that a missing baseline is not counted as a missing value.
    visits = [variable.values for variable in rows.find(endpoint.name, "value")]
    measured = replace(outcome, values=np.fmax.reduce(visits), other_visits={})
    has_value, complete = ~measured.missing_value(), outcome.complete()
    inside = rows.population(endpoint.name)
    control, treatment = (
        ArmSummary(
            patients=_count(arm),
            analysed=_count(arm & complete),
            outside_population=_count(arm & ~inside),
            no_row=_count(arm & inside & ~origin.has_row),
            missing_value=_count(arm & origin.has_row & ~has_value),
            missing_covariate=_count(arm & has_value & ~complete),
            **estimator.summarise(outcome.subset(arm & complete)),
        )
        for arm in (~rows.treated, rows.treated)
    )
    return EndpointSummary(
        name=endpoint.name,
        source=_source(endpoint, origin, endpoint.population_under(matched.layout)),
        method=estimator.method(outcome),
        rows_in_file=origin.rows_in_file,
        rows_selected=origin.rows_selected,
        control=control,
        treatment=treatment,
        theta=effect.theta if effect else None,
        standard_error=effect.standard_error if effect else None,
        degrees_of_freedom=effect.degrees_of_freedom if effect else None,
        ordinary=_ordinary(endpoint, effect) if effect else None,
    )


def _ordinary(endpoint: Endpoint, effect: Effect) -> OrdinaryEstimate | None:
    if endpoint.test == "wald" and not endpoint.is_primary:
        return ordinary_estimate(effect.theta, effect.standard_error, effect.degrees_of_freedom)
    theta, error = effect.ordinary_theta, effect.ordinary_standard_error
    return None if theta is None or error is None else ordinary_estimate(theta, error)


def _count(mask: Array) -> int:
    return int(np.count_nonzero(mask))


def _source(endpoint: Endpoint, origin: Origin, population: Mapping[str, str]) -> str:
    estimator = endpoint.estimator
    text = f"{endpoint.column}{f' minus {endpoint.baseline}' if endpoint.baseline else ''}"
    if endpoint.event_value is not None:
        text += f" (event: {quoted_list(endpoint.event_values, 20)})"
    elif estimator.values == "response":
        text += " (event: 1 or yes)"
    elif estimator.has_events:
        status = endpoint.event_column or endpoint.censor_column
        text += f" (event: {status} = {1 if endpoint.event_column else 0})"
    elif endpoint.exposure:
        text += f" (exposure: {endpoint.exposure})"
    text += f" in {origin.table}"
    text += f", where {filter_text(endpoint.where)}" if endpoint.where else ""
    if endpoint.visit:
        text += f"; {endpoint.visit.column} {quoted_list(endpoint.visit.values, 30)}"
        text += f" (not used: {quoted_list(origin.other_visits)})" if origin.other_visits else ""
    return f"{text}; population {filter_text(population)}" if population else text
