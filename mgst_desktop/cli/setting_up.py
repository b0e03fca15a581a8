"""Commands that create a trial file and keep its design."""

import sys
from pathlib import Path

import click

import mgst_desktop as mgst
from engine.errors import InputError
from mgst_desktop.cli import passphrases
from mgst_desktop.cli.options import PATH, Output, blaming, command, path_argument, user, yes_option
from mgst_desktop.cli.passphrases import with_trial
from mgst_desktop.cli.terminal import is_terminal, progress_bar, tell

design_option = click.option(
    "--design", type=PATH, required=True, metavar="DESIGN.toml", help="The design file."
)


def _design_output(record: "mgst.TrialRecord", outcome: str) -> Output:
    from mgst_desktop.content.design.planning import plan_sections
    from mgst_desktop.content.looks.audit import changes_table
    from mgst_desktop.content.looks.trial import alerts, pending_notices
    from mgst_desktop.record.summary import status_json
    from mgst_desktop.studies.evaluation import with_advice

    latest = record.design_versions[-1]
    # Until the first look the test can still change, so this is the last time for advice.
    plan = with_advice(record.design, record.plan) if record.locked and not record.frozen else None
    return Output(
        status_json(record) | {"warnings": list(plan.warnings if plan else ())},
        lambda: [
            *(plan_sections(record.design, plan) if plan else ()),
            changes_table(latest.changes),
            *alerts(record),
            *pending_notices(record),
        ],
        (outcome,),
    )


@command("new trial.mgst --design design.toml", "new trial.mgst --design design.toml --encrypt")
@path_argument("path", "TRIAL.mgst")
@design_option
@click.option("--draft", is_flag=True, help="Leave the design unlocked.")
@click.option("--encrypt", is_flag=True, help="Implied when a passphrase is supplied.")
@passphrases.TRIAL.option
def new(
    path: Path, design: Path, draft: bool, encrypt: bool, passphrase_file: Path | None
) -> Output:
    """Create a trial file with its design locked. Never overwrites."""
    from mgst_desktop.files.disk import check_output

    check_output(path, overwrite=False)
    parsed = mgst.read_design(design)
    if encrypt:
        passphrase: str | None = passphrases.TRIAL.needed(passphrase_file, path, new=True)
    else:
        passphrase = passphrases.TRIAL.supplied(passphrase_file)
    with progress_bar() as progress, blaming(design):
        trial = mgst.Trial.create(
            path, parsed, draft=draft, passphrase=passphrase, user=user(), progress=progress
        )
    state = f"{'encrypted' if trial.encrypted else 'not encrypted'}, with the design"
    return _design_output(
        trial.record(), f"Created {path}, {state} {'as a draft' if draft else 'locked'}."
    )


@command("draft trial.mgst --design design.toml")
@with_trial
@design_option
def draft(trial: "mgst.Trial", design: Path) -> Output:
    """Save another version of a design that is not locked yet."""
    record = trial.save_draft(mgst.read_design(design))
    return _design_output(record, f"The draft is at version {len(record.design_versions)}.")


@command("lock trial.mgst")
@with_trial
def lock(trial: "mgst.Trial") -> Output:
    """Lock the latest draft, so that looks can be recorded."""
    with progress_bar() as progress:
        record = trial.lock(progress=progress)
    return _design_output(record, "The design is locked.")


@command('amend trial.mgst --design design.toml --reason "The column was renamed"')
@with_trial
@design_option
@click.option("--reason", required=True, help="Why; it goes into the record.")
@yes_option
def amend(trial: "mgst.Trial", design: Path, reason: str, yes: bool) -> Output:
    """Put a changed design in force, with a reason.

    After the first look, only labels and column mappings may differ. `mgst save-design` gives the
    file to start from.
    """
    parsed = mgst.read_design(design)
    with progress_bar() as progress, blaming(design):
        preview = trial.preview_amendment(parsed, reason, progress=progress)
    if preview.deviation and not yes and is_terminal(sys.stdin):
        tell(f"Deviation: {preview.deviation.text}")
        if not click.confirm("Record this amendment?", err=True):
            raise InputError("the amendment was not recorded")
    record = trial.record_amendment(preview)
    return _design_output(
        record, f"Version {len(record.design_versions)} of the design is in force."
    )


@command("save-design trial.mgst design.toml")
@with_trial
@path_argument("out", "OUT.toml")
def save_design(trial: "mgst.Trial", out: Path) -> Output:
    """Write the design in force as a design file. Never overwrites."""
    from mgst_desktop.design.toml_file import design_to_toml
    from mgst_desktop.files.disk import write_file

    record = trial.record()
    write_file(out, design_to_toml(record.design.document), overwrite=False)
    return Output(
        {"path": out, "problems": record.problems},
        lines=(*record.problems, f"Wrote {out}"),
        verified=not record.problems,
    )


@command("passphrase trial.mgst", "passphrase trial.mgst --remove")
@with_trial
@passphrases.NEW.option
@click.option("--remove", is_flag=True, help="Decrypt the file.")
def passphrase(trial: "mgst.Trial", new_passphrase_file: Path | None, remove: bool) -> Output:
    """Encrypt or decrypt a trial file, or change its passphrase.

    A lost passphrase cannot be recovered.
    """
    if remove and new_passphrase_file:
        raise click.UsageError("give --remove or --new-passphrase-file, not both")
    chosen = None if remove else passphrases.NEW.needed(new_passphrase_file, trial.path, new=True)
    trial.set_passphrase(chosen)
    state = "is no longer encrypted" if remove else "is encrypted with the new passphrase"
    return Output({"encrypted": not remove}, lines=(f"{trial.path} {state}.",))


COMMANDS = (new, draft, lock, amend, save_design, passphrase)
