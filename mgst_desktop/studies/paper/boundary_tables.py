"""The paper's four tables of boundaries and their true error rates."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from engine.comparison import TrueErrors, evaluate_method, survivor_share_boundaries, true_errors
from engine.design.null_region import NullPoint
from engine.design.specification import Design
from engine.numerics.recursion import BoundaryPair
from engine.progress import Progress, nth_portion
from mgst_desktop.studies.paper.printed import LINEAR, Case, Run, figure, printed
from mgst_desktop.studies.paper.results import PaperRow, PaperTable

_NULLS = (NullPoint.finite((0.0, 0.0)),)
_DECIMALS = (4, 4, 5, 5)

_SIMPSON = (
    "Simpson's rule carries grid error, in the paper and here, and the two errors differ. The "
    "supplement's upper nodes and weights are misprinted, so the standard symmetric grid is used."
)
_DELTA = "The Delta method is integrated exactly here, so it has no r."
_NOISE = "Monte Carlo rows use other random numbers, so they agree only to within sampling error."
_SURVIVORS = (
    "The paper's Monte Carlo boundaries drift because ψ and ξ were taken as shares of the paths "
    "still running. The rows marked 'share of survivors' follow that rule, without sampling "
    "error; the method itself takes shares of all paths."
)
_TRUTH = (
    "Printed ψ and ξ for the signed product come from Simpson's rule at r = 16, whose own error "
    "reaches the fourth decimal; ours come from the exact method."
)
_TABLES = {
    "fixed": ("Table 1: fixed-sample trials", (_SIMPSON, _DELTA, _NOISE)),
    "sequential": ("Table 2: five looks", (_SIMPSON, _TRUTH, _NOISE, _SURVIVORS)),
    "supplement-fixed": (
        "Supplement, Table 2: fixed-sample trials at other error rates",
        ("The supplement states no settings: they are recovered from its rows.", _DELTA, _NOISE),
    ),
    "supplement-sequential": (
        "Supplement, Table 3: five looks with equal spending",
        (
            "The supplement states no settings: they are recovered from its rows. It prints the "
            "same block twice, shown once here.",
            *(_SIMPSON, _TRUTH, _NOISE, _SURVIVORS),
            "Here alone, the printed Monte Carlo rows for x + y do take shares of all paths.",
        ),
    ),
}


def boundary_table(key: str, most_replicates: int, progress: Progress) -> PaperTable:
    runs = [(case, run) for case in printed().cases if case.table == key for run in case.runs]
    rows: list[PaperRow] = []
    for index, (case, run) in enumerate(runs):
        part = nth_portion(progress, index, len(runs))
        rows += _run_rows(case, run, most_replicates, part)
    title, notes = _TABLES[key]
    sequential = runs[0][0].looks > 1
    return PaperTable(
        key=key,
        title=title,
        headings=("Statistic", "n", "Method", "Look" if sequential else "α"),
        quantities=("a", "b", "ψ", "ξ") if sequential else ("b", "ψ", "ξ"),
        rows=tuple(rows),
        notes=notes,
    )


def _run_rows(case: Case, run: Run, most_replicates: int, progress: Progress) -> Iterator[PaperRow]:
    design, label = _with_method(printed().design(case), run, most_replicates)
    result, true = evaluate_method(design, _NULLS, case.n_max, progress)
    yield from _rows(case, run, label, [(k.futility, k.efficacy) for k in result.looks], true)
    done_right = case.table == "supplement-sequential" and case.statistic == LINEAR
    if run.method == "monte-carlo" and case.looks > 1 and not done_right:
        boundaries = survivor_share_boundaries(design, case.n_max)
        true = true_errors(design, _NULLS, case.n_max, boundaries)
        yield from _rows(case, run, "Share of survivors", boundaries, true)


def _with_method(design: Design, run: Run, most_replicates: int) -> tuple[Design, str]:
    design = replace(design, method=run.method)
    if run.method == "simpson":
        return replace(design, r=run.size), f"Simpson, r = {run.size}"
    if run.method == "delta":
        return design, f"Delta (printed r = {run.size})"
    replicates = min(run.size, most_replicates)
    label = f"Monte Carlo, N = {replicates:,}"
    if replicates < run.size:
        label += f" (printed {run.size:,})"
    return replace(design, replicates=replicates), label


def _rows(
    case: Case, run: Run, method: str, boundaries: Sequence[BoundaryPair], true: TrueErrors
) -> Iterator[PaperRow]:
    looks = zip(run.looks, boundaries, true.alpha, true.beta, strict=True)
    for look, (shown, (futility, efficacy), alpha, beta) in enumerate(looks, start=1):
        # With at least 10,000 paths, every boundary of these tables can be crossed.
        assert futility is not None and efficacy is not None
        obtained = (futility, efficacy, alpha.value, beta.value)
        last = look if case.looks > 1 else case.alpha
        yield PaperRow(
            labels=(case.statistic, str(case.n_max), method, str(last)),
            figures=tuple(map(figure, shown, obtained[-len(shown) :], _DECIMALS[-len(shown) :])),
        )
