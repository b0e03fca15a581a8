"""One cumulative data cut, from its files to estimates and an account of every patient."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from engine.errors import InputError
from engine.estimate import Estimate
from engine.estimators import estimate_effects
from engine.progress import Progress, portion, silent
from engine.rules import RULES
from mgst_desktop.data.comparison import compare_cuts
from mgst_desktop.data.estimates_file import read_estimates
from mgst_desktop.data.patients.rows import Influence, decode_rows, encode_rows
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
    influence: Influence | None = field(default=None, repr=False, compare=False)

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
    rules: int = RULES,
    progress: Progress = silent,
) -> Cut:
    """A cut of patient data. `previous_rows` are the `rows` of the cut to compare it with."""
    # The readers are slow to import.
    from mgst_desktop.data.patients.account import summarise_cut
    from mgst_desktop.data.patients.matching import MatchedFiles

    matched = MatchedFiles(design.data, design.endpoints, files, portion(progress, 0, 0.8), rules)
    rows, layout = matched.rows.in_any_population(), matched.layout
    progress(0.8, "Estimating the effects")
    with naming(", ".join(file.name for file in files)):
        for arm, members in ((layout.control, ~rows.treated), (layout.treatment, rows.treated)):
            if not members.any():
                who = "patient" if rows is matched.rows else "patient of the `population`"
                raise InputError(f"no {who} has {quoted(arm)} in column {quoted(layout.arm)}")
        effects = estimate_effects(rows.treated, rows.outcomes(design.endpoints))
    progress(0.9, "Accounting for the patients")
    previous = None if previous_rows is None else decode_rows(previous_rows)
    changes = compare_cuts(previous, matched.rows) if previous else None
    summary = summarise_cut(matched, files, design.endpoints, effects, changes)
    influence = Influence(rows.subjects, effects.influence)
    return Cut(files, effects.estimate, summary, encode_rows(matched.rows), influence=influence)


def stored_influence(design: TrialDesign, rows: bytes) -> Influence:
    """That of an earlier look, estimated again from the rows that it analysed."""
    found = decode_rows(rows).in_any_population()
    effects = estimate_effects(found.treated, found.outcomes(design.endpoints))
    return Influence(found.subjects, effects.influence)
