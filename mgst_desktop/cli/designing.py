"""Commands on a design file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

import mgst_desktop as mgst
from engine.progress import Progress, portion
from mgst_desktop.cli.options import PATH, Numbers, Output, command, paper_option, path_argument
from mgst_desktop.cli.terminal import progress_bar

if TYPE_CHECKING:
    from mgst_desktop.content.blocks import Section
    from mgst_desktop.record.views import Paper

Vector = tuple[float, ...]
design_argument = path_argument("path", "DESIGN.toml")


@contextmanager
def _studying(path: Path) -> Iterator[tuple["mgst.TrialDesign", Progress]]:
    design = mgst.read_design(path)
    with progress_bar() as progress:
        yield design, progress


def _plan(design: "mgst.TrialDesign", progress: Progress) -> tuple["mgst.Plan", Progress]:
    """The plan, and the progress that is left for the study itself."""
    from engine.planning.plan import plan_design

    return plan_design(design.test, progress=portion(progress, 0, 0.2)), portion(progress, 0.2, 1)


@command(
    "design design.toml",
    "design design.toml --at 1.625,0 --at -1,0 --json",
    "design design.toml --report design.pdf",
)
@design_argument
@click.option(
    "--at",
    type=Numbers(),
    multiple=True,
    metavar="THETA",
    help="True effects, one per endpoint, to give the power and expected size at. May be repeated.",
)
@click.option("--report", type=PATH, metavar="OUT.pdf", help="Also write the design report.")
@paper_option
def design(path: Path, at: tuple[Vector, ...], report: Path | None, paper: "Paper") -> Output:
    """Compute sample size, boundaries and power."""
    from mgst_desktop.files.disk import check_replaceable, write_file
    from mgst_desktop.studies.evaluation import design_json

    if report:
        check_replaceable(report, ".pdf")
    with _studying(path) as (design, progress):
        share = 0.5 if report else 1
        found = mgst.evaluate_design(design, at, progress=portion(progress, 0, share))
        if report:
            from mgst_desktop.render.reports import design_report

            rest = portion(progress, share, 1)
            pdf = design_report(design, found.plan, evaluation=found, paper=paper, progress=rest)
    if report:
        write_file(report, pdf)

    def content() -> Iterator["Section"]:
        from mgst_desktop.content import sentences
        from mgst_desktop.content.blocks import Paragraph, section
        from mgst_desktop.content.design import planning, studies
        from mgst_desktop.content.design.endpoint_tests import endpoint_sections

        yield section(design.name, Paragraph(sentences.hypothesis(design, found.plan)))
        yield from planning.plan_sections(design, found.plan)
        yield from studies.evaluation_sections(design, found)
        yield from endpoint_sections(design, found)

    return Output(design_json(design, found), content, (f"Wrote {report}",) if report else ())


@command("simulate design.toml --at null", "simulate design.toml --at 1,0.5 --trials 2000 --seed 7")
@design_argument
@click.option(
    "--at",
    "--theta",
    "theta",
    type=Numbers("null", "alternative"),
    metavar="THETA",
    help="The true effects, or null, or alternative (the default).",
)
@click.option("--trials", type=int, default=10_000, show_default=True, help="Trials to simulate.")
@click.option("--seed", type=int, default=1, show_default=True, help="Fixes the result.")
@click.option("--workers", type=int, help="Processes; the result is the same. Default: one a core.")
@click.option(
    "--covariance",
    type=Numbers(),
    multiple=True,
    metavar="ROW",
    help="A row of the true M, if it is not the planned one. Repeat it for each endpoint.",
)
@click.option("--coverage", is_flag=True, help="Also measure the repeated intervals' coverage.")
@click.option("--ignore-futility", is_flag=True, help="Never stop early for futility.")
def simulate(
    path: Path,
    theta: Vector | str | None,
    trials: int,
    seed: int,
    workers: int | None,
    covariance: tuple[Vector, ...],
    coverage: bool,
    ignore_futility: bool,
) -> Output:
    """Run the whole procedure on simulated patients."""
    from mgst_desktop.content.design.studies import simulation_sections

    with _studying(path) as (design, progress):
        found = mgst.simulate_design(
            design,
            theta=theta,
            trials=trials,
            seed=seed,
            workers=workers,
            covariance=covariance or None,
            coverage=coverage,
            obey_futility=not ignore_futility,
            progress=progress,
        )
    return Output(found, lambda: simulation_sections(design, found))


@command("sensitivity design.toml", "sensitivity design.toml --correlations -0.2,0,0.5")
@design_argument
@click.option("--correlations", type=Numbers(), help="True correlations between the effects.")
@click.option("--variance-factors", type=Numbers(), help="True variances over the planned ones.")
@click.option("--endpoint", metavar="NAME", help="Vary only this endpoint's variance.")
def sensitivity(
    path: Path, correlations: Vector | None, variance_factors: Vector | None, endpoint: str | None
) -> Output:
    """Show the power under other variances and correlations."""
    from mgst_desktop.content.design.studies import sensitivity_section

    with _studying(path) as (design, progress):
        plan, progress = _plan(design, progress)
        found = mgst.sensitivity(
            design,
            plan,
            correlations=correlations,
            variance_factors=variance_factors,
            endpoint=endpoint,
            progress=progress,
        )
    return Output(found, lambda: [sensitivity_section(design, found)])


@command("bonferroni design.toml", "bonferroni design.toml --n 150")
@design_argument
@click.option("--n", type=float, help="Control patients to give the power at. Default: n_fixed.")
def bonferroni(path: Path, n: float | None) -> Output:
    """Compare the global test with testing each endpoint."""
    from mgst_desktop.content.design.studies import bonferroni_section

    with _studying(path) as (design, progress):
        plan, progress = _plan(design, progress)
        found = mgst.compare_bonferroni(design, plan, n=n, progress=progress)
    return Output(found, lambda: [bonferroni_section(design, found)])


@command("compare design.toml", "compare design.toml --method exact --method simpson --r 6")
@design_argument
@click.option(
    "--method",
    "methods",
    multiple=True,
    metavar="NAME",
    help="exact, simpson, delta or monte-carlo. May be repeated. Default: all.",
)
@click.option("--r", type=int, help="The size of Simpson's grid. Default: the design's.")
@click.option("--replicates", type=int, help="Monte Carlo paths. Default: the design's.")
@click.option("--seed", type=int, help="Monte Carlo seed. Default: the design's.")
def compare(
    path: Path, methods: tuple[str, ...], r: int | None, replicates: int | None, seed: int | None
) -> Output:
    """Compare the methods' boundaries and true error rates."""
    from engine.design.specification import METHODS
    from mgst_desktop.content.design.paper import comparison_sections

    with _studying(path) as (design, progress):
        found = mgst.compare_methods(
            design,
            methods=methods or METHODS,
            r=r,
            replicates=replicates,
            seed=seed,
            progress=progress,
        )
    return Output(found, lambda: comparison_sections(found))


@command("paper", "paper --replicates 100000")
@click.option(
    "--table", "tables", multiple=True, metavar="KEY", help="Only this table; repeatable."
)
@click.option("--replicates", type=int, help="A cap on the Monte Carlo paths, to save time.")
def paper(tables: tuple[str, ...], replicates: int | None) -> Output:
    """Reproduce the paper's tables beside the printed values."""
    from mgst_desktop.content.design.paper import reproduction_sections
    from mgst_desktop.studies.paper.tables import TABLE_KEYS

    with progress_bar() as progress:
        found = mgst.reproduce_paper(tables or TABLE_KEYS, replicates=replicates, progress=progress)
    return Output(found, lambda: reproduction_sections(found))


COMMANDS = (design, simulate, sensitivity, bonferroni, compare, paper)
