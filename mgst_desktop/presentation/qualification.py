"""The results of an installation qualification."""

from mgst_desktop.presentation import numbers
from mgst_desktop.presentation.content import (
    Column,
    Document,
    Facts,
    Paragraph,
    Section,
    Table,
    Verdict,
    section,
)
from mgst_desktop.presentation.labels import cells, column
from mgst_desktop.qualification.results import CaseGroup, Check, Qualification

_STATUSES = ("pass", "fail", "skipped")


def qualification_verdict(run: Qualification) -> Verdict:
    tally = (
        f"Of {numbers.counted(len(run.checks), 'check')}, {run.count('pass')} passed, "
        f"{run.count('fail')} failed and {run.count('skipped')} did not run."
    )
    advice = {
        "passed": "This installation reproduces every reference value.",
        "failed": "Do not use this installation for a trial.",
        "incomplete": "A check that did not run is not a pass.",
    }[run.outcome]
    tone = "passed" if run.outcome == "passed" else "failed"
    return Verdict(f"Qualification {run.outcome}", f"{tally} {advice}", tone)  # type: ignore[arg-type]


def _check_row(check: Check, repeated: bool) -> tuple[str, ...]:
    expected, obtained = check.expected, check.obtained
    values = [numbers.given(x, 9) if not isinstance(x, str) else x for x in (expected, obtained)]
    difference = ""
    if isinstance(expected, float | int) and isinstance(obtained, float | int):
        difference = numbers.rough(abs(obtained - expected))
    tolerance = "exact" if check.tolerance is None else numbers.rough(check.tolerance)
    case = "" if repeated else check.case
    return (case, check.quantity, *values, difference, tolerance, *cells(check, "status"))


def _group_section(group: CaseGroup) -> Section:
    checks = group.checks
    rows = tuple(
        _check_row(check, index > 0 and check.case == checks[index - 1].case)
        for index, check in enumerate(checks)
    )
    headings = (
        Column("Case", False),
        Column("Quantity", False),
        *map(Column, ("Expected", "Obtained", "Difference")),
        column("tolerance"),
        column("status"),
    )
    notes = tuple(dict.fromkeys(f"{check.case}: {check.note}" for check in checks if check.note))
    not_passed = tuple(index for index, check in enumerate(checks) if check.status != "pass")
    return section(
        group.title, Paragraph(group.source), Table("", headings, rows, notes, not_passed)
    )


def qualification_sections(run: Qualification) -> tuple[Section, ...]:
    """A summary, then every check."""
    overview = Table(
        "Checks by source",
        (Column("Source", False), *map(Column, ("Passed", "Failed", "Skipped"))),
        tuple(
            (group.title, *(str(sum(c.status == s for c in group.checks)) for s in _STATUSES))
            for group in run.groups
        ),
    )
    ran = ("Run", f"{numbers.timestamp(run.run_at)} by {run.user}")
    software = Facts((ran, *run.versions.items()), "The installation")
    summary = section("Summary", qualification_verdict(run), overview, software)
    return (summary, *map(_group_section, run.groups))


def qualification_document(run: Qualification) -> Document:
    return Document(
        title="MGST installation qualification",
        subject="Reference cases, run on the installed copy",
        sections=qualification_sections(run),
        footer=f"Qualification {run.outcome}, {numbers.timestamp(run.run_at)}",
        date=run.run_at,
    )
