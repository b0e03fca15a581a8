"""An example's design and simulated data cuts, written into a folder and run there."""

import csv
import io
import math
import os
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import count
from pathlib import Path

import numpy as np

from engine import checks
from engine.arrays import Array, Vector
from engine.estimators import Outcome
from engine.progress import Progress, nth_portion, silent
from mgst_desktop.data.pilot import read_design
from mgst_desktop.design.model import Endpoint, TrialDesign
from mgst_desktop.examples.catalogue import DEFAULT_EXAMPLE, EXAMPLES
from mgst_desktop.examples.heart_failure import Course, Rows
from mgst_desktop.files.disk import TRIAL_SUFFIX, PathLike, refusing_os_errors, write_file
from mgst_desktop.studies.simulation import population_of
from mgst_desktop.trial.api import Trial
from mgst_desktop.trial.software import account_name

_CUTOFFS = (date(2024, 6, 30), date(2024, 12, 31), date(2025, 6, 30), date(2025, 12, 31))


@dataclass(frozen=True)
class Recipe:
    """`theta` is the truth, and `cuts` count the patients so far; the trial stops at the last.

    `means` are those of the continuous endpoints in the control arm. A trial in calendar time
    enrols so many `patients`, and its `cuts` count events.
    """

    theta: Vector
    seed: int
    cuts: tuple[int, ...]
    means: Mapping[str, float] = field(default_factory=dict)
    patients: int | None = None


# The seeds were picked for their stories: each trial runs for a few looks before it stops.
RECIPES = {
    "continuous": Recipe((1.625, 1.625), 32, (47, 92, 141, 185), {"bp": 142, "chol": 128}),
    "binary": Recipe((0.02, 0.0), 8, (136, 280, 421)),
    "survival": Recipe((0.33, 18.0), 12, (80, 160, 240), patients=720),
    "three-endpoints": Recipe((3.5, 3.0, 0.5), 7, (105, 200, 311), {"pain": 52, "function": 55}),
}


def simulate_cuts(design: TrialDesign, recipe: Recipe) -> dict[date, bytes]:
    """The content of each cut's file, by its cut-off."""
    layout = design.data
    assert layout is not None
    generator = np.random.default_rng(recipe.seed)
    treated = _randomise(
        generator, recipe.patients or recipe.cuts[-1], round(design.test.allocation)
    )
    if recipe.patients:
        course = Course(design, recipe.theta, treated, generator)
        return {day: _zip(course.cut(day)) for day in map(course.date_of_event, recipe.cuts)}
    columns = {
        layout.subject: [f"SIM-{number:04d}" for number in range(1, len(treated) + 1)],
        layout.arm: [layout.treatment if active else layout.control for active in treated],
    }
    outcomes = population_of(design, recipe.theta).draw(generator, treated)
    for endpoint, outcome in zip(design.endpoints, outcomes, strict=True):
        columns |= _as_recorded(endpoint, outcome, recipe)
    rows = list(zip(*columns.values(), strict=True))
    cuts = (_csv([tuple(columns), *rows[:patients]]) for patients in recipe.cuts)
    return dict(zip(_CUTOFFS, cuts, strict=False))


def _randomise(generator: np.random.Generator, patients: int, allocation: int) -> Array:
    """Permuted blocks, each with two control patients."""
    block = np.repeat([False, True], [2, 2 * allocation])
    blocks = np.tile(block, (math.ceil(patients / len(block)), 1))
    return generator.permuted(blocks, axis=1).ravel()[:patients]


def _as_recorded(endpoint: Endpoint, outcome: Outcome, recipe: Recipe) -> dict[str, list[str]]:
    column = str(endpoint.column)
    if endpoint.type == "binary":
        return {column: [{0: "No", 1: "Yes"}.get(value, "") for value in outcome.values]}
    return {column: _text(recipe.means[endpoint.name] + outcome.values, 1)}


def _text(values: Array, decimals: int) -> list[str]:
    return ["" if math.isnan(value) else f"{value:.{decimals}f}" for value in values]


def _csv(rows: Rows) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def _zip(tables: Mapping[str, Rows]) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for stem, rows in tables.items():
            # A bare ZipInfo has a fixed date, so that the same cut is the same bytes.
            archive.writestr(zipfile.ZipInfo(f"{stem}.csv"), _csv(rows), zipfile.ZIP_DEFLATED)
    return content.getvalue()


@dataclass(frozen=True)
class ExampleFiles:
    """The design file, and the cumulative data cuts up to the one at which the trial stops."""

    design: Path
    cuts: tuple[Path, ...]
    cutoffs: tuple[date, ...] = ()


@dataclass(frozen=True)
class Demo:
    files: ExampleFiles
    trial: Path
    report: Path | None


def write_example(folder: PathLike, example: str = DEFAULT_EXAMPLE) -> ExampleFiles:
    """Write the design and the simulated data. If a name is taken, all of them get a number."""
    checks.one_of(example, tuple(EXAMPLES), "example")
    shipped, recipe = EXAMPLES[example].design_path, RECIPES[example]
    with refusing_os_errors(folder, "used as a folder"):
        Path(folder).mkdir(parents=True, exist_ok=True)
    files = _free_names(
        Path(folder), shipped.stem, len(recipe.cuts), "zip" if recipe.patients else "csv"
    )
    cuts = simulate_cuts(read_design(shipped), recipe)
    write_file(files.design, shipped.read_bytes(), overwrite=False)
    for path, content in zip(files.cuts, cuts.values(), strict=True):
        write_file(path, content, overwrite=False)
    return replace(files, cutoffs=tuple(cuts))


def run_demo(
    folder: PathLike,
    example: str = DEFAULT_EXAMPLE,
    *,
    looks: int | None = None,
    report: bool = True,
    user: str | None = None,
    progress: Progress = silent,
) -> Demo:
    """Write an example, lock its design and record its first `looks` looks, by default all.

    The closed report of the last of them is saved too, if `report` is true.
    """
    user = account_name(user)
    checks.one_of(example, tuple(EXAMPLES), "example")
    available = len(RECIPES[example].cuts)
    looks = available if looks is None else checks.whole(looks, 0, available, "looks")
    steps = [nth_portion(progress, k, looks + 2) for k in range(looks + 2)]

    files = write_example(folder, example)
    path, pdf = _outputs(files.design)
    trial = Trial.create(path, read_design(files.design), user=user, progress=steps[0])
    for k in range(looks):
        trial.analyse(files.cuts[k], cutoff=files.cutoffs[k], progress=steps[k + 1])
    if not (report and looks):
        return Demo(files, path, None)
    return Demo(files, path, trial.report(pdf, progress=steps[-1]).path)


def _outputs(design: Path) -> tuple[Path, Path]:
    return design.with_suffix(TRIAL_SUFFIX), design.with_suffix(".pdf")


def _free_names(folder: Path, stem: str, cuts: int, ending: str) -> ExampleFiles:
    numbers = count(2)
    name = stem
    while True:
        design = folder / f"{name}.toml"
        data = tuple(folder / f"{name}-simulated-cut{k}.{ending}" for k in range(1, cuts + 1))
        if not any(map(os.path.lexists, (design, *data, *_outputs(design)))):
            return ExampleFiles(design, data)
        name = f"{stem}-{next(numbers)}"
