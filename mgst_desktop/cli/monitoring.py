"""Commands that analyse a trial's looks and record what the committee does."""

import sys
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import click

import mgst_desktop as mgst
from engine.errors import InputError
from mgst_desktop.cli.options import (
    DAY,
    PATH,
    Numbers,
    Output,
    command,
    cutoff_option,
    look_option,
    meeting_options,
    review_option,
    yes_option,
)
from mgst_desktop.cli.passphrases import with_trial
from mgst_desktop.cli.terminal import is_terminal, progress_bar, tell

if TYPE_CHECKING:
    from mgst_desktop.record.views import Preview
    from mgst_desktop.trial.looks import Source

_UNDATED = "Warning: no --cutoff was given, so reports will show no data cut-off date."


def _data_options(function: Callable[..., Any]) -> Callable[..., Any]:
    for option in (
        click.option("--dry-run", is_flag=True, help="Do not record. Logged, since it unblinds."),
        cutoff_option,
        click.option(
            "--estimates",
            type=PATH,
            metavar="FILE.json",
            help='In place of DATA: {"theta": [...], "sigma": [[...]]}.',
        ),
        click.argument("data", type=PATH, nargs=-1),
    ):
        function = option(function)
    return function


def _source(data: tuple[Path, ...], estimates: Path | None) -> "Source":
    from mgst_desktop.files.source import holds_dataset_json

    if bool(data) == bool(estimates):
        both = ", not both" if data else ""
        raise click.UsageError(f"give the data files or --estimates FILE.json{both}")
    for path in data:
        if path.suffix.lower() == ".json" and not holds_dataset_json(path):
            raise click.UsageError(f"{path}: a JSON file is given with --estimates")
    return mgst.EstimatesFile(estimates) if estimates else list(data)


@command(
    "analyse trial.mgst cut1.csv --cutoff 2025-06-30",
    "analyse trial.mgst adsl.xpt adtte.xpt --dry-run",
    "analyse trial.mgst --estimates look3.json --final --json",
)
@with_trial
@_data_options
@click.option("--final", is_flag=True, help="End the trial here, spending all the error left.")
@click.option("--interim", is_flag=True, help="Do not take the last planned look as final.")
@yes_option
def analyse(
    trial: "mgst.Trial",
    data: tuple[Path, ...],
    estimates: Path | None,
    cutoff: date | None,
    final: bool,
    interim: bool,
    dry_run: bool,
    yes: bool,
) -> Output:
    """Run and record the next look on the cumulative data.

    DATA may be CSV, Excel, SAS, Dataset-JSON, R, Parquet, Stata or SPSS files, or a zip or gzip
    of these. `analyze` is the same command.
    """
    from mgst_desktop.content.looks.sections import terminal_sections
    from mgst_desktop.record.summary import look_json

    if final and interim:
        raise click.UsageError("give --final or --interim, not both")
    source, mark = _source(data, estimates), final if final or interim else None
    asking = not (yes or dry_run) and is_terminal(sys.stdin)
    if asking and cutoff is None and trial.record().phase == "running":
        cutoff = _ask_cutoff()
    if dry_run or asking:
        with progress_bar() as progress:
            preview = trial.preview(source, final=mark, cutoff=cutoff, progress=progress)
        look = preview.look
        if not dry_run:
            _confirm_doubts(preview, trial.record())
            look = trial.record_look(preview)
    else:
        with progress_bar() as progress:
            look = trial.analyse(source, final=mark, cutoff=cutoff, progress=progress)
    if cutoff is None and not (asking or dry_run):
        tell(_UNDATED)
    return Output(
        look_json(look),
        lambda: terminal_sections(preview.record if dry_run else trial.record(), look),
        (_outcome(f"Look {look.number}", trial, dry_run),),
    )


def _outcome(analysis: str, trial: "mgst.Trial", dry_run: bool) -> str:
    fate = "was a dry run: it is not recorded" if dry_run else "is recorded"
    return f"{analysis} {fate} in {trial.path}."


def _ask_cutoff() -> date | None:
    def day(text: str) -> date | None:
        return DAY.convert(text.strip(), None, None) if text.strip() else None

    question = "Data cut-off date (YYYY-MM-DD, or Enter for none)"
    return click.prompt(question, default="", show_default=False, value_proc=day, err=True)


def _confirm_doubts(preview: "Preview", record: "mgst.TrialRecord") -> None:
    """It tells what is doubtful about the data, and nothing of the decision."""
    from mgst_desktop.content.looks.trial import new_deviations
    from mgst_desktop.trial.guards import patient_warnings

    look, ending = preview.look, preview.unexpected_end
    changes = look.summary.changes if look.summary else None
    doubts = (
        *(changes.warnings if changes else ()),
        *patient_warnings(record.plan, look.result),
        *([ending] if ending else ()),
    )
    lines = [f"Warning: {doubt}" for doubt in doubts]
    lines += [f"Deviation: {notice.text}" for notice in new_deviations(record, preview.record)]
    for line in lines:
        tell(line)
    how = "as the final look" if ending else "from these data"
    if lines and not click.confirm(f"Record look {look.number} {how}?", err=True):
        raise InputError(f"look {look.number} was not recorded")


@command("review trial.mgst adsl.xpt adae.xpt --cutoff 2025-03-31")
@with_trial
@click.argument("data", type=PATH, nargs=-1, required=True)
@cutoff_option
@click.option("--dry-run", is_flag=True, help="Do not record. Logged, since it shows the arms.")
@yes_option
def review(
    trial: "mgst.Trial", data: tuple[Path, ...], cutoff: date | None, dry_run: bool, yes: bool
) -> Output:
    """Record a review of conduct and safety, which tests nothing.

    It is no look: it compares no efficacy and spends no error. DATA need hold no endpoint.
    """
    from mgst_desktop.content.looks.sections import review_sections
    from mgst_desktop.record.summary import review_json

    asking = not (yes or dry_run) and is_terminal(sys.stdin)
    if asking and cutoff is None:
        cutoff = _ask_cutoff()
    with progress_bar() as progress:
        if dry_run:
            found = trial.preview_review(data, cutoff=cutoff, progress=progress).review
        else:
            found = trial.review(data, cutoff=cutoff, progress=progress)
    if cutoff is None and not (asking or dry_run):
        tell(_UNDATED)
    return Output(
        review_json(found),
        lambda: review_sections(trial.record(), found),
        (_outcome(f"Review {found.number}", trial, dry_run),),
    )


@command("forecast trial.mgst", "forecast trial.mgst cut.zip --cutoff 2025-09-30 --plot next.png")
@with_trial
@click.argument("data", type=PATH, nargs=-1)
@cutoff_option
@click.option("--plot", type=PATH, metavar="FILE", help="Also write the plot: PNG, SVG or PDF.")
def forecast(
    trial: "mgst.Trial", data: tuple[Path, ...], cutoff: date | None, plot: Path | None
) -> Output:
    """Forecast when the remaining looks will be reached.

    It pools the arms, so it unblinds nothing, and it stores nothing. Without DATA it reads the
    files of the latest look or review that has the endpoints.
    """
    from mgst_desktop.content.blocks import Chart
    from mgst_desktop.content.forecast import forecast_section
    from mgst_desktop.files.disk import check_replaceable, write_file

    kinds: dict[str, Literal["png", "svg", "pdf"]] = {".png": "png", ".svg": "svg", ".pdf": "pdf"}
    if plot:
        if plot.suffix.lower() not in kinds:
            raise InputError("must end in .png, .svg or .pdf", "plot")
        check_replaceable(plot, plot.suffix.lower())
    with progress_bar() as progress:
        found = trial.forecast(data or None, cutoff=cutoff, progress=progress)
    section = forecast_section(trial.record().design, found)
    if plot:
        from mgst_desktop.render.plots.drawing import image_bytes

        chart = next(block for block in section.blocks if isinstance(block, Chart))
        write_file(plot, image_bytes(chart, kinds[plot.suffix.lower()]))
    return Output(found, lambda: [section], (f"Wrote {plot}",) if plot else ())


@command("status trial.mgst", "status trial.mgst --look 2", "status trial.mgst --json")
@with_trial
@click.option("--look", type=int, metavar="K", help="Show this look in full, as `analyse` did.")
@review_option
def status(trial: "mgst.Trial", look: int | None, review: int | None) -> Output:
    """Show the looks and reviews so far, and where the trial stands."""
    from mgst_desktop.content.looks.annex_list import annex_list
    from mgst_desktop.content.looks.sections import review_sections, terminal_sections
    from mgst_desktop.content.looks.trial import status_sections
    from mgst_desktop.record.summary import look_json, review_json, status_json

    record = trial.record()
    sound = not record.problems
    if look is None and review is None:
        return Output(
            status_json(record),
            lambda: [*status_sections(record), annex_list(record)],
            verified=sound,
        )
    chosen = record.meeting(look, review)
    if isinstance(chosen, mgst.Review):
        summary = status_json(record) | {"reviews": [review_json(chosen)]}
        return Output(summary, lambda: review_sections(record, chosen), verified=sound)
    summary = status_json(record) | {"looks": [look_json(chosen)]}
    return Output(summary, lambda: terminal_sections(record, chosen), verified=sound)


@command("conditional-power trial.mgst --at 1,1 --at -0.5,2")
@with_trial
@click.option(
    "--at",
    type=Numbers(),
    multiple=True,
    required=True,
    metavar="THETA",
    help="True effects, one per endpoint. May be repeated.",
)
@look_option
def conditional_power(
    trial: "mgst.Trial", at: tuple[tuple[float, ...], ...], look: int | None
) -> Output:
    """Give the chance of rejecting H0 later, at any effects."""
    from mgst_desktop.content.looks.inference import conditional_power_facts

    with progress_bar() as progress:
        found = [
            (theta, trial.conditional_power(theta, look=look, progress=progress)) for theta in at
        ]
    entries = [
        {"theta": theta, "conditional_power": power.value, "numerical_error": power.error}
        for theta, power in found
    ]
    return Output(
        {"look": trial.record().look(look).number, "at": entries},
        lambda: [conditional_power_facts([(theta, power.value) for theta, power in found])],
    )


@command("recommend trial.mgst stop", 'recommend trial.mgst continue --reason "Effects come late"')
@with_trial
@click.argument("action", metavar="continue|modify|pause|stop")
@click.option("--reason", default="", help="Needed unless it simply follows the boundary result.")
@meeting_options
def recommend(
    trial: "mgst.Trial", action: str, reason: str, look: int | None, review: int | None
) -> Output:
    """Record the committee's recommendation at the latest look or review."""
    from mgst_desktop.content.looks.audit import recommendations_table
    from mgst_desktop.content.looks.trial import alerts
    from mgst_desktop.record.summary import status_json

    record = trial.recommend(action, reason, look=look, review=review)
    return Output(
        status_json(record), lambda: [*alerts(record), recommendations_table(record.meetings)]
    )


@command('void trial.mgst --reason "The wrong file was loaded"')
@with_trial
@click.option("--reason", required=True, help="Why; it goes into the record.")
@look_option
@review_option
def void(trial: "mgst.Trial", reason: str, look: int | None, review: int | None) -> Output:
    """Set the latest look or review aside. It stays visible in the record."""
    from mgst_desktop.record.summary import status_json

    before = trial.record()
    meeting = before.meeting(look, review)
    if isinstance(meeting, mgst.Look):
        record, successor = trial.void_look(reason, look=meeting.number), "analysis"
    elif review is None and before.looks:  # a voiding cannot be undone, so it is not guessed
        choices = f"--review {meeting.number} or --look {len(before.looks)}"
        raise click.UsageError(f"a review has followed the latest look, so give {choices}")
    else:
        record, successor = trial.void_review(reason, review=meeting.number), "review"
    outcome = f"{meeting.name.capitalize()} is void. The next {successor} takes its number."
    return Output(status_json(record), lines=(outcome,))


@command("supplement trial.mgst all-patients.csv")
@with_trial
@_data_options
@yes_option
def supplement(
    trial: "mgst.Trial",
    data: tuple[Path, ...],
    estimates: Path | None,
    cutoff: date | None,
    dry_run: bool,
    yes: bool,
) -> Output:
    """Analyse data that came after the stop. The decision stands."""
    from mgst_desktop.content.looks.trial import supplement_sections
    from mgst_desktop.record.summary import supplement_json

    run = trial.preview_supplement if dry_run else trial.supplement
    source, asking = _source(data, estimates), not (yes or dry_run) and is_terminal(sys.stdin)
    if asking and cutoff is None and trial.record().phase == "stopped":
        cutoff = _ask_cutoff()
    with progress_bar() as progress:
        found = run(source, cutoff=cutoff, progress=progress)
    if cutoff is None and not (asking or dry_run):
        tell(_UNDATED)
    return Output(
        supplement_json(found),
        lambda: supplement_sections(found),
        (_outcome("The supplementary analysis", trial, dry_run),),
    )


COMMANDS = (analyse, review, forecast, status, conditional_power, recommend, void, supplement)
