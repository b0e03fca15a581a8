"""The keys of `[report]`: the columns behind the tables of conduct and safety.

None of them reaches the test, so all may be amended at any time.
"""

from collections.abc import Mapping

from mgst_desktop.design.keys.schema import Amending, key, table

FREE = Amending.FREE


@table
class AdverseEvents:
    """Where the adverse events are, in a file with one row for each event."""

    dataset: str | None = key(
        "Adverse events dataset",
        "The file with one row for each adverse event, by its name without the ending. Default: "
        "the file that has the term column.",
        names="dataset",
        amending=FREE,
    )
    where: Mapping[str, str] = key(
        "Events counted",
        "The column values that pick the events to count, such as TRTEMFL = Y. Default: every row.",
        default={},
        names="filter",
        amending=FREE,
        placeholder="every row",
    )
    term: str = key(
        "Term column", "The column that names each event.", names="column", amending=FREE
    )
    group: str | None = key(
        "Body system column",
        "The column that groups the terms, such as the system organ class.",
        names="column",
        amending=FREE,
    )
    serious: str | None = key(
        "Serious column",
        "The column that says whether an event is serious.",
        names="column",
        amending=FREE,
    )
    severity: str | None = key(
        "Severity column",
        "The column with each event's severity or grade.",
        names="column",
        amending=FREE,
    )
    arm: str | None = key(
        "Arm as treated",
        "The column with the treatment that each patient received. Default: the arm as randomised.",
        names="column",
        amending=FREE,
        placeholder="as randomised",
    )
    population: Mapping[str, str] = key(
        "Safety population",
        "The patients counted, by columns of any file, such as SAFFL = Y. Default: every patient "
        "of the two arms.",
        default={},
        names="filter",
        amending=FREE,
        placeholder="every patient",
    )


@table
class Report:
    baseline: tuple[str, ...] = key(
        "Baseline columns",
        "The characteristics at entry to summarise. Default: none.",
        default=(),
        names="column",
        amending=FREE,
    )
    subgroups: tuple[str, ...] = key(
        "Subgroup columns",
        "Columns within whose values each effect is shown, for description only. Default: none.",
        default=(),
        names="column",
        amending=FREE,
    )
    disposition: str | None = key(
        "Disposition column",
        "The column that says why a patient left the trial, or that they completed it.",
        names="column",
        amending=FREE,
    )
    adverse_events: AdverseEvents | None = key(
        "Adverse events",
        "Where the adverse events are, and the arm and patients of the safety analysis.",
        amending=FREE,
        example='{ dataset = "adae", term = "AEDECOD" }',
    )
