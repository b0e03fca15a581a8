"""Commands that issue, sign and check the record."""

from pathlib import Path

import click

import mgst_desktop as mgst
from mgst_desktop.cli import passphrases
from mgst_desktop.cli.options import PATH, Output, command, look_option, path_argument, user
from mgst_desktop.cli.passphrases import passphrase_for, with_trial
from mgst_desktop.cli.terminal import progress_bar, tell


@command("report trial.mgst closed.pdf", "report trial.mgst open.pdf --open-session --look 2")
@with_trial
@path_argument("out", "OUT.pdf")
@look_option
@click.option("--open-session", is_flag=True, help="The blinded report: pooled counts only.")
@click.option("--coded", is_flag=True, help="Call the arms A and B.")
@click.option("--kept", type=int, metavar="ID", help="Write out a report that was issued earlier.")
def report(
    trial: "mgst.Trial",
    out: Path,
    look: int | None,
    open_session: bool,
    coded: bool,
    kept: int | None,
) -> Output:
    """Write the closed report, or the blinded one, as a PDF."""
    if kept is None:
        with progress_bar() as progress:
            issued = trial.report(
                out, look=look, open_session=open_session, coded=coded, progress=progress
            )
    elif look is not None or open_session or coded:
        raise click.UsageError("--kept writes a report as it was issued, and takes no other choice")
    else:
        issued = trial.save_kept_report(kept, out)
    if not issued.kept:
        tell(
            f"Warning: {trial.path} is read-only, so this report is neither kept nor logged in it."
        )
    return Output(issued, lines=(f"Wrote {issued.path}", f"Log head: {issued.head}"))


@command("log trial.mgst")
@with_trial
def log(trial: "mgst.Trial") -> Output:
    """Show who did what and when, and the reports kept."""
    from mgst_desktop.content.looks.audit import integrity_verdict, log_table, reports_table
    from mgst_desktop.record.summary import log_json

    record = trial.record()
    return Output(
        log_json(record),
        lambda: [integrity_verdict(record), log_table(record.log), reports_table(record.reports)],
        (f"Log head: {record.head}",),
        verified=not record.problems,
    )


@command('key statistician.mgstkey --create "DMC statistician"', "key statistician.mgstkey")
@path_argument("path", "KEY.mgstkey")
@click.option("--create", "name", metavar="NAME", help="Make a new key for this signer.")
@passphrases.KEY.option
def key(path: Path, name: str | None, key_passphrase_file: Path | None) -> Output:
    """Create a signing key, or show a key's fingerprint."""
    from mgst_desktop.files.disk import check_output
    from mgst_desktop.record.signing import describe_key

    if name is None:
        found = describe_key(path)
    else:
        check_output(path, overwrite=False)
        passphrase = passphrases.KEY.needed(key_passphrase_file, path, new=True)
        found = mgst.create_key(path, name, passphrase)
    return Output(found, lines=(f"Signer: {found.name}", f"Fingerprint: {found.fingerprint}"))


@command("sign trial.mgst --key statistician.mgstkey --meaning Authorship")
@with_trial
@click.option("--key", type=PATH, required=True, metavar="KEY.mgstkey", help="From `mgst key`.")
@click.option("--meaning", required=True, help="Such as Authorship, Review or Approval.")
@look_option
@passphrases.KEY.option
def sign(
    trial: "mgst.Trial", key: Path, meaning: str, look: int | None, key_passphrase_file: Path | None
) -> Output:
    """Sign a look."""
    from mgst_desktop.content.looks.audit import signatures_table
    from mgst_desktop.record.signing import describe_key
    from mgst_desktop.record.summary import status_json

    describe_key(key)  # a wrong path is refused before the passphrase is asked for
    trial.sign(key, passphrases.KEY.needed(key_passphrase_file, key), meaning, look=look)
    record = trial.record()
    return Output(status_json(record), lambda: [signatures_table(record.looks)])


@command("export trial.mgst audit.zip")
@with_trial
@path_argument("out", "OUT.zip")
def export(trial: "mgst.Trial", out: Path) -> Output:
    """Write the audit export: reports, data, results and log."""
    with progress_bar() as progress:
        path = trial.export(out, progress=progress)
    return Output({"path": path}, lines=(f"Wrote {path}", "It is unblinded and not encrypted."))


@command("verify trial.mgst", "verify audit.zip --head 9f2c41d07be35a68")
@path_argument("path", "TRIAL|EXPORT.zip")
@click.option("--head", metavar="HASH", help="A log head from a report, which the log must hold.")
@passphrases.TRIAL.option
def verify(path: Path, head: str | None, passphrase_file: Path | None) -> Output:
    """Check a record and recompute every look. Exits 1 if it fails."""
    from mgst_desktop.content.looks.audit import verification_sections
    from mgst_desktop.record.summary import verification_json

    passphrase = passphrase_for(path, passphrase_file)
    with progress_bar() as progress:
        found = mgst.verify(path, head=head, passphrase=passphrase, progress=progress)
    return Output(
        verification_json(found), lambda: verification_sections(found), verified=found.passed
    )


@command("qualify qualification.pdf")
@path_argument("out", "OUT.pdf")
def qualify(out: Path) -> Output:
    """Check this installation on reference cases. Exits 1 unless all pass."""
    from dataclasses import asdict

    from mgst_desktop.qualification.report import qualification_verdict

    with progress_bar() as progress:
        found = mgst.qualify(out, user=user(), progress=progress)
    return Output(
        {"outcome": found.outcome, **asdict(found)},
        lambda: [qualification_verdict(found)],
        (f"Wrote {out}",),
        verified=found.outcome == "passed",
    )


COMMANDS = (report, log, key, sign, export, verify, qualify)
