"""Puts the reference cases through the use cases that serve a real trial, and writes the report.

Imports are local, so that a library which fails to load spoils only the cases that need it.
"""

import platform
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from engine.errors import Cancelled
from engine.estimate import Estimate
from engine.progress import Progress, nth_portion, silent
from mgst_desktop.design.model import TrialDesign
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.files.disk import PathLike, check_replaceable, write_file
from mgst_desktop.files.output import as_plain
from mgst_desktop.qualification import cases
from mgst_desktop.qualification.cases import (
    FOLDER,
    Case,
    CaseGroup,
    Check,
    Qualification,
    Status,
    check,
    compare,
)
from mgst_desktop.qualification.report import qualification_report
from mgst_desktop.record.views import Paper
from mgst_desktop.trial.software import account_name, software_versions

RECORD_CASE = "A signed, encrypted trial"
_PASSPHRASE = "for simulated patients only"
Exercise = Callable[[Path, Progress], Iterable[Check]]


def run_case(case: Case, scratch: Path, progress: Progress) -> Iterator[Check]:
    design = parse_design({"name": case.name, **case.design})
    if case.data:
        return compare(case, _estimate(design, case.data))
    if case.looks:
        return compare(case, _monitor(design, case.looks, scratch, progress))
    from mgst_desktop.studies.evaluation import design_json, evaluate_design

    return compare(case, design_json(design, evaluate_design(design, case.at, progress=progress)))


def _estimate(design: TrialDesign, name: str) -> dict[str, Any]:
    from mgst_desktop.data.cut import analyse_cut
    from mgst_desktop.files.source import read_file

    summary = analyse_cut(design, [read_file(FOLDER / name)]).summary
    return dict(as_plain(summary))


def _monitor(
    design: TrialDesign, looks: list[dict[str, Any]], scratch: Path, progress: Progress
) -> dict[str, Any]:
    """Each look continues from the grid that the one before left in the file."""
    from mgst_desktop.record.summary import status_json
    from mgst_desktop.trial.api import Trial

    trial = Trial.create(scratch / "trial.mgst", design, progress=progress)
    for look in looks:
        trial.analyse(Estimate(**look), progress=progress)
    return status_json(trial.record())


def run_record(scratch: Path, progress: Progress) -> Iterator[Check]:
    """Encrypt, record, sign, report, export and verify; then edit the file and verify again."""
    from mgst_desktop.data.pilot import read_design
    from mgst_desktop.examples.demo import write_example
    from mgst_desktop.record.signing import create_key
    from mgst_desktop.trial.api import Trial
    from mgst_desktop.trial.audit.verification import verify

    def found(quantity: str, outcome: bool) -> Check:
        return check(RECORD_CASE, quantity, "yes", "yes" if outcome else "no")

    files, path, key = write_example(scratch, "binary"), scratch / "trial.mgst", scratch / "key"
    trial = Trial.create(path, read_design(files.design), passphrase=_PASSPHRASE)
    trial.analyse(files.cuts[0], progress=progress)
    create_key(key, "Qualification", _PASSPHRASE)
    yield found("The signature is valid", trial.sign(key, _PASSPHRASE, "Review").valid)
    report = trial.report(scratch / "report.pdf", progress=progress)
    yield found("A PDF report is written", report.path.read_bytes().startswith(b"%PDF"))
    yield found("The trial file verifies", trial.verify(head=report.head).passed)
    yield found("Its audit export verifies", verify(trial.export(scratch / "audit.zip")).passed)

    name = trial.record().design.name.encode()
    yield found("The encrypted file hides its text", name not in path.read_bytes())
    trial.set_passphrase(None)
    plain = path.read_bytes()
    yield found("The decrypted file shows it", name in plain)
    path.write_bytes(plain.replace(name, name.swapcase()))
    yield found("An edit of that text is detected", not verify(path).passed)


def qualify(
    out: PathLike, *, user: str | None = None, paper: Paper = "a4", progress: Progress = silent
) -> Qualification:
    """Needs no network. The PDF is written whatever the outcome."""
    check_replaceable(out, ".pdf")
    user, began = account_name(user), datetime.now(UTC)
    steps = len(cases.GROUPS) + 1
    parts = [nth_portion(progress, k, steps) for k in range(steps)]
    groups = (*map(_run_group, cases.GROUPS, parts), _run_record_group(parts[-1]))
    versions = software_versions() | {"Platform": platform.platform()}
    result = Qualification(groups, began, user, versions)
    write_file(out, qualification_report(result, paper=paper))
    return result


def _run_group(name: str, progress: Progress) -> CaseGroup:
    try:
        group = cases.read_group(name)
    except (OSError, ValueError) as error:
        missed = _not_completed(f"{name}.toml", "skipped", error)
        return CaseGroup(name, "These cases could not be read.", (missed,))
    checks = []
    for done, case in enumerate(group.cases):
        checks += _attempt(case.name, partial(run_case, case), progress, done / len(group.cases))
    return CaseGroup(group.title, group.source, tuple(checks))


def _run_record_group(progress: Progress) -> CaseGroup:
    source = "A trial of simulated patients is taken from its design to its audit export."
    return CaseGroup("The record", source, tuple(_attempt(RECORD_CASE, run_record, progress, 0)))


def _attempt(name: str, exercise: Exercise, progress: Progress, done: float) -> list[Check]:
    """Whatever goes wrong in a case is a finding, and the other cases still run."""
    checks: list[Check] = []
    try:
        progress(done, name)
        with TemporaryDirectory(prefix="mgst-qualify-") as scratch:
            checks.extend(exercise(Path(scratch), lambda _done, _step: progress(done, name)))
    except Cancelled:
        raise
    except Exception as error:
        status: Status = "skipped" if isinstance(error, ImportError) else "fail"
        checks.append(_not_completed(name, status, error))
    return checks


def _not_completed(name: str, status: Status, error: Exception) -> Check:
    note = f"{type(error).__name__}: {error}"
    return Check(name, "The case runs to its end", "yes", "no", None, status, note)
