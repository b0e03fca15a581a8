"""Commands that issue, sign and check the record."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

import mgst_desktop as mgst
from mgst_desktop.cli import passphrases
from mgst_desktop.cli.options import (
    PATH,
    Output,
    command,
    look_option,
    meeting_options,
    paper_option,
    path_argument,
    review_option,
    user,
)
from mgst_desktop.cli.passphrases import passphrase_for, with_trial
from mgst_desktop.cli.terminal import progress_bar, tell

if TYPE_CHECKING:
    from mgst_desktop.record.views import Audience, Paper


@command(
    "report trial.mgst closed.pdf",
    "report trial.mgst open.pdf --open-session --look 2",
    "report trial.mgst safety.pdf --review 1 --coded --paper letter",
    "report trial.mgst sponsor.pdf --letter",
)
@with_trial
@path_argument("out", "OUT.pdf")
@look_option
@review_option
@click.option("--open-session", is_flag=True, help="The blinded report: pooled counts only.")
@click.option("--coded", is_flag=True, help="Call the arms A and B.")
@click.option("--letter", is_flag=True, help="The sponsor's letter on the latest look or review.")
@paper_option
@click.option("--kept", type=int, metavar="ID", help="Write out a report that was issued earlier.")
def report(
    trial: "mgst.Trial",
    out: Path,
    look: int | None,
    review: int | None,
    open_session: bool,
    coded: bool,
    letter: bool,
    paper: "Paper",
    kept: int | None,
) -> Output:
    """Write the closed report, the blinded one or the sponsor's letter, as a PDF."""
    if letter and (open_session or coded):
        raise click.UsageError("--letter is always blinded, and takes no --open-session or --coded")
    if kept is None and letter:
        issued = trial.letter(out, look=look, review=review, paper=paper)
    elif kept is None:
        with progress_bar() as progress:
            issued = trial.report(
                out,
                look=look,
                review=review,
                open_session=open_session,
                coded=coded,
                paper=paper,
                progress=progress,
            )
    elif (look, review, paper) != (None, None, "a4") or open_session or coded or letter:
        raise click.UsageError("--kept writes a report as it was issued, and takes no other choice")
    else:
        issued = trial.save_kept_report(kept, out)
    if not issued.kept:
        tell(
            f"Warning: {trial.path} is read-only, so this report is neither kept nor logged in it."
        )
    return Output(issued, lines=(f"Wrote {issued.path}", f"Log head: {issued.head}"))


@command(
    'annex trial.mgst "Commentary" --text-file notes.txt',
    'annex trial.mgst "Liver tests" --table liver.csv --review 2',
    'annex trial.mgst "Sites" --figure map.png --audience open-session',
)
@with_trial
@click.argument("title")
@click.option("--text", help="Commentary, as plain text.")
@click.option("--text-file", type=PATH, help="The same, from a UTF-8 file.")
@click.option("--table", type=PATH, help="A CSV file, or a workbook of one sheet.")
@click.option("--figure", type=PATH, help="A PNG or JPEG image.")
@click.option(
    "--audience",
    type=click.Choice(["closed", "coded", "open-session"]),
    default="closed",
    help="The widest report to show it. Default: closed. MGST cannot tell whether it unblinds.",
)
@meeting_options
def annex(
    trial: "mgst.Trial",
    title: str,
    text: str | None,
    text_file: Path | None,
    table: Path | None,
    figure: Path | None,
    audience: "Audience",
    look: int | None,
    review: int | None,
) -> Output:
    """Add commentary, a table or a figure to a meeting's report."""
    from mgst_desktop.content.labels import term
    from mgst_desktop.record.summary import annex_json
    from mgst_desktop.trial.annexes import commentary_from

    if sum(given is not None for given in (text, text_file, table, figure)) != 1:
        raise click.UsageError("give one of --text, --text-file, --table and --figure")
    text = commentary_from(text_file) if text_file else text
    added = trial.annex(
        title, text=text, table=table, figure=figure, audience=audience, look=look, review=review
    )
    meeting = trial.record().meeting(look, review)
    shown = term("audience").format(audience).lower()
    outcome = f"Annex {added.id} is added to {meeting.name}. It is shown in {shown}."
    return Output(annex_json(meeting, added), lines=(outcome,))


@command('withdraw-annex trial.mgst 2 --reason "Replaced by a corrected table"')
@with_trial
@click.argument("number", type=int, metavar="ID")
@click.option("--reason", required=True, help="Why; it goes into the record.")
def withdraw_annex(trial: "mgst.Trial", number: int, reason: str) -> Output:
    """Take an annex out of later reports. The record keeps it."""
    from mgst_desktop.record.summary import status_json

    record = trial.withdraw_annex(number, reason)
    return Output(status_json(record), lines=(f"Annex {number} is withdrawn.",))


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
@review_option
@passphrases.KEY.option
def sign(
    trial: "mgst.Trial",
    key: Path,
    meaning: str,
    look: int | None,
    review: int | None,
    key_passphrase_file: Path | None,
) -> Output:
    """Sign a look or a review."""
    from mgst_desktop.content.looks.audit import signatures_table
    from mgst_desktop.record.signing import describe_key
    from mgst_desktop.record.summary import status_json

    describe_key(key)  # a wrong path is refused before the passphrase is asked for
    trial.sign(
        key, passphrases.KEY.needed(key_passphrase_file, key), meaning, look=look, review=review
    )
    record = trial.record()
    return Output(status_json(record), lambda: [signatures_table(record.meetings)])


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
@paper_option
def qualify(out: Path, paper: "Paper") -> Output:
    """Check this installation on reference cases. Exits 1 unless all pass."""
    from dataclasses import asdict

    from mgst_desktop.qualification.report import qualification_verdict

    with progress_bar() as progress:
        found = mgst.qualify(out, user=user(), paper=paper, progress=progress)
    return Output(
        {"outcome": found.outcome, **asdict(found)},
        lambda: [qualification_verdict(found)],
        (f"Wrote {out}",),
        verified=found.outcome == "passed",
    )


COMMANDS = (report, annex, withdraw_annex, log, key, sign, export, verify, qualify)
