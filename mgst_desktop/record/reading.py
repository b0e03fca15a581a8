"""From stored rows to a `TrialRecord`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

import msgspec

from db.integrity import find_problems
from db.rows import Blob, Row
from db.snapshot import LOG
from engine.boundaries.results import Plan
from engine.errors import InputError
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.record import actions, analyses, views
from mgst_desktop.record.amendment import changes, remapping
from mgst_desktop.record.deviations import unconfirmed, with_deviations
from mgst_desktop.record.errors import tampered
from mgst_desktop.record.signing import read_signature
from mgst_desktop.record.stored import from_json
from mgst_desktop.record.tables import TrialTables


def read_record(tables: TrialTables) -> views.TrialRecord:
    """Shows an edited file as far as it can be read, with what is wrong in `problems`."""
    problems = find_problems(tables.snapshot)
    try:
        tables.snapshot.check_types()
        return _Reader(tables, problems).record()
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        if isinstance(error, InputError) and not problems:
            raise
        raise tampered(problems or [f"The stored rows make no sense: {error!a:.200}"]) from error


class _Reader:
    def __init__(self, tables: TrialTables, problems: Sequence[str]) -> None:
        self._tables, self._problems = tables, problems
        self._log = {row["id"]: _log_entry(row) for row in tables.snapshot.rows(LOG)}
        self._versions = tuple(self._design_versions())

    def record(self) -> views.TrialRecord:
        trial, problems = self._tables.row("trial", 1), self._problems
        versions, log = self._versions, tuple(self._log.values())
        if not versions:
            raise LookupError("there is no design")
        looks = [self._look(row) for row in self._tables.rows("look")]
        standing = tuple(look for look in looks if not look.voiding)
        reviews = [self._review(row, standing) for row in self._tables.rows("review")]
        treatment = trial["treatment_code"]
        record = views.TrialRecord(
            identifier=trial["identifier"],
            design_versions=versions,
            looks=standing,
            voided_looks=tuple(look for look in looks if look.voiding),
            reviews=tuple(review for review in reviews if not review.voiding),
            voided_reviews=tuple(review for review in reviews if review.voiding),
            deviations=(),
            reports=tuple(self._report(row) for row in self._tables.rows("report")),
            arm_codes={"control": {"A": "B", "B": "A"}[treatment], "treatment": treatment},
            log=log,
            problems=(*problems, *_invalid_signatures([*looks, *reviews])),
        )
        checks = [*self._stored_checks(), *(() if problems else self._derived_checks(record))]
        checks.sort(key=lambda check: check.log_entry)
        return with_deviations(replace(record, mapping_checks=tuple(checks)))

    def _stored_checks(self) -> Iterator[views.MappingCheck]:
        for row in self._tables.rows("mapping_check"):
            entry = self._stamp("mapping_check", row).number
            yield views.MappingCheck(row["design_id"], row["objection"], entry)

    def _derived_checks(self, record: views.TrialRecord) -> Iterator[views.MappingCheck]:
        """Format 1 stored no checks, so its amendments are judged by the rows that it analysed."""
        for analysis in record.patient_analyses() if record.amendments else ():
            if analysis.stamp is None or self._tables.rows("mapping_check", cut_id=analysis.cut_id):
                continue
            versions = record.design_versions[: analysis.design_version]
            entry = analysis.stamp.number
            if version := unconfirmed(replace(record, design_versions=versions), entry):
                objection = self._objection(analyses.reference_analysis(record, version), analysis)
                yield views.MappingCheck(version.version, objection, entry)

    def _objection(self, earlier: views.Analysis | None, later: views.Analysis) -> str:
        from mgst_desktop.record.renaming import Analysed, objection  # which loads the readers

        if earlier is None:
            return analyses.NO_EARLIER_PATIENTS
        if not (moved := remapping(earlier.design, later.design)):
            return ""
        before, now = (
            Analysed.of(one.design, analyses.stored_rows(self._tables, one))
            for one in (earlier, later)
        )
        return objection(before, now, moved.endpoints, "follow-up")

    def _stamp(self, table: str, row: Row) -> views.LogEntry:
        return self._log[self._tables.entry_numbers[table, row["id"]]]

    def _design_versions(self) -> Iterator[views.DesignVersion]:
        before = None
        for row in self._tables.rows("design"):
            design = parse_design(from_json(row["document"], dict))
            yield views.DesignVersion(
                version=row["id"],
                status=row["status"],
                design=design,
                plan=None if row["status"] == "draft" else from_json(row["plan"], Plan),
                reason=row["reason"],
                changes=changes(before, design) if before else (),
                stamp=self._stamp("design", row),
            )
            before = design

    def _look(self, row: Row) -> views.Look:
        """The look with its log entry, and all that was added to it later."""
        look = analyses.read_look(self._tables, row, self._versions)
        late = self._attached("supplement", look_id=look.id)
        supplements = tuple(self._supplement(child, at) for child, at in late)
        return replace(look, supplements=supplements, **self._minutes(look, "look", row))

    def _review(self, row: Row, looks: Sequence[views.Look]) -> views.Review:
        review = analyses.read_review(self._tables, row, self._versions, looks)
        return replace(review, **self._minutes(review, "review", row))

    def _attached(self, table: str, **link: int) -> list[tuple[Row, views.LogEntry]]:
        return [(row, self._stamp(table, row)) for row in self._tables.rows(table, **link)]

    def _minutes(self, meeting: views.Meeting, table: str, row: Row) -> dict[str, Any]:
        """The fields of `Minutes`, for the look or review in this row of this table."""
        stamp, link = self._stamp(table, row), {f"{table}_id": row["id"]}
        voidings, advice, signatures = (
            self._attached(analyses.table_of(meeting, name), **link)
            for name in ("voiding", "recommendation", "signature")
        )
        return {
            "stamp": stamp,
            "recommendations": tuple(_recommendation(child, at, meeting) for child, at in advice),
            "signatures": tuple(
                read_signature(child, at, stamp, self._log) for child, at in signatures
            ),
            "annexes": tuple(self._annex(*pair) for pair in self._attached("annex", **link)),
            "voiding": _voiding(voidings),
        }

    def _annex(self, row: Row, stamp: views.LogEntry) -> views.Annex:
        kind = msgspec.convert(row["kind"], views.AnnexKind)
        blob: Blob | None = row["content"]
        drawn = kind == "figure" and not self._problems
        return views.Annex(
            id=row["id"],
            kind=kind,
            title=row["title"],
            audience=msgspec.convert(row["audience"], views.Audience),
            text=row["text"] if kind == "commentary" else "",
            rows=from_json(row["text"], tuple[tuple[str, ...], ...]) if kind == "table" else (),
            image=self._tables.read(blob) if blob and drawn else None,
            file=views.StoredFile(row["file_name"], blob.sha256, blob.size) if blob else None,
            stamp=stamp,
            withdrawal=_voiding(self._attached("annex_withdrawal", annex_id=row["id"])),
        )

    def _supplement(self, row: Row, stamp: views.LogEntry) -> views.Supplement:
        fields = analyses.supplement_fields(self._tables, row, self._versions)
        return views.Supplement(**fields, stamp=stamp)

    def _report(self, row: Row) -> views.KeptReport:
        return views.KeptReport(
            id=row["id"],
            kind=msgspec.convert(row["kind"], views.ReportKind),
            look=row["look_number"],
            head=row["head"],
            sha256=row["pdf"].sha256,
            size=row["pdf"].size,
            stamp=self._stamp("report", row),
            review=row.get("review_number"),
            paper=msgspec.convert(row.get("paper") or "a4", views.Paper),
        )


def _log_entry(row: Row) -> views.LogEntry:
    return views.LogEntry(
        number=row["id"],
        time=datetime.fromisoformat(row["time"]),
        user=row["user"],
        action=row["action"],
        summary=row["summary"],
        details=msgspec.json.decode(row["details"], type=dict[str, Any]),
        versions=msgspec.json.decode(row["versions"], type=dict[str, str]),
        hash=row["hash"],
    )


def _voiding(rows: Sequence[tuple[Row, views.LogEntry]]) -> views.Voiding | None:
    return next((views.Voiding(row["reason"], stamp) for row, stamp in rows), None)


def _recommendation(
    row: Row, stamp: views.LogEntry, meeting: views.Meeting
) -> views.Recommendation:
    if row["action"] not in views.RECOMMENDATIONS:
        raise ValueError(f"{row['action']!r} is not a recommendation")
    given = {"action": row["action"], "reason": row["reason"], "stamp": stamp}
    if isinstance(meeting, views.Review):
        look, review = meeting.after_look, meeting.number
        return views.Recommendation(look=look, review=review, departs=False, **given)
    departs = actions.departs(meeting.result, row["action"])
    return views.Recommendation(look=meeting.number, departs=departs, **given)


def _invalid_signatures(meetings: Sequence[views.Meeting]) -> Iterator[str]:
    for meeting in meetings:
        for signature in meeting.signatures:
            if not signature.valid:
                yield (
                    f"The signature of {signature.name} on {meeting.name} "
                    f"(log entry {signature.stamp.number}) is not valid for this record."
                )
