"""Reproduces the paper's tables of boundaries, the figures in its text and its supplement."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from engine import checks, limits
from engine.comparison import (
    TrueErrors,
    delta_sample_sizes,
    evaluate_method,
    sample_size_shortcut,
    survivor_share_boundaries,
    true_errors,
)
from engine.design.null_region import NullPoint
from engine.design.specification import Design
from engine.estimate import information
from engine.formula import Formula
from engine.methods.simpson import SimpsonRule
from engine.numerics.base import Stage
from engine.numerics.recursion import BoundaryPair, crossing_probabilities
from engine.planning.plan import null_points, plan_design
from engine.progress import Progress, nth_portion, portion, silent
from mgst_desktop.studies.paper.printed import (
    LINEAR,
    SIGNED_PRODUCT,
    Case,
    PaperRow,
    PaperTable,
    Reproduction,
    Run,
    figure,
    printed,
)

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


_HIGH_CORRELATION = 0.99
_BONFERRONI_N = 121


def text_table(progress: Progress) -> PaperTable:
    rows = []
    for label, shown, obtained in [*_signed_product_figures(progress), *_linear_figures()]:
        decimals = len(shown.partition(".")[2])
        rows.append(PaperRow(labels=(label,), figures=(figure(float(shown), obtained, decimals),)))
    return PaperTable(
        key="text",
        title="Sample sizes and powers given in the text and the supplement",
        headings=("Quantity",),
        quantities=("Value",),
        rows=tuple(rows),
        notes=(
            "The paper multiplies the fixed sample size by a ratio from the Delta method. That "
            "shortcut falls short of the planned power, so designs are solved directly.",
        ),
    )


def _signed_product_figures(progress: Progress) -> list[tuple[str, str, float]]:
    design, text = replace(printed().example(SIGNED_PRODUCT), n_max=None), printed().text
    plan = plan_design(design, progress=portion(progress, 0, 0.6))
    shortcut = sample_size_shortcut(design, plan, portion(progress, 0.6, 1))
    covariance = np.array(design.covariance)
    delta_fixed, delta_max, shortcut_max = (
        information(covariance / n)
        for n in (*delta_sample_sizes(design, null_points(plan)), shortcut.n_max)
    )
    return [
        ("Fixed information", text["information_fixed"], plan.information_fixed),
        ("Fixed sample size", text["n_fixed"], plan.n_fixed),
        ("Fixed information, Delta method", text["delta_information_fixed"], delta_fixed),
        ("Maximum information, Delta method", text["delta_information_max"], delta_max),
        ("Maximum information, shortcut", text["shortcut_information_max"], shortcut_max),
        ("Maximum sample size, shortcut", text["shortcut_n_max"], shortcut.n_max),
        ("Maximum sample size, solved directly", text["shortcut_n_max"], plan.n_max),
        (
            f"Bonferroni's power for both endpoints, n = {_BONFERRONI_N}",
            text["bonferroni_power"],
            _bonferroni_power(design),
        ),
    ]


def _bonferroni_power(design: Design) -> float:
    stage = Stage(np.array(design.alternative), np.array(design.covariance) / _BONFERRONI_N)
    bound = -ndtri(design.alpha / 2) * math.sqrt(stage.covariance[0, 0])
    both = Formula.parse("min(x, y)", design.endpoints)
    return crossing_probabilities(both, [stage], [(None, bound)])[0].efficacy.value


def _linear_figures() -> list[tuple[str, str, float]]:
    design, text = replace(printed().example(LINEAR), n_max=None), printed().text
    variance, looks = design.covariance[0][0], len(design.timing)

    def correlated(correlation: float) -> Design:
        covariance = variance * correlation
        return replace(design, covariance=((variance, covariance), (covariance, variance)))

    plan = plan_design(design)
    groups = {
        planned: math.ceil(plan_design(correlated(float(planned))).n_max / looks)
        for planned in printed().group_sizes
    }
    # A correlation and its opposite give the same information, so the looks fall as planned.
    misspecified = plan_design(replace(correlated(0.5), n_max=looks * groups["-0.5"]))
    return [
        ("x + y: fixed sample size", text["linear_n_fixed"], math.ceil(plan.n_fixed)),
        ("x + y: maximum information", text["linear_information_max"], plan.information_max),
        *(
            (f"x + y: group size at correlation {planned}", shown, groups[planned])
            for planned, shown in printed().group_sizes.items()
        ),
        (
            "x + y: power if planned at correlation -0.5, but it is 0.5",
            text["misspecified_power"],
            misspecified.power,
        ),
    ]


def correlation_table(progress: Progress) -> PaperTable:
    """A grid that follows the correlation is the plain grid on the whitened endpoints."""
    rho, names = _HIGH_CORRELATION, ("x", "y")
    whitened = f"signed_product(x, {rho} * x + {math.sqrt(1 - rho**2)} * y)"
    grids = (
        (Formula.parse(SIGNED_PRODUCT, names), Stage(np.zeros(2), np.array([[1, rho], [rho, 1]]))),
        (Formula.parse(whitened, names), Stage(np.zeros(2), np.eye(2))),
    )
    rows: list[PaperRow] = []
    for bound, plain_r, plain, adjusted_r, adjusted in printed().correlation:
        progress(len(rows) / len(printed().correlation), "Correlation 0.99")
        figures = tuple(
            figure(shown, SimpsonRule(formula, r).start(stage).tail(bound, True).value, 5)
            for (formula, stage), r, shown in zip(
                grids, (plain_r, adjusted_r), (plain, adjusted), strict=True
            )
        )
        rows.append(PaperRow(labels=(str(bound), str(plain_r), str(adjusted_r)), figures=figures))
    return PaperTable(
        key="supplement-correlation",
        title="Supplement, Table 1: Simpson's grid at correlation 0.99",
        headings=("b", "r, plain", "r, adjusted"),
        quantities=("ψ, plain", "ψ, adjusted"),
        rows=tuple(rows),
        notes=(
            "At b = -3.8173 the plain column repeats the block below it. The probability is "
            "0.975, as the adjusted column has it.",
        ),
    )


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
