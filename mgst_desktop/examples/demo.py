"""Write an example's files into a folder, and run its trial there."""

import os
from dataclasses import dataclass
from datetime import date
from itertools import count
from pathlib import Path

from engine import checks
from engine.progress import Progress, nth_portion, silent
from mgst_desktop.data.pilot import read_design
from mgst_desktop.examples.catalogue import DEFAULT_EXAMPLE, EXAMPLES
from mgst_desktop.examples.patients import RECIPES, simulate_cuts
from mgst_desktop.files.disk import TRIAL_SUFFIX, PathLike, refusing_os_errors, write_file
from mgst_desktop.trial.api import Trial
from mgst_desktop.trial.software import account_name

_CUTOFFS = (date(2024, 6, 30), date(2024, 12, 31), date(2025, 6, 30), date(2025, 12, 31))


@dataclass(frozen=True)
class ExampleFiles:
    """The design file, and the cumulative data cuts up to the one at which the trial stops."""

    design: Path
    cuts: tuple[Path, ...]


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
    files = _free_names(Path(folder), shipped.stem, len(recipe.cuts))
    cuts = simulate_cuts(read_design(shipped), recipe)
    write_file(files.design, shipped.read_bytes(), overwrite=False)
    for path, text in zip(files.cuts, cuts, strict=True):
        write_file(path, text, overwrite=False)
    return files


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
        trial.analyse(files.cuts[k], cutoff=_CUTOFFS[k], progress=steps[k + 1])
    if not (report and looks):
        return Demo(files, path, None)
    return Demo(files, path, trial.report(pdf, progress=steps[-1]).path)


def _outputs(design: Path) -> tuple[Path, Path]:
    return design.with_suffix(TRIAL_SUFFIX), design.with_suffix(".pdf")


def _free_names(folder: Path, stem: str, cuts: int) -> ExampleFiles:
    numbers = count(2)
    name = stem
    while True:
        design = folder / f"{name}.toml"
        data = tuple(folder / f"{name}-simulated-cut{k}.csv" for k in range(1, cuts + 1))
        if not any(map(os.path.lexists, (design, *data, *_outputs(design)))):
            return ExampleFiles(design, data)
        name = f"{stem}-{next(numbers)}"
