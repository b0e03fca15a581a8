"""The figures in the paper's text, and its supplement's table on high correlation."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from engine.comparison import delta_sample_sizes, sample_size_shortcut
from engine.design.specification import Design
from engine.estimate import information
from engine.formula import Formula
from engine.methods.simpson import SimpsonRule
from engine.numerics.base import Stage
from engine.numerics.recursion import crossing_probabilities
from engine.planning.plan import null_points, plan_design
from engine.progress import Progress, portion
from mgst_desktop.studies.paper.printed import LINEAR, SIGNED_PRODUCT, figure, printed
from mgst_desktop.studies.paper.results import PaperRow, PaperTable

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
