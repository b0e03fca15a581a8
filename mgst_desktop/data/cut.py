"""One cumulative data cut, from its files to estimates and an account of every patient."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from engine.design.specification import SPENDING_CLOCKS
from engine.errors import InputError
from engine.estimate import EndpointEstimate, Estimate
from engine.estimators import estimate_effects
from engine.estimators.estimator import NotEstimable
from engine.progress import Progress, portion, silent
from engine.rules import RULES
from mgst_desktop.data.comparison import compare_cuts
from mgst_desktop.data.estimates_file import read_estimates, tested_at_margin
from mgst_desktop.data.patients.rows import Influence, Rows, decode_rows, encode_rows
from mgst_desktop.data.summary import CutSummary
from mgst_desktop.design.file_order import in_file_order
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.files.source import DataFile, naming
from mgst_desktop.files.text import quoted

if TYPE_CHECKING:
    from mgst_desktop.data.conduct.files import MeetingFiles


@dataclass(frozen=True)
class Cut:
    """The files given to an analysis, and the estimate that they yield.

    Patient data have a `summary`, which holds their warnings, and `rows`: the values analysed, as
    `encode_rows` stores them. A file of estimates has neither. `warnings` are the others.
    `read` has the files of patient data ready for the meeting's tables.
    """

    files: Sequence[DataFile]
    estimate: Estimate
    summary: CutSummary | None = None
    rows: bytes | None = field(default=None, repr=False)
    warnings: tuple[str, ...] = ()
    influence: Influence | None = field(default=None, repr=False, compare=False)
    read: "MeetingFiles | None" = field(default=None, repr=False, compare=False)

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
    from mgst_desktop.data.conduct.files import MeetingFiles
    from mgst_desktop.data.patients.account import summarise_cut
    from mgst_desktop.data.patients.matching import MatchedFiles
    from mgst_desktop.data.patients.secondary import analyse_secondary, with_secondary

    reading = portion(progress, 0, 0.8)
    read = None
    if design.data and all(endpoint.column for endpoint in design.endpoints):
        read = MeetingFiles(design, files, portion(reading, 0, 0.5), rules)
        matched = read.match(reading)
    else:  # which names what the mapping lacks
        matched = MatchedFiles(design.data, in_file_order(design), files, reading, rules)
    rows, layout = matched.rows.in_any_population(), matched.layout
    progress(0.8, "Estimating the effects")
    with naming(", ".join(file.name for file in files)):
        for arm, members in ((layout.control, ~rows.treated), (layout.treatment, rows.treated)):
            if not members.any():
                who = "patient" if rows is matched.rows else "patient of the `population`"
                raise InputError(f"no {who} has {quoted(arm)} in column {quoted(layout.arm)}")
        effects = estimate_effects(rows.treated, rows.outcomes(design.endpoints))
    secondary = []
    for endpoint in design.secondary:
        progress(0.85, f"Estimating {endpoint.title}")
        secondary.append(analyse_secondary(matched, endpoint))
    at_zero, warnings = _without_margin(design, rows)
    estimate = replace(
        effects.estimate,
        events=_events(design, rows),
        secondary=tuple(one.estimate for one in secondary if one.estimate) or None,
        without_margin=at_zero or None,
    )
    progress(0.9, "Accounting for the patients")
    every = with_secondary(matched.rows, secondary)
    previous = None if previous_rows is None else decode_rows(previous_rows)
    changes = compare_cuts(previous, every) if previous else None
    summary = summarise_cut(matched, files, design.endpoints, effects, changes, secondary)
    influence = Influence(rows.subjects, effects.influence)
    return Cut(files, estimate, summary, encode_rows(every), warnings, influence, read)


def _events(design: TrialDesign, rows: Rows) -> dict[str, int] | None:
    """Those by which error is spent, in the patients analysed."""
    if design.test.spend_by in SPENDING_CLOCKS:
        return None
    (outcome,) = rows.outcomes([e for e in design.endpoints if e.name == design.test.spend_by])
    assert outcome.events is not None
    return {outcome.name: int(outcome.events[outcome.complete()].sum())}


def _without_margin(
    design: TrialDesign, rows: Rows
) -> tuple[tuple[EndpointEstimate, ...], tuple[str, ...]]:
    """The score tests that harm needs at zero effect, and a warning for each that has none."""
    found, warnings = [], []
    for outcome in rows.outcomes(tested_at_margin(design)):
        try:
            effects = estimate_effects(rows.treated, [replace(outcome, margin=0.0)])
        except NotEstimable:
            cause = "has no score test at zero effect, so harm is judged by its test at the margin."
            warnings.append(outcome.about(cause))
        else:
            found.append(effects.estimate.of_endpoint(outcome.name, 0))
    return tuple(found), tuple(warnings)


def stored_influence(design: TrialDesign, rows: bytes) -> Influence:
    """That of an earlier look, estimated again from the rows that it analysed."""
    found = decode_rows(rows).in_any_population()
    effects = estimate_effects(found.treated, found.outcomes(design.endpoints))
    return Influence(found.subjects, effects.influence)
