"""Commands for a first visit: the window, the demo and the desktop's menu."""

from pathlib import Path

import click

import mgst_desktop as mgst
from mgst_desktop.cli.options import PATH, Output, command, epilog, path_argument, user, user_option
from mgst_desktop.cli.terminal import progress_bar
from mgst_desktop.examples.catalogue import DEFAULT_EXAMPLE, EXAMPLES


@click.command("open", epilog=epilog("open trial.mgst", "open design.toml"))
@click.argument("path", type=PATH, metavar="[TRIAL]", required=False)
@user_option
def open_window(path: Path | None = None) -> int:
    """Open the window, on a trial or a design file if given."""
    from mgst_desktop.cli.display import check_display
    from mgst_desktop.files.disk import check_input

    if path is not None:
        check_input(path)
    check_display()
    from mgst_desktop.window.app import run

    return run(path, user())


@command("demo my-demo", "demo my-demo --example survival", "demo my-demo --looks 1")
@path_argument("folder", "FOLDER")
@click.option(
    "--example",
    type=click.Choice(list(EXAMPLES)),
    default=DEFAULT_EXAMPLE,
    help="Default: continuous, the paper's trial.",
)
@click.option("--looks", type=int, metavar="K", help="Record only the first K looks.")
def demo(folder: Path, example: str, looks: int | None) -> Output:
    """Run an example trial on simulated patients.

    FOLDER receives the design, the data cuts, the trial file and the report. Nothing in it is
    overwritten: if a name is taken, the new files get a number.
    """
    from mgst_desktop.content.looks.trial import status_sections

    with progress_bar() as progress:
        made = mgst.run_demo(folder, example, looks=looks, user=user(), progress=progress)
    files = [
        ("Design", made.files.design),
        *(("Data cut", cut) for cut in made.files.cuts),
        ("Trial", made.trial),
        ("Report", made.report),
    ]
    return Output(
        {
            "design": made.files.design,
            "cuts": made.files.cuts,
            "trial": made.trial,
            "report": made.report,
        },
        lambda: status_sections(mgst.Trial.open(made.trial).record()),
        (
            "The patients are simulated. These files were written:",
            *(f"  {label:<9} {path.absolute()}" for label, path in files if path),
        ),
    )


@command("desktop-entry", "desktop-entry --remove")
@click.option("--remove", is_flag=True, help="Take it out again.")
def desktop_entry(remove: bool) -> Output:
    """Add MGST to the applications menu, on Linux.

    A double-click then opens a .mgst file. Only your own account is changed.
    """
    from mgst_desktop.cli import desktop

    files = desktop.remove() if remove else desktop.add()
    done = "removed" if remove else "written"
    heading = f"These files were {done}:" if files else "MGST was not in the menu."
    return Output({done: files}, lines=(heading, *(f"  {file}" for file in files)))


COMMANDS = (open_window, demo, desktop_entry)
