"""Run the reference cases on this installation, and write the report."""

import platform
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from engine.errors import Cancelled
from engine.progress import Progress, nth_portion, silent
from mgst_desktop.files.disk import PathLike, check_replaceable, write_file
from mgst_desktop.qualification import cases
from mgst_desktop.qualification.exercises import RECORD_CASE, run_case, run_record
from mgst_desktop.qualification.report import qualification_report
from mgst_desktop.qualification.results import CaseGroup, Check, Qualification, Status
from mgst_desktop.trial.software import account_name, software_versions

Exercise = Callable[[Path, Progress], Iterable[Check]]


def qualify(
    out: PathLike, *, user: str | None = None, progress: Progress = silent
) -> Qualification:
    """Needs no network. The PDF is written whatever the outcome."""
    check_replaceable(out, ".pdf")
    user, began = account_name(user), datetime.now(UTC)
    steps = len(cases.GROUPS) + 1
    parts = [nth_portion(progress, k, steps) for k in range(steps)]
    groups = (*map(_run_group, cases.GROUPS, parts), _run_record_group(parts[-1]))
    versions = software_versions() | {"Platform": platform.platform()}
    result = Qualification(groups, began, user, versions)
    write_file(out, qualification_report(result))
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
