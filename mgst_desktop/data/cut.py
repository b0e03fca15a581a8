"""One cumulative data cut, from its files to estimates and an account of every patient."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from engine.errors import InputError
from engine.estimate import Estimate
from engine.estimators import estimate_effects
from engine.progress import Progress, portion, silent
from mgst_desktop.data.account import summarise_endpoint
from mgst_desktop.data.comparison import compare_cuts
from mgst_desktop.data.extraction import extract
from mgst_desktop.data.rows import decode_rows, encode_rows
from mgst_desktop.data.summary import CutSummary
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.files.source import DataFile, naming
from mgst_desktop.files.text import quoted


@dataclass(frozen=True)
class DataCut:
    """`rows` are the values analysed, in the stored form of `mgst_desktop.data.rows`."""

    estimate: Estimate
    summary: CutSummary
    rows: bytes = field(repr=False)


def analyse_cut(
    design: TrialDesign,
    files: Sequence[DataFile],
    *,
    previous_rows: bytes | None = None,
    progress: Progress = silent,
) -> DataCut:
    """`previous_rows` are the `rows` of the cut before, to compare this one with."""
    found = extract(design.data, design.endpoints, files, portion(progress, 0, 0.8))
    rows, layout = found.rows, design.data
    assert layout is not None
    outcomes = rows.outcomes(design.endpoints)
    n_treatment = int(rows.treated.sum())
    n_control = len(rows.subjects) - n_treatment
    progress(0.8, "Estimating the effects")
    with naming(", ".join(file.name for file in files)):
        for arm, size in ((layout.control, n_control), (layout.treatment, n_treatment)):
            if size == 0:
                raise InputError(f"no patient has {quoted(arm)} in column {quoted(layout.arm)}")
        effects = estimate_effects(rows.treated, outcomes)
    progress(0.9, "Accounting for the patients")
    changes = None if previous_rows is None else compare_cuts(decode_rows(previous_rows), rows)
    parts = zip(design.endpoints, outcomes, found.origins, effects.endpoints, strict=True)
    summary = CutSummary(
        files=found.files,
        control=layout.control,
        treatment=layout.treatment,
        n_control=n_control,
        n_treatment=n_treatment,
        ignored_arms=found.ignored_arms,
        endpoints=tuple(summarise_endpoint(rows, *part) for part in parts),
        changes=changes,
        warnings=(*(changes.warnings if changes else ()), *found.warnings, *effects.warnings),
    )
    return DataCut(effects.estimate, summary, encode_rows(rows))
