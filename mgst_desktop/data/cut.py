"""One cumulative data cut, from its files to estimates and an account of every patient."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from engine.errors import InputError
from engine.estimate import Estimate
from engine.estimators import estimate_effects
from engine.progress import Progress, portion, silent
from mgst_desktop.data.account import summarise_endpoint
from mgst_desktop.data.comparison import compare_cuts
from mgst_desktop.data.estimates_file import read_estimates
from mgst_desktop.data.rows import decode_rows, encode_rows
from mgst_desktop.data.summary import CutSummary
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.files.source import DataFile, naming
from mgst_desktop.files.text import quoted


@dataclass(frozen=True)
class Cut:
    """The files given to an analysis, and the estimate that they yield.

    Patient data have a `summary`, which holds their warnings, and `rows`: the values analysed, as
    `encode_rows` stores them. A file of estimates has neither, and may have `warnings`.
    """

    files: Sequence[DataFile]
    estimate: Estimate
    summary: CutSummary | None = None
    rows: bytes | None = field(default=None, repr=False)
    warnings: tuple[str, ...] = ()

    @property
    def file_names(self) -> str:
        return ", ".join(file.name for file in self.files)


def cut_of_estimates(design: TrialDesign, file: DataFile) -> Cut:
    estimate, warnings = read_estimates(file, design)
    return Cut([file], estimate, warnings=warnings)


def analyse_cut(
    design: TrialDesign,
    files: Sequence[DataFile],
    *,
    previous_rows: bytes | None = None,
    progress: Progress = silent,
) -> Cut:
    """A cut of patient data. `previous_rows` are the `rows` of the cut to compare it with."""
    from mgst_desktop.data.extraction import extract  # the readers are slow to import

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
    return Cut(files, effects.estimate, summary, encode_rows(rows))
