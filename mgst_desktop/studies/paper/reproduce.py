"""The use case that reproduces the paper's tables."""

from collections.abc import Sequence

from engine import checks, limits
from engine.progress import Progress, nth_portion, silent
from mgst_desktop.studies.paper.boundary_tables import boundary_table
from mgst_desktop.studies.paper.other_tables import correlation_table, text_table
from mgst_desktop.studies.paper.printed import printed
from mgst_desktop.studies.paper.results import Reproduction

TABLE_KEYS = (
    "fixed",
    "sequential",
    "text",
    "supplement-correlation",
    "supplement-fixed",
    "supplement-sequential",
)
_WITHOUT_PATHS = {"text": text_table, "supplement-correlation": correlation_table}
FEWEST_REPLICATES = 10**4


def reproduce_paper(
    tables: Sequence[str] = TABLE_KEYS,
    *,
    replicates: int | None = None,
    progress: Progress = silent,
) -> Reproduction:
    """The chosen tables beside the printed values. `replicates` caps the Monte Carlo rows."""
    for key in tables:
        checks.one_of(key, TABLE_KEYS, "table")
    most = limits.MAX_REPLICATES
    if replicates is not None:
        most = checks.whole(replicates, FEWEST_REPLICATES, most, "replicates")
    keys, made = list(dict.fromkeys(tables)), []
    for index, key in enumerate(keys):
        part = nth_portion(progress, index, len(keys))
        build = _WITHOUT_PATHS.get(key)
        made.append(build(part) if build else boundary_table(key, most, part))
    progress(1.0, "Done")
    return Reproduction(credit=printed().credit, tables=tuple(made))
