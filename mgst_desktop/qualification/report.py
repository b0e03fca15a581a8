"""The report of an installation qualification, as sections and as a PDF."""

from collections.abc import Sequence
from itertools import groupby

from engine.words import counted
from mgst_desktop.content import numbers
from mgst_desktop.content.blocks import (
    Column,
    Document,
    Facts,
    Paragraph,
    Section,
    Table,
    Verdict,
    section,
)
from mgst_desktop.content.labels import cells, columns
from mgst_desktop.qualification.cases import CaseGroup, Check, Qualification
from mgst_desktop.record.views import Paper

_STATUSES = ("pass", "fail", "skipped")


def qualification_verdict(run: Qualification) -> Verdict:
    tally = (
        f"Of {counted(len(run.checks), 'check')}, {run.count('pass')} passed, "
        f"{run.count('fail')} failed and {run.count('skipped')} did not run."
    )
    advice = {
        "passed": "This installation reproduces every reference value.",
        "failed": "Do not use this installation for a trial.",
        "incomplete": "A check that did not run is not a pass.",
    }[run.outcome]
    headline, reason = f"Qualification {run.outcome}", f"{tally} {advice}"
    return Verdict(headline, reason, "passed" if run.outcome == "passed" else "failed")


def _check_row(check: Check) -> tuple[str, ...]:
    expected, obtained, tolerance = check.expected, check.obtained, check.tolerance
    values = [x if isinstance(x, str) else numbers.given(x, 9) for x in (expected, obtained)]
    margins = ("", "exact" if tolerance is None else numbers.rough(tolerance))
    if isinstance(expected, float | int) and isinstance(obtained, float | int):
        difference, allowed = numbers.errors_apart(abs(obtained - expected), tolerance)
        margins = (difference, margins[1] if tolerance is None else allowed)
    return (check.quantity, *values, *margins, *cells(check, "status"))


def _checks_table(title: str, checks: Sequence[Check]) -> Table:
    """Each case's name heads its checks, in a row of its own."""
    headings = (
        Column("Case and quantity", False),
        *map(Column, ("Expected", "Obtained", "Difference")),
        *columns("tolerance", "status"),
    )
    rows: list[tuple[str, ...]] = []
    bold = []
    for case, members in groupby(checks, lambda check: check.case):
        bold.append(len(rows))
        rows.append((case, *[""] * (len(headings) - 1)))
        rows += [_check_row(check) for check in members]
    notes = tuple(dict.fromkeys(f"{check.case}: {check.note}" for check in checks if check.note))
    return Table(title, headings, tuple(rows), notes, tuple(bold))


def _group_section(group: CaseGroup) -> Section:
    return section(group.title, Paragraph(group.source), _checks_table("Checks", group.checks))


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
    amiss = [check for check in run.checks if check.status != "pass"]
    summary = section(
        "Summary",
        qualification_verdict(run),
        overview,
        _checks_table("Checks that did not pass", amiss) if amiss else None,
        software,
    )
    return (summary, *map(_group_section, run.groups))


def qualification_report(run: Qualification, *, paper: Paper = "a4") -> bytes:
    from mgst_desktop.render.pdf.document import render_pdf

    document = Document(
        title="MGST installation qualification",
        subject="Reference cases, run on the installed copy",
        sections=qualification_sections(run),
        footer=f"Qualification {run.outcome}, {numbers.timestamp(run.run_at)}",
        date=run.run_at,
        front_page=True,
    )
    return render_pdf(document, paper=paper)
