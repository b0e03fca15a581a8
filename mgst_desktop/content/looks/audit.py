"""The record: log, verification, recommendations, signatures, amendments and voided looks."""

from collections.abc import Callable, Iterable, Sequence

from engine.words import capitalised, counted
from mgst_desktop.content import numbers, sentences
from mgst_desktop.content.blocks import (
    Column,
    Facts,
    Notice,
    Paragraph,
    Section,
    Table,
    Verdict,
    section,
)
from mgst_desktop.content.labels import column, columns, fact, term
from mgst_desktop.content.looks.patients import files_facts
from mgst_desktop.content.looks.view import LookView
from mgst_desktop.record.findings import Verification
from mgst_desktop.record.views import (
    Change,
    KeptReport,
    LogEntry,
    Look,
    Meeting,
    Supplement,
    TrialRecord,
)

_HASH_SHOWN = 10


def stamp(entry: LogEntry) -> str:
    return f"{numbers.timestamp(entry.time)} by {entry.user}"


def origin_rows(analysis: Meeting | Supplement) -> tuple[tuple[str, str], ...]:
    """The data cut-off and, unless this is a preview, who recorded it and when."""
    cutoff = fact("cutoff", numbers.day(analysis.cutoff))
    return (cutoff, recorded_row(analysis.stamp)) if analysis.stamp else (cutoff,)


def recorded_row(entry: LogEntry) -> tuple[str, str]:
    return "Recorded", stamp(entry)


def _words(*headings: str) -> tuple[Column, ...]:
    return tuple(Column(heading, False) for heading in headings)


def _table(
    title: str, headings: Sequence[Column], rows: Iterable[tuple[str, ...]], *notes: str
) -> Table | None:
    filled = tuple(rows)
    return Table(title, tuple(headings), filled, notes) if filled else None


def log_table(log: Sequence[LogEntry]) -> Table:
    rows = tuple(
        (str(e.number), numbers.timestamp(e.time), e.user, e.summary, e.hash[:_HASH_SHOWN])
        for e in log
    )
    return Table(
        "Log",
        (Column("Entry"), *columns("time", "user"), *_words("What was done", "Hash")),
        rows,
        ("A hash, cut short here, covers its entry, what that stored, and all earlier entries.",),
    )


def integrity_verdict(record: TrialRecord) -> Verdict:
    """The quick check on opening, which recomputes nothing."""
    if record.problems:
        problems = " ".join(map(sentences.sentence, record.problems))
        return Verdict("The record has been altered", problems, "failed")
    reason = f"Everything stored matches the hash chain, up to log entry {record.log[-1].number}."
    return Verdict("The record is intact", reason, "passed")


def verification_verdict(verification: Verification) -> Verdict:
    if problems := verification.problems:
        found = f"{counted(len(problems), 'problem')} found. Do not rely on this record."
        return Verdict("Verification failed", found, "failed")
    remarks = []
    if count := sum(bool(finding.corrections) for finding in verification.findings):
        analyses = "1 analysis" if count == 1 else f"{count} analyses"
        remarks.append(f"Rules that have since been corrected affect {analyses}.")
    if verification.deviations:
        deviations = counted(len(verification.deviations), "deviation")
        remarks.append(f"The record holds {deviations} from the design.")
    headline = "Verification passed, with remarks" if remarks else "Verification passed"
    return Verdict(headline, " ".join(("Every check holds.", *remarks)), "passed")


def verification_sections(verification: Verification) -> tuple[Section, ...]:
    verdict, problems = verification_verdict(verification), verification.problems
    findings = verification.findings
    rows = tuple(
        (
            capitalised(f.check),
            f.detail,
            term("status").format("fail" if f.problems else "pass")
            + (", but see above" if f.corrections and not f.problems else ""),
        )
        for f in findings
    )
    failed = tuple(index for index, finding in enumerate(findings) if finding.problems)
    head = fact("head", verification.head or "cannot be read")
    return (
        section(
            "Verification",
            verdict,
            *(Notice(sentences.sentence(problem), "Problem", True) for problem in problems),
            *sentences.notices(verification.corrections, "Corrected rule"),
            *sentences.notices(verification.deviations, "Deviation"),
            *sentences.notices([note for finding in findings for note in finding.notes], "Note"),
            Table("Checks", (*_words("Check", "Examined"), column("status")), rows, (), failed),
            Facts((("Verified", verification.subject), head)),
        ),
        section("Not checked", *map(Paragraph, verification.not_checked)),
    )


def _place(meetings: Sequence[Meeting]) -> tuple[Column, Callable[[Meeting], str]]:
    """A column that says which meeting: by number alone if all are looks."""
    if all(isinstance(meeting, Look) for meeting in meetings):
        return column("look"), lambda meeting: str(meeting.number)
    return Column("Meeting", False), lambda meeting: capitalised(meeting.name)


def recommendations_table(meetings: Sequence[Meeting]) -> Table | None:
    heading, place = _place([one for one in meetings if one.recommendations])
    rows = (
        (
            place(meeting),
            sentences.outcome(meeting.result) if isinstance(meeting, Look) else "No test",
            term("recommendation").format(advice.action)
            + (" (departs from the result)" if advice.departs else "")
            + ("" if advice is meeting.recommendation else " (since replaced)"),
            advice.reason,
            stamp(advice.stamp),
        )
        for meeting in meetings
        for advice in meeting.recommendations
    )
    headings = (heading, *columns("decision", "recommendation", "reason"), *_words("Recorded"))
    return _table("The committee's recommendations", headings, rows)


def signatures_table(meetings: Sequence[Meeting]) -> Table | None:
    heading, place = _place([one for one in meetings if one.signatures])
    rows = (
        (
            place(meeting) + " (voided)" * bool(meeting.voiding),
            signature.name,
            signature.meaning,
            numbers.timestamp(signature.time),
            signature.fingerprint,
            "Valid" if signature.valid else "NOT VALID",
        )
        for meeting in meetings
        for signature in meeting.signatures
    )
    headings = (*_words("Signer", "Meaning"), column("time"), *_words("Key fingerprint", "Check"))
    note = "Each signature is bound to its meeting's hash by the signer's Ed25519 key."
    return _table("Signatures", (heading, *headings), rows, note)


def _change_cells(change: Change) -> tuple[str, ...]:
    return change.key, change.before or "(not set)", change.after or "(not set)"


def change_line(change: Change) -> str:
    return "{}: {} → {}".format(*_change_cells(change))


def changes_table(changes: Sequence[Change]) -> Table | None:
    headings = _words("Key", "Before", "After")
    return _table("Changes to the design", headings, map(_change_cells, changes))


def amendments_table(record: TrialRecord) -> Table | None:
    rows = (
        (
            str(version.version),
            stamp(version.stamp),
            version.reason,
            "\n".join(map(change_line, version.changes)),
        )
        for version in record.amendments
    )
    headings = (Column("Version"), *_words("Amended"), column("reason"), *_words("Changes"))
    return _table("Amendments to the design", headings, rows)


def _result(meeting: Meeting) -> str:
    if not isinstance(meeting, Look):
        return "No test"
    statistic = numbers.number(meeting.result.statistic)
    return f"{sentences.outcome(meeting.result)}, at a statistic of {statistic}"


def voided_table(meetings: Sequence[Meeting]) -> Table | None:
    heading, place = _place(meetings)
    rows = (
        (place(one), stamp(one.stamp), _result(one), stamp(one.voiding.stamp), one.voiding.reason)
        for one in meetings
        if one.voiding and one.stamp
    )
    headings = (heading, *_words("Recorded", "Result", "Voided"), column("reason"))
    note = "A voided look spends no error, and its number is used again."
    title = "Voided looks" if heading.numeric else "Voided looks and reviews"
    return _table(title, headings, rows, note)


def reviews_section(record: TrialRecord) -> Section:
    rows = (
        (
            str(review.number),
            str(review.after_look or numbers.ABSENT),
            numbers.day(review.cutoff),
            numbers.count(review.tables.patients.total),
        )
        for review in record.reviews
    )
    headings = (Column("Review"), Column("After look"), *columns("cutoff", "patients"))
    return section("Reviews", _table("Reviews of conduct and safety", headings, rows))


def software_row(entry: LogEntry) -> tuple[str, str]:
    return "Software", "; ".join(f"{name} {version}" for name, version in entry.versions.items())


def reports_table(reports: Sequence[KeptReport]) -> Table | None:
    rows = (
        (
            str(r.id),
            term("report").format(r.kind),
            f"Review {r.review}" if r.review else numbers.count(r.look),
            stamp(r.stamp),
            r.sha256[:_HASH_SHOWN],
        )
        for r in reports
    )
    headings = (Column("ID"), *columns("report", "look"), *_words("Issued", "SHA-256 starts"))
    return _table("Reports kept in the trial file", headings, rows)


def committee_section(record: TrialRecord) -> Section:
    """What people added to the results. It may be empty."""
    voided = [meeting for meeting in record.every_meeting if meeting.voiding]
    return section(
        "Recommendations, signatures and changes",
        recommendations_table(record.meetings),
        signatures_table((*record.meetings, *voided)),
        amendments_table(record),
        voided_table(voided),
    )


def audit_section(view: LookView) -> Section:
    then, record = view.record, view.full_record
    look = then.looks[-1] if then.looks else None
    entry = look.stamp if look and look.stamp else then.log[-1]
    integrity = integrity_verdict(record)
    facts = (
        ("Trial identifier", record.identifier),
        *((recorded_row(entry),) if look else ()),
        ("Design version", str(look.design_version if look else len(then.design_versions))),
        *((fact("rules", look.result.rules),) if look else ()),
        ("Previews and dry runs", numbers.count(len(then.previews))),
        *((("Hash of this look", entry.hash),) if look else ()),
        fact("head", record.head),
        ("Hash chain", f"{integrity.headline}. {integrity.reason}"),
    )
    earlier = [
        (f"Look {each.number}", f"{file.sha256} {file.name}")
        for each in then.looks[:-1]
        for file in each.files
    ]
    return section(
        "Audit trail",
        files_facts(look) if look else None,
        Facts(tuple(earlier), "SHA-256 of earlier looks' files") if earlier else None,
        Facts((*facts, software_row(entry)), "The record"),
        Paragraph(
            "To check that a trial file still holds the record behind this report, run "
            "mgst verify on it with --head and the log head above.",
            minor=True,
        ),
        log_table(then.log),
    )
